"""Receivers in GeoJSON, GIS layers, KML and GPX, laid out as tables so that one set of rules reads them all."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ...model.errors import InputError, warn
from ..text.decoding import listed, shown
from ..text.geojson import Feature
from ..text.headers import heading
from ..text.tables import Table
from .columns.names import is_position, is_system
from .receiver_documents import LISTS, Record, record_table

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def feature_table(features: list[Feature], source: str) -> Table:
    """Of several layers with points, the one named like `receivers`, or else the first."""
    layers = list(dict.fromkeys(feature.layer for feature in features if feature.kind.endswith("Point")))
    layers.sort(key=lambda layer: min((k for k, name in enumerate(LISTS) if name in layer.lower()), default=len(LISTS)))
    if layers[1:]:
        warn(f"{source}: the layer {shown(layers[0])} is used, and not {listed(layers[1:])}")
    features = [feature for feature in features if feature.layer in layers[:1]] or features
    table = record_table(_feature_points(features, source))
    return dataclasses.replace(table, system=features[0].system or "")


def xml_table(root: Element, source: str) -> Table:
    if root.tag not in ("kml", "gpx", "Document", "Folder"):
        raise InputError(f"it is XML of the kind {shown(root.tag)}, not KML or GPX")
    return record_table(_gpx_points(root, source) if root.tag == "gpx" else _kml_points(root, source))


def _point(position: dict[str, Any], properties: dict[str, Any], third: dict[str, Any]) -> dict[str, Any]:
    """The geometry says where a point is, whatever its properties hold."""
    own = {key: value for key, value in properties.items() if not is_position(key) and not is_system(key)}
    stated = {word for key, value in own.items() if value not in (None, "") for word in heading(key).words[:1]}
    extra = {name: value for name, value in third.items() if value not in (None, "") and name not in stated}
    return {**own, **position, **extra}


def _feature_points(features: list[Feature], source: str) -> Iterator[Record]:
    others = 0
    for feature in features:
        if not feature.kind:
            raise InputError(f"{feature.place} has no geometry; give it one, or delete it")
        if feature.kind not in ("Point", "MultiPoint") or feature.properties.get("kind") in (
            "hover",
            "keep-in",
            "keep-out",
        ):
            others += 1
            continue
        points = feature.parts(feature.coordinates) if feature.kind == "MultiPoint" else [feature.coordinates]
        for number, point in enumerate(points, 1):
            east, north, third = feature.position(point)
            position = (
                {"latitude": north, "longitude": east}
                if feature.system == ""
                else {"x (east)": east, "y (north)": north}
            )
            record = _point(position, feature.properties, {"altitude": third})
            yield _part(feature.place, record, number, len(points))
    _note_others(others, source)


def _part(place: str, record: dict[str, Any], number: int, count: int) -> Record:
    """Points that share a feature share its name, so they are numbered."""
    if count == 1:
        return place, record
    names = {key: f"{record[key]}-{number}" for key in record if key.lower() in ("id", "name") and record[key]}
    return f"{place}, point {number}", record | names


def _note_others(count: int, source: str) -> None:
    if count:
        warn(f"{source}: {count} {'features are' if count > 1 else 'feature is'} not a receiver's point, and left out")


def placemark_properties(placemark: Element) -> dict[str, Any]:
    name = (placemark.findtext("name") or "").strip()
    properties = {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
    properties |= {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
    properties["name"] = "" if re.fullmatch("(?i)untitled placemark", name) else name or properties.get("name")
    return properties


def _kml_points(root: Element, source: str) -> Iterator[Record]:
    others = 0
    for index, placemark in enumerate(root.iter("Placemark"), 1):
        properties = placemark_properties(placemark)
        points = list(placemark.iter("Point")) if properties.get("kind") != "hover" else []
        others += not points
        for number, point in enumerate(points, 1):
            text = (point.findtext("coordinates") or "").strip()
            parts = [part.strip() for part in text.split(",")]
            if not 2 <= len(parts) <= 3 or any(" " in part for part in parts):
                raise InputError(f"placemark {index}: {shown(text)} is not longitude,latitude[,altitude]")
            record = _point(
                {"latitude": parts[1], "longitude": parts[0]}, properties, _kml_altitude(point, "".join(parts[2:]))
            )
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


def _gpx_points(root: Element, source: str) -> Iterator[Record]:
    points = list(root.iter("wpt")) or list(root.iter("rtept"))
    if not points and root.find("trk") is not None:
        raise InputError("it holds a recorded track but no waypoints; mark each receiver as a waypoint")
    if points and points[0].tag == "rtept":
        warn(f"{source} has no waypoints; the points of its route are taken as the receivers")
    for number, point in enumerate(points, 1):
        extensions = {
            e.tag: e.text for e in point.iterfind("extensions//*") if re.search("(?i)demand|gain_?db|descend", e.tag)
        }
        properties = {"name": point.findtext("name"), **extensions}
        yield (
            f"waypoint {number}",
            _point(
                {"latitude": point.get("lat"), "longitude": point.get("lon")},
                properties,
                {"ele": point.findtext("ele")},
            ),
        )
