"""What carries one drone's bound over to a fleet and to sorties: the time in the air, and a harvester for sums."""

from __future__ import annotations

import math

import numpy as np

from ...model.battery import propulsion_power, transmitter_power, usable_wh
from ...model.flights import DroneState
from ...model.radio.harvester import ConstantHarvester, Harvester, TableHarvester
from ...model.scenario import Scenario
from ...model.settings import MAX_DURATION_S
from ..field import Field

_STEP_DB, _LOOKS, _SPAN_DB, _FAINTEST_DBM = 0.02, 8, 90.0, -199.0
_BETWEEN_LOOKS, _HALVINGS = 1 + 1e-4, 45


def most_transmitting_s(scenario: Scenario, horizon: float) -> float:
    """No plan's drones transmit for longer than this in all, however they fly."""
    settings = scenario.settings
    states = [s for s in scenario.drone_states or (DroneState(),) * settings.drones if s.available]
    if not scenario.pads:
        return sum(max(horizon - state.ready_s * (state.position is None), 0) for state in states)
    rise, fall = settings.altitude / settings.max_climb, settings.altitude / settings.max_descent
    watts = propulsion_power(settings, np.linspace(0, settings.speed, 2001)).min() / _BETWEEN_LOOKS
    endurance = usable_wh(settings) * 3600 / (watts + transmitter_power(settings))
    total = 0.0
    for state in states:
        aloft = state.position is not None
        flights = np.arange(1, max(settings.most_sorties - state.sorties_flown, aloft) + 1)
        idle = flights * (rise + fall + settings.swap_time) - settings.swap_time + (-rise if aloft else state.ready_s)
        # A drone in the air flies home whatever its battery holds.
        total += np.minimum(horizon - idle, flights * endurance if not aloft else math.inf).max(initial=0)
    return float(total)


def least_time_s(scenario: Scenario, transmitting_s: float) -> float:
    """No plan whose drones transmit for this long in all ends sooner. Infinite if none can."""
    low, high = 0.0, MAX_DURATION_S
    if most_transmitting_s(scenario, high) < transmitting_s:
        return math.inf
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if most_transmitting_s(scenario, middle) < transmitting_s else (low, middle)
    return low


def additive_harvester(field: Field, drones: int, separation: float) -> Harvester:
    """One under which the drones' harvests, each taken alone, add up to no less than what they give together.

    A sum of powers is harvested at one efficiency, that of the sum. Each drone's power is therefore given the best
    efficiency of any level from its own up to the most that the fleet can bring to a receiver. Only one drone can be
    within half the separation of it.
    """
    harvester = field.scenario.harvester
    if drones == 1 or isinstance(harvester, ConstantHarvester):
        return harvester
    nearest, others = (
        field.watts / field.least_loss_beyond(across2) for across2 in (0, (separation / field.unit) ** 2 / 4)
    )
    top = 10 * math.log10((nearest + (drones - 1) * others).max()) + 30
    levels = np.linspace(top - _SPAN_DB, top, round(_SPAN_DB / _STEP_DB) + 1)
    looks = 10 ** (np.linspace(levels[0], top, _LOOKS * (len(levels) - 1) + 1) / 10 - 3)
    watts = np.sort(np.concatenate([looks, harvester.knots_w[harvester.knots_w < looks[-1]] * (1 + 1e-12)]))
    watts = np.append(10 ** (_FAINTEST_DBM / 10 - 3), watts)
    best_above = np.maximum.accumulate((harvester.output(watts) / watts)[::-1])[::-1] * _BETWEEN_LOOKS
    # Each level takes the value of the one below, so that the straight lines between levels stay above.
    efficiency = best_above[np.append([0, 0], np.searchsorted(watts, 10 ** (levels[:-1] / 10 - 3), side="right") - 1)]
    return TableHarvester((_FAINTEST_DBM, *levels), tuple(efficiency.clip(1e-12, 1)))
