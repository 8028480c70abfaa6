"""Numbers as people read them."""

from __future__ import annotations

import math
import unicodedata

import numpy as np

from .arrays import Floats

_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M"}


def prefixed(value: float, unit: str) -> tuple[float, str]:
    """The factor and the prefixed unit that put `value` between 1 and 1000."""
    power = math.floor(math.log10(abs(value) * 1.0005) / 3) if value and math.isfinite(value) else 0
    power = min(max(power, min(_PREFIXES)), max(_PREFIXES))
    return 1000.0**-power, _PREFIXES[power] + unit


def figures(value: float, digits: int = 3) -> str:
    """Significant digits, with trailing zeros, and without an exponent unless it is huge."""
    if abs(value) < 1e-6:
        return "0"
    if abs(value) >= 1e7:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def quantity(value: float, unit: str, digits: int = 3) -> str:
    factor, name = prefixed(value, unit)
    return f"{figures(value * factor, digits)} {name}"


def seconds(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".") + " s"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.1f}%"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Without the control characters that would garble a terminal, reorder a line or make XML invalid."""
    return "".join(
        "\N{REPLACEMENT CHARACTER}" if unicodedata.category(c) in ("Cc", "Cs", "Cn") or c in _REORDERING else c
        for c in text
    )


_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def shortened(text: str, length: int = 16) -> str:
    """Cut in the middle, as long ids tend to differ at their ends."""
    text = printable(text)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[-((length - 1) // 2) :]}"


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is `least` or more."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * multiple for multiple in (1, 2, 5, 10, 20) if decade * multiple >= least)


def ticks(low: float, high: float, step: float) -> Floats:
    return np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1) * step
