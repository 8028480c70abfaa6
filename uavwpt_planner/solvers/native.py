"""Running a compiled solver so that a stop, or Ctrl-C, ends it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from .control import Control

T = TypeVar("T")


def run_stoppable(work: Callable[[Callable[[], bool]], T], control: Control) -> T:
    """Call `work(should_stop)` in a thread, and wait for it.

    An exception raised inside a solver's callback is lost, and OR-Tools then never returns. So signals and the
    caller's stop rule stay in this thread, and the callback only reads a flag.
    """
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            result = pool.submit(work, stop.is_set)
            while wait([result], timeout=0.02).not_done and not control.stopped():
                pass
        finally:
            stop.set()
    return result.result()
