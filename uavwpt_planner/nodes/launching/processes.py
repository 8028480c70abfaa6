"""Processes that end with their launch, and a launch that fails when one of them does."""

from __future__ import annotations

import json
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import ExecuteProcess, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit
from launch_ros.actions import Node

from ...model.errors import InputError
from .arguments import PACKAGE, is_true, shared

# Whatever becomes of the launch, even an error half-way through starting, its children get SIGTERM when it ends.
_TIED = ["setpriv", "--pdeathsig", "TERM"] if shutil.which("setpriv") else []
# Each outlasts what speaks through it, from the driver's last words on. After 5 s the launch stops waiting.
MAVROS_LINGER_S, AUTOPILOT_LINGER_S = 3.0, 3.3


def lingering(seconds: float) -> list[str]:
    """A prefix for a process that is to outlive the end of its launch."""
    return [sys.executable, str(Path(__file__).with_name("linger.py")), str(seconds), *_TIED]


def executable(package: str, name: str) -> Path:
    """Looked for before anything starts."""
    try:
        path = Path(get_package_prefix(package)) / "lib" / package / name
    except PackageNotFoundError:
        raise InputError(f"{package} is not installed: apt install ros-$ROS_DISTRO-{package}") from None
    if not path.is_file():
        raise InputError(f"there is no {path}: build or install {package} again")
    return path


def node(name: str, package: str = PACKAGE, prefix: Sequence[str] = (), vital: bool = False, **options: Any) -> Node:
    """The exit of a `vital` process ends the launch."""
    executable(package, name)
    return Node(package=package, executable=name, exec_name=name, **_supervised(prefix, vital), **options)


def process(command: Sequence[str], prefix: Sequence[str] = (), vital: bool = False, **options: Any) -> ExecuteProcess:
    return ExecuteProcess(cmd=command, **_supervised(prefix, vital), **{"name": Path(command[0]).name, **options})


def viewer(context: Any) -> list[Node]:
    if not is_true(context, "rviz"):
        return []
    namespace = context.launch_configurations["namespace"]
    return [node("rviz2", "rviz2", namespace=namespace, arguments=["-d", shared("config/uavwpt.rviz")])]


def failing_with_any_process() -> RegisterEventHandler:
    """An error given to the launch's event loop sets its exit code, and leaves the other processes running."""

    def on_exit(event: Any, context: Any) -> None:
        if event.returncode not in (0, -signal.SIGINT) and not context.is_shutdown:
            message = f"{event.process_name} died with code {event.returncode}, so this launch will not exit 0"
            context.asyncio_loop.call_exception_handler({"message": message})

    return RegisterEventHandler(OnProcessExit(on_exit=on_exit))


def ask(question: str, **arguments: Any) -> Any:
    """A function in `questions`, run by the nodes' Python: the system's, which runs launch files, lacks libraries."""
    python = executable(PACKAGE, "simulator").read_text().splitlines()[0].removeprefix("#!").split()
    command = [*python, "-m", f"{PACKAGE}.nodes.launching.questions", question]
    output = subprocess.run(command, input=json.dumps(arguments), stdout=subprocess.PIPE, text=True).stdout
    reply = json.loads(output) if output else {"error": f"{shlex.join(command)} failed"}
    if "error" in reply:
        raise InputError(reply["error"])
    return reply["answer"]


def _supervised(prefix: Sequence[str], vital: bool) -> dict[str, Any]:
    return {"prefix": shlex.join([*_TIED, *prefix]) or None, "on_exit": Shutdown() if vital else None}
