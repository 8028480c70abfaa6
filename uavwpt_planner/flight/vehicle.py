"""What is known of the vehicle, and what can be asked of it. All vectors are east-north-up."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeVar

from ..model.arrays import Floats
from .autopilots.interface import Autopilot
from .autopilots.known import AUTOPILOTS, recognised
from .watches.standing import Standing

T = TypeVar("T")

ARM = "arm"
DISARM = "disarm"
TAKE_OFF = "take-off"

_RESTART_GAP_S = 3.0  # no autopilot reboots in less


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
    """In the autopilot's local frame. `stamp` is in seconds on the vehicle's clock, and `up` is the rotors' axis."""

    stamp: float
    position: Floats
    yaw: float
    up: Floats | None = None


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
    """`battery` has each pack's charge from 0 to 1, `armable` the pre-arm checks' verdict, and `above_baro` the local
    height less the barometer's. `range` is the distance down to the ground. `restarts` counts the silences in which
    the local frame may have changed.
    """

    status: Reading[Status] = dataclasses.field(default_factory=lambda: Reading("state"))
    pose: Reading[Pose] = dataclasses.field(default_factory=lambda: Reading("pose"))
    landed: Reading[bool] = dataclasses.field(default_factory=lambda: Reading("extended_state"))
    battery: Reading[Mapping[str, float]] = dataclasses.field(default_factory=lambda: Reading("battery"))
    fix: Reading[tuple[float, float]] = dataclasses.field(default_factory=lambda: Reading("global_position"))
    parameters: Reading[Mapping[str, float]] = dataclasses.field(default_factory=lambda: Reading("parameters"))
    armable: Reading[bool] = dataclasses.field(default_factory=lambda: Reading("sys_status"))
    above_baro: Reading[float] = dataclasses.field(default_factory=lambda: Reading("altitude"))
    range: Reading[float] = dataclasses.field(default_factory=lambda: Reading("altitude's bottom_clearance"))
    home: Reading[Floats] = dataclasses.field(default_factory=lambda: Reading("home_position"))
    standing: Standing = dataclasses.field(default_factory=Standing)
    restarts: int = 0

    @property
    def known_autopilot(self) -> Autopilot | None:
        return recognised("" if self.status.value is None else self.status.value.mode, self.parameters.value or {})

    @property
    def autopilot(self) -> Autopilot:
        """PX4, until the vehicle shows which it is."""
        return self.known_autopilot or AUTOPILOTS[0]

    def add_pose(self, pose: Pose, now: float) -> None:
        restarted = now - self.pose.time > _RESTART_GAP_S
        self.restarts += restarted
        self.pose.set(pose, now)
        at_rest = bool(self.landed.value) and self.armable.value is not False and not restarted
        self.standing.add(pose.position, now, at_rest)

    def add_charge(self, pack: str, charge: float | None, now: float) -> None:
        """None for a pack that is not there. An unnamed pack is the autopilot's summary, used only without others."""
        packs = {**(self.battery.value or {}), pack: charge}
        known = {name: value for name, value in packs.items() if value is not None}
        if len(known) > 1:
            known.pop("", None)
        if known:
            self.battery.set(known, now)

    def link_fault(self, now: float, timeout: float) -> str | None:
        """Why the link counts as lost, if it does."""
        heard = max(reading.time for reading in (self.status, self.pose, self.landed, self.battery, self.fix))
        status = self.status.fresh(now, 2 * timeout)
        if status is None or now - heard > timeout:
            return self.status.silence()
        return None if status.connected else f"{self.status.source} says that the autopilot is not connected"
