"""Live energy counting, from pieces of a path or from poses as they arrive."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..flight_log import JUMP_M, plausible_speed
from ..trajectory import Trajectory
from .energy import EnergyModel

Position = tuple[float, float, float]
_KEPT_STEPS = 5000  # how far back a late switch, or the first list of receivers, can reach
_OTHER_CLOCK_S = 86_400.0  # a switch this far ahead of the poses was not stamped on their clock


class _Step(NamedTuple):
    """Straight flight between two stamps."""

    begin: float
    end: float
    position: Floats
    velocity: Floats

    def between(self, begin: float, end: float) -> _Step:
        begin = max(begin, self.begin)
        return _Step(begin, min(end, self.end), self.position + self.velocity * (begin - self.begin), self.velocity)


class EnergyMeter:
    """Joules by receiver id, which outlast changes of the receivers and of the link.

    Poses are joined by straight lines on their stamps. Nothing is counted across a gap longer than `max_gap`, a clock
    that jumps back or a position that jumps; `breaks` counts those, and `dropped` the poses that were unusable.
    """

    def __init__(self, max_gap: float = 1.0, on: bool = True) -> None:
        self.max_gap, self.on = max_gap, on
        self.planned_speed = 0.0
        self.stamp = 0.0
        self.position: Floats | None = None
        self.charging_s = 0.0
        self.breaks: Counter[str] = Counter()
        self.dropped: Counter[str] = Counter()
        self._model: EnergyModel | None = None
        self._ids: Sequence[str] = ()
        self._energy: Floats = np.zeros(0)
        self._former: dict[str, float] = {}
        self._recent: deque[_Step] = deque(maxlen=_KEPT_STEPS)
        self._due: deque[tuple[int, _Step]] = deque(maxlen=3 * _KEPT_STEPS)  # to add (1) or take back (-1)
        self._coming: deque[tuple[float, bool]] = deque()
        self._switched_at = 0.0

    def measure(self, ids: Sequence[str], model: EnergyModel) -> None:
        """Count for these receivers from now on. One that left and comes back has its energy still."""
        self._settle()
        self._former |= zip(self._ids, self._energy.tolist(), strict=True)
        self._ids, self._model = ids, model
        self._energy = np.array([self._former.get(name, 0.0) for name in ids])

    def energy(self) -> Floats:
        self._settle()
        return np.maximum(self._energy, 0)

    def power(self) -> Floats:
        if self._model is None or self.position is None or not self.on:
            return np.zeros(len(self._ids))
        return self._model.power(self.position)

    def fly(self, piece: Trajectory, stamp: float) -> None:
        """Count a piece of a path exactly; it ends at `stamp`."""
        if self._model is not None:
            self._energy = self._energy + self._model.energy(piece)
        self.stamp, self.position = stamp, piece.end_positions[-1]
        self.charging_s += piece.duration

    def follow(self, stamp: float, position: Position) -> None:
        elapsed = stamp - self.stamp
        if stamp <= 0:
            self.dropped["zero stamp"] += 1
        elif not all(abs(value) < 1e12 for value in position):
            self.dropped["invalid position"] += 1
        elif self.position is not None and -self.max_gap <= elapsed <= 0:
            self.dropped["out of order"] += 1
        else:
            self._advance(stamp, np.array(position))

    def switch(self, on: bool, stamp: float) -> None:
        """The transmitter went on or off at `stamp`, which may be before or after the latest pose."""
        if stamp <= 0 or stamp < self._switched_at:  # undated, or on a clock that has started again
            self._coming.clear()
            self._switched_at, self.on = max(stamp, 0), on
            return
        self._switched_at = stamp
        if stamp > self.stamp:
            self._coming.append((stamp, on))
        elif on != self.on:
            self.on = on
            for step in self._recent:
                self._count(step.between(stamp, math.inf), 1 if on else -1)

    def _advance(self, stamp: float, position: Floats) -> None:
        step = None
        if self.position is not None:
            elapsed, distance = stamp - self.stamp, math.dist(position, self.position)
            if elapsed < 0:
                self.breaks["clock jump"] += 1
                self._restart_clock(stamp)
            elif elapsed > self.max_gap + 1e-6:  # stamps as floats are good to a fraction of a microsecond
                self.breaks["gap"] += 1
            elif distance > JUMP_M + plausible_speed(self.planned_speed) * elapsed:
                self.breaks["position jump"] += 1
            else:
                step = _Step(self.stamp, stamp, self.position, (position - self.position) / elapsed)
                self._recent.append(step)
        begin = self.stamp
        while self._coming and not 0 < self._coming[0][0] - stamp < _OTHER_CLOCK_S:
            when, on = self._coming.popleft()
            when = when if when <= stamp else begin
            if step is not None and self.on:
                self._count(step.between(begin, when))
            begin, self.on = max(begin, when), on
        if step is not None and self.on:
            self._count(step.between(begin, stamp))
        self.stamp, self.position = stamp, position
        if len(self._due) >= _KEPT_STEPS:
            self._settle()

    def _restart_clock(self, stamp: float) -> None:
        self._recent.clear()
        if self._coming:
            self.on = self._coming[-1][1]
            self._coming.clear()
        self._switched_at = min(self._switched_at, stamp)

    def _count(self, step: _Step, sign: int = 1) -> None:
        if step.end > step.begin:
            self._due.append((sign, step))
            self.charging_s = max(0.0, self.charging_s + sign * (step.end - step.begin))

    def _settle(self) -> None:
        """Evaluate the steps that are due in one batch, which costs far less than one by one."""
        if self._model is None:
            return
        for sign in (1, -1):
            if steps := [step for direction, step in self._due if direction == sign]:
                begins, ends, positions, velocities = map(np.array, zip(*steps, strict=True))
                track = Trajectory(ends - begins, positions, velocities, np.zeros_like(velocities))
                self._energy = self._energy + sign * self._model.energy(track)
        self._due.clear()
