"""A push against drag, got past an autopilot that smooths its setpoints."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats, norms
from ..autopilots.interface import Gains

_LONGEST_STEP_S, _LONGEST_GAP_S = 0.02, 0.5
_MOST_LEAD_M = 0.8  # however wrong the drag, the vehicle is moved no further from its path
_MOST_ADDED = 0.4  # of the smoothing's acceleration: it must undo what is added, and runs away if it cannot


class ShapedPush:
    """An added acceleration does not reach the rotors: it only makes the smoothed path lead the one that is sent.

    So this finds the lead at which the position controller gives the push that is wanted, and then the acceleration
    that makes that lead. `accel` and `jerk` are the smoothing's limits, and their ratio is its gain.
    """

    def __init__(self, gains: Gains, accel: float, jerk: float) -> None:
        self._gains, self._stiffness = gains, jerk / accel
        self._most = min(_MOST_ADDED * accel, _MOST_LEAD_M * self._stiffness**2 / 2)
        self._summed, self._lead, self._rate = np.zeros((3, 3))

    def acceleration_for(self, push: Floats, dt: float) -> Floats:
        gains, dt, change = self._gains, min(dt, _LONGEST_GAP_S), np.zeros(3)
        steps = max(math.ceil(dt / _LONGEST_STEP_S), 1)
        for _ in range(steps):
            error = gains.position * self._lead + self._rate
            given = gains.velocity * error + gains.integral * self._summed
            change = (push - given - gains.acceleration * gains.position * self._rate) / (1 + gains.acceleration)
            self._rate = self._rate + change * dt / steps
            self._lead = self._lead + self._rate * dt / steps
            self._summed = self._summed + error * dt / steps
        added = change + self._stiffness * (self._rate + self._stiffness / 2 * self._lead)
        return added * self._most / max(float(norms(added)), self._most)
