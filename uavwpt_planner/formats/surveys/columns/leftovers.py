"""Stops the run for whatever looks like part of a position, a height or a system, and was not understood."""

from __future__ import annotations

import re

from ....model.errors import InputError, warn
from ...text.decoding import listed, shown
from ...text.headers import heading
from ...text.quantities import ENERGY, LENGTH, is_number
from ...text.tables import Table
from .layout import Layout, is_rover
from .names import ALIASES, FILLERS, HEIGHT_DATUM, PAIRS, SYSTEM_WORD, VERTICAL
from .values import is_numeric, is_whole, plain_numbers

_ELEVATION = re.compile(r"elev\w*|elv|alt|altitud\w*|a?msl|m?asl|ortho\w*|ellips\w*|dem|dtm|rl|quota")
_HEIGHT = re.compile(r"z|\w*height\w*|hgt|ht|agl|down|\w*höhe|hoehe|hoogte")
_QUALITY = frozenset(
    str.split("rms rmse err error acc accuracy sd std stdev sigma var variance precision prec uncertainty dop residual")
)
# The height of one of these is not a receiver's.
_OTHER_THINGS = frozenset(
    str.split(
        "plant crop canopy tree veg vegetation grass stem water snow wave tide cloud sun solar image img pixel "
        "building flight drone uav geoid base instrument rod target gateway orientation rotation velocity vel accel"
    )
)
_REMARKS = FILLERS.union(
    str.split("n s e w north south east west up agl amsl msl asl above ground sea level d x y z epsg ellipsoid db")
)
_STATED_UNIT = re.compile(
    r"(?i)(?:\bin |\bunits?\W{1,3}|[(\[])(us survey |u\.?s\.? |international )?"
    r"([mck]m|(?:milli|centi|kilo)met\w+|ft|feet|foot|usft|ftus|yards|inches|[muk]j|m?wh)\b"
)
_SMALLEST_OFFSET = 1e-3


def check_leftovers(table: Table, layout: Layout, source: str, ignore_elevations: bool) -> None:
    _check_remarks(layout)
    numeric = [index for index in layout.unused if is_numeric(table.column(index))]
    words = {c: set(heading(layout.names[c]).words + heading(layout.names[c]).remarks) for c in numeric}
    words = {column: said for column, said in words.items() if not said & _QUALITY}
    for column, said in words.items():
        if "demand" in said and "demand" not in layout.columns:
            _stop(layout, {"demand_j": column}, "demand", "name it demand_j, with values in joules, or give")
        if not ignore_elevations:
            _check_vertical(table, layout, column, said, source)
    _check_angles(table, layout, words)
    column = layout.columns.get("height", -1)
    is_guessed = column >= 0 and column not in layout.chosen and "elevation" in layout.columns
    if is_guessed and heading(layout.names[column]).words == ("antenna", "height"):
        warn(
            f"{source}: {layout.names[column]} is taken as each receiver's height above the ground; "
            f"if it is the surveyor's pole, give {layout.flag(skip=(column,))}"
        )
    if not layout.is_position_chosen:
        _check_position(table, layout, words)


def _stop(layout: Layout, guess: dict[str, int], kind: str, advice: str = "if that is what it holds, give") -> None:
    columns = tuple(guess.values())
    raise InputError(
        f"the column {shown(layout.names[columns[0]])} is not understood, and looks like a receiver's {kind}; "
        f"{advice} {layout.flag(guess)}; to leave it out, give {layout.flag(skip=columns)}"
    )


def _check_vertical(table: Table, layout: Layout, column: int, said: set[str], source: str) -> None:
    used = layout.columns.keys() & set(VERTICAL)
    is_elevation = any(_ELEVATION.fullmatch(word) or HEIGHT_DATUM.fullmatch(word) for word in said)
    is_height = not is_elevation and any(map(_HEIGHT.fullmatch, said))
    has_relief = any(abs(z) > 10 for role in used for z in plain_numbers(table.column(layout.columns[role])))
    if is_elevation and (used & {"elevation", "terrain", "altitude"} or has_relief):
        return  # the same ground, on another datum
    if not (is_elevation or (is_height and not used)) or not any(plain_numbers(table.column(column)) or [1]):
        return
    if said & _OTHER_THINGS or (is_rover(layout.names) and said & {"antenna", "pole"}):
        if not used:
            warn(f"{source}: the column {shown(layout.names[column])} is not used; heights go in height_m")
        return
    kind = "elevation" if is_elevation else "height"
    unit = next((word for word in sorted(said - {"in"}) if LENGTH.knows(word)), layout.units[column] or "m")
    _stop(layout, {f"{kind}_{unit}": column}, kind)


def _check_angles(table: Table, layout: Layout, words: dict[int, set[str]]) -> None:
    """Whole degrees or minutes, with more numbers next to them or under a like name."""
    missed = {}
    for axis, role in (("lat", "latitude"), ("lon", "longitude")):
        parts = [layout.columns[part] for part in (role, f"{axis}_min", f"{axis}_sec") if part in layout.columns]
        if role not in layout.columns or len(parts) == 3 or not is_whole(table.column(parts[-1])):
            continue
        for column in reversed(words):
            is_like = column == parts[-1] + 1 or any(word.startswith(axis) for word in words[column])
            if is_like and all(0 <= value <= 60 for value in plain_numbers(table.column(column))):
                missed[f"{axis}_{'min' if len(parts) == 1 else 'sec'}"] = column
    if missed and all(abs(value) <= 360 for value in plain_numbers(table.column(layout.columns["latitude"]))):
        _stop(layout, missed, "minutes or seconds")


def _check_position(table: Table, layout: Layout, words: dict[int, set[str]]) -> None:
    def named(*wanted: str) -> list[int]:
        return [c for c, said in words.items() if said & set(wanted) and not said & _OTHER_THINGS]

    latitudes, longitudes = named("lat", "latitude"), named("lon", "long", "lng", "longitude")
    spare = set(layout.spare.values())
    if (
        "latitude" not in layout.columns
        and latitudes
        and longitudes
        and not spare
        and layout.columns.keys() & {"x", "east"}
    ):
        names = listed([layout.names[latitudes[0]], layout.names[longitudes[0]]])
        raise InputError(
            f"the columns {names} look like a position too; to use them, give "
            f"{layout.flag({'latitude': latitudes[0], 'longitude': longitudes[0]})}, or else {layout.flag()}"
        )
    for column in named("offset", "shift", "false"):
        moves = max(map(abs, plain_numbers(table.column(column))), default=0) > _SMALLEST_OFFSET
        if moves and words[column] & {"x", "y", "e", "n", "east", "north", "easting", "northing"}:
            raise InputError(
                f"the column {shown(layout.names[column])} looks like an offset of the positions; add it to them, "
                f"or give {layout.flag(skip=(column,))}"
            )


def _check_remarks(layout: Layout) -> None:
    """Brackets with no known unit may well hold an unknown one."""
    for role, column in layout.columns.items():
        if role not in ALIASES or (role,) in PAIRS or role in ("crs", "datum", "zone") or layout.units[column]:
            continue
        known = _REMARKS.union(ALIASES[role].split())
        for word in heading(layout.names[column]).remarks:
            if word not in known and not SYSTEM_WORD.fullmatch(word) and not HEIGHT_DATUM.fullmatch(word):
                unit = "deg" if role in PAIRS[0] else "j" if role == "demand" else "m"
                raise InputError(
                    f"the column {shown(layout.names[column])} is in {shown(word)}, which is not a known unit; "
                    f"give the right one, as in {_with_units(layout, [role], unit)}"
                )


def check_hinted_units(table: Table, layout: Layout, level_m: float, upward_m: float) -> None:
    """A unit in a title or in another column's name is a mere hint. The two factors are what bare numbers are in."""
    lengths = dict.fromkeys(("x", "y", "east", "north", "first", "second"), level_m) | dict.fromkeys(VERTICAL, upward_m)
    lengths["descend"] = 1.0
    for dimension, factors in ((LENGTH, lengths), (ENERGY, {"demand": 1.0})):
        used = {role: column for role, column in layout.columns.items() if role in factors}
        hints = ["usft" if us and us[0] in "uU" else unit for us, unit in _STATED_UNIT.findall(table.preamble)]
        hints += [layout.units[column] for column in used.values() if column not in layout.chosen]
        hints = [unit for unit in hints if dimension.knows(unit) and dimension.convert(1, unit) != 1]
        for unit in hints:
            bare = [
                role
                for role, column in used.items()
                if not layout.units[column] and abs(dimension.convert(1, unit) / factors[role] - 1) > 1e-5
                if any(map(is_number, table.column(column)))
            ]
            if bare:
                names = [layout.names[used[role]] for role in bare]
                raise InputError(
                    f"it speaks of {unit}, but {listed(names)} {'have' if bare[1:] else 'has'} no unit; put one in "
                    f"each name, as in {names[0]} ({unit}) or {names[0]} ({dimension.unit}), "
                    f"or give {_with_units(layout, bare, unit)}"
                )


def _with_units(layout: Layout, roles: list[str], unit: str) -> str:
    return layout.flag(units=dict.fromkeys(roles, unit.lower()))
