"""The planner, and the simulator flying each plan. `--show-args` lists the arguments."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from uavwpt_planner.nodes.launching.arguments import PACKAGE, declare_arguments, node_parameters, shared, viewer
from uavwpt_planner.nodes.settings import PLANNER_SPECS, SIMULATOR_SPECS

EXAMPLE_DURATION_S = 60.0


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", default_value="", description="a parameter file, or a --config file"),
            DeclareLaunchArgument("namespace", default_value="", description="namespace of the nodes"),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="follow /clock"),
            DeclareLaunchArgument(
                "example", default_value="true", description="without receivers_file or duration, use the example's"
            ),
            *declare_arguments([*PLANNER_SPECS, *SIMULATOR_SPECS]),
            OpaqueFunction(function=nodes),
            *viewer(),
        ]
    )


def nodes(context) -> list[Node]:
    planner = node_parameters(context, "planner", PLANNER_SPECS)
    simulator = node_parameters(context, "simulator", SIMULATOR_SPECS)
    simulator.pop("receivers_file", None)  # they come with the plan
    simulator["frame_id"] = planner["frame_id"]
    if IfCondition(LaunchConfiguration("example")).evaluate(context):
        if "plan_file" not in simulator:
            planner.setdefault("receivers_file", shared("examples/orchard.csv"))
        if planner["objective"] != "min-time":
            planner.setdefault("duration", EXAMPLE_DURATION_S)
    clock = {"use_sim_time": IfCondition(LaunchConfiguration("use_sim_time")).evaluate(context)}
    return [
        Node(
            package=PACKAGE,
            executable=name,
            namespace=LaunchConfiguration("namespace"),
            parameters=[parameters | clock],
            output="screen",
            on_exit=Shutdown(),
        )
        for name, parameters in (("planner", planner), ("simulator", simulator))
    ]
