"""A node's state on the diagnostics topic and in its log."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Any:
    """A timer that also runs while simulated time stands still."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def timeout_clock(node: Node) -> Any:
    """Not the wall clock: an onboard computer may set that in flight, when it first finds a time source."""
    return node.get_clock() if node.get_parameter("use_sim_time").value else Clock(clock_type=ClockType.STEADY_TIME)


class Status:
    """Published at each change and once a second, with the details in `values`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "diagnostics", 10)
        self._level, self._message = OK, ""
        self.values: dict[str, object] = {}
        steady_timer(node, 1.0, self._publish)

    def set(self, level: bytes, message: str) -> None:
        if (level, message) == (self._level, self._message):
            return
        self._level, self._message = level, message
        logger = self._node.get_logger()
        if level == ERROR:  # rclpy ties a severity to each calling line
            logger.error(message)
        elif level == WARN:
            logger.warning(message)
        else:
            logger.info(message)
        self._publish()

    def _publish(self) -> None:
        self._publisher.publish(diagnostics(self._node, self._level, self._message, self.values))


def diagnostics(node: Node, level: bytes, message: str, values: Mapping[str, object]) -> DiagnosticArray:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    status = DiagnosticStatus(level=level, name=node.get_fully_qualified_name(), message=message, values=pairs)
    return DiagnosticArray(header=Header(stamp=node.get_clock().now().to_msg()), status=[status])
