"""The ground as a plan file carries it."""

from __future__ import annotations

import base64
import zlib
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.site.terrain import MAX_NODES, Terrain

_ENCODING = "base64 of zlib of little-endian int32 millimetres, each less the one before"
_NO_DATA = -(2**30)


def terrain_document(terrain: Terrain) -> dict[str, Any]:
    millimetres = np.nan_to_num(np.ceil(terrain.heights * 1000 - 0.1), nan=_NO_DATA).astype(np.int64)
    packed = zlib.compress(np.diff(millimetres.ravel(), prepend=0).astype("<i4").tobytes())
    return {
        "shape": terrain.heights.shape,
        "corner": terrain.corner.tolist(),
        "steps": terrain.steps.tolist(),
        "encoding": _ENCODING,
        "no_data": _NO_DATA,
        "z": base64.b64encode(packed).decode("ascii"),
    }


def read_terrain_document(document: dict[str, Any], datum_m: float | None) -> Terrain:
    rows, columns = map(int, document["shape"])
    if datum_m is None:
        raise InputError("it has terrain, but no datum_m")
    if not 0 < rows * columns <= 2 * MAX_NODES:
        raise InputError(f"its terrain of {rows} by {columns} is past the limit of {2 * MAX_NODES} heights")
    unpacking = zlib.decompressobj()
    try:
        data = unpacking.decompress(base64.b64decode(document["z"]), 4 * rows * columns + 1)
    except (zlib.error, ValueError):
        data = b""
    if len(data) != 4 * rows * columns or not unpacking.eof or document["encoding"] != _ENCODING:
        raise InputError("its terrain is damaged")
    millimetres = np.cumsum(np.frombuffer(data, "<i4"), dtype=np.int64).reshape(rows, columns)
    heights = np.where(millimetres == document["no_data"], np.nan, millimetres / 1000)
    return Terrain(heights, document["corner"], document["steps"], datum_m)
