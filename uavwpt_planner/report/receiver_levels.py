"""What each receiver gets, from a plan or a flight, in the terms that the report shows."""

from __future__ import annotations

import dataclasses
from functools import cached_property

import numpy as np

from ..analysis.energy_by_time import planned_history
from ..analysis.flight_record import FlightRecord
from ..model.arrays import Floats, Ints
from ..model.plan import Plan
from ..model.scenario import Scenario
from ..model.units import prefixed
from .job_view import JobView

_HISTORY_STEPS = 300


@dataclasses.dataclass(frozen=True, eq=False)
class ReceiverLevels:
    """A receiver's level is its energy in `unit` or, where there are demands, the percentage of its demand."""

    scenario: Scenario
    plan: Plan | None
    flight: FlightRecord | None
    energies: Floats
    planned: Floats | None
    upper_bound: float | None

    @classmethod
    def of(cls, subject: Plan | FlightRecord) -> ReceiverLevels:
        if isinstance(subject, Plan):
            energies = subject.energies + subject.scenario.delivered
            return cls(subject.scenario, subject, None, energies, None, subject.upper_bound)
        plan = subject.plans[-1] if subject.plans else None
        return cls(subject.scenario, plan, subject, subject.energies, subject.planned, subject.upper_bound)

    @cached_property
    def job(self) -> JobView | None:
        """The flights, where there are drones, pads or sorties, or several logs."""
        subject = self.flight or self.plan
        assert subject is not None
        return JobView.of(subject)

    @cached_property
    def history(self) -> tuple[Floats, Floats]:
        """Times from the start, and a row of joules for each."""
        if self.flight is not None:
            return self.flight.times - self.flight.times[0], self.flight.history
        assert self.plan is not None
        times = np.linspace(0, self.plan.duration, _HISTORY_STEPS + 1)
        return times, self.scenario.delivered + planned_history(self.scenario.energy_model, self.plan.flights, times)

    @property
    def is_total(self) -> bool:
        """Whether the objective, and so the bound, is on the sum over the receivers."""
        return self.scenario.settings.objective == "sum-energy"

    @cached_property
    def energy_unit(self) -> tuple[float, str]:
        """One factor and unit for all receivers' joules."""
        return prefixed(float(np.median(self.energies)) or float(self.energies.max()), "J")

    @property
    def unit(self) -> str:
        return self.energy_unit[1] if self.scenario.demand_j is None else "% of demand"

    def level(self, energies: Floats) -> Floats:
        """Along the last axis; NaN for a receiver that demands nothing."""
        demand = self.scenario.demand_j
        return energies * self.energy_unit[0] if demand is None else 100 * energies / np.where(demand, demand, np.nan)

    @cached_property
    def levels(self) -> Floats:
        return self.level(self.energies)

    @cached_property
    def order(self) -> Ints:
        """Receiver indices, the worst off first."""
        return np.argsort(self.levels, kind="stable")

    @property
    def worst(self) -> int:
        return int(self.order[0])

    @cached_property
    def bound(self) -> tuple[str, float] | None:
        """The name and level of what no plan can exceed."""
        demand = self.scenario.demand_j
        if not self.upper_bound or (self.is_total and demand is not None):
            return None
        if self.is_total:
            return "bound on the mean", self.upper_bound / len(self.energies) * self.energy_unit[0]
        factor = self.energy_unit[0] if demand is None else 100 / float(demand.max())
        return "bound on the worst", self.upper_bound * factor
