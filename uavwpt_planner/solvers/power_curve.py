"""Harvested power as a function g(s) of squared distance, in the forms that searching and bounding need."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats
from ..model.radio.harvester import Harvester

_SMOOTHING = 0.02  # in log s, so about 0.1 dB
_LEAK = 1e-4  # keeps a pull towards receivers that are too far away to harvest
_GUIDE_STEP = 0.004
_ROOF_STEP = 1e-4


class InverseSquare:
    """g(s) = 1 / s: any constant efficiency."""

    def value(self, s: Floats) -> Floats:
        return 1 / s

    def with_slope(self, s: Floats) -> tuple[Floats, Floats]:
        g = 1 / s
        slope = g * g
        slope *= -1
        return g, slope

    def derivatives(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        """g and its first two derivatives."""
        g, slope = self.with_slope(s)
        curvature = slope * g
        curvature *= -2
        return g, slope, curvature

    def roof(self, s: Floats) -> Floats:
        """A function that never rises with s and is nowhere below the true g."""
        return 1 / s

    def line_above(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Value at `low` and slope (not positive) of a line that is above `roof` from `low` to `high`."""
        g = 1 / low
        return g, -g / high  # the chord of a convex function


class Tabulated:
    """Any harvester. Searching sees a smoothed curve; bounding sees one that is never below the true curve."""

    def __init__(self, harvester: Harvester, watts_at_unit: float, nearest: float) -> None:
        def true(s: Floats) -> Floats:
            return harvester.output(watts_at_unit / s) / watts_at_unit

        self._first = np.log(nearest) - 0.5
        logs = np.arange(self._first, np.log(1e12), _GUIDE_STEP)
        s = np.exp(logs)
        kernel = np.exp(-0.5 * np.arange(-4, 4.001, _GUIDE_STEP / _SMOOTHING) ** 2)
        efficiency = np.convolve(np.pad(true(s) * s, len(kernel) // 2, "edge"), kernel / kernel.sum(), "valid")
        g = (efficiency + _LEAK * efficiency.max()) / s
        slope = np.gradient(g, logs) / s
        self._guide = (g, slope, np.gradient(slope, logs) / s)

        # Each node takes the most that is harvested from the node before it outwards, so that the straight lines
        # between nodes stay above the curve. The small factor covers a smooth peak between two nodes.
        self._nodes = np.exp(np.arange(self._first, np.log(1e12), _ROOF_STEP))
        highest = true(self._nodes)
        knots = watts_at_unit / harvester.knots_w * (1 - 1e-12)
        np.maximum.at(highest, (np.searchsorted(self._nodes, knots) - 1).clip(0), true(knots))
        highest = np.maximum.accumulate(highest[::-1])[::-1] * (1 + 1e-7)
        self._roof = np.concatenate([highest[:1], highest[:-1]])
        slopes = np.append(np.diff(self._roof) / np.diff(self._nodes), 0)
        self._slopes = slopes
        # Total fall of the slope beyond each node: how far from convex the roof is.
        self._bend = np.append(np.cumsum((-np.diff(slopes)).clip(0)[::-1])[::-1], 0)

    def value(self, s: Floats) -> Floats:
        return self.derivatives(s)[0]

    def with_slope(self, s: Floats) -> tuple[Floats, Floats]:
        return self.derivatives(s)[:2]

    def derivatives(self, s: Floats) -> tuple[Floats, Floats, Floats]:
        values, slopes, curvatures = self._guide
        place = ((np.log(s) - self._first) / _GUIDE_STEP).clip(0, len(values) - 1.001)
        index = place.astype(np.intp)
        part = place - index
        g, slope = values[index], slopes[index]
        return g + (values[index + 1] - g) * part, slope + (slopes[index + 1] - slope) * part, curvatures[index]

    def roof(self, s: Floats) -> Floats:
        return self._roof_and_bend(s)[0]

    def line_above(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        (near, bend_near), (far, bend_far) = self._roof_and_bend(low), self._roof_and_bend(high)
        excess = (bend_near - bend_far) * (high - low) / 4  # the most that the roof can rise above its chord
        flat = 2 * excess >= near - far
        return np.where(flat, near, near + excess), np.where(flat, 0, (far - near) / np.maximum(high - low, 1e-300))

    def _roof_and_bend(self, s: Floats) -> tuple[Floats, Floats]:
        index = ((np.log(s) - self._first) / _ROOF_STEP).astype(np.intp).clip(0, len(self._nodes) - 1)
        return self._roof[index] + self._slopes[index] * (s - self._nodes[index]), self._bend[index]
