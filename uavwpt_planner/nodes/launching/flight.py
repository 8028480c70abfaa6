"""What the launch files for a real vehicle and for SITL share: MAVROS, the three nodes and a recorder."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, ExecuteProcess, Shutdown
from launch_ros.actions import Node

from ...model.errors import InputError
from ..executor.settings import ExecutorSettings
from ..settings import PLANNER_SPECS, SIMULATOR_SPECS
from .arguments import PACKAGE, declare_arguments, node_parameters, shared, viewer

EXECUTOR_SPECS = tuple(spec for spec in ExecutorSettings.specs() if spec.name != "auto_start")
DEFAULT_MAX_ACCEL = 3.0  # m/s2, PX4's own for missions; a plan with no limit cannot be flown
_RECORDED = (
    *("receivers", "timed_path", "active_path", "transmitter", "plan_pose", "plan_reference"),
    *("flight_state", "energy", "diagnostics"),
)
_RECORDED_FROM_MAVROS = (
    *("state", "battery", "statustext/recv", "setpoint_raw/local"),
    *("local_position/pose", "global_position/global", "global_position/gp_origin"),
)


def flight_arguments() -> list[Any]:
    return [
        DeclareLaunchArgument("config", default_value="", description="a parameter file, or a --config file"),
        DeclareLaunchArgument("namespace", default_value="", description="namespace of the nodes"),
        DeclareLaunchArgument("bag", default_value="", description="record the flight into this new folder"),
        *declare_arguments([*PLANNER_SPECS, *EXECUTOR_SPECS]),
        *viewer(),
    ]


def flight_parameters(context: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """For the planner and the executor."""
    planner = node_parameters(context, "planner", PLANNER_SPECS)
    executor = node_parameters(context, "executor", EXECUTOR_SPECS)
    if "plan_file" in executor and "receivers_file" in planner:
        raise InputError("give plan_file or receivers_file, not both")
    planner.setdefault("max_accel", DEFAULT_MAX_ACCEL)
    executor["frame_id"] = planner["frame_id"]
    ExecutorSettings(**executor)  # a clash between settings stops the launch before anything starts
    return planner, executor


def flight_processes(
    context: Any, planner: dict[str, Any], executor: dict[str, Any], link: dict[str, Any], *mavros_files: str
) -> list[Any]:
    """`link` holds MAVROS's URLs. Only the executor's exit ends the launch: a flight outlives the other nodes."""
    namespace, bag = (context.launch_configurations[name] for name in ("namespace", "bag"))
    prefix = executor["mavros"] if executor["mavros"].startswith("/") else _under(namespace, executor["mavros"])
    simulator = node_parameters(context, "simulator", SIMULATOR_SPECS)
    for name in ("receivers_file", "plan_file"):  # they come with the active path
        simulator.pop(name, None)
    simulator |= {"follow_pose": True, "use_transmitter": True, "frame_id": planner["frame_id"]}
    px4_config = str(Path(get_package_share_directory("mavros")) / "launch" / "px4_config.yaml")
    ours: dict[str, Any] = {"package": PACKAGE, "namespace": namespace, "output": "screen"}
    processes = [
        Node(
            package="mavros",
            executable="mavros_node",
            namespace=prefix,
            parameters=[px4_config, shared("config/mavros.yaml"), *mavros_files, link],
        ),
        Node(executable="executor", parameters=[executor], on_exit=Shutdown(), **ours),
        Node(executable="planner", parameters=[planner], prefix="nice", **ours),  # solving must not delay setpoints
        Node(
            executable="simulator",
            parameters=[simulator],
            remappings=[("pose", "plan_pose"), ("timed_path", "active_path")],
            **ours,
        ),
    ]
    return [*processes, _recorder(bag, namespace, prefix)] if bag else processes


def _recorder(bag: str, namespace: str, prefix: str) -> ExecuteProcess:
    folder = Path(bag).expanduser()
    if folder.exists():  # the recorder would quit, and the flight go unrecorded
        raise InputError(f"bag {bag} exists already; name a new folder")
    topics = [*(_under(namespace, name) for name in _RECORDED), *(_under(prefix, n) for n in _RECORDED_FROM_MAVROS)]
    return ExecuteProcess(cmd=["ros2", "bag", "record", "-o", str(folder), *topics], name="recorder")


def _under(namespace: str, name: str) -> str:
    return "/" + "/".join(filter(None, (namespace.strip("/"), name.strip("/"))))
