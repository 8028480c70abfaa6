"""Drag, wind and lag, learned from how the vehicle tilts and moves. Only the horizontal is used.

The tilt says how hard the rotors push. What else changes the velocity is the air: push - drag * velocity + wind.
That holds whatever was commanded, so feeding the estimates forward does not bias them.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats, norms
from ...model.battery import GRAVITY
from ..autopilots.interface import Gains
from ..vehicle import Pose, Setpoint

MAX_DRAG = 3.0  # 1/s
_MAX_WIND = 6.0  # m/s2, which takes 31 degrees of tilt to stand against
_LONGEST_STEP_S = 0.5
_WINDOW_S = 0.2  # of one measurement: long enough for noise in the velocity not to swamp its change
_NOISE, _OUTLIER = 0.12, 2.0  # m/s unexplained in a window; more than the latter is the estimator resetting
_FIRST_SPREAD = np.array([1.0, 3.0, 3.0])  # of drag and wind before anything is known
_WANDER = np.array([0.02, 0.25, 0.25])  # how far they change in a second: an airframe hardly, gusts quickly

_LAGS = np.linspace(0.04, 0.44, 21)  # s: the only answers that can come out
_USUAL_LAG, _LAG_DOUBT = 0.15, 4.0  # s, and the misfit per s2 that it takes to depart from it
_DETREND_S = 1.0  # slower misfits are the autopilot's integrator, not lag
_LAG_MEMORY_S = 60.0


class Airframe:
    """`drag` is in 1/s, `wind` is the air's push at rest in m/s2, and `lag` the seconds that tilting takes.

    A `drag` that is given stays as it is.
    """

    def __init__(self, gains: Gains, hardest_push: float, drag: float | None) -> None:
        self._gains, self._hardest_push = gains, hardest_push
        known = np.array([drag is None, True, True])
        self._air = np.array([drag or 0.0, 0.0, 0.0])
        self._covariance, self._wander = np.diag((_FIRST_SPREAD * known) ** 2), np.diag((_WANDER * known) ** 2)
        self._last: tuple[float, Floats, Floats] | None = None
        self._window = np.zeros(5)  # seconds, metres moved, and m/s that the tilt does not explain
        self._turning, self._lagged, self._trend = np.zeros((3, len(_LAGS), 2))
        self._misfit = np.zeros(len(_LAGS))

    @property
    def drag(self) -> float:
        return float(self._air[0])

    @property
    def wind(self) -> Floats:
        return np.append(self._air[1:], 0.0)

    @property
    def lag(self) -> float:
        costs = self._misfit + _LAG_DOUBT * (_LAGS - _USUAL_LAG) ** 2
        weights = np.exp((costs.min() - costs) / (0.02 * costs.min() + 0.01))  # a mean, so that it moves smoothly
        return float(weights @ _LAGS / weights.sum())

    def observe(self, pose: Pose, velocity: Floats, sent: Setpoint | None) -> None:
        """In the air, in the autopilot's frame. `sent` is the setpoint, if the autopilot is free to follow it."""
        last, self._last = self._last, None
        if pose.up is None or pose.up[2] < 0.5:
            return
        tilt = pose.up[:2] / pose.up[2]
        self._last = pose.stamp, velocity, tilt
        if last is None or not 0 < (dt := pose.stamp - last[0]) <= _LONGEST_STEP_S:
            return
        change, mean = velocity - last[1], (velocity + last[1]) / 2
        push = (tilt + last[2]) / 2 * (GRAVITY + np.clip(change[2] / dt + self.drag * mean[2], -5, 5))
        self._window += [dt, *mean[:2] * dt, *change[:2] - push * dt]
        if self._window[0] >= _WINDOW_S:
            self._fit_air(self._window[0], self._window[1:3], self._window[3:])
            self._window = np.zeros(5)
        if sent is not None and norms(change) < _OUTLIER:
            gains, wanted = self._gains, sent.velocity + self._gains.position * (sent.position - pose.position)
            asked = sent.acceleration + gains.velocity * (wanted - velocity) - gains.acceleration * change / dt
            allowed = self._hardest_push / max(math.hypot(*asked[:2]), self._hardest_push)
            self._fit_lag(dt, asked[:2] * allowed, tilt * GRAVITY)

    def _fit_air(self, seconds: float, moved: Floats, unexplained: Floats) -> None:
        """One step of a Kalman filter."""
        self._covariance = self._covariance + self._wander * seconds
        effect = np.column_stack([-moved, seconds * np.eye(2)])
        surprise = unexplained - effect @ self._air
        if norms(surprise) > _OUTLIER:
            return
        spread = effect @ self._covariance @ effect.T + _NOISE**2 * np.eye(2)
        gain = np.linalg.solve(spread, effect @ self._covariance).T
        self._covariance = self._covariance - gain @ spread @ gain.T
        drag, *wind = self._air + gain @ surprise
        scale = _MAX_WIND / max(math.hypot(*wind), _MAX_WIND)
        self._air = np.array([np.clip(drag, 0, MAX_DRAG), wind[0] * scale, wind[1] * scale])

    def _fit_lag(self, dt: float, asked: Floats, pushed: Floats) -> None:
        """Pass what the controller asked for through each lag, and see which comes nearest to the tilt.

        A lag has two stages, as the rate of turning must build up first. With one, the fit comes out too long.
        """
        share = (dt / (_LAGS / 2 + dt))[:, None]
        self._turning += (asked - self._turning) * share
        self._lagged += (self._turning - self._lagged) * share
        errors = self._lagged - pushed
        self._trend += (errors - self._trend) * -math.expm1(-dt / _DETREND_S)
        self._misfit = self._misfit * math.exp(-dt / _LAG_MEMORY_S) + dt * ((errors - self._trend) ** 2).sum(axis=1)
