"""All that a flight needs to know of its autopilot."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ...missions.autopilots import MissionRules
from ...missions.items import TransmitterOutput
from ...model.arrays import Floats
from ...model.site.frames import LocalFrame

# A path, or a pause, may reverse its acceleration a at once. Under a jerk j, the velocity then falls 2 a^2 / j behind.
# Up to this many m/s the smoothing catches up. From about twice that it overshoots further with every turn.
MOST_LAG = 1.6
_TILTING_S = 0.2  # by which a vehicle's braking trails that of its smoothed setpoint
_LONGEST_RAMP_S = 1.0


class Limit(NamedTuple):
    """A value, and the parameter to name when it is in the way, which counts in `unit`s of it."""

    value: float
    name: str
    unit: float = 1.0

    def __str__(self) -> str:
        return f"{self.name} of {self.value / self.unit:g}"

    def to(self, value: float) -> str:
        return f"{self.name} to {value / self.unit:g}"


class Shaping(NamedTuple):
    """The limits under which an autopilot smooths its setpoints before it follows them.

    `tilt_jerk` and `snap` are what the rate of tilting and its acceleration allow.
    """

    jerk: Limit
    tilt_jerk: float
    snap: float
    vertical_accel: Limit
    vertical_jerk: Limit

    def jerk_at(self, accel: float) -> float:
        """The jerk that is used under that limit on acceleration."""
        return min(self.jerk.value, self.tilt_jerk, math.sqrt(accel * self.snap) / 2)

    def ramp_s(self, accel: float) -> float:
        """How long it then takes to build up the hardest acceleration that it can follow."""
        return min(math.sqrt(MOST_LAG / 2 / self.jerk_at(accel)), _LONGEST_RAMP_S)


class Gains(NamedTuple):
    """Of the horizontal controller: m/s per m of error, m/s2 per m/s of error, m/s2 against each m/s2 flown, and m/s2
    per m of summed error in velocity.
    """

    position: float
    velocity: float
    acceleration: float
    integral: float = 0.0


@dataclasses.dataclass(frozen=True)
class Tuning:
    """One vehicle's parameters, in SI units and degrees. `reach`, `height` and `return_height` count from home.

    `least_charge` is where a simulator's battery stops falling. `range_sensors` is how many it needs to arm.
    `returns_alone` names a failsafe that would fly it home with its executor dead, if there is one.
    """

    speed: Limit
    accel: Limit
    tilt: Limit
    climb: Limit
    descent: Limit
    return_height: Limit
    range_sensors: Limit
    reach: Limit
    height: Limit
    stream_timeout: Limit
    gains: Gains
    least_charge: float = 0.0
    returns_alone: str = ""
    shaping: Shaping | None = None

    def coast(self, speeds: Floats, accel: float | Floats) -> Floats:
        """How far a vehicle goes straight on if its setpoints stop: it obeys the last, push and all, then brakes."""
        blind, braking = self.stream_timeout.value, self.accel.value
        gained = np.minimum(2 * speeds, accel * blind)
        if self.shaping is None:
            return (speeds + gained / 2) * blind + speeds**2 / (2 * braking)
        gained, jerk = np.maximum(gained, -speeds), self.shaping.jerk_at(braking)
        push, before = np.maximum(gained / blind, -braking), speeds + gained
        ramp = np.minimum(push + braking, push + np.sqrt(push**2 + 2 * jerk * before)) / jerk
        after = before + push * ramp - jerk * ramp**2 / 2
        ramping = before * (ramp + _TILTING_S) + push * ramp**2 / 2 - jerk * ramp**3 / 6
        return np.asarray((speeds + gained / 2) * blind + ramping + after**2 / (2 * braking))


class Autopilot(Protocol):
    name: str
    follow_mode: str  # follows streamed setpoints
    hold_mode: str
    land_mode: str
    return_mode: str
    mission_mode: str
    own_modes: tuple[str, ...]  # that no other autopilot has
    still_modes: tuple[str, ...]  # in which it comes to rest when no setpoints come
    spent_modes: tuple[str, ...]  # a flight ends in these, and in them the pre-arm checks fail whatever the vehicle
    stream_s: float  # of setpoints before `follow_mode` may be asked for
    harmless_gap_s: float  # in the setpoints, after which they may go on whatever its own time-out
    take_off_m: float  # to which it must lift off by itself before it follows setpoints; 0 if they lift it
    when_silent: str  # what becomes of a vehicle whose setpoints stop
    missions: MissionRules
    messages: Mapping[int, float]  # the MAVLink messages that it sends only when asked, and their rates in Hz
    parameters: tuple[str, ...]  # to read from the vehicle, which need not have them all

    def tuning(self, parameters: Mapping[str, float], source: str) -> Tuning:
        """Raises `InputError` for a parameter that `source` lacks, or one that makes a flight unsafe."""

    def check_output(self, output: TransmitterOutput, parameters: Mapping[str, float]) -> None:
        """Raises `InputError` if this vehicle cannot switch it."""

    def is_simulator(self, parameters: Mapping[str, float]) -> bool: ...

    def local_frame(self, origin: tuple[float, float]) -> LocalFrame:
        """Its own projection, about a latitude and longitude."""
