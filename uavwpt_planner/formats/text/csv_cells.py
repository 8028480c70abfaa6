"""CSV files that spreadsheets will open, with users' text in them."""

import csv
import io
from collections.abc import Iterable, Mapping


def safe_cell(text: str) -> str:
    """The text, behind an apostrophe where a spreadsheet would run it as a formula. Quoting is left to `csv`."""
    runs = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if runs else text


def csv_text(columns: Mapping[str, Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()
