"""Where MAVROS's node is put, and what is recorded of a flight. Free of `launch`, so that any ROS can test it."""

from __future__ import annotations

from collections.abc import Mapping

_RECORDED = (
    *("receivers", "timed_path", "active_path", "transmitter", "transmitter_state", "plan_pose", "plan_reference"),
    *("flight_state", "energy", "diagnostics", "readings", "site_estimate"),
)
_RECORDED_OF_JOB = (
    *("job_plan", "fleet_order", "fleet_reports", "tallies", "coordinator/energy", "diagnostics"),
    *("readings", "site_estimate"),
)
_RECORDED_FROM_MAVROS = (
    *("state", "battery", "statustext/recv", "setpoint_raw/local", "altitude", "home_position/home"),
    *("local_position/pose", "global_position/global", "global_position/gp_origin"),
)


def absolute(namespace: str, name: str) -> str:
    return "/" + "/".join(filter(None, ("" if name.startswith("/") else namespace.strip("/"), name.strip("/"))))


def mavros_remappings(prefix: str) -> list[tuple[str, str]]:
    """Rules that put MAVROS's topics under an absolute prefix.

    Its plugins sit under the full name of its node `mavros`. Up to 2.14 a namespace for the whole process moved the
    plugins themselves; from 2.15 it does not, and gives /mavros/mavros/state. Moving that one node suits both.
    """
    namespace, _, name = prefix.rpartition("/")
    rules = [("mavros:__node", name), (f"{name}:__ns", namespace or "/")]
    return [*rules, *((f"{other}:__ns", prefix) for other in ("mavros_node", "mavros_router"))]


def recorder_command(folder: str, vehicles: Mapping[str, str], fleet: str | None = None) -> list[str]:
    """`vehicles` has MAVROS's prefix by each one's namespace, and `fleet` is the namespace of their coordinator.

    It is by a pattern, as Humble takes topics only without `--topics` and the newest distributions only with it.
    """
    topics = [] if fleet is None else [absolute(fleet, name) for name in _RECORDED_OF_JOB]
    for namespace, prefix in vehicles.items():
        topics += [absolute(namespace, name) for name in _RECORDED]
        topics += [absolute(prefix, name) for name in _RECORDED_FROM_MAVROS]
    return ["ros2", "bag", "record", "-o", folder, "--regex", f"^({'|'.join(topics)})$"]
