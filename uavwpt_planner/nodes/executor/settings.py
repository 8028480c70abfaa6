"""The parameters of the executor node."""

from __future__ import annotations

import dataclasses

from ...flight.settings import FlightSettings
from ...model.declare import setting

READ_ONLY = ("plan_file", "frame_id", "mavros", "setpoint_rate", "auto_start")


@dataclasses.dataclass(frozen=True, kw_only=True)
class ExecutorSettings(FlightSettings):
    plan_file: str | None = setting(None, "saved plan to use until one arrives on timed_path", "text")
    frame_id: str = setting("map", "name of the frame of plan_file", "text")
    mavros: str = setting("mavros", "prefix of MAVROS's topics and services", "text")
    setpoint_rate: float = setting(50.0, "rate of the setpoints", unit="Hz", low=10, high=200)
    auto_start: bool = setting(False, "arm and fly, once, as soon as the checks pass; only on PX4 SITL", "bool")
