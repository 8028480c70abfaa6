"""A laid-out table's cells as numbers: split, signed, and in known units."""

from __future__ import annotations

import math
import re

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ..text.decoding import shown
from ..text.headers import heading
from ..text.quantities import ENERGY, GAIN, LATITUDE, LENGTH, LONGITUDE, Dimension, length_in, read_number, unit_name
from ..text.tables import Row, Table
from .columns.layout import Layout
from .columns.names import SYSTEM
from .columns.values import plain_numbers

DEGREES, GRID, XY, UNNAMED = ("longitude", "latitude"), ("east", "north"), ("x", "y"), ("first", "second")
_DIMENSIONS = {"latitude": LATITUDE, "longitude": LONGITUDE, "demand": ENERGY, "gain": GAIN}
_ANGLES = {"latitude": ("lat", "ns"), "longitude": ("lon", "ew")}
_TEXT_ROLES = ("id", "ns", "ew", "band", *SYSTEM)
_NOT_STATED = ("", "-", "n/a", "na", "#n/a", "none", "null", "nan")
_COMBINED = {
    "lat-lon": ("latitude", "longitude"),
    "lon-lat": ("longitude", "latitude"),
    "wkt": ("east", "north"),
    "pair": ("first", "second"),
}
_SIXTIETHS = Dimension("minutes or seconds", {"'": 1.0, '"': 1.0})


class Cells:
    """`columns` is the layout's, with a cell such as `47.39, 8.54` or `POINT (8.54 47.39)` spread over new ones."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.names, self.columns, self.units = list(layout.names), dict(layout.columns), dict(layout.units)
        if layout.combined:
            self._split(layout.combined)
        self._marks = self.table.marks(c for role, c in self.columns.items() if role not in _TEXT_ROLES)

    def __getitem__(self, role: str) -> list[str]:
        return [str(cell) for cell in self.table.column(self.columns[role])]

    @property
    def pair(self) -> tuple[str, str]:
        return next(pair for pair in (DEGREES, XY, GRID, UNNAMED) if pair[0] in self.columns)

    @property
    def pair_names(self) -> str:
        return " and ".join(dict.fromkeys(map(self.name, self.pair)))

    def name(self, role: str) -> str:
        return self.names[self.columns[role]]

    def rename(self, old: tuple[str, str], new: tuple[str, str]) -> None:
        self.columns.update(zip(new, [self.columns.pop(role) for role in old], strict=True))

    def points(self, pair: tuple[str, ...], unit_m: float = 1.0, columns: dict[str, int] | None = None) -> Floats:
        """Two roles side by side. Lengths come in units of `unit_m` metres, as bare numbers are taken to be."""
        return np.column_stack([self.values(role, unit_m, column=(columns or self.columns)[role]) for role in pair])

    def spare_points(self, unit_m: float) -> Floats:
        """The position's second pair of columns; zeros if it is incomplete, and so cannot be compared."""
        spare = self.layout.spare
        try:
            return self.points(DEGREES if "latitude" in spare else tuple(spare), unit_m, spare)
        except InputError:
            return np.zeros((len(self.table.rows), 2))

    def values(self, role: str, unit_m: float = 1.0, optional: bool = False, column: int | None = None) -> Floats:
        column = self.columns[role] if column is None else column
        values = self._numbers(column, _DIMENSIONS.get(role) or length_in(unit_m), optional)
        if role in _ANGLES:
            values = self._whole_angle(role, column, values)
            if (sign := _ANGLES[role][1]) in self.columns:
                southwest = np.isin([cell[:1].upper() for cell in self[sign]], ["S", "W"])
                return np.where(southwest, -np.abs(values), values)
        parts = heading(self.names[column])
        if {*parts.remarks, *parts.words[1:], parts.unit.lower()} & {"s", "w", "south", "west"} and role != "demand":
            if role in _ANGLES and not (values < 0).any():
                return -values
            if column not in self.layout.chosen:
                raise InputError(
                    f"the sign of {shown(self.names[column])} is not clear; count east and north as positive, "
                    f"or give {self.layout.flag()} to take it as it is"
                )
        return values

    def used(self) -> str:
        parts = []
        for role, column in sorted(self.columns.items(), key=lambda item: item[1]):
            name, dimension, unit = self.names[column], _DIMENSIONS.get(role, LENGTH), self._unit(column, role)
            is_converted = unit and role not in _TEXT_ROLES and dimension.units.get(unit_name(unit), 1) != 1
            role = {"ns": "the hemisphere", "ew": "the hemisphere"}.get(role, role)
            parts.append(
                (name if name.lower() == role else f"{name} as {role}")
                + f" (converted from {unit})" * bool(is_converted)
            )
        commas = any("," in cell for role in self.columns if role not in _TEXT_ROLES for cell in self[role])
        return ", ".join(parts) + ("; decimal commas" if self._marks == "," and commas else "")

    def _split(self, role: str) -> None:
        column, rows, width = self.columns.pop(role), [], len(self.names)
        for row in self.table.rows:
            text = re.sub(r"(?i)^(srid=\d+;)?(multi(?=[^,]*$))?point ?z?|[()\[\]]", "", str(row.cells[column]))
            text = re.sub(r"^([NS][^EW,;]+|[^EW,;]+[NS]) (?=.*[EW])", r"\1;", text.strip())  # N47 23.8 E8 32.7
            parts = next((parts for mark in (";", ", ", None, ",") if len(parts := text.split(mark)) > 1), [text])
            if len(parts) > 3 or len(parts) < 2:
                raise InputError(f"{row.place}: {self.names[column]} is {shown(row.cells[column])}, not a position")
            rows.append(Row(row.place, [*row.cells, *(part.strip() for part in parts), ""][: width + 3]))
        is_ordered = role == "pair" and column in self.layout.chosen
        self.columns.update(zip(_COMBINED["wkt" if is_ordered else role], (width, width + 1), strict=True))
        if any(row.cells[-1] for row in rows):
            self.columns.setdefault("z" if role == "pair" else "altitude", width + 2)
        self.names += [self.names[column]] * 3
        unit = self.units[column]
        self.units |= {width: unit, width + 1: unit, width + 2: unit if LENGTH.knows(unit) else ""}
        self.table = Table(self.table.header, rows)

    def _whole_angle(self, role: str, column: int, degrees: Floats) -> Floats:
        """With its minutes and seconds, where those have columns of their own."""
        axis, cells = _ANGLES[role][0], self.table.column(column)
        if (
            unit_name(self.units[column]) == "dms"
            and len(plain_numbers(cells)) == len(cells)
            and degrees.round(0).tolist() != degrees.tolist()
        ):
            packed, decimal = (self.layout.flag(units=dict.fromkeys(_ANGLES, unit)) for unit in ("dd.mmss", "deg"))
            raise InputError(
                f"{shown(self.names[column])} says DMS, but holds plain numbers; "
                f"give {packed} if 48.2443 is 48°24'43\", or {decimal} if they are decimal degrees"
            )
        fraction = np.zeros(len(degrees))
        for part, share in ((f"{axis}_min", 60), (f"{axis}_sec", 3600)):
            if part in self.columns:
                values = self._numbers(self.columns[part], _SIXTIETHS)
                if (np.abs(values) > 60).any():
                    place = self.table.rows[int((np.abs(values) > 60).argmax())].place
                    raise InputError(f"{place}: {self.name(part)} is more than 60")
                degrees = np.where(values < 0, -np.abs(degrees), degrees)
                fraction += np.abs(values) / share
        return degrees + np.copysign(fraction, degrees)  # the sign of -0 counts

    def _unit(self, column: int, role: str = "") -> str:
        return "" if role == "longitude" and self.units[column].lower() == "w" else self.units[column]

    def _numbers(self, column: int, dimension: Dimension, optional: bool = False) -> Floats:
        name = self.names[column]
        unit = "" if dimension is _SIXTIETHS else self._unit(column, "longitude" if dimension is LONGITUDE else "")
        return np.array(
            [
                math.nan
                if optional and str(row.cells[column]).lower() in _NOT_STATED
                else read_number(row.cells[column], dimension, unit, f"{row.place}: {name}", self._marks)
                for row in self.table.rows
            ]
        )
