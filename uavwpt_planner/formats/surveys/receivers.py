"""Receivers from a survey file in any of the usual formats, or from a message."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError, warn
from ...model.receivers import MAX_RECEIVERS, Receivers
from ...model.settings import Settings
from ..files import PathLike
from ..text.decoding import about, decode, listed, read_bytes, shown
from ..text.documents import parse_json, parse_xml, parse_yaml, unzip
from ..text.tables import Table, text_table
from ..text.workbook import is_workbook, workbook_table
from .elevations import local_heights
from .positions import local_positions
from .receiver_columns import is_header
from .receiver_documents import document_table, xml_table
from .receiver_table import numbered_ids, table_survey
from .survey import Survey


def read_receivers(path: PathLike, settings: Settings | None = None) -> Receivers:
    """Read delimited text, xlsx, JSON, YAML, GeoJSON, KML, KMZ or GPX.

    `settings` gives the origin for latitudes and longitudes, and says what to do with elevations.
    """
    settings, source = settings or Settings(), str(path)
    with about(source):
        table, stated = _read_table(path)
        stated_origin = None if stated is None else _stated_origin(stated)
        origin = settings.origin or stated_origin
        survey = table_survey(table, source, origin, settings.elevations == "ignore")
        xy, placed = local_positions(survey, origin, f"{source}: ")
        if placed is not None and origin is None:
            logging.getLogger(__name__).info("%s: origin chosen at latitude %s, longitude %s", source, *placed)
        z, datum = local_heights(survey, settings, source)
        positions = np.column_stack([xy, z]) + 0.0  # adding zero clears negative zeros
        origin = placed or (None if settings.origin else stated_origin)
        return Receivers(positions, survey.ids, demand_j=survey.demand_j, origin=origin, datum_m=datum)


def listed_receivers(rows: Sequence[Any], origin: tuple[float, float] | None) -> Receivers:
    """From uavwpt_msgs/Receiver, live or recorded. Geodetic ones are placed about `origin`, or one chosen for them."""
    ids = numbered_ids([row.id for row in rows])
    for name, row in zip(ids, rows, strict=True):
        if (row.latitude or row.longitude) and not row.geodetic and not (row.position.x or row.position.y):
            raise InputError(f"receiver {name!r} has a latitude and longitude but no x or y; set geodetic to use them")
    positions = np.array([(row.position.x, row.position.y, row.position.z) for row in rows])
    demands = [row.demand_j if row.demand_j >= 0 else np.nan for row in rows]
    geodetic = [index for index, row in enumerate(rows) if row.geodetic]
    if not geodetic:
        return Receivers(positions, ids, demand_j=demands)
    if origin is None and len(geodetic) < len(rows):
        raise InputError("receivers in metres and in latitude and longitude can only be mixed given an origin")
    if len(rows) > MAX_RECEIVERS:
        raise InputError(f"{len(rows)} receivers are more than the limit of {MAX_RECEIVERS}")
    lat_lon = np.array([(rows[index].latitude, rows[index].longitude) for index in geodetic])
    survey = Survey([f"receiver {index + 1}" for index in geodetic], [ids[k] for k in geodetic], lat_lon, geodetic=True)
    positions[geodetic, :2], origin = local_positions(survey, origin)
    return Receivers(positions, ids, demand_j=demands, origin=origin)


def _read_table(path: PathLike) -> tuple[Table, Any]:
    """The content decides the format, as names mislead; only YAML has no mark of its own."""
    source, data, suffix = str(path), read_bytes(path), Path(path).suffix.lower()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or password-protected Excel file; save it as .xlsx or .csv")
    if data.startswith(b"PK\3\4"):
        members = unzip(data, source)
        if is_workbook(members):
            return workbook_table(data, source, is_header, MAX_RECEIVERS), None
        data = _main_kml(members, source)
    text = decode(data, source)
    start = text.lstrip()[:200]
    if start.startswith("QGC WPL"):
        raise InputError("it is a mission, not a list of receivers")
    if re.match(r"<(\?xml|!|(\w+:)?(kml|gpx)\b)", start) or suffix in (".kml", ".gpx", ".xml"):
        return xml_table(parse_xml(text, source), source), None
    if suffix in (".yaml", ".yml") or re.match(r"---\s*\n\s*(- |\w+:\s)|receivers:\s*\n\s*- ", start):
        return document_table(parse_yaml(text, source), source)
    if suffix in (".json", ".geojson") or re.match(r"\{\s*[\"}]|\[\s*[\[\]{]", start):
        return document_table(parse_json(text, source), source)
    return text_table(text, source, is_header, MAX_RECEIVERS), None


def _main_kml(members: dict[str, bytes], source: str) -> bytes:
    names = [name for name in members if name.lower().endswith(".kml") and not name.startswith("__MACOSX")]
    names = sorted((name for name in names if b"Placemark" in members[name].replace(b"\0", b"")), key="doc.kml".__ne__)
    if not names:
        raise InputError("it is an archive, but neither an .xlsx workbook nor a KMZ with placemarks")
    if names[1:]:
        warn(f"{source}: {shown(names[0])} is used, and not {listed(names[1:])}")
    return members[names[0]]


def _stated_origin(stated: Any) -> tuple[float, float] | None:
    if isinstance(stated, dict):
        named = {key.lower()[:3]: value for key, value in stated.items()}
        stated = [named["lat"], named.get("lon", named.get("lng"))] if "lat" in named else stated
    return Settings(origin=stated).origin
