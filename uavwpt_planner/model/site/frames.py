"""The one place where latitude and longitude become local metres, and back."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats

PX4_EARTH_RADIUS_M = 6_371_000.0
ARDUPILOT_EARTH_RADIUS_M = 6_378_100.0


class LocalFrame:
    """East and north in metres about `origin` (latitude, longitude), azimuthal equidistant.

    Plans are on the WGS-84 ellipsoid, so their metres are true. PX4's local frame is the same projection on a
    sphere (`px4=True`), and differs by some tenths of a percent. ArduPilot's is that on a sphere of another `radius`,
    to 2 cm at 500 m.
    """

    def __init__(self, origin: tuple[float, float], *, px4: bool = False, radius: float | None = None) -> None:
        from pyproj import Geod  # slow to import, and purely local jobs never need it

        self.origin = origin
        radius = PX4_EARTH_RADIUS_M if px4 else radius
        self._geod = Geod(ellps="WGS84") if radius is None else Geod(a=radius, f=0)

    def to_local(self, lat_lon: ArrayLike) -> Floats:
        """Rows of latitude, longitude to rows of x, y."""
        points = np.asarray(lat_lon, dtype=float)
        lat, lon = points.reshape(-1, 2).T
        azimuth, _, distance = self._geod.inv(*self._repeated_origin(len(lat)), lon.tolist(), lat.tolist())
        bearing = np.radians(azimuth)
        return np.column_stack([np.sin(bearing) * distance, np.cos(bearing) * distance]).reshape(points.shape)

    def to_geodetic(self, xy: ArrayLike) -> Floats:
        """Rows of x, y to rows of latitude, longitude."""
        points = np.asarray(xy, dtype=float)
        x, y = points.reshape(-1, 2).T
        azimuth, distance = np.degrees(np.arctan2(x, y)), np.hypot(x, y)
        lon, lat, _ = self._geod.fwd(*self._repeated_origin(len(x)), azimuth.tolist(), distance.tolist())
        return np.column_stack([lat, lon]).reshape(points.shape)

    def _repeated_origin(self, count: int) -> tuple[list[float], list[float]]:
        return [self.origin[1]] * count, [self.origin[0]] * count
