"""The model vehicle behind MAVROS's topics, QoS and services."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from mavros_msgs.msg import Altitude, ExtendedState, HomePosition, PositionTarget, State, SysStatus
from mavros_msgs.srv import CommandBool, CommandInt, SetMode, WaypointPush
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus

from ...flight.rehearsal.px4 import Px4Model
from ..messages import pose_message, to_point, to_seconds, to_vector, xyz

STATE_QOS = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_MOST_OUTPUTS = 10_000


class MavrosStandIn:
    """`target` is the last setpoint, `mission` the last that was pushed, and `outputs` the last switch commands."""

    def __init__(self, node: Node, prefix: str, px4: Px4Model) -> None:
        self.px4, self.target = px4, PositionTarget()
        self.on_target: Callable[[], None] = lambda: None
        self.mission: list[Any] | None = None
        self._topics = {
            name: node.create_publisher(kind, f"{prefix}/{topic}", qos)
            for name, kind, topic, qos in (
                ("status", State, "state", STATE_QOS),
                ("landed", ExtendedState, "extended_state", STATE_QOS),
                ("armable", SysStatus, "sys_status", STATE_QOS),
                ("home", HomePosition, "home_position/home", STATE_QOS),
                ("above_baro", Altitude, "altitude", qos_profile_sensor_data),
                ("battery", BatteryState, "battery", qos_profile_sensor_data),
                ("fix", NavSatFix, "global_position/global", qos_profile_sensor_data),
                ("velocity", TwistStamped, "local_position/velocity_local", qos_profile_sensor_data),
                ("pose", PoseStamped, "local_position/pose", qos_profile_sensor_data),
            )
        }
        node.create_subscription(PositionTarget, f"{prefix}/setpoint_raw/local", self._follow, qos_profile_sensor_data)
        node.create_service(SetMode, f"{prefix}/set_mode", self._set_mode)
        self.arming = node.create_service(CommandBool, f"{prefix}/cmd/arming", self._arm)
        self.outputs: list[Any] = []
        node.create_service(CommandInt, f"{prefix}/cmd/command_int", self._switch_output)
        node.create_service(WaypointPush, f"{prefix}/mission/push", self._push)
        node.create_service(GetParameters, f"{prefix}/param/get_parameters", self._get_parameters)

    @property
    def target_time(self) -> float:
        return to_seconds(self.target.header.stamp)

    def report(self) -> None:
        px4 = self.px4
        if px4.heartbeat_due():
            self.send("status", State(connected=True, armed=px4.armed, mode=px4.mode))
            self.send("landed", ExtendedState(landed_state=1 if px4.landed else 2))
            self.send("armable", SysStatus(sensors_health=px4.armable << 28 | 0xFF))
            self.send("home", HomePosition(position=to_point(px4.home)))
            self.send("above_baro", Altitude(local=px4.position[2], monotonic=430 + px4.position[2] - px4.drift))
            for pack, charge in px4.packs.items():
                self.send("battery", BatteryState(location=pack, percentage=charge))
            latitude, longitude = px4.fix
            self.send("fix", NavSatFix(status=NavSatStatus(status=0), latitude=latitude, longitude=longitude))
        pose = pose_message(px4.position, px4.time, "map")  # stamped since boot: not the executor's clock
        ahead = np.array([math.cos(px4.yaw), math.sin(px4.yaw), 0])
        ahead[2] = -ahead @ px4.up / px4.up[2]
        ahead /= np.linalg.norm(ahead)
        turn, q = Rotation.from_matrix(np.column_stack([ahead, np.cross(px4.up, ahead), px4.up])), pose.pose.orientation
        q.x, q.y, q.z, q.w = turn.as_quat().tolist()
        self.send("velocity", TwistStamped(header=pose.header, twist=Twist(linear=to_vector(px4.reported_velocity))))
        self.send("pose", pose)

    def send(self, name: str, message: Any) -> None:
        if self.px4.sends(name):
            self._topics[name].publish(message)

    def _follow(self, target: PositionTarget) -> None:
        self.target = target
        if target.coordinate_frame == 1 and not target.type_mask & 512:  # PX4 drops any other
            vectors = zip((target.position, target.velocity, target.acceleration_or_force), (7, 56, 448), strict=True)
            self.px4.receive(*(np.array(xyz(vector)) * (not target.type_mask & mask) for vector, mask in vectors))
        self.on_target()

    def _set_mode(self, request: Any, response: Any) -> Any:
        self.px4.command(request.custom_mode)
        response.mode_sent = True  # even if the autopilot refuses
        return response

    def _arm(self, request: Any, response: Any) -> Any:
        response.success = bool(self.px4.command("arm" if request.value else "disarm"))
        response.result = 0 if response.success else 1
        return response

    def _switch_output(self, request: Any, response: Any) -> Any:
        if self.px4.linked:
            self.outputs.append(request)
            del self.outputs[:-_MOST_OUTPUTS]
        response.success = True  # MAVROS waits for no answer
        return response

    def _push(self, request: Any, response: Any) -> Any:
        response.success, response.wp_transfered = "mission" not in self.px4.refuses, len(request.waypoints)
        if response.success:
            self.mission = request.waypoints
        return response

    def _get_parameters(self, request: Any, response: Any) -> Any:
        values = self.px4.parameters
        response.values = [Parameter(name, value=values.get(name)).get_parameter_value() for name in request.names]
        return response
