"""The processes that a flight was told it needs: the transmitter's driver and the recorder."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node

from uavwpt_msgs.msg import Transmitter

from ...flight.vehicle import Reading
from ...model.errors import InputError
from .settings import ExecutorSettings

_DRIVER_SILENT_S = 2.0
_DRIVER_LOST_S = 6.0  # long enough for the launch file to start it again
_RECORDER = "rosbag2_recorder"


class Companions:
    def __init__(self, node: Node, settings: ExecutorSettings, now: Callable[[], float]) -> None:
        self._node, self._settings, self._now = node, settings, now
        self._driver: Reading[bool] = Reading(node.resolve_topic_name("transmitter_state"))
        node.create_subscription(Transmitter, "transmitter_state", lambda state: self._driver.set(state.on, now()), 1)

    def check(self) -> None:
        """Before a start."""
        if fault := self.driver_fault(_DRIVER_SILENT_S):
            raise InputError(fault)
        if self._settings.needs_recorder:
            topic = self._node.resolve_topic_name("plan_pose")
            if not any(_RECORDER in end.node_name for end in self._node.get_subscriptions_info_by_topic(topic)):
                raise InputError(f"a bag was asked for, but no recorder is recording {topic}")

    def driver_fault(self, patience: float = _DRIVER_LOST_S) -> str | None:
        if self._settings.needs_driver and self._driver.fresh(self._now(), patience) is None:
            return f"the transmitter's driver cannot switch: {self._driver.silence()}"
        return None
