"""Patterns and receivers' gains as a loss: the squared distance at which plain antennas would give the same power.

The loss is s W(c) / boost, with s the squared distance, c the cosine from the vertical and W one over both patterns.
"""

from __future__ import annotations

import dataclasses
from functools import lru_cache

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.radio.antenna import Antennas

_STEPS = 2**17  # of the cosine, from -1 to 1
_SMOOTHING = 0.05  # of the patterns' detail; a table's corners would stall Newton's method


@dataclasses.dataclass(frozen=True)
class LinearLoss:
    """Over a cell, the loss is at least `least`, and at least `middle` plus so much for each change of s and dz."""

    least: Floats
    middle: Floats
    per_s: Floats
    per_z: Floats | float


class Link:
    """`boost` is each receiver's gain, and `nearest` the least squared distance that the evaluator counts."""

    def __init__(self, antennas: Antennas, boost: Floats, nearest: float) -> None:
        self.boost, self.nearest = boost, nearest
        self._tables = _tables(antennas) if antennas.directional else None

    def loss(self, s: Floats, dz: Floats, which: slice | Ints = slice(None)) -> Floats:
        """As searching sees it."""
        s = np.maximum(s, self.nearest)
        if self._tables is None:
            return s / self.boost[which]
        return s * self._tables.smooth(dz / np.sqrt(s))[0] / self.boost[which]

    def derivatives(self, s: Floats, dz: Floats, which: slice) -> tuple[Floats, Floats, Floats | float, Floats | float]:
        """The loss, its first two derivatives in s, and its derivative in dz with s held."""
        s, scale = np.maximum(s, self.nearest), 1 / self.boost[which]
        if self._tables is None:
            return s * scale, scale, 0.0, 0.0
        distance = np.sqrt(s)
        c = dz / distance
        w, index = self._tables.smooth(c)
        w, slope, curvature = w * scale, self._tables.slopes[index] * scale, self._tables.curvatures[index] * scale
        return s * w, w - c * slope / 2, c * (c * curvature - slope) / (4 * s), distance * slope

    def below(self, across: tuple[Floats, Floats], dz: Floats, half_z: Floats, which: Ints) -> LinearLoss:
        """Proven, for squared horizontal distances in the range `across` and heights within `half_z` of `dz`.

        The linear form is about the middle of the range of s, and errs by the square of the cell's size.
        """
        near, far = across
        low, high = near + np.maximum(np.abs(dz) - half_z, 0) ** 2, far + (np.abs(dz) + half_z) ** 2
        s, half_s, scale = (low + high) / 2, (high - low) / 2, 1 / self.boost[which]
        touches, low = low <= self.nearest, np.maximum(low, self.nearest)
        if self._tables is None:
            return LinearLoss(low * scale, s * scale, np.broadcast_to(scale, s.shape), 0.0)
        top, bottom = dz + half_z, dz - half_z
        c_high = np.where(touches, 1, top / np.sqrt(np.where(top > 0, near, far) + top**2 + 1e-300))
        c_low = np.where(touches, -1, bottom / np.sqrt(np.where(bottom > 0, far, near) + bottom**2 + 1e-300))
        least, w_low, w_slope = self._tables.line_below(c_low, c_high)
        # 1 / sqrt(s) is its chord, lowered by half of the most that it sags, give or take that much.
        first, last = 1 / np.sqrt(low), 1 / np.sqrt(np.maximum(high, low))
        sag = 3 / 16 * half_s**2 * first / low**2
        m, m_slope = (first + last) / 2 - sag, -((first * last) ** 2) / (first + last)
        c_error = -m_slope * half_s * half_z + sag * (np.abs(dz) + half_z)
        w = w_low + w_slope * (dz * m - c_low) - np.abs(w_slope) * c_error
        w_per_s, w_per_z = w_slope * dz * m_slope, w_slope * m
        product_error = half_s * (np.maximum(-w_per_s, 0) * half_s + np.abs(w_per_z) * half_z)
        middle = np.where(touches, -np.inf, s * w - product_error)
        return LinearLoss(low * least * scale, middle * scale, (w + s * w_per_s) * scale, s * w_per_z * scale)


class _Tables:
    """W over the cosine: smoothed for searching, and for bounding a broken line that is nowhere above it."""

    def __init__(self, antennas: Antennas) -> None:
        nodes, step = np.linspace(-1, 1, _STEPS + 1, retstep=True)
        angles, angle_step = np.linspace(0, np.pi, 8193, retstep=True)
        kernel = np.exp(-0.5 * np.arange(-3, 3.001, angle_step / (_SMOOTHING * antennas.detail)) ** 2)
        kernel = np.concatenate([kernel[: len(kernel) // 2 + 1], kernel[: len(kernel) // 2][::-1]])
        gain = antennas.gain(np.cos(angles))
        if any(pattern.kind == "table" for pattern in antennas.directional):
            gain = np.convolve(np.pad(gain, len(kernel) // 2, "reflect"), kernel / kernel.sum(), "valid")
        cosines, values = np.cos(angles)[::-1], 1 / gain[::-1]
        slopes = np.gradient(values, cosines)
        tables = values, slopes, np.gradient(slopes, cosines)
        self.values, self.slopes, self.curvatures = (np.interp(nodes, cosines[4:-4], each[4:-4]) for each in tables)

        most = np.ones(_STEPS)
        for pattern in antennas.directional:  # between its turns a pattern is highest at an end of each step
            at_nodes, turns = pattern.gain(nodes), np.array(pattern.turns)
            highest = np.maximum(at_nodes[:-1], at_nodes[1:])
            np.maximum.at(highest, self._place(turns)[0], pattern.gain(turns))
            most *= highest
        self._floor = (1 - 1e-7) / np.maximum(np.append(most, 0), np.append(0, most))
        rises = np.diff(self._floor)
        self._risen, self._fallen = (np.append(0, np.cumsum((way * rises).clip(0))) for way in (1, -1))
        self._bend = np.append(0, np.cumsum(np.diff(rises / step).clip(0)))  # how far from concave it is, up to a step

    def smooth(self, c: Floats) -> tuple[Floats, Ints]:
        index, part = self._place(c)
        here = self.values[index]
        return here + (self.values[index + 1] - here) * part, index

    def line_below(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """The least W from `low` to `high`, and the value at `low` and the slope of a line that is below it."""
        (i, u), (j, v) = self._place(low), self._place(high)
        first, last = (self._floor[k] + (self._floor[k + 1] - self._floor[k]) * part for k, part in ((i, u), (j, v)))
        least = np.maximum(
            first - (self._fallen[j + 1] - self._fallen[i]), last - (self._risen[j + 1] - self._risen[i])
        )
        least, span = np.maximum(least, self._floor.min()), np.maximum(high - low, 1e-12)
        sag = (self._bend[j] - self._bend[i]) * span / 4
        flat = (first + last) / 2 - sag <= least
        return least, np.where(flat, least, first - sag), np.where(flat, 0, (last - first) / span)

    @staticmethod
    def _place(c: Floats) -> tuple[Ints, Floats]:
        place = ((c + 1) * (_STEPS / 2)).clip(0, _STEPS)
        index = np.minimum(place.astype(np.intp), _STEPS - 1)
        return index, place - index


_tables = lru_cache(maxsize=4)(_Tables)
