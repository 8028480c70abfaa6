"""Algorithm 1: (P3) by the ellipsoid method with a grid search. The reference for the fast `relaxation.relax`."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...model.arrays import Floats, Ints, batches, norms
from ...model.scenario import Scenario
from ..bounds.relaxation import Relaxation
from ..control import Control
from ..hover_times import EXACT_SIZE, allocate
from .common import duration, hover_scores, refusal, require_plain_model
from .cuts import Ellipsoid

MAX_RECEIVERS = 100  # the number of steps grows with the square of this
MAX_GRID_VALUES = 8_000_000  # grid points times receivers
_NAME = "the ellipsoid method"
_FINEST, _COARSEST = 0.05, 0.5  # grid spacing over H
_ACCURACY = 1e-4  # of the dual value


def solve(scenario: Scenario, control: Control) -> Relaxation:
    """The Gamma hover points and their times. The bound allows for what the grid may miss."""
    require_plain_model(scenario, _NAME)
    if len(scenario.receivers) > MAX_RECEIVERS:
        raise refusal(_NAME, f"takes at most {MAX_RECEIVERS} receivers, not {len(scenario.receivers)}")
    height = scenario.settings.altitude - scenario.receivers.positions[:, 2].max()
    grid, spacing = search_grid(scenario, height)
    scores = np.vstack([hover_scores(scenario, grid[rows]) for rows in batches(len(grid), len(scenario.receivers))])
    prices, maximisers = minimise_dual(scores, control)
    weighted = scores @ prices
    # Step e. With lambda inexact the Gamma peaks do not quite tie, so the LP picks from the best of those met.
    peaks = maximisers[np.argsort(-weighted[maximisers], kind="stable")[: EXACT_SIZE // len(prices)]]
    points, times = _share_time(scenario, grid[peaks])
    points, times = _share_time(scenario, _merge_neighbours(points, times, 1.5 * spacing))
    # At a distance d from its peak, a sum of Q_k is at least 1 - (d / H)^2 of the peak.
    return Relaxation(points, times, float(weighted.max() / (1 - (spacing / height) ** 2 / 2)))


def search_grid(scenario: Scenario, height: float) -> tuple[Floats, float]:
    """Points that cover the box of equation (7), and the most that they are apart."""
    low, high = scenario.receivers.xy.min(axis=0), scenario.receivers.xy.max(axis=0)
    for spacing in height * np.geomspace(_FINEST, _COARSEST, 20):
        counts = np.ceil((high - low) / spacing) + 1
        if counts.prod() * len(scenario.receivers) <= MAX_GRID_VALUES:
            x, y = (np.linspace(low[axis], high[axis], int(counts[axis])) for axis in range(2))
            return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), float(spacing)
    raise refusal(_NAME, f"needs more than {MAX_GRID_VALUES:,} grid points times receivers for this field")


def minimise_dual(scores: Floats, control: Control) -> tuple[Floats, Ints]:
    """The lambda that solves (D3.1), given T Q_k with a row a grid point; and the rows that ever were highest."""
    count = scores.shape[1]
    # A ball in the plane of equation (16), so that every centre satisfies it.
    plane = np.linalg.svd(np.ones((1, count)))[2][1:].T
    region = Ellipsoid(np.full(count, 1 / count), plane)
    best, upper, lower = region.centre, math.inf, 0.0
    maximisers = set()
    for step in itertools.count():
        weights = region.centre
        if weights.min() < 0:  # equation (17)
            region.cut(-np.eye(count)[weights.argmin()])
            continue
        peak = int((scores @ weights).argmax())  # the exhaustive search, equation (20)
        maximisers.add(peak)
        subgradient = scores[peak]  # s_0
        value = float(subgradient @ weights)  # f(lambda), equation (15)
        if value < upper:
            best, upper = weights, value
        lower = max(lower, value - region.reach(subgradient))
        if upper - lower <= _ACCURACY * upper or control.stopped():
            break
        if step % 100 == 0:
            control.report("ellipsoid method", 0.3 * math.log(1 - lower / upper) / math.log(_ACCURACY))
        region.cut(subgradient)
    return best, np.array(sorted(maximisers))


def _share_time(scenario: Scenario, points: Floats) -> tuple[Floats, Floats]:
    """The time-sharing LP, equation (22), less the points that it leaves unused."""
    times = allocate(scenario, points, np.zeros(len(scenario.receivers)), duration(scenario))
    return points[times > 0], times[times > 0]


def _merge_neighbours(points: Floats, times: Floats, distance: float) -> Floats:
    """A peak between grid points is shared out among them; put it back together."""
    from scipy.sparse.csgraph import connected_components

    count, peak = connected_components(norms(points[:, None] - points) <= distance, directed=False)
    return np.array([np.average(points[peak == n], axis=0, weights=times[peak == n]) for n in range(count)])
