"""The terrain that the settings name, with the receivers stood on it."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...model.arrays import Floats, norms
from ...model.errors import InputError, warn
from ...model.receivers import Receivers, altered
from ...model.settings import Settings, is_survey
from ...model.site.fence import Zone, outline
from ...model.site.terrain import Terrain
from ..surveys.systems.system import given_system
from ..text.decoding import about
from .ascii_grid import is_ascii_grid, read_ascii_grid
from .gdal_raster import is_tiff, open_raster
from .placing import Placing
from .raster import Raster
from .survey_ground import check_agreement, surveyed_window
from .window import Window, read_window

_MARGIN_M, _MARGIN_ALTITUDES, _MARGIN_SHARE = 60.0, 4.0, 0.1  # around the site, the largest of these is read
_COARSE_CELL = 3.0  # times the altitude: a cell that wide can hide a rise as high as the flight
_COARSE_FOR_DESCENT = 10.0  # the same for a descent, which is judged at the receiver


def load_terrain(receivers: Receivers, settings: Settings, zones: Sequence[Zone] = ()) -> tuple[Terrain, Receivers]:
    assert settings.terrain is not None
    low, high = _box(receivers, settings, zones)
    if is_survey(settings.terrain):
        return _standing(surveyed_window(receivers, low, high), receivers)
    source, surveyed_in = settings.terrain, given_system(settings.crs).crs if settings.crs else None
    with about(source), _opened(Path(source).expanduser()) as raster:
        placing = Placing(raster, settings.origin or receivers.origin, receivers.xy, source, surveyed_in)
        _refuse_missed(receivers, ~placing.covers(receivers.xy), f"does not reach {{}}; it covers {placing.extent()}")
        window = read_window(placing, low, high, receivers.xy)
        _refuse_missed(receivers, np.isnan(window.under), "has no data at {}")
        cell_m = float(norms(window.steps).max()) / window.stride
        if settings.elevations != "ignore":
            check_agreement(receivers, window.under, cell_m, source)
        terrain, standing = _standing(window, receivers)
    in_feet = raster.crs is not None and "foot" in raster.crs.axis_info[0].unit_name
    if in_feet and raster.unit_m is None and np.isnan(receivers.elevation_m).all():
        warn(f"{source} is laid out in feet, but states no unit for its heights; they are taken as metres, so check")
    if window.stride > 1:
        warn(f"{source}: the site is too large for its {cell_m:.2g} m cells; {terrain.cell_m:.2g} m ones cover them")
    lowest = float(np.nanmin([settings.descend_to or math.inf, *receivers.descend_to]))
    if cell_m > min(_COARSE_CELL * settings.altitude, _COARSE_FOR_DESCENT * lowest):
        warn(
            f"{source} is too coarse for a clearance of {min(settings.altitude, lowest):g} m: its {cell_m:.3g} m "
            "cells can hide a bank or a tree higher than that; fly higher or use a finer raster"
        )
    note = "%s: %.3g m cells; the receivers stand on ground from %.1f to %.1f m"
    logging.getLogger(__name__).info(note, source, cell_m, window.under.min(), window.under.max())
    return terrain, standing


@contextmanager
def _opened(path: Path) -> Iterator[Raster]:
    """The content decides the format; only an SRTM tile has no mark of its own."""
    try:
        with path.open("rb") as file:
            head = file.read(2048)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror} (terrain is a raster file, or survey)") from None
    if is_tiff(head) or path.name.lower().endswith((".hgt", ".hgt.zip")):
        with open_raster(path, "GTiff" if is_tiff(head) else "SRTMHGT") as raster:
            yield raster
    elif is_ascii_grid(head):
        yield read_ascii_grid(path)
    else:
        raise InputError("it is not a GeoTIFF, an SRTM .hgt tile or an ESRI ASCII grid")


def _box(receivers: Receivers, settings: Settings, zones: Sequence[Zone]) -> tuple[Floats, Floats]:
    """Around the receivers, the fixed points, and the keep-out zones among them that a route may have to round."""
    fixed = (settings.start, settings.end, settings.home, *(settings.pads or ()))
    points = np.vstack([receivers.xy, *filter(None, fixed)])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = max(_MARGIN_M, _MARGIN_ALTITUDES * settings.altitude, _MARGIN_SHARE * (high - low).max())
    margin += settings.fence_margin * bool(zones)
    reach = (high - low).max() + margin
    for shape in (outline(zone, 4) for zone in zones if not zone.keep_in):
        if (shape.min(axis=0) < high).all() and (shape.max(axis=0) > low).all():
            points = np.vstack([points, shape.clip(low - reach, high + reach)])
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _refuse_missed(receivers: Receivers, missed: np.ndarray, cause: str) -> None:
    if missed.any():
        others = int(missed.sum()) - 1
        who = f"receiver {receivers.ids[missed.argmax()]!r}" + f" and {others} more" * bool(others)
        raise InputError("it " + cause.replace("{}", who, 1))


def _standing(window: Window, receivers: Receivers) -> tuple[Terrain, Receivers]:
    """Heights are rounded up to the millimetre, as the plan file keeps them."""
    datum = float(math.floor(window.under.min())) if receivers.datum_m is None else receivers.datum_m
    heights = np.ceil((window.elevations - datum) * 1000 - 0.1) / 1000
    positions = np.array(receivers.positions)
    if receivers.datum_m is None:
        positions[:, 2] += window.under - datum
    standing = altered(receivers, positions=positions, datum_m=datum, elevation_m=None)
    return Terrain(heights, window.corner, window.steps, datum), standing
