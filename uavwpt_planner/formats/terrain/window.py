"""The part of a raster that a site needs, as a grid in the job's metres that is nowhere below the raster."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.site.terrain import MAX_NODES
from .placing import Placing

_FIT_POINTS = 9  # each way, to follow a projection across the site
_NEGLIGIBLE_CELLS = 1e-5


@dataclasses.dataclass(frozen=True, eq=False)
class Window:
    """Elevations on a grid, as in `Terrain`. `under` is the raster's own at each receiver, NaN where it has none.

    One step of the grid is `stride` cells of the raster.
    """

    elevations: Floats
    corner: Floats
    steps: Floats
    under: Floats
    stride: int = 1


def read_window(placing: Placing, low: Floats, high: Floats, receivers: Floats) -> Window:
    """For the box from `low` to `high`."""
    from scipy.interpolate import RectBivariateSpline

    xs, ys = np.linspace(low, high, _FIT_POINTS).T
    xy = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)
    cells, middle = placing.cells(xy), (low + high) / 2
    *to_cells, centre = np.linalg.lstsq(np.column_stack([xy - middle, np.ones(len(xy))]), cells, rcond=None)[0]
    first = np.floor(cells.min(axis=0) - 1).clip(0).astype(int)
    last = np.minimum(np.ceil(cells.max(axis=0) + 1), np.array(placing.raster.shape) - 1).astype(int)
    stride = math.ceil(math.sqrt(math.prod((last - first + 1).tolist()) / MAX_NODES))
    if (last - first < stride).any():
        raise InputError("it has less than two cells each way on the site")
    rows, columns = (range(begin, end + 1) for begin, end in zip(first, last, strict=True))
    sampler = _Sampler(placing.cells(receivers) - first, len(rows), len(columns))
    lines = sampler.passing(placing.raster.heights(rows, columns))
    elevations = np.array(list(lines)) if stride == 1 else _coarsened(lines, stride)

    steps = np.linalg.inv(to_cells)
    corner = middle + (first - centre) @ steps
    drift = (cells - centre - (xy - middle) @ np.array(to_cells)) / stride
    if np.abs(drift).max() > _NEGLIGIBLE_CELLS:
        x, y = (corner + stride * np.indices(elevations.shape).reshape(2, -1).T @ steps).T
        fits = (RectBivariateSpline(xs, ys, axis.reshape(len(xs), -1), kx=2, ky=2) for axis in drift.T)
        elevations = _straightened(elevations, np.array([fit.ev(x, y).reshape(elevations.shape) for fit in fits]))
    return Window(elevations, corner, stride * steps, sampler.heights(), stride)


class _Sampler:
    """Bilinear heights at some places, gathered as the rows go by."""

    def __init__(self, cells: Floats, rows: int, columns: int) -> None:
        cells = cells.clip(0, [rows - 1, columns - 1])
        self.first = np.minimum(cells.astype(int), [rows - 2, columns - 2])
        self.part = cells - self.first
        self.corners = np.full((len(cells), 2, 2), np.nan)

    def passing(self, lines: Iterator[Floats]) -> Iterator[Floats]:
        for row, line in enumerate(lines):
            for side in (0, 1):
                here = self.first[:, 0] + side == row
                self.corners[here, side] = line[self.first[here, 1:] + [0, 1]]
            yield line

    def heights(self) -> Floats:
        """A place whose own cell has data counts, from those of its four neighbours that have."""
        down, across = (np.column_stack([1 - part, part]) for part in self.part.T)
        weights = down[:, :, None] * across[:, None] * ~np.isnan(self.corners)
        own = self.corners[(np.arange(len(weights)), *np.rint(self.part).astype(int).T)]
        mean = np.nansum(weights * self.corners, axis=(1, 2)) / np.maximum(weights.sum(axis=(1, 2)), 1e-300)
        return np.where(np.isnan(own), np.nan, mean)


def _coarsened(lines: Iterator[Floats], stride: int) -> Floats:
    """Every so many nodes, each raised by the most that the ground beside it stands above the coarser surface."""
    nodes, excesses, band = list[Floats](), [], []
    for line in lines:
        band.append(line[: (len(line) - 1) // stride * stride + 1])
        if len(band) == 1 and not nodes:
            nodes.append(line[::stride].copy())
        if len(band) == stride + 1:
            nodes.append(line[::stride].copy())
            fine = np.arange(len(band[0]))
            top, bottom = (np.interp(fine, fine[::stride], row) for row in nodes[-2:])
            over = np.array(band) - top
            over -= np.linspace(0, 1, stride + 1)[:, None] * (bottom - top)
            highest = over.max(axis=0)
            excesses.append(np.maximum(highest[:-1].reshape(-1, stride).max(axis=1), highest[stride::stride]))
            band = band[-1:]
    excess = np.pad(np.array(excesses), 1)
    return np.array(nodes) + np.max([excess[:-1, :-1], excess[1:, :-1], excess[:-1, 1:], excess[1:, 1:]], axis=0)


def _straightened(elevations: Floats, drift: Floats) -> Floats:
    """The ground at nodes that lie `drift` rows and columns from the raster's, as a map's grid lines curve.

    Each is raised by more than a crease beside it could otherwise stand above the new surface.
    """
    whole = np.rint(drift)
    rows, columns = np.indices(elevations.shape) + whole.astype(int)
    inside = (rows >= 0) & (rows < len(elevations)) & (columns >= 0) & (columns < elevations.shape[1])
    padded = np.pad(elevations, 1, constant_values=np.nan)
    rows, columns = rows * inside + 1, columns * inside + 1
    here = padded[rows, columns]
    result = np.where(inside, here, np.nan)
    for part, (down, across) in zip(drift - whole, ((1, 0), (0, 1)), strict=True):
        ahead, behind = (np.nan_to_num(padded[rows + way * down, columns + way * across] - here) for way in (1, -1))
        result += np.abs(part) * (np.where(part > 0, ahead, behind) + 2 * np.maximum(-ahead - behind, 0))
    return result
