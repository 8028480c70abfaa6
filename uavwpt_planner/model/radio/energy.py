"""The one energy evaluator, behind every figure that solvers, simulator and analysis report."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, batches, gauss_legendre, norms
from ..trajectory import Trajectory, aligned
from .antenna import Antennas
from .harvester import ConstantHarvester, Harvester

_NODES, _WEIGHTS = gauss_legendre(5)
_PROBES = np.concatenate([_NODES, [0.0, 1.0]])
NEAREST_M = 0.03  # a logged track may touch a receiver, where the model would give more than is sent
_LONGEST_PIECE, _KNOT_RESOLUTION = 0.4, 1e-5  # of the distance to the receiver
_JOINT_RESOLUTION, _JOINT_BATCH = 3e-3, 50_000  # for several drones, whose every piece costs as many times more


@dataclasses.dataclass(frozen=True, eq=False)
class EnergyModel:
    """Free-space power at `receivers` (rows of x, y, z), through a harvester. Results have a column a receiver.

    `gains` scale each receiver's radio power.
    """

    receivers: Floats
    watts_at_1m: float
    harvester: Harvester = ConstantHarvester()
    antennas: Antennas = Antennas()
    gains: Floats | None = None

    def power(self, positions: ArrayLike) -> Floats:
        """Watts with the transmitter at one position or at rows of them: Q_k, equation (2)."""
        return self.harvester.output(self.radio_power(positions))

    def radio_power(self, positions: ArrayLike) -> Floats:
        """The same before the harvester."""
        points = np.asarray(positions, dtype=float)
        dx, dy, dz = (points[..., axis, None] - self.receivers[:, axis] for axis in range(3))
        return self.watts_at_1m / self._loss(dx**2 + dy**2 + dz**2, dz, slice(None))

    def own_radio_power(self, positions: Floats) -> Floats:
        """The same for each receiver from its own row of positions."""
        offsets, each = positions - self.receivers[:, None], np.arange(len(positions))[:, None]
        return self.watts_at_1m / self._loss((offsets**2).sum(axis=-1), offsets[..., 2], each)

    @property
    def has_closed_form(self) -> bool:
        """Whether straight legs need no quadrature."""
        return isinstance(self.harvester, ConstantHarvester) and not self.antennas.directional

    def energy(self, trajectory: Trajectory) -> Floats:
        """Joules over a whole trajectory: E_k, equation (3)."""
        total = np.zeros(len(self.receivers))
        for rows in batches(len(trajectory), len(self.receivers)):
            total += self.segment_energy(trajectory, rows).sum(axis=0)
        return total

    def joint_energy(self, paths: Sequence[Trajectory], starts: Sequence[float]) -> Floats:
        """The same for several drones' paths that start at those times. Their radio powers add before the harvester."""
        if isinstance(self.harvester, ConstantHarvester) or len(paths) == 1:
            return np.sum([self.energy(path) for path in paths], axis=0)
        ends = np.add(starts, [path.duration for path in paths])
        total, events = np.zeros(len(self.receivers)), np.unique([starts, ends])
        for begin, end in itertools.pairwise(events):
            flying = [k for k, start in enumerate(starts) if start <= begin and end <= ends[k]]
            if flying:
                parts = aligned([paths[k] for k in flying], [starts[k] for k in flying], begin, end)
                for rows in batches(len(parts[0]), len(total) * len(parts), _JOINT_BATCH):
                    total += self._quadrature(parts, np.arange(len(parts[0]))[rows], _JOINT_RESOLUTION).sum(axis=0)
        return total

    def segment_energy(self, trajectory: Trajectory, rows: slice = slice(None)) -> Floats:
        """Joules with a row for each of the segments `rows`."""
        index = np.arange(len(trajectory))[rows]
        hover = trajectory.is_hover[index]
        straight = ~hover & ~trajectory.accelerations[index].any(axis=1)
        straight &= self.has_closed_form
        other = ~hover & ~straight
        energy = np.empty((len(index), len(self.receivers)))
        energy[hover] = self.power(trajectory.positions[index[hover]]) * trajectory.durations[index[hover], None]
        if straight.any():
            energy[straight] = self._straight(trajectory, index[straight])
        if other.any():
            energy[other] = self._quadrature([trajectory], index[other], _KNOT_RESOLUTION)
        return energy

    def _loss(self, distance2: Floats, above: Floats, receiver: Ints | slice) -> Floats:
        """The squared distance at which isotropic antennas with no gain would give the same power."""
        loss = np.maximum(distance2, NEAREST_M**2)
        if self.antennas.directional:
            loss = loss / self.antennas.gain(above / np.sqrt(loss))
        return loss if self.gains is None else loss / self.gains[receiver]

    def _straight(self, trajectory: Trajectory, index: Ints) -> Floats:
        """The closed form: the angle that a leg subtends at the receiver, over speed times closest distance."""
        velocity, duration = trajectory.velocities[index], trajectory.durations[index, None]
        dx, dy, dz = (trajectory.positions[index, axis, None] - self.receivers[:, axis] for axis in range(3))
        vx, vy, vz = velocity.T[:, :, None]
        cross = np.sqrt((dy * vz - dz * vy) ** 2 + (dz * vx - dx * vz) ** 2 + (dx * vy - dy * vx) ** 2)
        dot = dx * (dx + vx * duration) + dy * (dy + vy * duration) + dz * (dz + vz * duration)
        touches = dot < NEAREST_M**2
        cross = np.maximum(cross, np.where(touches, NEAREST_M, 1e-7) * norms(velocity)[:, None])
        dot = np.where(touches & (dot > 0), NEAREST_M**2, dot)
        watts = self.watts_at_1m if self.gains is None else self.watts_at_1m * self.gains
        return self.harvester.output(watts * np.arctan2(cross * duration, dot) / cross)

    def _quadrature(self, paths: Sequence[Trajectory], index: Ints, resolution: float) -> Floats:
        """Gauss-Legendre per segment and receiver, halving pieces that are long or cross a harvester's knot.

        `paths` are flown at once, and have the same segments' times.
        """
        count = len(self.receivers)
        total = np.zeros(len(index) * count)
        knots = np.sort(self.watts_at_1m / self.harvester.knots_w)
        # At first a segment's pieces are the same for every receiver, so they are worked out once and broadcast.
        pair = np.arange(len(total)).reshape(len(index), count)
        receiver: Ints = np.arange(count)
        segment, span = index[:, None], paths[0].durations[index, None]
        begin = np.zeros_like(span)
        while pair.size:
            t = begin + np.multiply.outer(_PROBES, span)
            loss, reach = self._probed(paths[0], segment, receiver, t, span)
            for path in paths[1:]:
                other, its_reach = self._probed(path, segment, receiver, t, span)
                loss, reach = loss * other / (loss + other), np.maximum(reach, its_reach)
            done = reach <= _LONGEST_PIECE * self.antennas.detail
            if len(knots):
                smooth = np.searchsorted(knots, loss.min(axis=0)) == np.searchsorted(knots, loss.max(axis=0))
                done &= smooth | (reach < resolution)
            power = self.harvester.output(self.watts_at_1m / loss[: len(_NODES)])
            pieces = (_WEIGHTS @ power.reshape(len(_NODES), -1)).reshape(pair.shape) * span
            total += np.bincount(pair[done], pieces[done], len(total))
            left = np.nonzero(~done)
            pair, begin, span = pair[left], begin[left[0]].ravel(), span[left[0]].ravel() / 2
            pair, begin, span = np.tile(pair, 2), np.concatenate([begin, begin + span]), np.tile(span, 2)
            segment, receiver = index[pair // count], pair % count
        return total.reshape(len(index), count)

    def _probed(
        self, path: Trajectory, segment: Ints, receiver: Ints, t: Floats, span: Floats
    ) -> tuple[Floats, Floats]:
        """The loss at those times, and how far each piece goes beside its distance to the receiver."""
        distance2 = np.zeros((len(t), *np.broadcast_shapes(segment.shape, receiver.shape)))
        for axis in range(3):
            offset = path.positions[segment, axis] - self.receivers[receiver, axis]
            velocity, acceleration = path.velocities[segment, axis], path.accelerations[segment, axis]
            moves = velocity.any() or acceleration.any()
            offset = offset + (velocity + acceleration / 2 * t) * t if moves else offset
            distance2 += offset**2
        reach = path.top_speeds[segment] * span / np.sqrt(np.maximum(distance2.min(axis=0), 1e-6))
        return self._loss(distance2, offset, receiver), reach
