"""Opens what receivers and fences both come in: archives, GIS layers, and text."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path
from typing import Any

from ...model.errors import warn
from ..files import PathLike
from ..text.decoding import decode, listed, read_bytes, shown
from ..text.documents import unzip
from ..text.geojson import Feature, features, is_geojson
from ..text.layers import esri_features, is_esri_json, layer_features, layer_files
from ..text.unread import refuse_unread, unread_archive
from ..text.workbook import is_workbook


@dataclasses.dataclass(frozen=True)
class MapFile:
    """A workbook's bytes, or a GIS file's features, or else text."""

    text: str = ""
    workbook: bytes | None = None
    features: list[Feature] | None = None

    @property
    def is_xml(self) -> bool:
        return bool(re.match(r"\s*<(\?xml|!|(\w+:)?(kml|gpx)\b)", self.text[:1000]))


def open_map_file(path: PathLike) -> MapFile:
    """The content decides the format, as names mislead."""
    source, data = str(path), read_bytes(path)
    members = unzip(data, source) if data.startswith(b"PK\3\4") else {}
    if files := layer_files(Path(path), data, members):
        return MapFile(features=layer_features(files))
    refuse_unread(data, source)
    if is_workbook(members):
        return MapFile(workbook=data)
    return MapFile(decode(_main_kml(members, source) if data.startswith(b"PK\3\4") else data, source))


def json_features(document: Any) -> list[Feature] | None:
    """Those of GeoJSON or Esri JSON; None for any other document."""
    if is_geojson(document):
        return list(features(document))
    return esri_features(document) if is_esri_json(document) else None


def _main_kml(members: dict[str, bytes], source: str) -> bytes:
    names = [name for name in members if name.lower().endswith(".kml")]
    names = sorted((name for name in names if b"Placemark" in members[name].replace(b"\0", b"")), key="doc.kml".__ne__)
    if not names:
        raise unread_archive(list(members))
    if names[1:]:
        warn(f"{source}: {shown(names[0])} is used, and not {listed(names[1:])}")
    return members[names[0]]
