"""Heights in a mission, which count from the take-off spot."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, norms
from ..model.errors import InputError, warn
from ..model.plan import Plan
from ..model.scenario import Scenario
from ..model.settings import is_survey

_OTHER_DATUM_M = 10.0  # between a stated elevation and the terrain's
_NEAR_RECEIVER_M = 10.0  # the survey's ground is more than a guess this near to one


def terrain_launch_z(scenario: Scenario, xy: Floats, home_elevation: float | None) -> float:
    """The plan's z of the ground at a take-off spot over terrain: by its elevation if that is given."""
    terrain, spot = scenario.terrain, f"the take-off spot {xy[0]:.1f},{xy[1]:.1f}"
    assert terrain is not None
    if not terrain.known(xy):
        raise InputError(f"{spot} is off the ground that the plan carries; plan with it as home")
    z = float(terrain.height(xy))
    if home_elevation is None:
        if is_survey(scenario.settings.terrain) and norms(scenario.receivers.xy - xy[:2]).min() > _NEAR_RECEIVER_M:
            raise InputError(f"the ground at {spot} is only a guess from the survey; give its home_elevation")
        return z
    if abs(home_elevation - terrain.datum_m - z) > _OTHER_DATUM_M and not is_survey(scenario.settings.terrain):
        raise InputError(
            f"home_elevation is {home_elevation:g} m, but the terrain has {z + terrain.datum_m:.1f} m at {spot}; "
            "leave it unset, or give it on the terrain's datum"
        )
    return home_elevation - terrain.datum_m


def home_z(plan: Plan, xy: Floats, home_elevation: float | None) -> float:
    """The plan's z from which a mission's altitudes count."""
    scenario, trajectory = plan.scenario, plan.trajectory
    altitude, datum = scenario.settings.altitude, scenario.receivers.datum_m
    if scenario.is_level:
        if np.abs(np.append(trajectory.positions[:, 2], trajectory.end_positions[:, 2]) - altitude).max() > 1e-3:
            raise InputError(f"the path does not stay at the plan's altitude of {altitude:g} m")
    elif not scenario.floor.allows(trajectory):
        raise InputError("the path goes below its least height above the ground")
    if scenario.terrain is not None:
        return terrain_launch_z(scenario, xy, home_elevation)
    if datum is None:
        return 0.0
    if home_elevation is None:
        raise InputError(
            f"the plan flies {altitude:g} m above the site's highest ground ({datum:g} m), but mission altitudes "
            "count from the take-off spot; give that spot's elevation with --home-elevation"
        )
    lowest = datum + min(0, scenario.receivers.positions[:, 2].min())
    if not altitude + datum - home_elevation >= min(altitude, 1):
        raise InputError(f"home, at {home_elevation:g} m, is not below the flight level of {altitude + datum:g} m")
    if home_elevation < lowest - 20:
        warn(f"home is {lowest - home_elevation:.0f} m below the lowest receiver; are both elevations on one datum?")
    return home_elevation - datum
