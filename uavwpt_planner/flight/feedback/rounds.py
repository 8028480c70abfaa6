"""When a job is planned again: first for a quick pass that hears from everyone, then by what they said.

Replanning alone does worse than no feedback. It leaves those not yet heard until last, too late for a weak one.
"""

from __future__ import annotations

import math

from ...model.feedback.estimate import SiteEstimate
from ...model.plan import Plan
from .settings import FeedbackSettings

_LONGEST_PASS = 0.45  # of the time; a job that is more travel than this cannot be flown twice
_PASS_TRAVEL = 1.0  # times what the plan's own route takes at full speed
_KNOWN_DB = 0.6  # the spread of energy at which a receiver needs no more listening to
_PASS_TRIES = 2
_MOST_ROUNDS = 60  # in a long job, they are spread over its duration


class Rounds:
    """Times are seconds of charging since `plan` began."""

    def __init__(self, plan: Plan, settings: FeedbackSettings, most: int = _MOST_ROUNDS) -> None:
        job, duration = plan.scenario.settings, max(flight.path.duration for flight in plan.flights)
        self._period = max(settings.feedback_period, plan.duration / most)
        travel = max(flight.path.length for flight in plan.flights) / (job.speed or math.inf)
        self._pass_s = max(settings.first_pass * duration, _PASS_TRAVEL * travel)
        self._latest_start = _LONGEST_PASS * duration - self._pass_s
        self._tries = _PASS_TRIES * bool(settings.first_pass and job.objective != "sum-energy")
        self._asked_at, self._pass_ends = -math.inf, -math.inf

    def due(self, time: float, estimate: SiteEstimate, lead: float) -> bool:
        """Whether to ask now for a plan that takes over after `lead`."""
        if time + lead < self._pass_ends:
            return _all_known(estimate)
        return self.wants_pass(time, estimate) or time - self._asked_at >= self._period

    def ask(self, time: float, estimate: SiteEstimate) -> float | None:
        """Note that a plan is asked for. Gives its duration if it is to be the first pass."""
        passing = self.wants_pass(time, estimate)
        self._asked_at, self._pass_ends, self._tries = time, -math.inf, (self._tries - 1) * passing
        return self._pass_s if passing else None

    def begin_pass(self, time: float, duration: float) -> None:
        self._pass_ends, self._asked_at, self._tries = time + duration, -math.inf, 0

    def wants_pass(self, time: float, estimate: SiteEstimate) -> bool:
        return (
            self._tries > 0
            and time <= max(self._latest_start, self._period) * (self._latest_start >= 0)
            and not _all_known(estimate)
        )


def _all_known(estimate: SiteEstimate) -> bool:
    vague = estimate.verdicts["unheard"] | (estimate.fitted & (estimate.energy_spread_db > _KNOWN_DB))
    return not (vague & (estimate.survey.weights > 0)).any()
