"""What is asked of an autopilot that the executor is not flying: to land or return, or to stand ready."""

from __future__ import annotations

import math

from ..model.errors import InputError
from .settings import FlightSettings
from .vehicle import Telemetry


class Recall:
    """An operator's call for one of the autopilot's own modes. It is sent once, so a pilot can still overrule it."""

    def __init__(self, mode: str, settings: FlightSettings, telemetry: Telemetry, now: float) -> None:
        if fault := telemetry.link_fault(now, settings.link_timeout):
            raise InputError(fault)
        if telemetry.status.value is not None and not telemetry.status.value.armed:
            raise InputError("the vehicle is not armed")
        self.mode, self._status, self._deadline = mode, telemetry.status, now + settings.command_timeout

    def failure(self, now: float) -> str | None:
        """Why the call did not work, once that is known."""
        if self._status.value is not None and self._status.value.mode == self.mode:
            self._deadline = math.inf
        return f"{self._status.source} did not show {self.mode}" if now > self._deadline else None


def standby_mode(settings: FlightSettings, telemetry: Telemetry, now: float) -> str | None:
    """The mode to ask for, if a disarmed vehicle fails its pre-arm checks in the mode that a flight left it in."""
    status, autopilot = telemetry.status.fresh(now, 2 * settings.link_timeout), telemetry.autopilot
    stuck = status is not None and not status.armed and status.mode in autopilot.spent_modes
    return autopilot.hold_mode if stuck and telemetry.armable.value is False else None
