"""A whole flight on PX4's built-in quadcopter simulator (SIH), through MAVROS. It arms and flies by itself."""

import os
import tempfile
from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import EnvironmentVariable, LaunchConfiguration

from launch import LaunchDescription
from uavwpt_planner.flight.settings import ANCHORS
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.nodes.launching.arguments import shared
from uavwpt_planner.nodes.launching.flight import flight_arguments, flight_parameters, flight_processes

EXAMPLE_DURATION_S = 60.0
SIH_DRAG = 1.0  # 1/s: SIH_KDV over SIH_MASS
SIH_QUADCOPTER = {"PX4_SYS_AUTOSTART": "10040", "PX4_SIMULATOR": "sihsim", "PX4_SIM_MODEL": "quadx"}
# MAVROS is the costliest process, and pays for each message: these are Hz, where PX4 would send up to 100.
STREAM_RATES = {
    **dict.fromkeys(("HIGHRES_IMU", "ATTITUDE", "ODOMETRY", "TIMESYNC", "ATTITUDE_TARGET", "SERVO_OUTPUT_RAW_0"), 0),
    **dict.fromkeys(("ALTITUDE", "VFR_HUD", "POSITION_TARGET_GLOBAL_INT", "POSITION_TARGET_LOCAL_NED"), 1),
    **dict.fromkeys(("ATTITUDE_QUATERNION", "GLOBAL_POSITION_INT"), 10),
}
LINK = {"fcu_url": "udp://127.0.0.1:14540@127.0.0.1:14580"}


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "px4_dir",
                default_value=EnvironmentVariable("PX4_DIR", default_value=""),
                description="a PX4-Autopilot checkout in which `make px4_sitl_default` has been run",
            ),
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
    if not any(name in executor for name in ANCHORS):
        executor["launch_spot"] = planner.get("home", [0.0, 0.0])
    if not context.launch_configurations["drag"]:  # a value from a file is the real airframe's
        executor["drag"] = SIH_DRAG
    executor["auto_start"] = IfCondition(LaunchConfiguration("auto_start")).evaluate(context)
    others = flight_processes(context, planner, executor, LINK, shared("config/mavros_sitl.yaml"))
    return [*px4(context), *others]


def px4(context) -> list:
    given = context.launch_configurations
    build = Path(given["px4_dir"]).expanduser().resolve() / "build" / "px4_sitl_default"
    if not (build / "bin" / "px4").is_file():
        raise InputError(f"there is no {build}/bin/px4: set px4_dir, and run `make px4_sitl_default` there")
    folder = Path(given["run_dir"] or tempfile.mkdtemp(prefix="uavwpt-sitl-")).expanduser().resolve()
    folder.mkdir(parents=True, exist_ok=True)
    rows = [line.split() for line in Path(shared("config/px4.params")).read_text("utf-8").splitlines()]
    settings = [f"param set {row[2]} {row[3]}\n" for row in rows if row and not row[0].startswith("#")]
    settings += [f"mavlink stream -u 14580 -s {name} -r {rate}\n" for name, rate in STREAM_RATES.items()]
    (folder / "startup").write_text("".join([". etc/init.d-posix/rcS\n", *settings]), "utf-8")
    path = os.pathsep.join([str(build / "bin"), os.environ["PATH"]])
    return [
        LogInfo(msg=f"PX4 writes its ULog under {folder / 'log'}"),
        ExecuteProcess(
            cmd=[str(build / "bin" / "px4"), "-d", "-s", "startup", "-w", str(folder), str(build / "etc")],
            additional_env={**SIH_QUADCOPTER, "PATH": path},
            output="screen",
            on_exit=Shutdown(),
        ),
    ]
