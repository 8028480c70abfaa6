"""One vehicle among others: what it claims, how fast it may go, and what it does when it is kept waiting."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
import shapely

from ...model.arrays import Floats, norms
from ...model.errors import InputError
from ..autopilots.interface import Tuning
from ..state_machine import Flight
from ..states import Phase
from .assignments import Task
from .claims import LONGEST_LEAD_S, Claims, Leave
from .detours import keep_out, way_round
from .reach import Reach
from .reports import Report, Status
from .roster import Roster
from .turns import first_wait, keeps_order

# Shares of tracking_allowance. The rest of it, a quarter for each of two vehicles, is for their tracking errors.
_CLAIMS_SHARE, _ERROR_SHARE = 0.5, 0.25
_DETOUR_SHARE, _TURNS_SHARE = 0.3, 0.125  # a vehicle that waits, or goes round, leaves more room than a claim needs
_UNSTUCK_M, _UNSTUCK_S = 1.0, 2.0
_DETOUR_AFTER_S, _DETOUR_STAGGER_S = 1.5, 0.7  # two that went round each other at once could meet again
_DRAINED_WAIT_S = 8.0
_PILOTED = 2.0  # times as far as a vehicle would coast


class Traffic:
    """`waited_s` is how long the vehicle has been kept in one place, and `cause` by whom."""

    def __init__(self, roster: Roster, serial: int) -> None:
        self._roster, self.claims = roster, Claims(roster, serial)
        self._separation = self._allowance = 0.0
        self.waited_s, self.cause = 0.0, ""
        self._free_s, self._since_detour_s = 0.0, 0.0
        self._stuck_at: Floats = np.zeros(3)

    def arrange(self, drones: int, separation: float, allowance: float) -> None:
        self._separation, self._allowance = separation, allowance
        self.claims.drones, self.claims.gap = drones, self._gap(_CLAIMS_SHARE)

    def stand(self) -> None:
        self.claims.occupy(None)
        self.waited_s, self.cause = 0.0, ""

    def may_take_off(self, task: Task, spot: Floats, now: float, dt: float) -> bool:
        self.claims.occupy(None)
        turn = self._turn(task, np.array([task.start_s + task.climb_s]), spot[None, :2], now, standing=True)[1]
        self.cause = turn or self.claims.take_off(spot)
        self.waited_s = self.waited_s + dt if self.cause else 0.0
        return not self.cause

    def steer(self, flight: Flight, task: Task | None, now: float, dt: float, wait: str, due: bool) -> None:
        """For a flight that the executor controls. It stops if there is cause to `wait`, and until it is `due`."""
        reach = Reach(flight.leg, flight.clearance.tuning, LONGEST_LEAD_S)
        error = flight.position[:2] - reach.xy[0]
        stray = error * max(1 - self._allowance * _ERROR_SHARE / max(float(norms(error)), 1e-9), 0)
        if wait or not flight.travelling:
            self.claims.stop(reach, stray)
            leave = Leave(0.0, wait)
        else:
            until, turn = math.inf, ""
            if task is not None and flight.on_plan:
                first, turn = self._turn(task, task.start_s + task.climb_s + reach.times, reach.xy, now)
                until = reach.times[first - 1] if turn else until
            leave = self.claims.fly(reach, stray, until, turn)
        flight.allow(leave.speed if due else 0.0)
        self.cause = leave.cause
        self._note_wait(flight, dt, blocked=flight.travelling and not wait and not leave.speed)
        self._get_out(flight, dt)

    def drift(self, position: Floats, velocity: Floats, tuning: Tuning, piloted: bool, home: Floats | None) -> None:
        """For a vehicle that the executor does not control, and that may be on its way `home`."""
        speed = norms(velocity[None, :2]).clip(1e-9)
        ahead = tuning.coast(speed, tuning.accel.value) / speed * (_PILOTED if piloted else 1)
        self.claims.occupy(np.array([position, position + velocity * ahead, position if home is None else home]))
        self.waited_s, self.cause = 0.0, ""

    def _gap(self, share: float) -> float:
        return self._separation - share * self._allowance

    def _turn(self, task: Task, times: Floats, xy: Floats, now: float, standing: bool = False) -> tuple[int, str]:
        def counts(report: Report) -> bool:
            heard = report.drone != self._roster.own and not self._roster.is_silent(report.drone, now)
            return heard and report.plan == task.assignment.digest and keeps_order(report)

        others = filter(counts, self._roster.reports.values())
        return first_wait(task.assignment.plan, others, times, xy, self._gap(_TURNS_SHARE), standing)

    def _note_wait(self, flight: Flight, dt: float, blocked: bool) -> None:
        here = flight.leg.setpoint.position
        self._free_s = 0.0 if blocked else self._free_s + dt
        if self._free_s > _UNSTUCK_S or norms(here - self._stuck_at) > _UNSTUCK_M:
            self.waited_s, self._stuck_at = 0.0, here
        self.waited_s += dt * blocked

    def _get_out(self, flight: Flight, dt: float) -> None:
        here = shapely.Point(flight.leg.setpoint.position[:2])
        loose = (other for other in self.claims.others if other.status is Status.LOOSE)
        intruder = next((other for other in loose if other.area.distance(here) < self._gap(1)), None)
        self._since_detour_s += dt
        if flight.job_open and intruder and flight.aloft:
            flight.go_home(f"{intruder.uav} is flown by a pilot or a failsafe, and came too near")
            self._since_detour_s = math.inf
        elif flight.job_open and self.waited_s > flight.clearance.settings.max_wait:
            flight.go_home(f"it waited for {self.cause} for longer than max_wait")
            self.waited_s = 0.0
        elif flight.battery_low and self.waited_s > _DRAINED_WAIT_S:
            flight.come_down("land")
            self.waited_s = 0.0
        elif flight.travelling and not flight.on_plan and (flight.phase is Phase.WAITING or intruder):
            patience = _DETOUR_AFTER_S + _DETOUR_STAGGER_S * (self._roster.own % 5)
            still = not norms(flight.leg.setpoint.velocity)
            if still and self._since_detour_s > patience and (intruder or self.waited_s > patience):
                self._since_detour_s = 0.0
                self._go_round(flight)

    def _go_round(self, flight: Flight) -> None:
        scenario, leg = flight.clearance.plan.scenario, flight.leg
        zones = keep_out(scenario, self.claims.others, self._gap(_DETOUR_SHARE))
        with suppress(InputError):  # the old way stays
            flight.reroute(way_round(scenario, leg.setpoint.position, leg.trajectory.end_positions[-1], zones))
