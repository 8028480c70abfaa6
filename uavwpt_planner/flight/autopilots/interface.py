"""All that a flight needs to know of its autopilot."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from ...model.site.frames import LocalFrame


class Limit(NamedTuple):
    """A value, and the parameter to name when it is in the way."""

    value: float
    name: str


class Gains(NamedTuple):
    """Of the horizontal controller: m/s per m of error, m/s2 per m/s of error, and m/s2 against each m/s2 flown."""

    position: float
    velocity: float
    acceleration: float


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


class Autopilot(Protocol):
    name: str
    follow_mode: str  # follows streamed setpoints
    hold_mode: str
    land_mode: str
    return_mode: str
    mission_mode: str
    still_modes: tuple[str, ...]  # in which it comes to rest when no setpoints come
    spent_modes: tuple[str, ...]  # a flight ends in these, and in them the pre-arm checks fail whatever the vehicle
    stream_s: float  # of setpoints before `follow_mode` may be asked for
    outputs: tuple[str, ...]  # the kinds of `TransmitterOutput` that it can switch
    parameters: tuple[str, ...]  # to read from the vehicle, which need not have them all

    def tuning(self, parameters: Mapping[str, float], source: str) -> Tuning:
        """Raises `InputError` for a parameter that `source` lacks, or one that makes a flight unsafe."""

    def is_simulator(self, parameters: Mapping[str, float]) -> bool: ...

    def local_frame(self, origin: tuple[float, float]) -> LocalFrame:
        """Its own projection, about a latitude and longitude."""
