"""GeoTIFF and SRTM .hgt, through rasterio."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ..text.decoding import shown
from ..text.quantities import LENGTH
from .raster import Raster, vertical_unit

_CACHE_MB = 64  # GDAL's default is a share of all memory, which a large raster would fill
_STRIP_CELLS, _LARGEST_BLOCK = 4_000_000, 50_000_000
_HEIGHT_BAND = re.compile(r"(?i)(dem|dsm|dtm|elev\w*|height|z)")


def is_tiff(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@contextmanager
def open_raster(path: Path, driver: str) -> Iterator[Raster]:
    """Only that driver is tried, as some of GDAL's others fetch whatever a file names."""
    try:
        import rasterio
    except ImportError:
        raise InputError(
            "reading it needs rasterio: pip install 'uavwpt_planner[gis]', or convert it to an ESRI ASCII grid"
        ) from None
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_MB * 2**20, GTIFF_REPORT_COMPD_CS=True), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver=driver) as dataset:
                yield _raster(dataset)
    except rasterio.errors.RasterioError as error:
        if driver == "SRTMHGT":
            raise InputError("an SRTM tile must be whole, and keep its name, such as N46W118.hgt") from None
        raise InputError(f"it is damaged or cut short ({error.__cause__ or error})") from None


def _raster(dataset: Any) -> Raster:
    from pyproj import CRS

    if dataset.transform.is_identity:
        raise InputError("it does not say where it lies; export it as a GeoTIFF, or put its .tfw file beside it")
    if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
        raise InputError("it is a picture, not heights; give the elevation or surface model")
    named = (number for number, name in enumerate(dataset.descriptions, 1) if _HEIGHT_BAND.fullmatch(name or ""))
    band = next(named, 1)
    if np.prod(dataset.block_shapes[band - 1]) > _LARGEST_BLOCK:
        raise InputError("it is compressed as one block, so no part of it can be read alone; save it with tiles")
    crs = CRS.from_wkt(dataset.crs.to_wkt()) if dataset.crs else None
    unit = re.sub(r"(?i)(us[ _-]*(survey[ _]*)?(ft|foot|feet)|foot_us)$", "usft", dataset.units[band - 1] or "")
    if unit and not LENGTH.knows(unit) and unit.lower() not in ("unknown", "none", "unspecified"):
        raise InputError(f"its values are in {shown(unit)}, which is not a length")
    unit_m = LENGTH.convert(1, unit) if LENGTH.knows(unit) else vertical_unit(crs)
    a, b, c, d, e, f = dataset.transform[:6]
    steps = np.array([[b, e], [a, d]])
    return Raster(dataset.shape, steps.sum(axis=0) / 2 + (c, f), steps, crs, partial(_strips, dataset, band), unit_m)


def _strips(dataset: Any, band: int, rows: range, columns: range) -> Iterator[Floats]:
    """Cut along the file's own blocks, so that none is unpacked twice."""
    block = dataset.block_shapes[band - 1][0]
    height = max(1, _STRIP_CELLS // len(columns) // block) * block
    for first in range(rows.start // height * height, rows.stop, height):
        window = (max(first, rows.start), min(first + height, rows.stop)), (columns.start, columns.stop)
        strip = dataset.read(band, window=window, out_dtype="float32")
        strip[dataset.read_masks(band, window=window) == 0] = np.nan
        with np.errstate(over="ignore"):
            strip *= dataset.scales[band - 1]
            strip += dataset.offsets[band - 1]
        yield strip
