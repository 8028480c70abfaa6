"""The vehicle's clock, followed smoothly from the stamps of its poses."""

from __future__ import annotations

import math

_SMOOTHING_S = 0.5
_STEP_S = 0.25  # a larger change from one pose to the next is a clock being set, not time passing
_SLOWEST, _FASTEST = 0.25, 1.1


class VehicleClock:
    """Plans run on this clock, so a simulator that is slower than real time still charges for the whole duration."""

    def __init__(self, now: float, stamp: float) -> None:
        self._now = now
        self._offset = self._measured = stamp - now

    def observe(self, now: float, stamp: float) -> None:
        change = stamp - now - self._measured
        self._measured += change
        if abs(change) > _STEP_S:
            self._offset += change

    def advance(self, now: float) -> float:
        """Seconds that the vehicle has lived through since the last call."""
        passed, self._now = max(now - self._now, 0.0), now
        correction = (self._measured - self._offset) * -math.expm1(-passed / _SMOOTHING_S)
        lived = min(max(passed + correction, _SLOWEST * passed), _FASTEST * passed)
        self._offset += lived - passed
        return lived

    def since_advance(self, stamp: float) -> float:
        """Seconds from the last `advance` to a stamp."""
        return stamp - self._now - self._measured
