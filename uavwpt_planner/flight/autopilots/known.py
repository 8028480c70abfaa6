"""The autopilots that can be flown, and which of them a vehicle has."""

from __future__ import annotations

from collections.abc import Mapping

from .ardupilot import ArduPilot
from .interface import Autopilot
from .px4 import Px4

AUTOPILOTS: tuple[Autopilot, ...] = (Px4(), ArduPilot())
PARAMETERS = tuple(name for autopilot in AUTOPILOTS for name in autopilot.parameters)


def recognised(mode: str, parameters: Mapping[str, float]) -> Autopilot | None:
    """By the names of its parameters, and until those have come, which may take a minute, by that of its mode."""
    by_parameters = (each for each in AUTOPILOTS if not parameters.keys().isdisjoint(each.parameters))
    return next(by_parameters, None) or next((each for each in AUTOPILOTS if mode in each.own_modes), None)
