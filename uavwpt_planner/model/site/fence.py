"""Keep-in and keep-out zones, as stated. `airspace` turns them into the area that may be flown."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..receivers import MAX_COORDINATE_M

Point = tuple[float, float]
Ring = tuple[Point, ...]
MAX_FENCE_VERTICES = 2000


@dataclasses.dataclass(frozen=True)
class PolygonZone:
    """A polygon in local metres, not repeating its first vertex."""

    keep_in: bool
    vertices: Ring

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices", tuple((float(x), float(y)) for x, y in self.vertices))
        if len(set(self.vertices)) < 3 or not all(abs(x) + abs(y) < 2 * MAX_COORDINATE_M for x, y in self.vertices):
            raise InputError("a fence polygon needs three or more distinct, finite vertices")


@dataclasses.dataclass(frozen=True)
class CircleZone:
    """A circle in local metres."""

    keep_in: bool
    centre: Point
    radius: float

    def __post_init__(self) -> None:
        x, y = self.centre
        object.__setattr__(self, "centre", (float(x), float(y)))
        if not (abs(x) + abs(y) < 2 * MAX_COORDINATE_M and 0 < self.radius < MAX_COORDINATE_M):
            raise InputError("a fence circle needs a finite centre and a positive radius")


Zone = PolygonZone | CircleZone


def outline(zone: Zone, sides: int, radius: float | None = None) -> Floats:
    """A polygon's vertices, or so many on a circle, or on one of another radius about its centre."""
    if isinstance(zone, PolygonZone):
        return np.array(zone.vertices)
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    return np.add(zone.centre, (zone.radius if radius is None else radius) * np.c_[np.cos(angles), np.sin(angles)])
