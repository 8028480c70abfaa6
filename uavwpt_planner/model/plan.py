"""The result of planning."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from .arrays import Floats
from .battery import BatteryUse, flight_battery
from .flights import PlannedFlight
from .scenario import Scenario
from .settings import FLEET_SETTINGS, Settings
from .trajectory import Trajectory


@dataclasses.dataclass(frozen=True, eq=False)
class Plan:
    """Flights and what they deliver. `trajectory` is the path of the first, which in most jobs is the only one.

    `energy_j` is by receiver id. No plan of this duration can have a `score` above `upper_bound` (joules). For
    min-time, no plan meets every demand in less than `lower_bound_s`. `schedule` is set for jobs with several drones,
    pads or sorties; `flights` serves for every job.
    """

    scenario: Scenario
    trajectory: Trajectory
    energy_j: Mapping[str, float]
    upper_bound: float
    solve_time_s: float = 0.0
    lower_bound_s: float | None = None
    schedule: tuple[PlannedFlight, ...] = ()

    @classmethod
    def evaluate(cls, scenario: Scenario, trajectory: Trajectory, upper_bound: float) -> Plan:
        """The plan that flies `trajectory`, with energies from the exact evaluator."""
        energy = scenario.energy_model.energy(trajectory)
        return cls(scenario, trajectory, dict(zip(scenario.receivers.ids, energy.tolist(), strict=True)), upper_bound)

    @cached_property
    def flights(self) -> tuple[PlannedFlight, ...]:
        """In the order in which they start."""
        return self.schedule or (PlannedFlight(0, 1, 0.0, self.trajectory),)

    @property
    def duration(self) -> float:
        """To the end of the last flight."""
        return max(flight.end_s for flight in self.flights)

    @cached_property
    def energies(self) -> Floats:
        """`energy_j` in the receivers' order."""
        return np.array([self.energy_j[name] for name in self.scenario.receivers.ids])

    @property
    def score(self) -> float:
        """The objective in joules; see `Scenario.score`."""
        return self.scenario.score(self.energies)

    @property
    def gap(self) -> float:
        """The most that any plan could be better, as a fraction of the bound (of the duration, for min-time)."""
        if self.lower_bound_s is not None:
            return max(0.0, 1 - self.lower_bound_s / self.duration)
        return max(0.0, 1 - self.score / self.upper_bound) if self.upper_bound > 0 else 0.0

    @property
    def demand_met(self) -> float | None:
        """The worst fraction of a demand that is met; None without demands."""
        demand = self.scenario.demand_j
        if demand is None:
            return None
        return float(((self.energies + self.scenario.delivered)[demand > 0] / demand[demand > 0]).min())

    @property
    def flyable(self) -> bool:
        """False for multi-hover, which ignores the speed limit and jumps between its points."""
        return self.scenario.settings.method != "multi-hover" and all(f.trajectory.is_continuous for f in self.flights)

    @cached_property
    def battery(self) -> BatteryUse:
        """Of all flights together."""
        uses = [dataclasses.astuple(flight_battery(self.scenario, flight)) for flight in self.flights]
        return BatteryUse(*map(sum, zip(*uses, strict=True)))


def job_energy(scenario: Scenario, flights: Sequence[PlannedFlight]) -> Floats:
    """Joules for each receiver."""
    return scenario.energy_model.joint_energy([f.path for f in flights], [f.path_start_s for f in flights])


def plan_of(
    scenario: Scenario, flights: Sequence[PlannedFlight], upper_bound: float, energy: Floats | None = None
) -> Plan:
    """The plan of a job with several drones, pads or sorties. `energy` is that of `job_energy`, if it is known."""
    schedule = tuple(sorted(flights, key=lambda flight: (flight.start_s, flight.drone)))
    joules = (job_energy(scenario, schedule) if energy is None else energy).tolist()
    by_id = dict(zip(scenario.receivers.ids, joules, strict=True))
    return Plan(scenario, schedule[0].path, by_id, upper_bound, schedule=schedule)


def one_path(plan: Plan, flight: PlannedFlight) -> Plan:
    """A flight's path as a plan of its own, from its pad as home, with what it delivers when it flies alone."""
    if not plan.schedule:
        return plan
    job, defaults = plan.scenario, Settings()
    settings = job.settings.replace(
        **{name: getattr(defaults, name) for name in FLEET_SETTINGS},
        home=job.pads[flight.drone] if job.pads else job.settings.home,
        duration=flight.path.duration,
    )
    scenario = dataclasses.replace(job, settings=settings, drone_states=())
    return dataclasses.replace(Plan.evaluate(scenario, flight.path, plan.upper_bound), solve_time_s=plan.solve_time_s)
