"""From a table's two coordinates to degrees or local metres: in which system they are, and in which order."""

from __future__ import annotations

import dataclasses
import re
import warnings

import numpy as np

from ...model.arrays import Floats, norms
from ...model.errors import InputError, InputWarning, warn
from ...model.site.frames import LocalFrame
from ..text.decoding import listed, shown
from ..text.quantities import is_number, unit_of
from ..text.tables import Table
from .cells import Cells
from .systems.stated import FAR_FROM_ZERO, Statement, column_statement, line_statements, stated_system
from .systems.system import LOCAL, System, degree_span, looks_like_degrees

_DEGREES, _GRID, _XY, _UNNAMED = ("longitude", "latitude"), ("east", "north"), ("x", "y"), ("first", "second")
_MOST_SYSTEMS = 8
_SHAPE_SLACK_M, _DATUM_SLACK_M = 1.0, 15.0  # between a file's degrees and its grid coordinates
_COLLAPSED_M = 0.01


class Coordinates:
    """Reads `cells`' position, and renames its roles to what they turn out to be."""

    def __init__(
        self, cells: Cells, table: Table, given: System | None, origin: tuple[float, float] | None, source: str
    ) -> None:
        self.cells, self.layout, self.origin, self.source = cells, cells.layout, origin, source
        self._name_lettered_angles()
        self._given = given
        self._groups = self._systems(table, given)
        self.system = self._groups[0][1]

    def points(self) -> tuple[Floats, bool]:
        """Rows of latitude, longitude and True, or rows of x, y in metres and False."""
        if self.system is None:
            self._recognise_degrees()
        elif self.system.crs is not None:
            self._order(self.system)
        if self._pair == _DEGREES or (self.system is not None and self.system.crs is not None):
            points = self._placed(self._pair, self.cells.columns)
            self._compare_spare(points)
            return points, True
        return self._local(), False

    @property
    def _pair(self) -> tuple[str, str]:
        return next(pair for pair in (_DEGREES, _XY, _GRID, _UNNAMED) if pair[0] in self.cells.columns)

    @property
    def _names(self) -> str:
        return " and ".join(dict.fromkeys(map(self.cells.name, self._pair)))

    def _name_lettered_angles(self) -> None:
        if self._pair == _UNNAMED:
            texts = [self.cells[role][0] for role in _UNNAMED]
            if any(is_number(text) and re.search("^[NSEW]|[NSEW]$", text) for text in texts):
                self._rename_unnamed(_DEGREES if re.search("[NS]", texts[1]) else _DEGREES[::-1])
            elif any(is_number(text) and "°" in text for text in texts):
                columns = dict(zip(_DEGREES, (self.cells.columns[role] for role in _UNNAMED), strict=True))
                self._rename_unnamed(self._degree_order(self.cells.points(_DEGREES, columns=columns), None))

    def _systems(self, table: Table, given: System | None) -> list[tuple[np.ndarray, System | None]]:
        """Each set of rows with its system. A site may straddle two UTM zones, or have been surveyed twice."""
        everything = np.ones(len(table.rows), dtype=bool)
        raw = self._raw()
        common = [Statement("its header", table.system)] * bool(table.system) + line_statements(table.notes)
        common += [Statement(f"the column {shown(name)}", name, False) for name in map(self.cells.name, self._pair)]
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
        if len(kinds) > 1 and self._pair != _DEGREES:
            raise InputError("its rows are in coordinate systems of different kinds or units; export them in one")
        return groups

    def _stated(self, statements: list[Statement], raw: Floats) -> System | None:
        if self._pair != _DEGREES or not self.layout.spare:
            return stated_system(statements, raw, self._pair == _DEGREES, self.origin, self.source)
        try:
            return stated_system(statements, self._spare_points(1.0), False, (raw[0, 1], raw[0, 0]), self.source)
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

    def _raw(self) -> Floats:
        return self.cells.points(self._pair)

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
        grid = self._spare_points(1.0) if self._pair == _DEGREES and self.layout.spare else raw
        numbers = [re.fullmatch(r"(?i)(?:utm|zone|\s)*-?(\d\d?)(?:\.0)? ?([a-z]|north|south)?", v) for v in values]
        zones = [int(match[1]) for match in numbers if match]
        is_named = re.search("(?i)utm|mga", self.cells.name("zone"))
        is_grid = np.abs(grid).max() >= 10 * FAR_FROM_ZERO
        return bool(is_grid and (is_named or (len(zones) == len(values) and max(zones) - min(zones) <= 1)))

    def _order(self, system: System) -> None:
        """Names that do not say which is east leave it to the system's area, and then to the origin."""
        pair = self._pair
        if pair == _DEGREES:
            if system.projected and np.abs(self._raw()).max() > 360:
                self.cells.rename(pair, _GRID)
            elif system.projected and self._given:
                warn(f"{self.source}: --crs is a map grid, but {self._names} are degrees, and are read as WGS-84")
            return
        named = _DEGREES if system.geographic else _GRID
        points = self.cells.points(pair, system.unit_m)
        fits = [order for order in (1, -1) if system.holds(points[:, ::order])]
        if pair == _GRID or (pair == _XY and system.x_is_east):
            order = -1 if system.geographic and fits == [-1] and pair == _XY else 1
        elif system.geographic:
            order = 1 if self._degree_order(points, None) == named else -1
        elif len(fits) == 2 and not looks_like_degrees(points):
            order = self._nearer_order(system, points)
        else:
            order = (fits or [1])[0]
        self.cells.rename(pair, (named[::order][0], named[::order][1]))

    def _nearer_order(self, system: System, points: Floats) -> int:
        if self.origin is None:
            raise self._unknown_order(_GRID, f"easting and northing in {system.name}, in either order")
        places = [system.place(points[:1, ::order]) for order in (1, -1)]
        return (1, -1)[int(norms(LocalFrame(self.origin).to_local(np.vstack(places))).argmin())]

    def _unknown_order(self, roles: tuple[str, str], what: str) -> InputError:
        columns = [self.cells.columns[role] for role in self._pair]
        if self.layout.combined:
            column = self.layout.columns[self.layout.combined]
            options = [{"lon-lat" if roles == _DEGREES else "pair": column}, {"lat-lon": column}]
        else:
            options = [dict(zip(roles[::order], columns, strict=True)) for order in (1, -1)]
        flags = " or ".join(map(self.layout.flag, options[:: -1 if roles == _DEGREES else 1]))
        return InputError(f"{self._names} could be {what}; say which with {flags}")

    def _degree_order(self, points: Floats, usual: tuple[str, str] | None) -> tuple[str, str]:
        """By the origin, by range, or by custom. Hardly anyone surveys near a pole."""
        first, east_first = points[0], _DEGREES
        north_first = east_first[1], east_first[0]
        if self.origin is not None:
            nearer = np.abs(first[::-1] - self.origin).sum() < np.abs(first - self.origin).sum()
            return east_first if nearer else north_first
        for low, high in ((-90, 90), (-60, 72))[: 1 if usual else 2]:
            could_be_latitude = [low <= value <= high for value in first]
            if could_be_latitude[0] != could_be_latitude[1]:
                return north_first if could_be_latitude[0] else east_first
        if usual is None:
            raise self._unknown_order(_DEGREES, "latitude and longitude, in either order")
        return usual

    def _rename_unnamed(self, roles: tuple[str, ...]) -> None:
        self.cells.rename(_UNNAMED, (roles[0], roles[1]))
        if not self.layout.has_header or "x" not in roles:
            unnamed = "does not name its coordinates" if self.layout.has_header else "has no header"
            order = ", ".join(sorted(self.cells.columns, key=self.cells.columns.__getitem__))
            warn(f"{self.source} {unnamed}, and is read as {order}; give --columns if that is wrong")

    def _recognise_degrees(self) -> None:
        """GIS programs call longitude and latitude X and Y."""
        pair, cells = self._pair, self.cells
        if pair == _DEGREES or cells.units[cells.columns[pair[0]]] or unit_of(cells[pair[0]][0]):
            return
        points, names = self._raw(), self._names
        span = degree_span(points)
        if self.layout.combined == "wkt" and span < 1:
            cells.rename(pair, _DEGREES)
        elif pair == _UNNAMED and span < 1 and _is_fine(points):
            self._rename_unnamed(self._degree_order(points, None))
        elif 1e-6 < span < 0.1 and _is_fine(points):
            cells.rename(pair, roles := self._degree_order(points, _DEGREES))
            warn(
                f"{self.source}: {names} span only {span:.2g} and look like degrees, so they are read as "
                f"{' and '.join(roles)}; name them lat and lon, or give --crs local, if that is wrong"
            )
        elif 0 < span < _COLLAPSED_M:
            raise InputError(
                f"as metres, {names} put the whole site within {span * 1000:.2g} mm; "
                "give --crs EPSG:4326 if they are degrees, or --crs local if that is right"
            )
        elif span < 1 and (_is_fine(points) or 0 < span < 0.1):
            warn(
                f"{self.source}: {names} are read as metres, but could be degrees; "
                "give --crs EPSG:4326 if so, or --crs local if they are metres"
            )

    def _local(self) -> Floats:
        if self._pair == _UNNAMED:
            self._rename_unnamed(_GRID[::-1] if self._is_pnezd(self._raw()) else _XY)
        unit_m = (self.system or LOCAL).unit_m
        points = self.cells.points(self._pair, unit_m) * unit_m
        if self.system is None and np.abs(points).min(axis=0).max() >= FAR_FROM_ZERO:
            warn(
                f"{self.source}: {self._names} look like a map's coordinates, but it names no system, so they are "
                "read as local metres and the plan cannot be flown there; give --crs, such as --crs EPSG:32632, "
                "or --crs local"
            )
        return points

    def _is_pnezd(self, points: Floats) -> bool:
        """Surveyors' point, northing, easting, elevation, description; unless the second is plainly a UTM northing."""
        layout, (first, second) = self.layout, points[0]
        shaped = not layout.has_header and layout.columns == {"id": 0, "first": 1, "second": 2, "z": 3}
        described = len(layout.names) > 4 and not is_number(self.cells.table.rows[0].cells[4])
        return bool(shaped and described and np.abs(points).max() >= 1000 and not (1e5 < first < 9e5 and second > 1e6))

    def _placed(self, pair: tuple[str, str], columns: dict[str, int], quiet: bool = False) -> Floats:
        points = self.cells.points(pair, (self.system or LOCAL).unit_m, columns)
        lat_lon = points[:, ::-1].copy()
        for rows, system in self._groups:
            if system is None or system.crs is None or system.geographic != (pair == _DEGREES):
                continue
            if quiet:
                lat_lon[rows] = system.place(points[rows])
            elif not system.is_wgs84:  # which needs no library, and has its own checks
                lat_lon[rows] = system.to_degrees(points[rows], self.source)
        return lat_lon

    def _spare_points(self, unit_m: float) -> Floats:
        spare = self.layout.spare
        try:
            return self.cells.points(_DEGREES if "latitude" in spare else tuple(spare), unit_m, spare)
        except InputError:
            return np.zeros((len(self.cells.table.rows), 2))

    def _compare_spare(self, lat_lon: Floats) -> None:
        """Where a file gives each position twice, rounded degrees or a wrong system show as a difference."""
        spare, system = self.layout.spare, self.system
        if (
            not spare
            or self.layout.is_position_chosen
            or not np.isfinite(lat_lon).all()
            or np.abs(lat_lon[:, 0]).max() > 90
        ):
            return
        other = self._spare_points((system or LOCAL).unit_m)
        frame = LocalFrame((lat_lon[0, 0], lat_lon[0, 1]))
        used, names = frame.to_local(lat_lon), listed([self.layout.names[column] for column in spare.values()])
        choice = f"{self.layout.flag()} or {self.layout.flag(spare)}"
        if system is not None and system.projected and other.any():
            pair = _DEGREES if "latitude" in spare else (next(iter(spare)), list(spare)[1])
            orders = [self._placed(p, spare, quiet=True) for p in ([pair] if pair != _XY else [pair, pair[::-1]])]
            gaps = min((np.nan_to_num(frame.to_local(o) - used, nan=1e7) for o in orders), key=lambda g: norms(g).max())
            if norms(gaps).max() > _DATUM_SLACK_M or (
                not self._given and norms(gaps - gaps.mean(axis=0)).max() > _SHAPE_SLACK_M
            ):
                raise InputError(
                    f"in {system.name}, {names} lie up to {norms(gaps).max():.3g} m from {self._names}; "
                    f"check the system, or say which to use with {choice}"
                )
        elif np.abs(other).min(axis=0).max() >= FAR_FROM_ZERO and (misfit := _misfit(other, used)) > _SHAPE_SLACK_M:
            warn(f"{self.source}: {self._names} are used, but differ from {names} by up to {misfit:.3g} m; see --crs")


def _is_fine(points: Floats) -> bool:
    """Whether most values have more decimals than a survey in metres would."""
    return bool((np.abs(points * 1000 - np.round(points * 1000)) > 1e-6).mean() >= 0.5)


def _misfit(grid: Floats, metres: Floats) -> float:
    """What is left after the best turn, stretch and shift, beyond what a map's own curvature could explain."""
    basis = np.column_stack([grid - grid.mean(axis=0), np.ones(len(grid))])
    residuals = metres - basis @ np.linalg.lstsq(basis, metres, rcond=None)[0]
    return float(norms(residuals).max() - 1e-3 * np.ptp(metres, axis=0).max())
