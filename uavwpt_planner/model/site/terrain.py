"""The ground: heights on a grid, bilinear between its nodes, and unknown beside a node that has none."""

from __future__ import annotations

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints, counted_out, frozen, norms
from ..errors import InputError

MAX_NODES = 1_500_000  # a plan carries its ground, to the drone's computer too
SAMPLING_ERROR_M = 2e-4  # the most that the ground rises between two `stations`, and that chords miss a curve by
_EDGE_M = 0.05  # kept from unknown ground, so that rounding never puts a path on it
_MOST_EDGE_VERTICES = 800


@dataclasses.dataclass(frozen=True, eq=False)
class Terrain:
    """`heights[i, j]` is z at `corner + i * steps[0] + j * steps[1]`, or NaN. z plus `datum_m` is the elevation.

    The grid keeps the raster's own cells, however they are turned against east and north, as resampling would shave
    off treetops.
    """

    heights: Floats
    corner: Floats
    steps: Floats
    datum_m: float

    def __post_init__(self) -> None:
        for name in ("heights", "corner", "steps"):
            object.__setattr__(self, name, frozen(getattr(self, name)))
        if self.heights.ndim != 2 or min(self.heights.shape) < 2 or np.isinf(self.heights).any():
            raise InputError("the ground must be a grid of 2 by 2 heights or more")
        placed = self.corner.shape == (2,) and self.steps.shape == (2, 2) and math.isfinite(self.datum_m)
        if not placed or not np.isfinite(self.corner).all() or not 1e-9 < abs(np.linalg.det(self.steps)) < math.inf:
            raise InputError("the ground's grid needs a finite corner and datum, and two steps that span an area")
        if not self._known_cells.any():
            raise InputError("the ground has no data")

    @property
    def cell_m(self) -> float:
        """The longer side of a cell."""
        return float(norms(self.steps).max())

    def height(self, xy: ArrayLike) -> Floats:
        """z at a point or at rows of points. Where the ground is not `known`, it is that of the nearest that is."""
        return self._bilinear(self._on_grid(xy))

    def known(self, xy: ArrayLike) -> Bools:
        place = self._on_grid(xy)
        i, j, _, _ = self._cells(place)
        return self._known_cells[i, j] & ((place >= 0) & (place <= np.subtract(self.heights.shape, 1))).all(axis=-1)

    def slope(self, xy: Floats) -> Floats:
        """The rise for each metre east and north."""
        i, j, u, v = self._cells(self._on_grid(xy))
        z = self._filled
        along_i = (z[i + 1, j] - z[i, j]) * (1 - v) + (z[i + 1, j + 1] - z[i, j + 1]) * v
        along_j = (z[i, j + 1] - z[i, j]) * (1 - u) + (z[i + 1, j + 1] - z[i + 1, j]) * u
        return np.stack([along_i, along_j], axis=-1) @ self._inverse.T

    @cached_property
    def steepest(self) -> float:
        """No slope is steeper than this."""
        rises = [np.abs(np.diff(self._filled, axis=axis)).max() for axis in (0, 1)]
        return float(norms(self._inverse.T) @ rises)

    def stations(self, begins: Floats, ends: Floats) -> tuple[Ints, Floats]:
        """Places on straight legs, ends included, between which the ground is straight: the leg and the fraction."""
        first, last = self._on_grid(begins), self._on_grid(ends)
        each: Ints = np.arange(len(first))
        legs, fractions = [each, each], [np.zeros(len(first)), np.ones(len(first))]
        for a, b, size in zip(first.T, last.T, self.heights.shape, strict=True):
            low, high = np.floor(np.minimum(a, b)).clip(-1) + 1, np.ceil(np.maximum(a, b)).clip(max=size)
            leg, line = counted_out((high - low).clip(0).astype(int))
            legs.append(leg)
            fractions.append((low[leg] + line - a[leg]) / (b - a)[leg])
        leg, fraction = np.concatenate(legs), np.concatenate(fractions)
        order = np.lexsort([fraction, leg])
        leg, fraction = leg[order], fraction[order]
        # Within a cell the ground along a leg is a parabola, which is cut up only where it bulges.
        span = np.append(np.diff(fraction) * (np.diff(leg) == 0), 0)
        begin, middle, end = (
            self._bilinear(first[leg] + (last - first)[leg] * (fraction + span * part)[:, None]) for part in (0, 0.5, 1)
        )
        parts = np.ceil(np.sqrt((middle - (begin + end) / 2).clip(0) / SAMPLING_ERROR_M)).clip(1).astype(int)
        station, within = counted_out(parts)
        return leg[station], fraction[station] + span[station] * within / parts[station]

    def plane_below(self, centres: Floats, half: float) -> tuple[Floats, Floats, Floats]:
        """For squares: z at the centre and the slope of a plane nowhere above the ground, and the lowest ground."""
        from scipy.ndimage import minimum_filter

        place, reach = self._on_grid(centres), half * np.abs(self._inverse).sum(axis=0)
        if reach.max() > 0.5:
            size = tuple(int(each) for each in np.minimum(2 * np.ceil(reach + 0.5) + 1, 2 * max(self.heights.shape)))
            if size not in self._lowest:
                self._lowest[size] = minimum_filter(self._filled, size, mode="nearest")
            i, j = np.rint(place).clip(0, np.subtract(self.heights.shape, 1)).astype(int).T
            return self._lowest[size][i, j], 0 * centres, self._lowest[size][i, j]
        # At most one grid line crosses each way, and a bilinear patch less a plane is lowest at a corner.
        low, high = place - reach, place + reach
        marks = np.stack([low, np.clip(np.rint(place), low, high), high], axis=1)
        corners = np.stack([np.repeat(marks[..., 0], 3, axis=1), np.tile(marks[..., 1], 3)], axis=-1)
        ground, slope = self._bilinear(corners), self.slope(centres)
        rise = np.einsum("nci,ni->nc", (corners - place[:, None]) @ self.steps, slope)
        return (ground - rise).min(axis=1), slope, ground.min(axis=1)

    @cached_property
    def area(self) -> Any:
        """Where the ground is known, as a shapely geometry. A ragged edge is straightened inwards."""
        import shapely

        known, grain = self._known_cells, 1
        while True:
            runs = np.diff(np.pad(known, ((0, 0), (1, 1))).astype(np.int8), axis=1)
            (row, first), (_, last) = np.nonzero(runs > 0), np.nonzero(runs < 0)
            if len(row) - len(known) < 4 * _MOST_EDGE_VERTICES:
                cells = shapely.simplify(shapely.union_all(shapely.box(row, first, row + 1, last)), 0)
                if shapely.get_num_coordinates(cells) > _MOST_EDGE_VERTICES:
                    cells = shapely.simplify(cells.buffer(-1, join_style="mitre"), 0.99).intersection(cells)
                if shapely.get_num_coordinates(cells) <= _MOST_EDGE_VERTICES:
                    break
            known = np.pad(known, [(0, size % 2) for size in known.shape])
            known, grain = known[::2, ::2] & known[1::2, ::2] & known[::2, 1::2] & known[1::2, 1::2], 2 * grain
        placed = shapely.transform(cells, lambda place: self.corner + grain * place @ self.steps)
        return placed.buffer(-_EDGE_M, join_style="mitre")

    @cached_property
    def _known_cells(self) -> Bools:
        known = ~np.isnan(self.heights)
        return known[:-1, :-1] & known[1:, :-1] & known[:-1, 1:] & known[1:, 1:]

    @cached_property
    def _filled(self) -> Floats:
        if not np.isnan(self.heights).any():
            return self.heights
        from scipy.ndimage import distance_transform_edt

        nearest = distance_transform_edt(np.isnan(self.heights), return_distances=False, return_indices=True)
        return self.heights[tuple(nearest)]

    @cached_property
    def _lowest(self) -> dict[tuple[int, ...], Floats]:
        return {}

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.steps)

    def _on_grid(self, xy: ArrayLike) -> Floats:
        return (np.asarray(xy, dtype=float)[..., :2] - self.corner) @ self._inverse

    def _cells(self, place: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        rows, columns = self.heights.shape
        u, v = np.clip(place[..., 0], 0, rows - 1), np.clip(place[..., 1], 0, columns - 1)
        i, j = np.minimum(u.astype(np.intp), rows - 2), np.minimum(v.astype(np.intp), columns - 2)
        return i, j, u - i, v - j

    def _bilinear(self, place: Floats) -> Floats:
        i, j, u, v = self._cells(place)
        z = self._filled
        return (z[i, j] * (1 - v) + z[i, j + 1] * v) * (1 - u) + (z[i + 1, j] * (1 - v) + z[i + 1, j + 1] * v) * u


class LevelGround:
    """z = 0 everywhere, behind the interface of `Terrain`."""

    steepest = 0.0

    def height(self, xy: ArrayLike) -> Floats:
        return np.zeros(np.shape(xy)[:-1])

    def known(self, xy: ArrayLike) -> Bools:
        return np.ones(np.shape(xy)[:-1], dtype=bool)

    def slope(self, xy: Floats) -> Floats:
        return np.zeros_like(xy[..., :2])

    def stations(self, begins: Floats, ends: Floats) -> tuple[Ints, Floats]:
        return np.repeat(np.arange(len(begins)), 2), np.tile([0.0, 1.0], len(begins))

    def plane_below(self, centres: Floats, half: float) -> tuple[Floats, Floats, Floats]:
        return self.height(centres), self.slope(centres), self.height(centres)


Ground = Terrain | LevelGround
