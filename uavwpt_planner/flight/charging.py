"""The charging part of a flight: the active plan, the energy delivered and the changeover to a new plan."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..model.arrays import norms
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.radio.meter import EnergyMeter
from ..model.receivers import COLUMNS, Receivers
from .anchor import in_frame_of
from .preflight import Clearance
from .replanning import ReplanRequest
from .steering.follower import Follower

_LEAST_TIME_LEFT_S = 1.0
_SOLVER_SHARE = 0.5  # of replan_time; the rest is for the solver to stop, and for transport and checks
_SAME_PLACE_M = 0.01


class Charging:
    """While `request` is set, the caller should get it planned, vet the plan, and then `accept` or `decline`."""

    def __init__(self, clearance: Clearance) -> None:
        self._clearance, self._settings = clearance, clearance.settings
        self.plan = clearance.plan
        self.follower = self._follow(self.plan, 0.0)
        self.meter = EnergyMeter(self._settings.pose_timeout, on=False, delivered_j=self.plan.scenario.delivered_j)
        self.meter.measure(self.plan.scenario.receivers.ids, self.plan.scenario.energy_model)
        self.request: ReplanRequest | None = None
        self.changeovers = 0
        self.note = ""
        self._receivers = self.plan.scenario.receivers
        self._wanted = False
        self._next: Plan | None = None
        self._until_deadline = self.plan.duration
        self._owed = 0.0

    @property
    def plan_time(self) -> float:
        return min(self.follower.time, self.plan.duration)

    @property
    def finished(self) -> bool:
        if self._open_ended:
            return self.follower.finished and self.request is None and not self._wanted
        return self._time_left(0.0) <= 0 or self.follower.finished

    def want_replan(self) -> None:
        """The newest wish wins: a request that is under way is dropped."""
        self._wanted, self.request, self._next = True, None, None

    def offer(self, plan: Plan) -> None:
        """A plan published during the flight. Only its receivers matter, as it starts from scratch."""
        try:
            receivers = in_frame_of(self._clearance.plan.scenario, plan.scenario)
            job = dataclasses.replace(self.plan.scenario, receivers=receivers)  # checks them against the altitude
        except InputError as error:
            self.note = f"kept the old receivers: {error}"
            return
        if not _same(receivers, self._receivers):
            self._receivers = receivers
            self.meter.measure(receivers.ids, job.energy_model)  # a new one starts at 0 J: it may just have come
            if self._settings.auto_replan:
                self.want_replan()

    def accept(self, request: ReplanRequest, plan: Plan) -> None:
        """`plan` has passed `request.vet`. An answer to a request that was dropped is ignored."""
        if request is self.request:
            self._next, self.note = plan, "a new plan awaits the changeover"

    def decline(self, request: ReplanRequest, cause: str) -> None:
        if request is self.request:
            self.request, self.note = None, f"kept the old plan: {cause}"

    def take_up(self, plan: Plan) -> None:
        """Another path for the same receivers, from its start."""
        self.plan, self.follower, self._owed = plan, self._follow(plan, 0.0), 0.0
        self.changeovers += 1
        self.note = f"changed over to a path of {plan.duration:.1f} s from the coordinator"

    def advance(self, dt: float, moving: bool, top_speed: float = math.inf) -> None:
        if not moving and self.request is not None:
            self.want_replan()  # the changeover state will not be reached as predicted
        self._until_deadline -= dt
        self._move(dt, moving, top_speed)
        if self.request is not None and self.follower.time >= self.request.plan_time:
            self._change_over(self.request)
        elif self._wanted and moving and self.follower.rate == 1:
            self._ask()

    def close(self) -> None:
        self._wanted, self.request, self._next = False, None, None

    def _move(self, dt: float, moving: bool, top_speed: float) -> None:
        """Braking for a pause uses up plan time with the transmitter off; it is made up for before moving on."""
        before = self.follower.time
        if moving and top_speed and self.follower.stopped and self._owed > 0:
            self._owed -= dt
            return
        self.follower.advance(dt, moving, top_speed)
        if not moving:
            self._owed += self.follower.time - before

    @property
    def _open_ended(self) -> bool:
        return self.plan.scenario.settings.objective == "min-time"

    def _time_left(self, ahead: float) -> float:
        left = self._until_deadline if self._settings.keep_deadline else self.plan.duration - self.follower.time
        return left - ahead

    def _ask(self) -> None:
        lead, now = self._settings.replan_time, self.follower.time
        time_left = None if self._open_ended else self._time_left(lead)
        self._wanted = False
        if time_left is not None and time_left < _LEAST_TIME_LEFT_S:
            self.note = "kept the old plan: too little time is left"
            return
        self.note = "waiting for the planner"
        self.request = ReplanRequest(
            self.plan, self._receivers, now, now + lead, time_left, self.meter.by_id(), lead * _SOLVER_SHARE
        )

    def _change_over(self, request: ReplanRequest) -> None:
        if self._next is None:
            self.decline(request, f"the planner did not answer within replan_time, {self._settings.replan_time:g} s")
            return
        self.plan, self._next, self.request = self._next, None, None
        self.follower = self._follow(self.plan, self.follower.time - request.plan_time)
        self.changeovers += 1
        self.note = f"changed over to a plan of {self.plan.duration:.1f} s for {len(request.receivers)} receivers"

    def _follow(self, plan: Plan, time: float) -> Follower:
        own = float(norms(plan.trajectory.accelerations).max())
        allowed = min(plan.scenario.settings.max_accel or 0.0, self._clearance.tuning.accel.value)
        return Follower(plan.trajectory, max(own, allowed) or self._settings.transit_accel, time)


def _same(first: Receivers, second: Receivers) -> bool:
    return (
        first.ids == second.ids
        and np.allclose(first.positions, second.positions, rtol=0, atol=_SAME_PLACE_M)
        and all(np.array_equal(getattr(first, name), getattr(second, name), equal_nan=True) for name in COLUMNS)
    )
