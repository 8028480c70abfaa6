"""A progress bar on standard error, for work that turns out to be long."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .summary import quantity

if TYPE_CHECKING:
    from ..solvers.control import Progress


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[Progress], None]]:
    """Gives the callback. The bar appears after a second, and only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(total=1.0, desc=description, delay=1, leave=False, miniters=0, bar_format=layout) as bar:

        def show(progress: Progress) -> None:
            notes = [progress.stage]
            if progress.score is not None and progress.upper_bound is not None:
                notes.append(f"best {quantity(progress.score, 'J')} of at most {quantity(progress.upper_bound, 'J')}")
            bar.set_postfix_str(", ".join(notes), refresh=False)
            bar.update(max(0.0, progress.fraction - bar.n))

        yield show
