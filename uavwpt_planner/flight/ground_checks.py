"""The checks before a flight that terrain and descents add."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.site.floor import SHALLOW_M
from .autopilots.interface import Limit
from .settings import FlightSettings
from .watches.descent import supported_height

_DESCENT_HEADROOM = 0.8
_RETURNS = 200  # places on the plan from which the autopilot's own return is tried


def check_descents(plan: Plan, settings: FlightSettings, lack: str) -> None:
    """Refuse a descent that needs a range sensor. `lack` says why there is none, and is empty if there is one."""
    if not lack or not len(plan.scenario.floor.spots):
        return
    lowest, least = _lowest_height(plan), supported_height(settings)
    if lowest < min(least, plan.scenario.settings.altitude) - SHALLOW_M:
        raise InputError(
            f"the plan descends to {lowest:.1f} m, but {lack}, and a height_error of {settings.height_error:g} m "
            f"supports only {least:.1f} m; plan with that descend_to, or lower height_error if the estimate is better"
        )


def check_own_return(plan: Plan, launch: Floats, limit: Limit) -> None:
    """A failsafe flies straight home, at the return height or at the vehicle's own if that is higher."""
    if plan.scenario.terrain is None:
        return
    needed = _return_z(plan, round(float(launch[0])), round(float(launch[1]))) - launch[2]
    if needed > limit.value:
        raise InputError(
            f"the autopilot's own return, as in a failsafe, would not clear the ground: {limit.name} is "
            f"{limit.value:g} m, and must be {np.ceil(needed):.0f} m or more"
            + f", so set {limit.to(np.ceil(needed))}"
            * (limit.unit != 1)
        )


def descent_warning(plan: Plan, limit: Limit) -> str:
    """At its limit an autopilot cannot make up for any error, and comes down late."""
    rate = plan.trajectory.top_rates[2]
    if rate <= limit.value * _DESCENT_HEADROOM:
        return ""
    return f"the plan descends at {rate:.1f} m/s and {limit.name} is {limit.value:g}, so it will come down late"


@lru_cache(maxsize=1)  # the checks repeat for as long as the vehicle waits on the ground
def _lowest_height(plan: Plan) -> float:
    return float(plan.scenario.floor.height_of(plan.trajectory.outline()[1]).min())


@lru_cache(maxsize=1)
def _return_z(plan: Plan, x: float, y: float) -> float:
    floor, points = plan.scenario.floor, plan.trajectory.outline()[1]
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T)))
    points = np.column_stack([np.interp(np.linspace(0, along[-1], _RETURNS), along, axis) for axis in points.T])
    steps = (x, y) - points[:, :2]
    leg, fraction = floor.ground.stations(points[:, :2], points[:, :2] + steps)
    needed = floor.cruising(points[leg, :2] + steps[leg] * fraction[:, None])[:, 2]
    return float(needed[needed > points[leg, 2] + SHALLOW_M].max(initial=-np.inf))
