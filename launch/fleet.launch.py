"""A job of several drones or sorties, flown by the vehicles in one file: for real, or with sitl:=true simulated."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchDescription
from uavwpt_planner.nodes.launching.arguments import declare_arguments
from uavwpt_planner.nodes.launching.fleet import COORDINATOR_SPECS, fleet_processes
from uavwpt_planner.nodes.launching.flight import flight_arguments
from uavwpt_planner.nodes.launching.simulated import simulation_arguments


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("vehicles", description="the file that lists them; see config/vehicles.yaml"),
            DeclareLaunchArgument("sitl", default_value="false", description="fly simulated vehicles instead"),
            DeclareLaunchArgument(
                "state_dir", default_value="", description="where the job is saved, or is taken up from; new if unset"
            ),
            DeclareLaunchArgument(
                "only", default_value="", description="what runs on this computer: namespaces and coordinator, as a,b"
            ),
            *declare_arguments(COORDINATOR_SPECS),
            *simulation_arguments(),
            *flight_arguments(),
            OpaqueFunction(function=fleet_processes),
        ]
    )
