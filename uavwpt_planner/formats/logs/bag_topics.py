"""Which of a bag's topics tell of the flight, and how to decode them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from ...model.errors import InputError
from . import px4_messages as px4
from .bag_salvage import Topic

POSE = "geometry_msgs/msg/PoseStamped"
FIX = "sensor_msgs/msg/NavSatFix"
PX4_POSES = (px4.LOCAL_POSITION, px4.ODOMETRY)
# The best first.
POSE_TYPES = (POSE, "nav_msgs/msg/Odometry", FIX, "geometry_msgs/msg/PoseWithCovarianceStamped", *PX4_POSES)
_PATH, _JOB = "uavwpt_msgs/msg/TimedPath", "uavwpt_msgs/msg/JobPlan"
# By role, the usual last part of the topic's name and its type.
COMPANIONS = {
    "transmitter": "uavwpt_msgs/msg/Transmitter",
    "active_path": _PATH,
    "timed_path": _PATH,
    "job_plan": _JOB,
    "receivers": "uavwpt_msgs/msg/ReceiverArray",
    "readings": "uavwpt_msgs/msg/ReadingArray",
    "plan_reference": POSE,
    "gp_origin": "geographic_msgs/msg/GeoPointStamped",
    "home": "mavros_msgs/msg/HomePosition",
    "home_position": px4.HOME,
    "trajectory_setpoint": px4.SETPOINT,
}
# Bags from Humble and before hold no definitions, and no ROS need be installed here.
DEFINITIONS = {
    "uavwpt_msgs/msg/Transmitter": "std_msgs/Header header; bool on; float64 plan_time_s",
    "uavwpt_msgs/msg/Segment": "uint8 kind; float64 start_s; float64 duration_s; geometry_msgs/Point position; "
    "geometry_msgs/Vector3 velocity; geometry_msgs/Vector3 acceleration",
    _PATH: "std_msgs/Header header; Segment[] segments; bool flyable; string[] receiver_ids; float64[] energy_j; "
    "float64 score_j; float64 upper_bound_j; string plan_json",
    "uavwpt_msgs/msg/TimedFlight": "string uav; uint32 sortie; float64 start_s; Segment[] segments; bool[] transmit; "
    "float64 battery_wh",
    _JOB: "std_msgs/Header header; TimedFlight[] flights; bool flyable; float64 duration_s; string[] receiver_ids; "
    "float64[] energy_j; float64 score_j; float64 upper_bound_j; string plan_json",
    "uavwpt_msgs/msg/Receiver": "string id; geometry_msgs/Point position; bool geodetic; float64 latitude; "
    "float64 longitude; float64 demand_j",
    "uavwpt_msgs/msg/ReceiverArray": "std_msgs/Header header; Receiver[] receivers",
    "uavwpt_msgs/msg/Reading": "builtin_interfaces/Time stamp; string id; uint8 kind; float64 value; "
    "float64 capacitance_f; bool full",
    "uavwpt_msgs/msg/ReadingArray": "std_msgs/Header header; Reading[] readings",
    "geographic_msgs/msg/GeoPoint": "float64 latitude; float64 longitude; float64 altitude",
    "geographic_msgs/msg/GeoPointStamped": "std_msgs/Header header; GeoPoint position",
    "mavros_msgs/msg/HomePosition": "std_msgs/Header header; geographic_msgs/GeoPoint geo; "
    "geometry_msgs/Point position; geometry_msgs/Quaternion orientation; geometry_msgs/Vector3 approach",
}
_NOT_THE_VEHICLE = re.compile(r"setpoint|target|goal|reference|initialpose|desired|command|cmd_|groundtruth|fmu/in/")
_AUTOPILOT = ("local_position/pose", "local_position/odom", "global_position/global")


def pose_topic(counts: Counter[Topic], wanted: str | None, bag: str) -> Topic:
    """The topic asked for or else the one best pose topic; an `InputError` lists the candidates."""
    poses = [topic for topic in sorted(counts) if topic.type in POSE_TYPES and counts[topic]]
    listing = ", ".join(f"{topic.name} ({_short(topic.type)}, {counts[topic]})" for topic in poses)
    if not poses:
        held = ", ".join(sorted(topic.name for topic in +counts)[:12]) or "no messages"
        raise InputError(f"{bag} has no PoseStamped, Odometry, NavSatFix or PX4 position messages; it holds {held}")
    if wanted is not None:
        for topic in poses:
            if topic.name.strip("/") == wanted.strip("/"):
                return topic
        raise InputError(f"{bag} has no poses on {wanted}; its pose topics are {listing}")
    best = _best([topic for topic in poses if counts[topic] > 1])
    if len(best) != 1:
        raise InputError(f"cannot tell which topic of {bag} is the drone's pose; choose with --topic from {listing}")
    return best[0]


def vehicle_poses(counts: Counter[Topic], wanted: Sequence[str], bag: str, of_job: bool) -> list[Topic]:
    """The topics asked for. Otherwise the best of each vehicle, if the bag is a job's, or else the one best."""
    held = {topic.name.strip("/") for topic in +counts}
    if names := [name for name in wanted if not of_job or name.strip("/") in held] or wanted:
        return list(dict.fromkeys(pose_topic(counts, name, bag) for name in names))
    fleet = _fleet(counts) if of_job or sum(_last(topic) == "job_plan" for topic in +counts) == 1 else []
    return fleet or [pose_topic(counts, None, bag)]


def own_topics(counts: Counter[Topic], pose: Topic, poses: Collection[Topic]) -> Counter[Topic]:
    """Without those in another vehicle's namespace, which must not stand in for any that this one lacks."""
    fleet = [*poses, *_fleet(counts)]
    return Counter({t: n for t, n in counts.items() if _shared(t, pose) >= max(_shared(t, other) for other in fleet)})


def _fleet(counts: Counter[Topic]) -> list[Topic]:
    return _best([topic for topic in sorted(counts) if topic.type in POSE_TYPES and counts[topic] > 1])


def _shared(first: Topic, second: Topic) -> int:
    """How many levels of their namespaces two topics have in common."""
    same = [a == b for a, b in zip(first.name.split("/")[:-1], second.name.split("/")[:-1], strict=False)]
    return [*same, False].index(False)


def fix_topic(counts: Counter[Topic], pose: Topic) -> str | None:
    """The satellite fixes of the same vehicle, if it is clear which they are."""
    best = _best(_nearest([topic for topic in counts if topic.type == FIX and counts[topic] > 1], pose))
    return best[0].name if len(best) == 1 else None


def companions(counts: Counter[Topic], pose: Topic) -> dict[str, Topic]:
    """By role, the topic of the vehicle that `pose` belongs to. One of this project's types may have any name."""
    found = {}
    for role, kind in COMPANIONS.items():
        typed = [topic for topic in +counts if topic.type == kind and topic.name != pose.name]
        typed = [topic for topic in typed if not is_px4(topic) or (topic.definition and is_px4(pose))]
        named = [topic for topic in typed if _last(topic) == role]
        if not named and kind.startswith("uavwpt_msgs") and role != "active_path":
            named = [topic for topic in typed if _last(topic) not in COMPANIONS]
        nearest = _nearest(named, pose)
        if len(nearest) > 1 and role not in ("job_plan", "readings"):
            names = " and ".join(sorted(topic.name for topic in nearest))
            raise InputError(f"cannot tell which of {names} goes with {pose.name}; choose a --topic beside one of them")
        if len(nearest) == 1:
            found[role] = nearest[0]
    return found


def is_plan_pose(topic: Topic) -> bool:
    return _last(topic) == "plan_pose"


def is_px4(topic: Topic) -> bool:
    return topic.type.startswith("px4_msgs/")


def typestore(topics: Iterable[Topic]) -> Any:
    """Standard types, and ours as the bag defines them or else as they are today."""
    own = (topic for topic in topics if topic.type in DEFINITIONS or is_px4(topic))
    return _typestore(frozenset((topic.type, topic.definition) for topic in own))


@lru_cache(maxsize=8)
def _typestore(recorded: frozenset[tuple[str, str]]) -> Any:
    store, types = get_typestore(Stores.ROS2_HUMBLE), {}
    for name, fields in DEFINITIONS.items():
        types.update(get_types_from_msg(fields.replace("; ", "\n"), name))
    for name, definition in recorded:
        if definition:
            with suppress(TypesysError):
                types.update(get_types_from_msg(definition, name))
    store.register({name: fields for name, fields in types.items() if name not in store.fielddefs})
    return store


def _best(topics: Collection[Topic]) -> list[Topic]:
    ranks = {
        topic: (not is_plan_pose(topic), not topic.name.endswith(_AUTOPILOT), POSE_TYPES.index(topic.type))
        for topic in topics
        if not _NOT_THE_VEHICLE.search(topic.name)
    }
    return [topic for topic, rank in ranks.items() if rank == min(ranks.values())]


def _nearest(topics: Collection[Topic], pose: Topic) -> list[Topic]:
    """Those whose namespace has most in common with the pose's, and least besides."""

    def distance(topic: Topic) -> tuple[int, int]:
        ours, theirs = pose.name.split("/")[:-1], topic.name.split("/")[:-1]
        shared = next((k for k, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), None)
        return (-min(len(ours), len(theirs)), 0) if shared is None else (-shared, 1)

    return [topic for topic in topics if distance(topic) == min(map(distance, topics))]


def _last(topic: Topic) -> str:
    return re.sub(r"_v\d+$", "", topic.name.rpartition("/")[2])  # PX4 numbers its topics' versions


def _short(kind: str) -> str:
    return kind.rpartition("/")[2]
