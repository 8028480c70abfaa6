"""Keeping clear. Each vehicle claims the area that it may occupy, and flies only where the others know it may.

It may enter an area that is far enough from every other vehicle's latest claim, and that lies in each of its own
claims since the one which that vehicle last confirmed. Two vehicles then never both enter the same place, however
late their reports are, and no clock need agree. Without confirmations a vehicle stops inside its last claim.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...model.arrays import Floats
from .reach import Reach, hull
from .reports import COORDINATOR, REPORT_PERIOD_S, Report, Status
from .roster import SILENCE_S, Roster

UNANSWERED = "to answer"
_BORDER_M = 0.15  # around a claim, for rounding between one report and the next
_STEP_S = 1.5 * REPORT_PERIOD_S  # for which one decision may hold
LONGEST_LEAD_S = 1.6  # of flight claimed in open air, which outlasts a gap in the reports
_LEAD_S, _TIGHT_LEAD_S = 0.7, 0.45  # near others; a claim must outlast the way there and back of its confirmation
_ROOMY_M = 8.0
_CREEP, _FASTER, _SLOWER = 0.2, 0.5, 0.15  # m/s


class Leave(NamedTuple):
    """How fast a vehicle may fly until its next report, and who keeps it from more."""

    speed: float
    cause: str = ""


class Claims:
    """One vehicle's. Claims are kept `gap` apart. Its reports are numbered on from `serial`."""

    def __init__(self, roster: Roster, serial: int) -> None:
        self._roster = roster
        self.first_serial = self.serial = serial
        self.drones, self.gap = 0, 0.0
        self.claim: Any = shapely.Polygon()
        self._sent: dict[int, tuple[float, Any]] = {}
        self._since = math.inf
        self._written_off: set[int] = set()

    @property
    def others(self) -> list[Report]:
        """Those that are in the air."""
        return [each for each in self._roster.reports.values() if each.airborne and each.drone != self._roster.own]

    def send(self, now: float) -> tuple[float, ...]:
        """Number the present claim, and give its corners."""
        self.serial, self._since = self.serial + 1, min(self._since, now)
        self._sent = {serial: sent for serial, sent in self._sent.items() if now - sent[0] < LONGEST_LEAD_S}
        self._sent[self.serial] = now, self.claim
        return tuple(shapely.get_coordinates(self.claim)[:-1].ravel().tolist())

    def occupy(self, points: Floats | None) -> None:
        """Claim an area without asking, or none."""
        area = shapely.Polygon() if points is None else hull(points).buffer(_BORDER_M, quad_segs=2)
        self.claim = area.simplify(_BORDER_M / 10)
        shapely.prepare(self.claim)

    def count_absent(self, now: float) -> list[int]:
        """The vehicles that do not answer. One is left to its last claim once it is sure to be keeping to it.

        That takes a majority, in which the coordinator breaks a tie: of two groups that cannot hear each other, only
        one flies on. For a vehicle on the ground the coordinator's word is enough, as only it can clear a take-off.
        """
        if now - self._since < SILENCE_S:
            return []
        lost = [drone for drone in self._peers if now - self._confirmed(drone)[1] > SILENCE_S]
        self._written_off &= set(lost)
        voters = self.drones - len(self._written_off)
        for drone in set(lost) & self._roster.reports.keys():
            witnesses = self._roster.witnesses(drone, now)
            votes = 2 * (1 + len(witnesses.intersection(self._peers).difference(lost))) + (COORDINATOR in witnesses)
            if votes > voters or (COORDINATOR in witnesses and not self._roster.reports[drone].airborne):
                self._written_off.add(drone)
        return lost

    def take_off(self, spot: Floats) -> str:
        """Claim the air over a spot. Gives who is in the way, if it cannot be entered yet."""
        area = hull(spot[None])
        near = self._in_the_way(area, [(each, each.area, self.gap) for each in self.others])
        self.occupy(None if near else spot[None])
        return near or self._unconfirmed(area)

    def fly(self, reach: Reach, stray: Floats, until: float, turn: str) -> Leave:
        """Claim the way ahead, as far as others' claims allow and to `until` on the path, which is for `turn`.

        The vehicle is `stray` further from its setpoint than is allowed for.
        """
        speed, cause = reach.speed, ""
        limits = self._limits(hull(np.array([reach.xy[0], reach.xy[0] + stray])))
        for top_speed, lead, room in (
            (math.inf, LONGEST_LEAD_S, _ROOMY_M),
            (math.inf, _LEAD_S, 0.0),
            (speed + _FASTER, _LEAD_S, 0.0),
            (max(speed, _CREEP), (_LEAD_S + _TIGHT_LEAD_S) / 2, 0.0),
            (max(speed - _SLOWER, _CREEP), _TIGHT_LEAD_S, 0.0),
        ):
            points, stop = reach.of(top_speed, lead)
            points = np.vstack([points, points + stray]) if stray.any() else points
            if not (hindrance := turn if stop > until else self._in_the_way(hull(points), limits, room)):
                break
            cause = "" if room else hindrance
        else:
            self.stop(reach, stray)
            return Leave(0.0, cause)
        self.occupy(points)
        for allowed in (top_speed, min(top_speed, max(speed, _CREEP))):
            if not (deaf := self._unconfirmed(hull(reach.of(allowed, _STEP_S)[0]))):
                return Leave(allowed, cause)
        return Leave(0.0, deaf)

    def stop(self, reach: Reach, stray: Floats) -> None:
        """Claim only what it takes to brake."""
        points = reach.of(0.0, 0.0)[0]
        self.occupy(np.vstack([points, points + stray]))

    @property
    def _peers(self) -> list[int]:
        return [drone for drone in range(self.drones) if drone != self._roster.own]

    def _limits(self, here: Any) -> list[tuple[Report, Any, float]]:
        """What to keep how far from. A vehicle that is too near already may move, if it comes no nearer."""
        limits = []
        for other in self.others:
            area = other.area
            if other.status is Status.LOOSE and other.position and area.intersects(here):
                area = shapely.Point(other.position[:2])
            limits.append((other, area, min(self.gap, max(area.distance(here) - 1e-3, 1e-3))))
        return limits

    def _in_the_way(self, area: Any, limits: Iterable[tuple[Report, Any, float]], room: float = 0.0) -> str:
        return next((other.uav for other, theirs, least in limits if area.distance(theirs) < least + room), "")

    def _confirmed(self, drone: int) -> tuple[int, float]:
        """The latest of these claims that a vehicle has heard, and when that was sent."""
        report, own = self._roster.reports.get(drone), self._roster.own
        serial = report.heard[own] if report is not None and own < len(report.heard) else 0
        return (serial, self._sent[serial][0]) if serial in self._sent else (0, -math.inf)

    def _unconfirmed(self, area: Any) -> str:
        """Who does not yet know that this vehicle may enter the area."""
        confirmed = [(self._confirmed(drone)[0], drone) for drone in self._peers if drone not in self._written_off]
        if not confirmed:
            return ""
        oldest, drone = min(confirmed)
        claims = [self.claim, *(claim for serial, (_, claim) in self._sent.items() if serial >= oldest)]
        return "" if oldest and shapely.covers(claims, area).all() else f"uav{drone} {UNANSWERED}"
