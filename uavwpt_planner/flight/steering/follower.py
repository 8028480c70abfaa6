"""Moves a setpoint along a trajectory, and stops and restarts it without leaving the path."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import norms
from ...model.trajectory import Trajectory
from ..vehicle import Setpoint

_FRACTIONS = np.append(np.geomspace(1, 1e-5, 96), 0)  # of the remaining change of rate, largest first


class Follower:
    """Plays a smooth trajectory at a `rate` between 0 and 1, changed only as fast as `max_accel` allows.

    Staying on the path keeps a stop inside the fence, where braking in a straight line might not.
    """

    def __init__(self, trajectory: Trajectory, max_accel: float, time: float = 0.0) -> None:
        self.trajectory = trajectory
        self.time = time  # runs on past the end, where the setpoint rests
        self.rate = 1.0
        self.max_accel = max_accel
        self.lookahead = 0.0  # s over which the acceleration ahead is averaged
        self.setpoint = self._at_full_rate()

    @property
    def finished(self) -> bool:
        return self.time >= self.trajectory.duration

    @property
    def stopped(self) -> bool:
        return self.rate == 0

    @property
    def braking_time(self) -> float:
        return float(norms(self.setpoint.velocity)) / self.max_accel

    def advance(self, dt: float, moving: bool, top_speed: float = math.inf) -> None:
        target = float(moving and top_speed > 0)
        if target and top_speed < math.inf:
            planned = float(norms(self.trajectory.sample(self.time + self.rate * dt)[1]))
            target = top_speed / max(planned, top_speed)
        if target == self.rate == 1:
            self.time += dt
            self.setpoint = self._at_full_rate()
        elif dt > 0:
            self._change_rate(dt, target)

    def _at_full_rate(self) -> Setpoint:
        positions, velocities, accelerations = self.trajectory.sample([self.time, self.time + self.lookahead])
        if self.finished:
            return Setpoint(positions[0], np.zeros(3), np.zeros(3))
        ahead = (velocities[1] - velocities[0]) / self.lookahead if self.lookahead else accelerations[0]
        return Setpoint(positions[0], velocities[0], ahead)

    def _change_rate(self, dt: float, target: float) -> None:
        """Take the rate nearest to `target` whose velocity is within reach. The present rate always is."""
        rates = target + (self.rate - target) * (1 - _FRACTIONS)
        times = self.time + (self.rate + rates) / 2 * dt
        positions, velocities, _ = self.trajectory.sample(times)
        velocities = velocities * rates[:, None]
        accelerations = (velocities - self.setpoint.velocity) / dt
        reachable = norms(accelerations) <= self.max_accel
        reachable[-1] = True
        best = reachable.argmax()
        self.rate, self.time = float(rates[best]), float(times[best])
        self.setpoint = Setpoint(positions[best], velocities[best], accelerations[best])
