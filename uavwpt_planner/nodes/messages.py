"""Plans to and from ROS messages, and the QoS that the nodes share."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseStamped, Vector3
from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from uavwpt_msgs.msg import JobPlan, Segment, TimedFlight, TimedPath

from ..formats.plan_file import plan_from_json, plan_to_json
from ..model.battery import flight_battery
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.trajectory import Trajectory

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SENSOR = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)  # hears reliable publishers too
_ROUNDING = 1e-6


def to_seconds(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def to_stamp(seconds: float) -> Time:
    whole, fraction = divmod(float(seconds), 1)
    return Time(sec=min(int(whole), 2**31 - 1), nanosec=min(round(fraction * 1e9), 999_999_999))


def to_point(values: Iterable[Any]) -> Point:
    x, y, z = map(float, values)
    return Point(x=x, y=y, z=z)


def to_vector(values: Iterable[Any]) -> Vector3:
    x, y, z = map(float, values)
    return Vector3(x=x, y=y, z=z)


def xyz(message: Point | Vector3) -> tuple[float, float, float]:
    return message.x, message.y, message.z


def pose_message(position: Iterable[Any], seconds: float, frame_id: str) -> PoseStamped:
    return PoseStamped(
        header=Header(stamp=to_stamp(seconds), frame_id=frame_id), pose=Pose(position=to_point(position))
    )


def plan_to_message(plan: Plan, header: Header) -> TimedPath:
    """A job of flights is no one path: it has no segments and is not flyable, so that no part passes for the whole."""
    segments = [] if plan.schedule else _segments(plan.trajectory)
    return TimedPath(header=header, segments=segments, flyable=plan.flyable and not plan.schedule, **_outcome(plan))


def job_to_message(plan: Plan, header: Header) -> JobPlan:
    flights = [
        TimedFlight(
            uav=flight.uav,
            sortie=flight.sortie,
            start_s=float(flight.start_s),
            segments=_segments(flight.trajectory),
            transmit=flight.transmits.tolist(),
            battery_wh=float(flight_battery(plan.scenario, flight).total_wh),
        )
        for flight in plan.flights
    ]
    return JobPlan(header=header, flights=flights, flyable=plan.flyable, duration_s=plan.duration, **_outcome(plan))


def _segments(trajectory: Trajectory) -> list[Segment]:
    return [
        Segment(
            kind=Segment.HOVER if hover else Segment.FLY,
            start_s=float(trajectory.start_times[index]),
            duration_s=float(trajectory.durations[index]),
            position=to_point(trajectory.positions[index]),
            velocity=to_vector(trajectory.velocities[index]),
            acceleration=to_vector(trajectory.accelerations[index]),
        )
        for index, hover in enumerate(trajectory.is_hover)
    ]


def _outcome(plan: Plan) -> dict[str, Any]:
    return {
        "receiver_ids": list(plan.scenario.receivers.ids),
        "energy_j": plan.energies.tolist(),
        "score_j": plan.score,
        "upper_bound_j": float(plan.upper_bound),
        "plan_json": plan_to_json(plan),
    }


def trajectory_from_message(message: TimedPath | TimedFlight) -> Trajectory:
    segments = message.segments
    return Trajectory(
        np.array([segment.duration_s for segment in segments]),
        np.array([xyz(segment.position) for segment in segments]),
        np.array([xyz(segment.velocity) for segment in segments]),
        np.array([xyz(segment.acceleration) for segment in segments]),
    )


def plan_from_message(message: TimedPath, *, or_job: bool = False) -> Plan:
    """Raises `InputError` if the message holds no plan, or if its segments were edited and `plan_json` was not.

    So it does for a job of flights, unless the caller takes those too.
    """
    if not message.plan_json:
        raise InputError("the timed path has no plan_json")
    plan = plan_from_json(message.plan_json, "the timed path's plan_json")
    if plan.schedule and not or_job:
        raise InputError("the plan is a job with drones, pads or sorties, not one path; its flights are on job_plan")
    if bool(message.segments) if plan.schedule else not _states(message, plan.trajectory):
        raise InputError("the timed path's segments differ from those in its plan_json")
    return plan


def job_from_message(message: JobPlan) -> Plan:
    """Raises `InputError` if the message holds no plan, or if its flights were edited and `plan_json` was not."""
    if not message.plan_json:
        raise InputError("the job plan has no plan_json")
    plan = plan_from_json(message.plan_json, "the job plan's plan_json")
    if len(message.flights) != len(plan.flights) or not all(
        (stated.uav, stated.sortie, list(stated.transmit)) == (flight.uav, flight.sortie, flight.transmits.tolist())
        and abs(stated.start_s - flight.start_s) <= _ROUNDING
        and _states(stated, flight.trajectory)
        for stated, flight in zip(message.flights, plan.flights, strict=True)
    ):
        raise InputError("the job plan's flights differ from those in its plan_json")
    return plan


def _states(message: TimedPath | TimedFlight, trajectory: Trajectory) -> bool:
    stated = trajectory_from_message(message)
    pairs = ((getattr(trajectory, field.name), getattr(stated, field.name)) for field in dataclasses.fields(stated))
    return len(stated) == len(trajectory) and all(np.allclose(*pair, rtol=0, atol=_ROUNDING) for pair in pairs)


def path_message(trajectory: Trajectory, header: Header) -> Path:
    """Poses stamped as if the flight began at the header's stamp. A hover is two poses at one place."""
    times, positions = trajectory.outline()
    if not trajectory.is_continuous:
        times = np.column_stack([trajectory.start_times, trajectory.start_times + trajectory.durations]).ravel()
        positions = np.hstack([trajectory.positions, trajectory.end_positions]).reshape(-1, 3)
    begin = to_seconds(header.stamp)
    poses = [pose_message(point, begin + time, header.frame_id) for time, point in zip(times, positions, strict=True)]
    return Path(header=header, poses=poses)
