"""A proven maximum of the weighted sum-power wherever the drone may be, by branch and bound.

Within a square cell each receiver's profile lies under a straight line in squared distance. The weighted sum of
those lines is a round paraboloid, whose maximum over the cell has a closed form and exceeds the true one by an
amount that shrinks with the square of the cell's size.
"""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np

from ...model.arrays import Bools, Floats, batches
from ..control import Control
from ..field import Field
from ..interior_point.objective import CACHE
from ..relief_field import ReliefField
from .shaped_cells import ShapedSources

_MAX_CELLS = 400_000  # past this the bound is left as it is: looser, but as true
_SPLIT_CELLS, _SPLIT_PER_SOURCE = (
    600,
    12,
)  # the most that a round splits where cells cost more; the rest keep their bound
_MAX_PEAKS = 4000
_ROUNDING = 1 + 1e-9


@dataclasses.dataclass(frozen=True)
class Certificate:
    """No plan scores above `bound`. `peaks` are the best points seen, best first.

    The receivers' profiles, weighted by `proof`, sum to 1 at most.
    """

    bound: float
    peaks: Floats
    proof: Floats


def certify(field: Field, prices: Floats, known: Floats, tolerance: float, control: Control) -> Certificate:
    """The dual function f of equation (15) at `prices`, within `tolerance` unless stopped. `known` are good points."""
    prices = np.where(prices > 1e-3 * tolerance * prices.mean(), prices, 0)
    prices = prices / prices.sum()
    weights = prices * field.gain
    used = weights > 0
    plain = field.link is None
    sources: _Sources | ShapedSources
    sources = (
        _Sources(field, field.xy[used], field.height2[used], weights[used])
        if plain
        else ShapedSources(field, used, weights[used])
    )
    ceiling = float(field.most_power()[used] @ sources.weights)
    best = max((sources.value(known[rows]).max() for rows in batches(len(known), len(weights), CACHE)), default=0.0)
    cells, half, settled = _root(field, sources, best)
    peaks, heights = np.empty((0, field.dimensions)), np.empty(0)
    corners = np.array(list(itertools.product([-1.0, 1.0], repeat=field.dimensions)))
    most_split = _SPLIT_CELLS + _SPLIT_PER_SOURCE * len(sources.weights)
    while len(cells) and len(cells) <= _MAX_CELLS and half > 1e-9:
        surveyed = _survey(sources, cells, half, control)
        if surveyed is None:
            break
        tops, places, values = surveyed
        values[~_free(field, places, 0)] = 0
        best = max(best, values.max())
        peaks, heights = np.vstack([peaks, places]), np.append(heights, values)
        order = np.argsort(-heights)[: min(_MAX_PEAKS, np.count_nonzero(heights))]
        peaks, heights = peaks[order], heights[order]
        ceiling = min(ceiling, max(settled, tops.max()))
        done = tops <= best * (1 + tolerance)
        if not plain:
            done |= tops <= max(settled, np.sort(tops)[-most_split] if len(tops) > most_split else 0)
        settled = max(settled, tops[done].max(initial=0))
        half /= 2
        cells = (cells[~done, None] + half * corners).reshape(-1, field.dimensions)
        cells = cells[_free(field, cells, half)]
    highest = ceiling if len(cells) else min(ceiling, settled)
    return Certificate(
        float(highest + prices @ field.base) * _ROUNDING, peaks, weights / max(highest * _ROUNDING, 1e-300)
    )


@dataclasses.dataclass(frozen=True)
class _Sources:
    """The receivers that have a price."""

    field: Field
    xy: Floats
    height2: Floats
    weights: Floats

    def value(self, points: Floats) -> Floats:
        dx, dy = points[:, :1] - self.xy[:, 0], points[:, 1:] - self.xy[:, 1]
        return self.field.profile.roof(dx * dx + dy * dy + self.height2) @ self.weights

    def top(self, cells: Floats, half: float) -> tuple[Floats, Floats]:
        """A bound for each cell, and the place in it where the paraboloid is highest."""
        dx, dy = cells[:, :1] - self.xy[:, 0], cells[:, 1:] - self.xy[:, 1]
        ax, ay = np.abs(dx), np.abs(dy)
        middle = dx * dx + dy * dy + self.height2
        low = np.maximum(ax - half, 0) ** 2 + np.maximum(ay - half, 0) ** 2 + self.height2
        start, slope = self.field.profile.line_above(low, middle + 2 * half * (ax + ay + half))
        centre = (start + slope * (middle - low)) @ self.weights
        gradient = 2 * np.column_stack([(slope * dx) @ self.weights, (slope * dy) @ self.weights])
        curvature = (slope @ self.weights)[:, None]
        step = np.clip(gradient / np.maximum(-2 * curvature, 1e-300), -half, half)
        top = centre + ((gradient + curvature * step) * step).sum(axis=1)
        return np.minimum(top, start @ self.weights), cells + step


def _survey(
    sources: _Sources | ShapedSources, cells: Floats, half: float, control: Control
) -> tuple[Floats, Floats, Floats] | None:
    """Each cell's bound and best place, and the value there for the most promising; None if stopped."""
    tops, places, values = np.empty(len(cells)), np.empty_like(cells), np.zeros(len(cells))
    for rows in batches(len(cells), len(sources.weights), CACHE // 2):
        if control.stopped():
            return None
        tops[rows], places[rows] = sources.top(cells[rows], half)
    if isinstance(field := sources.field, ReliefField):
        places[:, 2] = np.maximum(places[:, 2], field.floor_below(places, 0)[0])
    promising = np.argsort(-tops)[: 200 + len(cells) // 20]
    for rows in batches(len(promising), len(sources.weights), CACHE):
        values[promising[rows]] = sources.value(places[promising[rows]])
    return tops, places, values


def _root(field: Field, sources: _Sources | ShapedSources, best: float) -> tuple[Floats, float, float]:
    """One cell, and a bound for all that is outside it.

    With plain antennas and no fence, the maximum lies in the receivers' box, equation (7). Otherwise the box grows
    until nothing outside it can reach `best`.
    """
    airspace, outside = field.scenario.airspace, 0.0
    if isinstance(sources, ShapedSources):
        margin = next((margin for margin in 2.0 ** np.arange(20) if sources.beyond(margin) <= best), 2.0**20)
        points = np.column_stack([sources.xy, sources.z])[:, : field.dimensions]
        corners, outside = np.vstack([points - margin, points + margin]), sources.beyond(margin)
    else:
        corners = sources.xy if airspace is None else field.scaled(np.reshape(airspace.region.bounds, (2, 2)))
    low, high = corners.min(axis=0), corners.max(axis=0)
    return (low + high)[None] / 2, max(float((high - low).max()) / 2, 1e-6), outside


def _free(field: Field, centres: Floats, half: float) -> Bools:
    """Whether the drone may be anywhere in each cell."""
    airspace, free = field.scenario.airspace, np.ones(len(centres), dtype=bool)
    if isinstance(field, ReliefField) and half:
        free = centres[:, 2] + half >= field.floor_below(centres, half)[2]
    if airspace is not None:
        free[free] = airspace.touches(field.metres(centres[free, :2]), half * field.unit)
    return free
