"""One flight, from the start call to disarming, as a state machine that does no input or output."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, norms
from ..model.errors import InputError
from ..model.trajectory import Trajectory
from .charging import Charging
from .clock import VehicleClock
from .follower import Follower
from .passing_faults import PassingFaults
from .preflight import Clearance
from .states import IN_CONTROL, JOB_OPEN, ON_GROUND, UNDER_WAY, Fault, Phase
from .vehicle import ARM, DISARM, HOLD, LAND, OFFBOARD, Pose, Setpoint, Status, Telemetry
from .velocity_bias import VelocityBias

_STREAM_S = 1.5  # PX4 refuses OFFBOARD until setpoints flow
_PRESS_DOWN = np.array([0, 0, 1.0])  # m; a setpoint below the ground keeps an armed vehicle from lifting
_LEASH_M = 1.0  # the climb waits for a vehicle that is this far behind, as while its motors spin up
_CLIMB_GRACE_S = 15.0
_ARRIVED_M, _SETTLE_S, _SETTLE_GRACE_S = 0.3, 1.0, 8.0


class Output(NamedTuple):
    """What to send now: a setpoint in the autopilot's frame, and a mode, `ARM` or `DISARM`."""

    setpoint: Setpoint | None
    command: str | None


class Flight:
    """Feed it through `on_pose` and `bias.observe`; call `step` at the setpoint rate, and send what that returns.

    Phases only move forward. So it arms at most once, and once control is lost or given up it stays so.
    The operator's calls raise `InputError` when they do not apply.
    """

    def __init__(self, clearance: Clearance, telemetry: Telemetry, now: float) -> None:
        assert telemetry.pose.value is not None
        self.clearance, self._settings, self._telemetry = clearance, clearance.settings, telemetry
        self.charging = Charging(clearance)
        self._clock = VehicleClock(now, telemetry.pose.value.stamp + now - telemetry.pose.time)
        self.bias = VelocityBias(self._settings.bias_time)
        self.fault, self.detail = Fault.NONE, ""
        self.position: Floats = clearance.launch  # in the plan's frame
        self._now = self._entered = now
        self._phase = Phase.STREAMING
        self._leg = self._follow(clearance.climb())
        self._paused = self._battery_low = False
        self._ending = self._settings.on_finish
        self._final_mode = HOLD
        self._command: str | None = None
        self._asked = now
        self._passing = PassingFaults(self._settings, telemetry.pose)
        self._arrived_since = self._leg_ended = math.inf

    @property
    def phase(self) -> Phase:
        return Phase.PAUSED if self._paused and self._phase in UNDER_WAY else self._phase

    @property
    def in_control(self) -> bool:
        return self._phase in IN_CONTROL

    @property
    def transmitting(self) -> bool:
        return self.phase is Phase.CHARGING

    @property
    def reference(self) -> Floats:
        """Where the vehicle should be, in the plan's frame."""
        return self._leg.setpoint.position

    @property
    def tracking_error(self) -> float:
        return float(norms(self.position - self.reference)) if self.in_control else 0.0

    def reference_at(self, stamp: float) -> Floats:
        """`reference`, carried on from the last step to the stamp of a pose."""
        return self.reference + self._leg.setpoint.velocity * min(self._clock.since_advance(stamp), 0.1)

    def pause(self) -> None:
        if self._phase not in UNDER_WAY:
            raise InputError(f"there is nothing to pause: the flight is {self.phase.value}")
        self._paused = True

    def resume(self) -> None:
        if self.phase is not Phase.PAUSED:
            raise InputError(f"there is nothing to resume: the flight is {self.phase.value}")
        if self._passing.present:
            raise InputError(f"cannot resume: {self._passing.present[1]}")
        self._paused = False
        if self.fault in (Fault.STALE_POSE, Fault.TRACKING_ERROR):
            self._report(Fault.NONE, "")
        if self._phase is Phase.CHARGING and self._settings.auto_replan:
            self.charging.want_replan()

    def abort(self) -> None:
        if self._phase in ON_GROUND:
            self._stand_down(Fault.ABORTED, "aborted before take-off")
        elif self._phase in UNDER_WAY:
            self._report(Fault.ABORTED, f"aborted; on_abort is {self._settings.on_abort}")
            self._end(self._settings.on_abort)
        else:
            raise InputError(f"there is nothing to abort: the flight is {self.phase.value}")

    def replan(self) -> None:
        if self._phase not in JOB_OPEN:
            raise InputError(f"there is nothing to replan: the flight is {self.phase.value}")
        self.charging.want_replan()

    def on_pose(self, pose: Pose, now: float) -> None:
        self._clock.observe(now, pose.stamp)
        self.position = self.clearance.anchor.to_plan(pose.position)
        self.charging.meter.follow(pose.stamp, self.position)

    def on_rejected(self, command: str, cause: str) -> None:
        """A command was refused, or could not be sent. A mode that is merely ignored shows by its time-out."""
        if (self._phase, command) in ((Phase.SWITCHING, OFFBOARD), (Phase.ARMING, ARM)):
            self._stand_down(Fault.REJECTED, f"{command} was rejected: {cause}")

    def step(self, now: float) -> Output:
        gap, self._now = now - self._now, now
        dt = self._clock.advance(now)
        status = self._telemetry.status.value
        assert status is not None
        if self._phase is Phase.STREAMING and now - self._entered < _STREAM_S:
            return Output(self._setpoint(), None)
        if self.in_control:
            self._guard(status, gap)
        if self._phase in ON_GROUND:
            self._prepare(status)
        elif self._phase in UNDER_WAY:
            self._fly(dt)
        elif self._phase is Phase.HANDING_OVER:
            self._leg.advance(dt, moving=False)
            self._hand_over(status)
        elif self._phase is not Phase.DONE:
            self._watch(status)
        self.charging.meter.on = self.transmitting
        command, self._command = self._command, None
        return Output(self._setpoint() if self.in_control else None, command)

    # Keeping and losing control

    def _guard(self, status: Status, gap: float) -> None:
        """Stop the stream at the first sign that another may be in control: PX4 re-enters OFFBOARD if it goes on."""
        lost = self._telemetry.link_fault(self._now, self._settings.link_timeout)
        airborne = self._phase not in ON_GROUND
        if gap > self.clearance.parameters["COM_OF_LOSS_T"]:
            self._release(Fault.STALLED, f"no setpoint went out for {gap:.1f} s, longer than COM_OF_LOSS_T")
        elif lost:
            self._release(Fault.LOST_LINK, lost)
        elif self._phase is Phase.HANDING_OVER and status.mode == self._final_mode:
            self._enter(Phase.LANDING if status.mode == LAND else Phase.RELEASED)
        elif airborne and not status.armed:
            self._release(Fault.TAKEOVER, "the vehicle was disarmed")
        elif self._phase in (Phase.STREAMING, Phase.SWITCHING):
            if status.armed:
                self._release(Fault.TAKEOVER, "someone else armed the vehicle")
        elif status.mode != OFFBOARD:
            self._release(Fault.TAKEOVER, f"a pilot or a failsafe changed the mode to {status.mode}")

    def _hand_over(self, status: Status) -> None:
        if self._now - self._entered > self._settings.command_timeout:
            self._release(Fault.REJECTED, f"{self._final_mode} was not entered; left to the offboard-loss action")
        elif self._telemetry.status.time > self._asked:
            # Only on a new heartbeat that still says OFFBOARD: an older one could hide a pilot's takeover.
            self._ask(self._final_mode)

    def _watch(self, status: Status) -> None:
        lost = self._telemetry.link_fault(self._now, self._settings.link_timeout)
        if lost:
            if self._phase is Phase.LANDING:
                self._release(Fault.LOST_LINK, lost)
        elif not status.armed:
            self._enter(Phase.DONE)
        elif self._phase is Phase.LANDING and status.mode != LAND:
            self._release(Fault.TAKEOVER, f"a pilot or a failsafe changed the mode to {status.mode}")

    def _release(self, fault: Fault, detail: str) -> None:
        self._report(fault, detail)
        self._enter(Phase.RELEASED)

    # On the ground

    def _prepare(self, status: Status) -> None:
        waited, pose = self._now - self._entered, self._telemetry.pose
        if pose.fresh(self._now, self._settings.pose_timeout) is None:
            self._stand_down(Fault.STALE_POSE, pose.silence())
        elif self._phase is Phase.STREAMING:
            self._enter(Phase.SWITCHING)
            self._ask(OFFBOARD)
        elif self._phase is Phase.SWITCHING and status.mode == OFFBOARD and self._telemetry.status.time > self._asked:
            self._enter(Phase.ARMING)
            self._ask(ARM)
        elif self._phase is Phase.ARMING and status.armed:
            self._enter(Phase.CLIMBING)
        elif waited > self._settings.command_timeout:
            awaited = "armed" if self._phase is Phase.ARMING else OFFBOARD
            self._stand_down(
                Fault.REJECTED, f"{self._telemetry.status.source} did not show {awaited} in {waited:.0f} s"
            )

    def _stand_down(self, fault: Fault, detail: str) -> None:
        if self._phase is Phase.ARMING:
            self._ask(DISARM)
        self._release(fault, detail)

    # In the air

    def _fly(self, dt: float) -> None:
        self._check_battery()
        faulty = self._check_passing_faults()
        moving = not (self._paused or faulty) and self._phase is not Phase.STOPPING
        if self._phase is Phase.CHARGING:
            self.charging.advance(dt, moving)
            self._leg = self.charging.follower
            if self.charging.finished:
                self._end(self._settings.on_finish, keep_pause=True)
        elif self._phase is Phase.CLIMBING:
            self._climb(dt, moving)
        else:
            self._leg.advance(dt, moving)
            if self._phase is Phase.STOPPING:
                if self._leg.stopped and not (self._paused or faulty):
                    self._after_stop()
            elif self._phase in UNDER_WAY and moving and self._arrived():
                self._after_arrival()

    def _climb(self, dt: float, moving: bool) -> None:
        self._leg.advance(dt, moving and self.tracking_error < _LEASH_M)
        if not moving:
            self._entered += dt
        elif self._arrived():
            self._enter(Phase.TRANSIT, self.clearance.transit(self.reference, self.charging.follower.setpoint.position))
        elif self._now - self._entered > 2 * self._leg.trajectory.duration + _CLIMB_GRACE_S:
            self._report(Fault.TRACKING_ERROR, f"the climb is stuck {self.tracking_error:.1f} m from its setpoint")
            self._end("land")

    def _arrived(self) -> bool:
        """Whether the leg is over and the vehicle has settled, or has had time to in this wind."""
        if not self._leg.finished:
            return False
        self._leg_ended = min(self._leg_ended, self._now)
        self._arrived_since = min(self._arrived_since, self._now) if self.tracking_error < _ARRIVED_M else math.inf
        return self._now - self._arrived_since >= _SETTLE_S or self._now - self._leg_ended >= _SETTLE_GRACE_S

    def _after_arrival(self) -> None:
        if self._phase is Phase.TRANSIT:
            self._leg = self.charging.follower
            self._enter(Phase.CHARGING)
        else:
            self._give_to(LAND)

    def _end(self, ending: str, keep_pause: bool = False) -> None:
        """Brake, then hold, land or return. From the climb, it always lands."""
        self._paused &= keep_pause
        if self._phase is Phase.RETURNING and ending == "return":
            return
        low = self.reference[2] < self.clearance.plan.scenario.settings.altitude - 0.01
        self._ending = "land" if low or self._phase is Phase.CLIMBING else ending
        self._enter(Phase.STOPPING)

    def _after_stop(self) -> None:
        if self._ending != "return":
            self._give_to(LAND if self._ending == "land" else HOLD)
            return
        try:
            self._enter(Phase.RETURNING, self.clearance.transit(self.reference, self.clearance.launch))
        except InputError as error:
            self._report(self.fault, f"holding, as {error}")
            self._give_to(HOLD)

    def _give_to(self, mode: str) -> None:
        self._final_mode, self._asked = mode, self._now
        self._enter(Phase.HANDING_OVER)

    def _check_battery(self) -> None:
        charge, least = self._telemetry.battery.value, self._settings.min_battery
        if not self._battery_low and least and charge is not None and charge <= least:
            self._battery_low = True
            self._report(Fault.LOW_BATTERY, f"the battery is at {charge:.0%} and min_battery is {least:.0%}")
            self._end("land" if self._phase is Phase.STOPPING and self._ending == "land" else "return")

    def _check_passing_faults(self) -> bool:
        """Pause for a stale pose or a tracking error, and leave one that lasts to the autopilot."""
        faults, before = self._passing, self._passing.present
        faults.update(self._now, self.tracking_error)
        if faults.present and not before:
            self._report(*faults.present)
            self._paused |= not self._battery_low  # a low battery cannot wait for a resume call
        elif faults.present and self._now - faults.began > self._settings.fault_timeout:
            self._report(*faults.present)
            self._give_to(HOLD)
        return faults.present is not None

    # Helpers

    def _setpoint(self) -> Setpoint:
        position, velocity, acceleration = self._leg.setpoint
        if self._phase in ON_GROUND:
            return self.clearance.anchor.to_local(Setpoint(position - _PRESS_DOWN, np.zeros(3), np.zeros(3)))
        local = self.clearance.anchor.to_local(
            Setpoint(position, velocity, acceleration + self._settings.drag * velocity)
        )
        top_speed = max(self.charging.plan.scenario.settings.speed, self._settings.transit_speed)
        return local._replace(velocity=self.bias.added_to(local.velocity, top_speed))

    def _follow(self, trajectory: Trajectory) -> Follower:
        return Follower(trajectory, self._settings.transit_accel, self._settings.lookahead)

    def _enter(self, phase: Phase, leg: Trajectory | None = None) -> None:
        self._phase, self._entered = phase, self._now
        self._arrived_since = self._leg_ended = math.inf
        if leg is not None:
            self._leg = self._follow(leg)
        if phase not in JOB_OPEN:
            self.charging.close()

    def _ask(self, command: str) -> None:
        self._command, self._asked = command, self._now

    def _report(self, fault: Fault, detail: str) -> None:
        self.fault, self.detail = fault, detail
