"""What the launch files for real and for simulated vehicles share: MAVROS, the nodes and a recorder."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument

from ...model.errors import InputError
from ..executor.settings import SET_BY_LAUNCH, ExecutorSettings
from ..settings import PLANNER_SPECS, SIMULATOR_SPECS
from .arguments import common_arguments, declare_arguments, node_parameters, shared
from .mavros_names import absolute, mavros_remappings, recorder_command
from .processes import MAVROS_LINGER_S, executable, failing_with_any_process, lingering, node, process, viewer

EXECUTOR_SPECS = tuple(spec for spec in ExecutorSettings.specs() if spec.name not in SET_BY_LAUNCH)
_TRUE_SITE_SPECS = tuple(
    spec for spec in SIMULATOR_SPECS if spec.name.startswith(("truth_file", "silent_receivers", "reading_"))
)
DEFAULT_MAX_ACCEL = 3.0  # m/s2, PX4's own for missions; a plan with no limit cannot be flown
EXAMPLE_DURATION_S = 60.0


def flight_arguments() -> list[Any]:
    return [
        *common_arguments(),
        DeclareLaunchArgument("bag", default_value="", description="record the flight into this new folder"),
        *declare_arguments([*PLANNER_SPECS, *EXECUTOR_SPECS, *_TRUE_SITE_SPECS]),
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


def with_example(planner: dict[str, Any], planned: bool) -> dict[str, Any]:
    """A rehearsal that names no job flies the example."""
    example: dict[str, Any] = {} if planned else {"receivers_file": shared("examples/orchard.csv")}
    return example | ({} if planner["objective"] == "min-time" else {"duration": EXAMPLE_DURATION_S}) | planner


def flight_processes(
    context: Any, planner: dict[str, Any], executor: dict[str, Any], link: dict[str, Any]
) -> list[Any]:
    """For a vehicle that flies alone. Only the executor's exit ends the launch: a flight outlives the other nodes."""
    namespace = context.launch_configurations["namespace"]
    simulator = node_parameters(context, "simulator", SIMULATOR_SPECS)
    for name in ("receivers_file", "plan_file"):  # they come with the active path
        simulator.pop(name, None)
    simulator |= {"follow_pose": True, "use_transmitter": True, "frame_id": planner["frame_id"]}
    counted = [("pose", "plan_pose"), ("timed_path", "active_path"), ("job_plan", "active_job")]
    ours: dict[str, Any] = {"namespace": namespace, "output": "screen"}
    return [
        *vehicle_processes(context, namespace, executor, link),
        node("planner", parameters=[planner], prefix=["nice"], **ours),  # solving must not delay setpoints
        node("simulator", parameters=[simulator], remappings=counted, **ours),
        *recorder(context, {namespace: absolute(namespace, executor["mavros"])}),
        *viewer(context),
        failing_with_any_process(),
    ]


def vehicle_processes(context: Any, namespace: str, executor: dict[str, Any], link: dict[str, Any]) -> list[Any]:
    """`link` holds MAVROS's URLs. A fleet's executor is started again if it dies, to tell the others where it is."""
    prefix, alone = absolute(namespace, executor["mavros"]), "drone" not in executor
    if prefix == "/":
        raise InputError("MAVROS needs a prefix for its topics: set mavros")
    driver = {name: executor[name] for name in ("mavros", "transmitter_output") if name in executor}
    executor = executor | {"needs_driver": True, "needs_recorder": bool(context.launch_configurations["bag"])}
    executable("mavros", "mavros_node")
    px4_config = str(Path(get_package_share_directory("mavros")) / "launch" / "px4_config.yaml")
    mavros, lingers = [px4_config, shared("config/mavros.yaml"), link], lingering(MAVROS_LINGER_S)
    ours: dict[str, Any] = {"namespace": namespace, "output": "screen"}
    return [
        node("mavros_node", "mavros", lingers, parameters=mavros, remappings=mavros_remappings(prefix)),
        node("transmitter_driver", parameters=[driver], respawn=True, **ours),
        node("executor", parameters=[executor], vital=alone, respawn=not alone, respawn_delay=2.0, **ours),
    ]


def recorder(context: Any, vehicles: dict[str, str], fleet: str | None = None) -> list[Any]:
    if not (bag := context.launch_configurations["bag"]):
        return []
    folder = Path(bag).expanduser()
    if folder.exists():
        raise InputError(f"bag {bag} exists already; name a new folder")
    return [process(recorder_command(str(folder), vehicles, fleet), name="recorder", output="screen")]
