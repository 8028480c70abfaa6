"""What each receiver has had, as a sum of tallies that only grow, and what is left of the job."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InfeasibleError
from ...model.plan import Plan
from ...model.radio.energy import EnergyModel
from ...model.receivers import altered
from ...model.units import percent

Tally = tuple[float, Floats]  # seconds of charging, and joules for each receiver

_SHORTFALL = 0.05  # a flight delivers a little less than planned
_ALL_FLOWN = 0.98


class Ledger:
    """`plan` is the job's first. A tally may be added again, or late, and in any order.

    Tallies are by the survey's model. `correction_j` is what the readings add to them, and `satisfied` is their word
    that no receiver needs more.
    """

    def __init__(self, plan: Plan, saved: Iterable[Mapping[str, Tally]] = ()) -> None:
        self.plan = plan
        self.tallies: dict[str, Tally] = {}
        self.correction_j, self.satisfied = np.zeros(len(plan.scenario.receivers)), False
        for tallies in saved:
            for counter, tally in tallies.items():
                self.add(counter, tally)

    def add(self, counter: str, tally: Tally) -> bool:
        """Whether it was news."""
        seconds, joules = tally
        if len(joules) != len(self.plan.scenario.receivers) or not np.isfinite(joules.sum() + seconds):
            return False
        before = self.tallies.get(counter, (0.0, 0 * joules))
        news = seconds > before[0] or bool((joules > before[1]).any())
        if news:
            self.tallies[counter] = max(seconds, before[0]), np.maximum(joules, before[1])
        return news

    @property
    def charging_s(self) -> float:
        return sum(seconds for seconds, _ in self.tallies.values())

    @property
    def delivered(self) -> Floats:
        return sum((joules for _, joules in self.tallies.values()), self.plan.scenario.delivered)

    @property
    def corrected(self) -> Floats:
        return (self.delivered + self.correction_j).clip(0)

    @property
    def demand_met(self) -> float | None:
        demand = self.plan.scenario.demand_j
        return None if demand is None else float((self.corrected[demand > 0] / demand[demand > 0]).min())

    @property
    def flown(self) -> float:
        """The fraction of the plan's charging time."""
        return self.charging_s / sum(flight.path.duration for flight in self.plan.flights)

    @property
    def complete(self) -> bool:
        return self.satisfied or ((self.demand_met or 0) >= 1 if self._by_demand else self.flown >= _ALL_FLOWN)

    def __str__(self) -> str:
        met = "" if self.demand_met is None else f"the worst receiver has {percent(self.demand_met)} of its demand"
        met += ", by the readings" * bool(met and self.correction_j.any())
        flown = "" if self._by_demand else f"{percent(min(self.flown, 1))} of the charging time has been flown"
        return ", and ".join(filter(None, (flown, met)))

    def remainder(self, time_left: float | None = None) -> tuple[dict[str, float], float | None]:
        """The energy by id to plan from, and the time to plan for: by default, what a job of fixed length has left."""
        if self.complete and (self._by_demand or time_left is None):
            raise InfeasibleError(f"the job is complete: {self}")
        if time_left is None and not self._by_demand:
            vertical = max(flight.trajectory.duration - flight.path.duration for flight in self.plan.flights)
            time_left = self.plan.duration * (1 - self.flown) + vertical * self.flown
        return dict(zip(self.plan.scenario.receivers.ids, self.corrected.tolist(), strict=True)), time_left

    @property
    def _by_demand(self) -> bool:
        return self.plan.scenario.settings.objective == "min-time"


def with_margin(plan: Plan, delivered_j: Mapping[str, float]) -> Plan:
    """The job to replan from, with what is left of each demand a little larger."""
    scenario = dataclasses.replace(plan.scenario, delivered_j=delivered_j)
    if scenario.demand_j is None or scenario.settings.objective != "min-time":
        return plan
    demands = scenario.demand_j + _SHORTFALL * (scenario.demand_j - scenario.delivered).clip(0)
    raised = dataclasses.replace(scenario, receivers=altered(scenario.receivers, demand_j=demands))
    return dataclasses.replace(plan, scenario=raised)


def joint_gain(model: EnergyModel, own: Floats, others: Sequence[Sequence[float]]) -> Floats:
    """Watts by which a drone's share of what several deliver at once exceeds what it would deliver alone.

    Radio powers add before the harvester. Its output is shared out by those powers, so the shares add up to it.
    """
    alone = model.radio_power(own)
    together = alone + model.radio_power(others).sum(axis=0)
    return model.harvester.output(together) * alone / together - model.harvester.output(alone)
