"""From surveyed points to local metres, catching typos and swapped latitude and longitude on the way."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints, norms
from ...model.errors import InputError, warn
from ...model.receivers import MAX_COORDINATE_M, MAX_EXTENT_M
from ...model.site.frames import LocalFrame
from .survey import Survey

_LONE_M = 5000.0  # a geodetic point this far from a compact site is a wrong digit, not a receiver
_LONE_RATIO = 20  # its distance over the width of the site
_SUSPECT_M, _SUSPECT_RATIO = 50.0, 3
_ONE_SPOT_M = 0.05
_COARSE_STEPS = (1, 0.1, 0.01, 0.001)  # degrees
_SWAPPED = "latitude and longitude look swapped"


def local_positions(
    survey: Survey, origin: tuple[float, float] | None, prefix: str = ""
) -> tuple[Floats, tuple[float, float] | None]:
    """Rows of x, y, and for geodetic points their origin: the one given, or else the middle of the site.

    `prefix` goes before warnings.
    """
    if not survey.geodetic:
        beyond = (np.abs(survey.points) > MAX_COORDINATE_M).any(axis=1)
        if beyond.any():
            raise InputError(f"{survey.row(int(beyond.argmax()))} lies beyond the limit of {MAX_COORDINATE_M:g} m")
        _check_strays(survey, survey.points, None, prefix)
        return survey.points, None
    _check_ranges(survey)
    directions = _directions(survey.points)
    typical = survey.points[norms(directions - np.median(directions, axis=0)).argmin()]
    frame = LocalFrame((typical[0], typical[1]))
    _check_strays(survey, frame.to_local(survey.points), frame, prefix)
    if origin is not None:
        return _about(survey, origin, prefix), origin
    x, y, z = (directions.min(axis=0) + directions.max(axis=0)) / 2
    latitude, longitude = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(6).tolist()
    if not -60 <= latitude <= 72 and abs(longitude) <= 72:
        warn(
            f"{prefix}the site is at latitude {latitude:g}, longitude {longitude:g}, near a pole; are the two swapped?"
        )
    return LocalFrame((latitude, longitude)).to_local(survey.points), (latitude, longitude)


def check_spread(survey: Survey, xy: Floats, source: str) -> None:
    """Degrees that were cut short, or one cell copied down a column, put a whole site on one spot."""
    if not survey.geodetic or len(xy) < 2:
        return
    step = next(
        (step for step in _COARSE_STEPS if np.allclose(survey.points / step, (survey.points / step).round(), 0, 1e-6)),
        None,
    )
    is_mast = any(column is not None and np.ptp(column.values) > 0 for column in (survey.height, survey.z))
    if np.ptp(xy, axis=0).max() < _ONE_SPOT_M and (step or not (is_mast or len(xy) == 2)):
        raise InputError(
            f"all {len(xy)} receivers are on one spot, latitude {survey.points[0, 0]:.10g}, longitude "
            f"{survey.points[0, 1]:.10g}; are digits or columns of the positions missing? See --columns, or give "
            "receivers that do share a spot as x, y with --origin"
        )
    if step and len(xy) > 2:
        warn(f"{source}: its degrees are rounded to {step:g}, so receivers may be {step * 55_000:.0f} m from there")


def _directions(lat_lon: Floats) -> Floats:
    """Unit vectors, which have no seam at the date line."""
    lat, lon = np.radians(lat_lon).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _check_ranges(survey: Survey) -> None:
    for index, (latitude, longitude) in enumerate(survey.points.tolist()):
        if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
            swapped = abs(longitude) <= 90 and abs(latitude) <= 180
            raise InputError(
                f"{survey.row(index)}: latitude {latitude:.10g}, longitude {longitude:.10g} is no place on Earth; "
                + (f"{_SWAPPED}; see --columns" if swapped else "both must be in degrees, or see --crs and --columns")
            )
    if not survey.points.any():
        raise InputError("every position is latitude 0, longitude 0, as from a receiver without a fix")


def _about(survey: Survey, origin: tuple[float, float], prefix: str) -> Floats:
    frame = LocalFrame(origin)
    xy = frame.to_local(survey.points)
    distance = norms(xy).min()
    where = f"the receivers are {distance / 1000:.1f} km from the origin {origin[0]:.10g},{origin[1]:.10g}"
    if np.abs(xy).max() > MAX_EXTENT_M:
        swapped = norms(frame.to_local(survey.points[:, ::-1])).min() < distance / 10
        cause = f"{_SWAPPED}, in the file or the origin" if swapped else "give an origin on the site, or none"
        raise InputError(f"{where}; {cause}")
    if distance > _LONE_M:
        warn(prefix + where)
    return xy


def _strays(xy: Floats) -> tuple[Ints, float, float]:
    """The few points, at most a fifth, that the widest gap parts from the rest; the gap; and the width of the rest."""
    distances = norms(xy - np.median(xy, axis=0))
    order = np.argsort(-distances, kind="stable")
    ranked = distances[order[: max(1, len(xy) // 5) + 1]]
    count = int((ranked[:-1] / np.maximum(ranked[1:], _SUSPECT_M / 10)).argmax()) + 1
    rest = xy[order[count:]]
    gap = float(norms(rest - xy[order[count - 1]]).min())
    return order[:count], gap, float(norms(np.ptp(rest, axis=0)))


def _check_strays(survey: Survey, xy: Floats, frame: LocalFrame | None, prefix: str) -> None:
    if len(xy) < 2:
        return
    strays, gap, width = _strays(xy)
    worst, extent = int(strays[0]), np.ptp(xy, axis=0).max()
    centre = np.median(np.delete(xy, strays, axis=0), axis=0)
    apart = f"{gap / 1000:.4g} km" if gap >= 1000 else f"{gap:.0f} m"
    rows = ", ".join(survey.row(int(index)) for index in sorted(strays[:3]))
    more = f" and {len(strays) - 3} more" if len(strays) > 3 else ""
    others = survey.row(1 - worst) if len(xy) == 2 else f"the other receivers, which span {width:.0f} m"
    message = f"{rows}{more} {'lie' if len(strays) > 1 else 'lies'} {apart} from {others}"
    if frame is not None and norms(xy[worst] - centre) > _LONE_M:
        if norms(frame.to_local(survey.points[worst, ::-1]) - centre) < norms(xy[worst] - centre) / _LONE_RATIO:
            raise InputError(f"{survey.row(worst)}: its {_SWAPPED}")
        if not survey.points[worst].any():
            raise InputError(f"{survey.row(worst)} is at latitude 0, longitude 0, as from a receiver without a fix")
    if extent > MAX_EXTENT_M:
        limit = f"the field is {extent / 1000:.6g} km across, past the limit of {MAX_EXTENT_M / 1000:g} km"
        raise InputError(f"{limit}; " + (message if gap > width else f"{survey.row(worst)} is the farthest out"))
    lone = len(xy) > 3 and len(strays) <= max(1, len(xy) // 20)
    if frame is not None and lone and gap > max(_LONE_M, _LONE_RATIO * width):
        raise InputError(f"{message}; correct the typo, or plan that place separately")
    if len(xy) > 2 and gap > max(_SUSPECT_M, _SUSPECT_RATIO * width * (1 if len(xy) > 4 else 3)):
        warn(f"{prefix}{message}; check for a typo")
