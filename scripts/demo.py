"""Run the planner and the simulator as ROS 2 processes, and print each receiver's planned and simulated energy."""

from __future__ import annotations

import argparse
import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.signals import SignalHandlerOptions

from uavwpt_msgs.msg import EnergyReport, JobPlan
from uavwpt_planner import InputError, InputWarning, Plan, load_scenario, write_plan
from uavwpt_planner.cli.main import attach_negative_values
from uavwpt_planner.cli.options import add_settings, given_settings
from uavwpt_planner.cli.output import check_output
from uavwpt_planner.cli.summary import job_facts, quantity
from uavwpt_planner.model.settings import MAX_DURATION_S
from uavwpt_planner.nodes.messages import LATCHED, job_from_message

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "orchard.csv"
DURATION_S = 60.0
FLIGHT_WALL_S = 2.0
DISCOVERY_S = 90.0
TOLERANCE = 1e-3
NAMESPACE = f"/demo_{os.getpid()}"
PR_SET_PDEATHSIG = 1


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__, allow_abbrev=False)
    parser.add_argument("receivers", nargs="?", default=str(EXAMPLE), metavar="FILE", help="default: an orchard")
    parser.add_argument("-o", "--output", metavar="PLAN.json", help="where to save the plan")
    add_settings(parser)
    args = parser.parse_args(attach_negative_values(sys.argv[1:]))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        plan, report = fly(planner_parameters(args))
        if args.output:
            write_plan(plan, args.output)
    except InputError as error:
        print(f"demo: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0 if print_energies(plan, report) <= TOLERANCE else 1


def planner_parameters(args: argparse.Namespace) -> dict[str, Any]:
    """Checked here first, so that bad input starts nothing."""
    settings = {name: value for name, value in given_settings(args).items() if value is not None}
    if settings.get("objective") != "min-time":
        settings.setdefault("duration", DURATION_S)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the planner will give them
        checked = load_scenario(args.receivers, **settings).settings
    if args.output:
        check_output(Path(args.output), [args.receivers, args.config], checked)
    return {name: getattr(checked, name) for name in settings} | {"receivers_file": args.receivers}


def fly(parameters: dict[str, Any]) -> tuple[Plan, EnergyReport]:
    time_scale = max(10.0, parameters.get("duration", MAX_DURATION_S) / FLIGHT_WALL_S)
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        keep_private(scratch)
        processes = {
            name: stack.enter_context(node_process(name, values, Path(scratch)))
            for name, values in (("planner", parameters), ("simulator", {"time_scale": time_scale}))
        }
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        watcher = Watcher(processes)
        stack.callback(watcher.node.destroy_node)
        watcher.until(lambda: watcher.job is not None and watcher.report.complete)
        return job_from_message(watcher.job), watcher.report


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
def node_process(name: str, parameters: dict[str, Any], scratch: Path) -> Iterator[subprocess.Popen[bytes]]:
    file = scratch / f"{name}.yaml"
    texts = {key: as_text(value) for key, value in parameters.items()}
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": texts}}, default_style='"'))
    command = [sys.executable, "-m", f"uavwpt_planner.nodes.{name}", "--ros-args", "--params-file", str(file)]
    prctl = ctypes.CDLL(None).prctl
    process = subprocess.Popen(
        [*command, "-r", f"__ns:={NAMESPACE}"],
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


class Watcher:
    """Listens to the two nodes, and gives up if one dies, reports an error or is never heard."""

    def __init__(self, processes: dict[str, subprocess.Popen[bytes]]) -> None:
        self.job: JobPlan | None = None
        self.report = EnergyReport()
        self._processes = processes
        self._unheard = set(processes)
        self.node = rclpy.create_node("watcher", namespace=NAMESPACE)
        self.node.create_subscription(JobPlan, "job_plan", lambda job: setattr(self, "job", job), LATCHED)
        self.node.create_subscription(EnergyReport, "energy", lambda report: setattr(self, "report", report), LATCHED)
        self.node.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 10)

    def until(self, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + DISCOVERY_S
        while not done():
            rclpy.spin_once(self.node, timeout_sec=0.2)
            for name, process in self._processes.items():
                if process.poll() is not None:
                    sys.exit(f"demo: the {name} ended with code {process.returncode}")
            if self._unheard and time.monotonic() > deadline:
                sys.exit(f"demo: nothing was heard from the {min(self._unheard)}; is UDP blocked on loopback?")

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        for status in array.status:
            self._unheard.discard(status.name.rpartition("/")[2])
            if status.level == DiagnosticStatus.ERROR:
                raise InputError(status.message)


def print_energies(plan: Plan, report: EnergyReport) -> float:
    """Gives the largest relative difference."""
    simulated = dict(zip(report.receiver_ids, report.energy_j, strict=True))
    names = [name if name.isprintable() else repr(name) for name in plan.energy_j]
    width = max(len("receiver"), *map(len, names))
    print(f"\n{'receiver':<{width}} {'planned J':>13} {'simulated J':>13} {'difference':>11}")
    largest = 0.0
    for shown, (name, planned) in zip(names, plan.energy_j.items(), strict=True):
        difference = abs(simulated[name] - planned) / max(planned, simulated[name], 1e-300)
        largest = max(largest, difference)
        print(f"{shown:<{width}} {planned:13.6e} {simulated[name]:13.6e} {difference:11.4%}")
    if plan.schedule:
        print("", *(f"{label}: {text}." for label, text in job_facts(plan)), sep="\n")
    met = "" if plan.demand_met is None else f", and the worst demand is {report.demand_met:.1%} met"
    print(f"\nIn {plan.duration:.6g} s the least any receiver gets is {quantity(min(simulated.values()), 'J')}{met}.")
    print(f"The plan is within {plan.gap:.2%} of the proven bound.")
    print(f"The simulator differs from the plan by at most {largest:.4%}.")
    return largest


if __name__ == "__main__":
    sys.exit(main())
