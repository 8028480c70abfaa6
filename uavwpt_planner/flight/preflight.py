"""The checks before a flight. Each refusal is an `InputError` that names its cause."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ..model.arrays import Floats, norms
from ..model.battery import GRAVITY
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.site.frames import LocalFrame
from ..model.trajectory import JOIN_TOLERANCE, Trajectory
from .anchor import Anchor, autopilot_frame, geodetic_anchor, place
from .settings import FlightSettings
from .vehicle import PARAMETERS, Pose, Reading, Telemetry

T = TypeVar("T")

_ROUNDING = 1 + 1e-4
_SLOW_TOPIC_S = 5.0  # a telemetry radio brings some topics only every other second
_LEAST_CLIMB_M = 0.5
_SAFE_OFFBOARD_LOSS = {3: "Return", 4: "Land", 5: "Hold"}
_GEOFENCE_WARNS = 1  # larger values of GF_ACTION take control


@dataclasses.dataclass(frozen=True, eq=False)
class Clearance:
    """A plan that passed the checks, placed in the world. `launch` is the vehicle's spot in the plan's frame."""

    plan: Plan
    settings: FlightSettings
    parameters: Mapping[str, float]
    anchor: Anchor
    launch: Floats
    yaw: float

    def climb(self) -> Trajectory:
        planned = self.plan.scenario.settings
        speed = min(planned.climb_speed, self.parameters["MPC_Z_VEL_MAX_UP"])
        height = planned.altitude - self.launch[2]
        run = Trajectory.through(0, [(0, 0), (height, 0)], [0, 0], speed, self.settings.transit_accel)
        upright = (rows[:, ::-1] for rows in (run.positions, run.velocities, run.accelerations))
        return Trajectory(run.durations, *upright).shifted(self.launch)

    def transit(self, begin: Floats, end: Floats) -> Trajectory:
        """Around the fences, from rest to rest, at the plan's altitude."""
        scenario, settings = self.plan.scenario, self.settings
        ends = np.array([begin[:2], end[:2]])
        route = ends if scenario.airspace is None else scenario.airspace.route(*ends)
        waits = np.append(settings.lookahead + 0.1, np.zeros(len(route) - 1))
        return Trajectory.through(
            scenario.settings.altitude, route, waits, settings.transit_speed, settings.transit_accel
        )

    def check(self, plan: Plan) -> None:
        """Refuse a plan, the first or a later one, that this vehicle cannot fly here."""
        fault = path_fault(plan)
        if fault:
            raise InputError(fault)
        trajectory = plan.trajectory
        self._check_limits("the plan", trajectory)
        self._check_reach("the plan", trajectory)
        airspace = self.plan.scenario.airspace
        if airspace is not None and not _inside(self.plan, plan):
            raise InputError("the plan leaves the fence")

    def check_transits(self) -> None:
        airspace, trajectory = self.plan.scenario.airspace, self.plan.trajectory
        if airspace is not None:
            if not airspace.contains(self.launch[:2]):
                x, y, _ = self.launch
                raise InputError(f"the launch spot {x:.1f},{y:.1f} is outside the fence or within its margin")
            airspace.prepare()  # now, rather than on the first way home
        for point in (trajectory.positions[0], trajectory.end_positions[-1]):
            leg = self.transit(self.launch, point)
            self._check_reach("the transit", leg)
        # The way home after an abort can be longer than either of those, and so reach the full transit speed.
        speed, accel = self.settings.transit_speed, self.settings.transit_accel
        fastest = Trajectory.through(0, [(0, 0), (2 * speed**2 / accel, 0)], [0, 0], speed, accel)
        self._check_limits("the transit (transit_speed, transit_accel)", fastest)

    def _check_limits(self, what: str, trajectory: Trajectory) -> None:
        pushes = [
            norms(trajectory.accelerations + self.settings.drag * velocities).max()
            for velocities in (trajectory.velocities, trajectory.end_velocities)
        ]
        for need, unit, name in (
            (trajectory.top_speeds.max(), "m/s", "MPC_XY_VEL_MAX"),
            (norms(trajectory.accelerations).max(), "m/s2", "MPC_ACC_HOR_MAX"),
            (math.degrees(math.atan2(max(pushes), GRAVITY)), "degrees of tilt", "MPC_TILTMAX_AIR"),
        ):
            if need > self.parameters[name] * _ROUNDING:
                raise InputError(
                    f"{what} needs {need:.3g} {unit}, over the vehicle's {name} of {self.parameters[name]:g}"
                )

    def _check_reach(self, what: str, trajectory: Trajectory) -> None:
        reach, height = check_reach(what, trajectory, self.launch, self.settings)
        for distance, name in ((reach, "GF_MAX_HOR_DIST"), (height, "GF_MAX_VER_DIST")):
            if self.parameters["GF_ACTION"] > _GEOFENCE_WARNS and 0 < self.parameters[name] < distance:
                raise InputError(
                    f"{what} goes {distance:.1f} m from home, past the vehicle's {name} of {self.parameters[name]:g}"
                )


def clear_for_flight(plan: Plan, settings: FlightSettings, telemetry: Telemetry, now: float) -> Clearance:
    """Every check, for a vehicle that stands disarmed on its launch spot."""
    fault = path_fault(plan)
    if fault:
        raise InputError(fault)
    if norms(plan.trajectory.velocities[0]) > JOIN_TOLERANCE:
        raise InputError("the plan does not start from rest")
    geodetic = geodetic_anchor(plan, settings) is not None
    pose, standing = standing_pose(settings, telemetry, now), telemetry.standing
    parameters = _parameters(telemetry, now)
    _check_battery(plan, settings, telemetry, now)
    anchor = place(plan, settings, standing, present_frame(pose, telemetry, now) if geodetic else None)
    clearance = Clearance(plan, settings, parameters, anchor, anchor.to_plan(standing), pose.yaw)
    clearance.check(plan)
    clearance.check_transits()
    return clearance


def path_fault(plan: Plan) -> str | None:
    """Why no vehicle could fly this plan, if none could."""
    trajectory = plan.trajectory
    if not plan.flyable:
        return f"the plan is not flyable: it jumps between points (method {plan.scenario.settings.method})"
    if not trajectory.is_smooth:
        return "the plan is not smooth: its velocity jumps; plan with max_accel"
    heights = np.append(trajectory.positions[:, 2], trajectory.end_positions[:, 2])
    if np.abs(heights - plan.scenario.settings.altitude).max() > JOIN_TOLERANCE:
        return "the plan is not level at its altitude"
    return None


def check_reach(what: str, trajectory: Trajectory, launch: Floats, settings: FlightSettings) -> tuple[float, float]:
    """How far and how high a trajectory goes from the launch spot. A wrong anchor or elevation shows here."""
    offsets = trajectory.outline()[1] - launch
    reach, height = norms(offsets[:, :2]).max(), offsets[:, 2].max()
    if reach > settings.max_range:
        raise InputError(
            f"{what} goes {reach:.0f} m from the launch spot, past max_range of {settings.max_range:g} m; "
            "is the anchor right?"
        )
    if height < _LEAST_CLIMB_M:
        raise InputError(f"{what} is only {height:.1f} m above the launch spot; check its height or elevation")
    return reach, height


def standing_pose(settings: FlightSettings, telemetry: Telemetry, now: float) -> Pose:
    """The pose of a vehicle that is connected, disarmed and on the ground."""
    fault = telemetry.link_fault(now, settings.link_timeout)
    if fault:
        raise InputError(fault)
    if _required(telemetry.status, now).armed:
        raise InputError("the vehicle is already armed")
    if not _required(telemetry.landed, now):
        raise InputError("the vehicle is not on the ground")
    return _required(telemetry.pose, now, settings.pose_timeout)


def present_frame(pose: Pose, telemetry: Telemetry, now: float) -> LocalFrame:
    return autopilot_frame(pose.position, _required(telemetry.fix, now))


def _required(reading: Reading[T], now: float, timeout: float = _SLOW_TOPIC_S) -> T:
    value = reading.fresh(now, timeout)
    if value is None:
        raise InputError(reading.silence())
    return value


def _parameters(telemetry: Telemetry, now: float) -> Mapping[str, float]:
    parameters = _required(telemetry.parameters, now)
    missing = [name for name in PARAMETERS if name not in parameters]
    if missing:
        raise InputError(
            f"{telemetry.parameters.source} has no {missing[0]}; MAVROS loads PX4's parameters 10 s after it connects"
        )
    action = parameters["COM_OBL_RC_ACT"]
    if action not in _SAFE_OFFBOARD_LOSS:
        choices = ", ".join(f"{value} ({name})" for value, name in _SAFE_OFFBOARD_LOSS.items())
        raise InputError(
            f"COM_OBL_RC_ACT is {action:g}, which can drop the drone if setpoints stop; set it to {choices}"
        )
    return parameters


def _check_battery(plan: Plan, settings: FlightSettings, telemetry: Telemetry, now: float) -> None:
    if not settings.min_battery:
        return
    charge, capacity = _required(telemetry.battery, now), plan.scenario.settings.battery_wh
    needed = 0.0 if capacity is None else plan.battery.total_wh / capacity
    if charge - needed <= settings.min_battery:
        use = f", the plan needs {needed:.0%}" if needed else ""
        raise InputError(f"the battery is at {charge:.0%}{use} and min_battery is {settings.min_battery:.0%}")


@lru_cache(maxsize=1)  # the checks repeat for as long as the vehicle waits on the ground
def _inside(fenced: Plan, plan: Plan) -> bool:
    airspace = fenced.scenario.airspace
    return airspace is None or airspace.allows(plan.trajectory)
