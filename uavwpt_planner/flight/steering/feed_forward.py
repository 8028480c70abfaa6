"""What is added to a path's own setpoints so that this vehicle, in this wind, follows them."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats, norms
from ...model.battery import GRAVITY
from ..autopilots.interface import Tuning
from ..settings import FlightSettings
from ..vehicle import Pose, Setpoint
from .airframe import Airframe
from .shaped_push import ShapedPush
from .velocity_bias import VelocityBias

_LONGEST_DELAY_S = 0.1
_DELAY_LEARNING_S = 3.0  # well above the time that the autopilot takes to close an error
_SLOW = 2.0  # m/s, below which an error says little about delay
_TRUSTED_M, _DISTRUSTED_M = 0.5, 1.5  # the air's term fades out over this distance of pushing the vehicle astray
_MOST_THRUST = 1.5  # the largest factor between thrust and weight that is allowed for


class FeedForward:
    """Everything is in the autopilot's frame."""

    def __init__(self, settings: FlightSettings, tuning: Tuning) -> None:
        self._settings, self._tuning = settings, tuning
        self._bias = VelocityBias(settings.bias_time)
        self._hardest_push = GRAVITY * math.tan(math.radians(min(tuning.tilt.value, 80)))
        self.saturated = False  # whether the last setpoint asked for more than that
        self.airframe = Airframe(tuning.gains, self._hardest_push, settings.drag)
        self._sent: Setpoint | None = None
        self._ahead: Floats = np.zeros(3)  # the path's acceleration as it was sent
        self._present: Floats = np.zeros(3)  # and as it is due by now
        self._stamp = math.inf
        shaping, accel = tuning.shaping, tuning.accel.value
        self._shaped = ShapedPush(tuning.gains, accel, shaping.jerk_at(accel)) if shaping else None
        self.delay = 0.0  # s by which the vehicle would trail its path: the link's round trip, and more

    @property
    def lookahead(self) -> float:
        """Averaging the acceleration over this long leads it by half as much, which is the lag."""
        if self._settings.lookahead is not None:
            return self._settings.lookahead
        if self._tuning.shaping:  # it ramps the acceleration itself, and this makes the ramps begin in time
            return self._tuning.shaping.ramp_s(self._tuning.accel.value)
        return 2 * self.airframe.lag

    def observe(self, pose: Pose, velocity: Floats, airborne: bool, climbing: bool) -> None:
        self._bias.observe(pose, velocity)
        dt, self._stamp = pose.stamp - self._stamp, pose.stamp
        if dt > 0:
            self._present = self._present + (self._ahead - self._present) * dt / (self.lookahead / 2 + dt)
        if airborne:  # in a take-off the autopilot holds its tilt back, which is not lag
            self.airframe.observe(pose, velocity, None if climbing else self._sent)

    def observe_trailing(self, error: Floats, velocity: Floats, dt: float) -> None:
        """The vehicle's offset from the path at its pose's own stamp, and the path's velocity."""
        if self._settings.lookahead is None and not self.saturated and not self._shaped:
            behind = float(np.clip(-(error @ velocity) / (velocity @ velocity + _SLOW**2), -0.2, 0.2))
            self.delay = float(np.clip(self.delay + behind * dt / _DELAY_LEARNING_S, 0, _LONGEST_DELAY_S))

    def added_to(self, setpoint: Setpoint, error: Floats, top_speed: float, dt: float) -> Setpoint:
        """`error` is the vehicle's offset from it. However wrong the estimates, they cannot hold it far off."""
        target, planned, acceleration = setpoint
        velocity, self._ahead = planned + self._bias.value, acceleration
        air = self.airframe.drag * (velocity + (acceleration + self._present) * self.lookahead / 4) - self.airframe.wind
        if self._shaped:  # a steady wind is left to its integrator
            self.saturated = math.hypot(*(acceleration + air)[:2]) > self._hardest_push
            drag = self.airframe.drag * (planned + acceleration * self.airframe.lag) * [1, 1, 0]
            return setpoint._replace(acceleration=acceleration + self._shaped.acceleration_for(drag, dt))
        if (size := float(norms(air))) > 0:
            astray = error @ air / size
            air = air * min(1, self._hardest_push / size) * np.interp(astray, [_TRUSTED_M, _DISTRUSTED_M], [1, 0])
        resisted = self._tuning.gains.acceleration * self._present * [1, 1, 0]
        # Position and velocity stay on the path and within its limits. What they would have to be beyond that, for the
        # bias or to make up for the delay, goes as the push that it would cause.
        gains, allowed = self._tuning.gains, max(top_speed, math.hypot(*planned[:2]))
        excess = velocity * [1, 1, 0] * (1 - allowed / max(math.hypot(*velocity[:2]), allowed, 1e-9))
        lead = (gains.position * planned + self._present) * [1, 1, 0] * self.delay
        push = acceleration + resisted + air + gains.velocity * (excess + lead)
        # The autopilot tilts as if the thrust were the weight. In a descent it is less, and that tilt pushes less.
        thrust = 1 + (acceleration[2] + self.airframe.drag * planned[2]) / GRAVITY
        push[:2] /= np.clip(thrust, 1 / _MOST_THRUST, _MOST_THRUST)
        self._sent = Setpoint(target, velocity - excess, push)
        self.saturated = math.hypot(*self._sent.acceleration[:2]) > self._hardest_push
        return self._sent
