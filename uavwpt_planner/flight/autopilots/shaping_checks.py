"""The checks for an autopilot that smooths its setpoints, and flies on with the last one when they stop."""

from __future__ import annotations

import bisect
import dataclasses
import math
from functools import lru_cache

import numpy as np

from ...model.arrays import Floats, norms
from ...model.errors import InputError
from ...model.plan import Plan
from ...model.site.airspace import Airspace
from ...model.trajectory import Trajectory
from .interface import MOST_LAG, Limit, Shaping, Tuning

ROUNDING = 1 + 1e-4
_HARDEST_ACCEL = 5.0  # m/s2 that is worth advising
_SAMPLE_S = 0.1
_TIMEOUT_STEP_S = 0.1
_SPARE = 0.25  # of the fence margin and of the least height, for the error in tracking


def check_agility(what: str, setting: str, trajectory: Trajectory, tuning: Tuning, shaping: Shaping) -> None:
    """`setting` limits the trajectory's acceleration."""
    level = float(norms(trajectory.accelerations[:, :2]).max())
    allowed = min(tuning.accel.value, _followed(shaping.jerk_at(tuning.accel.value)))
    if level > allowed * ROUNDING:
        jerk = _jerk_for(level)
        needs = {tuning.accel: max(level, 4 * jerk**2 / shaping.snap), shaping.jerk: jerk}
        possible = jerk <= shaping.tilt_jerk and needs[tuning.accel] <= max(_HARDEST_ACCEL, tuning.accel.value)
        raise InputError(_refusal(f"{what} needs {level:.3g} m/s2", setting, allowed, needs if possible else {}))


def check_vertical_agility(trajectory: Trajectory, shaping: Shaping) -> None:
    upward = float(np.abs(trajectory.accelerations[:, 2]).max())
    allowed = min(shaping.vertical_accel.value, _followed(shaping.vertical_jerk.value))
    if upward > allowed * ROUNDING:
        needs = {shaping.vertical_accel: upward, shaping.vertical_jerk: _jerk_for(upward)}
        raise InputError(_refusal(f"the plan needs {upward:.3g} m/s2 up or down", "max_accel", allowed, needs))


def check_coasting(what: str, trajectory: Trajectory, site: Plan, tuning: Tuning, anywhere: bool = False) -> None:
    """Refuse a path from which a vehicle whose executor died would leave the fence of `site`, or near its ground.

    A straight leg that could be flown `anywhere`, as on the way home, may end at the very margin.
    """
    scenario, timeout = site.scenario, tuning.stream_timeout
    if not scenario.zones and (scenario.is_level or anywhere):
        return
    states = _moving_states(trajectory, tuning)

    def harm(seconds: float) -> str:
        tuned = dataclasses.replace(tuning, stream_timeout=timeout._replace(value=seconds))
        return _harm(site, tuned, trajectory, *states, anywhere)

    if len(states[0]) and (cause := harm(timeout.value)):
        steps = range(1, math.ceil(timeout.value / _TIMEOUT_STEP_S))
        longest = _TIMEOUT_STEP_S * bisect.bisect(steps, False, key=lambda step: bool(harm(step * _TIMEOUT_STEP_S)))
        remedy = f"set {timeout.to(longest)} or less, or " if longest else f"raise {tuning.accel.name}, or "
        raise InputError(
            f"if the executor died in {what}, the vehicle's {timeout} would carry it {cause}; {remedy}fly slower"
            + " or with a larger fence_margin" * bool(scenario.zones)
        )


def coasting_warning(plan: Plan, tuning: Tuning) -> str:
    """Where there is no fence to refuse it by."""
    speed, timeout = plan.trajectory.top_rates[0], tuning.stream_timeout
    if speed * timeout.value <= plan.scenario.settings.fence_margin * ROUNDING:
        return ""
    distance = float(tuning.coast(np.array(speed), 0.0))
    return f"if the executor dies, the vehicle's {timeout} lets it fly on for {distance:.0f} m"


def _followed(jerk: float) -> float:
    return math.sqrt(max(jerk, 0) * MOST_LAG / 2)


def _jerk_for(accel: float) -> float:
    return 2 * accel**2 / MOST_LAG


def _refusal(need: str, setting: str, allowed: float, needs: dict[Limit, float]) -> str:
    """With no `needs`, no parameter that is worth advising would do."""
    short = {limit: value for limit, value in needs.items() if value > limit.value * ROUNDING}
    cause = " and ".join(map(str, short)) or "limits on how fast it tilts"
    changes = " and ".join(limit.to(math.ceil(10 * value / ROUNDING) / 10) for limit, value in short.items())
    return (
        f"{need}, which the vehicle cannot follow with its {cause}; "
        f"use a {setting} of {math.floor(100 * allowed * ROUNDING) / 100:g} or less"
        + f", or set {changes}"
        * bool(changes)
    )


def _moving_states(trajectory: Trajectory, tuning: Tuning) -> tuple[Floats, Floats, Floats]:
    """Positions, velocities and the accelerations that are sent with them, which look ahead."""
    assert tuning.shaping is not None
    times, ahead = np.arange(0, trajectory.duration, _SAMPLE_S), tuning.shaping.ramp_s(tuning.accel.value)
    positions, velocities, _ = trajectory.sample(times)
    accelerations = (trajectory.sample(times + ahead)[1] - velocities) / ahead
    moving = norms(velocities) > 1e-3
    return positions[moving], velocities[moving], accelerations[moving]


def _harm(
    site: Plan, tuning: Tuning, path: Trajectory, positions: Floats, velocities: Floats, pushes: Floats, anywhere: bool
) -> str:
    assert tuning.shaping is not None
    scenario, blind = site.scenario, tuning.stream_timeout.value
    speeds, margin = norms(velocities[:, :2]), scenario.settings.fence_margin
    headings = velocities[:, :2] / np.maximum(speeds, 1e-9)[:, None]
    distances = tuning.coast(speeds, (pushes[:, :2] * headings).sum(axis=1))
    ends = positions[:, :2] + headings * distances[:, None]
    if scenario.zones:
        if anywhere:
            crosses = (distances - norms(path.end_positions[-1, :2] - positions[:, :2])).max() > margin * (1 - _SPARE)
        else:
            crosses = not _bare_fence(site).clear(positions[:, :2], ends).all()
        if crosses or speeds.max() * blind > margin * ROUNDING:
            return f"on for up to {distances.max():.1f} m, through the fence margin of {margin:g} m"
    if not scenario.is_level and not anywhere:
        rises, floor = velocities[:, 2], scenario.floor
        z = positions[:, 2] + rises * (blind + np.abs(rises) / (2 * tuning.shaping.vertical_accel.value))
        left = floor.height_of(np.column_stack([ends, z]))
        if (left < _SPARE * np.minimum(floor.height_of(positions), floor.altitude)).any():
            return "into the ground, or nearly"
    return ""


@lru_cache(maxsize=1)  # the checks repeat for as long as the vehicle waits on the ground
def _bare_fence(site: Plan) -> Airspace:
    return Airspace(site.scenario.zones, _SPARE * site.scenario.settings.fence_margin)
