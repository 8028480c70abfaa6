"""A rehearsal as a ROS 2 bag for `uavwpt analyze` and `calibrate`. The ROS 2 wheels have no `ros2 bag record`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError

from uavwpt_msgs.msg import JobPlan, ReadingArray, TimedPath, Transmitter
from uavwpt_planner import InputError
from uavwpt_planner.cli.output import check_output
from uavwpt_planner.formats.logs.bag_topics import POSE, typestore
from uavwpt_planner.nodes.settings import under

STREAM = QoSProfile(depth=1000)
HISTORY = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
OF_JOB = {"job_plan": (JobPlan, HISTORY), "readings": (ReadingArray, STREAM)}
OF_VEHICLE = {
    "plan_pose": (PoseStamped, STREAM),
    "plan_reference": (PoseStamped, STREAM),
    "transmitter": (Transmitter, HISTORY),
    "active_path": (TimedPath, HISTORY),
}
BAG_VERSION = 8  # Jazzy's


def check_bag(folder: Path) -> None:
    if folder.exists() or folder.is_symlink():
        raise InputError(f"bag {folder} exists already; name a new folder")
    check_output(folder, [])


@contextmanager
def recording(node: Node, spaces: list[str], folder: Path) -> Iterator[None]:
    """Of the vehicles in these namespaces. A rehearsal that is cut short keeps what it had flown."""
    recorder = Recorder(node, spaces)
    try:
        yield
    finally:
        if recorder.now_ns:
            recorder.write(folder)


class Recorder:
    """Times of recording are the poses' stamps, so that the bag plays at the speed of the flight."""

    def __init__(self, node: Node, spaces: list[str]) -> None:
        self.now_ns, self._types = 0, typestore([])
        self._rows: list[tuple[str, int, bytes]] = []
        own = {under(space, name): how for space in spaces for name, how in OF_VEHICLE.items()}
        self._kinds = {topic: type_name(kind) for topic, (kind, _) in (OF_JOB | own).items()}
        for topic, (kind, qos) in (OF_JOB | own).items():
            node.create_subscription(kind, topic, partial(self._keep, topic), qos, raw=True)

    def _keep(self, topic: str, data: bytes) -> None:
        if self._kinds[topic] == POSE:
            stamp = self._types.deserialize_cdr(data, POSE).header.stamp
            self.now_ns = max(self.now_ns, stamp.sec * 10**9 + stamp.nanosec)
        self._rows.append((topic, self.now_ns, data))

    def write(self, folder: Path) -> None:
        try:
            with Writer(folder, version=BAG_VERSION, storage_plugin=StoragePlugin.MCAP) as writer:
                connections = {
                    topic: writer.add_connection(f"/{topic}", kind, typestore=self._types)
                    for topic, kind in self._kinds.items()
                }
                for topic, nanoseconds, data in self._rows:
                    writer.write(connections[topic], nanoseconds, data)
        except (OSError, WriterError) as error:
            raise InputError(f"cannot write the bag {folder}: {error}") from None


def type_name(kind: Any) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
