"""From a table's two coordinates to degrees or local metres, deciding which they are and which comes first."""

from __future__ import annotations

import re

import numpy as np

from ...model.arrays import Floats, norms
from ...model.errors import InputError, warn
from ...model.site.frames import LocalFrame
from ..text.quantities import is_number, unit_of
from ..text.tables import Table
from .cells import DEGREES, GRID, UNNAMED, XY, Cells
from .systems.agreement import check_agreement
from .systems.stated import FAR_FROM_ZERO
from .systems.system import LOCAL, System, degree_span, looks_like_degrees
from .systems.table_systems import TableSystems

_COLLAPSED_M = 0.01


class Coordinates:
    """Reads `cells`' position, and renames its roles to what they turn out to be."""

    def __init__(
        self, cells: Cells, table: Table, given: System | None, origin: tuple[float, float] | None, source: str
    ) -> None:
        self.cells, self.layout, self.origin, self.source = cells, cells.layout, origin, source
        self._name_lettered_angles()
        self._systems = TableSystems(cells, table, given, origin, source)
        self.system = self._systems.system

    def points(self) -> tuple[Floats, bool]:
        """Rows of latitude, longitude and True, or rows of x, y in metres and False."""
        if self.system is None:
            self._recognise_degrees()
        elif self.system.crs is not None:
            self._order(self.system)
        if self.cells.pair == DEGREES or (self.system is not None and self.system.crs is not None):
            points = self._systems.placed(self.cells.pair, self.cells.columns)
            check_agreement(self._systems, points)
            return points, True
        return self._local(), False

    def _name_lettered_angles(self) -> None:
        if self.cells.pair == UNNAMED:
            texts = [self.cells[role][0] for role in UNNAMED]
            if any(is_number(text) and re.search("^[NSEW]|[NSEW]$", text) for text in texts):
                self._rename_unnamed(DEGREES if re.search("[NS]", texts[1]) else DEGREES[::-1])
            elif any(is_number(text) and "°" in text for text in texts):
                columns = dict(zip(DEGREES, (self.cells.columns[role] for role in UNNAMED), strict=True))
                self._rename_unnamed(self._degree_order(self.cells.points(DEGREES, columns=columns), None))

    def _order(self, system: System) -> None:
        """Names that do not say which is east leave it to the system's area, and then to the origin."""
        pair = self.cells.pair
        if pair == DEGREES:
            if system.projected and np.abs(self.cells.points(self.cells.pair)).max() > 360:
                self.cells.rename(pair, GRID)
            elif system.projected and self._systems.is_given:
                warn(f"{self.source}: --crs is a map grid, but {self.cells.pair_names} are read as WGS-84 degrees")
            return
        named = DEGREES if system.geographic else GRID
        points = self.cells.points(pair, system.unit_m)
        fits = [order for order in (1, -1) if system.holds(points[:, ::order])]
        if pair == GRID or (pair == XY and system.x_is_east):
            order = -1 if system.geographic and fits == [-1] and pair == XY else 1
        elif system.geographic:
            order = 1 if self._degree_order(points, None) == named else -1
        elif len(fits) == 2 and not looks_like_degrees(points):
            order = self._nearer_order(system, points)
        else:
            order = (fits or [1])[0]
        self.cells.rename(pair, (named[::order][0], named[::order][1]))

    def _nearer_order(self, system: System, points: Floats) -> int:
        if self.origin is None:
            raise self._unknown_order(GRID, f"easting and northing in {system.name}, in either order")
        places = [system.place(points[:1, ::order]) for order in (1, -1)]
        return (1, -1)[int(norms(LocalFrame(self.origin).to_local(np.vstack(places))).argmin())]

    def _unknown_order(self, roles: tuple[str, str], what: str) -> InputError:
        columns = [self.cells.columns[role] for role in self.cells.pair]
        if self.layout.combined:
            column = self.layout.columns[self.layout.combined]
            options = [{"lon-lat" if roles == DEGREES else "pair": column}, {"lat-lon": column}]
        else:
            options = [dict(zip(roles[::order], columns, strict=True)) for order in (1, -1)]
        flags = " or ".join(map(self.layout.flag, options[:: -1 if roles == DEGREES else 1]))
        return InputError(f"{self.cells.pair_names} could be {what}; say which with {flags}")

    def _degree_order(self, points: Floats, usual: tuple[str, str] | None) -> tuple[str, str]:
        """By the origin, by range, or by custom. Hardly anyone surveys near a pole."""
        first, east_first = points[0], DEGREES
        north_first = east_first[1], east_first[0]
        if self.origin is not None:
            nearer = np.abs(first[::-1] - self.origin).sum() < np.abs(first - self.origin).sum()
            return east_first if nearer else north_first
        for low, high in ((-90, 90), (-60, 72))[: 1 if usual else 2]:
            could_be_latitude = [low <= value <= high for value in first]
            if could_be_latitude[0] != could_be_latitude[1]:
                return north_first if could_be_latitude[0] else east_first
        if usual is None:
            raise self._unknown_order(DEGREES, "latitude and longitude, in either order")
        return usual

    def _rename_unnamed(self, roles: tuple[str, ...]) -> None:
        self.cells.rename(UNNAMED, (roles[0], roles[1]))
        if not self.layout.has_header or "x" not in roles:
            unnamed = "does not name its coordinates" if self.layout.has_header else "has no header"
            order = ", ".join(sorted(self.cells.columns, key=self.cells.columns.__getitem__))
            warn(f"{self.source} {unnamed}, and is read as {order}; give --columns if that is wrong")

    def _recognise_degrees(self) -> None:
        """GIS programs call longitude and latitude X and Y."""
        pair, cells = self.cells.pair, self.cells
        if pair == DEGREES or cells.units[cells.columns[pair[0]]] or unit_of(cells[pair[0]][0]):
            return
        points, names = self.cells.points(self.cells.pair), self.cells.pair_names
        span = degree_span(points)
        if self.layout.combined == "wkt" and span < 1:
            cells.rename(pair, DEGREES)
        elif pair == UNNAMED and span < 1 and _is_fine(points):
            self._rename_unnamed(self._degree_order(points, None))
        elif 1e-6 < span < 0.1 and _is_fine(points):
            cells.rename(pair, roles := self._degree_order(points, DEGREES))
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
        if self.cells.pair == UNNAMED:
            self._rename_unnamed(GRID[::-1] if self._is_pnezd(self.cells.points(self.cells.pair)) else XY)
        unit_m = (self.system or LOCAL).unit_m
        points = self.cells.points(self.cells.pair, unit_m) * unit_m
        if self.system is None and np.abs(points).min(axis=0).max() >= FAR_FROM_ZERO:
            warn(
                f"{self.source}: {self.cells.pair_names} look like a map's coordinates, but it names no system, "
                "so they are read as local metres and the plan cannot be flown there; "
                "give --crs with their EPSG code, or --crs local"
            )
        return points

    def _is_pnezd(self, points: Floats) -> bool:
        """Surveyors' point, northing, easting, elevation, description; unless the second is plainly a UTM northing."""
        layout, (first, second) = self.layout, points[0]
        shaped = not layout.has_header and layout.columns == {"id": 0, "first": 1, "second": 2, "z": 3}
        described = len(layout.names) > 4 and not is_number(self.cells.table.rows[0].cells[4])
        return bool(shaped and described and np.abs(points).max() >= 1000 and not (1e5 < first < 9e5 and second > 1e6))


def _is_fine(points: Floats) -> bool:
    """Whether most values have more decimals than a survey in metres would."""
    return bool((np.abs(points * 1000 - np.round(points * 1000)) > 1e-6).mean() >= 0.5)
