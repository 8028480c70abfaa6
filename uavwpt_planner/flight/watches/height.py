"""Whether the height estimate still means what it did at take-off."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats, norms
from ..vehicle import Telemetry

_SMOOTHING_S = 3.0  # of the barometer
_NOTABLE_M = 1.0  # a barometer strays by less in gusts and at speed
_HOME_MOVED_M = 0.5
_CORRECTING = 0.5  # m/s


class HeightWatch:
    """`lift` is what to add to the anchor's height, `doubt` what is left unexplained, and `warning` for the operator.

    An autopilot that finds its satellite height drifting moves home by as much. The barometer is a second witness, and
    only a drift that both report is followed. Either alone gives a warning.
    """

    def __init__(self, telemetry: Telemetry) -> None:
        self._telemetry = telemetry
        self.lift, self.doubt, self.warning = 0.0, 0.0, ""
        self._watched_s = 0.0
        self._above_baro: float | None = None
        self._first_above_baro: float | None = None
        self._first_home: Floats | None = None

    def update(self, dt: float) -> None:
        """From the end of the climb: before it, home is set anew and the rotors' wash upsets the barometer."""
        if dt <= 0:
            return
        self._watched_s += dt
        drift, home = self._baro_drift(dt), self._telemetry.home.value
        if self._first_home is None:
            self._first_home = home
        moved = np.zeros(3) if home is None or self._first_home is None else home - self._first_home
        relocated = norms(moved[:2]) > _HOME_MOVED_M
        rise = 0.0 if relocated else float(moved[2])
        agreed = rise if drift is None else float(np.median([0.0, rise, drift]))
        self.lift += float(np.clip(agreed - self.lift, -_CORRECTING * dt, _CORRECTING * dt))
        self.doubt = max(abs(rise - self.lift), 0.0 if drift is None else abs(drift - self.lift))
        if relocated:
            self.warning = f"home has moved {norms(moved[:2]):.0f} m; the plan stays, but the autopilot returns there"
        elif abs(rise) > _HOME_MOVED_M:
            self.warning = f"the autopilot moved home's height by {rise:+.1f} m, as its height estimate has drifted"
        if drift is not None and abs(drift - self.lift) > _NOTABLE_M and not relocated:
            side = "low" if drift > self.lift else "high"
            self.warning = (
                f"the height sources have drifted apart: by the barometer, the vehicle flies about "
                f"{abs(drift - self.lift):.0f} m too {side}"
            )

    def _baro_drift(self, dt: float) -> float | None:
        """How far the estimate has risen against the barometer."""
        latest = self._telemetry.above_baro.value
        if latest is None:
            return None
        before = latest if self._above_baro is None else self._above_baro
        self._above_baro = before + (latest - before) * max(dt / self._watched_s, -math.expm1(-dt / _SMOOTHING_S))
        if self._first_above_baro is None or self._watched_s <= _SMOOTHING_S:
            self._first_above_baro = self._above_baro
        return self._above_baro - self._first_above_baro
