"""The coordinate system of each row of a table, and the rows' places on Earth."""

from __future__ import annotations

import dataclasses
import re
import warnings

import numpy as np

from ....model.arrays import Bools, Floats
from ....model.errors import InputError, InputWarning, warn
from ...text.decoding import shown
from ...text.tables import Table
from ..cells import DEGREES, Cells
from .stated import FAR_FROM_ZERO, Statement, column_statement, line_statements, stated_system
from .system import LOCAL, System

_MOST_SYSTEMS = 8


class TableSystems:
    """`system` is the first row's, or None if nothing says. Those of other rows are of its kind, in its units."""

    def __init__(
        self, cells: Cells, table: Table, given: System | None, origin: tuple[float, float] | None, source: str
    ) -> None:
        self.cells, self.layout, self.origin, self.source = cells, cells.layout, origin, source
        self.is_given = given is not None
        self._groups = self._systems(table, given)
        self.system = self._groups[0][1]

    def placed(self, pair: tuple[str, str], columns: dict[str, int], quiet: bool = False) -> Floats:
        """Latitude and longitude on WGS-84 from an east and a north role. If `quiet`, nothing is checked or said."""
        points = self.cells.points(pair, (self.system or LOCAL).unit_m, columns)
        lat_lon = points[:, ::-1].copy()
        for rows, system in self._groups:
            if system is None or system.crs is None or system.geographic != (pair == DEGREES):
                continue
            if quiet:
                lat_lon[rows] = system.place(points[rows])
            elif not system.is_wgs84:  # whose faults are told row by row, later
                lat_lon[rows] = system.to_degrees(points[rows], self.source)
        return lat_lon

    def _systems(self, table: Table, given: System | None) -> list[tuple[Bools, System | None]]:
        """Each set of rows with its system. A site may straddle two UTM zones, or have been surveyed twice."""
        everything = np.ones(len(table.rows), dtype=bool)
        raw = self.cells.points(self.cells.pair)
        common = [Statement("its header", table.system)] * bool(table.system) + line_statements(table.notes)
        common += [
            Statement(f"the column {shown(name)}", name, False) for name in map(self.cells.name, self.cells.pair)
        ]
        for column in self.layout.unused:
            texts = {str(cell) for cell in table.column(column)} - {""}
            if len(texts) == 1 and (statement := column_statement(self.layout.names[column], texts.pop())):
                common.append(statement)
        by_row = self._row_statements(raw)
        if given is not None:
            return [(everything, self._overruling(given, [*by_row[0], *common], raw))]
        if len(distinct := list(dict.fromkeys(by_row))) > _MOST_SYSTEMS:
            raise InputError(f"its rows name more than {_MOST_SYSTEMS} coordinate systems; say which with --crs")
        groups = []
        for own in distinct:
            rows = np.array([statements == own for statements in by_row])
            groups.append((rows, self._stated([*own, *common], raw[rows])))
        kinds = {None if s is None else (s.projected, s.unit_m, s.height_unit_m) for _, s in groups}
        if len(kinds) > 1 and self.cells.pair != DEGREES:
            raise InputError("its rows are in coordinate systems of different kinds or units; export them in one")
        return groups

    def _stated(self, statements: list[Statement], raw: Floats) -> System | None:
        if self.cells.pair != DEGREES or not self.layout.spare:
            return stated_system(statements, raw, self.cells.pair == DEGREES, self.origin, self.source)
        try:
            return stated_system(statements, self.cells.spare_points(1.0), False, (raw[0, 1], raw[0, 0]), self.source)
        except InputError:  # it describes the grid coordinates, which the degrees can do without
            said = [s for s in statements if "datum" in s.place.lower() or not s.is_system]
            feet = [s for s in statements if s.is_system and re.search(r"(?i)f(ee|oo)?t(us)?\b", s.text)]
            return stated_system(said + feet, raw, True, self.origin, self.source)

    def _overruling(self, given: System, statements: list[Statement], raw: Floats) -> System:
        """`--crs` wins, but leaves the file the unit of its heights."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)
                own = self._stated(statements, raw)
        except InputError:
            own = None
        if own is None:
            return given
        if (
            own.crs is not None
            and given.crs is not None
            and len({re.split(r" \+ |, band", s.name)[0] for s in (own, given)}) > 1
        ):
            warn(f"{self.source} says that it is in {own.name}, but is read as {given.name}, as --crs says")
        return dataclasses.replace(given, height_unit_m=given.height_unit_m or own.height_unit_m)

    def _row_statements(self, raw: Floats) -> list[tuple[Statement, ...]]:
        cells, columns = self.cells, []
        for role in ("crs", "datum", "zone"):
            if role not in cells.columns:
                continue
            texts = cells[role]
            if len(filled := set(texts) - {""}) == 1:  # stated on the first row only
                texts = [*filled] * len(texts)
            if role == "zone":
                if not self._is_utm_zone(filled, raw):
                    self.layout.columns.pop(role), cells.columns.pop(role)
                    continue
                texts = self._zones(texts)
            elif role == "datum":  # German for date
                texts = [text if re.search("(?i)[a-z]{2}", text) else "" for text in texts]
            columns.append([Statement(f"the column {shown(cells.name(role))}", text) for text in texts])
        if self.layout.combined == "wkt":
            texts = [str(row.cells[self.layout.columns["wkt"]]) for row in cells.table.rows]
            columns.append([Statement("its geometry", "".join(re.findall(r"(?i)^srid=\d+", text))) for text in texts])
        return list(zip(*columns, strict=True)) if columns else [()] * len(raw)

    def _zones(self, texts: list[str]) -> list[str]:
        """As a title would give them, with the letter that another column may hold."""
        cells, letters = self.cells, [""] * len(texts)
        if "ns" in cells.columns:
            letters = [{"n": " north", "s": " south"}.get(side.lower()[:1], "") for side in cells["ns"]]
        elif "band" in cells.columns:
            letters = cells["band"]
        grid = "MGA" if "mga" in cells.name("zone").lower() else "UTM"
        pairs = zip(texts, letters, strict=True)
        return [f"{grid} {text.removesuffix('.0')}{letter * text[-1:].isdigit()}" for text, letter in pairs]

    def _is_utm_zone(self, values: set[str], raw: Floats) -> bool:
        """A farm has zones too."""
        if self.cells.columns["zone"] in self.layout.chosen:
            return True
        grid = self.cells.spare_points(1.0) if self.cells.pair == DEGREES and self.layout.spare else raw
        numbers = [re.fullmatch(r"(?i)(?:utm|zone|\s)*-?(\d\d?)(?:\.0)? ?([a-z]|north|south)?", v) for v in values]
        zones = [int(match[1]) for match in numbers if match]
        is_named = re.search("(?i)utm|mga", self.cells.name("zone"))
        is_grid = np.abs(grid).max() >= 10 * FAR_FROM_ZERO
        return bool(is_grid and (is_named or (len(zones) == len(values) and max(zones) - min(zones) <= 1)))
