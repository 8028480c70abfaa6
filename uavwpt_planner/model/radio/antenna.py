"""Antenna patterns: gain relative to the peak, by the cosine of the angle from the vertical.

The angle is from straight down at the drone and from straight up at a receiver, so one cosine serves both ends.
"""

from __future__ import annotations

import dataclasses
import math
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arrays import Floats
from ..errors import InputError

_BEHIND = 0.01  # no real antenna is deaf in any direction
NARROWEST_BEAM_DEG = 5.0
_FINEST_DETAIL = 0.03  # rad


@dataclasses.dataclass(frozen=True)
class Isotropic:
    kind: ClassVar[str] = "isotropic"
    turns: ClassVar[tuple[float, ...]] = ()  # cosines between which a pattern only rises or only falls

    def gain(self, cosine: Floats) -> Floats:
        return np.ones_like(cosine)


@dataclasses.dataclass(frozen=True)
class Beam:
    """A power of the cosine, `width_deg` across at half power."""

    kind: ClassVar[str] = "beam"
    turns: ClassVar[tuple[float, ...]] = ()
    width_deg: float

    def __post_init__(self) -> None:
        if not NARROWEST_BEAM_DEG <= self.width_deg < 180:
            raise InputError(
                f"a beam must be at least {NARROWEST_BEAM_DEG:g} and under 180 degrees wide, not {self.width_deg:g}"
            )

    def gain(self, cosine: Floats) -> Floats:
        exponent = math.log(0.5) / math.log(math.cos(math.radians(self.width_deg / 2)))
        return _BEHIND + (1 - _BEHIND) * np.maximum(cosine, 0) ** exponent


@dataclasses.dataclass(frozen=True)
class Dipole:
    """An upright half-wave whip."""

    kind: ClassVar[str] = "dipole"
    turns: ClassVar[tuple[float, ...]] = (0.0,)

    def gain(self, cosine: Floats) -> Floats:
        return _BEHIND + (1 - _BEHIND) * np.cos(np.pi / 2 * cosine) ** 2 / np.maximum(1 - cosine**2, 1e-12)


@dataclasses.dataclass(frozen=True)
class TablePattern:
    """Decibels below the peak, linear in the angle between rows and constant beyond the first and the last."""

    kind: ClassVar[str] = "table"
    angle_deg: tuple[float, ...]
    gain_db: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "angle_deg", tuple(map(float, self.angle_deg)))
        object.__setattr__(self, "gain_db", tuple(map(float, self.gain_db)))
        if len(self.angle_deg) < 2 or len(self.angle_deg) != len(self.gain_db):
            raise InputError("a pattern table needs two or more angles, each with a gain")
        if not all(0 <= angle <= 180 for angle in self.angle_deg) or (np.diff(self.angle_deg) <= 0).any():
            raise InputError("a pattern table's angles must rise, and lie between 0 and 180 degrees")
        if not all(-100 <= gain <= 0 for gain in self.gain_db):
            raise InputError("a pattern table's gains must lie between -100 and 0 dB")

    @property
    def turns(self) -> tuple[float, ...]:
        return tuple(np.cos(np.radians(self.angle_deg)))

    def gain(self, cosine: Floats) -> Floats:
        return 10 ** (np.interp(np.degrees(np.arccos(np.clip(cosine, -1, 1))), self.angle_deg, self.gain_db) / 10)


Pattern = Isotropic | Beam | Dipole | TablePattern


@dataclasses.dataclass(frozen=True)
class Antennas:
    """The patterns at the drone and at every receiver."""

    tx: Pattern = Isotropic()
    rx: Pattern = Isotropic()

    @cached_property
    def directional(self) -> tuple[Pattern, ...]:
        """Those of the two that are not isotropic."""
        return tuple(pattern for pattern in (self.tx, self.rx) if not isinstance(pattern, Isotropic))

    def gain(self, cosine: Floats) -> Floats:
        first, *rest = self.directional or (self.tx,)
        return first.gain(cosine) * rest[0].gain(cosine) if rest else first.gain(cosine)

    @cached_property
    def detail(self) -> float:
        """The angle in radians, 1 at most, over which the gain changes by much of its peak."""
        if not self.directional:
            return 1.0
        angles, step = np.linspace(0, np.pi, 721, retstep=True)
        gain = self.gain(np.cos(angles))
        return float(np.clip(step * gain.max() / (np.abs(np.diff(gain)).max() + 1e-300), _FINEST_DETAIL, 1))


def named_pattern(name: str) -> Pattern | None:
    """The pattern meant by `isotropic`, `dipole` or `beam:DEG`; None for other text."""
    kind, _, width = name.strip().lower().partition(":")
    if kind in ("isotropic", "dipole") and not width:
        return Isotropic() if kind == "isotropic" else Dipole()
    if kind != "beam":
        return None
    try:
        degrees = float(width.removesuffix("°").removesuffix("deg"))
    except ValueError:
        raise InputError(f"the pattern {name!r} must read beam:DEG, with the width at half power") from None
    return Beam(degrees)
