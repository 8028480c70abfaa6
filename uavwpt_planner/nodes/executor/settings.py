"""The parameters of the executor node."""

from __future__ import annotations

import dataclasses

from ...flight.settings import FlightSettings
from ...model.declare import setting
from ...model.flights import MAX_DRONES

SET_BY_LAUNCH = ("auto_start", "vehicle_clock", "needs_driver", "needs_recorder", "drone", "state_dir")
READ_ONLY = ("plan_file", "frame_id", "mavros", "setpoint_rate", "transmitter_output", *SET_BY_LAUNCH)


@dataclasses.dataclass(frozen=True, kw_only=True)
class ExecutorSettings(FlightSettings):
    plan_file: str | None = setting(None, "saved plan to use until one arrives on timed_path", "text")
    frame_id: str = setting("map", "name of the frame of plan_file", "text")
    mavros: str = setting("mavros", "prefix of MAVROS's topics and services", "text")
    setpoint_rate: float = setting(50.0, "rate of the setpoints", unit="Hz", low=10, high=200)
    auto_start: bool = setting(False, "arm and fly, once, as soon as the checks pass; only on a simulator", "bool")
    vehicle_clock: bool = setting(False, "have MAVROS stamp poses with the autopilot's own clock, for SITL", "bool")
    needs_driver: bool = setting(False, "fly only while the transmitter's driver can switch", "bool")
    needs_recorder: bool = setting(False, "start only while `ros2 bag record` is recording the flight", "bool")
    drone: int | None = setting(None, "fly as a fleet's uavK; alone if unset", "int", low=0, high=MAX_DRONES - 1)
    state_dir: str | None = setting(None, "in a fleet, the folder in which to save what has been delivered", "text")
