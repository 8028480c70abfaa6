"""Paths that go to and fro across a site in lanes, as a mower does.

When there is no time to visit everyone, these suit receivers in rows and make few turns. Tours seldom lead to them.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats, norms
from ..field import Field
from . import tuning
from .polyline import between_ends


def sweeps(field: Field) -> list[Floats]:
    """The corners of those with the most lanes that there is time for, along the site and across it."""
    found, frame = list[Floats](), _frame(field.xy)
    for axes in (frame, frame[::-1]):
        along, across = axes @ field.xy.T
        fitting = []
        for count in range(2, 2 * math.isqrt(len(along)) + 1):
            corners = _shortest_way(field, _lanes(along, across, count) @ axes)
            if _length(corners) > tuning.SWEEP_LOAD * field.speed:
                break
            fitting.append(corners)
        found += fitting[-tuning.SWEEPS :]
    return found


def _frame(points: Floats) -> Floats:
    """The axes, as rows, of the smallest rectangle around the points, to the nearest degree."""
    angles = np.radians(np.arange(90))
    axes = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]]).transpose(2, 0, 1)
    return np.asarray(axes[np.ptp(axes @ points.T, axis=2).prod(axis=1).argmin()])


def _lanes(along: Floats, across: Floats, count: int) -> Floats:
    """Both ends of a line through the points in each of `count` equal strips, where there are any."""
    order = np.argsort(across)
    along, across = along[order], across[order]
    firsts = np.unique(np.searchsorted(across, np.linspace(across[0], across[-1], count, endpoint=False)))
    middles = np.add.reduceat(across, firsts) / np.diff(firsts, append=len(across))
    ends = [np.column_stack([side.reduceat(along, firsts), middles]) for side in (np.minimum, np.maximum)]
    return np.stack(ends, axis=1)


def _shortest_way(field: Field, lanes: Floats) -> Floats:
    """Through the lanes in turn, from whichever corner of the site suits the fixed ends."""
    lanes[1::2] = lanes[1::2, ::-1]
    ways = (lanes[::order, ::side].reshape(-1, 2) for order in (1, -1) for side in (1, -1))
    return min((between_ends(field, way) for way in ways), key=_length)


def _length(corners: Floats) -> float:
    return float(norms(np.diff(corners, axis=0)).sum())
