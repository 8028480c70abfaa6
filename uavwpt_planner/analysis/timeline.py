"""Logged poses put in order on one clock that never runs back, with every break between them marked."""

from __future__ import annotations

import bisect
import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ..model.arrays import Bools, Floats
from ..model.errors import InputError
from ..model.flight_log import Poses, Recorded, Spool
from ..model.radio.meter import is_jump

# A row is the time, x, y, z, how the pose follows on from the one before, and the number of breaks so far.
TIME, XYZ, LINK, RUN = 0, slice(1, 4), 4, 5
JOINED, GAP, CLOCK_JUMP, ESTIMATOR_RESET, POSITION_JUMP = range(5)
BREAK_NAMES = ("", "gap", "clock-jump", "estimator-reset", "position-jump")
_CLOCK_JUMP_S = 86_400.0  # forward; anything shorter may be a true gap
_JUMP_TAKES_S = 1e-3
_MOST_CLOCK_JUMPS = 200
_FARTHEST_M = 1e9
_SKETCH_ROWS = 20_000


@dataclasses.dataclass
class Epoch:
    """A run of stamps on one clock, from the log's pose number `first`. Time is stamp plus `offset`."""

    first: int
    offset: float
    begin: float
    end: float


class Timeline:
    """Until the log's clock first jumps, time is the stamp."""

    def __init__(self, poses: Iterable[Poses], max_gap: float, speed: float) -> None:
        self.max_gap = max_gap
        self.epochs: list[Epoch] = []
        self.dropped: Counter[str] = Counter()
        self.shift = np.zeros(3)  # added to every position as it is read
        self._rows = Spool(6)
        self._times = Spool(1)  # for each logged pose, kept or not, the time reached by then
        self._fill(_without_strays(_usable(poses, self.dropped), max_gap, self.dropped), speed)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def begin(self) -> float:
        return self.epochs[0].begin

    @property
    def end(self) -> float:
        return self.epochs[-1].end

    def batches(self) -> Iterator[Floats]:
        """Rows, each batch ending with the first of the next."""
        for rows in self._rows.batches(overlap=1):
            rows[:, XYZ] += self.shift
            yield rows

    def sketch(self, begin: float = -math.inf, end: float = math.inf) -> Floats:
        """The rows in a span of time, evenly thinned to a number that does not grow with the log."""
        kept: Floats = np.empty((0, 6))
        last, stride, seen = kept, 1, 0
        for batch in self._rows.batches():
            rows = batch[(batch[:, TIME] >= begin) & (batch[:, TIME] <= end)]
            kept, seen = np.vstack([kept, rows[-seen % stride :: stride]]), seen + len(rows)
            last = rows[-1:] if len(rows) else last
            if len(kept) > _SKETCH_ROWS:
                kept, stride = kept[::2], 2 * stride
        kept = np.vstack([kept, last]) if (seen - 1) % stride else kept
        kept[:, XYZ] += self.shift
        return kept

    def stamp(self, time: float) -> float:
        index = bisect.bisect_right([epoch.begin for epoch in self.epochs], time) - 1
        return float(time - self.epochs[max(index, 0)].offset)

    def spans(self, from_s: float, to_s: float) -> list[tuple[float, float]]:
        """The times whose stamps lie in a range: several spans if the clock went over it more than once."""
        spans: list[tuple[float, float]] = []
        for epoch in self.epochs:
            begin, end = max(epoch.begin, from_s + epoch.offset), min(epoch.end, to_s + epoch.offset)
            if end > begin:
                runs_on = spans and begin - spans[-1][1] < 2 * _JUMP_TAKES_S
                spans.append((spans.pop()[0] if runs_on else begin, end))
        return spans

    def recorded_at(self, message: Recorded) -> float:
        """The time of the pose that was recorded last before a message; the first's, if none was."""
        return float(self._times.rows(int(np.clip(message.after - 1, 0, len(self._times) - 1)), 1)[0, 0])

    def time_of(self, message: Recorded) -> float:
        """By its stamp if it has one. That may lie before the first pose, as a latched message's does."""
        if message.stamp == 0:
            return self.recorded_at(message)
        return float(self.times_of(np.array([message.stamp]), np.array([message.after]))[0])

    def times_of(self, stamps: Floats, after: Floats) -> Floats:
        """On the clock of the pose recorded before each stamp, or of the one after if that fits better."""
        firsts, offsets, begins, ends = np.array([dataclasses.astuple(epoch) for epoch in self.epochs]).T
        epochs = (np.searchsorted(firsts, [after - 1, after], side="right") - 1).clip(0)
        times = stamps + offsets[epochs]
        later = np.abs(times[1] - begins[epochs[1]]) < np.abs(times[0] - ends[epochs[0]])
        return np.where(later, times[1], times[0])

    def _fill(self, poses: Iterable[_Pose], speed: float) -> None:
        last: _Pose | None = None
        time, run, reset = math.nan, 0, False
        for pose in poses:
            number, stamp, position, was_reset = pose
            reset |= was_reset
            step = math.inf if last is None else stamp - last[1]
            if -self.max_gap <= step <= 0:
                self.dropped["repeated or out-of-order stamp"] += 1
                continue
            if last is None or not 0 < step < max(_CLOCK_JUMP_S, self.max_gap):
                link = CLOCK_JUMP
                self._start_epoch(number, stamp, 0.0 if last is None else time + _JUMP_TAKES_S - stamp)
            elif step > self.max_gap:
                link = GAP
            elif reset:
                link = ESTIMATOR_RESET
            else:
                link = POSITION_JUMP if is_jump(math.dist(position, last[2]), step, speed) else JOINED
            before, time = time, stamp + self.epochs[-1].offset
            while len(self._times) <= number:
                self._times.append(time if last is None or len(self._times) == number else before)
            self.epochs[-1].end, last, reset, run = time, pose, False, run + (link != JOINED)
            self._rows.append(time, *position, link, run)

    def _start_epoch(self, number: int, stamp: float, offset: float) -> None:
        if len(self.epochs) > _MOST_CLOCK_JUMPS:
            raise InputError(f"the stamps jump over {_MOST_CLOCK_JUMPS} times; do two nodes publish on this topic?")
        self.epochs.append(Epoch(number, offset, stamp + offset, stamp + offset))


_Pose = tuple[int, float, list[float], bool]  # number in the log, stamp, position, whether it follows a reset


def typical_interval(poses: Iterable[Poses]) -> float:
    """Seconds between poses; 0 if there are too few to tell."""
    rising = (steps[steps > 0] for steps in (np.diff(batch.stamps) for batch in poses))
    medians = [np.median(steps) for steps in rising if len(steps) >= 3]
    return float(np.median(medians)) if medians else 0.0


def broken(rows: Floats, keep: Bools | None = None) -> Floats:
    """Rows of time, x, y, z for drawing, with a row of NaN at each break and wherever `keep` leaves some out."""
    index = np.arange(len(rows)) if keep is None else np.flatnonzero(keep)
    breaks = np.flatnonzero((np.diff(rows[index, RUN]) != 0) | (np.diff(index) > 1)) + 1
    return np.insert(rows[index, :4], breaks, np.nan, axis=0)


def _usable(poses: Iterable[Poses], dropped: Counter[str]) -> Iterator[_Pose]:
    numbers, reset = itertools.count(), False
    for batch in poses:
        valid = (np.abs(batch.positions).max(axis=1) < _FARTHEST_M).tolist()
        resets = [False] * len(valid) if batch.resets is None else batch.resets.tolist()
        rows = zip(batch.stamps.tolist(), batch.positions.tolist(), valid, resets, numbers, strict=False)
        for stamp, position, is_valid, was_reset, number in rows:
            reset |= was_reset
            if stamp == 0:
                dropped["zero stamp"] += 1
            elif not is_valid:
                dropped["no valid position"] += 1
            else:
                yield number, stamp, position, reset
                reset = False


def _without_strays(poses: Iterator[_Pose], max_gap: float, dropped: Counter[str]) -> Iterator[_Pose]:
    """A single wild stamp between two that follow on is a fault in that pose, not two jumps of the clock."""
    before, pose = None, next(poses, None)
    for after in poses:
        assert pose is not None
        if before is not None and abs(pose[1] - before) > max_gap >= after[1] - before > 0 and not pose[3]:
            dropped["stray stamp"] += 1
        else:
            yield pose
            before = pose[1]
        pose = after
    if pose is not None:
        yield pose
