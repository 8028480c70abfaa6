"""Keep-in and keep-out zones, as stated. `airspace` turns them into the area that may be flown."""

from __future__ import annotations

import dataclasses
import math

from .errors import InputError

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
        if len(set(self.vertices)) < 3 or not all(math.isfinite(x + y) for x, y in self.vertices):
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
        if not (math.isfinite(x + y) and 0 < self.radius < math.inf):
            raise InputError("a fence circle needs a finite centre and a positive radius")


Zone = PolygonZone | CircleZone
