"""Zones as they are drawn in QGroundControl, Mission Planner, Google Earth or a GIS, in latitude and longitude."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.errors import InputError, warn
from ...model.receivers import MAX_EXTENT_M
from ...model.site.fence import MAX_FENCE_VERTICES
from ..files import PathLike
from ..text.decoding import shown
from ..text.documents import parse_json, parse_xml
from ..text.geojson import Feature, coordinate_pair
from ..text.quantities import LENGTH, read_number
from .map_files import json_features, open_map_file
from .receiver_maps import placemark_properties
from .systems.system import CRS_HINT, given_system, looks_like_degrees

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_KINDS = "a QGroundControl .plan, a Mission Planner fence, GeoJSON, KML, a shapefile, a GeoPackage or Esri JSON"
_POLYGON_COMMANDS, _CIRCLE_COMMANDS = {5001: True, 5002: False}, {5003: True, 5004: False}  # MAVLink's; True keeps in
_KEEP_IN = r"keep ?in|stay ?in(side)?|inclusion|include|inclusive|allowed"
_KEEP_OUT = r"keep ?out|stay ?out|exclusion|exclude|exclusive|no ?fly( ?zone)?|nfz|forbidden|prohibited|obstacle"
_MARKING_KEYS = r"(fence |zone |geofence )?(type|kind|role|mode|class|category|fence|geofence|zone)"
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_LatLons = list[tuple[float, float]]


@dataclasses.dataclass(frozen=True)
class Drawn:
    """A zone as the file has it: polygons that are each an outline and its holes, or one point with a radius."""

    place: str
    keep_in: bool | None
    polygons: list[list[_LatLons]]
    radius: float | None = None


def drawn_zones(path: PathLike, crs: str | None) -> list[Drawn]:
    source, opened = str(path), open_map_file(path)
    start, features, drawn = opened.text.lstrip()[:200], opened.features, []
    if start.startswith(("{", "[", "/")):
        document = parse_json(opened.text, source)
        features = json_features(document)
        if features is None:
            if not (isinstance(document, dict) and ("geoFence" in document or "fileType" in document)):
                raise InputError(f"it is not {_KINDS}")
            drawn = list(_qgc_zones(document.get("geoFence", document)))
    elif opened.is_xml:
        features = list(_kml_features(parse_xml(opened.text, source)))
    elif start.startswith("QGC WPL"):
        drawn = list(_waypoint_zones(opened.text))
    elif features is None:
        drawn = [_outline(opened.text, source)]
    pairs = [(zone, feature.system) for feature in features or () if (zone := _feature_zone(feature))]
    drawn += [zone for zone, _ in pairs]
    if not drawn:
        raise InputError("it holds no fence: no polygon and no circle")
    vertices = sum(len(ring) for zone in drawn for polygon in zone.polygons for ring in polygon)
    if vertices > MAX_FENCE_VERTICES:
        raise InputError(f"the fence has {vertices} vertices, past the limit of {MAX_FENCE_VERTICES}")
    return _in_degrees(pairs, crs, source) if pairs else drawn


def _in_degrees(zones: list[tuple[Drawn, str | None]], crs: str | None, source: str) -> list[Drawn]:
    """Each zone comes with its feature's system, and with rows of north, east in it."""
    placed: dict[Any, Any] = {}
    for stated in dict.fromkeys(system for _, system in zones):
        rings = [ring for zone, own in zones if own == stated for polygon in zone.polygons for ring in polygon]
        vertices = [vertex for ring in rings for vertex in ring]
        points = np.array(vertices)[:, ::-1]
        is_map = np.abs(points).max() > 360 or (stated is None and not looks_like_degrees(points))
        system = given_system(named) if (named := stated or (crs if is_map else None)) else None
        if system is not None and system.crs is not None:
            degrees = map(tuple, system.to_degrees(points, source).tolist())
            placed |= dict(zip(((stated, vertex) for vertex in vertices), degrees, strict=True))
        elif is_map:
            raise InputError(
                f"its coordinates are not degrees, and it names no system; {CRS_HINT.partition(', or --')[0]}"
            )
    return [
        dataclasses.replace(
            zone, polygons=[[[placed.get((own, v), v) for v in ring] for ring in p] for p in zone.polygons]
        )
        for zone, own in zones
    ]


def _waypoint_zones(text: str) -> Iterator[Drawn]:
    """Mission Planner's list of fence items. Each vertex says how many its polygon has."""
    ring: _LatLons = []
    begun: tuple[str, int, float] | None = None
    for number, line in enumerate(text.strip().split("\n")[1 : 10 * MAX_FENCE_VERTICES], 2):
        cells, place = re.split(r"[\s,]+", line.strip()), f"line {number}"
        if cells[0][:1] in ("", "#"):
            continue
        if len(cells) < 11 or not cells[3].isdecimal():
            raise InputError(f"{place} is not a waypoint item")
        command, size = int(cells[3][:9]), read_number(cells[4], LENGTH, "", f"{place}: its first parameter")
        point = coordinate_pair(cells[8:10], place)
        if begun is not None and (command, size) != begun[1:]:
            break
        if command in _CIRCLE_COMMANDS:
            yield Drawn(f"circle at {place}", _CIRCLE_COMMANDS[command], [[[point]]], _radius(size, place))
        elif command in _POLYGON_COMMANDS:
            begun = begun or (f"polygon at {place}", command, size)
            ring.append(point)
            if len(ring) == size:
                yield Drawn(begun[0], _POLYGON_COMMANDS[command], [[ring]])
                ring, begun = [], None
    if begun is not None:
        raise InputError(f"the {begun[0]} should have {begun[2]:g} vertices, but has {len(ring)}")


def _outline(text: str, source: str) -> Drawn:
    """Mission Planner's .poly, or its .fen, whose first line is the return point and not a vertex."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in ("", "#")]
    rows = [(number, re.split(r"[\s,;]+", line.strip())) for number, line in lines[: MAX_FENCE_VERTICES + 2]]
    if not rows or not all(re.fullmatch(r"-?\d{1,3}\.\d+", cell) for cell in rows[0][1]) or len(rows[0][1]) != 2:
        raise InputError(f"it is not {_KINDS}")
    ring = [coordinate_pair(cells if len(cells) == 2 else " ".join(cells), f"line {number}") for number, cells in rows]
    is_fence = ring[0] != ring[-1] and (source.lower().endswith(".fen") or (len(ring) > 3 and ring[1] == ring[-1]))
    return Drawn("the polygon", True if is_fence else None, [[ring[is_fence:]]])


def _kml_features(root: Element) -> Iterator[Feature]:
    """A folder's name marks what is in it. A path that ends where it began is an outline."""
    folders = {child: parent.findtext("name") or "" for parent in root.iter("Folder") for child in parent}
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        place, properties = f"placemark {number}", placemark_properties(placemark)
        polygons = [
            [
                _kml_ring(ring)
                for side in ("outer", "inner")
                for ring in polygon.iterfind(f"{side}BoundaryIs/LinearRing")
            ]
            for polygon in placemark.iter("Polygon")
        ]
        lines = [_kml_ring(line) for kind in ("LineString", "LinearRing") for line in placemark.iter(kind)]
        if not polygons and properties.get("kind") != "path":
            polygons = [[line] for line in lines if len(line) > 3 and line[0][:2] == line[-1][:2]]
        points = [_kml_ring(point) for point in placemark.iter("Point")]
        kind, shape = (
            ("MultiPolygon", polygons) if polygons else ("Point", points[0][0]) if any(points[:1]) else ("", None)
        )
        yield Feature(place, kind, shape, properties, layer=folders.get(placemark, ""))


def _kml_ring(element: Element) -> list[list[str]]:
    return [vertex.split(",") for vertex in re.sub(r"\s*,\s*", ",", element.findtext("coordinates") or "").split()]


def _qgc_zones(fence: Any) -> Iterator[Drawn]:
    try:
        if fence.get("polygon"):  # version 1 had one polygon, always keep-in
            yield Drawn("the polygon", True, [[[coordinate_pair(v, "the polygon") for v in fence["polygon"]]]])
        for kind in ("polygon", "circle"):
            for number, zone in enumerate(fence.get(kind + "s") or [], 1):
                place, shape = f"{kind} {number}", zone[kind]
                keep_in = _truth("inclusion", zone["inclusion"], place)
                ring = [coordinate_pair(v, place) for v in (shape if kind == "polygon" else [shape["center"]])]
                yield Drawn(place, keep_in, [[ring]], None if kind == "polygon" else _radius(shape["radius"], place))
    except KeyError as error:
        raise InputError(f"a zone of its geoFence lacks {error}") from None
    except (TypeError, AttributeError):
        raise InputError("its geoFence is not laid out as QGroundControl writes it") from None


def _feature_zone(feature: Feature) -> Drawn | None:
    properties = {_words(key): value for key, value in feature.properties.items() if value not in (None, "")}
    place, parts = feature.place, feature.parts
    keep_in = _marking(properties, place)
    marked = _marking({"name": feature.layer}, place) if keep_in is None else keep_in
    if feature.kind in ("Polygon", "MultiPolygon"):
        polygons = parts(feature.coordinates) if feature.kind == "MultiPolygon" else [feature.coordinates]
        rings = [[[feature.position(v)[1::-1] for v in parts(ring)] for ring in parts(polygon)] for polygon in polygons]
        return Drawn(place, marked, rings)
    radii = [key for key in properties if key.split()[:1] == ["radius"] and "unit" not in key]
    if feature.kind == "Point" and radii:
        unit = radii[0].removeprefix("radius").strip() or str(
            properties.get("radius unit", properties.get("units", ""))
        )
        centre = feature.position(feature.coordinates)[1::-1]
        return Drawn(place, marked, [[[centre]]], _radius(properties[radii[0]], place, unit))
    if keep_in is not None:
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
