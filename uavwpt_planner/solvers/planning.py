"""The way in to every solver."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from ..model.battery import battery_use
from ..model.errors import InfeasibleError, InputError, UnreachableError, warn
from ..model.flights import DroneState
from ..model.plan import Plan
from ..model.receivers import Receivers, altered
from ..model.scenario import Scenario
from ..model.site.fence import Zone
from ..model.site.floor import warn_of_height
from ..model.trajectory import JOIN_TOLERANCE, Trajectory
from .control import Control, Progress
from .jobs import fixed_time, min_time
from .jobs.battery import check_battery
from .limits import check_ends, check_range, held, within_limits

_MOST_OF_IT = 0.98
_THREADS = ThreadpoolController()  # finding the loaded libraries is slow, so it is done once


def plan(
    scenario: Scenario,
    *,
    stop: Callable[[], bool] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Plan a flight.

    Once `stop()` is true or the settings' time limit is up, the best plan so far is returned. Otherwise the same
    scenario gives the same plan. Raises `InputError`, or its subclass `InfeasibleError` if no plan can exist.
    """
    return _solve(scenario, Control(scenario.settings.time_limit, stop, progress), None)


def replan(
    flown: Plan,
    *,
    plan_time: float,
    position: ArrayLike,
    velocity: ArrayLike,
    delivered_j: Mapping[str, float],
    time_left: float | None = None,
    receivers: Receivers | None = None,
    time_limit: float | None = None,
    stop: Callable[[], bool] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Plan the rest of a flight, from `position` and `velocity` at `plan_time` seconds into `flown`.

    `delivered_j` is what each receiver has had since the job began; ids no longer among the receivers are ignored.
    `time_left` defaults to what `flown` has left; for min-time it is an optional cap. The new plan's energies count
    only itself. Over terrain or with descents z counts too; where it is not given, it is that of `flown`.
    """
    old, settings = flown.scenario, flown.scenario.settings
    if flown.schedule:
        raise InputError("replan takes one path; for several drones, pads or sorties, use `uavwpt resume`")
    place, motion = _vector(position, "position"), _vector(velocity, "velocity")
    vx, vy = motion[:2]
    if receivers is not None and not isinstance(receivers, Receivers):
        raise InputError("replan takes Receivers; get them from a file with read_receivers")
    if not 0 <= plan_time < math.inf:
        raise InputError(f"plan_time must be finite and not negative, not {plan_time}")
    if math.hypot(vx, vy) > settings.speed * (1 + 1e-6):
        raise InfeasibleError(f"the drone's {math.hypot(vx, vy):.3g} m/s is over the limit of {settings.speed:g} m/s")
    if time_left is None and settings.objective != "min-time":
        time_left = flown.duration - plan_time
    if time_left is not None and time_left <= 0:
        raise InfeasibleError("no time is left to replan")
    settings = settings.replace(
        duration=time_left,
        start=place[:2],
        method="auto",
        time_limit=time_limit,
        origin=old.origin,
        home=settings.home or tuple(flown.trajectory.positions[0, :2]),
        battery_wh=_capacity_left(flown, plan_time),
    )
    start_z = None
    if old.is_level:
        motion = motion[:2]
    else:
        on_plan, planned, _ = flown.trajectory.sample(plan_time)
        start_z = place[2] if place[2:] else max(float(on_plan[2]), float(old.floor.lowest(place)))
        motion = (vx, vy, motion[2] if motion[2:] else float(planned[2]) * bool(vx or vy))
        if not settings.pace.admits(np.array([0, 0, motion[2]]), 1 + 1e-6):
            raise InfeasibleError(f"the drone's vertical {motion[2]:.3g} m/s is beyond max_climb or max_descent")
    moving = settings.max_accel is not None and math.hypot(*motion) > JOIN_TOLERANCE / 10
    scenario = dataclasses.replace(
        old,
        receivers=receivers or old.receivers,
        settings=settings,
        start_velocity=motion if moving else (0.0, 0.0),
        delivered_j=dict(delivered_j),
        start_z=start_z,
    )
    return _solve(scenario, Control(time_limit, stop, progress), _carrying_on(flown, plan_time, scenario))


def replan_job(
    flown: Plan,
    *,
    delivered_j: Mapping[str, float],
    drones: Sequence[DroneState] = (),
    keep_out: Sequence[Zone] = (),
    time_left: float | None = None,
    time_limit: float | None = None,
    stop: Callable[[], bool] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Plan the rest of a job, on a new clock that starts at 0.

    `drones` has a state for each; by default all stand ready on their pads. `keep_out` is added to the fence, and a
    drone whose pad that covers is left out. `time_left` defaults to the job's whole duration; drones in the air get
    home even if that takes longer. Receivers that no drone
    can reach any more are left out of the work, with a warning.
    """
    old = flown.scenario
    settings = old.settings.replace(
        duration=time_left or old.settings.duration, time_limit=time_limit, origin=old.origin
    )
    states = tuple(drones) or (() if old.is_one_path else (DroneState(),) * settings.drones)
    job = dataclasses.replace(
        old, settings=settings, zones=(*old.zones, *keep_out), delivered_j=dict(delivered_j), drone_states=states
    )
    if job.pads and (airspace := job.airspace) is not None:
        reached = airspace.contains(np.array(job.pads)) & (airspace.nearest(np.array(job.pads)) == job.pads).all(axis=1)
        states = tuple(
            state if own else DroneState(available=False) for state, own in zip(states, reached, strict=True)
        )
        job = dataclasses.replace(job, drone_states=states)
    control, rest = Control(time_limit, stop, progress), job
    while True:
        try:
            return dataclasses.replace(_solve(rest, control, None), scenario=job)
        except UnreachableError as error:
            demands = np.where(
                np.isin(job.receivers.ids, error.ids), 0, rest.weights if rest.demand_j is None else rest.demand_j
            )
            if not (demands > rest.delivered * (settings.objective == "min-time")).any():
                raise
            warn(f"left out of the rest of the job: {error}")
            rest = dataclasses.replace(rest, receivers=altered(rest.receivers, demand_j=demands))


def _vector(vector: ArrayLike, name: str) -> tuple[float, ...]:
    values = np.asarray(vector, dtype=float)
    if values.shape not in ((2,), (3,)) or not np.isfinite(values).all():
        raise InputError(f"{name} must be finite x, y or x, y, z")
    return tuple(values.tolist())


def _solve(scenario: Scenario, control: Control, rival: Trajectory | None) -> Plan:
    _check(scenario)
    # The matrices are too small for threads to pay, and a drone's computer needs its other cores.
    with _THREADS.limit(limits=1, user_api="blas"):
        result = _by_kind(scenario, control, rival)
    if result.score == 0:
        warn("a receiver harvests nothing from this plan: the drone never comes near enough for its harvester")
    if scenario.pads and not (scenario.settings.sorties or scenario.drone_states):
        _warn_of_time_unused(result)
    if not scenario.is_level:
        highest = max(result.flights, key=lambda flight: scenario.floor.highest(flight.path)[1])
        warn_of_height(scenario.floor, highest.path, "the path")
    control.report("done", 1, result.score, result.upper_bound)
    return dataclasses.replace(result, upper_bound=float(result.upper_bound), solve_time_s=control.elapsed_s)


def _by_kind(scenario: Scenario, control: Control, rival: Trajectory | None = None) -> Plan:
    if not scenario.is_one_path:
        from .jobs import fleet  # only such jobs pay for loading it

        return fleet.solve(scenario, control, _by_kind)
    if scenario.settings.objective == "min-time":
        result = min_time.solve(scenario, control, rival)
    else:
        result = fixed_time.solve(scenario, control, rival=rival)
    if any(scenario.start_velocity) and not _valid(result.trajectory, scenario):
        limit = "inside the fence" if scenario.is_level else "clear of the ground and of any fence"
        raise InfeasibleError(f"no way was found to stay {limit} from this position and velocity")
    check_battery(result, control)
    return result


def _warn_of_time_unused(result: Plan) -> None:
    settings = result.scenario.settings
    if (
        settings.objective != "min-time"
        and settings.battery_wh
        and result.duration < _MOST_OF_IT * (settings.duration or 0)
    ):
        warn(
            f"the battery is too small for {settings.duration:g} s, so the job ends after {result.duration:.0f} s; "
            "--sorties auto would swap it and fly on"
        )


def _check(scenario: Scenario) -> None:
    settings = scenario.settings
    if settings.duration is None and settings.objective != "min-time":
        raise InputError(f"a duration is needed for the {settings.objective} objective")
    if any(scenario.start_velocity) and (settings.method != "auto" or settings.max_accel is None):
        raise InputError("a start velocity needs the auto method and max_accel")
    _check_method(scenario)
    if settings.method == "multi-hover" and (settings.start or settings.end or settings.max_accel):
        warn("multi-hover has no speed limit, so it ignores start, end and max_accel")
    if len(settings.pads or ()) > settings.drones:
        warn(f"there are {len(settings.pads or ())} pads and drones is {settings.drones}, so the last are not used")
    scenario.check_loaded()
    check_ends(scenario)
    if scenario.is_one_path:
        check_range(scenario)


def _check_method(scenario: Scenario) -> None:
    """The paper's methods are for one path, level flight and isotropic antennas."""
    for feature, used in {
        "several drones, pads or sorties": not scenario.is_one_path,
        "terrain": scenario.terrain is not None,
        "descents": not scenario.is_level,
        "antenna patterns": scenario.antennas.directional,
        "receivers' gains": scenario.receivers.gain_db.any(),
    }.items():
        if used and scenario.settings.method != "auto":
            raise InputError(f"{scenario.settings.method} cannot plan with {feature}; use the auto method")


def _valid(trajectory: Trajectory, scenario: Scenario) -> bool:
    return within_limits(scenario.with_settings(duration=trajectory.duration), trajectory)


def _carrying_on(flown: Plan, plan_time: float, scenario: Scenario) -> Trajectory | None:
    """The rest of the old plan, if the drone is on it: a new plan must beat this."""
    if plan_time >= flown.duration:
        return None
    rest = flown.trajectory.between(plan_time, flown.duration)
    if scenario.settings.objective == "min-time":
        return rest if _valid(rest, scenario) else None
    extra = (scenario.settings.duration or 0) - rest.duration
    if extra > 1e-9 * rest.duration:
        rest = held(rest, extra)
    return rest if within_limits(scenario, rest) else None


def _capacity_left(flown: Plan, plan_time: float) -> float | None:
    """The capacity that, with the same reserve, leaves as much to use as the flight so far has left."""
    settings = flown.scenario.settings
    if settings.battery_wh is None or plan_time == 0:
        return settings.battery_wh
    used = battery_use(flown.scenario, flown.trajectory.between(0, plan_time))
    return max(settings.battery_wh - (used.flight_wh + used.transmitter_wh) / (1 - settings.battery_reserve), 1e-6)
