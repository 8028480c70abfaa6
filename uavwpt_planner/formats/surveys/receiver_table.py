"""From a table's cells to a survey, saying which columns were used."""

from __future__ import annotations

import dataclasses
import logging
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError, warn
from ...model.receivers import MAX_RECEIVERS
from ..text.decoding import listed, shown
from ..text.headers import heading
from ..text.quantities import ENERGY, LATITUDE, LENGTH, LONGITUDE, Dimension, is_number, read_number, unit_name, unit_of
from ..text.tables import Row, Table
from .receiver_columns import hemisphere_columns, named_columns, near_misses, unnamed_columns
from .survey import Survey, Vertical

_DIMENSIONS = {"latitude": LATITUDE, "longitude": LONGITUDE, "demand": ENERGY}
_NOT_STATED = ("", "-", "n/a", "na", "#n/a", "none", "null")
_COMBINED = {
    "lat-lon": ("latitude", "longitude"),
    "lon-lat": ("longitude", "latitude"),
    "wkt": ("x", "y"),
    "pair": ("first", "second"),
}
_STATED_UNIT = re.compile(
    r"(?i)(?:\bin |\bunits?\W{1,3}|[(\[])(?:us survey )?"
    r"([mck]m|(?:milli|centi|kilo)met\w+|ft|feet|inches|[muk]j|m?wh)\b"
)


def table_survey(table: Table, source: str, origin: tuple[float, float] | None, ignore_elevations: bool) -> Survey:
    if len(table.rows) > MAX_RECEIVERS:
        raise InputError(f"{len(table.rows)} receivers are more than the limit of {MAX_RECEIVERS}")
    columns = unnamed_columns(table) if table.header is None else named_columns(table)
    names = table.header or [f"column {index + 1}" for index in range(len(table.rows[0].cells))]
    if "wkt" in columns:
        table = _only_points(table, columns["wkt"], source)
    hemispheres = hemisphere_columns(table, columns)
    taken = {*columns.values(), *hemispheres.values()}
    unused = [name for index, name in enumerate(names) if name and index not in taken]
    for name in near_misses(unused, columns):
        if "demand" in heading(name).words and any(map(is_number, table.column(names.index(name)))):
            raise InputError(f"the column {shown(name)} is not understood; name it demand_j, with values in joules")
        warn(f"{source}: the column {shown(name)} is not used; heights go in height_m, elevations in elevation_m")
    reader = _Reader(table, names, columns, hemispheres, source)
    reader.split_combined()
    reader.name_pair(origin)
    reader.recognise_degrees(origin)
    if ignore_elevations and "elevation" in columns:
        unused.append(names[columns.pop("elevation")])
    survey = reader.survey()
    note = f"{source}: {len(table.rows)} receiver{'s' * (len(table.rows) > 1)}; columns used: {reader.used()}"
    logging.getLogger(__name__).info("%s", note + (f"; not used: {listed(unused)}" if unused else ""))
    return survey


def _unique_ids(cells: Sequence[Any], places: Sequence[str]) -> list[str]:
    """Ids as one line of text each. Missing ones are numbered by position: r1, r2 and so on."""
    ids = [_id_text(cell) for cell in cells]
    seen: dict[str, int] = {}
    for index, name in enumerate(ids):
        if name and seen.setdefault(name, index) != index:
            raise InputError(f"duplicate receiver id {shown(name)}, at {places[seen[name]]} and {places[index]}")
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


def _id_text(cell: Any) -> str:
    text = f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)
    text = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u200b]", "", text)
    return unicodedata.normalize("NFC", " ".join(text.split()))


class _Reader:
    def __init__(
        self, table: Table, names: list[str], columns: dict[str, int], hemispheres: dict[str, int], source: str
    ) -> None:
        self.hemispheres = hemispheres
        self.table, self.names, self.columns, self.source = table, list(names), columns, source
        self.marks = table.marks(column for role, column in columns.items() if role != "id")
        self.length_unit = self._table_unit()

    def split_combined(self) -> None:
        """Give each coordinate a column, where a cell holds `47.39, 8.54` or `POINT (8.54 47.39)`."""
        role = next((role for role in _COMBINED if role in self.columns), None)
        if role is None:
            return
        column, rows = self.columns.pop(role), []
        for row in self.table.rows:
            text = re.sub(r"(?i)^(srid=4326;)?(multi(?=[^,]*$))?point ?z?|[()\[\]]", "", str(row.cells[column]))
            text = re.sub(r"^([NS][^EW,;]+|[^EW,;]+[NS]) (?=.*[EW])", r"\1;", text.strip())  # N47 23.8 E8 32.7
            parts = next((parts for mark in (";", ", ", None, ",") if len(parts := text.split(mark)) > 1), [text])
            if len(parts) > 3 or len(parts) < 2:
                raise InputError(f"{row.place}: {self.names[column]} is {shown(row.cells[column])}, not a position")
            rows.append(Row(row.place, [*row.cells, *(part.strip() for part in parts), ""][: len(self.names) + 3]))
        width = len(self.names)
        self.columns.update(zip(_COMBINED[role], (width, width + 1), strict=True))
        if any(row.cells[-1] for row in rows):
            self.columns.setdefault("z" if role == "pair" else "altitude", width + 2)
        self.names += [self.names[column]] * 3
        self.table = Table(self.table.header, rows)
        self.marks = self.table.marks(column for role, column in self.columns.items() if role != "id")
        if role == "wkt" and _span_as_degrees(np.column_stack([self._role("x"), self._role("y")])) < 1:
            self.columns |= {"longitude": self.columns.pop("x"), "latitude": self.columns.pop("y")}

    def name_pair(self, origin: tuple[float, float] | None) -> None:
        """Decide whether two unnamed coordinates are metres or degrees, and in which order."""
        if "first" not in self.columns:
            return
        pair = self.columns.pop("first"), self.columns.pop("second")
        cells = [str(self.table.rows[0].cells[column]) for column in pair]
        if any(is_number(cell) and re.search("°|^[NSEW]|[NSEW]$", cell) for cell in cells):
            roles = ("longitude", "latitude") if re.search("[NS]", cells[1]) else ("latitude", "longitude")
        else:
            points = np.column_stack([self._numbers(column, LENGTH) for column in pair])
            roles = _degree_order(points, origin) if _span_as_degrees(points) < 1 and _is_fine(points) else ("x", "y")
            if roles == ("x", "y") and self._is_pnezd(points):
                roles = ("north", "east")
        self.columns.update(zip(roles, pair, strict=True))
        if self.table.header is None or "x" not in roles:
            unnamed = "has no header" if self.table.header is None else "does not name its coordinates"
            order = ", ".join(sorted(self.columns, key=self.columns.__getitem__))
            warn(f"{self.source} {unnamed}, and is read as {order}; name the columns if that is wrong")

    def _is_pnezd(self, points: Floats) -> bool:
        """Surveyors' point, northing, easting, elevation, description; unless the second is plainly a UTM northing."""
        shaped = self.table.header is None and self.columns == {"id": 0, "z": 3} and len(self.names) > 4
        first, second = points[0]
        return bool(shaped and np.abs(points).max() >= 1000 and not (1e5 < first < 9e5 and second > 1e6))

    def recognise_degrees(self, origin: tuple[float, float] | None) -> None:
        """GIS programs call longitude and latitude X and Y."""
        pair = ("x", "y") if "x" in self.columns else ("east", "north")
        first = self.columns.get(pair[0])
        if first is None or self._unit(first, LENGTH) or unit_of(self.table.rows[0].cells[first]):
            return
        points = np.column_stack([self._role(role) for role in pair])
        span, names = _span_as_degrees(points), " and ".join(self.names[self.columns[role]] for role in pair)
        if 1e-6 < span < 0.1 and _is_fine(points):
            roles = _degree_order(points[:, ::-1], origin)[::-1]
            self.columns.update({role: self.columns.pop(old) for role, old in zip(roles, pair, strict=True)})
            warn(
                f"{self.source}: {names} span only {span:.2g} and look like degrees, so they are read as "
                f"{' and '.join(roles)}; name them lat and lon, or x_m and y_m, if that is wrong"
            )
        elif span < 1 and (_is_fine(points) or 0 < span < 0.1):
            warn(
                f"{self.source}: {names} are read as metres, but could be degrees; "
                "name them lon and lat if so, or x_m and y_m if they are metres"
            )

    def survey(self) -> Survey:
        places, columns = [row.place for row in self.table.rows], self.columns
        ids = _unique_ids(self.table.column(columns["id"]) if "id" in columns else [""] * len(places), places)
        pair = next(pair for pair in (("latitude", "longitude"), ("x", "y"), ("east", "north")) if pair[0] in columns)
        points = np.column_stack([self._role(role) for role in pair])
        geodetic = pair[0] == "latitude"
        vertical = {}
        for role in ("height", "elevation", "terrain", "z", "altitude"):
            if role in columns and not np.isnan(values := self._role(role, optional=True)).all():
                is_z = role == "altitude" and not geodetic and "z" not in columns
                vertical["z" if is_z else role] = Vertical(self.names[columns[role]], values)
        demand = self._role("demand", optional=True) if "demand" in columns else None
        if demand is not None and (demand < 0).any():
            raise InputError(f"{places[(demand < 0).argmax()]}: {self.names[columns['demand']]} is negative")
        return Survey(places, ids, points, geodetic, demand, **vertical)

    def used(self) -> str:
        parts = []
        for role, column in sorted(self.columns.items(), key=lambda item: item[1]):
            name, dimension = self.names[column], _DIMENSIONS.get(role, LENGTH)
            unit = "" if role == "id" else self._unit(column, dimension)
            converted = f" (converted from {unit})" if unit and dimension.units[unit_name(unit)] != 1 else ""
            parts.append((name if name.lower() == role else f"{name} as {role}") + converted)
        parts += [f"{self.names[column]} as the {role}'s sign" for role, column in self.hemispheres.items()]
        return ", ".join(parts) + ("; decimal commas" if self.marks == "," and self._has_commas() else "")

    def _has_commas(self) -> bool:
        return any(
            "," in str(cell) for role, c in self.columns.items() if role != "id" for cell in self.table.column(c)
        )

    def _role(self, role: str, optional: bool = False) -> Floats:
        column = self.columns[role]
        values = self._numbers(column, _DIMENSIONS.get(role, LENGTH), optional)
        if role in self.hemispheres:
            letters = [str(cell)[:1].upper() for cell in self.table.column(self.hemispheres[role])]
            return np.where(np.isin(letters, ["S", "W"]), -np.abs(values), values)
        parts = heading(self.names[column])
        if {*parts.remarks, *parts.words[1:], parts.unit.lower()} & {"s", "w", "south", "west"} and role != "demand":
            if role not in _DIMENSIONS or (values < 0).any():
                raise InputError(
                    f"the sign of {shown(self.names[column])} is not clear; count east and north as positive"
                )
            return -values
        return values

    def _unit(self, column: int, dimension: Dimension) -> str:
        unit = heading(self.names[column]).unit
        if dimension is LONGITUDE and unit.lower() == "w":
            return ""
        return unit or (self.length_unit if dimension is LENGTH else "")

    def _numbers(self, column: int, dimension: Dimension, optional: bool = False) -> Floats:
        name, unit = self.names[column], self._unit(column, dimension)
        return np.array(
            [
                math.nan
                if optional and str(row.cells[column]).lower() in _NOT_STATED
                else read_number(row.cells[column], dimension, unit, f"{row.place}: {name}", self.marks)
                for row in self.table.rows
            ]
        )

    def _table_unit(self) -> str:
        """The unit of lengths that name none: from the document or a `units` column. A mere hint of one is refused."""
        if self.table.unit:
            return self.table.unit
        for index, name in enumerate(self.names):
            stated = {str(cell) for cell in self.table.column(index)}
            if name.lower() in ("unit", "units") and any(map(LENGTH.knows, stated)):
                if len(stated) > 1:
                    raise InputError(f"the column {shown(name)} mixes {listed(sorted(stated))}; use one unit")
                return stated.pop()
        for dimension in (LENGTH, ENERGY):
            roles = [role for role in self.columns if role != "id" and _DIMENSIONS.get(role, LENGTH) is dimension]
            self._refuse_hinted_unit([self.names[self.columns[role]] for role in roles], dimension)
        return ""

    def _refuse_hinted_unit(self, names: list[str], dimension: Dimension) -> None:
        bare = [name for name in names if not heading(name).unit]
        hints = [heading(name).unit for name in names] + _STATED_UNIT.findall(self.table.preamble)
        other = [unit for unit in hints if dimension.knows(unit) and dimension.convert(1, unit) != 1]
        if bare and other:
            raise InputError(
                f"it speaks of {other[0]}, but {listed(bare)} {'have' if bare[1:] else 'has'} no unit; "
                f"put one in each name, as in {bare[0]} ({other[0]}) or {bare[0]} ({dimension.unit})"
            )


def _span_as_degrees(points: Floats) -> float:
    """The larger side of the points' box if they are in the range of degrees, else infinity."""
    sizes = np.abs(points).max(axis=0)
    if sizes.max() > 180 or sizes.min() > 90 or sizes.max() < 1:
        return math.inf
    return float(np.ptp(points, axis=0).max())


def _is_fine(points: Floats) -> bool:
    """Whether most values have more decimals than a survey in metres would."""
    return bool((np.abs(points * 1000 - np.round(points * 1000)) > 1e-6).mean() >= 0.5)


def _degree_order(points: Floats, origin: tuple[float, float] | None) -> tuple[str, str]:
    first = points[0]
    nearer = origin is not None and np.abs(first[::-1] - origin).sum() < np.abs(first - origin).sum()
    return ("longitude", "latitude") if nearer or abs(first[0]) > 90 else ("latitude", "longitude")
