"""Who was being charged, when receivers come, go and move during a flight."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..model.arrays import Floats
from ..model.flight_log import FlightLog
from ..model.plan import Plan
from ..model.radio.energy import EnergyModel
from ..model.receivers import altered, reframed, with_details_of
from ..model.scenario import Scenario, stood_on
from ..model.units import seconds, shortened
from .flight_record import Stint
from .timeline import Timeline


@dataclasses.dataclass(frozen=True, eq=False)
class Roster:
    """The receivers as they were last listed. Each counts from its time in `since`."""

    scenario: Scenario
    since: Floats
    follows_plans: bool = False

    def model(self, plan: Plan | None, columns: slice = slice(None)) -> EnergyModel:
        """With each receiver where it was under `plan`."""
        positions = np.array(self.scenario.receivers.positions)
        if self.follows_plans and plan is not None:
            listed = plan.scenario.as_surveyed.receivers
            then = dict(zip(listed.ids, listed.positions, strict=True))
            positions = np.array([then.get(*pair) for pair in zip(self.scenario.receivers.ids, positions, strict=True)])
        model = self.scenario.energy_model
        gains = None if model.gains is None else model.gains[columns]
        return dataclasses.replace(model, receivers=positions[columns], gains=gains)


def fixed_roster(scenario: Scenario) -> Roster:
    return Roster(scenario, np.full(len(scenario.receivers), -math.inf))


def recorded_roster(scenario: Scenario, log: FlightLog, line: Timeline, stints: list[Stint]) -> Roster:
    """`scenario` has the radio; the receivers are those that the log gave for the time of charging."""
    begin, end = max(stints[0].begin, line.begin), stints[-1].end
    lists = [(line.recorded_at(recorded), recorded.receivers) for recorded in log.receivers]
    lists = [(time, with_details_of(receivers, scenario.receivers)) for time, receivers in lists]
    lists += [(line.recorded_at(recorded), recorded.plan.scenario.as_surveyed.receivers) for recorded in log.plans]
    lists.sort(key=lambda pair: pair[0])
    if stints[0].plan is not None:
        first = stints[0].plan.scenario.as_surveyed.receivers
    else:
        first = next((receivers for time, receivers in lists[::-1] if time <= begin), lists[0][1])
    later = [(time, receivers) for time, receivers in lists if begin < time < end]
    frame = scenario if stints[0].plan is None else stints[0].plan.scenario
    last = later[-1][1] if later else first
    if frame.terrain is not None and last.datum_m is None:
        last = stood_on(frame.terrain, reframed(last, frame.origin, None))
    last = reframed(last, frame.origin, frame.receivers.datum_m)
    last = altered(last, origin=scenario.origin)  # where the plan's frame was flown
    announced = {name: time for time, receivers in later[::-1] for name in receivers.ids if name not in first.ids}
    for names, change in ((set(last.ids) - set(first.ids), "added"), (set(first.ids) - set(last.ids), "removed")):
        if names:
            when = f"count from {seconds(line.stamp(min(announced.values())))}" if change == "added" else "are left out"
            listed = ", ".join(shortened(name) for name in sorted(names)[:5]) + (" and more" if len(names) > 5 else "")
            log.remarks.notes.append(f"receivers {change} in flight {when}: {listed}")
    since = np.array([announced.get(name, -math.inf) for name in last.ids])
    return Roster(dataclasses.replace(scenario, receivers=last), since, follows_plans=True)
