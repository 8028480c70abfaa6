"""Keep-in and keep-out zones from a QGroundControl plan or from GeoJSON."""

from __future__ import annotations

import dataclasses
import logging
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ...model.arrays import Floats
from ...model.errors import InputError, warn
from ...model.receivers import MAX_EXTENT_M
from ...model.site.fence import MAX_FENCE_VERTICES, CircleZone, PolygonZone, Zone
from ...model.site.frames import LocalFrame
from ..files import PathLike
from ..text.decoding import about, read_text, shown
from ..text.documents import parse_json
from ..text.geojson import Feature, coordinate_pair, features, is_geojson
from ..text.quantities import LENGTH, read_number

_NEAR_M = 1000.0
_KEEP_IN = r"keep ?in|stay ?in(side)?|inclusion|include|inclusive|allowed"
_KEEP_OUT = r"keep ?out|stay ?out|exclusion|exclude|exclusive|no ?fly( ?zone)?|nfz|forbidden|prohibited|obstacle"
_MARKING_KEYS = r"(fence |zone |geofence )?(type|kind|role|mode|class|category|fence|geofence|zone)"
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_LatLons = list[tuple[float, float]]


@dataclasses.dataclass(frozen=True)
class _Drawn:
    """A zone as the file has it: polygons that are each an outline and its holes, or one point with a radius."""

    place: str
    keep_in: bool | None
    polygons: list[list[_LatLons]]
    radius: float | None = None


def read_fence(path: PathLike, origin: tuple[float, float] | None, receivers: Floats | None = None) -> tuple[Zone, ...]:
    """Zones in metres about `origin`. The site is where `receivers` (rows of x, y) are, or else at the origin."""
    source, text = str(path), read_text(path)
    if not text.lstrip().startswith(("{", "[", "/")):
        raise InputError(f"{source} is neither a QGroundControl .plan nor GeoJSON")
    document = parse_json(text, source)
    with about(source):
        drawn = _drawn_zones(document)
        if origin is None:
            raise InputError("a fence is in latitude and longitude; give --origin LAT,LON to place the receivers")
        site = shapely.points(np.zeros((1, 2)) if receivers is None else receivers)
        zones = _place(drawn, LocalFrame(origin), site, source)
    keep_in = sum(zone.keep_in for zone in zones)
    logging.getLogger(__name__).info("%s: %d keep-in and %d keep-out zones", source, keep_in, len(zones) - keep_in)
    if keep_in > 1:
        warn(f"{source} has {keep_in} keep-in zones; the flight stays where all of them overlap")
    return zones


def _drawn_zones(document: Any) -> list[_Drawn]:
    if is_geojson(document):
        drawn = [zone for feature in features(document) if (zone := _geojson_zone(feature))]
    elif isinstance(document, dict) and ("geoFence" in document or "fileType" in document):
        drawn = list(_qgc_zones(document.get("geoFence", document)))
    else:
        raise InputError("it is neither a QGroundControl .plan nor GeoJSON")
    if not drawn:
        raise InputError("it holds no fence: no polygon and no circle")
    vertices = sum(len(ring) for zone in drawn for polygon in zone.polygons for ring in polygon)
    if vertices > MAX_FENCE_VERTICES:
        raise InputError(f"the fence has {vertices} vertices, past the limit of {MAX_FENCE_VERTICES}")
    return drawn


def _qgc_zones(fence: Any) -> Iterator[_Drawn]:
    try:
        if fence.get("polygon"):  # version 1 had one polygon, always keep-in
            yield _Drawn("the polygon", True, [[[coordinate_pair(v, "the polygon") for v in fence["polygon"]]]])
        for kind in ("polygon", "circle"):
            for number, zone in enumerate(fence.get(kind + "s") or [], 1):
                place, shape = f"{kind} {number}", zone[kind]
                keep_in = _truth("inclusion", zone["inclusion"], place)
                ring = [coordinate_pair(v, place) for v in (shape if kind == "polygon" else [shape["center"]])]
                yield _Drawn(place, keep_in, [[ring]], None if kind == "polygon" else _radius(shape["radius"], place))
    except KeyError as error:
        raise InputError(f"a zone of its geoFence lacks {error}") from None
    except (TypeError, AttributeError):
        raise InputError("its geoFence is not laid out as QGroundControl writes it") from None


def _geojson_zone(feature: Feature) -> _Drawn | None:
    properties = {_words(key): value for key, value in feature.properties.items() if value not in (None, "")}
    place, parts = feature.place, feature.parts
    if feature.kind in ("Polygon", "MultiPolygon"):
        polygons = parts(feature.coordinates) if feature.kind == "MultiPolygon" else [feature.coordinates]
        rings = [[[feature.position(v)[:2] for v in parts(ring)] for ring in parts(polygon)] for polygon in polygons]
        return _Drawn(place, _marking(properties, place), rings)
    radii = [key for key in properties if key.split()[:1] == ["radius"] and "unit" not in key]
    if feature.kind == "Point" and radii:
        unit = radii[0].removeprefix("radius").strip() or str(
            properties.get("radius unit", properties.get("units", ""))
        )
        centre = feature.position(feature.coordinates)[:2]
        return _Drawn(place, _marking(properties, place), [[[centre]]], _radius(properties[radii[0]], place, unit))
    if _marking(properties, place) is not None:
        raise InputError(f"{place} is marked as a zone, but is neither a polygon nor a point with a radius")
    if feature.kind != "Point" and properties.get("kind") != "path":
        warn(f"{place} of the fence file is not a polygon or a circle, and is left out")
    return None


def _words(text: Any) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text)).lower()))


def _marking(properties: dict[str, Any], place: str) -> bool | None:
    """True for keep-in. Names are read only where no other property says which it is."""
    stated, named = set(), set()
    for keep_in, pattern in ((True, _KEEP_IN), (False, _KEEP_OUT)):
        for key, value in properties.items():
            if re.fullmatch(f"(is )?({pattern})", key):
                stated.add(_truth(key, value, place) == keep_in)
            elif re.fullmatch(_MARKING_KEYS, key) and re.fullmatch(f"({pattern})( zone| area)?", _words(value)):
                stated.add(keep_in)
            elif key in ("name", "title", "label") and re.match(f"({pattern})\\b", _words(value)):
                named.add(keep_in)
    if len(stated) > 1:
        raise InputError(f"{place} is marked as both keep-in and keep-out")
    return next(iter(stated or named), None)


def _truth(key: str, value: Any, place: str) -> bool:
    if str(value).strip().lower() not in _TRUTH:
        raise InputError(f"{place}: {key} must be true or false, not {shown(value)}")
    return _TRUTH[str(value).strip().lower()]


def _radius(value: Any, place: str, unit: str = "") -> float:
    radius = read_number(value, LENGTH, unit, f"{place}: the radius")
    if not 0 < radius <= 10 * MAX_EXTENT_M:
        raise InputError(f"{place}: the radius must be above 0 and at most 1000 km, not {radius:g} m")
    return radius


def _place(drawn: list[_Drawn], frame: LocalFrame, site: Any, source: str) -> tuple[Zone, ...]:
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


def _area(zone: _Drawn, frame: LocalFrame) -> Any:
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


def _far(zone: _Drawn, distance: float, frame: LocalFrame, site: Any) -> str:
    latitude, longitude = zone.polygons[0][0][0]
    swapped = shapely.distance(shapely.Point(frame.to_local((longitude, latitude))), site).min() < distance / 10
    cause = "its latitude and longitude look swapped" if swapped else "check the origin and the file"
    return f"the fence's {zone.place} is nowhere near the receivers, but {distance / 1000:.1f} km away; {cause}"


def _guess(zone: _Drawn, area: Any, site: Any, source: str) -> bool:
    inside = shapely.intersects(area, site)
    fix = 'give it the property "fence": "keep-in" or "keep-out"'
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
