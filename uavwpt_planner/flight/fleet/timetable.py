"""One plan of a job: which flights are cleared, under way or over."""

from __future__ import annotations

import dataclasses
import math
from collections import deque

from ...model.flights import PlannedFlight
from ...model.plan import Plan
from ...model.separation import are_separated
from .reports import NO_FLIGHT, TAKE_OFF_LEAD_S, Outcome, Report, Status

_NOTICE_S = 1.0  # between clearing a flight and its vehicle beginning to take off
_RETRY_S = 1.0


class Timetable:
    """A flight is cleared at its planned time, or later if its vehicle is late or another flight is in its way."""

    def __init__(self, plan: Plan, digest: str) -> None:
        self.plan, self.digest = plan, digest
        self._drones = range(plan.scenario.settings.drones)
        self._queues = [deque(k for k, f in enumerate(plan.flights) if f.drone == drone) for drone in self._drones]
        self._cleared = {flight.drone: flight for flight in plan.flights if flight.take_off is None}
        self._begun = set(self._cleared)
        self._tried: dict[int, float] = {}

    def next_flight(self, drone: int) -> int:
        return self._queues[drone][0] if self._queues[drone] else NO_FLIGHT

    def start_s(self, drone: int) -> float:
        return self._cleared[drone].start_s if drone in self._cleared else math.nan

    def follow(self, report: Report) -> Outcome:
        """Gives the outcome of a flight that is over now."""
        drone, index = report.drone, self.next_flight(report.drone)
        on_it = (report.plan, report.flight) == (self.digest, index)
        if drone not in self._cleared:
            return Outcome.OPEN
        if on_it and report.outcome is not Outcome.OPEN:
            return self._close(drone, report.outcome)
        if on_it and report.status not in (Status.STANDING, Status.READY):
            self._begun.add(drone)
        elif drone in self._begun and report.status not in (Status.WORKING, Status.PAUSED, Status.SPARE):
            return self._close(drone, Outcome.CUT)  # as by an executor that has been restarted
        elif report.status is Status.STANDING:
            del self._cleared[drone]
        return Outcome.OPEN

    def clear(self, drone: int, clock: float) -> None:
        """For a vehicle that stands ready."""
        if drone in self._cleared or not self._queues[drone] or clock < self._tried.get(drone, -math.inf) + _RETRY_S:
            return
        flight = self.plan.flights[self.next_flight(drone)]
        if flight.start_s > clock + TAKE_OFF_LEAD_S + _NOTICE_S:
            return
        if flight.start_s < clock:
            flight = dataclasses.replace(flight, start_s=clock + TAKE_OFF_LEAD_S)
        if all(self._apart(flight, other) for other in self._cleared.values()):
            self._cleared[drone] = flight
        else:
            self._tried[drone] = clock

    def _apart(self, *pair: PlannedFlight) -> bool:
        as_planned = all(flight in self.plan.flights for flight in pair)
        return as_planned or are_separated(pair, self.plan.scenario.settings.separation)

    def _close(self, drone: int, outcome: Outcome) -> Outcome:
        self._queues[drone].popleft()
        del self._cleared[drone]
        self._begun.discard(drone)
        return outcome
