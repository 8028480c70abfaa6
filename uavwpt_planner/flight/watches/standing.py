"""Where the vehicle stands, and whether its estimator has settled enough to say."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...model.arrays import Floats, norms

_KEPT_S = 20.0  # one pose is a poor guide: noise of 0.2 m in height would cost 8% at 5 m
_MOVED_M = 1.0
_RESET_M = 0.3  # of height between two poses
_STEADY_M = 0.15  # between the heights of the earlier and the later half of the poses


class Standing:
    """The poses since the vehicle last moved, its estimate last jumped, or its autopilot was last unready."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Floats]] = deque()
        self._since = 0.0

    def add(self, position: Floats, now: float, at_rest: bool) -> None:
        poses = self._poses
        if not (at_rest and poses and now >= poses[-1][0]) or self._moved(position):
            poses.clear()
            self._since = now
        poses.append((now, position))
        while now - poses[0][0] > _KEPT_S:
            poses.popleft()

    def _moved(self, position: Floats) -> bool:
        first, last = self._poses[0][1], self._poses[-1][1]
        return bool(norms(position - first) > _MOVED_M or abs(position[2] - last[2]) > _RESET_M)

    @property
    def position(self) -> Floats:
        return np.median([position for _, position in self._poses], axis=0)

    def unsettled(self, settle_time: float) -> str | None:
        """Why the ground level cannot be taken yet, if it cannot."""
        if not settle_time:
            return None
        times, heights = np.array([(time, position[2]) for time, position in self._poses]).T
        if times[-1] - self._since < settle_time:
            return f"the position estimate is settling: it must rest for settle_time, {settle_time:g} s"
        earlier, later = np.array_split(heights, 2)
        if len(later) and abs(later.mean() - earlier.mean()) > _STEADY_M:
            return "the height estimate is still drifting; wait, or set settle_time to 0 to fly on it as it is"
        return None
