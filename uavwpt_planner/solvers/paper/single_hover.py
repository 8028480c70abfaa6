"""The baseline that hovers in one place, the best for the worst receiver: equation (26)."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats, batches, norms
from ...model.scenario import Scenario
from ...model.trajectory import Trajectory
from ..bounds.relaxation import Relaxation
from ..control import Control
from .common import hover_scores
from .cuts import Ellipsoid
from .route import Route, within_reach

_CUTS = 250  # each leaves 77% of the area
_HALVINGS = 30


def solve(scenario: Scenario, relaxation: Relaxation, control: Control) -> Trajectory:
    """With fixed ends it flies to the point and from it, or goes as near as the duration allows."""
    point = within_reach(scenario, best_point(scenario, control), control)
    route = Route(scenario, point[None])
    times = np.zeros(len(route.vertices))
    times[route.stops] = max(0.0, route.spare_time)
    trajectory = route.flown(times)
    control.report("single hover", 1.0, scenario.score(scenario.energy_model.energy(trajectory)))
    return trajectory


def best_point(scenario: Scenario, control: Control) -> Floats:
    """(x_fix, y_fix).

    The paper searches a grid. But a better point is always nearer to the receiver that is now worst off, which rules
    out half of the plane at a time, and so gives the same point exactly.
    """
    xy = scenario.receivers.xy
    region = Ellipsoid((xy.min(axis=0) + xy.max(axis=0)) / 2, np.eye(2) * math.hypot(*np.ptp(xy, axis=0)))
    tried = []
    for _ in range(_CUTS):
        tried.append(region.centre)
        away = -_towards_worst(scenario, region.centre[None])[1][0]
        if region.reach(away) <= 1e-14 * (away @ away):
            break
        region.cut(away)
    point = _best_of(scenario, np.array(tried))
    airspace = scenario.airspace
    if airspace is None or (airspace.nearest(point[None]) == point).all():
        return point
    # The score only falls on the way out from its peak, so the best allowed point is on the fence.
    found = [airspace.nearest(point[None])]
    for rows in batches(len(airspace.edges), len(xy)):
        if not control.stopped():
            candidates = airspace.nearest(_best_on_edges(scenario, airspace.edges[rows]))
            found.append(_best_of(scenario, candidates)[None])
    return _best_of(scenario, np.vstack(found))


def _towards_worst(scenario: Scenario, points: Floats) -> tuple[Floats, Floats]:
    """For rows of points, the score and the step to the receiver that sets it; among equals, to the farthest."""
    scores = hover_scores(scenario, points)
    steps = scenario.receivers.xy[scenario.weights > 0] - points[:, None]
    lowest = scores.min(axis=1)
    worst = np.where(scores == lowest[:, None], norms(steps), -1).argmax(axis=1)
    return lowest, steps[np.arange(len(points)), worst]


def _best_of(scenario: Scenario, points: Floats) -> Floats:
    scores, steps = _towards_worst(scenario, points)
    return points[np.lexsort((norms(steps), -scores))[0]]


def _best_on_edges(scenario: Scenario, edges: Floats) -> Floats:
    begins, ends = edges[:, 0], edges[:, 1]
    for _ in range(_HALVINGS):
        middles = (begins + ends) / 2
        onward = (_towards_worst(scenario, middles)[1] * (ends - begins)).sum(axis=1, keepdims=True) > 0
        begins, ends = np.where(onward, middles, begins), np.where(onward, ends, middles)
    return begins
