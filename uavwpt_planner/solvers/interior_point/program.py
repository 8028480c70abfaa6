"""The one form in which hover points, polylines and splines are all optimised.

Control points and durations are the variables. A score is a weighted sum over sample points, and each limit is a
cone; samples and cones are linear in the variables, so that a path's shape is nothing but two sparse matrices.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ...model.arrays import Bools, Floats, Ints

Terms = list[tuple[Ints, Ints, Floats]]  # rows, columns and values of a sparse matrix


class Program:
    """Maximise the lowest score, with the durations summing to 1 at most, or within other `budgets`.

    A mix of control points is given as `index` and `weights`, with a row for each mix. Add samples and limits, then
    `close`. A pinned control point stays where it is, or moves only by its row of `drift` times the first duration.
    A `fixed` duration stays as it is. Each row of `budgets`, times the other durations, is at most 1.
    """

    def __init__(
        self, points: Floats, durations: Floats, pinned: Bools, drift: Floats | None = None, fixed: Bools | None = None
    ) -> None:
        self.points, self.pinned, self.dimensions = points, pinned, points.shape[1]
        self.still = pinned if drift is None else pinned & ~drift.any(axis=1)
        free = np.repeat(~pinned, self.dimensions)
        timed = np.ones(len(durations), dtype=bool) if fixed is None else ~fixed
        self.initial = np.concatenate([points.ravel()[free], durations[timed]])
        self.first_duration, self.duration_count = int(free.sum()), len(durations)
        self.budgets: Floats = np.ones((1, timed.sum()))
        # Each coordinate and duration is `_offset + _factor * x[_column]`.
        slope = np.zeros(points.size) if drift is None else drift.ravel()
        place = np.where(free, np.cumsum(free) - 1, self.first_duration * timed[0])
        self._column = np.concatenate([place, (self.first_duration + np.cumsum(timed) - 1) * timed])
        self._factor = np.concatenate([np.where(free, 1, slope), timed])
        self._offset = np.concatenate([np.where(free, 0, points.ravel() - slope * durations[0]), durations * ~timed])
        self._samples: list[Terms] = [[] for _ in range(1 + self.dimensions)]  # weight, x, y and any z
        self._cones: list[Terms] = [[] for _ in range(1 + self.dimensions)]  # radius, x, y and any z
        self._floors: list[Floats] = []
        self._centres: list[tuple[Ints, Floats]] = []
        self._squared: list[Bools] = []
        self._rates: list[Floats] = []
        self.sample_count = self.cone_count = 0
        self._limit(np.flatnonzero(timed), 1.0, False)

    @property
    def sample_rows(self) -> int:
        return (1 + self.dimensions) * self.sample_count

    def budget_shares(self) -> Floats:
        """How much of all the time each budget governs: a first guess at its price."""
        governs = self.budgets > 0
        own = self.initial[self.first_duration :]
        times = governs @ (own / np.maximum(governs.sum(axis=0), 1))
        return times / (times.sum() + self._offset[self.points.size :].sum())

    def unpack(self, x: Floats) -> tuple[Floats, Floats]:
        """Control points and durations."""
        values = self._offset + self._factor * x[self._column]
        return values[: self.points.size].reshape(self.points.shape), values[self.points.size :]

    def add_samples(self, index: Ints, weights: Floats, duration: Ints, share: ArrayLike) -> None:
        """Each mix is visited for `share` of its duration."""
        rows = self.sample_count + np.arange(len(index))
        self._samples[0].append((rows, self.points.size + duration, np.broadcast_to(share, len(rows))))
        for axis in range(self.dimensions):
            self._samples[axis + 1].append(_mix(rows, self.dimensions * index + axis, weights))
        self.sample_count += len(rows)

    def add_hovers(self, points: Ints, durations: Ints) -> None:
        self.add_samples(points[:, None], np.ones((len(points), 1)), durations, 1.0)

    def limit_rates(
        self, index: Ints, weights: Floats, duration: Ints, across: float, up: float = 0, down: float = 0
    ) -> None:
        """Each mix reaches no further than these rates times its duration: in x and y, and up and down in any z."""
        self._measure(self._limit(duration, across, False), index, weights, 2)
        for rate, sign in ((up, -1), (down, 1)) if self.dimensions == 3 else ():
            self._cones[0].append(_mix(self._limit(duration, rate, False), 3 * index + 2, sign * weights))

    def limit_bend(self, index: Ints, weights: Floats, duration: Ints, rate: float) -> None:
        """Each mix is no longer than `rate` times the square of its duration."""
        self._measure(self._limit(duration, np.sqrt(rate), True), index, weights, self.dimensions)

    def cap_length(self, index: Ints, weights: Floats, caps: Floats) -> None:
        """Each mix is no longer than its cap."""
        self._measure(self._new_cones(-caps, 0.0, False), index, weights, self.dimensions)

    def keep_near(self, index: Ints, weights: Floats, centres: Floats, radii: Floats) -> None:
        """Each mix is within its radius of its centre, in x and y. One that cannot move is left be."""
        moves = self._can_move(index, weights)
        rows = self._new_cones(-radii[moves], 0.0, False)
        self._measure(rows, index[moves], weights[moves], 2)
        self._centres.append((rows, centres[moves]))

    def keep_beyond(self, index: Ints, weights: Floats, normals: Floats, floors: Floats) -> None:
        """Each mix reaches at least `floors` along its normal. With a z, one that cannot move is left be."""
        moves = self._can_move(index, weights) | (self.dimensions == 2)
        rows = self._new_cones(floors[moves], 0.0, False)
        for axis, normal in enumerate(normals[moves].T):
            self._cones[0].append(_mix(rows, self.dimensions * index[moves] + axis, weights[moves] * normal[:, None]))

    def close(self) -> Program:
        """Build `matrix` and `constant`: times x, they give the samples' rows and then the cones'."""
        size = 1 + self.dimensions
        firsts = np.cumsum([0, *[self.sample_count] * size, *[self.cone_count] * size])
        blocks = zip(firsts, self._samples + self._cones, strict=False)
        terms = [(rows + first, columns, values) for first, block in blocks for rows, columns, values in block]
        rows, columns, values = map(np.concatenate, zip(*terms, strict=True))
        self.constant = np.bincount(rows, values * self._offset[columns], firsts[-1])
        cones = self.split(self.constant)[1]
        cones[0] -= np.concatenate(self._floors)
        for which, centres in self._centres:
            cones[1:3, which] -= centres.T
        entries = (values * self._factor[columns], (rows, self._column[columns]))
        self.matrix: Any = sparse.csr_matrix(entries, (firsts[-1], len(self.initial)))
        self.matrix.eliminate_zeros()
        self.squared, self.rates = np.concatenate(self._squared), np.concatenate(self._rates)
        return self

    def split(self, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """A vector over the rows of `matrix` as samples and cones, a column each."""
        size = 1 + self.dimensions
        return values[: self.sample_rows].reshape(size, -1), values[self.sample_rows :].reshape(size, -1)

    def _can_move(self, index: Ints, weights: Floats) -> Bools:
        return np.asarray(((weights != 0) & ~self.pinned[index]).any(axis=1))

    def _measure(self, rows: Ints, index: Ints, weights: Floats, axes: int) -> None:
        for axis in range(axes):
            self._cones[axis + 1].append(_mix(rows, self.dimensions * index + axis, weights))

    def _limit(self, duration: Ints, rate: float, squared: bool) -> Ints:
        rows = self._new_cones(np.zeros(len(duration)), rate, squared)
        self._cones[0].append((rows, self.points.size + duration, np.full(len(rows), rate)))
        return rows

    def _new_cones(self, floors: Floats, rate: float, squared: bool) -> Ints:
        self._rates.append(np.full(len(floors), rate))
        self._floors.append(floors)
        self._squared.append(np.full(len(floors), squared))
        self.cone_count += len(floors)
        return np.arange(self.cone_count - len(floors), self.cone_count)


def _mix(rows: Ints, columns: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
    return np.repeat(rows, columns.shape[1]), columns.ravel(), weights.ravel()
