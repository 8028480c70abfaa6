"""From a table to a survey, saying which columns were used."""

from __future__ import annotations

import dataclasses
import logging
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model.errors import InputError, warn
from ...model.receivers import MAX_RECEIVERS
from ...model.settings import Settings
from ..text.decoding import listed, shown
from ..text.tables import Table
from .cells import Cells
from .columns.layout import Layout, find_layout
from .columns.leftovers import check_hinted_units, check_leftovers
from .columns.names import VERTICAL
from .columns.values import is_distinct
from .coordinates import Coordinates
from .survey import Survey, Vertical
from .systems.system import LOCAL, System, given_system


def table_survey(table: Table, source: str, origin: tuple[float, float] | None, settings: Settings) -> Survey:
    if len(table.rows) > MAX_RECEIVERS:
        raise InputError(f"{len(table.rows)} receivers are more than the limit of {MAX_RECEIVERS}")
    given = given_system(settings.crs) if settings.crs else None
    layout = find_layout(table, settings.columns, prefer_grid=given is not None and not given.geographic)
    if "wkt" in layout.columns:
        table = _only_points(table, layout.columns["wkt"], source)
    check_leftovers(table, layout, source, settings.elevations == "ignore")
    if settings.elevations == "ignore":
        layout.columns.pop("elevation", None)
    cells = Cells(table, layout)
    coordinates = Coordinates(cells, table, given, origin, source)
    system = coordinates.system or LOCAL
    check_hinted_units(table, layout, system.unit_m, system.height_unit_m or system.unit_m)
    points, geodetic = coordinates.points()
    places = [row.place for row in table.rows]
    ids = _unique_ids(table, layout)
    demand = cells.values("demand", optional=True) if "demand" in cells.columns else None
    if demand is not None and (demand < 0).any():
        raise InputError(f"{places[(demand < 0).argmax()]}: {cells.name('demand')} is negative")
    gain, descend = (
        cells.values(role, optional=True) if role in cells.columns else None for role in ("gain", "descend")
    )
    verticals = _verticals(cells, system, geodetic, source)
    survey = Survey(places, ids, points, geodetic, demand, **verticals, gain_db=gain, descend_to=descend)
    unused = [layout.names[column] for column in sorted({*layout.unused, *layout.skipped})]
    note = f"{source}: {len(places)} receiver{'s' * (len(places) > 1)}; columns used: {cells.used()}"
    logging.getLogger(__name__).info("%s", note + (f"; not used: {listed(unused)}" if unused else ""))
    return survey


def _verticals(cells: Cells, system: System, geodetic: bool, source: str) -> dict[str, Vertical]:
    """In a site's own frame an altitude is a height. In a map's, z may well be an elevation."""
    unit_m, found = system.height_unit_m or system.unit_m, {}
    meant = {"z": "altitude"} if system.crs is not None else {} if geodetic else {"altitude": "z"}
    for role in VERTICAL:
        if role not in cells.columns or np.isnan(values := cells.values(role, unit_m, optional=True)).all():
            continue
        if system.height_unit_m is None and unit_m != 1 and not cells.units[cells.columns[role]]:
            warn(
                f"{source}: {cells.name(role)} is taken to be in the unit of {system.name}, {unit_m:.4g} m; "
                f"if it is in metres, give {cells.layout.flag(units={role: 'm'})}"
            )
        other = meant.get(role, role)
        found[role if other in cells.columns else other] = Vertical(cells.name(role), values * unit_m)
    return found


def _unique_ids(table: Table, layout: Layout) -> list[str]:
    """Ids as one line of text each. Missing ones are numbered by position: r1, r2 and so on."""
    column, places = layout.columns.get("id"), [row.place for row in table.rows]
    ids = [""] * len(places) if column is None else [id_text(cell) for cell in table.column(column)]
    seen: dict[str, int] = {}
    for index, name in enumerate(ids):
        if name and seen.setdefault(name, index) != index:
            others = [other for other in layout.unused if is_distinct(table.column(other))]
            flag = layout.flag({"id": others[0]}) if others else layout.flag(skip=(layout.columns["id"],))
            raise InputError(
                f"duplicate receiver id {shown(name)}, at {places[seen[name]]} and {places[index]}; "
                f"if they are two receivers, rename one or give {flag}"
            )
    return numbered_ids(ids)


def numbered_ids(given: Sequence[str]) -> list[str]:
    """With r1, r2 and so on for the empty ones, short of taking an id that is given."""
    ids, seen = list(given), set(given)
    for index, name in enumerate(ids):
        if not name:
            ids[index] = f"r{index + 1}"
            while ids[index] in seen:
                ids[index] += "_"
    return ids


def _only_points(table: Table, column: int, source: str) -> Table:
    """A map's layer may also hold a field's outline or a track."""
    rows = [row for row in table.rows if not re.match(r"(?i)(multi)?(linestring|polygon)", str(row.cells[column]))]
    if not rows:
        raise InputError("it holds lines or areas, but no points")
    if others := len(table.rows) - len(rows):
        warn(f"{source}: {others} of its rows {'are' if others > 1 else 'is'} a line or an area, and left out")
    return dataclasses.replace(table, rows=rows)


def id_text(cell: Any) -> str:
    text = f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)
    text = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u200b]", "", text)
    return unicodedata.normalize("NFC", " ".join(text.split()))
