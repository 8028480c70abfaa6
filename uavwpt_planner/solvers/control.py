"""How a caller watches and stops a solver."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable


@dataclasses.dataclass(frozen=True)
class Progress:
    """`fraction` runs from 0 to 1. `score` and `upper_bound` are the best so far in joules, or None before any."""

    stage: str
    fraction: float
    elapsed_s: float
    score: float | None
    upper_bound: float | None


class Stopped(Exception):
    """Unwinds a long computation to the place that holds its best result so far."""


class Control:
    """The stop rule and progress callback of one solve."""

    def __init__(
        self,
        time_limit: float | None = None,
        stop: Callable[[], bool] | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self._began = time.perf_counter()
        self.time_limit = time_limit
        self.work = 0.0  # nominal seconds spent, the same on every machine
        self._stop = stop
        self._progress = progress
        self._latest = Progress("", 0.0, 0.0, None, None)

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._began

    @property
    def remaining_s(self) -> float:
        return float("inf") if self.time_limit is None else max(0.0, self.time_limit - self.elapsed_s)

    def stopped(self) -> bool:
        """Whether to return the best result so far, now."""
        return self.remaining_s == 0 or (self._stop is not None and self._stop())

    def check(self) -> None:
        if self.stopped():
            raise Stopped

    def share(self, fraction: float) -> Control:
        """For a stage that may use only this fraction of the time left."""
        return Control(None if self.time_limit is None else self.remaining_s * fraction, self._stop, self._relay)

    def nested(self, stage: str, fraction: float) -> Control:
        """For the solve of another problem, whose scores mean nothing here; it only shows that work goes on."""
        return Control(
            None if self.time_limit is None else self.remaining_s, self._stop, lambda _: self.report(stage, fraction)
        )

    def _relay(self, progress: Progress) -> None:
        self.report(progress.stage, progress.fraction, progress.score, progress.upper_bound)

    def report(self, stage: str, fraction: float, score: float | None = None, upper_bound: float | None = None) -> None:
        """Tell the caller. Fraction and score never fall, and the bound never rises."""
        last = self._latest
        scores = [value for value in (score, last.score) if value is not None]
        bounds = [value for value in (upper_bound, last.upper_bound) if value is not None]
        fraction = min(1.0, max(fraction, last.fraction))
        self._latest = Progress(stage, fraction, self.elapsed_s, max(scores, default=None), min(bounds, default=None))
        if self._progress is not None:
            self._progress(self._latest)
