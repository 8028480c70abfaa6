"""What is asked of the planner in flight, and whether its answer may be flown."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np

from ..model.arrays import Floats, norms
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.receivers import Receivers
from ..model.scenario import Scenario
from .preflight import Clearance

_JOIN_TOLERANCE = 1e-3  # m and m/s
_TIME_TOLERANCE_S = 1e-3


@dataclasses.dataclass(frozen=True, eq=False)
class ReplanRequest:
    """The state at a changeover `plan_time` seconds into `flown`, which has yet to come.

    `time_left` is None when the planner chooses it (min-time). `delivered_j` is what has been counted up to
    `asked_at`, the plan time of the request.
    """

    flown: Plan
    receivers: Receivers
    asked_at: float
    plan_time: float
    time_left: float | None
    delivered_j: Mapping[str, float]
    time_limit: float

    @property
    def state(self) -> tuple[Floats, Floats]:
        """Position and velocity at the changeover."""
        position, velocity, _ = self.flown.trajectory.sample(self.plan_time)
        return position, velocity

    def expected_j(self) -> dict[str, float]:
        """What each receiver will have had by the changeover."""
        ahead = self._energy(self.asked_at, self.plan_time)
        return {
            name: self.delivered_j[name] + float(more) for name, more in zip(self.receivers.ids, ahead, strict=True)
        }

    def vet(self, plan: Plan, clearance: Clearance) -> None:
        """Raise an `InputError` unless `plan` can take over, and is worth it."""
        clearance.check(plan)
        position, velocity = self.state
        jumps = norms(np.array([plan.trajectory.positions[0] - position, plan.trajectory.velocities[0] - velocity]))
        if jumps.max() > _JOIN_TOLERANCE:
            raise InputError(f"the new plan jumps by {jumps[0]:.3f} m and {jumps[1]:.3f} m/s at the changeover")
        if self.time_left is not None and plan.duration > self.time_left + _TIME_TOLERANCE_S:
            raise InputError(f"the new plan takes {plan.duration:.1f} s of the {self.time_left:.1f} s left")
        if not self._beats_carrying_on(plan):
            raise InputError("the new plan is no better")

    def _beats_carrying_on(self, plan: Plan) -> bool:
        job = dataclasses.replace(self._job, delivered_j=self.expected_j())
        remaining = self.flown.duration - self.plan_time
        old = self._energy(self.plan_time, self.plan_time + (self.time_left or remaining))
        if self.time_left is None and job.demand_j is not None and (old + job.delivered >= job.demand_j).all():
            return plan.duration < remaining
        return job.score(job.energy_model.energy(plan.trajectory)) > job.score(old)

    @property
    def _job(self) -> Scenario:
        return dataclasses.replace(self.flown.scenario, receivers=self.receivers)

    def _energy(self, begin: float, end: float) -> Floats:
        """From a stretch of the flown plan."""
        if min(end, self.flown.duration) <= begin:
            return np.zeros(len(self.receivers))
        return self._job.energy_model.energy(self.flown.trajectory.between(begin, end))
