"""A datasheet's table, whether it was saved as delimited text or as a workbook."""

from __future__ import annotations

from collections.abc import Callable

from ...model.errors import InputError
from ..files import PathLike
from .decoding import about, decode, read_bytes
from .documents import unzip
from .tables import IsHeader, Table, text_table
from .workbook import workbook_table


def read_datasheet(
    path: PathLike, is_header: IsHeader, max_rows: int, hint: str, own: Callable[[str, str], Table | None] | None = None
) -> Table:
    """`hint` says what else the setting could have been, should there be no such file.

    `own` gets the text and its source first, for a layout that only the caller knows.
    """
    source = str(path)
    try:
        data = read_bytes(path)
    except InputError as error:
        raise InputError(f"{error} ({hint})") from None
    text = None if data.startswith(b"PK\3\4") and unzip(data, source) else decode(data, source)
    with about(source):
        if text is None:
            return workbook_table(data, source, is_header, max_rows)
        return (own and own(text, source)) or text_table(text, source, is_header, max_rows)
