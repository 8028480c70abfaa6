"""When to turn back: each pack's charge, at the rate it is really falling, against the way home."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Mapping

import numpy as np

from ...model.plan import Plan
from ..vehicle import Reading

_WINDOW_S = 60.0  # charge comes in whole percents, so its slope needs time; the load changes with the wind
_LEAST_WINDOW_S = 8.0
_PERIOD_S = 1.0


class BatteryWatch:
    """`planned_rate` is the fraction a second that the plan expects, and serves until a rate has been measured."""

    def __init__(
        self, packs: Reading[Mapping[str, float]], reserve: float, planned_rate: float, least_charge: float
    ) -> None:
        self._can_run_out = least_charge <= reserve  # PX4's simulated pack falls by 100% a minute, but stops at half
        self._packs, self._reserve, self._planned_rate = packs, reserve, planned_rate
        self._history: defaultdict[str, deque[tuple[float, float]]] = defaultdict(deque)
        self._checked = -np.inf

    def shortage(self, now: float, cruising: bool, way_home_s: Callable[[], float]) -> str | None:
        """Why to turn back now, if so. Rates count only while `cruising`, as a pack's voltage sags at take-off."""
        packs = self._packs.value
        if not self._reserve or not packs:
            return None
        name = min(packs, key=packs.__getitem__)
        if packs[name] <= self._reserve:
            return f"{pack_charge(packs, name)} and min_battery is {self._reserve:.0%}"
        if not cruising or not self._can_run_out or now - self._checked < _PERIOD_S:
            return None
        self._checked, seconds = now, way_home_s() + _PERIOD_S
        for name, charge in packs.items():
            rate = self._rate(self._history[name], self._packs.time, charge)
            if charge - rate * (seconds + now - self._packs.time) <= self._reserve:
                return (
                    f"{pack_charge(packs, name)} and falling by {60 * rate:.0%} a minute; the way home takes "
                    f"{seconds:.0f} s and min_battery is {self._reserve:.0%}"
                )
        return None

    def _rate(self, history: deque[tuple[float, float]], time: float, charge: float) -> float:
        if not history or time > history[-1][0]:
            history.append((time, charge))
        while time - history[0][0] > _WINDOW_S:
            history.popleft()
        if time - history[0][0] < _LEAST_WINDOW_S:
            return self._planned_rate
        times, charges = np.array(history).T
        return max(0.0, -float(np.polyfit(times - time, charges, 1)[0]))


def pack_charge(packs: Mapping[str, float], name: str) -> str:
    return f"{'the battery' if len(packs) == 1 else f'battery {name}'} is at {packs[name]:.0%}"


def planned_rate(plan: Plan) -> float:
    """The fraction of the battery that each second of the plan should use; 0 if it states no capacity."""
    capacity = plan.scenario.settings.battery_wh
    if capacity is None:
        return 0.0
    return (plan.battery.flight_wh + plan.battery.transmitter_wh) / capacity / plan.duration
