"""Below the plan's altitude: the height by the range sensor, or no lower than the estimate alone can support."""

from __future__ import annotations

import math

import numpy as np

from ...model.settings import Settings
from ...model.site.floor import SHALLOW_M
from ..settings import FlightSettings
from ..vehicle import Reading

_SPARE_M = 1.0  # left under a vehicle whose estimate is as wrong as it may be
_STALE_S = 1.5  # PX4 sends it once a second on a slow link
_SMOOTHING_S = 0.5
_CORRECTING = 1.0  # m/s


def supported_height(settings: FlightSettings, doubt: float = 0.0) -> float:
    """The least height above the ground without a range sensor. `doubt` is an error that has been seen."""
    return _SPARE_M + max(settings.height_error, doubt)


class DescentWatch:
    """`lift` is how far the estimate is above the truth, by the sensor. `held_up` is added to the path without one.

    `rate` is how fast their sum changes. A sensor that sees the ground further off than the estimate could be wrong by
    is looking down a hole or is broken, and counts as none.
    """

    def __init__(self, settings: FlightSettings, planned: Settings, sensor: Reading[float]) -> None:
        self._settings, self._sensor = settings, sensor
        self._altitude, self._max_descent = planned.altitude, planned.max_descent
        self.lift = self.held_up = self.rate = 0.0
        self.warning = ""
        self._read_at, self._error = -math.inf, 0.0

    def update(self, dt: float, now: float, planned: float, estimated: float, sinking: float, doubt: float) -> None:
        """With the heights above the plan's ground of the path and of the vehicle, and the path's rate of descent."""
        if dt <= 0:
            return
        measured = self._sensor.fresh(now, _STALE_S) if self._settings.range_sensor else None
        if measured is not None and self._sensor.time != self._read_at:
            self._read_at, self._error = self._sensor.time, estimated + self.lift - measured
        believed = measured is not None and self._error >= -max(self._settings.height_error, doubt)
        descending = planned < self._altitude - SHALLOW_M
        least = min(supported_height(self._settings, doubt), self._altitude)
        wanted = max(least - planned, 0) if descending and not believed else 0.0
        if wanted > SHALLOW_M:
            cause = "it disagrees with the plan's ground" if measured is not None else self._sensor.silence()
            self.warning = f"a descent was held at {least:.1f} m, for want of the range sensor: {cause}"
        target = min(self._error, self._altitude) if descending and believed else 0.0
        step = _CORRECTING * dt
        down = min(step, max(self._max_descent - sinking, 0) * dt)  # the autopilot would only fall behind
        correction = float(np.clip((target - self.lift) * -math.expm1(-dt / _SMOOTHING_S), -down, step))
        holding = float(np.clip(wanted - self.held_up, -step + min(sinking, 0) * dt, step + max(sinking, 0) * dt))
        self.lift, self.held_up = self.lift + correction, self.held_up + holding
        self.rate = (correction + holding) / dt
