"""Between a job's metres and a raster's rows and columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError, warn
from ...model.site.frames import LocalFrame
from .raster import Raster

_COARSEST_DEGREES = 0.01  # no grid of ground has cells of a centimetre or less


class Placing:
    """`xy` are the receivers. A raster with no coordinate system is in their metres.

    Those are of the map grid `surveyed_in`, if the survey is known to be in one.
    """

    def __init__(
        self, raster: Raster, origin: tuple[float, float] | None, xy: Floats, source: str, surveyed_in: Any
    ) -> None:
        from pyproj import CRS, Transformer
        from pyproj.exceptions import ProjError

        self.raster, self.frame = raster, None
        crs = None if raster.crs is None or raster.crs.is_engineering else raster.crs
        if crs is None and origin is not None and not self.covers(xy).all():
            crs = surveyed_in
        if crs is None and origin is not None and np.abs(raster.steps).max() < _COARSEST_DEGREES:
            crs = CRS.from_epsg(4326)
            warn(f"{source} names no coordinate system, and looks like degrees; it is taken as WGS-84")
        if crs is not None and origin is not None:
            try:
                self._to_map = Transformer.from_crs(4326, crs.to_2d(), always_xy=True)
            except ProjError:
                raise InputError(f"its coordinate system, {crs.name}, cannot be related to WGS-84") from None
            self.frame, self._wraps = LocalFrame(origin), crs.is_geographic
        elif crs is not None and (crs.axis_info[0].unit_name != "metre" or not self.covers(xy).any()):
            raise InputError(f"it is in {crs.name}, but the receivers are in local metres; give --origin or --crs")

    def cells(self, xy: Floats) -> Floats:
        """Row and column, whole at a cell's centre."""
        raster = self.raster
        if self.frame is not None:
            latitude, longitude = self.frame.to_geodetic(xy).T
            xy = np.column_stack(self._to_map.transform(longitude.tolist(), latitude.tolist()))
            xy[~np.isfinite(xy)] = 1e30  # where the projection does not reach
            if self._wraps:
                middle = raster.corner[0] + np.array(raster.shape) @ raster.steps[:, 0] / 2
                xy[:, 0] = (xy[:, 0] - middle + 180) % 360 - 180 + middle
        return (xy - raster.corner) @ np.linalg.inv(raster.steps)

    def covers(self, xy: Floats) -> np.ndarray:
        cells = self.cells(xy)
        return ((cells >= -0.5) & (cells <= np.array(self.raster.shape) - 0.5)).all(axis=1)

    def extent(self) -> str:
        """In the raster's own coordinates."""
        raster = self.raster
        corners = raster.corner + (np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * raster.shape - 0.5) @ raster.steps
        (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
        system = (
            "the receivers' metres, as it names no coordinate system (a .prj or --crs would)"
            if raster.crs is None
            else raster.crs.name
        )
        return f"x {west:.8g} to {east:.8g} and y {south:.8g} to {north:.8g} in {system}"
