"""Run a node as a process: spin it, send the package's notes to the ROS log, and end cleanly on Ctrl-C."""

from __future__ import annotations

import logging
import signal
import warnings
from collections.abc import Callable

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ..model.errors import InputError, InputWarning

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)  # the last comes when a remote shell is lost


def run(make_node: Callable[[], Node], args: list[str] | None = None) -> int:
    """Spin `make_node()` on one thread until a signal stops it. The exit code is 2 if it refuses its parameters.

    ROS is still up when the node's `destroy_node` is called, so an override of it can publish last words.
    """
    stops: list[int] = []
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda received, _: stops.append(received))
    rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    try:
        _forward_notes()
        _spin(make_node(), lambda: bool(stops))
    except InputError as error:
        get_logger("uavwpt").fatal(str(error))
        return 2
    finally:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)  # under launch, Ctrl-C arrives twice
        rclpy.try_shutdown()
    return 0


def _spin(node: Node, stopped: Callable[[], bool]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not stopped():
            executor.spin_once(timeout_sec=0.2)
    finally:
        node.destroy_node()
        executor.shutdown(timeout_sec=0)


class _RosLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        get_logger("uavwpt").info(record.getMessage())


def _forward_notes() -> None:
    notes = logging.getLogger("uavwpt_planner")
    notes.addHandler(_RosLog())
    notes.setLevel(logging.INFO)
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_, **__: get_logger("uavwpt").warning(str(message))
