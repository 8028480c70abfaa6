"""A whole flight on PX4's built-in quadcopter simulator (SIH), through MAVROS. It arms and flies by itself."""

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from uavwpt_planner.nodes.launching import px4_sitl
from uavwpt_planner.nodes.launching.flight import flight_arguments, flight_parameters, flight_processes, with_example
from uavwpt_planner.nodes.launching.processes import ask
from uavwpt_planner.nodes.launching.simulated import px4, run_folder, simulated_executor, simulation_arguments


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*simulation_arguments(), *flight_arguments(), OpaqueFunction(function=processes)])


def processes(context) -> list:
    planner, executor = flight_parameters(context)
    planner = with_example(planner, "plan_file" in executor)
    start = ask("rehearsal", planner=planner, executor=executor)
    executor = simulated_executor(context, executor, start["parameters"])
    others = flight_processes(context, planner, executor, px4_sitl.link(0))
    return [*px4(context, run_folder(context), start["place"], executor.get("home_elevation")), *others]
