"""Algorithm 2: visit the hover points of (P3) along the shortest path, and share out the time that is left."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints, norms
from ...model.scenario import Scenario
from ...model.trajectory import Trajectory
from ..bounds.relaxation import Relaxation
from ..control import Control
from ..hover_times import allocate
from .common import refusal
from .route import Route, shrink, within_reach
from .single_hover import best_point
from .tour import open_path

MAX_RECEIVERS = 2000  # the tour's search and the LP grow with the square of this, or faster
_LAST_LP_S = 0.1  # the hover times matter too much to leave out, even after a stop


def check(scenario: Scenario, method: str = "hover-and-fly") -> None:
    """Refuse a job that is too large, before any work is done."""
    if len(scenario.receivers) > MAX_RECEIVERS:
        raise refusal(method, f"takes at most {MAX_RECEIVERS} receivers, not {len(scenario.receivers)}")


def solve(scenario: Scenario, relaxation: Relaxation, control: Control) -> Trajectory:
    check(scenario)
    return visit(scenario, relaxation.points, control)


def visit(scenario: Scenario, points: Floats, control: Control) -> Trajectory:
    """Steps b to e for any hover points."""
    control.report("shortest path", 0.3)
    if scenario.airspace is not None:
        points = scenario.airspace.nearest(points)
    order = _visiting_order(scenario, points, control.share(0.5))
    route = Route(scenario, points[order])
    if not route.fits:
        centre = within_reach(scenario, best_point(scenario, control), control)
        route = Route(scenario, shrink(scenario, points[order], centre, control))
    control.report("hover times", 0.4)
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
    return allocate(
        scenario, route.vertices, in_flight, route.spare_time, Control(_LAST_LP_S) if control.stopped() else control
    )
