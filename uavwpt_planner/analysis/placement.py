"""From the log's frame into the job's: where its x = y = 0 and its z = 0 lie."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import partial

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.flight_log import FlightLog, Poses
from ..model.plan import Plan
from ..model.scenario import Scenario
from ..model.site.frames import LocalFrame
from ..model.units import counted, seconds
from .settings import LogSettings
from .timeline import TIME

_STILL_S, _STILL_M = 0.5, 0.15
_LEAST_CLIMB_M = 1.0


def placement(log: FlightLog, scenario: Scenario, plan: Plan | None, settings: LogSettings) -> Callable[[Poses], Poses]:
    """What puts poses' x and y in the job's frame. z is left as logged, less the corrections of home's height."""
    across = _across(log, scenario, plan, settings)
    if not log.home_steps:
        return across
    stamps, rises = np.array(sorted(log.home_steps)).T
    risen = np.append(0, rises.cumsum())
    log.remarks.warnings.append(
        f"the autopilot corrected home's height {counted(len(stamps), 'time')} from {seconds(stamps[0])}, by "
        f"{risen[-1]:+.2f} m in all, as its estimate had drifted; heights follow home, and are good to about 1 m"
    )

    def corrected(poses: Poses) -> Poses:
        drift = risen[np.searchsorted(stamps, poses.stamps, side="right")]
        return across(dataclasses.replace(poses, positions=poses.positions - np.outer(drift, [0, 0, 1])))

    return corrected


def is_adrift(log: FlightLog, scenario: Scenario, settings: LogSettings) -> bool:
    """Whether nothing says where the job's x = y = 0 is in the log's frame."""
    return log.frame == "local" and settings.anchor_local is None and not (scenario.origin and log.has_origin)


def _across(log: FlightLog, scenario: Scenario, plan: Plan | None, settings: LogSettings) -> Callable[[Poses], Poses]:
    origin, remarks = scenario.origin, log.remarks
    if log.frame == "fixes" and (origin is None or settings.anchor_local is not None):
        raise InputError(
            f"{log.topic} has latitudes and longitudes; give the place of the receivers' x = y = 0 as --origin LAT,LON"
        )
    if settings.anchor_local is not None:
        shift = np.array([*settings.anchor_local, 0])
        return lambda poses: dataclasses.replace(poses, positions=poses.positions - shift)
    if log.frame == "plan":  # wherever that was anchored; only a plan given about another origin needs moving
        origin = None if plan is None else plan.scenario.origin
    if origin is not None and log.has_origin:
        if log.frame != "plan":
            remarks.notes.append(f"placed by latitude and longitude about {origin[0]:.7f}, {origin[1]:.7f}")
        return partial(_reprojected, origin=origin, radius=log.radius_m if log.frame == "local" else None)
    return lambda poses: poses


def tell_of_local_zero(log: FlightLog, scenario: Scenario, commanded: Floats | None) -> None:
    """For a log that is adrift. `commanded` is where its setpoints put the job's zero, if they tell."""
    if commanded is not None:
        log.remarks.notes.append("by its setpoints, the plan's zero is at local {:.2f},{:.2f}".format(*commanded))
    elif scenario.origin is not None:
        log.remarks.warnings.append(
            "the log does not say where on Earth its local zero is, so that is taken to be the receivers' x = y = 0; "
            "if it is not, give --anchor-local X,Y"
        )
    else:
        log.remarks.notes.append("the log's local zero is taken to be the receivers' x = y = 0 (see --anchor-local)")


def ground_level(
    log: FlightLog, scenario: Scenario, settings: LogSettings, sketch: Floats, planned: bool, commanded_z: float | None
) -> float:
    """The log's z of the job's z = 0. Plans and missions are flown above the launch spot, which is not local zero.

    `commanded_z` is where the log's setpoints put it, if they tell.
    """
    if settings.ground is not None or log.frame == "plan":
        return settings.ground or 0.0
    if scenario.terrain is not None:
        return _terrain_level(log, scenario, sketch, commanded_z)
    if scenario.receivers.datum_m is not None:
        return _datum_level(log, scenario, sketch)
    heights, altitude = sketch[:, 3], scenario.settings.altitude
    launch = _resting_level(sketch) if log.launch_z is None else log.launch_z
    if launch is not None and log.launch_z is None and planned and scenario.is_level:
        # A log may begin in a hover and climb later, which looks like a take-off.
        at_altitude = [(np.abs(heights - level - altitude) < 0.25 * altitude).sum() for level in (launch, 0)]
        launch = launch if at_altitude[0] >= max(at_altitude[1] / 2, 0.05 * len(heights)) else None
    if launch is None:
        return _assumed_level(log, scenario, sketch, "it shows no take-off or landing") if log.frame == "fixes" else 0.0
    if planned or scenario.origin is not None:
        if abs(launch) >= 0.005:
            log.remarks.notes.append(f"heights are above the launch spot, at {launch:.2f} m on the log's vertical axis")
        return launch
    if abs(launch) > 0.5:
        log.remarks.warnings.append(
            f"heights are used as logged, but the drone seems to stand at z = {launch:.2f} m; "
            f"if that is the receivers' ground, give --ground {launch:.2f}"
        )
    return 0.0


def _reprojected(poses: Poses, origin: tuple[float, float], radius: float | None) -> Poses:
    assert poses.origin is not None
    if poses.origin == origin and radius is None:
        return poses
    positions = poses.positions.copy()
    places = LocalFrame(poses.origin, radius=radius).to_geodetic(positions[:, :2])
    positions[:, :2] = LocalFrame(origin).to_local(places)
    return dataclasses.replace(poses, positions=positions)


def _terrain_level(log: FlightLog, scenario: Scenario, sketch: Floats, commanded_z: float | None) -> float:
    """By the ground where the drone stood, which is far better known than its height above the sea."""
    if commanded_z is not None:
        log.remarks.notes.append(
            f"by its setpoints, the plan's z = 0 is at {commanded_z:.2f} m on the log's vertical axis"
        )
        return commanded_z
    ground = scenario.floor.ground
    above = np.column_stack([sketch[:, :3], scenario.floor.height_of(sketch[:, 1:4])])
    level = _resting_level(above)
    if log.launch_z is not None and abs(sketch[0, 3] - log.launch_z) < _LEAST_CLIMB_M and ground.known(sketch[0, 1:3]):
        level = log.launch_z - float(ground.height(sketch[0, 1:3]))
    if level is None:
        return _datum_level(log, scenario, above)
    log.remarks.notes.append(
        f"by the terrain where the drone stood, z = 0 is at {level:.2f} m on the log's vertical axis"
    )
    return level


def _datum_level(log: FlightLog, scenario: Scenario, sketch: Floats) -> float:
    datum, zero = scenario.receivers.datum_m, None
    assert datum is not None
    for poses in log.poses():
        zero = poses.zero_elevation
    if zero is None:
        return _assumed_level(log, scenario, sketch, "it has no heights above sea level")
    log.remarks.notes.append(
        f"heights are above {datum:g} m by the log's own sea-level height, which satellites give only to some metres"
    )
    return datum - zero


def _assumed_level(log: FlightLog, scenario: Scenario, sketch: Floats, cause: str) -> float:
    heights, altitude = sketch[:, 3], scenario.settings.altitude
    airborne = heights[heights > heights.min() + _LEAST_CLIMB_M]
    level = float(np.median(airborne if len(airborne) > 0.2 * len(heights) else heights)) - altitude
    log.remarks.warnings.append(
        f"the ground cannot be found from the log, as {cause}; the drone is taken to have flown {altitude:g} m up, "
        f"which puts the ground at {level:.2f} m on the log's vertical axis (see --ground)"
    )
    return level


def _resting_level(sketch: Floats) -> float | None:
    """The height at the log's start, or else its end, if the drone stands still there below the rest of the flight."""
    times, heights = sketch[:, TIME], sketch[:, 3]
    span = max(_STILL_S, 1.5 * float(np.median(np.diff(times))))
    for near in (times <= times[0] + span, times >= times[-1] - span):
        level = float(np.median(heights[near]))
        lowest = level < np.percentile(heights, 1) + 2 * _LEAST_CLIMB_M
        if np.ptp(heights[near]) < _STILL_M * span / _STILL_S and lowest and heights.max() > level + _LEAST_CLIMB_M:
            return level
    return None
