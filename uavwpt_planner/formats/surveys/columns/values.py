"""What a column's values say that it holds, where its name is missing or says too little."""

from __future__ import annotations

import re
from typing import Any

from ....model.errors import InputError
from ...text.decoding import shown
from ...text.headers import heading
from ...text.quantities import is_number, plain_text
from ...text.tables import Table

_AXES = {"latitude": "lat", "longitude": "lon"}
_SIGNS = {
    "latitude": ("ns", r"n(orth)?s(outh)?\w*|hemi\w*|(gps)?lat\w*(ref|hem|dir|ns)\w*", {"n", "north", "s", "south"}),
    "longitude": ("ew", r"e(ast)?w(est)?\w*|hemi\w*|(gps)?lon\w*(ref|hem|dir|ew)\w*", {"e", "east", "w", "west"}),
}
_PARTS = {"min": r"m|mins?|minutes?|minuten|decimalminutes|mm+", "sec": r"s|secs?|seconds?|sekunden|ss+"}
_GRID_REFERENCE = re.compile(r"(?i)(\d\d? ?[c-x] ?[a-z]{2}|[a-z]{1,2}) ?(\d{3,5} \d{3,5}|(\d\d){3,5})")
_NAME_HINTS = {
    "latitude": r"(?<![a-z])lat|lat$|latitude",
    "longitude": r"(?<![a-z])(lon|lng)|long?$|longitude",
    "east": r"east|rechts|(?<![a-z])[xe](?![a-z])|x$",
    "north": r"north|hoch|(?<![a-z])[yn](?![a-z])|y$",
}
_LETTERED = (
    "lettered grid references (OS or MGRS), which are not read; "
    "convert them to full eastings and northings, and give --crs (EPSG:27700 in Great Britain)"
)
_ONE_NUMBER = re.compile(r"[NSEW]? ?([+-]?\d{1,12}(?:[.,]\d*)?) ?[^\d.,]{0,10}", re.ASCII)
_LARGEST_ACCURACY_M = 10.0


def is_distinct(cells: list[Any]) -> bool:
    return "" not in cells and len(set(map(str, cells))) == len(cells)


def is_numeric(cells: list[Any]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def plain_numbers(cells: list[Any]) -> list[float]:
    """Those cells that hold one number, less any unit or hemisphere beside it."""
    found = (_ONE_NUMBER.fullmatch(plain_text(str(cell))) for cell in cells)
    return [float(match[1].replace(",", ".")) for match in found if match]


def valued_columns(table: Table, names: list[str], columns: dict[str, int], free: list[int]) -> dict[str, int]:
    """Hemispheres, minutes and seconds, UTM zones and EPSG codes."""
    found = _hemispheres(table, names, columns, free)
    for role, axis in _AXES.items():
        last = columns.get(role)
        for part, words in _PARTS.items():
            if last is None or not is_whole(table.column(last)):
                break
            owned = [c for c in free if re.fullmatch(rf"(gps)?{axis}(itude|g|gitude)?({words})", _letters(names[c]))]
            beside = [c for c in free if c == last + 1 and re.fullmatch(rf"{words}|", _letters(names[c]))]
            last = columns.get(f"{axis}_{part}", next(iter(owned + beside), None))
            if last is not None:
                found[f"{axis}_{part}"] = last
    for index in free:
        cells = [str(cell) for cell in table.column(index) if cell != ""]
        if cells and all(re.fullmatch(r"(?i)epsg\W*\d+", cell) for cell in cells):
            found.setdefault("crs", index)
        elif cells and len(set(cells)) <= 2 < len(cells) and all(re.fullmatch(r"\d\d? ?[C-X]", c) for c in cells):
            found.setdefault("zone", index)
        elif index - 1 == columns.get("zone") and cells and all(re.fullmatch("[C-X]", cell) for cell in cells):
            found |= {} if found.get("ns") == index else {"band": index}
    return found


def _letters(name: str) -> str:
    marked = re.sub("['\u2032]", "min", re.sub("\"|''|\u2033", "sec", name.lower()))
    return re.sub(r"[\W\d_]", "", marked)


def is_whole(cells: list[Any]) -> bool:
    numbers = plain_numbers(cells)
    return bool(numbers) and all(number.is_integer() for number in numbers)


def _hemispheres(table: Table, names: list[str], columns: dict[str, int], free: list[int]) -> dict[str, int]:
    """By name, as in photo tags and GPS logs; or by standing beside both angles."""
    found: dict[str, int] = {}
    beside: dict[str, int] = {}
    for role, (sign, pattern, letters) in _SIGNS.items():
        for index in free:
            held = {str(cell).lower() for cell in table.column(index)}
            if (role in columns or sign == "ns") and re.fullmatch(pattern, _letters(names[index])) and held & letters:
                found[sign] = index
            elif role in columns and held <= letters and -1 <= index - columns[role] <= 3:
                beside.setdefault(sign, index)
    is_interleaved = len(beside) == 2 and abs(beside["ns"] - beside["ew"]) > 1
    return (beside if is_interleaved else {}) | found


def unnamed_columns(table: Table, free: list[int], has_id: bool) -> tuple[dict[str, int], str]:
    """An id or none, two coordinates, perhaps a third, and their accuracies. Then what is in doubt, if anything."""
    cells = {index: table.column(index) for index in free if any(cell != "" for cell in table.column(index))}
    numeric = [index for index, column in cells.items() if 2 * sum(map(is_number, column)) >= len(column)]
    text = [index for index in cells if index not in numeric]
    name, doubt = text[0] if text and numeric and text[0] < numeric[0] else None, ""
    if name is None and not has_id and len(numeric) > 2:
        counts = _counts_rows(*(cells[index] for index in numeric))
        doubt = "its columns could be id,x,y or x,y,z" if counts is None else ""
        name = numeric.pop(0) if counts is not False else None
    if name is None and text and is_distinct(cells[text[0]]):
        name = text[0]
    if len(numeric) > 3 and _is_surveyed(cells[numeric[0]]) and all(_is_accuracy(cells[c]) for c in numeric[3:]):
        del numeric[3:]
    if not 2 <= len(numeric) <= 3 or numeric[1] != numeric[0] + 1:
        doubt = f"{len(cells)} columns whose meaning is not clear"
    roles = dict(zip(("first", "second", "z"), numeric, strict=False))
    return ({} if name is None else {"id": name}) | roles, doubt


def guessed_position(table: Table, names: list[str], free: list[int]) -> dict[str, int]:
    """The best guess to offer, where no name is known: by parts of names, or else the first two measured columns."""
    _refuse_grid_references(table, names, free)
    numeric = [index for index in free if is_numeric(table.column(index))]
    text = [index for index in free if index not in numeric and is_distinct(table.column(index))]
    guess = {"id": text[0]} if text and table.rows else {}
    spaced = {index: " ".join(heading(names[index]).words) for index in numeric}
    hinted = {role: [c for c in numeric if re.search(hint, spaced[c])] for role, hint in _NAME_HINTS.items()}
    for first, second in (("latitude", "longitude"), ("east", "north")):
        if hinted[first] and hinted[second] and hinted[first][0] != hinted[second][0]:
            return guess | {first: hinted[first][0], second: hinted[second][0]}
    measured = [index for index in numeric if not is_whole(table.column(index))]
    pair = next(columns for columns in (measured, numeric, [0, min(1, len(names) - 1)]) if len(columns) > 1)[-9:][:2]
    in_degrees = all(_is_fine_degrees(table.column(index)) for index in pair)
    return guess | dict(zip(("latitude", "longitude") if in_degrees else ("east", "north"), pair, strict=True))


def is_grid_reference(cells: list[Any]) -> bool:
    return bool(cells) and all(_GRID_REFERENCE.fullmatch(str(cell)) for cell in cells)


def _refuse_grid_references(table: Table, names: list[str], free: list[int]) -> None:
    for index in free:
        if is_grid_reference(table.column(index)):
            raise InputError(f"{shown(names[index])} holds {_LETTERED}")


def refuse_split_references(table: Table, columns: dict[str, int]) -> None:
    """Where `SU 99985 14800` is parted into cells, its numbers alone would pass for metres."""
    first = next((columns[role] for role in ("first", "east", "x") if columns.get(role)), None)
    texts = [" ".join(map(str, row.cells[first - 1 : first + 2])) for row in table.rows] if first else []
    if texts and all(re.fullmatch(r"([HNOST][A-Z]|\d\d?[C-X] ?[A-Z]{2}) \d{4,5} \d{4,5}", text) for text in texts):
        raise InputError(f"it holds {_LETTERED}")


def _is_fine_degrees(cells: list[Any]) -> bool:
    return all(re.fullmatch(r"-?\d{1,3}[.,]\d{5,}", str(cell)) for cell in cells)


def _is_surveyed(cells: list[Any]) -> bool:
    return _is_fine_degrees(cells) or min(map(abs, plain_numbers(cells)), default=0) >= 1000


def _is_accuracy(cells: list[Any]) -> bool:
    return all(0 <= number <= _LARGEST_ACCURACY_M for number in plain_numbers(cells))


def _counts_rows(first: list[Any], *others: list[Any]) -> bool | None:
    """Whether the first of three or more numeric columns holds ids, and not x; None if there is no telling."""
    if not all(re.fullmatch(r"\d{1,18}", str(cell)) for cell in first):
        return False
    numbers = sorted(int(cell) for cell in first)
    in_sequence = numbers == list(range(numbers[0], numbers[0] + len(numbers))) and (
        len(numbers) > 1 or numbers[0] == 1
    )
    if in_sequence or len(others) > 2 or all(map(_is_fine_degrees, others)):  # no whole number pairs with degrees
        return True
    could_be_z = all(re.fullmatch(r"-?\d([.,]\d*)?", str(cell)) for cell in others[-1])
    return None if is_distinct(first) == could_be_z else not could_be_z
