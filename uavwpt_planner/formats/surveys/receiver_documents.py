"""Receivers in JSON, YAML, GeoJSON, KML and GPX, laid out as tables so that one set of rules reads them all."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator, Sized
from itertools import islice
from typing import TYPE_CHECKING, Any

from ...model.errors import InputError, warn
from ...model.receivers import MAX_RECEIVERS
from ..text.decoding import listed, shown
from ..text.geojson import features, is_geojson
from ..text.headers import heading
from ..text.quantities import is_number
from ..text.tables import MAX_COLUMNS, Row, Table, find_table
from .receiver_columns import is_header, is_position

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_LISTS = ("receivers", "sensors", "nodes", "devices", "points", "positions", "poses", "locations", "waypoints", "data")
_Record = tuple[str, dict[str, Any]]


def document_table(document: Any, source: str) -> tuple[Table, Any]:
    """The table in parsed JSON or YAML, and the origin that the document states, if any."""
    if is_geojson(document):
        return _table(_geojson_points(document, source)), None
    if isinstance(document, dict) and (document.get("fileType") == "Plan" or document.get("format") == "uavwpt-plan"):
        raise InputError("it is a mission or a plan, not a list of receivers")
    found, context = _receiver_list(document, source)
    table = _listed_table(found, source)
    if (unit := context.get("units", context.get("unit"))) is not None:
        table = Table(table.header, table.rows, unit=str(unit))
    if str(context.get("frame", context.get("frame_id"))).lower().endswith("ned"):
        raise InputError("its frame is north-east-down; give x east, y north and z up")
    return table, context.get("origin")


def xml_table(root: Element, source: str) -> Table:
    if root.tag not in ("kml", "gpx", "Document", "Folder"):
        raise InputError(f"it is XML of the kind {shown(root.tag)}, not KML or GPX")
    return _table(_gpx_points(root, source) if root.tag == "gpx" else _kml_points(root, source))


def _table(records: Iterable[_Record]) -> Table:
    rows = list(islice(records, MAX_RECEIVERS + 1))
    _check_count(rows)
    if not rows:
        raise InputError("there are no receivers in it: it holds no points")
    flat = [dict(_flattened(record)) for _, record in rows]
    spelling = {key.lower(): key for record in reversed(flat) for key in record}
    header = list({spelling[key.lower()]: None for record in flat for key in record})
    if len(header) > MAX_COLUMNS:
        raise InputError(f"its receivers have more keys than the limit of {MAX_COLUMNS}")
    lowered = [{key.lower(): value for key, value in record.items()} for record in flat]
    cells = [[record.get(name.lower(), "") for name in header] for record in lowered]
    return Table(header, [Row(place, row) for (place, _), row in zip(rows, cells, strict=True)])


def _check_count(receivers: Sized) -> None:
    if len(receivers) > MAX_RECEIVERS:
        raise InputError(f"it has more receivers than the limit of {MAX_RECEIVERS}")


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is None and key.isdigit():
            raise InputError(f"a stray {key} follows a comma; write numbers with a decimal point")
        else:
            yield prefix + key.strip(), _cell(value)


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return "; ".join(map(str, value))
    return "" if value is None else value if type(value) in (int, float) else str(value).strip()


def _receiver_list(document: Any, source: str) -> tuple[Any, dict[str, Any]]:
    """Goes down through wrapping keys to the receivers, gathering the keys that stand beside them."""
    context: dict[str, Any] = {}
    while isinstance(document, dict):
        _check_count(document)
        nested = [key for key, value in document.items() if isinstance(value, (dict, list)) and key != "origin"]
        named = [key for name in _LISTS for key in nested if key.lower() == name]
        if not named and (is_header(list(document)) or not nested or all(_is_receiver(document[k]) for k in nested)):
            break
        if not named and len(nested) > 1:
            raise InputError(f"it is not clear which of {listed(nested)} holds the receivers; name that key receivers")
        key = (named or nested)[0]
        context |= {name.lower(): value for name, value in document.items() if name != key}
        document = document[key]
    if unused := [name for name in context if name not in ("origin", "unit", "units")]:
        logging.getLogger(__name__).info("%s: keys not used: %s", source, listed(unused))
    return document, context


def _is_receiver(value: Any) -> bool:
    if isinstance(value, list):
        return 2 <= len(value) <= 3 and all(map(is_number, value))
    names = [name for name, cell in _flattened(value)]
    return is_header(["id", *names]) and not any(
        isinstance(value[key], (dict, list)) and not is_position(key) for key in value
    )


def _listed_table(found: Any, source: str) -> Table:
    if isinstance(found, dict) and is_header(list(found)):
        found = _from_columns(found)
    if isinstance(found, dict):
        return _table((f"entry {shown(key)}", {"id": key, **_record(value, key)}) for key, value in found.items())
    if not isinstance(found, list) or not found:
        raise InputError("there are no receivers in it; list them as `- {id: a, x: 0, y: 0}`")
    if all(isinstance(item, list) for item in found):
        rows = (Row(f"item {number}", list(map(_cell, item))) for number, item in enumerate(found, 1))
        if not any(isinstance(cell, str) and not is_number(cell) for cell in found[0]) and len(found[0]) < 4:
            return _table((f"item {number}", {"position": item}) for number, item in enumerate(found, 1))
        for number, item in enumerate(found, 1):
            if len(item) != len(found[0]) or (number > 1 and sum(map(is_number, item)) < 2):
                raise InputError(f"item {number} is {shown(item)}, not a receiver like the first")
        return find_table(rows, source, is_header, MAX_RECEIVERS)
    for number, item in enumerate(found, 1):
        if not isinstance(item, dict):
            raise InputError(f"item {number} is {shown(item)}, not a receiver with named coordinates")
    return _table((f"item {number}", item) for number, item in enumerate(found, 1))


def _from_columns(columns: dict[str, Any]) -> list[Any]:
    """One receiver, or a list of values under each name, or pandas' mapping from row to value under each."""
    series = {
        k: list(v.values()) if isinstance(v, dict) else v for k, v in columns.items() if isinstance(v, (dict, list))
    }
    if not is_header(list(series)) or is_header([name for name in columns if name not in series]):
        return [columns]
    if len({len(values) for values in series.values()}) > 1:
        raise InputError(f"the lists {listed(list(series))} differ in length")
    _check_count(next(iter(series.values())))
    shared = {name: value for name, value in columns.items() if name.lower() in ("unit", "units")}
    return [shared | dict(zip(series, row, strict=True)) for row in zip(*series.values(), strict=True)]


def _record(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, (dict, list)):
        raise InputError(f"the entry {shown(key)} is {shown(value)}, not a receiver with coordinates")
    return value if isinstance(value, dict) else {"position": value}


def _point(latitude: Any, longitude: Any, properties: dict[str, Any], third: dict[str, Any]) -> dict[str, Any]:
    """The geometry says where a point is, whatever its properties hold."""
    own = {key: value for key, value in properties.items() if not is_position(key)}
    stated = {word for key, value in own.items() if value not in (None, "") for word in heading(key).words[:1]}
    extra = {name: value for name, value in third.items() if value not in (None, "") and name not in stated}
    return {**own, "latitude": latitude, "longitude": longitude, **extra}


def _geojson_points(document: dict[str, Any], source: str) -> Iterator[_Record]:
    others = 0
    for feature in features(document):
        if not feature.kind:
            raise InputError(f"{feature.place} has no geometry")
        if feature.kind not in ("Point", "MultiPoint") or feature.properties.get("kind") in (
            "hover",
            "keep-in",
            "keep-out",
        ):
            others += 1
            continue
        points = feature.parts(feature.coordinates) if feature.kind == "MultiPoint" else [feature.coordinates]
        for number, point in enumerate(points, 1):
            latitude, longitude, third = feature.position(point)
            record = _point(latitude, longitude, feature.properties, {"altitude": third})
            yield _part(feature.place, record, number, len(points))
    _note_others(others, source)


def _part(place: str, record: dict[str, Any], number: int, count: int) -> _Record:
    """Points that share a feature share its name, so they are numbered."""
    if count == 1:
        return place, record
    names = {key: f"{record[key]}-{number}" for key in record if key.lower() in ("id", "name") and record[key]}
    return f"{place}, point {number}", record | names


def _note_others(count: int, source: str) -> None:
    if count:
        warn(f"{source}: {count} {'features are' if count > 1 else 'feature is'} not a receiver's point, and left out")


def _kml_points(root: Element, source: str) -> Iterator[_Record]:
    others = 0
    for index, placemark in enumerate(root.iter("Placemark"), 1):
        name = (placemark.findtext("name") or "").strip()
        properties = {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
        properties |= {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
        properties["name"] = "" if re.fullmatch("(?i)untitled placemark", name) else name or properties.get("name")
        points = list(placemark.iter("Point")) if properties.get("kind") != "hover" else []
        others += not points
        for number, point in enumerate(points, 1):
            text = (point.findtext("coordinates") or "").strip()
            parts = [part.strip() for part in text.split(",")]
            if not 2 <= len(parts) <= 3 or any(" " in part for part in parts):
                raise InputError(f"placemark {index}: {shown(text)} is not longitude,latitude[,altitude]")
            record = _point(parts[1], parts[0], properties, _kml_altitude(point, "".join(parts[2:])))
            yield _part(f"placemark {index}", record, number, len(points))
    _note_others(others, source)


def _kml_altitude(point: Element, altitude: str) -> dict[str, str]:
    """Only the point's own mode counts, not that of its LookAt. Without one, KML clamps the point to the ground."""
    mode = (point.findtext("altitudeMode") or "").strip()
    if mode == "absolute":
        return {"elevation": altitude}
    if mode.startswith("relative"):
        return {"height above ground": altitude}
    return {"clamped elevation": altitude} if altitude.strip("-0.") else {}


def _gpx_points(root: Element, source: str) -> Iterator[_Record]:
    points = list(root.iter("wpt")) or list(root.iter("rtept"))
    if not points and root.find("trk") is not None:
        raise InputError("it holds a recorded track but no waypoints; mark each receiver as a waypoint")
    if points and points[0].tag == "rtept":
        warn(f"{source} has no waypoints; the points of its route are taken as the receivers")
    for number, point in enumerate(points, 1):
        extensions = {e.tag: e.text for e in point.iterfind("extensions//*") if "demand" in e.tag.lower()}
        properties = {"name": point.findtext("name"), **extensions}
        yield (
            f"waypoint {number}",
            _point(point.get("lat"), point.get("lon"), properties, {"ele": point.findtext("ele")}),
        )
