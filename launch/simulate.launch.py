"""The planner, and the simulator flying each plan. `--show-args` lists the arguments."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchDescription
from uavwpt_planner.nodes.launching.arguments import (
    common_arguments,
    declare_arguments,
    is_true,
    node_parameters,
    shared,
)
from uavwpt_planner.nodes.launching.processes import failing_with_any_process, node, viewer
from uavwpt_planner.nodes.settings import PLANNER_SPECS, SIMULATOR_SPECS

EXAMPLE_DURATION_S = 60.0


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *common_arguments(),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="follow /clock"),
            DeclareLaunchArgument(
                "example", default_value="true", description="without receivers_file or duration, use the example's"
            ),
            *declare_arguments([*PLANNER_SPECS, *SIMULATOR_SPECS]),
            OpaqueFunction(function=nodes),
        ]
    )


def nodes(context) -> list:
    planner = node_parameters(context, "planner", PLANNER_SPECS)
    simulator = node_parameters(context, "simulator", SIMULATOR_SPECS)
    simulator.pop("receivers_file", None)  # they come with the plan
    simulator["frame_id"] = planner["frame_id"]
    if is_true(context, "example"):
        if "plan_file" not in simulator:
            planner.setdefault("receivers_file", shared("examples/orchard.csv"))
        if planner["objective"] != "min-time":
            planner.setdefault("duration", EXAMPLE_DURATION_S)
    clock = {"use_sim_time": is_true(context, "use_sim_time")}
    options = {"namespace": context.launch_configurations["namespace"], "output": "screen", "vital": True}
    return [
        node("planner", parameters=[planner | clock], **options),
        node("simulator", parameters=[simulator | clock], **options),
        *viewer(context),
        failing_with_any_process(),
    ]
