"""Algorithm 2: visit the hover points of (P3) along the shortest path, and share out the time that is left."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints, norms
from ...model.scenario import Scenario
from ...model.trajectory import Trajectory
from ..control import Control
from ..hover_times import EXACT_SIZE, allocate
from ..relaxation import Relaxation
from .route import Route, shrink, within_reach
from .single_hover import best_point
from .tour import open_path


def solve(scenario: Scenario, relaxation: Relaxation, control: Control) -> Trajectory:
    return visit(scenario, relaxation.points, relaxation.times, control)


def visit(scenario: Scenario, points: Floats, shares: Floats, control: Control) -> Trajectory:
    """Steps b to e for any hover points. A stop that leaves no time for the LP splits the hovering by `shares`."""
    control.report("shortest path", 0.3)
    if scenario.airspace is not None:
        points = scenario.airspace.nearest(points)
    order = _visiting_order(scenario, points, control.share(0.5))
    route = Route(scenario, points[order])
    if not route.fits:
        centre = within_reach(scenario, best_point(scenario, control), control)
        route = Route(scenario, shrink(scenario, points[order], centre, control))
    control.report("hover times", 0.4)
    if control.stopped() and len(points) * len(scenario.receivers) > EXACT_SIZE:
        return route.shared_out(shares[order])
    trajectory = route.flown(_hover_times(scenario, route, control))
    control.report("hover times", 0.5, scenario.score(scenario.energy_model.energy(trajectory)))
    return trajectory


def _visiting_order(scenario: Scenario, points: Floats, control: Control) -> Ints:
    """The permutation pi."""
    settings, count = scenario.settings, len(points)
    nodes = np.vstack([points, *(end for end in (settings.start, settings.end) if end is not None)])
    if scenario.airspace is None or control.stopped():
        distances = norms(nodes[:, None] - nodes)
    else:
        distances = scenario.airspace.distances(nodes)
    first, last = None if settings.start is None else count, None if settings.end is None else len(nodes) - 1
    order = open_path(distances, control, first, last)
    return order[order < count]


def _hover_times(scenario: Scenario, route: Route, control: Control) -> Floats:
    """The LP of equation (25), which counts the energy E_fly received on the way."""
    times = np.zeros(len(route.vertices))
    if route.spare_time <= 1e-10 * route.flying_time:
        return times
    in_flight = scenario.energy_model.energy(route.flown(times)) if route.flying_time else 0 * scenario.weights
    return allocate(scenario, route.vertices, in_flight, route.spare_time, control)
