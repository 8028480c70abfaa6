"""What a file says of its coordinate system: in a column, a column's name, a title line or a .prj."""

from __future__ import annotations

import dataclasses
import re
from typing import Any

import numpy as np

from ....model.arrays import Floats
from ....model.errors import InputError, warn
from ...text.decoding import shown
from .system import CRS_HINT, LOCAL, System, looks_like_degrees, parse_crs, system_of

FAR_FROM_ZERO = 10_000.0  # coordinates beyond this are a map's, not a site's own
_DEFINITION = re.compile(
    r"(?i)\b(?:proj(?:cs|crs)|geog(?:cs|crs)|geodcrs|compd_cs|compoundcrs|boundcrs|local_cs)\s*\[.*\]"
    r"|\+(?:proj|init)=\S+(?:[ \t]+\+\S+)*"
    r"|(?<![a-z])(?:epsg|esri|srid)[\W_]{0,3}\d{4,6}(?:\+\d{4,5})?(?!\d)"
)
_ZONE = re.compile(
    r"(?i)(?<![a-z])(?:utm|mga)(?:[\W_]*(?:zone|z))?[\W_]*(-?\d\d?)(?![\d.,]\d|\d) ?(north|south|[c-hj-np-x])?(?![a-z])"
)
_DATUM = re.compile(
    r"(?i)(?<![a-z])(?:(?:wgs|nad|etrs|gda|agd|osgb|ed|jgd|nzgd|sirgas|sad|rgf|cgcs|lv|ch)[ _-]?(?:\d\d){1,2}\+?(?!\d)"
    r"(?:\(\w+\))?|british national grid|bng(?![a-z]))"
)
_LABEL = re.compile(
    r"(?i)(?:^|[\s#,;])(?:(?:horizontal |map |geodetic )?datum|coord(?:inates?)?[ _.]*(?:ref\w*[ _]*)?sys\w*|crs|srs|"
    r"projection|cs name|spatial ref\w*|koordinatensystem)[\s\"]*[:=,;\t][\s\",;]*([^\t;\"]*[^\s;\",])"
)
_SYSTEM_NAME = re.compile(r"(?i)(?<![a-z])(crs|srs|epsg|datum|projection|spcs|state.?plane|coord\w*.?(sys|ref))")
_GRID_WORDS = re.compile(
    r"(?i)\b(state ?plane|spcs|national grid|gau(ss|ß)\W(kr|bo)\w+|lambert\W?(\d\d|con\w+)|"
    r"(transverse|web|pseudo)\Wmercator|gcj-?02|bd-?09)\b"
)
_NO_SYSTEM = re.compile(
    r"(?i)|global cs|none|n/?a|-|unknown|not recorded|geographic|lat\W*(lon|long)|[^a-z]*\d[./-]\d.*"
)
_BANDS = "CDEFGHJKLMNPQRSTUVWX"
_PATAGONIA = range(18, 22)  # the only zones with land where a southern northing matches one of band S


@dataclasses.dataclass(frozen=True)
class Statement:
    """`is_system` if the text is nothing but a system's name, so that it must be understood."""

    place: str
    text: str
    is_system: bool = True


def is_statement(line: str) -> bool:
    """Whether a line does nothing but state a system."""
    text = line[:20_000].strip('#/% \t,;"')
    label = re.match(r"[A-Za-z _]{1,40}[:=]", text)
    if label and _LABEL.match(text):
        return True
    rest = _DATUM.sub("", _ZONE.sub("", _DEFINITION.sub("", text)))
    return rest != text and not re.search(r"[\d,;\t]", rest) and bool(_DATUM.match(text) or not re.search(r"\w", rest))


def line_statements(lines: list[tuple[str, str]]) -> list[Statement]:
    """From titles and comments, as places and texts. A line about an origin describes one point, not the columns."""
    found = []
    for place, line in lines:
        if re.search(r"(?i)\b(vertical|height|geoid|base)\b.{0,12}[:=,]", line[:40]) and not _DEFINITION.search(line):
            found += [Statement(place, _height_code(line))] * bool(_height_code(line))
        elif labelled := _LABEL.search(line):
            found.append(Statement(place, line[labelled.start(1) :] if _DEFINITION.search(line) else labelled[1]))
        elif not re.search(r"(?i)\borigin\b", line):
            found.append(Statement(place, line.strip('#/% \t,;"'), bool(_GRID_WORDS.search(line))))
    return found


def column_statement(name: str, text: str) -> Statement | None:
    """From a column that has no role, if its name or its one value speaks of a system."""
    place = f"the column {shown(name)}"
    if re.search("(?i)vert|height|geoid|elev", name):
        return Statement(place, _height_code(text)) if _SYSTEM_NAME.search(name) and _height_code(text) else None
    if _SYSTEM_NAME.search(name):
        return Statement(place, text)
    is_mentioned = _DEFINITION.search(text) or _ZONE.search(text) or _DATUM.match(text)
    return Statement(place, text, False) if is_mentioned else None


def _height_code(text: str) -> str:
    """Of a vertical system, only the unit matters: this is a listed one in the feet that the text names, if any."""
    if re.search(r"(?i)ftus|us ?(survey )?f(ee|oo)?t", text):
        return "EPSG:6360"
    return "EPSG:8228" if re.search(r"(?i)\bf(ee|oo)?t\b", text) else ""


def stated_system(
    statements: list[Statement], points: Floats, degrees: bool, origin: tuple[float, float] | None, source: str
) -> System | None:
    """The one system that the statements add up to. `points` are the file's numbers, `degrees` if named so."""
    degrees = degrees and np.abs(points).max() <= 360
    is_local = not degrees and np.abs(points).max() < FAR_FROM_ZERO and not looks_like_degrees(points)
    systems, zones, unknown = _sorted(statements)
    heights = [crs for crs in systems if crs.is_vertical and not crs.is_compound]
    grids = [system_of(crs) for crs in systems if not crs.is_geographic and crs not in heights]
    datums = [system_of(crs) for crs in systems if crs.is_geographic]
    datums = [datum for datum in datums if datum.crs.name != "WGS 84"] or datums
    for rivals in (grids, [] if grids else datums):
        if others := [other for other in rivals if other.crs != rivals[0].crs and other.name != rivals[0].name]:
            raise InputError(f"it names both {rivals[0].name} and {others[0].name}; say which with --crs")
    system = grids[0] if grids else None
    if system is None and zones and not degrees and not is_local:
        system = _utm(zones, datums[0] if datums else None, points, origin)
    if system is None and unknown:
        what = f"the coordinate system {shown(unknown[0].text)} is not known ({unknown[0].place})"
        if not is_local:
            raise InputError(f"{what}; " + ("give --crs EPSG:4326 if its degrees are WGS-84" if degrees else CRS_HINT))
        warn(f"{source}: {what}; it is read as local metres")
    if system is None and datums and (degrees or looks_like_degrees(points)):
        system = datums[0]
    elif system is None and (datums or zones) and not degrees:
        what = f"it names {datums[0].name if datums else 'a UTM zone'}, but its coordinates are not"
        if not is_local:
            raise InputError(f"{what} degrees, and it names no map grid; {CRS_HINT}")
        warn(f"{source}: {what} in it; they are read as local metres, which --crs local confirms")
    if heights and (system is not None or degrees or is_local):
        system = system or (system_of(parse_crs("EPSG:4326")) if degrees else LOCAL)
        system = dataclasses.replace(system, height_unit_m=heights[0].axis_info[0].unit_conversion_factor)
    return system


def _sorted(statements: list[Statement]) -> tuple[list[Any], list[tuple[int, str]], list[Statement]]:
    """pyproj's systems, UTM zones with their letters, and what should have been one of those."""
    systems, zones, unknown = [], [], []
    for statement in statements:
        text = statement.text.strip()
        if _NO_SYSTEM.fullmatch(text) or re.match(r"(?i)(local|enu)\b", text):
            continue
        if definitions := _DEFINITION.findall(text):
            found = [parse_crs(definition.replace('""', '"').replace("epsg_", "epsg:")) for definition in definitions]
        elif (statement.is_system or _DATUM.match(text)) and (crs := parse_crs(text)) is not None:
            found = [crs]
        elif " + " in text and (crs := parse_crs(text.partition(" + ")[0])) is not None:  # with a geoid's own name
            found = [crs, parse_crs(_height_code(text.partition(" + ")[2]) or "EPSG:5714")]
        else:
            zone, words = _ZONE.search(text), _DATUM.findall(text)
            found = [parse_crs(_spelled(word)) for word in words]
            if zone:
                zones.append((int(zone[1]), (zone[2] or "south" * ("mga" in zone[0].lower())).upper()))
            elif statement.is_system and (_GRID_WORDS.search(_DATUM.sub("", text)) or "/" in text or not words):
                found = [None]
            if not statement.is_system:
                found = [crs for crs in found if crs is not None]
        systems += [crs for crs in found if crs is not None]
        unknown += [statement] * any(crs is None for crs in found)
    return systems, zones, unknown


def _spelled(word: str) -> str:
    return "British National Grid" if word.lower() == "bng" else re.sub(r"[ _-](19(?=\d\d$))?(?=\d)", "", word)


def _utm(
    zones: list[tuple[int, str]], datum: System | None, points: Floats, origin: tuple[float, float] | None
) -> System:
    """The letter after a zone is its band of latitude, or else its hemisphere: 32S may be Tunisia or the Atlantic."""
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import UTMConversion

    number, letter = max(zones, key=lambda zone: len(zone[1]))
    if len({abs(zone) for zone, _ in zones}) > 1 or not 1 <= abs(number) <= 60:
        raise InputError(f"its UTM zone is given as {' and '.join(str(zone) for zone, _ in zones)}; {CRS_HINT}")
    letter, number = "SOUTH" if number < 0 else letter, abs(number)
    datum = datum or system_of(parse_crs("EPSG:4326"))

    def zone(hemisphere: str, band: str = "") -> System:
        name = f"{datum.name} / UTM zone {number}{hemisphere}"
        crs = ProjectedCRS(UTMConversion(str(number), hemisphere), name, geodetic_crs=datum.crs)
        south = -80 + 8 * _BANDS.index(band) if band else -80 * (hemisphere == "S")
        north = south + (12 if band == "X" else 8) if band else 84 * (hemisphere == "N")
        return dataclasses.replace(
            LOCAL, name=name + f", band {band}" * bool(band), crs=crs, latitudes=(south - 0.5, north + 0.5)
        )

    if letter in ("N", "NORTH", "SOUTH"):
        return zone(letter[0])
    if letter not in ("", "S"):
        return zone("N" if letter > "N" else "S", letter)
    east_north = points if np.abs(points[0, 0]) < 1e6 else points[:, ::-1]
    fitting = [s for s in (zone("N", letter), zone("S")) if s.holds(east_north) and _within(s, datum, east_north)]
    if len(fitting) < 2:
        return fitting[0] if fitting else zone("S" if letter else "N")
    if origin is not None:
        return fitting[origin[0] < 0]
    if letter and number not in _PATAGONIA:
        warn(f"the S of UTM zone {number}S is taken as the band from 32 to 40 degrees north; for south, give --crs")
        return fitting[0]
    raise InputError(
        f"UTM zone {number}{letter} may be north or south of the equator; on WGS-84, give --crs EPSG:{32600 + number} "
        f"for north or --crs EPSG:{32700 + number} for south"
    )


def _within(grid: System, datum: System, points: Floats) -> bool:
    """A datum that is used in one hemisphere only says which it is."""
    from pyproj import Proj

    east, north = np.median(points, axis=0).tolist()
    return datum.holds(np.array([Proj(grid.crs)(east, north, inverse=True)]))
