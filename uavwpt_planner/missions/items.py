"""MAVLink commands as mission items, and the one that switches the transmitter."""

from __future__ import annotations

import dataclasses
import math
import re
from typing import Any

from ..model.declare import setting
from ..model.errors import InputError

NAV_WAYPOINT, NAV_RETURN_TO_LAUNCH, NAV_TAKEOFF, NAV_DELAY = 16, 20, 22, 93
DO_CHANGE_SPEED, DO_SET_RELAY, DO_SET_ACTUATOR = 178, 181, 187
FRAME_SEA_LEVEL, FRAME_MISSION, FRAME_ABOVE_HOME = 0, 2, 3
ACCEPTANCE_RADIUS_M = 0.5
MAX_ITEMS = 500  # what PX4 stores on most flight controllers

# Actuators 5 and 6 travel in the position's fields, which ground stations and autopilots scale in different ways.
_OUTPUTS = {"actuator": range(1, 5), "relay": range(16)}


@dataclasses.dataclass(frozen=True)
class MissionItem:
    """One MAV_CMD. A NaN in `params` is unset; `altitude` is metres above home. Frame 2 has no position."""

    command: int
    frame: int
    params: tuple[float, float, float, float]
    latitude: float = 0.0
    longitude: float = 0.0
    altitude: float = 0.0


@dataclasses.dataclass(frozen=True)
class TransmitterOutput:
    """The autopilot's output that the transmitter is wired to."""

    kind: str
    number: int

    @classmethod
    def named(cls, text: str | None) -> TransmitterOutput | None:
        if text is None:
            return None
        found = re.fullmatch(r"(actuator|relay)\s*:\s*(\d{1,2})", text.strip().lower())
        if found is None or int(found[2]) not in _OUTPUTS[found[1]]:
            raise InputError(f"transmitter_output must be actuator:1 to 4, or relay:0 to 15, not {text!r}")
        return cls(found[1], int(found[2]))

    def __str__(self) -> str:
        return f"{self.kind}:{self.number}"

    def item(self, on: bool) -> MissionItem:
        """An actuator goes to its maximum for on, and to its minimum for off."""
        if self.kind == "relay":
            return MissionItem(DO_SET_RELAY, FRAME_MISSION, (float(self.number), float(on), 0.0, 0.0))
        a, b, c, d = (2.0 * on - 1 if number == self.number else math.nan for number in _OUTPUTS["actuator"])
        return MissionItem(DO_SET_ACTUATOR, FRAME_MISSION, (a, b, c, d))


def transmitter_output_setting() -> Any:
    """The one declaration for the driver, the executor and `uavwpt export`."""
    return setting(None, "the autopilot's output that switches the transmitter: actuator:N or relay:N", "text")


def max_items_setting() -> Any:
    return setting(MAX_ITEMS, "mission items that the autopilot can store", "int", low=4, high=65534)
