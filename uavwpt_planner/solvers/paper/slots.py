"""SCP's N slots of equal length, and the way back from a solver's nearly feasible answer to a valid trajectory."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, norms
from ...model.scenario import Scenario
from ...model.trajectory import Trajectory
from .common import duration

_CREEP = 1e-3  # of the top speed; anything slower becomes a hover


class Slots:
    """A flight as rows of velocities: one for each slot or, under `max_accel`, one for each boundary between slots."""

    def __init__(self, scenario: Scenario, count: int) -> None:
        self.settings = settings = scenario.settings
        self.length = duration(scenario) / count  # Delta
        self.times: Floats = np.arange(count + 1) * self.length
        # The highest speed that each row can have.
        self._limits = np.full(count, settings.speed)
        if settings.max_accel is not None:
            self._limits = np.minimum(settings.speed, settings.max_accel * np.minimum(self.times, self.times[::-1]))
        self._crossing = np.subtract(settings.end, settings.start) if settings.start and settings.end else None
        # The gentlest flight between fixed ends, and the fraction of the limits that it takes.
        self._gentlest: Floats = np.zeros((len(self._limits), 2))
        self.load = 0.0
        if self._crossing is not None:
            self._gentlest = self._spread(self._crossing, self._limits)
            self.load = self._load(self._gentlest)

    def repair(self, first: Floats, velocities: Floats) -> Trajectory:
        """The flight from `first` at these velocities, changed just enough to keep every limit and fixed end."""
        moving = (norms(velocities) > _CREEP * self.settings.speed) & (self._limits > 0)
        velocities = velocities * moving[:, None]
        if self._crossing is not None:
            miss = self._crossing - velocities.sum(axis=0) * self.length
            velocities = velocities + self._spread(miss, self._limits * (moving if moving.any() else 1))
        load = self._load(velocities)
        if load > 1:  # the limits are convex, so some blend with the gentlest flight keeps them
            velocities = self._gentlest + (velocities - self._gentlest) * (1 - self.load) / (load - self.load)
        return self._trajectory(first, velocities)

    def _spread(self, displacement: Floats, shares: Floats) -> Floats:
        return np.outer(shares / (shares.sum() * self.length), displacement)

    def _load(self, velocities: Floats) -> float:
        """The largest fraction of the speed or acceleration limit that is used."""
        load = norms(velocities).max() / self.settings.speed
        if self.settings.max_accel is not None:
            load = max(load, norms(np.diff(velocities, axis=0)).max() / (self.settings.max_accel * self.length))
        return float(load)

    def _trajectory(self, first: Floats, velocities: Floats) -> Trajectory:
        settings = self.settings
        begins, ends = (velocities, velocities) if settings.max_accel is None else (velocities[:-1], velocities[1:])
        offsets = np.cumsum(np.vstack([np.zeros(2), (begins + ends) / 2 * self.length]), axis=0)
        origin = settings.start or (first if settings.end is None else settings.end - offsets[-1])
        still = norms(begins) + norms(ends) == 0
        kept = np.flatnonzero(~(still & np.append(False, still[:-1])))  # a run of still slots is one hover
        durations = np.diff(np.append(kept, len(still))) * self.length
        accelerations = (ends - begins) / self.length
        return Trajectory.level(settings.altitude, durations, origin + offsets[kept], begins[kept], accelerations[kept])
