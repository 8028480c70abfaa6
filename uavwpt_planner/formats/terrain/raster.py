"""What every raster reader gives: a grid's place on the map, and its heights a strip at a time."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...model.arrays import Floats

_LOWEST, _HIGHEST = -999.0, 30_000.0  # past any land in metres or feet lie only marks for no data


@dataclasses.dataclass(frozen=True, eq=False)
class Raster:
    """The centre of cell (row, column) is at `corner + row * steps[0] + column * steps[1]`, in `crs` if it has one.

    `strips(rows, columns)` gives those cells from the first row on, NaN where there is no data. `unit_m` is the unit
    of the heights, where the file states it.
    """

    shape: tuple[int, int]
    corner: Floats
    steps: Floats
    crs: Any
    strips: Callable[[range, range], Iterator[Floats]]
    unit_m: float | None = None

    def heights(self, rows: range, columns: range) -> Iterator[Floats]:
        """Row by row, in metres. Marks for no data that the file does not declare count too."""
        for strip in self.strips(rows, columns):
            for row in strip:
                yield np.where((row > _LOWEST) & (row < _HIGHEST), row, np.nan).astype(float) * (self.unit_m or 1)


def vertical_unit(crs: Any) -> float | None:
    """Metres in the unit of a coordinate system's heights, if it has any."""
    axes = [] if crs is None else crs.axis_info
    return next((axis.unit_conversion_factor for axis in axes if axis.direction == "up"), None)
