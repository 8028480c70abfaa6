"""What is known of the vehicle, and what can be asked of it. All vectors are east-north-up."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..model.arrays import Floats, norms

T = TypeVar("T")

OFFBOARD = "OFFBOARD"
HOLD = "AUTO.LOITER"
LAND = "AUTO.LAND"
ARM = "arm"
DISARM = "disarm"

PARAMETERS = (
    "COM_OBL_RC_ACT",
    "COM_OF_LOSS_T",
    "GF_ACTION",
    "GF_MAX_HOR_DIST",
    "GF_MAX_VER_DIST",
    "MPC_ACC_HOR_MAX",
    "MPC_TILTMAX_AIR",
    "MPC_XY_VEL_MAX",
    "MPC_Z_VEL_MAX_UP",
)
SIMULATOR_PARAMETER = "SIM_BAT_DRAIN"  # PX4 lists it only while its simulated battery runs

_STANDING_S = 20.0
_SETTLING_S = 10.0
_MOVED_M = 1.0


class Setpoint(NamedTuple):
    position: Floats
    velocity: Floats
    acceleration: Floats


class Status(NamedTuple):
    """The heartbeat. It comes once a second, so it may be that much out of date."""

    connected: bool
    armed: bool
    mode: str


class Pose(NamedTuple):
    """In the autopilot's local frame; `stamp` is in seconds on the vehicle's clock."""

    stamp: float
    position: Floats
    yaw: float


@dataclasses.dataclass
class Reading(Generic[T]):
    """The latest value from one source, with the name to blame when it is silent."""

    source: str
    value: T | None = None
    time: float = -math.inf

    def set(self, value: T, now: float) -> None:
        self.value, self.time = value, now

    def fresh(self, now: float, timeout: float) -> T | None:
        return self.value if now - self.time <= timeout else None

    def silence(self) -> str:
        return f"nothing usable has come from {self.source}" if self.value is None else f"{self.source} has gone silent"


@dataclasses.dataclass
class Telemetry:
    status: Reading[Status] = dataclasses.field(default_factory=lambda: Reading("state"))
    pose: Reading[Pose] = dataclasses.field(default_factory=lambda: Reading("pose"))
    landed: Reading[bool] = dataclasses.field(default_factory=lambda: Reading("extended_state"))
    battery: Reading[float] = dataclasses.field(default_factory=lambda: Reading("battery"))  # 0 to 1
    fix: Reading[tuple[float, float]] = dataclasses.field(default_factory=lambda: Reading("global_position"))
    parameters: Reading[Mapping[str, float]] = dataclasses.field(default_factory=lambda: Reading("parameters"))

    _stood: deque[tuple[float, Floats]] = dataclasses.field(default_factory=deque)

    def add_pose(self, pose: Pose, now: float) -> None:
        self.pose.set(pose, now)
        stood = self._stood
        if stood and (not self.landed.value or norms(pose.position - stood[0][1]) > _MOVED_M):
            stood.clear()
        stood.append((now, pose.position))
        while not 0 <= now - stood[0][0] <= _STANDING_S:
            stood.popleft()

    @property
    def standing(self) -> Floats:
        """Where the vehicle stands. One pose is a poor guide: noise of 0.2 m in height would cost 8% at 5 m."""
        return np.median([position for _, position in self._stood], axis=0)

    @property
    def is_settled_simulator(self) -> bool:
        """Whether it is PX4 SITL, and up for long enough that its estimator lets it arm."""
        settled = bool(self._stood) and self._stood[-1][0] - self._stood[0][0] >= _SETTLING_S
        return settled and self.fix.value is not None and SIMULATOR_PARAMETER in (self.parameters.value or {})

    def link_fault(self, now: float, timeout: float) -> str | None:
        """Why the link counts as lost, if it does."""
        heard = max(reading.time for reading in (self.status, self.pose, self.landed, self.battery, self.fix))
        status = self.status.fresh(now, 2 * timeout)
        if status is None or now - heard > timeout:
            return self.status.silence()
        return None if status.connected else f"{self.status.source} says that the autopilot is not connected"
