"""The one energy evaluator, behind every figure that solvers, simulator and analysis report."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, batches, gauss_legendre, norms
from ..trajectory import Trajectory
from .harvester import ConstantHarvester, Harvester

_NODES, _WEIGHTS = gauss_legendre(5)
_PROBES = np.concatenate([_NODES, [0.0, 1.0]])[:, None]
_NEAREST_M = 0.03  # a logged track may touch a receiver, where the model would give more than is sent
_KNOT_RESOLUTION = 1e-5  # of the distance to the receiver


@dataclasses.dataclass(frozen=True, eq=False)
class EnergyModel:
    """Free-space power at `receivers` (rows of x, y, z), through a harvester. Results have a column a receiver."""

    receivers: Floats
    watts_at_1m: float
    harvester: Harvester = ConstantHarvester()

    def power(self, positions: ArrayLike) -> Floats:
        """Watts with the transmitter at one position or at rows of them: Q_k, equation (2)."""
        points = np.asarray(positions, dtype=float)
        return self._power(sum((points[..., axis, None] - self.receivers[:, axis]) ** 2 for axis in range(3)))

    def energy(self, trajectory: Trajectory) -> Floats:
        """Joules over a whole trajectory: E_k, equation (3)."""
        total = np.zeros(len(self.receivers))
        for rows in batches(len(trajectory), len(self.receivers)):
            total += self.segment_energy(trajectory, rows).sum(axis=0)
        return total

    def segment_energy(self, trajectory: Trajectory, rows: slice = slice(None)) -> Floats:
        """Joules with a row for each of the segments `rows`."""
        index = np.arange(len(trajectory))[rows]
        hover = trajectory.is_hover[index]
        straight = ~hover & ~trajectory.accelerations[index].any(axis=1)
        straight &= isinstance(self.harvester, ConstantHarvester)
        other = ~hover & ~straight
        energy = np.empty((len(index), len(self.receivers)))
        energy[hover] = self.power(trajectory.positions[index[hover]]) * trajectory.durations[index[hover], None]
        energy[straight] = self._straight(trajectory, index[straight])
        energy[other] = self._quadrature(trajectory, index[other])
        return energy

    def _power(self, distance2: ArrayLike) -> Floats:
        return self.harvester.output(self.watts_at_1m / np.maximum(distance2, _NEAREST_M**2))

    def _straight(self, trajectory: Trajectory, index: Ints) -> Floats:
        """The closed form: the angle that a leg subtends at the receiver, over speed times closest distance."""
        velocity, duration = trajectory.velocities[index], trajectory.durations[index, None]
        dx, dy, dz = (trajectory.positions[index, axis, None] - self.receivers[:, axis] for axis in range(3))
        vx, vy, vz = velocity.T[:, :, None]
        cross = np.sqrt((dy * vz - dz * vy) ** 2 + (dz * vx - dx * vz) ** 2 + (dx * vy - dy * vx) ** 2)
        dot = dx * (dx + vx * duration) + dy * (dy + vy * duration) + dz * (dz + vz * duration)
        touches = dot < _NEAREST_M**2
        cross = np.maximum(cross, np.where(touches, _NEAREST_M, 1e-7) * norms(velocity)[:, None])
        dot = np.where(touches & (dot > 0), _NEAREST_M**2, dot)
        return self.harvester.output(self.watts_at_1m * np.arctan2(cross * duration, dot) / cross)

    def _quadrature(self, trajectory: Trajectory, index: Ints) -> Floats:
        """Gauss-Legendre per segment and receiver, halving pieces that are long or cross a harvester's knot."""
        count = len(self.receivers)
        total = np.zeros(len(index) * count)
        knots = np.sort(self.watts_at_1m / self.harvester.knots_w)
        pair = np.arange(len(total))
        begin, span = np.zeros(len(pair)), np.repeat(trajectory.durations[index], count)
        while len(pair):
            segment, receiver = index[pair // count], pair % count
            t = begin + span * _PROBES
            distance2 = np.zeros_like(t)
            for axis in range(3):
                offset = trajectory.positions[segment, axis] - self.receivers[receiver, axis]
                velocity, acceleration = trajectory.velocities[segment, axis], trajectory.accelerations[segment, axis]
                moves = velocity.any() or acceleration.any()
                distance2 += (offset + (velocity + acceleration / 2 * t) * t if moves else offset) ** 2
            nearest = distance2.min(axis=0)
            reach = trajectory.top_speeds[segment] * span / np.sqrt(np.maximum(nearest, 1e-6))
            done = reach <= 0.4
            if len(knots):
                smooth = np.searchsorted(knots, nearest) == np.searchsorted(knots, distance2.max(axis=0))
                done &= smooth | (reach < _KNOT_RESOLUTION)
            pieces = _WEIGHTS @ self._power(distance2[: len(_NODES), done]) * span[done]
            total += np.bincount(pair[done], pieces, len(total))
            pair, begin, span = pair[~done], begin[~done], span[~done] / 2
            pair, begin, span = np.tile(pair, 2), np.concatenate([begin, begin + span]), np.tile(span, 2)
        return total.reshape(len(index), count)
