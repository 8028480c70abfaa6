"""A survey in plain text, with the lines or the .prj that state its coordinate system."""

from __future__ import annotations

import dataclasses
import re
from itertools import islice
from pathlib import Path

from ...model.errors import InputError
from ...model.receivers import MAX_RECEIVERS
from ..text.decoding import read_text
from ..text.layers import sidecar
from ..text.tables import MAX_LINES, IsHeader, Row, Table, text_table
from .systems.stated import is_statement

_TOP_LINES = 30
_NUMBER = r"([-+]?(?:[\d.]+(?:e[-+]?\d+)?|nan))\s+"
_CONTROL_POINT = re.compile(rf"(?i)\s*{_NUMBER * 5}(.+?\.(?:jpe?g|tiff?|png|dng|webp))(?:\s+([^\t]*?)(?:\t.*)?)?\s*")


def survey_text_table(text: str, path: Path, is_header: IsHeader) -> Table:
    lines, stated = text.split("\n", _TOP_LINES), []
    for index, line in enumerate(lines[:_TOP_LINES]):
        if is_statement(line):  # its commas and numbers would pass for a row
            stated.append((f"line {index + 1}", line))
            lines[index] = ""
    text = "\n".join(lines)
    first = next((line for line in lines[:_TOP_LINES] if line.strip() and line.lstrip()[0] != "#"), "")
    if _CONTROL_POINT.fullmatch(first[:1000]):
        table = _control_points(text)
    else:
        table = text_table(text, str(path), is_header, MAX_RECEIVERS)
    prj = sidecar(path, ".prj")
    if prj is not None and not sidecar(path, ".shp"):  # beside a shapefile, it is the shapefile's
        stated.append((prj.name, f"crs: {' '.join(read_text(prj).split())}"))
    return dataclasses.replace(table, notes=stated + table.notes)


def _control_points(text: str) -> Table:
    """OpenDroneMap's list: easting, northing, elevation, two pixels, a picture and a name, once for each picture."""
    points: dict[tuple[float, ...], Row] = {}
    for number, line in enumerate(islice(text.split("\n"), MAX_LINES), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        match = _CONTROL_POINT.fullmatch(line[:1000])
        try:
            spot = tuple(map(float, match.groups()[:2])) if match else ()
        except ValueError:
            spot = ()
        if match is None or not spot:
            raise InputError(f"line {number} is not a control point: x, y, z, two pixel coordinates and a picture")
        points.setdefault(spot, Row(f"line {number}", [match[7] or "", *match.groups()[:3]]))
        if len(points) > MAX_RECEIVERS:
            raise InputError(f"it has more receivers than the limit of {MAX_RECEIVERS}")
    return Table(["name", "easting", "northing", "elevation"], list(points.values()))
