"""A whole flight on PX4's built-in quadcopter simulator (SIH), through MAVROS. It arms and flies by itself."""

import os
import tempfile
from pathlib import Path

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.substitutions import EnvironmentVariable

from launch import LaunchDescription
from uavwpt_planner.nodes.launching import px4_sitl
from uavwpt_planner.nodes.launching.arguments import is_true, shared
from uavwpt_planner.nodes.launching.flight import flight_arguments, flight_parameters, flight_processes
from uavwpt_planner.nodes.launching.processes import ask, process

EXAMPLE_DURATION_S = 60.0


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "px4_dir",
                default_value=EnvironmentVariable("PX4_DIR", default_value=""),
                description="a PX4-Autopilot checkout in which `make px4_sitl_default` has been run",
            ),
            DeclareLaunchArgument("px4_params", default_value="", description="PX4 parameters: NAME=VALUE,NAME=VALUE"),
            DeclareLaunchArgument("run_dir", default_value="", description="for PX4's files and ULog; new if unset"),
            DeclareLaunchArgument("auto_start", default_value="true", description="false waits for executor/start"),
            *flight_arguments(),
            OpaqueFunction(function=processes),
        ]
    )


def processes(context) -> list:
    planner, executor = flight_parameters(context)
    if "plan_file" not in executor:
        planner.setdefault("receivers_file", shared("examples/orchard.csv"))
    if planner["objective"] != "min-time":
        planner.setdefault("duration", EXAMPLE_DURATION_S)
    for name in ("drag", "lookahead"):
        if not context.launch_configurations[name]:  # a value from a file is the real airframe's
            executor.pop(name, None)
    start = ask("rehearsal", planner=planner, executor=executor)
    executor = {"transmitter_output": "actuator:1", **executor, **start["parameters"]}
    # On PX4's own clock, the plan is flown in full even when the simulation runs slower than real time.
    executor |= {"auto_start": is_true(context, "auto_start"), "vehicle_clock": True}
    others = flight_processes(context, planner, executor, {"fcu_url": px4_sitl.FCU_URL})
    return [*px4(context, start["place"], executor.get("home_elevation")), *others]


def px4(context, place, elevation) -> list:
    given = context.launch_configurations
    build = Path(given["px4_dir"]).expanduser().resolve() / "build" / "px4_sitl_default"
    script = px4_sitl.startup_script(build, Path(shared("config/px4.params")), given["px4_params"], place, elevation)
    folder = Path(given["run_dir"] or tempfile.mkdtemp(prefix="uavwpt-sitl-")).expanduser().resolve()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "startup").write_text(script, "utf-8")
    path = os.pathsep.join([str(build / "bin"), os.environ["PATH"]])
    command = [str(build / "bin" / "px4"), "-d", "-s", "startup", "-w", str(folder), str(build / "etc")]
    return [
        LogInfo(msg=f"PX4 writes its ULog under {folder / 'log'}"),
        process(
            command, vital=True, name="px4", additional_env={**px4_sitl.ENVIRONMENT, "PATH": path}, output="screen"
        ),
    ]
