"""The one running count of energy, for the simulator, the executor and the analysis alike."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, batches, norms
from ..trajectory import Trajectory
from .energy import EnergyModel

_KEPT_STEPS = 5000  # how far back a late switch, or the first list of receivers, can reach
_OTHER_CLOCK_S = 86_400.0  # a switch this far ahead of the poses was not stamped on their clock
_BATCH_PAIRS = 20_000  # steps times receivers to evaluate at once: cheap by the step, yet no delay to a setpoint
_JUMP_M, _FASTEST = 2.0, 60.0  # m beyond what so many m/s explain, or twice the planned speed
_SURELY_ABOVE_M = 1.0
_SHORT = 0.03  # of the distance to the receivers; the midpoint's power is then the mean to about 1e-4


def is_jump(distance: float, elapsed: float, planned_speed: float) -> bool:
    """Whether a step between two poses is the estimate moving, and not the drone."""
    return distance > _JUMP_M + max(_FASTEST, 2 * planned_speed) * elapsed


def step_energy(model: EnergyModel, pieces: Trajectory, rows: slice) -> Floats:
    """Joules by step. Where there is no closed form, quadrature is wasted on centimetres."""
    if model.has_closed_form:
        return model.segment_energy(pieces, rows)
    durations, begins, ends = pieces.durations[rows], pieces.positions[rows], pieces.end_positions[rows]
    energy = model.power((begins + ends) / 2) * durations[:, None]
    nearest = begins[:, 2] - model.receivers[:, 2].max()
    if (among := nearest < _SURELY_ABOVE_M).any():  # on a slope, receivers are beside and above the drone
        nearest[among] = norms(begins[among, None] - model.receivers).min(axis=1)
    long = pieces.top_speeds[rows] * durations >= _SHORT * model.antennas.detail * nearest
    if long.any():
        motion = pieces.velocities[rows][long], pieces.accelerations[rows][long]
        energy[long] = model.segment_energy(Trajectory(durations[long], begins[long], *motion))
    return energy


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

    def __init__(self, max_gap: float = 1.0, on: bool = True, delivered_j: Mapping[str, float] | None = None) -> None:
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
        self._former = dict(delivered_j or {})
        self._recent: deque[_Step] = deque(maxlen=_KEPT_STEPS)
        self._due: deque[tuple[int, _Step]] = deque(maxlen=3 * _KEPT_STEPS)  # to add (1) or take back (-1)
        self._coming: deque[tuple[float, bool]] = deque()
        self._switched_at = 0.0

    def measure(self, ids: Sequence[str], model: EnergyModel) -> None:
        """Count for these receivers from now on. One that left and comes back has its energy still."""
        self._former |= self.by_id()
        self._ids, self._model = ids, model
        self._energy = np.array([self._former.get(name, 0.0) for name in ids])

    def energy(self) -> Floats:
        self._settle()
        return np.maximum(self._energy, 0)

    def by_id(self) -> dict[str, float]:
        return dict(zip(self._ids, self.energy().tolist(), strict=True))

    def add_steps(self, steps: Trajectory, sign: int = 1) -> None:
        """Count straight steps between poses that are known to follow on."""
        assert self._model is not None
        for rows in batches(len(steps), len(self._ids), budget=50_000):
            self._energy = self._energy + sign * step_energy(self._model, steps, rows).sum(axis=0)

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

    def follow(self, stamp: float, position: Iterable[float]) -> None:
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
            elif is_jump(distance, elapsed, self.planned_speed):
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
        if len(self._due) >= min(_KEPT_STEPS, _BATCH_PAIRS / max(len(self._ids), 1)):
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
                self.add_steps(Trajectory(ends - begins, positions, velocities, np.zeros_like(velocities)), sign)
        self._due.clear()
