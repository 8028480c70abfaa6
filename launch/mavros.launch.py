"""A real vehicle: MAVROS, the planner, the executor and an energy count. Nothing arms until executor/start."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchDescription
from uavwpt_planner.nodes.launching.flight import flight_arguments, flight_parameters, flight_processes


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("fcu_url", description="link to the autopilot, such as /dev/ttyAMA0:921600"),
            DeclareLaunchArgument("gcs_url", default_value="", description="also pass MAVLink on to a ground station"),
            DeclareLaunchArgument("tgt_system", default_value="1", description="the autopilot's MAVLink system id"),
            *flight_arguments(),
            OpaqueFunction(function=processes),
        ]
    )


def processes(context) -> list:
    given = context.launch_configurations
    link = {"fcu_url": given["fcu_url"], "gcs_url": given["gcs_url"], "tgt_system": int(given["tgt_system"])}
    return flight_processes(context, *flight_parameters(context), link)
