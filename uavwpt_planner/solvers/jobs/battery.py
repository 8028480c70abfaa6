"""Holding a plan to the battery."""

from __future__ import annotations

import math

from ...model.battery import propulsion_power, transmitter_power, usable_wh
from ...model.errors import InfeasibleError
from ...model.plan import Plan
from ..control import Control
from ..limits import shortest_duration
from . import fixed_time

_TRIES = 6
_CLOSE = 0.005


def check_battery(plan: Plan, control: Control) -> None:
    """Refuse a plan that does not fit, naming the longest duration that would."""
    settings, needed = plan.scenario.settings, plan.battery.total_wh if plan.scenario.settings.battery_wh else 0
    if needed <= usable_wh(settings):
        return
    longest = _longest_duration(plan, control)
    raise InfeasibleError(
        f"the battery is too small: {plan.duration:.6g} s of charging needs {needed:.4g} Wh with take-off and return, "
        f"and {usable_wh(settings):.4g} Wh is left above the reserve; "
        + ("no duration fits" if longest is None else f"the longest duration that fits is {longest:g} s")
        + "; --sorties auto with --pads or --home splits the job into flights that do"
    )


def _longest_duration(plan: Plan, control: Control) -> float | None:
    """Another duration means another path, so each guess is planned just as the user would plan it."""
    scenario, settings = plan.scenario, plan.scenario.settings
    objective = "min-energy" if settings.objective == "min-time" else settings.objective
    usable, fits, fails = usable_wh(settings), 0.0, plan.duration
    for _ in range(_TRIES):
        use = plan.battery
        guess = plan.duration * (usable - use.transit_wh) / (use.flight_wh + use.transmitter_wh)
        guess = _rounded_down(min(guess, fails * (1 - _CLOSE / 5)))
        if guess <= fits * (1 + _CLOSE) or guess < shortest_duration(scenario) or control.stopped():
            break
        job = scenario.with_settings(duration=guess, objective=objective)
        plan = fixed_time.solve(job, control.nested("battery", 0.95))
        fits, fails = (guess, fails) if plan.battery.total_wh <= usable else (fits, guess)
    if not fits:  # nothing was confirmed, so assume the costliest way to fly
        watts = propulsion_power(settings, [0, settings.speed]).max() + transmitter_power(settings)
        fits = _rounded_down(min(0.98 * (usable - plan.battery.transit_wh) * 3600 / watts, 0.98 * fails))
    return fits if fits > 0 and fits >= shortest_duration(scenario) else None


def _rounded_down(seconds: float) -> float:
    return math.floor(seconds * 10) / 10 if seconds < 1e4 else float(math.floor(seconds))
