"""The records of an ArduPilot DataFlash file, which describes its own formats."""

from __future__ import annotations

import mmap
from array import array
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...model.flight_log import BATCH_ROWS, Remarks

MAGIC = b"\xa3\x95"
_HEADER = 3  # the magic, and a byte for the type
_FMT, _FMT_LENGTH = 128, 89
_PADDING = b"\x00\xff"  # flash is written in whole pages
_TYPES = {
    "b": "i1",
    "B": "u1",
    "M": "u1",
    "h": "<i2",
    "H": "<u2",
    "i": "<i4",
    "I": "<u4",
    "q": "<i8",
    "Q": "<u8",
    "c": "<i2",
    "C": "<u2",
    "e": "<i4",
    "E": "<u4",
    "L": "<i4",
    "g": "<f2",
    "f": "<f4",
    "d": "<f8",
    "n": "S4",
    "N": "S16",
    "Z": "S64",
    "a": "S64",
}
_SCALES = {**dict.fromkeys("cCeE", 0.01), "L": 1e-7}
Columns = dict[str, Any]


class Table(NamedTuple):
    """`kind` is the number by which other records refer to it."""

    kind: int
    columns: Columns


class _Format(NamedTuple):
    kind: int
    codes: str
    record: np.dtype[Any]
    starts: array[int]


def read_tables(path: Path, names: Collection[str], remarks: Remarks) -> dict[str, Table]:
    """Those of `names` that have records. Only they are held in memory."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        formats, skipped, cut = _scan(data, names)
        tables = {name: Table(each.kind, _columns(data, each)) for name, each in formats.items() if each.starts}
    if skipped:
        remarks.warnings.append(f"{path.name} is damaged; the parts that could be read are used")
    elif cut:  # as it mostly is: the autopilot loses power, and never closes it
        remarks.notes.append(f"{path.name} ends within a record; it is used up to there")
    return tables


def _scan(data: mmap.mmap, names: Collection[str]) -> tuple[dict[str, _Format], bool, bool]:
    """With whether anything was skipped, and whether the last record is cut. A record has no checksum, so it counts
    only if another begins where it ends.
    """
    lengths, formats = [0] * 256, dict[str, _Format]()
    wanted: list[array[int] | None] = [None] * 256
    lengths[_FMT], size, at, skipped = _FMT_LENGTH, len(data), 0, False
    while at + _HEADER <= size:
        kind = data[at + 2]
        end = at + lengths[kind]
        if end > size:
            return formats, skipped, True
        if end == at or not (MAGIC.startswith(data[end : end + 2]) or _is_padding(data, end)):
            after = data.find(MAGIC, at + 1)
            if after < 0:
                return formats, True, False
            at, skipped = after, True
            continue
        if kind == _FMT:
            defined, length = data[at + 3], data[at + 4]
            if not lengths[defined] and length >= _HEADER:
                lengths[defined], name = length, _text(data[at + 5 : at + 9])
                if name in names and (found := _format(defined, length, data[at + 9 : end])):
                    formats[name], wanted[defined] = found, found.starts
        elif (starts := wanted[kind]) is not None:
            starts.append(at + _HEADER)
        at = end if end >= size or data[end] == MAGIC[0] else data.find(MAGIC, end) % (size + 1)
    return formats, skipped, at < size


def _is_padding(data: mmap.mmap, at: int) -> bool:
    after = data.find(MAGIC, at)
    return not data[at : after if after >= 0 else len(data)][:4096].strip(_PADDING)


def _format(kind: int, length: int, definition: bytes) -> _Format | None:
    """None for one that contradicts itself."""
    codes, labels = _text(definition[:16]), _text(definition[16:]).split(",")
    if len(set(labels)) != len(labels) or len(labels) != len(codes) or not all(labels) or set(codes) - _TYPES.keys():
        return None
    record = np.dtype([(label, _TYPES[code]) for label, code in zip(labels, codes, strict=True)])
    return _Format(kind, codes, record, array("q")) if record.itemsize == length - _HEADER else None


def _columns(data: mmap.mmap, form: _Format) -> Columns:
    size, starts = form.record.itemsize, form.starts
    batches = (starts[first : first + BATCH_ROWS] for first in range(0, len(starts), BATCH_ROWS))
    rows = np.frombuffer(b"".join(b"".join(data[at : at + size] for at in batch) for batch in batches), form.record)
    with np.errstate(invalid="ignore"):  # a missing value is a signalling NaN in some releases
        return {
            label: rows[label] if _TYPES[code][0] == "S" else rows[label].astype(float) * _SCALES.get(code, 1)
            for label, code in zip(form.record.names or (), form.codes, strict=True)
        }


def _text(raw: bytes) -> str:
    return raw.partition(b"\0")[0].decode("ascii", "replace")
