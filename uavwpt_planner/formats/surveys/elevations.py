"""From a survey's heights and elevations to z. Elevations above the sea are never heights above the ground."""

from __future__ import annotations

import logging

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError, warn
from ...model.settings import Settings
from .survey import Survey, Vertical

_TALLEST_MOUNT_M = 10.0  # where no receiver is within this of zero, the column hardly holds heights
_LOWEST_LAND_M, _HIGHEST_LAND_M = -600.0, 9000.0
_LEVEL_M = 0.1  # of relief that a descent can do without knowing
_CHOICE = (
    "--terrain (follow the ground), --elevations above-highest (fly above the highest point) or --elevations ignore "
    "(take the site as flat)"
)
_log = logging.getLogger(__name__)


def vertical_places(survey: Survey, settings: Settings, source: str) -> tuple[Floats, float | None, Floats | None]:
    """Each receiver's z, and the elevation of z = 0 where a flight must allow for it.

    With terrain, z is the height above the ground, and the survey's elevations come third.
    """
    height, elevation = _sort_columns(survey, settings, source)
    z = np.zeros(len(survey.ids)) if height is None else _heights(survey, height, source)
    if settings.terrain is not None:
        return z, None, None if elevation is None else elevation.values
    ground: Floats = np.zeros(len(z))
    datum = None
    if elevation is not None and settings.elevations == "ignore":
        _log.info("%s: %s is ignored, and the site taken as flat", source, elevation.name)
    elif elevation is not None:
        ground, datum = _ground(survey, elevation, settings, source)
    elif settings.elevations == "above-highest":
        warn(f"{source} has no elevations to fly above; the site is taken as flat")
    top = int((z + ground).argmax())
    if height is not None and z[top] + ground[top] >= settings.altitude:
        hint = f"; if {height.name} holds elevations, give {_CHOICE}" if height is not survey.height else ""
        raise InputError(
            f"{survey.row(top)} is {z[top] + ground[top]:g} m high, at or above the flight altitude of "
            f"{settings.altitude:g} m{hint}"
        )
    descends = settings.descend_to or (survey.descend_to is not None and (survey.descend_to < settings.altitude).any())
    if descends and np.ptp(ground) > _LEVEL_M:
        raise InputError(
            f"its elevations differ by {np.ptp(ground):.1f} m, so descents must know the ground; give --terrain with a "
            "raster or survey"
        )
    return z + ground, datum, None


def _sort_columns(survey: Survey, settings: Settings, source: str) -> tuple[Vertical | None, Vertical | None]:
    """The heights and the elevations, deciding for the columns that could be either."""
    height, elevation = survey.height, survey.elevation or survey.terrain
    for column in (survey.altitude, survey.z):
        if column is None or (elevation is not None and np.array_equal(column.values, elevation.values)):
            continue
        aloft = np.nanmin(np.abs(column.values)) > _TALLEST_MOUNT_M
        like_elevation = aloft or np.nanmax(column.values) >= settings.altitude
        free = column is survey.altitude or settings.elevations != "check" or (settings.terrain is not None and aloft)
        if elevation is None and (height is not None or (free and like_elevation)):
            elevation = column
            _log.info("%s: %s is taken as elevation above sea level", source, column.name)
        elif height is None and not (elevation is not None and aloft):
            height = column
            if aloft and np.nanmax(column.values) < settings.altitude:
                warn(f"{source}: {column.name} is taken as height above ground; for elevations, give {_CHOICE}")
            elif column is survey.altitude:
                _log.info("%s: %s is taken as height above the ground", source, column.name)
        else:
            warn(f"{source}: {column.name} is not used, as another column gives the height or the elevation")
    return height, elevation


def _heights(survey: Survey, height: Vertical, source: str) -> Floats:
    missing = np.isnan(height.values)
    if missing.any():
        warn(f"{source}: {_some(survey, missing)} no {height.name}; taken as on the ground")
    return np.where(missing, 0, height.values)


def _some(survey: Survey, chosen: np.ndarray) -> str:
    count = int(chosen.sum())
    return survey.row(int(chosen.argmax())) + (f" and {count - 1} more have" if count > 1 else " has")


def _ground(survey: Survey, elevation: Vertical, settings: Settings, source: str) -> tuple[Floats, float | None]:
    values, altitude = elevation.values, settings.altitude
    low, high = int(np.nanargmin(values)), int(np.nanargmax(values))
    relief = values[high] - values[low]
    span = f"{relief:.1f} m of relief, from {values[low]:.1f} m at {survey.row(low)} to {values[high]:.1f} m at "
    span += survey.row(high)
    if elevation is survey.terrain and settings.elevations == "check":
        if relief > altitude / 2:
            warn(
                f"{source}: its points are clamped to the ground, so the site is taken as flat, but their altitudes "
                f"show {span}; flying {altitude:g} m above home may hit the ground, so consider {_CHOICE}"
            )
        return np.zeros(len(values)), None
    for index in (low, high):
        if not _LOWEST_LAND_M <= values[index] <= _HIGHEST_LAND_M:
            raise InputError(
                f"{survey.row(index)}: {elevation.name} is {values[index]:g} m, which no land has; "
                "correct it or give --elevations ignore"
            )
    if settings.elevations == "check" and relief >= altitude:
        raise InputError(
            f"{elevation.name} shows {span}, so a flight {altitude:g} m above the ground there would hit it; "
            f"give {_CHOICE}"
        )
    if np.isnan(values).any():
        warn(f"{source}: {_some(survey, np.isnan(values))} no {elevation.name}; taken as the highest")
        values = np.where(np.isnan(values), values[high], values)
    if settings.elevations == "check" and relief == 0:
        return np.zeros(len(values)), None
    if settings.elevations == "check" and relief <= altitude / 2:
        # Counting from the lowest ground, a take-off anywhere else on the site only adds clearance.
        _log.info(
            "%s: %.1f m of relief; z = 0 is the lowest ground, at %s, so take off there or as low",
            *(source, relief, survey.row(low)),
        )
        return values - values[low], None
    message = f"{source}: {span}; the flight is {altitude:g} m above the highest, and missions need --home-elevation"
    if settings.elevations == "check":
        warn(message)
    else:
        _log.info("%s", message)
    return values - values[high], float(values[high])
