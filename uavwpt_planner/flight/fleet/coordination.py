"""The coordinator's decisions: when a job begins, which flight is next, and when its rest is planned anew."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from ...model.errors import InputError
from ...model.flights import DroneState
from ...model.plan import Plan
from ...model.site.fence import Zone
from ..feedback.settings import FeedbackSettings
from .detours import keep_out, spread
from .guidance import Guidance
from .ledger import Ledger
from .reports import COORDINATOR, NO_FLIGHT, TAKE_OFF_LEAD_S, Order, Outcome, Report, Stage, Status
from .roster import Roster
from .timetable import Timetable

_GONE_S = 3.0  # of silence in the air, after which a vehicle's work goes to the others
_LEAST_HOLD_S, _LONGEST_HOLD_S = 0.5, 30.0  # for the order to arrive; for a vehicle that is taking off to come to rest
_RESTART_S = 2.5  # for a new plan to reach the vehicles that hover
_STUCK = 2.0  # times the patience
_LANDING_S = 30.0
_PROGRESS_S = 1.0  # of charging, without which a second replan would not help
_PASS_END_S = 4.0  # a first pass is replanned this long before any of its paths ends, as that vehicle would land
_AT_WORK = (Status.READY, Status.WORKING, Status.PAUSED, Status.SPARE)


@dataclasses.dataclass(frozen=True, eq=False)
class JobRequest:
    """The arguments of `replan_job`."""

    delivered_j: Mapping[str, float]
    time_left: float | None
    drones: tuple[DroneState, ...]
    keep_out: tuple[Zone, ...]


class Coordination:
    """Call `step` a few times a second. While `request` is set, get it planned for the job `question`, and then
    `accept` or `decline`.

    A job that is `taken_up` starts with a plan of its remainder. A vehicle is given up after a pause of `patience`.
    """

    def __init__(
        self,
        job: str,
        ledger: Ledger,
        digest: str,
        taken_up: bool,
        patience: float,
        feedback: FeedbackSettings | None = None,
    ) -> None:
        self.guidance, self.question = Guidance(ledger, feedback or FeedbackSettings()), ledger.plan
        self.job, self.ledger, self._taken_up, self._patience = job, ledger, taken_up, patience
        self._drones = range(ledger.plan.scenario.settings.drones)
        self._roster, self._table = Roster(COORDINATOR), Timetable(ledger.plan, digest)
        self.stage, self.event = Stage.WAITING, ""
        self.request: JobRequest | None = None
        self._now = self._zero = self._held_at = 0.0
        self._running = self._lost_work = False
        self._withdrawn: set[int] = set()
        self._failed: set[int] = set()
        self._dismissed: set[int] = set()
        self._planned_for: tuple[set[int], set[int]] = set(), set()  # who was out, and who of those in the way
        self._sorties = [0 for _ in self._drones]
        self._paused_at: dict[int, float] = {}
        self._landed_at: dict[int, float] = {}
        self._unstuck_at = self._passed_at = -math.inf

    @property
    def reports(self) -> Mapping[int, Report]:
        return self._roster.reports

    def hear(self, report: Report, now: float) -> None:
        drone, before = report.drone, self.reports.get(report.drone)
        if drone not in self._drones:
            return
        self._roster.hear(report, now)
        if self._roster.is_silent(drone, now) or report is not self.reports[drone]:
            return
        if report.status is Status.READY and (before is None or before.status is not Status.READY):
            self._withdrawn.discard(drone)
            self._failed.discard(drone)
            self.stage = Stage.WAITING if self.stage is Stage.FINISHED else self.stage
        if report.status is not Status.PAUSED:
            self._paused_at.pop(drone, None)
        elif drone not in self._paused_at:
            self._paused_at[drone] = now
        if before is not None and before.airborne and not report.airborne:
            self._dismissed.discard(drone)
            if before.status is not Status.READY:
                self._landed_at[drone] = now
                self._sorties[drone] += 1

    def start(self, now: float) -> list[int]:
        """The operator's call. Gives the vehicles to start."""
        if self.stage in (Stage.FLYING, Stage.HOLDING):
            raise InputError("the job is under way; after a swap, call that vehicle's executor/start")
        if self.ledger.complete:
            raise InputError(f"the job is complete: {self.ledger}")
        if unheard := [drone for drone in self._drones if drone not in self.reports]:
            raise InputError(f"uav{unheard[0]} has not been heard; if it is on the ground and stays there, withdraw it")
        standing = [self.reports[k] for k in self._drones if k not in self._withdrawn and not self.reports[k].airborne]
        for report in standing:
            if self._roster.is_silent(report.drone, now):
                raise InputError(f"{report.uav} is silent; if it is to stay on the ground, withdraw it")
            if report.status is Status.STANDING and report.note:
                raise InputError(f"{report.uav} is not ready: {report.note}")
        self.stage = Stage.WAITING
        return [report.drone for report in standing]

    def withdraw(self, drone: int, now: float) -> None:
        """The operator's word that a vehicle is on the ground, and out of the job until it is started again."""
        if self._roster.is_silent(drone, now):
            self._roster.assume(Report(drone), now)
        elif self.reports[drone].status is not Status.STANDING:
            raise InputError(f"uav{drone} is {self.reports[drone].status.value}; abort it or land it first")
        self._withdrawn.add(drone)

    def replan(self, cause: str = "the operator asked") -> None:
        if self.stage is not Stage.FLYING:
            raise InputError(f"there is nothing to replan: the job is {self.stage.value}")
        self._hold(cause)

    def accept(self, plan: Plan, digest: str) -> None:
        assert self.request is not None
        hovering = {drone for drone, state in enumerate(self.request.drones) if state.position is not None}
        self._begin(Timetable(plan, digest), _RESTART_S if hovering else TAKE_OFF_LEAD_S)
        self.guidance.accept()
        self._dismissed = hovering - {flight.drone for flight in plan.flights if flight.take_off is None}
        self.event = f"planned the rest: {len(plan.flights)} flights in {plan.duration:.0f} s"

    def decline(self, cause: str) -> None:
        self.request, self.event = None, f"no new plan: {cause}"
        self.stage, self._zero = (
            Stage.FLYING if self._running else Stage.FINISHED,
            self._zero + self._now - self._held_at,
        )
        idle = (Status.WORKING, Status.SPARE) if self.ledger.complete else (Status.SPARE,)
        self._dismissed |= {drone for drone, report in self.reports.items() if report.status in idle}

    def step(self, now: float) -> tuple[Order, list[Report]]:
        """Gives the order, and the last reports of the vehicles that are silent."""
        self._now = now
        if self._running:
            self._follow_flights()
        if self.stage is Stage.WAITING and not self._awaited():
            self._start_job()
        if self.stage is Stage.FLYING:
            self._run()
        if self.stage is Stage.HOLDING and self.request is None and self._at_rest():
            self._ask()
        table, shown = self._table, (self._running or not self._taken_up) and not self.ledger.satisfied
        order = Order(
            self.job,
            table.digest,
            self.stage,
            self._note(),
            now - self._zero if self._running else 0.0,
            tuple(table.next_flight(drone) if shown else NO_FLIGHT for drone in self._drones),
            tuple(table.start_s(drone) for drone in self._drones),
            tuple(drone in self._dismissed for drone in self._drones),
        )
        return order, self._roster.relays((k for k in self._drones if self._roster.is_silent(k, now)), now)

    # Before the job

    def _awaited(self) -> str:
        reports = self.reports
        for drone in self._drones:
            if drone not in reports:
                return f"uav{drone} has not been heard"
            if reports[drone].airborne and reports[drone].job not in (self.job, ""):
                return f"uav{drone} is in the air on another job"
        if any(self._is_heard(k) and reports[k].status in (Status.WORKING, Status.SPARE) for k in self._drones):
            return ""  # as after a restart of the coordinator
        standing = [drone for drone in self._drones if drone not in self._withdrawn and not reports[drone].airborne]
        for drone in standing:
            if not self._is_heard(drone):
                return f"uav{drone} is silent"
            if reports[drone].status is not Status.READY and reports[drone].note:
                return f"uav{drone} is not ready: {reports[drone].note}"
        if any(reports[drone].status is not Status.READY or reports[drone].job != self.job for drone in standing):
            return "ready to start"
        ready = any(report.status is Status.READY for report in reports.values())
        return "" if ready else "no vehicle is on the ground to start"

    def _start_job(self) -> None:
        self._sorties, self._landed_at = [0 for _ in self._drones], {}
        as_planned = not (self._taken_up or self._withdrawn or any(each.airborne for each in self.reports.values()))
        self._taken_up = True
        if as_planned:
            self._begin(self._table, TAKE_OFF_LEAD_S)
            self.event = "the job has begun"
        else:
            self._hold("the job is taken up")

    def _begin(self, table: Timetable, lead: float) -> None:
        self._table, self._zero, self.stage, self.request = table, self._now + lead, Stage.FLYING, None
        self._running, self._lost_work = True, False

    # While it flies

    def _follow_flights(self) -> None:
        for drone in filter(self._is_heard, self._drones):
            outcome = self._table.follow(self.reports[drone])
            if outcome is Outcome.CUT:
                self._failed.add(drone)
            elif outcome is Outcome.DRAINED:
                self._planned_for[0].add(drone)  # so it comes as news that it can fly again
            self._lost_work |= outcome in (Outcome.CUT, Outcome.DRAINED)

    def _run(self) -> None:
        out, in_the_way = self._out()
        open_work = {drone for drone in self._drones if self._table.next_flight(drone) != NO_FLIGHT}
        heard = [self.reports[drone] for drone in filter(self._is_heard, self._drones)]
        if self.ledger.satisfied:
            open_work, self._lost_work = set(), False
            self._dismissed |= {report.drone for report in heard if report.airborne}
        if (open_work or self._lost_work) and (cause := self._trouble(out, in_the_way, heard) or self._news(heard)):
            self._hold(cause)
            return
        for report in heard:
            if report.status is Status.READY and report.drone not in out:
                self._table.clear(report.drone, self._now - self._zero)
            elif report.status is Status.SPARE and not open_work:
                self._dismissed.add(report.drone)
        flying = any(report.airborne and report.status in (*_AT_WORK, Status.HOMING) for report in heard)
        if not flying and not open_work - out:
            self.stage, self._running = Stage.FINISHED, False
            self.event = "the flights are over" if not (open_work or self._lost_work) else self.event

    def _trouble(self, out: set[int], in_the_way: set[int], heard: list[Report]) -> str:
        for drone in sorted((out ^ self._planned_for[0]) | (in_the_way ^ self._planned_for[1])):
            report = self.reports[drone]
            state = (
                "withdrawn" if drone in self._withdrawn else report.status.value if self._is_heard(drone) else "silent"
            )
            return f"{report.uav} is {state}" + f" ({report.note})" * bool(report.note and state != "silent")
        if self.ledger.charging_s > self._unstuck_at + _PROGRESS_S:
            for report in heard:
                unplanned = report.status is Status.SPARE and report.drone not in self._dismissed
                unplanned &= self._now - self._zero > self._patience
                if unplanned or (report.status in _AT_WORK and report.waited_s > _STUCK * self._patience):
                    self._unstuck_at = self.ledger.charging_s
                    return f"{report.uav} is stuck, {report.note}"
        return ""

    def _news(self, heard: list[Report]) -> str:
        """What the readings call for."""
        table, working = self._table, [each for each in heard if each.status is Status.WORKING]
        working = [each for each in working if each.plan == table.digest and each.flight != NO_FLIGHT]
        if self.guidance.passing and self.ledger.charging_s > self._passed_at + _PROGRESS_S:
            for report in working:
                flight = table.plan.flights[report.flight]
                if report.progress_s > flight.path_start_s - flight.start_s + flight.path.duration - _PASS_END_S:
                    self._passed_at = self.ledger.charging_s
                    return "the first pass is over"
        return self.guidance.cause(table.plan) if any(report.transmitting for report in working) else ""

    def _is_heard(self, drone: int) -> bool:
        return not self._roster.is_silent(drone, self._now)

    def _out(self) -> tuple[set[int], set[int]]:
        """The vehicles that can be given no work, and those of them that hang in the air."""
        hanging = {
            drone
            for drone, report in self.reports.items()
            if (report.airborne and self._roster.silence(drone, self._now) > _GONE_S)
            or (report.airborne and report.status is Status.HELD)
            or self._now - self._paused_at.get(drone, math.inf) > self._patience
        } - self._withdrawn
        loose = {drone for drone, report in self.reports.items() if report.status is Status.LOOSE}
        return hanging | loose | self._failed | self._withdrawn, hanging

    # Planning anew

    def _hold(self, cause: str) -> None:
        self.stage, self._held_at, self.event = Stage.HOLDING, self._now, f"replanning, as {cause}"

    def _hovering(self) -> list[Report]:
        out = self._out()[0] | self._dismissed
        return [
            each
            for each in self.reports.values()
            if each.airborne and each.status in _AT_WORK and each.drone not in out
        ]

    def _at_rest(self) -> bool:
        held = self._now - self._held_at
        resting = all(report.resting and self._is_heard(report.drone) for report in self._hovering())
        return held > _LONGEST_HOLD_S or (held > _LEAST_HOLD_S and resting)

    def _ask(self) -> None:
        scenario = self.ledger.plan.scenario
        out, in_the_way = self._planned_for = self._out()
        try:
            if out >= set(self._drones):
                raise InputError("no vehicle can fly")
            delivered, time_left = self.ledger.remainder()
            zones = keep_out(scenario, (self.reports[drone] for drone in in_the_way), scenario.settings.separation)
            hovering = [report for report in self._hovering() if report.resting]
            places = spread(scenario, np.reshape([report.position for report in hovering], (-1, 3)), zones)
        except InputError as error:
            self.decline(str(error))
            return
        aloft = {report.drone: place for report, place in zip(hovering, places.tolist(), strict=True)}
        states = [DroneState(available=False) if k in out else self._state(k, aloft.get(k)) for k in self._drones]
        self.question, time_left = self.guidance.question(time_left)
        self.request = JobRequest(delivered, time_left, tuple(states), zones)

    def _state(self, drone: int, place: tuple[float, float, float] | None) -> DroneState:
        report, flown, swap_time = (
            self.reports[drone],
            self._sorties[drone],
            self.ledger.plan.scenario.settings.swap_time,
        )
        if place is not None:
            return DroneState(position=place, used_wh=report.used_wh, sorties_flown=flown)
        if report.airborne:
            return DroneState(ready_s=_LANDING_S + swap_time, sorties_flown=flown + 1)
        swapping = self._landed_at.get(drone, -math.inf) + swap_time - self._now
        return DroneState(ready_s=0.0 if report.status is Status.READY else max(swapping, 0.0), sorties_flown=flown)

    def _note(self) -> str:
        if self.stage is Stage.WAITING:
            return self._awaited()
        if self.stage is Stage.FINISHED:
            return f"{self.event}; {self.ledger}"
        out = self._out()[0]
        idle = [
            f"{report.uav} is not ready: {report.note}" if report.note else f"{report.uav} awaits its start call"
            for drone, report in sorted(self.reports.items())
            if report.status is Status.STANDING and drone not in out and self._table.next_flight(drone) != NO_FLIGHT
        ]
        return "; ".join([self.event, *idle])
