"""One flight, from the start call to disarming, as a state machine that does no input or output."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, norms
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.trajectory import Trajectory
from .autopilots.shaping_checks import coasting_warning
from .charging import Charging
from .ground_checks import descent_warning
from .preflight import Clearance
from .states import IN_CONTROL, JOB_OPEN, ON_GROUND, UNDER_WAY, Fault, Phase
from .steering.clock import VehicleClock
from .steering.feed_forward import FeedForward
from .steering.follower import Follower
from .vehicle import ARM, DISARM, TAKE_OFF, Pose, Setpoint, Status, Telemetry
from .watches.battery import BatteryWatch, planned_rate
from .watches.descent import DescentWatch
from .watches.height import HeightWatch
from .watches.passing_faults import PassingFaults

_UP = np.array([0, 0, 1.0])
_PRESS_DOWN = 1.0 * _UP  # m; a setpoint below the ground keeps an armed vehicle from lifting
_LEASH_M = 1.0  # the climb waits for a vehicle that is this far below it, as while its motors spin up
_CLIMB_GRACE_S = 15.0
_SPIN_UP_S = 3.0  # before an autopilot's own take-off leaves the ground
_LIFTED = 0.5  # of that take-off's height, from which setpoints take over
_ARRIVED_M, _SETTLE_S, _SETTLE_GRACE_S = 0.3, 1.0, 8.0
_TOUCHDOWN_S = 6.0  # to hand over, meet the ground gently and disarm
_AIRBORNE_M = 0.3
_WAITING_S = 0.5  # of standing for other vehicles, after which the transmitter goes off
_TRAVELLING = (Phase.TRANSIT, Phase.CHARGING, Phase.RETURNING)
_OUTMATCHED_M = 0.6  # of error while the tilt is at its limit


class Output(NamedTuple):
    """What to send now: a setpoint in the autopilot's frame, and a mode, `ARM`, `DISARM` or `TAKE_OFF`."""

    setpoint: Setpoint | None
    command: str | None


class Flight:
    """Feed it through `on_pose` and `on_motion`; call `step` at the setpoint rate, and send what that returns.

    Phases only move forward. So it arms at most once, and once control is lost or given up it stays so.
    The operator's calls raise `InputError` when they do not apply.
    """

    def __init__(self, clearance: Clearance, telemetry: Telemetry, now: float) -> None:
        assert telemetry.pose.value is not None
        self.clearance, self._settings, self._telemetry = clearance, clearance.settings, telemetry
        self.charging = Charging(clearance)
        self._clock = VehicleClock(now, telemetry.pose.value.stamp + now - telemetry.pose.time)
        self._autopilot = clearance.autopilot
        self.feed_forward = FeedForward(self._settings, clearance.tuning)
        self._height = HeightWatch(telemetry)
        self._descent = DescentWatch(self._settings, clearance.plan.scenario.settings, telemetry.range)
        self._battery = BatteryWatch(
            telemetry.battery, self._settings.min_battery, planned_rate(clearance.plan), clearance.tuning.least_charge
        )
        self.fault, self.detail = Fault.NONE, ""
        self.position: Floats = clearance.launch  # in the plan's frame
        self._now = self._entered = now
        self._phase = Phase.STREAMING
        self.leg = self._follow(clearance.climb())
        self._paused = self.battery_low = self._outmatched = self.took_off = self.aloft = False
        self._lifted = not self._autopilot.take_off_m  # until then, a setpoint would cancel its take-off
        self.ending = self._settings.on_finish
        self._final_mode = self._autopilot.hold_mode
        self._command: str | None = None
        self._asked = now
        self._passing = PassingFaults(self._settings, telemetry.pose)
        self._arrived_since = self._leg_ended = math.inf
        self._allowed: tuple[Follower, float] | None = None
        self._kept_s = 0.0

    @property
    def phase(self) -> Phase:
        if self._paused and self._phase in UNDER_WAY:
            return Phase.PAUSED
        return Phase.WAITING if self._phase in _TRAVELLING and self._kept_s > _WAITING_S else self._phase

    @property
    def travelling(self) -> bool:
        """Whether it means to move along `leg`, other than straight up."""
        return self._phase in _TRAVELLING and not self._paused

    @property
    def on_plan(self) -> bool:
        """Whether `leg` is the plan's path."""
        return self._phase is Phase.CHARGING

    @property
    def resting(self) -> bool:
        """Whether it has stopped where another path could be taken up."""
        return self._phase in (Phase.TRANSIT, Phase.CHARGING) and self.leg.stopped

    @property
    def in_control(self) -> bool:
        return self._phase in IN_CONTROL

    @property
    def job_open(self) -> bool:
        return self._phase in JOB_OPEN

    @property
    def transmitting(self) -> bool:
        return self.phase is Phase.CHARGING

    @property
    def reference(self) -> Floats:
        """Where the vehicle should be, in the plan's frame."""
        return self.leg.setpoint.position + _UP * self._descent.held_up

    @property
    def tracking_error(self) -> float:
        return float(norms(self.position - self.reference)) if self.in_control else 0.0

    @property
    def warning(self) -> str:
        """What is amiss that the flight goes on with."""
        tilt = f"in this air the path needs more tilt than {self.clearance.tuning.tilt.name} allows; plan it slower"
        plan, tuning = self.charging.plan, self.clearance.tuning
        foreseen = coasting_warning(plan, tuning) if tuning.shaping else descent_warning(plan, tuning.descent)
        return self._descent.warning or self._height.warning or tilt * self._outmatched or foreseen

    def reference_at(self, stamp: float) -> Floats:
        """`reference`, carried on from the last step to the stamp of a pose."""
        return self.reference + self.leg.setpoint.velocity * min(self._clock.since_advance(stamp), 0.1)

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

    def abort(self, cause: str = "aborted") -> None:
        if self._phase in ON_GROUND:
            self._stand_down(Fault.ABORTED, f"{cause} before take-off")
        elif self._phase in UNDER_WAY:
            self._report(Fault.ABORTED, f"{cause}; on_abort is {self._settings.on_abort}")
            self._end(self._settings.on_abort)
        else:
            raise InputError(f"there is nothing to abort: the flight is {self.phase.value}")

    def come_down(self, ending: str) -> bool:
        """The operator's "land" or "return". False if only the autopilot can do that now, which it is then left to."""
        mode = self._autopilot.land_mode if ending == "land" else self._autopilot.return_mode
        if self._phase in ON_GROUND:
            self.abort()
        elif self._phase in UNDER_WAY:
            if self.job_open:
                self._report(Fault.ABORTED, f"the operator asked to {ending}")
            self._end(ending)
        elif self._phase is Phase.HANDING_OVER:
            self._give_to(mode)
        else:
            self._final_mode = mode
            return False
        return True

    def replan(self) -> None:
        if not self.job_open:
            raise InputError(f"there is nothing to replan: the flight is {self.phase.value}")
        self.charging.want_replan()

    def allow(self, speed: float) -> None:
        """The top speed along the present `leg`. Once this has been called, each new leg waits for another call."""
        self._allowed = self.leg, speed
        self._kept_s = 0.0 if speed else self._kept_s

    def take_up(self, plan: Plan) -> None:
        """Fly another path instead, while `resting`."""
        self.clearance.check(plan)
        self._enter(Phase.TRANSIT, self.clearance.transit(self._on_path, plan.trajectory.positions[0]))
        self.charging.take_up(plan)

    def reroute(self, corners: Floats) -> None:
        """Another way, from rest, to the end of a transit or of the way home."""
        self._enter(self._phase, self.clearance.along(corners))

    def go_home(self, cause: str = "") -> None:
        """Leave the rest of the path to others. With a `cause`, that is a fault."""
        if cause:
            self._report(Fault.ABORTED, cause)
        self._end("return")

    def on_pose(self, pose: Pose, now: float) -> None:
        self._clock.observe(now, pose.stamp)
        self.position = self.clearance.anchor.to_plan(pose.position - self._lift)
        self.charging.meter.follow(pose.stamp, self.position)

    def on_motion(self, pose: Pose, velocity: Floats) -> None:
        climbing = self._phase is Phase.CLIMBING
        lifted = not climbing or self.position[2] - self.clearance.launch[2] > _AIRBORNE_M
        self.feed_forward.observe(pose, velocity, self._phase in UNDER_WAY and bool(lifted), climbing)

    def on_rejected(self, command: str, cause: str) -> None:
        """A command was refused, or could not be sent. A mode that is merely ignored shows by its time-out."""
        if (self._phase, command) in ((Phase.SWITCHING, self._autopilot.follow_mode), (Phase.ARMING, ARM)):
            self._stand_down(Fault.REJECTED, f"{command} was rejected: {cause}")

    def step(self, now: float) -> Output:
        gap, self._now = now - self._now, now
        dt = self._clock.advance(now)
        status = self._telemetry.status.value
        assert status is not None
        if self._phase is Phase.STREAMING and now - self._entered < self._autopilot.stream_s:
            return Output(self._setpoint(dt), None)
        if self.in_control:
            self._guard(status, gap)
        if self._phase in ON_GROUND:
            self._prepare(status)
        elif self._phase in UNDER_WAY:
            self._fly(dt)
            if not self._lifted and self._phase in UNDER_WAY:
                self._await_lift_off()
        elif self._phase is Phase.HANDING_OVER:
            self.leg.advance(dt, moving=False)
            self._descent.rate = 0.0
            self._hand_over(status)
        elif self._phase is not Phase.DONE:
            self._watch(status)
        self.charging.meter.on = self.transmitting
        command, self._command = self._command, None
        return Output(self._setpoint(dt) if self.in_control and self._lifted else None, command)

    # Keeping and losing control

    def _guard(self, status: Status, gap: float) -> None:
        """Stop the stream at the first sign that another may be in control: it could end a failsafe."""
        lost = self._telemetry.link_fault(self._now, self._settings.link_timeout)
        airborne = self._phase not in ON_GROUND
        timeout = self.clearance.tuning.stream_timeout
        if gap > max(timeout.value, self._autopilot.harmless_gap_s):
            self._release(Fault.STALLED, f"no setpoint went out for {gap:.1f} s, longer than {timeout.name}")
        elif lost:
            self._release(Fault.LOST_LINK, lost)
        elif self._phase is Phase.HANDING_OVER and status.mode == self._final_mode:
            self._enter(Phase.LANDING if status.mode == self._autopilot.land_mode else Phase.RELEASED)
        elif airborne and not status.armed:
            self._release(Fault.TAKEOVER, "the vehicle was disarmed")
        elif self._phase in (Phase.STREAMING, Phase.SWITCHING):
            if status.armed:
                self._release(Fault.TAKEOVER, "someone else armed the vehicle")
        elif status.mode != self._autopilot.follow_mode:
            self._taken_over(status)

    def _hand_over(self, status: Status) -> None:
        if self._now - self._entered > self._settings.command_timeout:
            self._release(Fault.REJECTED, f"{self._final_mode} was not entered; {self._autopilot.when_silent}")
        elif self._telemetry.status.time > self._asked:
            # Only on a new heartbeat that still shows the mode: an older one could hide a pilot's takeover.
            self._ask(self._final_mode)

    def _watch(self, status: Status) -> None:
        lost = self._telemetry.link_fault(self._now, self._settings.link_timeout)
        if lost:
            if self._phase is Phase.LANDING:
                self._release(Fault.LOST_LINK, lost)
        elif not status.armed:
            self._enter(Phase.DONE)
        elif (
            self._phase is Phase.LANDING
            and status.mode != self._autopilot.land_mode
            and not self._telemetry.landed.value
        ):
            self._taken_over(status)

    def _taken_over(self, status: Status) -> None:
        change = f"a pilot or a failsafe changed the mode to {status.mode}"
        if status.mode == self._final_mode and self._phase is Phase.LANDING:  # the operator's own call
            self._enter(Phase.RELEASED)
        elif self.fault is Fault.LOW_BATTERY:  # the autopilot's failsafe for the same cause
            self._release(self.fault, f"{self.detail}; then {change}")
        else:
            self._release(Fault.TAKEOVER, change)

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
            self._ask(self._autopilot.follow_mode)
        elif (
            self._phase is Phase.SWITCHING
            and status.mode == self._autopilot.follow_mode
            and self._telemetry.status.time > self._asked
        ):
            self._enter(Phase.ARMING)
            self._ask(ARM)
        elif self._phase is Phase.ARMING and status.armed:
            self.took_off = True
            self._enter(Phase.CLIMBING)
            if not self._lifted:
                self._ask(TAKE_OFF)
        elif waited > self._settings.command_timeout:
            awaited = "armed" if self._phase is Phase.ARMING else self._autopilot.follow_mode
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
        if self._phase is not Phase.CLIMBING:
            self._height.update(dt)
        self.leg.lookahead = self.feed_forward.lookahead
        if self._phase in (Phase.TRANSIT, Phase.CHARGING) and (pose := self._telemetry.pose.value) is not None:
            velocity = self.leg.setpoint.velocity * [1, 1, 0]
            due = self.reference + velocity * (
                dt + self._clock.since_advance(pose.stamp)
            )  # it is still the last step's
            self.feed_forward.observe_trailing(self.position - due, velocity, dt)
        faulty = self._check_passing_faults()
        moving = not (self._paused or faulty) and self._phase is not Phase.STOPPING
        top_speed = self._top_speed
        self._kept_s += dt * (self.leg.stopped and not top_speed and self.travelling)
        if self._phase is Phase.CHARGING:
            self.charging.advance(dt, moving, top_speed)
            self.leg = self.charging.follower
            if self.charging.finished:
                self._end(self._settings.on_finish, keep_pause=True)
        elif self._phase is Phase.CLIMBING:
            self._climb(dt, moving)
        else:
            self.leg.advance(dt, moving, top_speed)
            if self._phase is Phase.STOPPING:
                if self.leg.stopped and not (self._paused or faulty):
                    self._after_stop()
            elif self._phase in UNDER_WAY and moving and self._arrived():
                self._after_arrival()
        if self.aloft and not self.clearance.plan.scenario.is_level:
            planned, estimated = self.clearance.plan.scenario.floor.height_of([self._on_path, self.position])
            self._descent.update(dt, self._now, planned, estimated, -self.leg.setpoint.velocity[2], self._height.doubt)

    def _await_lift_off(self) -> None:
        risen, landed = self.position[2] - self.clearance.launch[2], self._telemetry.landed.value
        self._lifted = bool(risen > _LIFTED * self._autopilot.take_off_m) and not landed
        waited = self._now - self._asked
        if self._phase is Phase.CLIMBING and landed and waited > self._settings.command_timeout + _SPIN_UP_S:
            self._ask(DISARM)
            self._release(Fault.REJECTED, f"the vehicle did not answer the {TAKE_OFF} by lifting in {waited:.0f} s")

    def _climb(self, dt: float, moving: bool) -> None:
        self.leg.advance(dt, moving and self._lifted and self.reference[2] - self.position[2] < _LEASH_M)
        if not moving:
            self._entered += dt
        elif self._lifted and self._arrived():
            self.aloft = True
            self._enter(Phase.TRANSIT, self.clearance.transit(self._on_path, self.charging.follower.setpoint.position))
        elif self._now - self._entered > 2 * self.leg.trajectory.duration + _CLIMB_GRACE_S:
            self._report(Fault.TRACKING_ERROR, f"the climb is stuck {self.tracking_error:.1f} m from its setpoint")
            self._end("land")

    def _arrived(self) -> bool:
        """Whether the leg is over and the vehicle has settled, or has had time to in this wind."""
        if not self.leg.finished:
            return False
        self._leg_ended = min(self._leg_ended, self._now)
        self._arrived_since = min(self._arrived_since, self._now) if self.tracking_error < _ARRIVED_M else math.inf
        return self._now - self._arrived_since >= _SETTLE_S or self._now - self._leg_ended >= _SETTLE_GRACE_S

    def _after_arrival(self) -> None:
        if self._phase is Phase.TRANSIT:
            self.leg = self.charging.follower
            self._kept_s = 0.0 if self._top_speed else math.inf
            self._enter(Phase.CHARGING)
        else:
            self._give_to(self._autopilot.hold_mode if self.ending == "hold" else self._autopilot.land_mode)

    def _end(self, ending: str, keep_pause: bool = False) -> None:
        """Brake, then hold, land or return. From the climb, it always lands."""
        self._paused &= keep_pause
        if self._phase is Phase.RETURNING and ending == self.ending == "return":
            return
        low = not self.aloft and self.reference[2] < self.clearance.overhead[2] - 0.01
        self.ending = "land" if low or self._phase is Phase.CLIMBING else ending
        self._enter(Phase.STOPPING)

    def _after_stop(self) -> None:
        top = self.clearance.plan.scenario.floor.cruising(self._on_path)
        if self.ending == "hold" and self._on_path[2] < top[2] - 0.01:  # the autopilot would hold there blind
            self._enter(Phase.RETURNING, self.clearance.transit(self._on_path, top))
            return
        if self.ending != "return":
            self._give_to(self._autopilot.land_mode if self.ending == "land" else self._autopilot.hold_mode)
            return
        try:
            self._enter(Phase.RETURNING, self.clearance.transit(self._on_path, self.clearance.overhead))
        except InputError as error:
            self._report(self.fault, f"holding, as {error}")
            self._give_to(self._autopilot.hold_mode)

    def _give_to(self, mode: str) -> None:
        self._final_mode, self._asked = mode, self._now
        self._enter(Phase.HANDING_OVER)

    def _check_battery(self) -> None:
        if self.battery_low:
            return
        landing = self._phase is Phase.STOPPING and self.ending == "land"
        shortage = self._battery.shortage(self._now, self._phase is not Phase.CLIMBING, self._way_home_s)
        if shortage:
            self.battery_low = True
            self._report(Fault.LOW_BATTERY, shortage)
            self._end("land" if landing else "return")

    def _way_home_s(self) -> float:
        """To brake, fly back over the braking distance and round the fences, settle, descend and disarm."""
        height = (self.clearance.overhead if self.aloft else self.reference)[2] - self.clearance.launch[2]
        descent = height / self.charging.plan.scenario.settings.landing_speed
        if self._phase is Phase.RETURNING and self.ending == "return":
            return float(self.leg.trajectory.duration - self.leg.time + _SETTLE_S + descent + _TOUCHDOWN_S)
        braking = self.leg.braking_time
        overrun = braking * norms(self.leg.setpoint.velocity) / 2 / self._settings.transit_speed
        try:
            transit = self.clearance.transit(self._on_path, self.clearance.overhead).duration
        except InputError:  # it would hold here instead
            transit = 0.0
        return float(braking + overrun + transit + _SETTLE_S + descent + _TOUCHDOWN_S)

    def _check_passing_faults(self) -> bool:
        """Pause for a stale pose or a tracking error, and leave one that lasts to the autopilot."""
        faults, before = self._passing, self._passing.present
        faults.update(self._now, self.tracking_error, climbing=self._phase is Phase.CLIMBING)
        if faults.present and not before:
            self._report(*faults.present)
            self._paused |= not self.battery_low  # a low battery cannot wait for a resume call
        elif faults.present and self._now - faults.began > self._settings.fault_timeout:
            self._report(*faults.present)
            self._give_to(self._autopilot.hold_mode)
        return faults.present is not None

    # Helpers

    def _setpoint(self, dt: float) -> Setpoint:
        position = self.reference
        if self._phase in ON_GROUND:
            return self.clearance.anchor.to_local(Setpoint(position - _PRESS_DOWN, np.zeros(3), np.zeros(3)))
        feed_forward, local = self.feed_forward, self.clearance.anchor.to_local(self.leg.setpoint)
        raised = self._lift + _UP * self._descent.held_up
        local = local._replace(position=local.position + raised, velocity=local.velocity + _UP * self._descent.rate)
        top_speed = max(self.charging.plan.scenario.settings.speed, self._settings.transit_speed)
        setpoint = feed_forward.added_to(local, self.position - position, top_speed, dt)
        self._outmatched |= self.transmitting and feed_forward.saturated and self.tracking_error > _OUTMATCHED_M
        return setpoint

    @property
    def _top_speed(self) -> float:
        if self._allowed is None:
            return math.inf
        return self._allowed[1] if self._allowed[0] is self.leg else 0.0

    @property
    def _lift(self) -> Floats:
        return _UP * (self._height.lift + self._descent.lift)

    @property
    def _on_path(self) -> Floats:
        """`reference`, before it is held up."""
        return self.leg.setpoint.position

    def _follow(self, trajectory: Trajectory) -> Follower:
        return Follower(trajectory, self._settings.transit_accel)

    def _enter(self, phase: Phase, leg: Trajectory | None = None) -> None:
        self._phase, self._entered = phase, self._now
        self._arrived_since = self._leg_ended = math.inf
        if leg is not None:
            self.leg = self._follow(leg)
        if phase not in JOB_OPEN:
            self.charging.close()

    def _ask(self, command: str) -> None:
        self._command, self._asked = command, self._now

    def _report(self, fault: Fault, detail: str) -> None:
        self.fault, self.detail = fault, detail
