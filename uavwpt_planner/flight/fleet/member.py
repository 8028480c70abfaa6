"""A vehicle's part in a job: it takes off when both operator and coordinator allow, and tells the others of itself."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...model.arrays import Floats, norms
from ...model.errors import InputError
from ...model.plan import Plan
from ...model.site.frames import LocalFrame
from ..preflight import Clearance, on_pad
from ..settings import FlightSettings
from ..state_machine import Flight
from ..states import ON_GROUND, Fault, Phase
from ..vehicle import Reading, Telemetry
from .assignments import Assignment, Task, check_in_fleet
from .claims import UNANSWERED
from .count import Count
from .reports import DIRECT, NO_FLIGHT, REPORT_PERIOD_S, TAKE_OFF_LEAD_S, Order, Outcome, Report, Stage, Status
from .roster import SILENCE_S, Roster
from .traffic import Traffic

_ORDER_S = 2.0  # after which a coordinator counts as gone
_UNREADY_S = 10.0  # after which a vehicle must be started again
_ARMING_ATTEMPTS = 3
_FIX_S = 2.5


class Member:
    """Call `step` after each step of `flight`, which it creates, and `check` every few seconds.

    A vehicle is `wanted` when it has work that needs the operator's `permit`.
    `clear` runs a lone flight's checks. Reports are numbered on from `serial`, which should be random.
    """

    def __init__(
        self,
        drone: int,
        telemetry: Telemetry,
        settings: Callable[[], FlightSettings],
        clear: Callable[[Plan, FlightSettings], Clearance],
        serial: int,
    ) -> None:
        self.drone, self._telemetry, self._settings, self._clear = drone, telemetry, settings, clear
        self._roster = Roster(drone)
        self._traffic = Traffic(self._roster, serial)
        self._order: Reading[Order] = Reading("the coordinator")
        self.job, self.count = "", Count()
        self.flight: Flight | None = None
        self.refusal, self.permitted, self.wanted = self._order.silence(), False, True
        self._assignment: Assignment | None = None
        self._task: Task | None = None
        self._outcome, self._spare, self._attempts = Outcome.OPEN, False, 0
        self._cleared: Clearance | None = None
        self._zero: tuple[float, ...] = ()
        self._restarts, self._unready_since = 0, math.inf
        self._reported = self._twin_heard = -math.inf
        self._seen: tuple[float, Floats, Floats] | None = None  # when, where and how fast

    @property
    def flying(self) -> bool:
        return self.flight is not None and self.flight.phase is not Phase.DONE

    @property
    def _stood_down(self) -> bool:
        """Whether its latest flight has let go of the vehicle without taking off."""
        flight = self.flight
        return flight is not None and not (flight.in_control or flight.took_off or self._armed)

    @property
    def note(self) -> str:
        """What the vehicle is waiting for."""
        still = self.permitted or (self.flight is not None and self.flight.phase is Phase.WAITING)
        cause = self._traffic.cause
        brief = not cause or (cause.endswith(UNANSWERED) and self._traffic.waited_s < SILENCE_S)
        return f"waiting for {'its time' if brief else cause}" if still else ""

    def hear(self, report: Report, now: float) -> None:
        claims = self._traffic.claims
        if report.drone != self.drone:
            self._roster.hear(report, now)
        elif report.witness != DIRECT:
            self._zero = self._zero or report.zero  # from before a restart
        elif not claims.first_serial <= report.serial <= claims.serial:
            self._twin_heard = now

    def obey(self, order: Order, now: float) -> None:
        if self.drone >= len(order.flights) or (order.job != self.job and self.flying):
            return
        before = self._order.value
        if order.job != self.job:
            self.job, self.count, self.flight, self._task = order.job, Count(), None, None
            self.permitted, self.wanted = False, True
        elif before is not None and order.stage is Stage.FINISHED is not before.stage:
            self.permitted = self.wanted = False
        self._order.set(order, now)

    def take(self, assignment: Assignment) -> None:
        self._assignment = assignment

    def check(self, now: float) -> Clearance:
        """Raises `InputError` unless the vehicle could fly its next flight."""
        try:
            self._cleared, self.refusal, self._unready_since = self._clearance(now), "", math.inf
        except InputError as error:
            self.refusal, self._unready_since = str(error), min(self._unready_since, now)
            raise
        finally:  # someone may have their hands on it
            self.permitted &= now - self._unready_since < _UNREADY_S and self._telemetry.restarts == self._restarts
        return self._cleared

    def permit(self, now: float) -> None:
        """The operator's word for one take-off."""
        self.check(now)
        self.permitted, self.wanted, self._attempts, self._restarts = True, False, 0, self._telemetry.restarts

    def withdraw(self) -> bool:
        """Take that word back, also between tries at arming. True if nothing else has to be stopped."""
        withdrawn, self.permitted, self._attempts = self.permitted or self._stood_down, False, _ARMING_ATTEMPTS
        return withdrawn

    def step(self, now: float) -> list[Report]:
        """Gives what to tell the others."""
        if 0 <= now - self._reported < 0.95 * REPORT_PERIOD_S:
            return []
        dt, self._reported = min(max(now - self._reported, 0.0), 1.0), now
        traffic, flight = self._traffic, self.flight
        relays = self._roster.relays(traffic.claims.count_absent(now), now)
        if flight is not None:
            self._note_outcome(flight)
            self.count.follow(flight, dt, [each.position for each in self._heard(now) if each.transmitting])
        if flight is not None and flight.in_control:
            status: Status | None = self._fly(flight, now, dt)
        elif self.flying and self._stood_down:
            status = Status.READY  # it may try again
        elif self._armed or self.flying:
            status = self._drift(now)
        else:
            status = self._stand(now, dt)
        return relays if status is None else [self._report(status, now), *relays]

    @property
    def _armed(self) -> bool:
        status = self._telemetry.status.value
        return status is None or status.armed

    def _heard(self, now: float) -> list[Report]:
        return [report for drone, report in self._roster.reports.items() if not self._roster.is_silent(drone, now)]

    def _orders(self, now: float) -> tuple[Order, Assignment]:
        order, assignment = self._order.fresh(now, _ORDER_S), self._assignment
        if order is None:
            raise InputError(self._order.silence())
        if assignment is None or assignment.digest != order.plan:
            raise InputError("the job's plan has not come yet")
        return order, assignment

    def _clock(self, order: Order, now: float) -> float:
        return order.clock_s + now - self._order.time

    def _clearance(self, now: float) -> Clearance:
        if self.flying:
            raise InputError("a flight is under way")
        if now - self._twin_heard < _ORDER_S:
            raise InputError(f"another executor also flies as uav{self.drone}")
        order, assignment = self._orders(now)
        job, path = assignment.plan.scenario.settings, assignment.paths.get(order.flights[self.drone])
        settings = self._settings().replace(auto_replan=False, keep_deadline=False, on_finish="return")
        clearance = self._clear(path or assignment.paths[NO_FLIGHT], on_pad(assignment.plan, self.drone, settings))
        self._traffic.arrange(job.drones, job.separation, settings.tracking_allowance)
        standing = [each for each in self._heard(now) if each.job == self.job]
        self._zero = check_in_fleet(clearance, assignment, self._telemetry, now, standing)
        return clearance

    def _note_outcome(self, flight: Flight) -> None:
        if self._task is None or self._outcome is not Outcome.OPEN or flight.job_open:
            return
        if not flight.took_off:
            if flight.phase is Phase.DONE:
                self._attempts += 1
                self.permitted = flight.fault is Fault.REJECTED and self._attempts < _ARMING_ATTEMPTS
                self.flight, self._task = (None if self.permitted else flight), None
        elif flight.charging.finished or flight.fault is Fault.NONE:
            self._outcome = Outcome.DONE
        else:
            self._outcome = Outcome.DRAINED if flight.battery_low else Outcome.CUT

    # On the ground

    def _stand(self, now: float, dt: float) -> Status:
        self._seen = None
        if self._task is not None and self._outcome is Outcome.OPEN:
            self._task = None
        task = self._due(now)
        if task is None or self._cleared is None:
            self._traffic.stand()
        else:
            self.flight, self._task, self._outcome = None, task, Outcome.OPEN
            if self._traffic.may_take_off(task, self._cleared.launch, now, dt):
                self._take_off(now)
        return Status.READY if (self.permitted and not self.refusal) or self.flying else Status.STANDING

    def _due(self, now: float) -> Task | None:
        try:
            order, assignment = self._orders(now)
        except InputError:
            return None
        index, start, last = order.flights[self.drone], order.starts_s[self.drone], self._task
        if index not in assignment.paths or (last is not None and (last.assignment, last.index) == (assignment, index)):
            return None
        needed = index != NO_FLIGHT and order.stage is not Stage.FINISHED
        self.wanted |= needed and not self.permitted and self._outcome is not Outcome.CUT
        cleared = order.stage is Stage.FLYING and self._clock(order, now) >= start - TAKE_OFF_LEAD_S
        return Task(assignment, index, start) if cleared and self.permitted and not self.refusal else None

    def _take_off(self, now: float) -> None:
        try:
            clearance = self.check(now)
        except InputError:
            return
        if self.permitted:
            self.flight, self.permitted, self._spare = Flight(clearance, self._telemetry, now), False, False
            self.flight.allow(0.0)

    # In the air

    def _fly(self, flight: Flight, now: float, dt: float) -> Status:
        wait, due = self._follow_order(flight, now) if flight.job_open else ("", True)
        self._traffic.steer(flight, None if self._spare else self._task, now, dt, wait, due)
        self._locate(flight.position)
        if flight.phase in ON_GROUND:
            return Status.READY
        if flight.phase is Phase.PAUSED:
            return Status.PAUSED
        if not flight.job_open:
            return Status.HELD if flight.ending == "hold" else Status.HOMING
        return Status.SPARE if self._spare else Status.WORKING

    def _follow_order(self, flight: Flight, now: float) -> tuple[str, bool]:
        """Gives any cause to stop, and whether the path's time has come. With no coordinator, the flight goes on."""
        order, task = self._order.fresh(now, _ORDER_S), self._task
        assert task is not None
        if order is not None and order.stage is Stage.HOLDING:
            return "a new plan", True
        if order is not None and order.dismissed[self.drone]:
            if flight.resting and flight.phase is not Phase.PAUSED:
                flight.go_home()
            return "the way home", True
        if order is not None and order.stage is Stage.FLYING and order.plan != task.assignment.digest:
            self._change_plan(flight, order)
            return "a new plan", True
        if self._spare:
            if flight.resting and flight.phase is not Phase.PAUSED and (order is None or order.stage is Stage.FINISHED):
                flight.go_home("the coordinator has no flight for it")
            return "a new plan", True
        early = order is not None and order.stage is Stage.FLYING and flight.on_plan and flight.charging.plan_time < 0.1
        return "", not (order and early and self._clock(order, now) < task.start_s + task.climb_s)

    def _change_plan(self, flight: Flight, order: Order) -> None:
        assignment, index = self._assignment, order.flights[self.drone]
        if assignment is None or assignment.digest != order.plan or not flight.resting:
            return
        self._spare = index == NO_FLIGHT or index not in assignment.paths
        self._spare = self._spare or assignment.plan.flights[index].take_off is not None
        if not self._spare:
            self._task = Task(assignment, index, assignment.plan.flights[index].start_s)
            try:
                flight.take_up(self._task.path)
            except InputError as error:
                flight.go_home(f"the new plan cannot be flown: {error}")

    def _drift(self, now: float) -> Status | None:
        """None if the vehicle's place is unknown: silence keeps the others clear of where it last was."""
        telemetry, flight = self._telemetry, self.flight if self.flying else None
        status, autopilot, fix = telemetry.status.value, telemetry.autopilot, telemetry.fix.fresh(now, _FIX_S)
        self.permitted = False
        if status is None or telemetry.link_fault(now, self._settings().link_timeout):
            return None
        if flight is not None and telemetry.pose.fresh(now, self._settings().pose_timeout) is not None:
            position = flight.position
        elif flight is None and fix is not None and self._zero:
            position = np.append(LocalFrame((self._zero[0], self._zero[1])).to_local(fix), 0.0)
        else:
            return None
        try:
            tuning = flight.clearance.tuning if flight else autopilot.tuning(telemetry.parameters.value or {}, "")
        except InputError:
            return None
        velocity = self._locate(position, telemetry.pose.time if flight else telemetry.fix.time)
        pad = None if self._assignment is None else np.append(self._assignment.pad, 0.0)
        home = (flight.clearance.launch if flight else pad) if status.mode == autopilot.return_mode else None
        calm = {autopilot.land_mode: Status.HOMING} | dict.fromkeys(autopilot.still_modes, Status.HELD)
        self._traffic.drift(position, velocity, tuning, status.mode not in calm, home)
        return calm.get(status.mode, Status.LOOSE)

    def _locate(self, position: Floats, when: float | None = None) -> Floats:
        """Gives the velocity."""
        when = self._telemetry.pose.time if when is None else when
        if self._seen is None:
            self._seen = when, position, np.zeros(3)
        elif when - self._seen[0] > REPORT_PERIOD_S / 2:
            self._seen = when, position, (position - self._seen[1]) / (when - self._seen[0])
        return self._seen[2]

    def _report(self, status: Status, now: float) -> Report:
        flight, task, claims = self.flight if self.flying else None, self._task, self._traffic.claims
        position = None if self._seen is None else self._seen[1]
        progress = 0.0
        if flight is not None and task is not None and flight.aloft:
            progress = task.climb_s + flight.charging.plan_time
        if flight is not None and flight.resting and not norms(flight.leg.setpoint.velocity):
            position = flight.leg.setpoint.position
        corners, reports = claims.send(now), self._roster.reports
        heard = {each.drone: each.serial for each in reports.values() if each.witness == DIRECT}
        return Report(
            self.drone,
            serial=claims.serial,
            heard=tuple(heard.get(drone, 0) for drone in range(max(heard, default=-1) + 1)),
            status=status,
            note=(self.refusal if flight is None else flight.detail * (status is not Status.WORKING)) or self.note,
            claim=corners,
            position=() if position is None else tuple(position.tolist()),
            zero=self._zero,
            transmitting=flight is not None and flight.transmitting,
            resting=flight is not None and flight.resting,
            job=self.job,
            plan="" if task is None else task.assignment.digest,
            flight=NO_FLIGHT if task is None else task.index,
            start_s=0.0 if task is None else task.start_s,
            progress_s=progress,
            outcome=Outcome.OPEN if task is None else self._outcome,
            waited_s=self._traffic.waited_s,
            used_wh=self.count.used_wh,
        )
