"""Solving off the executor's thread, one job at a time, where the newest job wins."""

from __future__ import annotations

import dataclasses
import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ...solvers.control import Progress

_FEEDBACK_PERIOD_S = 0.05
_CLOSE_WITHIN_S = 4.0  # launch turns to SIGTERM after 5 s


class SupersededError(Exception):
    """A newer job took this one's place."""


@dataclasses.dataclass(eq=False)
class Job:
    """`work(stop, progress)` runs on the solver's thread. The callbacks run on the executor's.

    `on_done` is called once, with what `work` returned or raised. A job that `can_wait` rests while its thread's
    `senior` is busy, as two solves on one interpreter slow each other down.
    """

    work: Callable[[Callable[[], bool], Callable[[Progress], None]], Any]
    on_done: Callable[[Any], None]
    on_progress: Callable[[Progress], None]
    can_wait: bool = False
    stop: threading.Event = dataclasses.field(default_factory=threading.Event)
    progress: Progress | None = None
    outcome: Any = None


class SolverThread:
    def __init__(self, node: Node, senior: SolverThread | None = None) -> None:
        self._senior = senior
        self._job: Job | None = None
        self._shown: Progress | None = None
        self._closed = False
        self._wake = threading.Event()
        self._news = node.create_guard_condition(self._deliver)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        return self._job is not None

    def submit(self, job: Job) -> None:
        self._replace(job, SupersededError("a newer request came"))

    def close(self) -> None:
        self._closed = True
        self._replace(None, InterruptedError("the planner is shutting down"))

    def join(self) -> None:
        self._thread.join(_CLOSE_WITHIN_S)

    def _replace(self, job: Job | None, reason: Exception) -> None:
        old, self._job = self._job, job
        if old is not None:
            old.stop.set()
            old.on_done(reason)
        self._wake.set()

    def _deliver(self) -> None:
        job = self._job
        if job is None:
            return
        outcome, progress = job.outcome, job.progress
        if progress is not None and progress is not self._shown:
            self._shown = progress
            job.on_progress(progress)
        if outcome is not None:
            self._job = None
            job.on_done(outcome)

    def _serve(self) -> None:
        while self._wake.wait() and not self._closed:
            self._wake.clear()
            job = self._job
            if job is not None and job.outcome is None:
                job.outcome = self._run(job)
                self._tell()
            if self._closed:
                return

    def _run(self, job: Job) -> Any:
        told_at = 0.0

        def stop() -> bool:
            while job.can_wait and self._senior is not None and self._senior.busy and not job.stop.wait(0.02):
                pass
            return job.stop.is_set()

        def report(progress: Progress) -> None:
            nonlocal told_at
            job.progress = progress
            if time.monotonic() - told_at >= _FEEDBACK_PERIOD_S:
                told_at = time.monotonic()
                self._tell()

        try:
            return job.work(stop, report)
        except Exception as error:  # whatever it is, the node lives on and the caller is told
            return error

    def _tell(self) -> None:
        if not self._closed:
            self._news.trigger()
