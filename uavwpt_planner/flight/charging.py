"""The charging part of a flight: the active plan, the energy delivered and the changeover to a new plan."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..model.arrays import norms
from ..model.errors import InputError
from ..model.feedback.estimate import SiteEstimate
from ..model.plan import Plan
from ..model.radio.meter import EnergyMeter
from ..model.receivers import COLUMNS, Receivers
from .anchor import in_frame_of
from .feedback.listener import Listener, Outlook
from .feedback.rounds import Rounds
from .preflight import Clearance
from .replanning import ReplanRequest
from .steering.follower import Follower

PLANNING = "waiting for the planner"
_LEAST_TIME_LEFT_S = 1.0
_SOLVER_SHARE = 0.5  # of replan_time; the rest is for the solver to stop, and for transport and checks
_SAME_PLACE_M = 0.01
_LONGEST_LEAD = 0.03  # of the duration: replans by readings may take this long, if the first plan took as long
_AIM = 0.98  # of what was delivered, so that a plan for the demands is not a hair short by the next estimate
_LAST_TRIES = 3  # to get a plan for demands that are unmet when the path ends


class Charging:
    """While `request` is set, the caller should get it planned, vet the plan, and then `accept` or `decline`.

    Readings go to `listener`, and the fits that it asks for to `learn`. `meter` counts by the survey alone.
    """

    def __init__(self, clearance: Clearance) -> None:
        self._clearance, self._settings = clearance, clearance.settings
        self.plan = clearance.plan
        self.follower = self._follow(self.plan, 0.0)
        self.meter = EnergyMeter(self._settings.pose_timeout, on=False, delivered_j=self.plan.scenario.delivered_j)
        survey = self.plan.scenario.as_surveyed
        self.meter.measure(survey.receivers.ids, survey.energy_model)
        self.listener, self._rounds = Listener(survey, self._settings.capacitance_f), Rounds(self.plan, self._settings)
        self.request: ReplanRequest | None = None
        self.changeovers = 0
        self.note = ""
        self._receivers = survey.receivers
        self._wanted = False
        self._next: Plan | None = None
        self._until_deadline = self.plan.duration
        self._owed = 0.0
        self._met, self._closed, self._last_tries = False, False, _LAST_TRIES

    @property
    def plan_time(self) -> float:
        return min(self.follower.time, self.plan.duration)

    @property
    def finished(self) -> bool:
        if self._met:
            return True
        if self._open_ended:
            at_end = self.follower.finished and self.request is None and not self._wanted
            return at_end or (self._guided and self.meter.charging_s >= self._longest_s)
        return self._time_left(0.0) <= 0 or self.follower.finished

    def want_replan(self) -> None:
        """The newest wish wins: a request that is under way is dropped."""
        self._wanted, self.request, self._next = True, None, None

    def offer(self, plan: Plan) -> None:
        """A plan published during the flight. Only its receivers matter, as it starts from scratch."""
        try:
            receivers = in_frame_of(self._clearance.plan.scenario, plan.scenario)
            job = dataclasses.replace(self.listener.survey, receivers=receivers)  # checks them against the altitude
        except InputError as error:
            self.note = f"kept the old receivers: {error}"
            return
        if not _same(receivers, self._receivers):
            self._receivers = receivers
            self.meter.measure(receivers.ids, job.energy_model)  # a new one starts at 0 J: it may just have come
            self.listener.resurvey(job, self.meter.stamp)
            if self._settings.auto_replan:
                self.want_replan()

    def learn(self, estimate: SiteEstimate) -> None:
        self.listener.take(estimate)
        if self._guided and not (self._met or self._closed):
            self._outlook()

    def accept(self, request: ReplanRequest, plan: Plan) -> None:
        """`plan` is from `request.vetted`. An answer to a request that was dropped is ignored."""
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
        self._record(self.meter.on)
        self._move(dt, moving, top_speed)
        if self.request is not None and self.follower.time >= self.request.plan_time:
            self._change_over(self.request)
        elif self.request is None:
            self._wanted |= self._guided and self._readings_call_for_a_plan()
            if self._wanted and moving and self.follower.rate == 1 and not self._awaits_fit:
                self._ask()

    def close(self) -> None:
        self._record(False)
        self._closed = True
        self._wanted, self.request, self._next = False, None, None

    def _record(self, on: bool) -> None:
        if self.meter.position is not None:
            self.listener.recorder.follow(self.meter.stamp, self.meter.position)
            self.listener.recorder.switch(on, self.meter.stamp)

    @property
    def _guided(self) -> bool:
        return self._settings.feedback and self.listener.informed

    @property
    def _awaits_fit(self) -> bool:
        """As after a change of the receivers, when a plan by the survey would undo what was learned."""
        return self.plan.scenario.surveyed is not None and self.listener.estimate is None

    @property
    def _longest_s(self) -> float:
        """What a min-time job allows. One flight of a larger job states only its own duration, which is no limit."""
        first = self._clearance.plan
        allowed = first.scenario.settings.duration or 0.0
        return allowed if allowed > first.duration else math.inf

    @property
    def _lead(self) -> float:
        first, least = self._clearance.plan, self._settings.replan_time
        return max(least, self._guided * min(first.solve_time_s, _LONGEST_LEAD * first.duration))

    def _readings_call_for_a_plan(self) -> bool:
        assert self.listener.estimate is not None
        if not (self._open_ended and self.follower.finished):
            return self._rounds.due(self.meter.charging_s, self.listener.estimate, self._lead)
        self._last_tries -= not self._wanted
        return self._last_tries >= 0

    def _outlook(self) -> Outlook:
        outlook = self.listener.outlook()
        if outlook.met:
            self._met, self.request, self.note = True, None, "by the readings, no receiver needs more"
        return outlook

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
        lead, now = self._lead, self.follower.time
        time_left = None if self._open_ended else self._time_left(lead)
        self._wanted, estimate = False, self.listener.estimate if self._guided else None
        first_pass_s = None if estimate is None else self._rounds.ask(self.meter.charging_s, estimate)
        if time_left is not None and time_left < _LEAST_TIME_LEFT_S:
            self.note = "kept the old plan: too little time is left"
            return
        receivers, delivered, surveyed = self._receivers, self.meter.by_id(), None
        if estimate is not None:
            outlook, surveyed = self._outlook(), self._receivers
            if outlook.met or outlook.receivers is None:
                return
            aim = _AIM if self._open_ended else 1.0
            receivers, delivered = outlook.receivers, {name: aim * own for name, own in outlook.delivered_j.items()}
        self.note = PLANNING
        self.request = ReplanRequest(
            self.plan, receivers, now, now + lead, time_left, delivered, lead * _SOLVER_SHARE, surveyed, first_pass_s
        )

    def _change_over(self, request: ReplanRequest) -> None:
        if self._next is None:
            lead = request.plan_time - request.asked_at
            self.decline(request, f"the planner did not answer within replan_time, {lead:.3g} s")
            return
        self.plan, self._next, self.request = self._next, None, None
        self.follower = self._follow(self.plan, self.follower.time - request.plan_time)
        self.changeovers += 1
        self.note = f"changed over to a plan of {self.plan.duration:.1f} s for {len(request.receivers)} receivers"
        self._last_tries = _LAST_TRIES
        if request.first_pass_s is not None:
            self._rounds.begin_pass(self.meter.charging_s, request.first_pass_s)
            self.note = f"changed over to a first pass of {request.first_pass_s:.1f} s, to hear from every receiver"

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
