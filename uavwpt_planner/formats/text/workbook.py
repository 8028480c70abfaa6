"""The table in an Excel workbook."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ...model.errors import InputError, warn
from .decoding import listed, shown
from .tables import MAX_COLUMNS, MAX_LINES, IsHeader, Row, Table, find_table, has_header


def is_workbook(members: dict[str, bytes]) -> bool:
    return any(name.startswith("xl/") for name in members)


def workbook_table(data: bytes, source: str, is_header: IsHeader, max_rows: int) -> Table:
    """From the first visible sheet with a known header, or else with numbers. `unzip` must have checked `data`."""
    sheets = _sheets(data, 2 * max_rows)
    titles = [title for title, rows in sheets.items() if has_header(rows, is_header)]
    titles = titles or [title for title, rows in sheets.items() if any(row.numbers >= 2 for row in rows[:100])]
    if not titles:
        raise InputError("no sheet holds a table of numbers")
    if titles[1:]:
        warn(f"{source}: the sheet {shown(titles[0])} is used, and not {listed(titles[1:])}")
    return find_table(sheets[titles[0]], source, is_header, max_rows)


def _sheets(data: bytes, max_rows: int) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it cannot keep
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: list(islice(_rows(sheet, len(visible) > 1), max_rows)) for sheet in visible}
    except Exception as error:  # openpyxl passes on whatever a damaged part causes
        raise InputError(f"it is a damaged workbook ({shown(error)})") from None


def _rows(sheet: Any, name_sheet: bool) -> Iterator[Row]:
    sheet.reset_dimensions()  # many writers state a wrong size, which would cut the table short
    where = f" of sheet {shown(sheet.title)}" if name_sheet else ""
    for number, cells in enumerate(islice(sheet.iter_rows(), MAX_LINES), 1):
        row = Row(f"row {number}{where}", [_value(cell) for cell in cells[:MAX_COLUMNS]])
        if row.filled:
            yield row


def _value(cell: Any) -> Any:
    if type(cell.value) in (int, float):
        return f"{cell.value * 100:.12f}%" if cell.number_format.endswith("%") else cell.value
    return "" if cell.value is None else str(cell.value).strip()
