"""How much of the radio power a receiver turns into stored power."""

from __future__ import annotations

import dataclasses
import math
from typing import ClassVar

import numpy as np

from ..arrays import Floats
from ..errors import InputError


@dataclasses.dataclass(frozen=True)
class ConstantHarvester:
    """A fixed efficiency. At 1 this is the paper's model, radio energy before conversion."""

    kind: ClassVar[str] = "constant"
    efficiency: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.efficiency <= 1:
            raise InputError(f"harvester efficiency must be above 0 and at most 1, not {self.efficiency:g}")

    @property
    def knots_w(self) -> Floats:
        """Input powers at which the output is not smooth."""
        return np.empty(0)

    def output(self, radio_w: Floats) -> Floats:
        return self.efficiency * radio_w


@dataclasses.dataclass(frozen=True)
class LogisticHarvester:
    """A sigmoid, shifted so that no input gives no output."""

    kind: ClassVar[str] = "logistic"
    max_w: float = 0.024
    steepness: float = 150.0  # a, 1/W
    midpoint_w: float = 0.014  # b

    def __post_init__(self) -> None:
        if not all(0 < value < math.inf for value in dataclasses.astuple(self)):
            raise InputError("the logistic harvester's MAX_W, A and B must be positive numbers")
        inputs = np.geomspace(1e-3, 10, 400) * (self.midpoint_w + 1 / self.steepness)
        if (self.output(inputs) > inputs * 1.001).any():
            raise InputError("this logistic harvester gives out more than it takes in; MAX_W and B are in W, A in 1/W")

    @property
    def knots_w(self) -> Floats:
        """Places to cut an integral so that even a steep sigmoid is smooth between them."""
        knots = self.midpoint_w + np.array([-8.0, -4, -2, 0, 2, 4, 8]) / self.steepness
        return knots[knots > 0]

    def output(self, radio_w: Floats) -> Floats:
        exponent = np.minimum(self.steepness * (self.midpoint_w - radio_w), 700)
        return -self.max_w * np.expm1(-self.steepness * radio_w) / (1 + np.exp(exponent))


@dataclasses.dataclass(frozen=True)
class TableHarvester:
    """Measured efficiency (0 to 1), linear in dBm. Below the table it is zero; above, the output stops growing."""

    kind: ClassVar[str] = "table"
    level_dbm: tuple[float, ...]
    efficiency: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "level_dbm", tuple(map(float, self.level_dbm)))
        object.__setattr__(self, "efficiency", tuple(map(float, self.efficiency)))
        if len(self.level_dbm) < 2 or len(self.level_dbm) != len(self.efficiency):
            raise InputError("a harvester table needs two or more levels, each with an efficiency")
        if not all(abs(level) <= 200 for level in self.level_dbm) or (np.diff(self.level_dbm) <= 0).any():
            raise InputError("a harvester table's levels must rise, and lie within 200 dBm of zero")
        if not all(0 <= value <= 1 for value in self.efficiency) or max(self.efficiency) == 0:
            raise InputError("a harvester table's efficiencies must lie between 0 and 1, and not all be 0")

    @property
    def knots_w(self) -> Floats:
        return 10 ** ((np.array(self.level_dbm) - 30) / 10)

    def output(self, radio_w: Floats) -> Floats:
        level = 10 * np.log10(np.maximum(radio_w, 1e-300)) + 30
        return np.interp(level, self.level_dbm, self.efficiency, left=0) * np.minimum(radio_w, self.knots_w[-1])


Harvester = ConstantHarvester | LogisticHarvester | TableHarvester


def named_harvester(name: str) -> Harvester | None:
    """The harvester meant by `0.5`, `50%`, `constant:0.5`, `ideal` or `logistic[:MAX_W,A,B]`; None for other text."""
    kind, _, rest = name.strip().lower().partition(":")
    try:
        if kind == "ideal":
            return ConstantHarvester()
        if kind == "logistic":
            if not rest:
                return LogisticHarvester()
            max_w, steepness, midpoint_w = map(float, rest.split(","))
            return LogisticHarvester(max_w, steepness, midpoint_w)
        number = rest if kind == "constant" else name.strip()
        return ConstantHarvester(float(number[:-1]) / 100 if number.endswith("%") else float(number))
    except InputError:
        raise
    except ValueError:
        if kind in ("logistic", "constant"):
            raise InputError(f"harvester {name!r} must read constant:EFFICIENCY or logistic:MAX_W,A,B") from None
        return None
