"""The part of a raster that a site needs, as a grid in the job's metres that is nowhere below the raster."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats, Ints, batches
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
    elevations = np.array(list(lines)) if stride == 1 else _coarsened(lines, len(rows), len(columns), stride)

    steps = np.linalg.inv(to_cells)
    corner = middle + (first - centre) @ steps
    drift = (cells - centre - (xy - middle) @ np.array(to_cells)) / stride
    if np.abs(drift).max() > _NEGLIGIBLE_CELLS:
        fits = [RectBivariateSpline(xs, ys, axis.reshape(len(xs), -1), kx=2, ky=2) for axis in drift.T]
        padded = np.pad(elevations, 1, constant_values=np.nan)
        for part in batches(*elevations.shape):
            nodes = np.mgrid[part, : elevations.shape[1]]
            x, y = np.moveaxis(corner + stride * np.moveaxis(nodes, 0, -1) @ steps, -1, 0)
            elevations[part] = _straightened(padded, nodes, np.array([fit.ev(x, y) for fit in fits]))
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


def _coarsened(lines: Iterator[Floats], rows: int, columns: int, stride: int) -> Floats:
    """Every so many nodes, each raised by the most that the ground beside it stands above the coarser surface."""
    nodes = np.empty(((rows - 1) // stride + 1, (columns - 1) // stride + 1))
    excess, band = np.zeros(np.add(nodes.shape, 1)), np.empty((stride + 1, (nodes.shape[1] - 1) * stride + 1))
    fine = np.arange(band.shape[1])
    for row, line in enumerate(lines):
        node, within = divmod(row, stride)
        band[within or stride] = line[: len(fine)]
        if within:
            continue
        nodes[node] = line[::stride]
        if node:
            top, bottom = (np.interp(fine, fine[::stride], each) for each in nodes[node - 1 : node + 1])
            highest = (band - np.linspace(top, bottom, stride + 1)).max(axis=0)
            excess[node, 1:-1] = np.maximum(highest[:-1].reshape(-1, stride).max(axis=1), highest[stride::stride])
        band[0] = band[stride]
    return nodes + np.maximum(
        np.maximum(excess[:-1, :-1], excess[1:, :-1]), np.maximum(excess[:-1, 1:], excess[1:, 1:])
    )


def _straightened(padded: Floats, nodes: Ints, drift: Floats) -> Floats:
    """The ground at `nodes` that lie `drift` rows and columns from the raster's, as a map's grid lines curve.

    Each is raised by more than a crease beside it could otherwise stand above the new surface.
    """
    whole = np.rint(drift)
    rows, columns = nodes + whole.astype(int) + 1
    inside = (rows > 0) & (rows < len(padded) - 1) & (columns > 0) & (columns < padded.shape[1] - 1)
    rows, columns = np.where(inside, rows, 1), np.where(inside, columns, 1)
    here = padded[rows, columns]
    result = np.where(inside, here, np.nan)
    for part, (down, across) in zip(drift - whole, ((1, 0), (0, 1)), strict=True):
        ahead, behind = (np.nan_to_num(padded[rows + way * down, columns + way * across] - here) for way in (1, -1))
        result += np.abs(part) * (np.where(part > 0, ahead, behind) + 2 * np.maximum(-ahead - behind, 0))
    return result
