"""The executor's side of MAVROS: its topics become telemetry, and its services are called without waiting."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from mavros_msgs.msg import Altitude, ExtendedState, HomePosition, PositionTarget, State, SysStatus, Waypoint
from mavros_msgs.srv import CommandBool, CommandInt, SetMode, WaypointPush
from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.client import Client
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from rclpy.task import Future
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus, Range

from ...flight.autopilots.known import PARAMETERS
from ...flight.vehicle import ARM, DISARM, TAKE_OFF, Pose, Reading, Setpoint, Status, Telemetry
from ...missions.items import FRAME_ABOVE_HOME, FRAME_MISSION, NAV_TAKEOFF, MissionItem
from ...model.arrays import Floats
from ...model.errors import InputError
from ..messages import SENSOR, to_point, to_seconds, to_vector, xyz
from ..settings import under

Answered = Callable[[Any, str], None]  # takes the response, or None and the cause

_RESULTS = {1: "temporarily rejected", 2: "denied", 3: "unsupported", 4: "failed"}  # MAV_RESULT
_PREARM_CHECK = 1 << 28  # MAV_SYS_STATUS_SENSOR
_SET_MESSAGE_INTERVAL, _LOCAL_POSITION = 511, 32
_SLOW_MESSAGE_S = 3.0
_READ_TIMEOUT_S = 4.0
_PUSH_TIMEOUT_S = 120.0  # 500 items over a telemetry radio


class Mavros:
    """`now` is the clock of the time-outs. `on_pose` gets each usable pose, with the message it came in, and
    `on_motion` gets it with its velocity.
    """

    def __init__(
        self,
        node: Node,
        prefix: str,
        now: Callable[[], float],
        on_pose: Callable[[Pose, PoseStamped], None],
        on_motion: Callable[[Pose, Floats], None],
    ) -> None:
        self._node, self._prefix, self._now, self._pose_listener = node, prefix, now, on_pose
        self._motion_listener = on_motion
        self._velocity: tuple[float, Floats] | None = None
        self._listen(TwistStamped, "local_position/velocity_local", self._on_velocity)
        self._calls: dict[Future, tuple[Client, float, Answered]] = {}
        self._setpoints = node.create_publisher(
            PositionTarget, self._name("setpoint_raw/local"), qos_profile_sensor_data
        )
        self._set_mode = node.create_client(SetMode, self._name("set_mode"))
        self._arming = node.create_client(CommandBool, self._name("cmd/arming"))
        self._commands = node.create_client(CommandInt, self._name("cmd/command_int"))
        self._push = node.create_client(WaypointPush, self._name("mission/push"))
        self._get_parameters = node.create_client(GetParameters, self._name("param/get_parameters"))
        self._list_parameters = node.create_client(ListParameters, self._name("param/list_parameters"))
        self._names = PARAMETERS
        self._set_clock = node.create_client(SetParametersAtomically, self._name("time/set_parameters_atomically"))
        self._on_vehicle_clock = False
        self._poses, self._counted_since = 0, -math.inf
        self.telemetry = Telemetry(
            status=self._listen(State, "state", self._on_state),
            pose=self._listen(PoseStamped, "local_position/pose", self._on_pose),
            landed=self._listen(ExtendedState, "extended_state", self._on_extended_state),
            battery=self._listen(BatteryState, "battery", self._on_battery),
            fix=self._listen(NavSatFix, "global_position/global", self._on_fix),
            armable=self._listen(SysStatus, "sys_status", self._on_sys_status),
            above_baro=self._listen(Altitude, "altitude", self._on_altitude),
            home=self._listen(HomePosition, "home_position/home", self._on_home),
            parameters=Reading(self._service_name(self._get_parameters)),
        )
        ranges = self._listen(Range, "rangefinder_pub", self._on_range)
        self.telemetry.range.source = f"{self.telemetry.above_baro.source} (bottom_clearance) or {ranges.source}"

    def send_setpoint(self, setpoint: Setpoint, yaw: float) -> None:
        message = PositionTarget(
            coordinate_frame=PositionTarget.FRAME_LOCAL_NED,  # despite the name, MAVROS takes ENU and converts it
            type_mask=PositionTarget.IGNORE_YAW_RATE,
            position=to_point(setpoint.position),
            velocity=to_vector(setpoint.velocity),
            acceleration_or_force=to_vector(setpoint.acceleration),
            yaw=yaw,
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._setpoints.publish(message)

    def command(self, command: str, timeout: float, on_rejected: Callable[[str, str], None]) -> None:
        """Ask for a mode, `ARM`, `DISARM` or `TAKE_OFF`. Only telemetry can tell that it worked."""

        def answered(response: Any, failure: str) -> None:
            if isinstance(response, SetMode.Response) and not response.mode_sent:
                failure = "MAVROS did not send it"
            elif isinstance(response, CommandBool.Response) and not response.success:
                result = _RESULTS.get(response.result, response.result)
                failure = f"{self.telemetry.autopilot.name} says {result}; a ground station shows why"
            if failure:
                on_rejected(command, failure)

        if command in (ARM, DISARM):
            self._call(self._arming, CommandBool.Request(value=command == ARM), timeout, answered)
        elif command == TAKE_OFF:
            height = self.telemetry.autopilot.take_off_m
            request = CommandInt.Request(frame=FRAME_ABOVE_HOME, command=NAV_TAKEOFF, z=height)
            self._call(self._commands, request, timeout, answered)
        else:
            self._call(self._set_mode, SetMode.Request(custom_mode=command), timeout, answered)

    def check_services(self) -> None:
        for client in (self._set_mode, self._arming, *[self._commands] * bool(self.telemetry.autopilot.take_off_m)):
            if not client.service_is_ready():
                raise InputError(f"{self._service_name(client)} is not available")

    def use_vehicle_clock(self) -> None:
        """Raises `InputError` until it has worked. It is set here as some MAVROS releases ignore it in a file."""

        def answered(response: Any, failure: str) -> None:
            self._on_vehicle_clock = not failure and response.result.successful

        if not self._on_vehicle_clock:
            values = {"timesync_mode": "PASSTHROUGH", "timesync_rate": 0.0}
            parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
            request = SetParametersAtomically.Request(parameters=parameters)
            self._call(self._set_clock, request, _READ_TIMEOUT_S, answered)
            raise InputError(f"{self._service_name(self._set_clock)} has not yet taken timesync_mode")

    def poll(self) -> None:
        """Every few seconds, ask for what the vehicle does not send by itself."""
        status = self.telemetry.status.value
        settled = status is not None and status.armed and self.telemetry.parameters.value
        if settled or not self._list_parameters.service_is_ready():
            self._read_parameters()
        else:  # MAVROS logs a warning for each name that the vehicle lacks, which is most of them
            self._call(self._list_parameters, ListParameters.Request(), _READ_TIMEOUT_S, self._on_names)
        self._request_messages()

    def _request_messages(self) -> None:
        """Again whenever they are missing or slow: a restart forgets them, and a ground station sets its own rates."""
        telemetry, now = self.telemetry, self._now()
        rates, seconds = telemetry.autopilot.messages, now - self._counted_since
        if not rates or 0 <= seconds < 1:
            return
        slow = self._poses < rates[_LOCAL_POSITION] * seconds / 2
        self._poses, self._counted_since = 0, now
        if slow or any(each.fresh(now, _SLOW_MESSAGE_S) is None for each in (telemetry.landed, telemetry.armable)):
            for message, rate in rates.items():
                request = CommandInt.Request(frame=FRAME_MISSION, command=_SET_MESSAGE_INTERVAL)
                request.param1, request.param2 = float(message), 1e6 / rate
                self._call(self._commands, request, _READ_TIMEOUT_S, lambda *_: None)

    def _on_names(self, response: Any, failure: str) -> None:
        if not failure:
            listed = set(response.result.names)
            self._names = tuple(name for name in PARAMETERS if name in listed)
        self._read_parameters()

    def _read_parameters(self) -> None:
        names = self._names

        def answered(response: Any, failure: str) -> None:
            if not failure:
                values = {
                    name: value.integer_value if value.type == ParameterType.PARAMETER_INTEGER else value.double_value
                    for name, value in zip(names, response.values, strict=False)
                    if value.type in (ParameterType.PARAMETER_INTEGER, ParameterType.PARAMETER_DOUBLE)
                }
                self.telemetry.parameters.set(values, self._now())

        self._call(self._get_parameters, GetParameters.Request(names=names), _READ_TIMEOUT_S, answered)

    def push(self, items: Sequence[MissionItem], done: Callable[[str], None]) -> None:
        """Replace the vehicle's mission. `done` gets the cause of a failure, or empty text."""

        def answered(response: Any, failure: str) -> None:
            done(failure or ("" if response.success else "the autopilot refused the mission"))

        waypoints = [_waypoint(item, first=not index) for index, item in enumerate(items)]
        self._call(self._push, WaypointPush.Request(waypoints=waypoints), _PUSH_TIMEOUT_S, answered)

    def expire(self) -> None:
        """Give up on the calls that are overdue."""
        for future, (client, deadline, answered) in list(self._calls.items()):
            if self._now() > deadline and not future.done():
                del self._calls[future]
                client.remove_pending_request(future)
                answered(None, f"{self._service_name(client)} did not answer")

    def _call(self, client: Client, request: Any, timeout: float, answered: Answered) -> None:
        if not client.service_is_ready():
            answered(None, f"{self._service_name(client)} is not available")
            return
        future = client.call_async(request)
        self._calls[future] = client, self._now() + timeout, answered
        future.add_done_callback(self._deliver)

    def _deliver(self, future: Future) -> None:
        if future in self._calls:
            self._calls.pop(future)[2](future.result(), "")

    def _listen(self, kind: type, topic: str, callback: Callable[[Any], None]) -> Reading[Any]:
        # Best effort and volatile: it matches every MAVROS publisher, and an old latched state is never taken as news.
        return Reading(self._node.create_subscription(kind, self._name(topic), callback, SENSOR).topic_name)

    def _name(self, name: str) -> str:
        return under(self._prefix, name)

    def _service_name(self, client: Client) -> str:
        return str(self._node.resolve_service_name(client.srv_name))

    def _on_state(self, message: State) -> None:
        self.telemetry.status.set(Status(message.connected, message.armed, message.mode), self._now())

    def _on_extended_state(self, message: ExtendedState) -> None:
        self.telemetry.landed.set(message.landed_state == ExtendedState.LANDED_STATE_ON_GROUND, self._now())

    def _on_battery(self, message: BatteryState) -> None:
        known = message.percentage >= 0  # unknown is NaN or -0.01
        self.telemetry.add_charge(message.location, message.percentage if known else None, self._now())

    def _on_sys_status(self, message: SysStatus) -> None:
        turned_off = message.sensors_present & ~message.sensors_enabled  # ArduPilot then never reports a pass
        self.telemetry.armable.set(bool((message.sensors_health | turned_off) & _PREARM_CHECK), self._now())

    def _on_altitude(self, message: Altitude) -> None:
        if math.isfinite(above_baro := message.local - message.monotonic):
            self.telemetry.above_baro.set(above_baro, self._now())
        if 0 < message.bottom_clearance < math.inf:  # without a sensor it is NaN, negative or zero
            self.telemetry.range.set(message.bottom_clearance, self._now())

    def _on_range(self, message: Range) -> None:
        """Along the body's axis. On the ground it is too near to measure, but shows that there is a sensor."""
        telemetry, pose = self.telemetry, self.telemetry.pose.value
        valid = message.min_range < message.range < message.max_range or telemetry.landed.value
        if valid and pose is not None and math.isfinite(message.range) and telemetry.above_baro.value is None:
            telemetry.range.set(message.range * (1.0 if pose.up is None else float(pose.up[2])), self._now())

    def _on_home(self, message: HomePosition) -> None:
        if math.isfinite(sum(position := xyz(message.position))):
            self.telemetry.home.set(np.array(position), self._now())

    def _on_fix(self, message: NavSatFix) -> None:
        if message.status.status >= NavSatStatus.STATUS_FIX and math.isfinite(message.latitude + message.longitude):
            self.telemetry.fix.set((message.latitude, message.longitude), self._now())

    def _on_pose(self, message: PoseStamped) -> None:
        q, position = message.pose.orientation, xyz(message.pose.position)
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
        stamp = to_seconds(message.header.stamp) or self._node.get_clock().now().nanoseconds * 1e-9
        previous = self.telemetry.pose.value
        if math.isfinite(sum(position) + yaw) and (previous is None or stamp != previous.stamp):
            up = np.array([2 * (q.x * q.z + q.w * q.y), 2 * (q.y * q.z - q.w * q.x), 1 - 2 * (q.x**2 + q.y**2)])
            pose = Pose(stamp, np.array(position), yaw, up if q.x or q.y else None)  # dead level is no attitude at all
            self.telemetry.add_pose(pose, self._now())
            self._poses += 1
            self._pose_listener(pose, message)
            self._pair()

    def _on_velocity(self, message: TwistStamped) -> None:
        if math.isfinite(sum(velocity := xyz(message.twist.linear))):
            self._velocity = to_seconds(message.header.stamp), np.array(velocity)
            self._pair()

    def _pair(self) -> None:
        """A pose and its velocity come from one MAVLink message, in either order."""
        pose = self.telemetry.pose.value
        if pose is not None and self._velocity is not None and self._velocity[0] == pose.stamp:
            self._motion_listener(pose, self._velocity[1])
            self._velocity = None


def _waypoint(item: MissionItem, first: bool) -> Waypoint:
    return Waypoint(
        frame=item.frame,
        command=item.command,
        is_current=first,
        autocontinue=True,
        x_lat=float(item.latitude),
        y_long=float(item.longitude),
        z_alt=float(item.altitude),
        **{f"param{number}": float(value) for number, value in enumerate(item.params, 1)},
    )
