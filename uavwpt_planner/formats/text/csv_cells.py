"""Users' text in CSV files that spreadsheets will open."""

from __future__ import annotations


def safe_cell(text: str) -> str:
    """The text, behind an apostrophe where a spreadsheet would run it as a formula. Quoting is left to `csv`."""
    runs = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if runs else text
