"""The checks before a flight. Each refusal is an `InputError` that names its cause."""

from __future__ import annotations

import dataclasses
import math
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ..missions.items import TransmitterOutput
from ..model.arrays import Floats, norms
from ..model.battery import GRAVITY
from ..model.errors import InputError
from ..model.plan import Plan, one_path
from ..model.site.frames import LocalFrame
from ..model.site.routes import transit
from ..model.trajectory import JOIN_TOLERANCE, Pace, Trajectory, stop_and_go
from .anchor import Anchor, FirstLaunch, autopilot_frame, geodetic_anchor, place
from .autopilots.interface import Autopilot, Tuning
from .autopilots.shaping_checks import ROUNDING, check_agility, check_coasting, check_vertical_agility
from .ground_checks import check_descents, check_own_return
from .settings import ANCHORS, FlightSettings
from .vehicle import Pose, Reading, Telemetry
from .watches.battery import pack_charge

T = TypeVar("T")

_SLOW_TOPIC_S = 5.0  # a telemetry radio brings some topics only every other second
_LEAST_CLIMB_M = 0.5
_NEVER_FULLER = 0.97
_LEG_WAIT_S = 0.5  # before a transit, so that the acceleration fed forward can lead it


@dataclasses.dataclass(frozen=True, eq=False)
class Clearance:
    """A plan that passed the checks, placed in the world. `launch` is the vehicle's spot in the plan's frame."""

    plan: Plan
    settings: FlightSettings
    autopilot: Autopilot
    tuning: Tuning
    first_launch: FirstLaunch
    anchor: Anchor
    launch: Floats
    yaw: float
    no_range: str  # why descents cannot go by a range sensor, if they cannot

    @property
    def overhead(self) -> Floats:
        """Above the launch spot at the plan's altitude, where the climb ends and the way home does."""
        return self.plan.scenario.floor.cruising(self.launch)

    def climb(self) -> Trajectory:
        """From where the autopilot's own take-off ends."""
        begin = self.launch + np.array([0, 0, self.autopilot.take_off_m])
        speed = min(self.plan.scenario.settings.climb_speed, self.tuning.climb.value)
        pace = Pace(speed, self.settings.transit_accel, speed, speed)
        return stop_and_go(np.array([begin, self.overhead]), [0, 0], pace)

    def transit(self, begin: Floats, end: Floats) -> Trajectory:
        """Around the fences and over the ground, from rest to rest."""
        return self.along(transit(self.plan.scenario, begin, end))

    def along(self, route: Floats) -> Trajectory:
        scenario, settings, tuning = self.plan.scenario, self.settings, self.tuning
        climb, descent = scenario.settings.max_climb, scenario.settings.max_descent
        rates = min(climb, tuning.climb.value), min(descent, tuning.descent.value)
        waits = np.append(_LEG_WAIT_S, np.zeros(len(route) - 1))
        return stop_and_go(route, waits, Pace(settings.transit_speed, settings.transit_accel, *rates))

    def check(self, plan: Plan) -> None:
        """Refuse a plan, the first or a later one, that this vehicle cannot fly here."""
        fault = path_fault(plan)
        if fault:
            raise InputError(fault)
        trajectory = plan.trajectory
        if (shaping := self.tuning.shaping) is not None:
            check_agility("the plan", "max_accel", trajectory, self.tuning, shaping)
            check_vertical_agility(trajectory, shaping)
        self._check_limits("the plan", trajectory)
        self._check_reach("the plan", trajectory)
        airspace = self.plan.scenario.airspace
        if airspace is not None and not _inside(self.plan, plan):
            raise InputError(f"the plan leaves {'the fence' if plan.scenario.zones else 'the ground that it carries'}")
        check_descents(plan, self.settings, self.no_range)
        check_own_return(plan, self.launch, self.tuning.return_height)
        if shaping is not None:
            check_coasting("the plan", trajectory, self.plan, self.tuning)

    def check_transits(self) -> None:
        airspace, trajectory = self.plan.scenario.airspace, self.plan.trajectory
        if airspace is not None:
            if not airspace.contains(self.launch[:2]):
                x, y, _ = self.launch
                raise InputError(f"the launch spot {x:.1f},{y:.1f} is outside {airspace.name} or within its margin")
            airspace.prepare()  # now, rather than on the first way home
        if self.plan.scenario.terrain is not None and self.overhead[2] - self.launch[2] < _LEAST_CLIMB_M:
            raise InputError(
                "the launch spot is as high as the flight above it; check launch_height and home_elevation"
            )
        for point in (trajectory.positions[0], trajectory.end_positions[-1]):
            leg = self.transit(self.overhead, point)
            self._check_reach("the transit", leg)
            if self.tuning.shaping is not None:
                check_coasting("the transit", leg, self.plan, self.tuning)
        # The way home after an abort can be longer than either of those, and so reach the full transit speed.
        speed, accel = self.settings.transit_speed, self.settings.transit_accel
        fastest = Trajectory.through(0, [(0, 0), (2 * speed**2 / accel, 0)], [0, 0], speed, accel)
        if (shaping := self.tuning.shaping) is not None:
            check_agility("the transit", "transit_accel", fastest, self.tuning, shaping)
            check_coasting("a transit", fastest, self.plan, self.tuning, anywhere=True)
        self._check_limits("the transit (transit_speed, transit_accel)", fastest)

    def _check_limits(self, what: str, trajectory: Trajectory) -> None:
        pushes = [
            norms(trajectory.accelerations + (self.settings.drag or 0) * velocities).max()
            for velocities in (trajectory.velocities, trajectory.end_velocities)
        ]
        speed, climb, descent = trajectory.top_rates
        for need, unit, limit in (
            (speed, "m/s", self.tuning.speed),
            (climb, "m/s of climb", self.tuning.climb),
            (descent, "m/s of descent", self.tuning.descent),
            (norms(trajectory.accelerations).max(), "m/s2", self.tuning.accel),
            (math.degrees(math.atan2(max(pushes), GRAVITY)), "degrees of tilt", self.tuning.tilt),
        ):
            if need > limit.value * ROUNDING:
                raise InputError(f"{what} needs {need:.3g} {unit}, over the vehicle's {limit}")

    def _check_reach(self, what: str, trajectory: Trajectory) -> None:
        reach, height = check_reach(what, trajectory, self.launch, self.settings, self.plan.scenario.terrain is None)
        for distance, limit in ((reach, self.tuning.reach), (height, self.tuning.height)):
            if distance > limit.value:
                raise InputError(f"{what} goes {distance:.1f} m from home, past the vehicle's {limit}")


def clear_for_flight(
    plan: Plan, settings: FlightSettings, telemetry: Telemetry, now: float, first: FirstLaunch | None = None
) -> Clearance:
    """Every check, for a vehicle that stands disarmed on the ground. `first` is from an earlier flight's clearance."""
    plan, settings = lone_flight(plan, settings)
    fault = path_fault(plan)
    if fault:
        raise InputError(fault)
    if norms(plan.trajectory.velocities[0]) > JOIN_TOLERANCE:
        raise InputError("the plan does not start from rest")
    anchor, first, _ = anchored(plan, settings, telemetry, now, first)
    pose, autopilot = standing_pose(settings, telemetry, now), known_autopilot(telemetry, now)
    tuning = autopilot.tuning(required(telemetry.parameters, now), telemetry.parameters.source)
    transmitter_output(settings, telemetry)
    _check_battery(plan, settings, telemetry, now)
    launch = anchor.to_plan(telemetry.standing.position)
    no_range = "" if settings.range_sensor else "range_sensor is off"
    if not no_range and not tuning.range_sensors.value and telemetry.range.fresh(now, _SLOW_TOPIC_S) is None:
        name = tuning.range_sensors.name
        hint = f"if it has one, set {name} to 1" if name else telemetry.range.silence()
        no_range = f"the vehicle shows no range sensor ({hint})"
    clearance = Clearance(plan, settings, autopilot, tuning, first, anchor, launch, pose.yaw, no_range)
    clearance.check(plan)
    clearance.check_transits()
    # A MAVROS that never gives the verdict cannot be asked; an arming that is refused then stands the flight down.
    if telemetry.armable.value is not None and not required(telemetry.armable, now):
        raise InputError(f"{autopilot.name} would not arm: its pre-arm checks fail; a ground station shows why")
    if unsettled := telemetry.standing.unsettled(settings.settle_time):
        raise InputError(unsettled)
    return clearance


def lone_flight(plan: Plan, settings: FlightSettings) -> tuple[Plan, FlightSettings]:
    """The path that a vehicle flies by itself. No part of a larger job passes for the whole."""
    if not plan.schedule:
        return plan, settings
    if len(plan.flights) > 1:
        remedy = "fly it with fleet.launch.py" if plan.scenario.pads else "plan it with --pads for fleet.launch.py"
        raise InputError(f"the plan is a job of {len(plan.flights)} flights; {remedy}")
    return _only_path(plan), on_pad(plan, plan.flights[0].drone, settings)


def on_pad(plan: Plan, drone: int, settings: FlightSettings) -> FlightSettings:
    """A plan that has no other anchor lies where the drone stands on its pad."""
    scenario = plan.scenario
    if not scenario.pads or scenario.origin or any(getattr(settings, name) is not None for name in ANCHORS):
        return settings
    return settings.replace(launch_spot=scenario.pads[drone])


def anchored(
    plan: Plan, settings: FlightSettings, telemetry: Telemetry, now: float, first: FirstLaunch | None
) -> tuple[Anchor, FirstLaunch, LocalFrame | None]:
    """With the launch that it rests on, and the autopilot's frame if there is a fix."""
    geodetic = geodetic_anchor(plan, settings) is not None
    pose = standing_pose(settings, telemetry, now)
    fix = required(telemetry.fix, now) if geodetic else telemetry.fix.fresh(now, _SLOW_TOPIC_S)
    frame = None if fix is None else autopilot_frame(telemetry.autopilot, pose.position, fix)
    first = first or FirstLaunch.here(telemetry, frame)
    return place(plan, settings, first.now(telemetry, frame, settings), frame), first, frame


def known_autopilot(telemetry: Telemetry, now: float) -> Autopilot:
    autopilot = telemetry.known_autopilot
    if autopilot is None:
        raise InputError(
            f"neither the mode {required(telemetry.status, now).mode} nor {telemetry.parameters.source} shows PX4 or "
            "ArduPilot yet; MAVROS loads the parameters from 10 s after it connects"
        )
    return autopilot


def transmitter_output(settings: FlightSettings, telemetry: Telemetry) -> TransmitterOutput | None:
    output = TransmitterOutput.named(settings.transmitter_output)
    if output is not None:
        telemetry.autopilot.check_output(output, telemetry.parameters.value or {})
    return output


def path_fault(plan: Plan) -> str | None:
    """Why no vehicle could fly this plan, if none could."""
    trajectory = plan.trajectory
    if not plan.flyable:
        return f"the plan is not flyable: it jumps between points (method {plan.scenario.settings.method})"
    if not trajectory.is_smooth:
        return "the plan is not smooth: its velocity jumps; plan with max_accel"
    if not plan.scenario.is_level:
        return None if _above_floor(plan) else "the plan goes below its least height above the ground"
    heights = np.append(trajectory.positions[:, 2], trajectory.end_positions[:, 2])
    if np.abs(heights - plan.scenario.settings.altitude).max() > JOIN_TOLERANCE:
        return "the plan is not level at its altitude"
    return None


def check_reach(
    what: str, trajectory: Trajectory, launch: Floats, settings: FlightSettings, level: bool
) -> tuple[float, float]:
    """How far and how high a trajectory goes from the launch spot. A wrong anchor or elevation shows here.

    Only over `level` ground is a path below the launch spot a mistake.
    """
    offsets = trajectory.outline()[1] - launch
    reach, height = norms(offsets[:, :2]).max(), offsets[:, 2].max()
    if reach > settings.max_range:
        raise InputError(
            f"{what} goes {reach:.0f} m from the launch spot, past max_range of {settings.max_range:g} m; "
            "is the anchor right?"
        )
    if height < _LEAST_CLIMB_M and level:
        raise InputError(f"{what} is only {height:.1f} m above the launch spot; check its height or elevation")
    return reach, height


def standing_pose(settings: FlightSettings, telemetry: Telemetry, now: float) -> Pose:
    """The pose of a vehicle that is connected, disarmed and on the ground."""
    fault = telemetry.link_fault(now, settings.link_timeout)
    if fault:
        raise InputError(fault)
    if required(telemetry.status, now).armed:
        raise InputError("the vehicle is already armed")
    if not required(telemetry.landed, now):
        raise InputError("the vehicle is not on the ground")
    return required(telemetry.pose, now, settings.pose_timeout)


def required(reading: Reading[T], now: float, timeout: float = _SLOW_TOPIC_S) -> T:
    value = reading.fresh(now, timeout)
    if value is None:
        raise InputError(reading.silence())
    return value


def _check_battery(plan: Plan, settings: FlightSettings, telemetry: Telemetry, now: float) -> None:
    if not settings.min_battery:
        return
    packs, capacity = required(telemetry.battery, now), plan.scenario.settings.battery_wh
    needed = 0.0 if capacity is None else plan.battery.total_wh / capacity
    lowest = min(packs, key=packs.__getitem__)
    if packs[lowest] - needed <= settings.min_battery:
        use = f", the plan needs {needed:.0%}" if needed else ""
        hint = "; plan with a larger battery_reserve" * (needed + settings.min_battery > _NEVER_FULLER)
        raise InputError(f"{pack_charge(packs, lowest)}{use} and min_battery is {settings.min_battery:.0%}{hint}")


@lru_cache(maxsize=1)
def _only_path(plan: Plan) -> Plan:
    return one_path(plan, plan.flights[0])


@lru_cache(maxsize=1)
def _above_floor(plan: Plan) -> bool:
    return plan.scenario.floor.allows(plan.trajectory)


@lru_cache(maxsize=1)  # the checks repeat for as long as the vehicle waits on the ground
def _inside(fenced: Plan, plan: Plan) -> bool:
    airspace = fenced.scenario.airspace
    return airspace is None or airspace.allows(plan.trajectory)
