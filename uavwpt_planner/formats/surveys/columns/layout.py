"""The role and the unit of each column, from `--columns` first, then from names and values."""

from __future__ import annotations

import dataclasses
import re
import shlex
from typing import Any

from ....model.errors import InputError
from ...text.decoding import listed, shown
from ...text.headers import angle_notation, heading
from ...text.quantities import LENGTH, is_number
from ...text.tables import IsHeader, Table
from .names import IDS, OPTIONAL, PAIRS, SYSTEM, VERTICAL, WEAK_IDS, is_header, named_id, roles, unit_in
from .values import (
    guessed_position,
    is_distinct,
    is_grid_reference,
    refuse_split_references,
    unnamed_columns,
    valued_columns,
)

_FLAG_NAMES = {"latitude": "lat", "longitude": "lon", "east": "x", "north": "y", "first": "x", "second": "y"}
_FLAG_NAMES |= {"lat-lon": "lat_lon", "lon-lat": "lon_lat", "pair": "xy", "terrain": "elevation", "altitude": "alt"}
_FLAG_ROLES = {
    role: role for role in ("id", "skip", "height", "lat_min", "lat_sec", "lon_min", "lon_sec", "ns", "ew", "band")
}
_FLAG_ROLES |= {"x": "east", "y": "north"}
_POSITION = {role for pair in PAIRS for role in pair}
_ROVER_WORDS = frozenset(str.split("pdop hdop rms hrms vrms solution baseline satellites ellipsoidal cs"))


@dataclasses.dataclass
class Layout:
    """`columns` has the index of each role. The user chose those in `chosen`, and ruled out those in `skipped`."""

    names: list[str]
    columns: dict[str, int] = dataclasses.field(default_factory=dict)
    units: dict[int, str] = dataclasses.field(default_factory=dict)
    chosen: set[int] = dataclasses.field(default_factory=set)
    skipped: set[int] = dataclasses.field(default_factory=set)
    read: set[int] = dataclasses.field(default_factory=set)  # for what they say of other columns
    has_header: bool = True
    spare: dict[str, int] = dataclasses.field(default_factory=dict)  # the position once more, in the other kind

    @property
    def combined(self) -> str | None:
        """The role of the column that holds a whole position in each cell."""
        return next((pair[0] for pair in PAIRS[3:] if pair[0] in self.columns), None)

    @property
    def unused(self) -> list[int]:
        taken = {*self.columns.values(), *self.skipped, *self.read}
        return [index for index, name in enumerate(self.names) if name and index not in taken]

    @property
    def is_position_chosen(self) -> bool:
        return any(self.columns.get(role) in self.chosen for role in _POSITION)

    def flag(
        self, changes: dict[str, int] | None = None, skip: tuple[int, ...] = (), units: dict[str, str] | None = None
    ) -> str:
        """`--columns` as it would give this layout, with `changes` in place of what they rival."""
        changes = changes or {}
        rivals = _POSITION | {"first", "second"} if _POSITION & changes.keys() else set()
        kept = {r: c for r, c in self.columns.items() if r not in rivals and c not in (*changes.values(), *skip)}
        parts = []
        for role, column in sorted((kept | changes).items(), key=lambda item: item[1]):
            own = self.units[column] if column in self.chosen and role not in changes else ""
            unit = (units or {}).get(role, own if own != unit_in(self.names[column]) else "")
            parts.append(f"{_FLAG_NAMES.get(role, role)}{'_' * bool(unit)}{unit}={self._reference(column)}")
        parts += [f"skip={self._reference(column)}" for column in (*sorted(self.skipped), *skip)]
        return "--columns " + shlex.quote(",".join(parts))

    def _reference(self, column: int) -> str:
        name = self.names[column]
        is_plain = self.has_header and self.names.count(name) == 1 and re.fullmatch(r"[^,;=']{1,60}", name)
        return name if is_plain and name.isprintable() else str(column + 1)


def header_test(flag: str | None) -> IsHeader:
    """A row is the header if it has every column that `--columns` names."""
    wanted = {column.casefold() for _, column in _parsed(flag) if not column.isdigit()}
    return lambda names: is_header(names) or bool(wanted and wanted <= {name.casefold() for name in names})


def find_layout(table: Table, flag: str | None, prefer_grid: bool) -> Layout:
    """Degrees come before metres, as they also say where the site is, unless `prefer_grid`."""
    names = table.header or [f"column {index + 1}" for index in range(len(table.rows[0].cells) if table.rows else 0)]
    layout = Layout(list(names), units=dict(enumerate(map(unit_in, names))), has_header=table.header is not None)
    _choose(layout, flag)
    if table.header is not None:
        _name(layout, table, prefer_grid)
    elif not layout.is_position_chosen:
        free = [index for index in layout.unused if layout.columns.get("id") != index]
        guessed, doubt = unnamed_columns(table, free, "id" in layout.columns)
        layout.columns = guessed | layout.columns
        if doubt:
            raise InputError(f"it has no header, and {doubt}; add one, or give {layout.flag()} if that is right")
    if not layout.is_position_chosen:
        refuse_split_references(table, layout.columns)
    layout.columns = valued_columns(table, names, layout.columns, layout.unused) | layout.columns
    if "id" not in layout.columns and table.header is not None and (found := _id_column(layout, table)) is not None:
        layout.columns["id"] = found
    _note_unit_columns(layout, table)
    return layout


def _parsed(flag: str | None) -> list[tuple[str, str]]:
    pairs = [part.partition("=") for part in re.split(r"[,;](?=\s*[\w.()]+\s*=)", flag.strip(", "))] if flag else []
    for role, _, column in pairs:
        if not role.strip() or not column.strip():
            raise InputError(f"--columns must be like x=E,y=N,id=Name, with names or numbers, not {shown(flag)}")
    return [(role.strip(), " ".join(column.split()).strip('"')) for role, _, column in pairs]


def _choose(layout: Layout, flag: str | None) -> None:
    """A role is any name that a header could have, so `elevation_ft` gives a unit too."""
    for word, reference in _parsed(flag):
        stem = "".join(heading(word).words)
        role = _FLAG_ROLES.get(word.lower()) or _FLAG_ROLES.get(stem) or next(iter(roles([word])), None)
        if role is None:
            raise InputError(
                f"--columns: {shown(word)} is no role; there are id, x, y, lat, lon, height, elevation, demand, "
                "crs, zone and skip, among others"
            )
        column = _column(layout.names, reference)
        if role in layout.columns or column in layout.chosen | layout.skipped:
            raise InputError(f"--columns gives {shown(word if role in layout.columns else reference)} twice")
        if role == "skip":
            layout.skipped.add(column)
            continue
        layout.columns[role] = column
        layout.chosen.add(column)
        layout.units[column] = unit_in(word) or layout.units[column]
    given = _POSITION & layout.columns.keys()
    if given and not any(given <= set(pair) for pair in PAIRS):
        raise InputError("--columns gives more than one position; name x and y, or lat and lon")


def _column(names: list[str], reference: str) -> int:
    for fold in (str, str.casefold):
        fits = [index for index, name in enumerate(names) if fold(name) == fold(reference)]
        if len(fits) > 1:
            raise InputError(f"--columns: {len(fits)} columns are called {shown(reference)}; give one by its number")
        if fits:
            return fits[0]
    if reference.isascii() and reference.isdigit() and 1 <= int(reference[:9]) <= len(names):
        return int(reference) - 1
    raise InputError(f"--columns: there is no column {shown(reference)}; there are {listed(names, 20)}, counted from 1")


def _name(layout: Layout, table: Table, prefer_grid: bool) -> None:
    names, free, columns = layout.names, set(layout.unused), layout.columns
    found = roles([name if index in free else "" for index, name in enumerate(names)])
    for role in ("x", "y", "east", "north", "pair"):  # one cell may hold a whole grid reference
        if role in found and is_grid_reference(table.column(found[role][0])):
            del found[role]
    if "east" in columns or "north" in columns:  # the user's x goes with the file's y
        found |= {side: found[axis] for axis, side in (("x", "east"), ("y", "north")) if axis in found}
    found |= {role: [column] for role, column in columns.items()}
    pairs = [pair for pair in PAIRS if set(pair) <= found.keys() and _POSITION & columns.keys() <= set(pair)]
    if not table.rows and (pairs or not any(names)):
        raise InputError("there are no receivers in it")
    if not pairs:
        guess = layout.flag(guessed_position(table, names, layout.unused) | columns)
        raise InputError(
            f"there are no position columns among {listed([name for name in names if name])}; "
            f"name them x and y, or lat and lon, or say which they are, as in {guess}"
        )
    filled = [pair for pair in pairs if any(_is_filled(table, c) for role in pair for c in found[role])] or pairs[:1]
    grids = [pair for pair in filled if pair in PAIRS[1:3]]
    pair = grids[0] if prefer_grid and grids else filled[0]
    other = PAIRS[0] if pair in grids else next(iter(grids), None)
    if other in filled and pair in PAIRS[:3] and all(len(found[role]) == 1 for role in other or ()):
        layout.spare = {role: found[role][0] for role in other or ()}
    stated = roles([name if index in free and _describes(table, index) else "" for index, name in enumerate(names)])
    if columns.keys() & {"elevation", "altitude"}:
        stated = {role: fits for role, fits in stated.items() if role not in ("elevation", "terrain", "altitude")}
    fitting = {role: stated[role] for role in OPTIONAL + SYSTEM if role in stated} | {
        role: found[role] for role in pair
    }
    fitting = {role: fits for role, fits in fitting.items() if role not in columns}
    columns |= {role: fits[0] for role, fits in fitting.items()}
    for role, fits in fitting.items():
        if fits[1:] and role not in SYSTEM:
            rivals = listed([names[column] for column in fits])
            raise InputError(f"the columns {rivals} could each be the {role}; keep one, or give {layout.flag()}")


def _is_filled(table: Table, column: int) -> bool:
    return any(cell != "" for cell in table.column(column))


def _describes(table: Table, index: int) -> bool:
    """Not so an empty column, which must not hide a filled one, nor the height of a survey rover's own pole."""
    names = table.header or []
    if heading(names[index]).words in (("antenna", "height"), ("pole", "height")) and is_rover(names):
        return False
    return _is_filled(table, index)


def is_rover(names: list[str]) -> bool:
    words = [heading(name).words for name in names]
    return any(map(_ROVER_WORDS.intersection, words)) or ("antenna", "height", "units") in words


def _id_column(layout: Layout, table: Table) -> int | None:
    """One named as the id; or else one that could serve, provided that its values all differ."""
    names = layout.names
    known = {column for fits in roles(names).values() for column in fits if names[column].lower() != "n"}
    taken = known | layout.skipped | set(layout.columns.values())
    blank = {index for index in range(len(names)) if not _is_filled(table, index)}
    if (named := named_id(names, taken | blank)) is not None:
        return named
    usable = [index for index in range(len(names)) if index not in taken | blank and is_distinct(table.column(index))]
    for index in usable:
        words = heading(names[index]).words
        if names[index] == "#" or "".join(words) in WEAK_IDS.split() or set(words) & {*IDS.split(), "no", "number"}:
            return index
    first = min(set(range(len(names))) - blank, default=0)
    return first if first in usable and not any(map(is_number, table.column(first))) else None


def _note_unit_columns(layout: Layout, table: Table) -> None:
    """`units` is that of every length, `elevation units` that of one. The document's own comes last."""
    level = [c for role, c in layout.columns.items() if role in ("x", "y", "east", "north", "wkt", "pair")]
    upward = [c for role, c in layout.columns.items() if role in VERTICAL]
    subjects: dict[str, list[int]] = {"": level + upward, "length": level + upward, "linear": level + upward}
    subjects |= dict.fromkeys(("vertical", "v", "z", "height", "elev", "elevation", "alt", "altitude"), upward)
    subjects |= dict.fromkeys(("horizontal", "h", "xy", "coord", "coordinate", "map", "grid"), level)
    subjects |= {"".join(heading(layout.names[c]).words): [c] for c in level + upward}
    found = [(re.fullmatch(r"(.*?)(units?|uom)", "".join(heading(layout.names[c]).words)), c) for c in layout.unused]
    for subject, index in sorted(((match[1], c) for match, c in found if match), reverse=True):
        stated: set[Any] = {str(cell) for cell in table.column(index)} - {""}
        bare = [column for column in subjects.get(subject, []) if not layout.units[column]]
        if not bare or not stated or not (subject or any(map(LENGTH.knows, stated))):
            continue
        if len(stated) > 1:
            raise InputError(f"the column {shown(layout.names[index])} mixes {listed(sorted(stated))}; use one unit")
        layout.units |= dict.fromkeys(bare, stated.pop())
        layout.read.add(index)
    angles = [column for role, column in layout.columns.items() if role in PAIRS[0] and not layout.units[column]]
    layout.units |= dict.fromkeys(angles, angle_notation(table.preamble))
    layout.units |= {column: table.unit for column in level + upward if not layout.units[column]}
