"""Tables out of delimited text and workbooks: finding the separator, the header and the rows of data."""

from __future__ import annotations

import csv
import dataclasses
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from ...model.errors import InputError, warn
from .decoding import shown
from .quantities import decimal_marks, is_number, is_unit

MAX_COLUMNS = 256
MAX_LINES = 2**20  # a full spreadsheet, which may be saved with all its blank rows
_SEARCHED_ROWS = 100  # for the header
_SEPARATORS = ("\t", ";", ",", "|", " ")
_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|mean|average|合计|总计)\W*")
_SPACED_CELL = re.compile(r'"([^"]*)"(?!\S)|(#\s.*)|(\S+(?: [(\[][^()\[\]]{1,30}[)\]])?)')
IsHeader = Callable[[list[str]], bool]


@dataclasses.dataclass(frozen=True)
class Row:
    """Cells are stripped text, empty when blank, or numbers where the format has them. `place` is for messages."""

    place: str
    cells: list[Any]

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    @property
    def text(self) -> str:
        return " ".join(map(str, self.filled))


@dataclasses.dataclass(frozen=True)
class Table:
    """Rows of one width. `header` is None where the file has none; `preamble` is the text above it.

    `notes` are all the lines that are not data, each with its place.
    """

    header: list[str] | None
    rows: list[Row]
    preamble: str = ""
    separator: str = ""
    unit: str = ""  # of lengths, where the file states it once for all
    system: str = ""  # of coordinates, where the format has a place for it
    notes: list[tuple[str, str]] = dataclasses.field(default_factory=list)

    def column(self, index: int) -> list[Any]:
        return [row.cells[index] for row in self.rows]

    def marks(self, columns: Iterable[int]) -> str:
        """The decimal marks of these columns. Semicolons are what spreadsheets separate decimal commas with."""
        cells = [cell for index in columns for cell in self.column(index)]
        if marks := decimal_marks(cells):
            return marks
        return "," if self.separator == ";" and not any("." in str(cell) for cell in cells) else ""


def text_table(text: str, source: str, is_header: IsHeader, max_rows: int) -> Table:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has more rows than the limit of {max_rows}")
    declared = re.match(r'\s*"?sep=(.)"?[^\w\n]*\n', text)
    separators = [declared[1]] if declared and declared[1] in _SEPARATORS else _SEPARATORS
    separator = max(separators, key=lambda separator: _fit(text[:200_000], separator, is_header))
    lines = text.split("\n")
    rows = _with_commented_header(_split(text, separator), lines, is_header)
    table = find_table(rows, source, is_header, max_rows, separator)
    return dataclasses.replace(table, notes=[(place, lines[_line(place)][:20_000]) for place, _ in table.notes])


def find_table(rows: Iterable[Row], source: str, is_header: IsHeader, max_rows: int, separator: str = "") -> Table:
    """Leaves out titles, comments, blank rows, repeated headers and totals; a row of units joins the header."""
    filled = list(islice((row for row in rows if re.search(r"\w", row.text[:1000])), max_rows + _SEARCHED_ROWS + 1))
    if len(filled) > max_rows + _SEARCHED_ROWS:
        raise InputError(f"it has more rows than the limit of {max_rows}")
    for row in filled:
        if len(row.cells) > MAX_COLUMNS:
            raise InputError(f"{row.place} has more columns than the limit of {MAX_COLUMNS}")
    at = _header_index(filled, is_header)
    if at is None:
        table = _headerless(_without_comments(filled, source), source, separator)
    else:
        table = _headed(filled, at, source, separator)
    data = {row.place for row in table.rows}
    others = [row for row in filled if row.place not in data and _names(row) != table.header]
    others = [row for row in others if at is None or row.cells != filled[at].cells][:_SEARCHED_ROWS]
    return dataclasses.replace(table, notes=[(row.place, "\t".join(map(str, row.filled))) for row in others])


def _headed(filled: list[Row], at: int, source: str, separator: str) -> Table:
    header, body = _names(filled[at]), _without_comments(filled[at + 1 :], source)
    body = [row for row in body if row.cells != filled[at].cells]
    if body and _is_units_row(body[0]):
        units = _names(body.pop(0)) + [""] * len(header)
        header = [
            f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name
            for name, unit in zip(header, units, strict=False)
        ]
    body = _without_footer(body, source)
    preamble = "\n".join(row.text for row in filled[:at])
    return Table(header, [_fitted(row, len(header), separator) for row in body], preamble, separator)


def has_header(rows: list[Row], is_header: IsHeader) -> bool:
    return _header_index([row for row in rows if row.filled], is_header) is not None


def _split(text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(io.StringIO(text), 1):
            if line.isspace():
                continue
            line = re.sub(r"^\s*(#|%|//)\s+", r"\1", line)
            cells = (m[3] or m[1] for m in islice(_SPACED_CELL.finditer(line), MAX_COLUMNS + 1) if not m[2])
            yield Row(f"line {number}", list(cells))
        return
    reader, number = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
    try:
        for record in reader:
            for cell in record if reader.line_num > number else ():
                _refuse_open_quote(cell, separator, number)
            if any(record):
                yield Row(f"line {number}", [cell.strip() for cell in _trimmed(record)])
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {number} has a quote that is never closed, or a cell of absurd length") from None


def _line(place: str) -> int:
    return int(place.split()[-1]) - 1


def _with_commented_header(rows: Iterator[Row], lines: list[str], is_header: IsHeader) -> Iterator[Row]:
    """A header in a comment need not be parted as the data are: `# columns: x (m), y (m)` above `1.5 2.0`."""
    head = list(islice(rows, _SEARCHED_ROWS))
    first = next((index for index, row in enumerate(head) if row.numbers >= 2 and not _is_comment(row)), 0)
    for index, row in enumerate(head[:first]):
        if not _is_comment(row):
            continue
        line = re.sub(r"(?i)^\W*?(#|//|%)+\s*([\w ]{1,20}[:=]\s*)?", "", lines[_line(row.place)][:2000])
        for separator in _SEPARATORS if line.count('"') % 2 == 0 else ():
            names = next(_split(line, separator), Row("", [""])).cells
            if len(names) == len(_trimmed_blanks(head[first].cells)) and is_header(names):
                head[index] = Row(row.place, [f"#{names[0]}", *names[1:]])
                break
    return chain(head, rows)


def _trimmed_blanks(cells: list[Any]) -> list[Any]:
    return cells[: max(index for index, cell in enumerate(cells, 1) if cell != "")]


def _trimmed(record: list[str]) -> list[str]:
    return record if len(record) <= MAX_COLUMNS or any(record[MAX_COLUMNS:]) else record[:MAX_COLUMNS]


def _refuse_open_quote(cell: str, separator: str, number: int) -> None:
    """A stray quote makes the rows below it part of one cell, and they would be lost without a word."""
    if any(sum(map(is_number, line.split(separator))) >= 2 for line in cell.split("\n")[1:_SEARCHED_ROWS]):
        raise InputError(f"line {number} has a quote that is not closed on that line")


def _fit(head: str, separator: str, is_header: IsHeader) -> tuple[bool, bool, int, int, bool]:
    """Best is a known header over numbers, then any over even rows, the most numeric rows, the fewest other cells."""
    rows: list[Row] = []
    try:
        for row in islice(_split(head, separator), _SEARCHED_ROWS):
            rows.append(Row(row.place, row.cells[:MAX_COLUMNS]))
    except InputError:
        pass  # reported when the whole file is split
    at = _header_index(rows, is_header)
    data = [row for row in rows if row.numbers >= 2]
    fits = at is not None and (bool(data) or (separator != " " and not _is_comment(rows[at])))
    is_even = separator != " " and len(rows) > 1 and not rows[0].numbers and len(rows[0].filled) > 1
    is_even = is_even and not _is_comment(rows[0]) and len({len(row.cells) for row in rows}) == 1
    return fits, is_even, len(data), -sum(len(row.filled) - row.numbers for row in data), separator in head


def _names(row: Row) -> list[str]:
    names = [" ".join(str(cell).split()) for cell in row.cells]
    return [re.sub(r"^(#|//|%)+ ?(?=\w)", "", name) for name in names[:1]] + names[1:]


def _header_index(rows: list[Row], is_header: IsHeader) -> int | None:
    """The last of the rows that could be it with no data between them, as a title may name the columns too."""
    found = None
    for index, row in enumerate(rows[:_SEARCHED_ROWS]):
        if (index == 0 or row.numbers < 2) and is_header(_names(row)):
            found = index if found is None or not _is_comment(row) or _is_comment(rows[found]) else found
        elif found is not None and row.filled and not _is_comment(row):
            break
    return found


def _is_comment(row: Row) -> bool:
    return bool(re.match(r"(#|//|%)(?!N/A|REF!|VALUE!|DIV/0|NAME\?|NUM!)", str(row.cells[0]))) if row.cells else False


def _without_comments(rows: list[Row], source: str) -> list[Row]:
    if all(re.match(r"#\d", str(row.cells[0])) or row.numbers < 2 for row in rows):  # ids such as #1
        return [row for row in rows if row.numbers >= 2 or not _is_comment(row)]
    hidden = [row.place for row in rows if _is_comment(row) and 0 < len(row.filled) - 1 <= 2 * row.numbers]
    if hidden:
        warn(f"{source}: left out as comments: {', '.join(hidden[:8])}{' and more' if hidden[8:] else ''}")
    return [row for row in rows if not _is_comment(row)]


def _is_units_row(row: Row) -> bool:
    return not row.numbers and any(is_unit(str(cell).strip("()[]")) for cell in row.cells[1:])


def _without_footer(rows: list[Row], source: str) -> list[Row]:
    end = len(rows)
    while end > 1:
        row = rows[end - 1]
        is_remark = len(row.filled) == 1 and len(row.text.split()) > 2 and not row.numbers
        if not is_remark and not _SUMMARY.fullmatch(" ".join(cell for cell in row.filled if not is_number(cell))):
            break
        warn(f"{source}: {row.place} ({shown(row.text)}) is taken as a footer and left out")
        end -= 1
    return rows[:end]


def _headerless(rows: list[Row], source: str, separator: str) -> Table:
    first = next((index for index, row in enumerate(rows) if row.numbers >= 2), None)
    if first is None:
        widest = max(rows[:_SEARCHED_ROWS], key=lambda row: len(row.filled), default=Row("", []))
        below = [row for row in rows if row is not widest and len(row.cells) == len(widest.cells)]
        return Table(_names(widest), below, separator=separator)
    while first and rows[first - 1].numbers and len(rows[first - 1].cells) == len(rows[first].cells):
        first -= 1  # a faulty row, not a title
    above, body = rows[:first], _without_footer(rows[first:], source)
    names = [row for row in above if not row.numbers and len(row.filled) >= max(2, len(body[0].filled) - 1)]
    if names and (separator != " " or len(names[-1].filled) <= len(body[0].filled)):
        header = _names(names[0])  # though not one that the caller knows
        header += [""] * (max(len(row.cells) for row in body) - len(header))
        return Table(header, [_fitted(row, len(header), separator) for row in body], separator=separator)
    for row in above[-3:]:
        warn(f"{source}: {row.place} ({shown(row.text)}) is taken as a title and left out")
    width = len(_trimmed_blanks(body[0].cells))
    return Table(None, [_fitted(row, width, separator) for row in body], "\n".join(r.text for r in above), separator)


def _fitted(row: Row, width: int, separator: str) -> Row:
    """With a cell too many, or too few between spaces, there is no telling which value is in which column."""
    if any(cell != "" for cell in row.cells[width:]) or (separator == " " and len(row.cells) < width):
        hint = {",": "; is there a decimal comma, or a comma in a name?", " ": "; quote names that hold spaces"}
        count = len(row.filled if separator == " " else _trimmed_blanks(row.cells))
        raise InputError(f"{row.place} has {count} values where the table has {width}{hint.get(separator, '')}")
    return Row(row.place, (row.cells + [""] * width)[:width])
