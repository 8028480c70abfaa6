"""A coordinate system with its units and its area. pyproj is slow to import, so local metres never load it."""

from __future__ import annotations

import dataclasses
import logging
import math
import re
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ....model.arrays import Floats
from ....model.errors import InputError, warn
from ...text.decoding import read_text, shown

CRS_HINT = "give --crs with an EPSG code, a PROJ string or WKT, or --crs local for plain metres"
_MAX_DEFINITION = 20_000
_AREA_MARGIN_DEG = 0.5
_UTM_MARGIN_DEG = 3.5  # countries stretch one zone over their whole width
_MAX_SCALE_ERROR = 0.02  # no survey grid is used where it distorts more
_NEAR_ZERO = 10_000.0
_ROUGH_DATUM_M = 5.0
_MODERN_AXIS_M = 6_378_137.0


@dataclasses.dataclass(frozen=True, eq=False)
class System:
    """`crs` is pyproj's horizontal CRS, or None for a local frame. Units are in metres, if they are stated."""

    name: str
    crs: Any = None
    unit_m: float = 1.0
    height_unit_m: float | None = None
    latitudes: tuple[float, float] = (-90.0, 90.0)  # narrower for a UTM band

    @property
    def geographic(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    @property
    def projected(self) -> bool:
        return self.crs is not None and not self.crs.is_geographic

    @property
    def is_wgs84(self) -> bool:
        return bool(self.geographic and self.crs.name in ("WGS 84", "WGS 84 (CRS84)"))

    @property
    def x_is_east(self) -> bool:
        """In many national grids, surveyors call the northing X, while GIS programs still call the easting so."""
        first = self.crs.axis_info[0]
        return bool(self.geographic or (first.direction == "east" and first.abbrev != "Y"))

    def holds(self, points: Floats) -> bool:
        """Whether the middle of these rows of easting, northing lies where the system is used."""
        middle = np.median(points, axis=0)
        longitude, latitude = self._transformer.transform(*middle.tolist())
        south, north = self.latitudes
        if not (math.isfinite(longitude) and south <= latitude <= north):
            return False
        if self.geographic and abs(middle[0]) > 360:
            return False
        if self._area is None:
            return self.geographic or self._is_true_to_scale(longitude, latitude)
        west, south, east, north = self._area.bounds
        margin = _UTM_MARGIN_DEG if self.crs.utm_zone else _AREA_MARGIN_DEG
        width = (east - west) % 360 or 360
        inside = (longitude - west + margin) % 360 <= width + 2 * margin
        return bool(inside and south - _AREA_MARGIN_DEG <= latitude <= north + _AREA_MARGIN_DEG)

    def to_degrees(self, points: Floats, source: str) -> Floats:
        """Rows of easting, northing (or longitude, latitude) to rows of latitude, longitude on WGS-84."""
        self._check(points)
        shift = self._shift(points)
        if shift.accuracy < 0 and self.crs.ellipsoid.semi_major_metre != _MODERN_AXIS_M:
            raise InputError(
                f"nothing ties the datum of {self.name} to WGS-84 here, so the site could be hundreds of metres off; "
                "give --crs with an EPSG code, or a PROJ string with +towgs84"
            )
        note = f"{source}: coordinates are in {self.name}"
        if shift.accuracy > 0:
            note += f", which is tied to WGS-84 to about {shift.accuracy:g} m"
        if shift.accuracy > _ROUGH_DATUM_M:
            warn(f"{note}; check a known point before flying")
        else:
            logging.getLogger(__name__).info("%s", note)
        return self.place(points)

    def place(self, points: Floats) -> Floats:
        """The same without a check or a word."""
        longitudes, latitudes = self._shift(points).transform(*points.T.tolist())
        return np.column_stack([latitudes, longitudes])

    @cached_property
    def _transformer(self) -> Any:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            return Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)
        except ProjError:
            raise InputError(f"{self.name} cannot be turned into latitude and longitude; {CRS_HINT}") from None

    @cached_property
    def _area(self) -> Any:
        """A .prj has none of its own, but is mostly a listed system that has."""
        from pyproj import CRS

        plain = self.crs.source_crs if self.crs.is_bound else self.crs
        if plain.area_of_use is None and plain.name != "unknown" and (code := plain.to_authority()):
            return CRS.from_authority(*code).area_of_use
        return plain.area_of_use

    def _shift(self, points: Floats) -> Any:
        """One datum shift for the whole site: PROJ picks one for each point, which would tear it at their borders."""
        from pyproj.exceptions import ProjError

        self._transformer.transform(*np.median(points, axis=0).tolist())
        try:
            return self._transformer.get_last_used_operation()
        except (ProjError, NotImplementedError):  # there is only one, or PROJ is older than 9.1
            return self._transformer

    def _is_true_to_scale(self, longitude: float, latitude: float) -> bool:
        from pyproj import Proj

        projection = Proj(self.crs)
        if re.search(r"proj=(web)?merc\b", projection.srs):
            return True
        return bool(abs(projection.get_factors(longitude, latitude).meridional_scale - 1) < _MAX_SCALE_ERROR)

    def _check(self, points: Floats) -> None:
        first = "{:.10g}, {:.10g}".format(*points[0])
        if self.projected and looks_like_degrees(points):
            raise InputError(
                f"its coordinates, such as {first}, look like degrees, but {self.name} is a map grid; "
                "give --crs EPSG:4326 if they are longitude and latitude"
            )
        if self.projected and np.abs(points).max() < _NEAR_ZERO and not self._is_centred_on_its_site():
            raise InputError(f"its coordinates, such as {first}, look local, not like those of {self.name}; {CRS_HINT}")
        if not self.holds(points):
            cause = "the two look swapped" if self.holds(points[:, ::-1]) else "check the system, its zone and its unit"
            area = f" ({self._area.name[:60].rstrip('.')})" if self._area and self._area.name else ""
            raise InputError(
                f"its coordinates, such as {first}, lie outside the area of {self.name}{area}; {cause}, "
                "and correct it with --crs or --columns"
            )

    def _is_centred_on_its_site(self) -> bool:
        """A grid whose zero is a real place, unlike the equator or a false origin out at sea."""
        longitude, latitude = self._transformer.transform(0.0, 0.0)
        return abs(latitude) > 1 and math.isfinite(longitude) and self.holds(np.zeros((1, 2)))


LOCAL = System("local metres")


def degree_span(points: Floats) -> float:
    """The larger side of the points' box if they are in the range of degrees, else infinity."""
    sizes = np.abs(points).max(axis=0)
    if sizes.max() > 180 or sizes.min() > 90 or sizes.max() < 1:
        return math.inf
    return float(np.ptp((points - points[0] + 180) % 360, axis=0).max())  # which has no seam at the date line


def looks_like_degrees(points: Floats) -> bool:
    return degree_span(points) < 1


def given_system(text: str) -> System:
    """From `--crs`, which may also name a .prj file."""
    if text.strip().lower() == "local":
        return LOCAL
    crs = parse_crs(read_text(text) if text.lower().endswith((".prj", ".wkt")) else text)
    if crs is None:
        raise InputError(f"the coordinate system {shown(text)} is not known; {CRS_HINT}")
    return system_of(crs)


def system_of(crs: Any) -> System:
    """From any of pyproj's kinds of CRS."""
    name = shown(crs.srs) if crs.name == "unknown" else " ".join(crs.name.split())[:100]
    upward = [axis for axis in crs.axis_info if axis.direction in ("up", "down")]
    level = crs.sub_crs_list[0] if crs.is_compound else crs
    if crs.is_geocentric or len(level.axis_info) < 2 or any(axis.direction == "down" for axis in upward):
        raise InputError(f"{name} is a {crs.type_name.lower()}, not a map grid or degrees; export the survey in one")
    unit_m = 1.0 if level.is_geographic else level.axis_info[0].unit_conversion_factor
    height_unit_m = upward[0].unit_conversion_factor if upward else None
    return System(name, None if level.is_engineering else level.to_2d(), unit_m, height_unit_m)


@lru_cache(maxsize=64)
def parse_crs(text: str) -> Any:
    """pyproj's CRS for a code, a PROJ string, WKT, a listed name or `WGS84 UTM 32N`; None for anything else."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    text = " ".join(text.split())
    if code := re.fullmatch(
        r"(?i)(?:\+init=)?(?:(epsg|esri|srid)\W*)?(\d{4,6})(?:\.0)?(?: ?\+ ?(?:epsg:)?(\d+))?", text
    ):
        authority = "ESRI" if int(code[2]) > 100_000 and code[2] != "900913" else "EPSG"
        text = f"{authority}:{code[2]}" + (f"+{code[3]}" if code[3] else "")
    elif utm := re.fullmatch(r"(?i)wgs ?84 utm (\d\d?) ?([NS])", text):
        text = f"EPSG:{32600 + 100 * (utm[2].upper() == 'S') + int(utm[1])}"
    if not 3 < len(text) <= _MAX_DEFINITION:
        return None
    try:
        crs = CRS(text)
    except (CRSError, ValueError):
        return None
    is_definition = re.match(r"(?i)\w+:|[+{]|proj=|\w+ ?\[", text)
    return crs if is_definition or _is_named(crs, text) else None


def _is_named(crs: Any, text: str) -> bool:
    """PROJ takes the nearest name that it has, however far that is."""

    def letters(name: str) -> str:
        return re.sub(r"[\W_]|19(?=\d\d(?!\d))|^gcs", "", name.lower())

    names = [crs.name]
    if crs.is_projected:  # `British National Grid`, without its datum, if no other grid is called so
        names += [crs.name.partition("/")[2]] * (not re.search("(?i)zone|utm|gauss|lambert$", crs.name))
    return letters(text) in map(letters, names)
