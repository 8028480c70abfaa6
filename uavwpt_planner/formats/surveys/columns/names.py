"""What a column's name says that it holds."""

from __future__ import annotations

import re

from ...text.headers import find_roles, heading
from ...text.quantities import LATITUDE

ALIASES = {
    "latitude": "latitude lat latitud latitudine breedtegraad breite breitengrad 纬度 緯度 위도 широта "
    "gpslat latdd latd latn lats latituden latitudes",
    "longitude": "longitude lon long lng longitud longitudine lengtegraad länge längengrad 经度 経度 경도 долгота "
    "gpslon londd lond longd lone lonw longe longw longitudee longitudew",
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
    "gain": "gaindb",
    "descend": "descendto descentheight",
    "lat-lon": "latlon latlong latlng latitudelongitude",
    "lon-lat": "lonlat longlat lnglat longitudelatitude",
    "wkt": "wkt wktgeom geometry geom",
    "pair": "xy xyz position pos coordinates coords location gps",
    "crs": "crs epsg srid srs wkid csname epsgcode crsname coordinatesystem coordinatereferencesystem coordsys "
    "coordsystem spatialreference spatialreferencewkid projection koordinatensystem",
    "datum": "datum geodeticdatum horizontaldatum mapdatum",
    "zone": "utmzone mgazone gridzone zoneutm zonenumber zone",
}
FILLERS = frozenset(
    str.split(
        "pos position location loc coord coords coordinate coordinates local utm gps gnss wgs sensor node receiver rx "
        "device point pose decimal in map enu world grid value of properties"
    )
)
PAIRS = (("latitude", "longitude"), ("x", "y"), ("east", "north"), ("lat-lon",), ("lon-lat",), ("wkt",), ("pair",))
VERTICAL = ("height", "elevation", "terrain", "altitude", "z")
OPTIONAL = (*VERTICAL, "demand", "gain", "descend")
SYSTEM = ("crs", "datum", "zone")
IDS = "id name label mac serial eui deveui tag identifier nom nombre nome naam 编号 名称"
WEAK_IDS = (
    "sensor node receiver device mote logger station point site title code no nr number index featureid fid p pt n"
)
# Words that say which system a coordinate is in, and not which coordinate it is.
SYSTEM_WORD = re.compile(
    r"(utm|mga|gk|wgs|nad|etrs|gda|agd|osgb|ed|jgd|nzgd|nztm|sirgas|rgf|cgcs|lv|ch|bng|os|spcs|zone)\d*[a-x]?|\d+[a-x]?"
)
HEIGHT_DATUM = re.compile(r"(navd|ngvd|egm|dhhn|cgvd|evrf|nzvd)\d*|odn|aod|ahd|nap|nhn|ngf")
_SIXTIETHS = re.compile(r"""(?i)[(\[]\s*(['"\u2032\u2033]+|min\w*|sec\w*)\s*[)\]]""")
_GLUED_UNIT = re.compile(r"(?i)([a-z]+?)(usft|ftus|feet|ft|met(?:er|re)s|[ck]m|mm|m|deg)")


def is_header(names: list[str]) -> bool:
    found = roles(names)
    return has_position(found, PAIRS[:-1]) or ("pair" in found and named_id(names) is not None)


def has_position(found: dict[str, list[int]], pairs: tuple[tuple[str, ...], ...] = PAIRS) -> bool:
    return any(set(pair) <= found.keys() for pair in pairs)


def is_position(name: str) -> bool:
    return any(role in pair for role in _plain_roles([name]) for pair in PAIRS)


def is_system(name: str) -> bool:
    return any(role in SYSTEM for role in _plain_roles([name.rpartition(".")[2]]))


def roles(names: list[str]) -> dict[str, list[int]]:
    """The columns that fit each role best. A name that needs taking apart counts only where no plain one does."""
    found = _plain_roles(names)
    taken = {column for columns in found.values() for column in columns}
    loose = _plain_roles(["" if column in taken else _core(name) for column, name in enumerate(names)])
    wanted = OPTIONAL + SYSTEM if has_position(found, PAIRS[:-1]) else tuple(ALIASES)
    return {role: columns for role, columns in loose.items() if role in wanted} | found


def unit_in(name: str) -> str:
    return heading(name).unit or ("" if _plain_roles([name]) else heading(_core(name)).unit)


def named_id(names: list[str], taken: frozenset[int] | set[int] = frozenset()) -> int | None:
    words = {index: heading(name).words for index, name in enumerate(names) if index not in taken}
    for alias in IDS.split():
        for owner in ("", *WEAK_IDS.split()[:8], "rx"):
            for index, parts in words.items():
                if "".join(parts) in (owner + alias, alias + "address"):
                    return index
    return None


def _plain_roles(names: list[str]) -> dict[str, list[int]]:
    restated = [_restated(name) for name in names]
    found = find_roles(restated, ALIASES, FILLERS)
    heights = [
        c for c, name in enumerate(restated) if heading(name).words == ("height",) and c not in found.get("z", [c])
    ]
    return {"height": heights} | found if heights else found  # beside a z, a height can only be above the ground


def _restated(name: str) -> str:
    """A name with what its unit or remarks say of its role: x (deg) is a longitude, height (AMSL) an elevation."""
    parts = heading(name)
    word, remarks = "".join(word for word in parts.words if word not in FILLERS), set(parts.remarks)
    if word.startswith(("lat", "lon")) and (parts.unit.lower() == "m" or _SIXTIETHS.search(name)):
        return ""  # minutes or seconds, which go with the degrees
    if word == "gain" and "db" in remarks:  # a bare gain may be an amplifier's, and is left alone
        return "gain_db"
    if word in ("x", "y"):
        if parts.unit and LATITUDE.knows(parts.unit):
            return "lon" if word == "x" else "lat"
        sides = {"east", "north", "easting", "northing", "lat", "lon", "latitude", "longitude"}
        return next(iter(remarks & sides), name)
    if word in ("z", "h", "height", "alt", "altitude", "elevation"):
        at_sea = remarks & {"amsl", "msl", "asl", "sea"} or any(map(HEIGHT_DATUM.fullmatch, remarks))
        return "agl" if remarks & {"agl", "ground"} else "amsl" if at_sea else name
    return name


def _core(name: str) -> str:
    """Without what only qualifies it: `X/Easting`, `E_LV95`, `user.latitude`, `altft`, `elev_ft_NAVD88`."""
    words = list(heading(name).words)
    if "." in name and len(last := heading(name.rpartition(".")[2]).words) == 1 and last[0] not in ("x", "y", "z"):
        words = list(last) if last != ("height",) else words
    if len(words) > 1 and words[0] in ("x", "y", "z") and len(words[1]) > 2 and _plain_roles([words[1]]):
        del words[0]
    kept = [word for word in words if not SYSTEM_WORD.fullmatch(word) and not HEIGHT_DATUM.fullmatch(word)]
    if any(map(HEIGHT_DATUM.fullmatch, words)):
        kept = ["elevation" if word in ("z", "h", "height", "alt") else word for word in kept or ["z"]]
    elif any(word.isdigit() for word in words) and not re.search("(?i)utm|zone|nad|wgs", name):
        return ""  # `x_2` is another thing than x
    kept.sort(key=lambda word: word in ("ft", "feet", "usft", "cm", "mm", "m"))  # a unit goes last
    if kept and not _plain_roles(kept[-1:]) and (glued := _GLUED_UNIT.fullmatch(kept[-1])) and len(kept[-1]) > 2:
        kept[-1:] = glued.groups()
    return " ".join(kept)
