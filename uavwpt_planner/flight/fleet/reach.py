"""Where a vehicle can get to before it stands still, whether it brakes or its executor dies."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from ...model.arrays import Floats, norms
from ..autopilots.interface import Tuning
from ..steering.follower import Follower

_GRID_S = 0.025  # of the path's own time, so that successive areas share their points
# On a curve flown at the acceleration limit, braking takes pi/2 times as far and 1.31 times as long as on a line.
_CURVED_DISTANCE, _CURVED_TIME = 1.58, 1.32
_STEPWISE = 1.14  # a follower picks its rate from a list, and so brakes a little less hard than it may


def hull(points: Floats) -> Any:
    """Of rows that begin with x, y."""
    return shapely.convex_hull(shapely.linestrings(np.vstack([points[:1], points])[:, :2]))


class Reach:
    """The next stretch of a follower's path, enough to fly on for `longest_s` and then stop."""

    def __init__(self, leg: Follower, tuning: Tuning, longest_s: float) -> None:
        self._tuning, self._accel = tuning, leg.max_accel
        self.speed = float(norms(leg.setpoint.velocity))
        braking = math.ceil(_STEPWISE * _CURVED_TIME * leg.trajectory.top_speeds.max() / self._accel / _GRID_S) + 1
        count = math.ceil(longest_s / _GRID_S) + 2 + braking
        self.times = (math.floor(leg.time / _GRID_S + 1e-6) + np.arange(count)) * _GRID_S
        self.times[0] = leg.time
        positions, velocities, pushes = leg.trajectory.sample(self.times)
        self.xy, self._speeds = positions[:, :2], norms(velocities)
        headings = velocities / np.maximum(self._speeds, 1e-9)[:, None]
        self._headings = headings[:, :2]
        turning = np.append(norms(np.cross(headings, pushes)) / self._accel, np.zeros(braking - 1))
        left = np.sqrt((1 - sliding_window_view(turning, braking).max(axis=1) ** 2).clip(1e-9))
        self._longer = 1 / left  # than on a line, for braking from each point
        self._along = np.append(0, np.cumsum(norms(np.diff(positions, axis=0))))

    def of(self, top_speed: float, lead: float) -> tuple[Floats, float]:
        """For `lead` seconds more at up to `top_speed`: points whose hull holds the vehicle, and when on its path it
        has stopped.
        """
        accel, times, along = self._accel, self.times, self._along
        speeds = np.minimum(self._speeds, min(max(top_speed, self.speed), self.speed + accel * lead))
        slowing = np.maximum(self._speeds / np.maximum(speeds, 1e-9), 1)
        taken = np.append(0, np.cumsum(np.diff(times) * np.minimum(slowing[1:], slowing[:-1])))
        flown = slice(int(np.searchsorted(taken, lead)) + 1)
        straight_s, longer = _STEPWISE * speeds[flown] / accel, self._longer[flown]
        distances = speeds[flown] * straight_s / 2 * np.minimum(longer, _CURVED_DISTANCE)
        by_distance = np.interp(along[flown] + distances, along, times)
        by_time = times[flown] + straight_s * np.minimum(longer, _CURVED_TIME)
        stop = max(float(np.minimum(by_distance, by_time).max()), float(times[flown][-1]))
        rows = slice(int(np.searchsorted(times, stop)) + 1)
        braking = np.minimum(speeds[rows], np.sqrt(2 * accel * (along[rows][-1] - along[rows])))
        ends = self.xy[rows] + self._headings[rows] * self._tuning.coast(braking, accel)[:, None]
        return np.vstack([self.xy[rows], ends]), stop
