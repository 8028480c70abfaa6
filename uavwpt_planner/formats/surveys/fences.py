"""Keep-in and keep-out zones, placed about the site and checked against it."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
import shapely

from ...model.arrays import Floats
from ...model.errors import InputError, warn
from ...model.receivers import MAX_EXTENT_M
from ...model.site.fence import CircleZone, PolygonZone, Zone
from ...model.site.frames import LocalFrame
from ..files import PathLike
from ..text.decoding import about
from .fence_files import Drawn, drawn_zones

_NEAR_M = 1000.0


def read_fence(
    path: PathLike, origin: tuple[float, float] | None, receivers: Floats | None = None, crs: str | None = None
) -> tuple[Zone, ...]:
    """Zones in metres about `origin`. The site is where `receivers` (rows of x, y) are, or else at the origin.

    `crs` serves for map coordinates in a file that names no system.
    """
    source = str(path)
    with about(source):
        drawn = drawn_zones(path, crs)
        if origin is None:
            raise InputError(
                "a fence is in latitude and longitude; give --origin LAT,LON, or --crs, to place the receivers"
            )
        site = shapely.points(np.zeros((1, 2)) if receivers is None else receivers)
        zones = _place(drawn, LocalFrame(origin), site, source)
    keep_in = sum(zone.keep_in for zone in zones)
    logging.getLogger(__name__).info("%s: %d keep-in and %d keep-out zones", source, keep_in, len(zones) - keep_in)
    if keep_in > 1:
        warn(f"{source} has {keep_in} keep-in zones; the flight stays where all of them overlap")
    return zones


def _place(drawn: list[Drawn], frame: LocalFrame, site: Any, source: str) -> tuple[Zone, ...]:
    zones: list[Zone] = []
    nearest = np.inf
    for zone in drawn:
        area = _area(zone, frame)
        distance = shapely.distance(area, site).min()
        keep_in = zone.keep_in
        if (distance > MAX_EXTENT_M and len(drawn) == 1) or (keep_in and distance > _NEAR_M):
            raise InputError(_far(zone, distance, frame, site))
        if keep_in is None:
            keep_in = _guess(zone, area, site, source)
        nearest = min(nearest, distance)
        if zone.radius is None:
            zones += _polygon_zones(area, keep_in, site, f"{source}: {zone.place}")
        else:
            zones.append(CircleZone(keep_in, tuple(frame.to_local(zone.polygons[0][0][0])), zone.radius))
        if distance > MAX_EXTENT_M:
            warn(f"{source}: {_far(zone, distance, frame, site)}")
    if nearest > MAX_EXTENT_M:
        raise InputError(f"the fence is nowhere near the receivers: its nearest zone is {nearest / 1000:.0f} km away")
    if nearest > _NEAR_M:
        warn(f"{source}: the nearest zone is {nearest / 1000:.1f} km from the receivers; is it this site's fence?")
    return tuple(zones)


def _area(zone: Drawn, frame: LocalFrame) -> Any:
    for latitude, longitude in (point for polygon in zone.polygons for ring in polygon for point in ring):
        if not (abs(latitude) <= 90 and abs(longitude) <= 180):
            raise InputError(
                f"{zone.place}: latitude {latitude:.10g}, longitude {longitude:.10g} is no place on Earth; "
                "GeoJSON lists longitude first and a .plan latitude first, both in degrees"
            )
    if zone.radius is not None:
        return shapely.Point(frame.to_local(zone.polygons[0][0][0])).buffer(zone.radius)
    parts = []
    for polygon in zone.polygons:
        if any(len(set(ring)) < 3 for ring in polygon):
            raise InputError(f"{zone.place} needs three or more distinct vertices")
        outline, *holes = (frame.to_local(ring) for ring in polygon)
        parts.append(shapely.Polygon(outline, holes))
        if not parts[-1].is_valid:
            raise InputError(f"{zone.place} crosses itself, has no area, or has a hole that is not inside it")
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)


def _far(zone: Drawn, distance: float, frame: LocalFrame, site: Any) -> str:
    latitude, longitude = zone.polygons[0][0][0]
    swapped = shapely.distance(shapely.Point(frame.to_local((longitude, latitude))), site).min() < distance / 10
    cause = "its latitude and longitude look swapped" if swapped else "check the origin and the file"
    return f"the fence's {zone.place} is nowhere near the receivers, but {distance / 1000:.1f} km away; {cause}"


def _guess(zone: Drawn, area: Any, site: Any, source: str) -> bool:
    inside = shapely.intersects(area, site)
    fix = 'name it keep-in or keep-out, or give it the property "fence": "keep-in" or "keep-out"'
    if inside.any() != inside.all():
        raise InputError(f"{zone.place} is not marked, and holds some receivers but not all; {fix}")
    taken = "keep-in, as it holds every receiver" if inside.all() else "keep-out, as it holds no receiver"
    warn(f"{source}: {zone.place} is not marked and is taken as {taken}; {fix}")
    return bool(inside.all())


def _polygon_zones(area: Any, keep_in: bool, site: Any, place: str) -> list[Zone]:
    """Zones have no holes or parts. A drone cannot cross from one free part to another, so the site's part is kept."""

    def zone(inside: bool, ring: Any) -> Zone:
        return PolygonZone(inside, tuple(map(tuple, shapely.get_coordinates(ring)[:-1].tolist())))

    parts = shapely.get_parts(area)
    if keep_in:
        chosen = parts[np.bincount(shapely.distance(parts[:, None], site).argmin(axis=0)).argmax()]
        if len(parts) > 1:
            warn(f"{place} has {len(parts)} separate parts; the flight stays in the one with the most receivers")
        return [zone(True, chosen.exterior), *(zone(False, hole) for hole in chosen.interiors)]
    zones = []
    for part in parts:
        around = [h for h in part.interiors if shapely.intersects(shapely.Polygon(h), site).mean() > 0.5]
        zones.append(zone(True, around[0]) if around else zone(False, part.exterior))
    return zones
