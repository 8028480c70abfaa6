"""ESRI ASCII grids, read as a stream so that a large one costs no memory. They need no GDAL."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ..text.decoding import read_text, shown
from .raster import Raster, vertical_unit

_KEYS = "ncols nrows xllcorner yllcorner xllcenter yllcenter cellsize dx dy nodata_value nodata"
_LONGEST_READ = 1 << 22  # characters; a whole grid may be on one line


def is_ascii_grid(head: bytes) -> bool:
    return bool(re.search(rb"(?im)^\W*n(cols|rows)\s+\d", head.replace(b"\0", b"").replace(b"\r", b"\n")))


def read_ascii_grid(path: Path) -> Raster:
    """A .prj file beside it gives the coordinate system."""
    header, _ = _parts(path)
    for names in (["ncols"], ["nrows"], ["xllcorner", "xllcenter"], ["yllcorner", "yllcenter"], ["cellsize", "dx"]):
        if not header.keys() & names:
            raise InputError(f"its header has no {' or '.join(names)}")
    rows, columns = header["nrows"], header["ncols"]
    dx = header.get("dx", header.get("cellsize", 0))
    dy = header.get("dy", dx)
    if not (rows.is_integer() and columns.is_integer() and min(rows, columns, dx, dy) > 0):
        raise InputError("its ncols and nrows must be whole numbers, and they and its cellsize above zero")
    west = header["xllcenter"] if "xllcenter" in header else header["xllcorner"] + dx / 2
    south = header["yllcenter"] if "yllcenter" in header else header["yllcorner"] + dy / 2
    shape, crs = (int(rows), int(columns)), _crs(path)
    corner, steps = np.array([west, south + (rows - 1) * dy]), np.array([[0, -dy], [dx, 0]])
    return Raster(shape, corner, steps, crs, partial(_strips, path, shape), vertical_unit(crs))


def _parts(path: Path) -> tuple[dict[str, float], Iterator[tuple[int, list[str]]]]:
    """The header, and the lines after it."""
    header: dict[str, float] = {}
    lines = _lines(path)
    for number, words in lines:
        if words[0].lower() not in _KEYS.split():
            return header, chain([(number, words)], lines)
        if len(words) != 2:
            raise InputError(f"line {number} must have one value after {words[0]}")
        header[words[0].lower().removesuffix("_value")] = float(_numbers(words[1:], number)[0])
        if not words[0].lower().startswith("nodata") and not np.isfinite(header[words[0].lower()]):
            raise InputError(f"line {number}: {words[0]} must be a finite number")
    return header, lines


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    with path.open("rb") as file:
        mark = file.read(2)
    wide = {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}.get(mark)
    wide = wide or ("utf-16-le" if mark[1:] == b"\0" else "utf-16-be" if mark[:1] == b"\0" else None)
    with path.open(encoding=wide or "utf-8-sig", errors="replace") as text:
        number, rest = 1, ""
        while line := text.readline(_LONGEST_READ):
            words = (rest + line).replace("\x1a", " ").split()
            rest = words.pop() if len(line) == _LONGEST_READ and not line[-1].isspace() else ""
            if words:
                yield number, words
            number += line.endswith("\n")


def _strips(path: Path, shape: tuple[int, int], rows: range, columns: range) -> Iterator[Floats]:
    """Values count in order, wherever the lines break. All are counted, as one too few shifts every later one."""
    header, lines = _parts(path)
    row, pending = 0, list[str]()
    for number, words in lines:
        pending += words
        whole = len(pending) // shape[1]
        for first in range(0, whole * shape[1], shape[1]):
            if row in rows:
                values = _numbers(pending[first + columns.start : first + columns.stop], number)
                yield np.where(values == header.get("nodata", np.nan), np.nan, values)[None]
            row += 1
        del pending[: whole * shape[1]]
    if row != shape[0] or pending:
        found = row * shape[1] + len(pending)
        raise InputError(f"it has {found} heights, but its header promises {shape[0]} rows of {shape[1]}")


def _numbers(words: list[str], line: int) -> Floats:
    """With a decimal point or comma."""
    try:
        return np.array(words, dtype=float)
    except ValueError:
        for word in words:
            if not re.fullmatch(r"(?i)[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf)", word):
                raise InputError(f"line {line}: {shown(word)} is not a number") from None
        return np.array([word.replace(",", ".") for word in words], dtype=float)


def _crs(path: Path) -> Any:
    beside = next((each for each in map(path.with_suffix, (".prj", ".PRJ")) if each.is_file()), None)
    if beside is None:
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_user_input(read_text(beside).strip())
    except CRSError:
        raise InputError(f"{beside.name} beside it is not a coordinate system in WKT") from None
