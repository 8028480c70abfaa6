"""When a fleet is planned again by its readings. Every vehicle stops for that, so it is done only where it pays."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...model.feedback.estimate import SiteEstimate, model_of
from ...model.feedback.track import planned_track
from ...model.plan import Plan
from ..feedback.listener import Listener
from ..feedback.rounds import Rounds
from ..feedback.settings import FeedbackSettings
from .ledger import Ledger

_MOST_ROUNDS = 8
_WORTH_DB = 0.5  # by which some receiver would get less from the plan than it was meant to
_LAST_CHANCE = 0.85  # of a job of fixed length, after which a new plan would be mostly the way home


class Guidance:
    """Keeps `ledger` corrected by the readings. `passing` says that the plan being flown is only a first pass."""

    def __init__(self, ledger: Ledger, settings: FeedbackSettings) -> None:
        self._ledger, self._settings, plan = ledger, settings, ledger.plan
        self.listener = Listener(plan.scenario.as_surveyed, settings.capacitance_f)
        self._drones = len({flight.drone for flight in plan.flights})
        once_each = len(plan.flights) == self._drones and not ledger.tallies
        self._rounds = Rounds(plan, settings if once_each else settings.replace(first_pass=0), _MOST_ROUNDS)
        self._pass_s: float | None = None
        self._weighed: SiteEstimate | None = None
        self.passing = False

    def learn(self, estimate: SiteEstimate) -> None:
        self.listener.take(estimate)
        if self._guiding:
            outlook = self.listener.outlook()
            self._ledger.correction_j = np.array(list(outlook.delivered_j.values())) - outlook.modelled_j
            self._ledger.satisfied |= outlook.met

    def cause(self, flown: Plan) -> str:
        """Why to plan again now, if there is a reason."""
        estimate, rounds = self.listener.estimate, self._rounds
        if (
            not self._guiding
            or estimate is None
            or estimate is self._weighed
            or not rounds.due(self._time, estimate, 0)
        ):
            return ""
        self._weighed = estimate
        if self.passing:
            return "the first pass is over"
        if rounds.wants_pass(self._time, estimate):
            return "readings have come, and every receiver is to be heard first"
        late = self._ledger.plan.scenario.settings.objective != "min-time" and self._ledger.flown > _LAST_CHANCE
        return "" if late or not self._is_off(flown) else "the readings differ from the plan"

    def question(self, time_left: float | None) -> tuple[Plan, float | None]:
        """The job to plan the rest of, and the time to plan for."""
        plan, estimate, self._pass_s = self._ledger.plan, self.listener.estimate, None
        if not self._guiding or estimate is None or (receivers := self.listener.outlook().receivers) is None:
            return plan, time_left
        survey = self.listener.survey
        job = dataclasses.replace(survey, receivers=receivers, surveyed=survey.receivers)
        if (pass_s := self._rounds.ask(self._time, estimate)) is not None:
            self._pass_s, job = pass_s, job.with_settings(objective="min-energy")
            time_left = pass_s + max(flight.trajectory.duration - flight.path.duration for flight in plan.flights)
        return dataclasses.replace(plan, scenario=job), time_left

    def accept(self) -> None:
        """The last question's answer is flown."""
        self.passing = self._pass_s is not None
        if self._pass_s is not None:
            self._rounds.begin_pass(self._time, self._pass_s)

    @property
    def _guiding(self) -> bool:
        return self._settings.feedback and self.listener.informed

    @property
    def _time(self) -> float:
        return self._ledger.charging_s / self._drones

    def _is_off(self, flown: Plan) -> bool:
        receivers, job = self.listener.outlook().receivers, flown.scenario
        if receivers is None or receivers.ids != job.receivers.ids:
            return receivers is not None
        track, needy = planned_track(flown.flights), job.weights > 0
        now, then = (track.energy(model)[needy] + 1e-300 for model in (model_of(job, receivers), job.energy_model))
        change = 10 * np.log10(now / then)
        if job.settings.objective == "min-time":
            return bool(change.min() < -_WORTH_DB / 2 or np.median(change) > 2 * _WORTH_DB)
        return bool(np.median(change) - change.min() > _WORTH_DB)
