"""PX4's own messages, as px4_msgs bags hold them. The one place where north-east-down becomes east-north-up."""

from __future__ import annotations

import math
import struct
from types import SimpleNamespace
from typing import Any

LOCAL_POSITION, ODOMETRY = "px4_msgs/msg/VehicleLocalPosition", "px4_msgs/msg/VehicleOdometry"
HOME, SETPOINT = "px4_msgs/msg/HomePosition", "px4_msgs/msg/TrajectorySetpoint"
_FRAME_NED = 1
# Bags from Humble hold no definitions. The messages change with each release, but these first fields have not.
_FIRST_FIELDS = struct.Struct("<4xQ8x??2xfff8xB7xB")
_FIRST_NAMES = ("timestamp", "xy_valid", "z_valid", "x", "y", "z", "xy_reset_counter", "z_reset_counter")


def enu(north: Any, east: Any, down: Any) -> tuple[Any, Any, Any]:
    return east, north, -down


def position(message: Any) -> tuple[float, float, float]:
    """NaN where the message marks it invalid, or has it in a frame whose heading is unknown."""
    flags = (getattr(message, flag, True) for flag in ("xy_valid", "z_valid", "valid_lpos"))
    if not all(flags) or getattr(message, "pose_frame", _FRAME_NED) != _FRAME_NED:
        return math.nan, math.nan, math.nan
    return enu(*map(float, message.position if hasattr(message, "position") else (message.x, message.y, message.z)))


def resets(message: Any) -> int:
    """A number that changes whenever the estimator resets."""
    return sum(getattr(message, name, 0) for name in ("xy_reset_counter", "z_reset_counter", "reset_counter"))


def undefined_local_position(data: bytes) -> SimpleNamespace:
    return SimpleNamespace(**dict(zip(_FIRST_NAMES, _FIRST_FIELDS.unpack_from(data), strict=True)))
