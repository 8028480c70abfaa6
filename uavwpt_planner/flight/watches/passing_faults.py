"""The faults that may pass: a stale pose and a large tracking error."""

from __future__ import annotations

import math

from ..settings import FlightSettings
from ..states import Fault
from ..vehicle import Pose, Reading

_ERROR_PERSISTS_S = 0.5  # a gust or one bad estimate is not a fault
_CLIMB_ALLOWANCE = 3  # an autopilot hardly tilts while it takes off, so any wind carries the vehicle away at first


class PassingFaults:
    """`present` is the fault and its cause while there is one; `began` is when it was first seen."""

    def __init__(self, settings: FlightSettings, pose: Reading[Pose]) -> None:
        self._settings, self._pose = settings, pose
        self.present: tuple[Fault, str] | None = None
        self.began = self._astray_since = math.inf

    def update(self, now: float, tracking_error: float, climbing: bool) -> None:
        allowed = self._settings.max_tracking_error
        limit = allowed * (_CLIMB_ALLOWANCE if climbing else 1)
        self._astray_since = min(self._astray_since, now) if tracking_error > limit else math.inf
        if self._pose.fresh(now, self._settings.pose_timeout) is None:
            self.present = Fault.STALE_POSE, self._pose.silence()
        elif now - self._astray_since >= _ERROR_PERSISTS_S:
            cause = f"the vehicle is {tracking_error:.1f} m from its setpoint; max_tracking_error is {allowed:g}"
            self.present = Fault.TRACKING_ERROR, cause
        else:
            self.present = None
        self.began = min(self.began, now) if self.present else math.inf
