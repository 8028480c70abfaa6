"""The bias of the autopilot's velocity estimate, which would otherwise park the vehicle beside its setpoint."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, norms
from ..vehicle import Pose

_LONGEST_STEP_S = 0.5
_RESET_M = 0.5  # a larger mismatch in one step is the estimator resetting
_NOISE, _LARGEST = 0.05, 1.0  # m/s


class VelocityBias:
    """Reported velocity less the rate of change of reported position, smoothed over `time` seconds (0: never).

    PX4 trades position error against velocity error, so a bias of 0.5 m/s holds it half a metre off, and costs a
    receiver several percent. Adding the bias to the velocity setpoint cancels that. The vehicle's true motion drops
    out of the difference, so this adds no gain to the autopilot's loops.
    """

    def __init__(self, time: float) -> None:
        self._time = time
        self._bias, self._older = np.zeros((2, 3))
        self._last: tuple[Pose, Floats] | None = None

    def observe(self, pose: Pose, velocity: Floats) -> None:
        """A pose and the velocity with the same stamp."""
        last, self._last = self._last, (pose, velocity)
        if last is None or not self._time or not 0 < (dt := pose.stamp - last[0].stamp) <= _LONGEST_STEP_S:
            return
        mismatch = (velocity + last[1]) / 2 * dt - (pose.position - last[0].position)
        if norms(mismatch) < _RESET_M:
            self._bias = self._bias + (mismatch - self._bias * dt) / (self._time + dt)
            self._older = self._older + (self._bias - self._older) * dt / (self._time + dt)

    @property
    def value(self) -> Floats:
        """Smoothing twice lags twice as far, so the difference of the two takes the lag out."""
        bias = (2 * self._bias - self._older).clip(-_LARGEST, _LARGEST)
        return bias * bias**2 / (bias**2 + _NOISE**2)  # fades out what is only sampling noise
