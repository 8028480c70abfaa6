"""The demo's private ROS graph: nodes as processes, and a watcher of them."""

from __future__ import annotations

import ctypes
import dataclasses
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.signals import SignalHandlerOptions

from uavwpt_msgs.msg import JobPlan
from uavwpt_planner import InputError, Plan, Scenario
from uavwpt_planner.nodes.messages import LATCHED, job_from_message

DISCOVERY_S = 90.0
NAMESPACE = f"/demo_{os.getpid()}"
PR_SET_PDEATHSIG = 1


@dataclasses.dataclass(frozen=True)
class Job:
    """What is flown: the plan that the `planner`'s parameters give, or a `saved` one, which `source` names to nodes."""

    scenario: Scenario
    planner: dict[str, Any] = dataclasses.field(default_factory=dict)
    saved: Plan | None = None
    source: dict[str, str] = dataclasses.field(default_factory=dict)


@contextmanager
def private_graph() -> Iterator[Graph]:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        keep_private(scratch)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        yield Graph(Path(scratch), stack)


def keep_private(scratch: str) -> None:
    """On loopback and a domain of its own, so that the demo cannot reach a real drone."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ.update(
        ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
        ROS_DOMAIN_ID=str(20 + os.getpid() % 80),
        ROS_LOG_DIR=scratch,
        RCUTILS_CONSOLE_OUTPUT_FORMAT="[{name}] {message}",
    )


def as_text(value: Any) -> str:
    if not isinstance(value, tuple):
        return str(value)
    return (";" if isinstance(value[0], tuple) else ",").join(map(as_text, value))


@contextmanager
def node_process(name: str, file: Path, remap: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", f"uavwpt_planner.nodes.{name}", "--ros-args", "--params-file", str(file)]
    prctl = ctypes.CDLL(None).prctl
    process = subprocess.Popen(
        [*command, *(word for old, new in remap.items() for word in ("-r", f"{old}:={new}"))],
        stdout=sys.stderr,
        start_new_session=True,
        preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, signal.SIGTERM),  # it ends even if the demo is killed
    )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


class Graph:
    """`latest` has the last message of each topic that is watched.

    It gives up if a node dies, reports an error or is never heard.
    """

    def __init__(self, scratch: Path, stack: ExitStack) -> None:
        self.scratch, self._stack = scratch, stack
        self.latest: dict[str, Any] = {}
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._unheard: dict[str, float] = {}
        self.node = rclpy.create_node("watcher", namespace=NAMESPACE)
        stack.callback(self.node.destroy_node)
        self._heard_on: set[str] = set()
        self._planned = False

    def start(
        self, name: str, parameters: dict[str, Any], below: str = "", remap: dict[str, str] | None = None
    ) -> None:
        label, file = f"{below}/{name}".lstrip("/"), self.scratch / f"{below}{name}.yaml"
        texts = {key: value if isinstance(value, bool) else as_text(value) for key, value in parameters.items()}
        file.write_text(yaml.dump({"/**": {"ros__parameters": texts}}, Dumper=QuotingDumper))
        space = f"{NAMESPACE}/{below}".rstrip("/")
        names = {"__ns": space, "/clock": f"{NAMESPACE}/clock", **(remap or {})}
        self._processes[label] = self._stack.enter_context(node_process(name, file, names))
        if name != "vehicle":  # it has no diagnostics; the executor tells of it
            self._unheard[f"{space}/{name}"] = time.monotonic() + DISCOVERY_S
        if space not in self._heard_on:
            self._heard_on.add(space)
            self.node.create_subscription(DiagnosticArray, f"{space}/diagnostics", self._on_diagnostics, 10)

    def watch(self, kind: Any, topic: str, qos: Any = LATCHED) -> None:
        self.node.create_subscription(kind, topic, lambda message: self.latest.update({topic: message}), qos)

    def first_plan(self, job: Job) -> Plan:
        if job.saved is None:
            self.watch(JobPlan, "job_plan")
            self.until(lambda: "job_plan" in self.latest)
        self._planned = True
        return job.saved or job_from_message(self.latest["job_plan"])

    def until(self, done: Callable[[], object]) -> None:
        while not done():
            rclpy.spin_once(self.node, timeout_sec=0.2)
            for name, process in self._processes.items():
                if process.poll() is not None:
                    sys.exit(f"demo: the {name} ended with code {process.returncode}")
            for name, deadline in self._unheard.items():
                if time.monotonic() > deadline:
                    sys.exit(f"demo: nothing was heard from the {name.rpartition('/')[2]}; is UDP blocked on loopback?")

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        for status in array.status:
            self._unheard.pop(status.name, None)
            replanning = self._planned and status.name.endswith("/planner")  # a failure is no fault then
            if status.level == DiagnosticStatus.ERROR and not replanning:
                raise InputError(status.message)


class QuotingDumper(yaml.SafeDumper):
    """ROS would read a bare 007 or `on` as something else than text."""


QuotingDumper.add_representer(str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, '"'))
