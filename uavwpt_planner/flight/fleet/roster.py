"""The latest that is known of each vehicle, from itself or from a witness."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable

from .reports import DIRECT, Report

SILENCE_S = 1.0
_RELAY_PERIOD_S = 0.45
_WITNESS_S = 1.2  # for which a relay counts as its sender's word
_NEWER_S = 0.3  # a relay's age lacks its own time under way


class Roster:
    """`own` is the listener's drone, or `COORDINATOR`."""

    def __init__(self, own: int) -> None:
        self.own = own
        self.reports: dict[int, Report] = {}
        self._heard: defaultdict[int, float] = defaultdict(lambda: -math.inf)
        self._known: defaultdict[int, float] = defaultdict(lambda: -math.inf)
        self._relayed: defaultdict[int, float] = defaultdict(lambda: -math.inf)
        self._witnessed: defaultdict[int, dict[int, float]] = defaultdict(dict)

    def hear(self, report: Report, now: float) -> None:
        drone = report.drone
        if report.witness == DIRECT:
            self.reports[drone], self._heard[drone], self._known[drone] = report, now, now
        elif report.witness != self.own:
            self._witnessed[drone][report.witness] = now
            if self.is_silent(drone, now) and now - report.age_s > self._known[drone] + _NEWER_S:
                self.assume(report, now - report.age_s)

    def assume(self, report: Report, when: float) -> None:
        """For a vehicle that cannot speak for itself."""
        self.reports[report.drone], self._known[report.drone] = report, when

    def silence(self, drone: int, now: float) -> float:
        return now - self._heard[drone]

    def is_silent(self, drone: int, now: float) -> bool:
        return self.silence(drone, now) > SILENCE_S

    def witnesses(self, drone: int, now: float) -> set[int]:
        """The others that have lost touch with it."""
        return {witness for witness, when in self._witnessed[drone].items() if now - when < _WITNESS_S}

    def relays(self, lost: Iterable[int], now: float) -> list[Report]:
        """The last words of those vehicles, when they are due again."""
        due = [drone for drone in lost if drone in self.reports and now - self._relayed[drone] > _RELAY_PERIOD_S]
        self._relayed.update(dict.fromkeys(due, now))
        return [dataclasses.replace(self.reports[k], witness=self.own, age_s=now - self._known[k]) for k in due]
