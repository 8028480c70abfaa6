"""What is asked of the planner in flight, and whether its answer may be flown."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np

from ..model.arrays import Floats, norms
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.receivers import Receivers
from ..model.scenario import Scenario, fixed_ends
from ..model.trajectory import JOIN_TOLERANCE, Trajectory
from .preflight import Clearance

_JOIN_TOLERANCE = 1e-3  # m and m/s
_TIME_TOLERANCE_S = 1e-3
_WORTH_PASSING = 0.5  # of the rate at which the flown plan charges the worst receiver: a pass with less misses some


@dataclasses.dataclass(frozen=True, eq=False)
class ReplanRequest:
    """The state at a changeover `plan_time` seconds into `flown`, which has yet to come.

    `time_left` is None when the planner chooses it (min-time). `delivered_j` is what has been counted up to
    `asked_at`, the plan time of the request. Where `receivers` are an estimate, `surveyed` has them as they were
    given. With `first_pass_s`, the planner is asked only for so long a pass over them all.
    """

    flown: Plan
    receivers: Receivers
    asked_at: float
    plan_time: float
    time_left: float | None
    delivered_j: Mapping[str, float]
    time_limit: float
    surveyed: Receivers | None = None
    first_pass_s: float | None = None

    @property
    def question(self) -> Plan:
        """`flown`, with the job that is to be planned."""
        job = self._job if self.first_pass_s is None else self._job.with_settings(objective="min-energy", end=None)
        return Plan.evaluate(job, self.flown.trajectory, 0.0)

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

    def vetted(self, answer: Plan, clearance: Clearance) -> Plan:
        """The plan to fly. Raises an `InputError` unless the planner's `answer` can take over, and is worth it."""
        plan = answer if self.first_pass_s is None else self._with_way_back(answer, clearance)
        clearance.check(plan)
        if self.surveyed is not None and not self._job.is_level and not self._job.floor.allows(plan.trajectory):
            raise InputError("the new plan descends where nothing was surveyed")
        position, velocity = self.state
        jumps = norms(np.array([plan.trajectory.positions[0] - position, plan.trajectory.velocities[0] - velocity]))
        if jumps.max() > _JOIN_TOLERANCE:
            raise InputError(f"the new plan jumps by {jumps[0]:.3f} m and {jumps[1]:.3f} m/s at the changeover")
        if self.time_left is not None and plan.duration > self.time_left + _TIME_TOLERANCE_S:
            raise InputError(f"the new plan takes {plan.duration:.1f} s of the {self.time_left:.1f} s left")
        if self.first_pass_s is None and not self._beats_carrying_on(plan):
            raise InputError("the new plan is no better")
        return plan

    def _with_way_back(self, first_pass: Plan, clearance: Clearance) -> Plan:
        """The pass, and then all of the flight backwards and slowly: a whole job, should no other plan follow."""
        flown, job, settings = self.flown.trajectory, self._job, self.flown.scenario.settings
        usual = job.score(job.energy_model.energy(flown)) / flown.duration
        if first_pass.score <= _WORTH_PASSING * usual * first_pass.duration:
            raise InputError("no first pass was found that comes near every receiver")
        if norms(flown.velocities[0]) > JOIN_TOLERANCE:
            raise InputError("a first pass can only follow a plan that starts from rest")
        back = _backwards(Trajectory.joined([flown.between(0, self.plan_time), first_pass.trajectory]))
        end = fixed_ends(job)[1]
        last = [] if end is None else [clearance.transit(flown.positions[0], end)]
        left = (self.time_left or flown.duration - self.plan_time) - first_pass.duration - sum(x.duration for x in last)
        if left < back.duration:
            raise InputError("too little time is left for a first pass")
        whole = Trajectory.joined([first_pass.trajectory, back.slowed(left / back.duration), *last])
        scenario = first_pass.scenario.with_settings(
            objective=settings.objective, end=settings.end, duration=whole.duration
        )
        plan = Plan.evaluate(scenario, whole, self.flown.upper_bound)
        return dataclasses.replace(plan, upper_bound=max(plan.upper_bound, plan.score))

    def _beats_carrying_on(self, plan: Plan) -> bool:
        job = dataclasses.replace(self._job, delivered_j=self.expected_j())
        remaining = self.flown.duration - self.plan_time
        old = self._energy(self.plan_time, self.plan_time + (self.time_left or remaining))
        if self.time_left is None and job.demand_j is not None and (old + job.delivered >= job.demand_j).all():
            return plan.duration < remaining
        return job.score(job.energy_model.energy(plan.trajectory)) > job.score(old)

    @property
    def _job(self) -> Scenario:
        return dataclasses.replace(self.flown.scenario, receivers=self.receivers, surveyed=self.surveyed)

    def _energy(self, begin: float, end: float) -> Floats:
        """From a stretch of the flown plan."""
        if min(end, self.flown.duration) <= begin:
            return np.zeros(len(self.receivers))
        return self._job.energy_model.energy(self.flown.trajectory.between(begin, end))


def _backwards(path: Trajectory) -> Trajectory:
    return Trajectory(
        path.durations[::-1], path.end_positions[::-1], -path.end_velocities[::-1], path.accelerations[::-1]
    )
