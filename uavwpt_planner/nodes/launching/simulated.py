"""PX4's or ArduPilot's own quadcopter simulator, in place of a vehicle."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo
from launch.substitutions import EnvironmentVariable

from ...model.errors import InputError
from . import ardupilot_sitl, px4_sitl
from .arguments import is_true, shared
from .processes import AUTOPILOT_LINGER_S, lingering, process


def simulation_arguments() -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument(
            "px4_dir",
            default_value=EnvironmentVariable("PX4_DIR", default_value=""),
            description="a PX4-Autopilot checkout in which `make px4_sitl_default` has been run",
        ),
        DeclareLaunchArgument("px4_params", default_value="", description="PX4 parameters: NAME=VALUE,NAME=VALUE"),
        DeclareLaunchArgument(
            "ardupilot_dir", default_value="", description="fly ArduPilot instead, from a checkout with its copter SITL"
        ),
        DeclareLaunchArgument("ardupilot_params", default_value="", description="its parameters: NAME=VALUE,..."),
        DeclareLaunchArgument("run_dir", default_value="", description="for the autopilot's log; new if unset"),
        DeclareLaunchArgument("auto_start", default_value="true", description="in simulation, start without a call"),
    ]


def run_folder(context: Any) -> Path:
    given = context.launch_configurations["run_dir"]
    return Path(given or tempfile.mkdtemp(prefix="uavwpt-sitl-")).expanduser().resolve()


def simulated_executor(context: Any, executor: dict[str, Any], placed: dict[str, Any]) -> dict[str, Any]:
    """The executor's parameters for a simulated vehicle. `placed` are those that say where it stands."""
    learned = [name for name in ("drag", "lookahead") if not context.launch_configurations[name]]
    kept = {name: value for name, value in executor.items() if name not in learned}  # a file's are the real airframe's
    # On the autopilot's own clock, the plan is flown in full even when the simulation runs slower than real time.
    simulated = {"auto_start": is_true(context, "auto_start"), "vehicle_clock": True}
    output = ardupilot_sitl.OUTPUT if context.launch_configurations["ardupilot_dir"] else "actuator:1"
    return {"transmitter_output": output, **kept, **placed, **simulated}


def simulated_vehicle(
    context: Any, folder: Path, place: Sequence[float] | None, elevation: float | None, member: int | None = None
) -> tuple[list[Any], dict[str, Any]]:
    """Its processes, and MAVROS's link to it. A `member` of a fleet may die without ending the launch."""
    given = context.launch_configurations
    if given["px4_params" if given["ardupilot_dir"] else "ardupilot_params"]:
        raise InputError("px4_params is for PX4, and ardupilot_params goes with ardupilot_dir")
    if given["ardupilot_dir"]:
        return _ardupilot(given, folder, place, elevation, member), ardupilot_sitl.link(member or 0)
    return _px4(given, folder, place, elevation, member), px4_sitl.link(member or 0)


def _ardupilot(
    given: dict[str, str], folder: Path, place: Sequence[float] | None, elevation: float | None, member: int | None
) -> list[Any]:
    checkout = Path(given["ardupilot_dir"]).expanduser().resolve()
    defaults = ardupilot_sitl.defaults(checkout, Path(shared("config/ardupilot.param")), given["ardupilot_params"])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / ardupilot_sitl.DEFAULTS_FILE).write_text(defaults, "utf-8")
    command = ardupilot_sitl.command(checkout, place or px4_sitl.DEFAULT_PLACE, elevation, member or 0)
    return [
        LogInfo(msg=f"ArduPilot writes its DataFlash log under {folder / 'logs'}"),
        process(command, lingering(AUTOPILOT_LINGER_S), member is None, cwd=str(folder), output="screen"),
    ]


def _px4(
    given: dict[str, str], folder: Path, place: Sequence[float] | None, elevation: float | None, member: int | None
) -> list[Any]:
    build = Path(given["px4_dir"]).expanduser().resolve() / "build" / "px4_sitl_default"
    parameters = Path(shared("config/px4.params"))
    script = px4_sitl.startup_script(build, parameters, given["px4_params"], place, elevation, member)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "startup").write_text(script, "utf-8")
    environment = {**px4_sitl.ENVIRONMENT, "PATH": os.pathsep.join([str(build / "bin"), os.environ["PATH"]])}
    options = ["-d", "-i", str(member or 0), "-s", "startup", "-w", str(folder)]
    command = [str(build / "bin" / "px4"), *options, str(build / "etc")]
    return [
        LogInfo(msg=f"PX4 writes its ULog under {folder / 'log'}"),
        process(command, lingering(AUTOPILOT_LINGER_S), member is None, additional_env=environment, output="screen"),
    ]
