"""One drone's transmitter: where it was while it was on, from poses and switches that may come in any order."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats

KEPT_STEPS = 5000  # how far back a late switch, or the first list of receivers, can reach
_OTHER_CLOCK_S = 86_400.0  # a switch this far ahead of the poses was not stamped on their clock


class Step(NamedTuple):
    """Straight flight between two stamps."""

    begin: float
    end: float
    position: Floats
    velocity: Floats

    def between(self, begin: float, end: float) -> Step:
        begin = max(begin, self.begin)
        return Step(begin, min(end, self.end), self.position + self.velocity * (begin - self.begin), self.velocity)


class Transmitter:
    """Calls `count` with each step that was flown with it on (1), or that turns out not to have been (-1)."""

    def __init__(self, on: bool, count: Callable[[Step, int], None]) -> None:
        self.on, self.stamp = on, 0.0
        self.position: Floats | None = None
        self._count = count
        self._recent: deque[Step] = deque(maxlen=KEPT_STEPS)
        self._counted: deque[Step] = deque(maxlen=KEPT_STEPS)
        self._coming: deque[tuple[float, bool]] = deque()
        self._switched_at = 0.0

    def switch(self, on: bool, stamp: float) -> None:
        if stamp <= 0 or stamp < self._switched_at:  # undated, or on a clock that has started again
            self._coming.clear()
            self._switched_at, self.on = max(stamp, 0), on
            return
        self._switched_at = stamp
        if stamp > self.stamp:
            self._coming.append((stamp, on))
        elif on != self.on:
            self.on = on
            while self._counted and self._counted[-1].begin >= stamp:
                self._counted.pop()
            if self._counted:
                self._counted[-1] = self._counted[-1].between(0, stamp)
            for step in self._recent:
                self._add(step.between(stamp, math.inf), 1 if on else -1)

    def advance(self, stamp: float, position: Floats, joined: bool) -> None:
        step, begin = None, self.stamp
        if joined and self.position is not None:
            step = Step(begin, stamp, self.position, (position - self.position) / (stamp - begin))
            self._recent.append(step)
        while self._coming and not 0 < self._coming[0][0] - stamp < _OTHER_CLOCK_S:
            when, on = self._coming.popleft()
            when = when if when <= stamp else begin
            if step is not None and self.on:
                self._add(step.between(begin, when), 1)
            begin, self.on = max(begin, when), on
        if step is not None and self.on:
            self._add(step.between(begin, stamp), 1)
        self.stamp, self.position = stamp, position

    def restart_clock(self, stamp: float) -> None:
        self._recent.clear()
        if self._coming:
            self.on = self._coming[-1][1]
            self._coming.clear()
        self._switched_at = min(self._switched_at, stamp)

    def forget_track(self) -> None:
        self._counted.clear()

    def track(self, since: float) -> Floats:
        """The steps with it on that end after `since`, as `overlap_energy` takes them."""
        steps = list(itertools.takewhile(lambda step: step.end > since, reversed(self._counted)))[::-1]
        return np.column_stack([np.array(part) for part in zip(*steps, strict=True)]) if steps else np.empty((0, 8))

    def _add(self, step: Step, sign: int) -> None:
        if step.end > step.begin:
            if sign > 0:
                self._counted.append(step)
            self._count(step, sign)
