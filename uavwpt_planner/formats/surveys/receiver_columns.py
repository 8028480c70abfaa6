"""Which columns of a table hold a receiver's id, position, height and demand."""

from __future__ import annotations

import re
from typing import Any

from ...model.errors import InputError
from ..text.decoding import listed, shown
from ..text.headers import find_roles, heading, only_column
from ..text.quantities import LATITUDE, is_number
from ..text.tables import Table

_ALIASES = {
    "latitude": "latitude lat latitud latitudine breedtegraad breite breitengrad 纬度 緯度 위도 широта "
    "gpslat latdd latn lats latituden latitudes",
    "longitude": "longitude lon long lng longitud longitudine lengtegraad länge längengrad 经度 経度 경도 долгота "
    "gpslon londd lone lonw longe longw longitudee longitudew",
    "x": "x posx xpos xcoord xloc x坐标",
    "y": "y posy ypos ycoord yloc y坐标",
    "east": "easting east eastings xeast eastx yeast easty rechtswert ost este leste utme e",
    "north": "northing north northings ynorth northy xnorth northx hochwert nord norte utmn n",
    "height": "agl heightagl altagl altitudeagl zagl heightaboveground altitudeaboveground relalt relativealtitude "
    "relativealt mastheight poleheight mountheight mountingheight antennaheight",
    "elevation": "elevation elev ele groundelevation terrainelevation groundlevel amsl msl asl masl elevationamsl "
    "elevationmsl elevationasl altamsl altmsl altitudeamsl altitudemsl altitudeasl heightamsl heightmsl heightasl "
    "zamsl zmsl heightabovesealevel altitudeabovesealevel elevationabovesealevel orthometricheight orthoheight "
    "ellipsoidalheight ellipsoidheight ellheight hae elevación 海拔 高程 標高 "
    "elevação cota höheünn höheübernn höheünhn höheübernhn geländehöhe meereshöhe",
    "terrain": "clampedelevation",
    "altitude": "altitude alt altitud altitudine",
    "z": "z height up h posz zpos zcoord zloc zup hgt höhe hauteur altura 高度 высота",
    "demand": "demand demandj energydemand demandenergy need needs energyneed energyneeded requiredenergy "
    "energyrequired energyrequirement bedarf energiebedarf besoin demanda",
    "lat-lon": "latlon latlong latlng latitudelongitude",
    "lon-lat": "lonlat longlat lnglat longitudelatitude",
    "wkt": "wkt wktgeom geometry geom",
    "pair": "xy xyz position pos coordinates coords location gps",
}
_FILLERS = frozenset(
    str.split(
        "pos position location loc coord coords coordinate coordinates local utm gps gnss wgs sensor node receiver rx "
        "device point pose decimal in map enu world grid value of properties"
    )
)
_IDS = "id name label mac serial eui deveui tag identifier nom nombre nome naam 编号 名称"
_WEAK_IDS = (
    "sensor node receiver device mote logger station point site title code no nr number index featureid fid p pt n"
)
_ROVER_WORDS = frozenset(str.split("pdop hdop rms hrms vrms solution baseline satellites ellipsoidal"))
_HEMISPHERES = {
    "latitude": (r"n(orth)?s(outh)?\w*|hemisphere|(gps)?lat\w*(ref|hem|dir|ns)\w*", {"n", "north", "s", "south"}),
    "longitude": (r"e(ast)?w(est)?\w*|hemisphere|(gps)?lon\w*(ref|hem|dir|ew)\w*", {"e", "east", "w", "west"}),
}
_REMARKS = _FILLERS.union(str.split("n s e w north south east west up agl amsl msl asl above ground sea level"))
PAIRS = (("latitude", "longitude"), ("x", "y"), ("east", "north"), ("lat-lon",), ("lon-lat",), ("wkt",), ("pair",))
_OPTIONAL = ("height", "elevation", "terrain", "altitude", "z", "demand")


def is_header(names: list[str]) -> bool:
    roles = _roles(names)
    return any(set(pair) <= roles.keys() for pair in PAIRS[:-1]) or ("pair" in roles and _named_id(names) is not None)


def is_position(name: str) -> bool:
    return any(role in pair for role in _roles([name]) for pair in PAIRS)


def named_columns(table: Table) -> dict[str, int]:
    """The column of each role that is used. Latitude and longitude come first, as they also say where the site is."""
    names = table.header or []
    found = _roles(names)
    pairs = [pair for pair in PAIRS if set(pair) <= found.keys()]
    if not pairs:
        has = f"among {listed([name for name in names if name])}" if any(names) else "in it"
        raise InputError(f"there are no position columns {has}; name them x and y, or lat and lon")
    if not table.rows:
        raise InputError("there are no receivers in it")

    def filled(role: str) -> bool:
        return any(cell != "" for column in found[role] for cell in table.column(column))

    pair = next((pair for pair in pairs if any(map(filled, pair))), pairs[0])
    columns = {role: only_column(names, found[role], role) for role in pair}
    stated = _roles([name if _describes_receivers(table, index) else "" for index, name in enumerate(names)])
    columns |= {role: only_column(names, stated[role], role) for role in _OPTIONAL if role in stated}
    _check_remarks(names, columns)
    known = {column for fits in found.values() for column in fits if names[column].lower() != "n"}
    name = _id_column(table, known | set(columns.values()))
    return columns if name is None else {"id": name, **columns}


def hemisphere_columns(table: Table, columns: dict[str, int]) -> dict[str, int]:
    """For latitude and longitude, the columns that hold their N, S, E or W, as in photo tags and GPS logs."""
    found = {}
    for role, (pattern, letters) in _HEMISPHERES.items():
        for index, name in enumerate(table.header or [] if role in columns else []):
            if re.fullmatch(pattern, re.sub(r"[\W_]", "", name.lower())) and letters.intersection(
                str(cell).lower() for cell in table.column(index)
            ):
                found[role] = index
    return found


def unnamed_columns(table: Table) -> dict[str, int]:
    """Roles from the values alone: an id or none, two coordinates, and perhaps a third."""
    cells = {index: table.column(index) for index in range(len(table.rows[0].cells))}
    cells = {index: column for index, column in cells.items() if any(cell != "" for cell in column)}
    numeric = [index for index, column in cells.items() if 2 * sum(map(is_number, column)) >= len(column)]
    text = [index for index in cells if index not in numeric]
    name = text[0] if text and numeric and text[0] < numeric[0] else None
    if name is None and len(numeric) > 2 and _counts_rows(*(cells[index] for index in numeric)):
        name = numeric.pop(0)
    elif name is None and text and _distinct(cells[text[0]]):
        name = text[0]
    if not 2 <= len(numeric) <= 3 or numeric[1] != numeric[0] + 1:
        raise InputError(f"it has no header, and {len(cells)} columns whose meaning is not clear; add one, as id,x,y,z")
    return ({} if name is None else {"id": name}) | dict(zip(("first", "second", "z"), numeric, strict=False))


def near_misses(names: list[str], columns: dict[str, int]) -> list[str]:
    """Unused columns that are named much like a demand or a height."""
    wanted = {"demand"} - columns.keys()
    if not columns.keys() & set(_OPTIONAL[:-1]):
        wanted |= {"z", "height", "elevation", "elev", "altitude", "alt", "down", "höhe", "hoogte", "quota"}
    return [name for name in names if wanted & set(heading(name).words)]


def _describes_receivers(table: Table, index: int) -> bool:
    """Not so an empty column, which must not hide a filled one, nor the height of a survey rover's own pole."""
    names = table.header or []
    if heading(names[index]).words == ("antenna", "height") and any(
        _ROVER_WORDS.intersection(heading(name).words) for name in names
    ):
        return False
    return any(cell != "" for cell in table.column(index))


def _roles(names: list[str]) -> dict[str, list[int]]:
    restated = [_restated(name) for name in names]
    roles = find_roles(restated, _ALIASES, _FILLERS)
    heights = [
        c for c, name in enumerate(restated) if heading(name).words == ("height",) and c not in roles.get("z", [c])
    ]
    return {"height": heights} | roles if heights else roles  # beside a z, a height can only be above the ground


def _restated(name: str) -> str:
    """A name with what its unit or remarks say of its role: x (deg) is a longitude, height (AMSL) an elevation."""
    parts = heading(name)
    word, remarks = "".join(word for word in parts.words if word not in _FILLERS), set(parts.remarks)
    if word in ("x", "y"):
        if parts.unit and LATITUDE.knows(parts.unit):
            return "lon" if word == "x" else "lat"
        return next(iter(remarks & {"east", "north", "lat", "lon", "latitude", "longitude"}), name)
    if word in ("z", "h", "height", "alt", "altitude", "elevation"):
        return "agl" if remarks & {"agl", "ground"} else "amsl" if remarks & {"amsl", "msl", "asl", "sea"} else name
    return name


def _check_remarks(names: list[str], columns: dict[str, int]) -> None:
    """Brackets with no known unit may well hold an unknown one."""
    for role, column in columns.items():
        parts = heading(names[column])
        unknown = [word for word in parts.remarks if word not in _REMARKS and word not in _ALIASES[role].split()]
        if unknown and not parts.unit and (role,) not in PAIRS and role not in PAIRS[0]:
            raise InputError(f"the column {shown(names[column])} is in {shown(unknown[0])}, which is not a known unit")


def _named_id(names: list[str], taken: frozenset[int] | set[int] = frozenset()) -> int | None:
    words = {index: heading(name).words for index, name in enumerate(names) if index not in taken}
    for alias in _IDS.split():
        for owner in ("", *_WEAK_IDS.split()[:8], "rx"):
            for index, parts in words.items():
                if "".join(parts) in (owner + alias, alias + "address"):
                    return index
    return None


def _id_column(table: Table, taken: set[int]) -> int | None:
    """One named as the id; or else one that could serve, provided that its values all differ."""
    names = table.header or []
    blank = {index for index in range(len(names)) if not any(cell != "" for cell in table.column(index))}
    if (named := _named_id(names, taken | blank)) is not None:
        return named
    usable = [index for index in range(len(names)) if index not in taken | blank and _distinct(table.column(index))]
    for index in usable:
        words = heading(names[index]).words
        if names[index] == "#" or "".join(words) in _WEAK_IDS.split() or set(words) & {*_IDS.split(), "no", "number"}:
            return index
    first = min(set(range(len(names))) - blank, default=0)
    return first if first in usable and not any(map(is_number, table.column(first))) else None


def _distinct(cells: list[Any]) -> bool:
    return "" not in cells and len(set(map(str, cells))) == len(cells)


def _counts_rows(first: list[Any], *others: list[Any]) -> bool:
    """Whether the first of three or more numeric columns holds ids, and not x."""
    if not all(re.fullmatch(r"\d{1,18}", str(cell)) for cell in first):
        return False
    numbers = sorted(int(cell) for cell in first)
    in_sequence = numbers == list(range(numbers[0], numbers[0] + len(numbers))) and (
        len(numbers) > 1 or numbers[0] == 1
    )
    if in_sequence or len(others) > 2:
        return True
    if all(re.fullmatch(r"-?\d{1,3}[.,]\d{5,}", str(cell)) for column in others for cell in column):
        return True  # degrees, which no whole number pairs with
    could_be_z = all(re.fullmatch(r"-?\d([.,]\d*)?", str(cell)) for cell in others[-1])
    if _distinct(first) == could_be_z:
        raise InputError("it has no header, and its columns could be id,x,y or x,y,z; add the header that is right")
    return not could_be_z
