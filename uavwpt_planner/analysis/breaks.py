"""Telling the user of what was not counted: breaks in the track, and poses left out."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..model.arrays import norms
from ..model.flight_log import Remarks
from ..model.units import counted, seconds
from .flight_record import Break, Stint
from .timeline import BREAK_NAMES, GAP, JOINED, LINK, TIME, XYZ, Timeline

_MOST_LISTED = 100
_NOUNS = {
    "gap": "gap in the poses",
    "clock-jump": "jump of the clock",
    "estimator-reset": "reset of the estimator",
    "position-jump": "jump in position",
}


def report_breaks(line: Timeline, stints: list[Stint], remarks: Remarks) -> list[Break]:
    """Warns of those while charging and notes the others. Gives the first hundred of each."""
    begins, ends = np.array([(stint.begin, stint.end) for stint in stints]).T
    counts: Counter[tuple[str, bool]] = Counter()
    listed: dict[bool, list[Break]] = {True: [], False: []}
    largest: dict[tuple[str, bool], tuple[float, Break]] = {}
    for rows in line.batches():
        for index in np.flatnonzero(rows[1:, LINK] != JOINED):
            before, after = rows[index], rows[index + 1]
            charging = bool(((begins < after[TIME]) & (ends > before[TIME])).any())
            distance = float(norms(after[XYZ] - before[XYZ]))
            kind = BREAK_NAMES[int(after[LINK])]
            found = Break(kind, line.stamp(before[TIME]), line.stamp(after[TIME]), distance, charging)
            size = found.to_s - found.from_s if after[LINK] == GAP else distance
            counts[kind, charging] += 1
            if size > largest.get((kind, charging), (-1.0,))[0]:
                largest[kind, charging] = size, found
            if len(listed[charging]) < _MOST_LISTED:
                listed[charging].append(found)
    for (kind, charging), count in counts.items():
        (remarks.warnings if charging else remarks.notes).append(_sentence(largest[kind, charging][1], count))
    for cause, count in line.dropped.items():
        (remarks.notes if cause == "no valid position" else remarks.warnings).append(
            f"{counted(count, 'pose')} left out: {cause}"
        )
    return listed[True] + listed[False]


def _sentence(example: Break, count: int) -> str:
    first, rest = _NOUNS[example.kind].split(" ", 1)
    what = f"{counted(count, first)} {rest} {'while' if example.charging else 'outside'} charging"
    span = f"from {seconds(example.from_s)} to {seconds(example.to_s)}"
    where = span if example.kind in ("gap", "clock-jump") else f"{example.distance_m:.2f} m at {seconds(example.to_s)}"
    which = "" if count == 1 else "one " if example.kind == "clock-jump" else "the largest "
    remedy = "; no energy is counted there (see --max-gap)" if example.kind == "gap" else "; not bridged"
    return f"{what}: {which}{where}{remedy if example.charging else ''}"
