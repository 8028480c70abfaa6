"""GeoJSON features, as receiver files and fences both need them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from ...model.errors import InputError
from .decoding import shown

_GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")


@dataclasses.dataclass(frozen=True)
class Feature:
    """One geometry with its feature's properties. `place` names it in messages; `kind` is empty if it has none.

    `system` is the coordinate system as the file names it: empty for WGS-84 by default, None if it is not known.
    """

    place: str
    kind: str
    coordinates: Any
    properties: dict[str, Any]
    system: str | None = ""
    layer: str = ""

    def parts(self, value: Any) -> list[Any]:
        """`coordinates`, or a level within it, which must be a list."""
        if not isinstance(value, list) or not value:
            raise InputError(f"{self.place}: its coordinates are missing, or not those of a {self.kind}")
        return value

    def position(self, value: Any) -> tuple[float, float, Any]:
        """East, north and the third coordinate, if any."""
        return *coordinate_pair(value, self.place), value[2] if len(value) > 2 else None


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature", *_GEOMETRIES)


def features(document: dict[str, Any]) -> Iterator[Feature]:
    members = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(members, list):
        raise InputError("the FeatureCollection has no list of features")
    system = _system(document.get("crs"))
    for number, member in enumerate(members, 1):
        if not is_geojson(member) or not isinstance(member.get("properties") or {}, dict):
            raise InputError(f"feature {number} is not a GeoJSON feature")
        properties = dict(member.get("properties") or {})
        if member.get("id") is not None:
            properties.setdefault("feature id", member["id"])
        for geometry in _geometries(member.get("geometry") if member["type"] == "Feature" else member):
            kind = str(geometry.get("type", ""))
            yield Feature(f"feature {number}", kind, geometry.get("coordinates"), properties, system)


def coordinate_pair(value: Any, place: str) -> tuple[float, float]:
    """The first two numbers of a JSON list."""
    try:
        if isinstance(value, list) and not any(isinstance(part, bool) for part in value):
            first, second = map(float, value[:2])
            if math.isfinite(first + second):
                return first, second
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{place}: {shown(value)} is not a pair of finite numbers")


def _geometries(geometry: Any) -> list[dict[str, Any]]:
    if not isinstance(geometry, dict):
        return [{}]
    if isinstance(geometry.get("geometries"), list):
        return [part for member in geometry["geometries"] for part in _geometries(member)]
    return [geometry]


def _system(crs: Any) -> str:
    """GIS programs still write the `crs` member of the 2008 specification, with map coordinates."""
    details = crs.get("properties") if isinstance(crs, dict) else None
    name = str(details.get("name", details.get("code", details)) if isinstance(details, dict) else crs or "")
    return "" if name.upper().endswith(("CRS84", ":4326", ":4979")) else name
