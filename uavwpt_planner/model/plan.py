"""The result of planning."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from .arrays import Floats
from .battery import BatteryUse, battery_use
from .scenario import Scenario
from .trajectory import Trajectory


@dataclasses.dataclass(frozen=True, eq=False)
class Plan:
    """A trajectory and what it delivers.

    `energy_j` is by receiver id. No plan of this duration can have a `score` above `upper_bound` (joules). For
    min-time, no plan meets every demand in less than `lower_bound_s`.
    """

    scenario: Scenario
    trajectory: Trajectory
    energy_j: Mapping[str, float]
    upper_bound: float
    solve_time_s: float = 0.0
    lower_bound_s: float | None = None

    @classmethod
    def evaluate(cls, scenario: Scenario, trajectory: Trajectory, upper_bound: float) -> Plan:
        """The plan that flies `trajectory`, with energies from the exact evaluator."""
        energy = scenario.energy_model.energy(trajectory)
        return cls(scenario, trajectory, dict(zip(scenario.receivers.ids, energy.tolist(), strict=True)), upper_bound)

    @property
    def duration(self) -> float:
        return self.trajectory.duration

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
        return self.scenario.settings.method != "multi-hover" and self.trajectory.is_continuous

    @cached_property
    def battery(self) -> BatteryUse:
        return battery_use(self.scenario, self.trajectory)
