"""Receivers from a survey file in any of the usual formats, or from a message."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.receivers import MAX_RECEIVERS, Receivers
from ...model.settings import Settings
from ..files import PathLike
from ..text.decoding import about
from ..text.documents import parse_json, parse_xml, parse_yaml
from ..text.tables import IsHeader, Table
from ..text.workbook import workbook_table
from .columns.layout import header_test
from .elevations import vertical_places
from .map_files import json_features, open_map_file
from .positions import check_spread, local_positions
from .receiver_documents import document_table
from .receiver_maps import feature_table, xml_table
from .receiver_table import numbered_ids, table_survey
from .receiver_text import survey_text_table
from .survey import Survey


def read_receivers(path: PathLike, settings: Settings | None = None) -> Receivers:
    """Read delimited text, xlsx, JSON, YAML, GeoJSON, KML, KMZ, GPX, a shapefile, a GeoPackage or Esri JSON.

    `settings` may give the columns, the coordinate system and the origin, and says what to do with elevations.
    """
    settings, source = settings or Settings(), str(path)
    with about(source):
        table, stated = _read_table(path, header_test(settings.columns))
        stated_origin = None if stated is None else _stated_origin(stated)
        origin = settings.origin or stated_origin
        survey = table_survey(table, source, origin, settings)
        xy, placed = local_positions(survey, origin, f"{source}: ")
        check_spread(survey, xy, source)
        if placed is not None and origin is None:
            logging.getLogger(__name__).info("%s: origin chosen at latitude %s, longitude %s", source, *placed)
        z, datum, elevations = vertical_places(survey, settings, source)
        positions = np.column_stack([xy, z]) + 0.0  # adding zero clears negative zeros
        origin = placed or (None if settings.origin else stated_origin)
        columns = {"demand_j": survey.demand_j, "gain_db": survey.gain_db, "descend_to": survey.descend_to}
        return Receivers(positions, survey.ids, origin=origin, datum_m=datum, elevation_m=elevations, **columns)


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


def _read_table(path: PathLike, is_header: IsHeader) -> tuple[Table, Any]:
    """And the origin that the file states, if any. Only YAML has no mark of its own."""
    source, opened, suffix = str(path), open_map_file(path), Path(path).suffix.lower()
    if opened.workbook is not None:
        return workbook_table(opened.workbook, source, is_header, MAX_RECEIVERS), None
    if opened.features is not None:
        return feature_table(opened.features, source), None
    text, start = opened.text, opened.text.lstrip()[:200]
    if start.startswith("QGC WPL"):
        raise InputError("it is a mission, not a list of receivers")
    if opened.is_xml or suffix in (".kml", ".gpx", ".xml"):
        return xml_table(parse_xml(text, source), source), None
    if suffix in (".yaml", ".yml") or re.match(r"---\s*\n\s*(- |\w+:\s)|receivers:\s*\n\s*- ", start):
        document = parse_yaml(text, source)
    elif suffix in (".json", ".geojson") or re.match(r"\{\s*[\"}]|\[\s*[\[\]{]", start):
        document = parse_json(text, source)
    else:
        return survey_text_table(text, Path(path), is_header), None
    if (features := json_features(document)) is not None:
        return feature_table(features, source), None
    return document_table(document, source, is_header)


def _stated_origin(stated: Any) -> tuple[float, float] | None:
    if isinstance(stated, dict):
        named = {key.lower()[:3]: value for key, value in stated.items()}
        stated = [named["lat"], named.get("lon", named.get("lng"))] if "lat" in named else stated
    return Settings(origin=stated).origin
