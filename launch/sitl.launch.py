"""A whole flight on PX4's or ArduPilot's own quadcopter simulator, through MAVROS. It arms and flies by itself."""

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from uavwpt_planner.nodes.launching.flight import flight_arguments, flight_parameters, flight_processes, with_example
from uavwpt_planner.nodes.launching.processes import ask
from uavwpt_planner.nodes.launching.simulated import (
    run_folder,
    simulated_executor,
    simulated_vehicle,
    simulation_arguments,
)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*simulation_arguments(), *flight_arguments(), OpaqueFunction(function=processes)])


def processes(context) -> list:
    planner, executor = flight_parameters(context)
    planner = with_example(planner, "plan_file" in executor)
    start = ask("rehearsal", planner=planner, executor=executor)
    executor = simulated_executor(context, executor, start["parameters"])
    autopilot, link = simulated_vehicle(context, run_folder(context), start["place"], executor.get("home_elevation"))
    return [*autopilot, *flight_processes(context, planner, executor, link)]
