"""What the receivers report, kept in whichever order it comes."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..declare import setting

MAX_READINGS = 2_000_000
_MOST_STRANGERS = 20
STAMP, RECEIVER, KIND, VALUE, FULL = range(5)  # the columns of `ReadingLog.rows`


class Kind(IntEnum):
    """Numbered as in uavwpt_msgs/Reading."""

    RECEIVED_W = 0
    HARVESTED_W = 1
    ENERGY_J = 2
    VOLTAGE_V = 3


class ReceiverReading(NamedTuple):
    stamp: float
    id: str
    kind: int
    value: float
    capacitance_f: float = 0.0
    full: bool = False


def capacitance_setting() -> Any:
    return setting(
        None, "storage of the receivers that report a voltage without it", unit="F", low=0, above=True, high=1e5
    )


class ReadingLog:
    """`dropped` counts what could not be used, by cause, and `strangers` has the first unknown ids.

    `capacitance_f` serves for voltages that come without one.
    """

    def __init__(self, ids: Iterable[str], capacitance_f: float | None = None) -> None:
        self.dropped: Counter[str] = Counter()
        self.strangers: list[str] = []
        self._capacitance_f = capacitance_f or 0.0
        self._numbers: dict[str, int] = {}
        self._rows = array("d")
        self.expect(ids)

    def __len__(self) -> int:
        return len(self._rows) // 5

    def expect(self, ids: Iterable[str]) -> None:
        for name in ids:
            self._numbers.setdefault(name, len(self._numbers))

    def add(self, reading: ReceiverReading) -> None:
        stamp, name, kind, value, capacitance, full = reading
        capacitance = capacitance or self._capacitance_f
        if name not in self._numbers:
            self.dropped["unknown id"] += 1
            if name not in self.strangers and len(self.strangers) < _MOST_STRANGERS:
                self.strangers.append(name)
        elif kind not in tuple(Kind):
            self.dropped["unknown kind"] += 1
        elif not (math.isfinite(stamp) and 0 <= value < 1e12):
            self.dropped["impossible value"] += 1
        elif kind == Kind.VOLTAGE_V and not 0 < capacitance < 1e6:
            self.dropped["voltage without capacitance_f"] += 1
        elif len(self) >= MAX_READINGS:
            self.dropped[f"past the limit of {MAX_READINGS}"] += 1
        else:
            value = capacitance * value**2 / 2 if kind == Kind.VOLTAGE_V else value
            self._rows.extend((stamp, self._numbers[name], kind, value, full))

    def rows(self, ids: Sequence[str]) -> Floats:
        """A copy, with receivers numbered by their place in `ids`, and voltages as the joules stored."""
        rows, places = np.array(self._rows).reshape(-1, 5), {name: k for k, name in enumerate(ids)}
        rows[:, RECEIVER] = np.array([places.get(name, -1) for name in self._numbers])[rows[:, RECEIVER].astype(int)]
        return rows[rows[:, RECEIVER] >= 0]
