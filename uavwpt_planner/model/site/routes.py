"""Ways from place to place that keep to the fences and above the floor."""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, norms
from ..errors import InfeasibleError
from ..scenario import Scenario
from .floor import RIM_M, SHALLOW_M, TOLERANCE_M, Floor

_SAME_PLACE_M = 1e-6
FEW_CORNERS_M = 2.0  # a vehicle that stops at every corner does better to fly this much higher than to have one more


def route(scenario: Scenario, begin: Floats, end: Floats) -> Floats:
    """The few corners of a way from one x, y, z to another, both included."""
    floor, airspace = scenario.floor, scenario.airspace
    plan_view = np.array([begin[:2], end[:2]]) if airspace is None else airspace.route(begin[:2], end[:2])
    corners = with_heights(floor, plan_view, begin[2], end[2])
    return corners if scenario.is_level else draped(floor, corners, FEW_CORNERS_M)[0]


def transit(scenario: Scenario, begin: Floats, end: Floats) -> Floats:
    """As `route`, but straight up out of a descent and straight down into one, which leaves room for error."""
    ends = np.array([begin, end])
    tops = scenario.floor.cruising(ends)
    if scenario.is_level:
        return route(scenario, *tops)
    if norms(end[:2] - begin[:2]) < _SAME_PLACE_M:
        return ends
    tops[:, 2] = np.maximum(tops[:, 2], ends[:, 2])
    low = tops[:, 2] > ends[:, 2]
    return np.vstack([ends[:1][low[:1]], route(scenario, *tops), ends[1:][low[1:]]])


def with_heights(floor: Floor, xy: Floats, first: float, last: float) -> Floats:
    """With z running evenly from `first` to `last`, but at the full altitude or more between the ends."""
    along = np.append(0, np.cumsum(norms(np.diff(xy, axis=0))))
    z = np.maximum(first + (last - first) * along / (along[-1] or 1), floor.cruising(xy)[:, 2])
    z[[0, -1]] = first, last
    return np.column_stack([xy, z])


def draped(floor: Floor, points: Floats, slack: float) -> tuple[Floats, Ints]:
    """The points with corners added that lift each leg over the floor, and where each point is among the result.

    A leg becomes a taut string, which is the quickest way under any limits on climb and descent. It may run up to
    about `slack` higher where that saves a corner.
    """
    begins, ends = points[:-1], points[1:]
    if not len(begins):
        return points, np.zeros(1, dtype=int)
    leg, fraction, least = floor.profile(begins, ends, RIM_M)
    if np.isinf(least).any():
        index = int(np.isinf(least).argmax())
        x, y, _ = begins[leg[index]] + (ends - begins)[leg[index]] * fraction[index]
        raise InfeasibleError(f"the terrain has no data at {x:.1f},{y:.1f}")
    above = least - (begins[leg, 2] + (ends - begins)[leg, 2] * fraction)
    above[((fraction == 0) | (fraction == 1)) & (above < 2 * TOLERANCE_M)] = 0  # from further below, straight up
    firsts = np.searchsorted(leg, np.arange(len(points)))
    low = floor.height_of(points) < floor.altitude - SHALLOW_M
    parts = [begin[None] for begin in points]
    for index in np.unique(leg[above > TOLERANCE_M / 4]).tolist():
        rows = np.arange(firsts[index], firsts[index + 1])
        rows = rows[above[rows] > 0]
        string = np.vstack([[0, begins[index, 2]], np.column_stack([fraction[rows], least[rows]]), [1, ends[index, 2]]])
        along, z = _coarsened(_upper_hull(string), slack, low[index : index + 2])[1:-1].T
        xy = begins[index, :2] + (ends - begins)[index, :2] * along[:, None]
        parts[index] = np.vstack([begins[index], np.column_stack([xy, z])])
    return np.vstack(parts), np.cumsum([0, *map(len, parts[:-1])])


def _upper_hull(points: Floats) -> Floats:
    """Of points that are sorted by their first column."""
    while len(points) > 2:
        steps = np.diff(points, axis=0)
        keep = np.concatenate([[True], cross(steps[:-1], steps[1:]) < 0, [True]])
        twins = ~steps.any(axis=1)
        if twins.any():  # each would hide the other's corner
            keep = np.append(True, ~twins)
        elif keep.all():
            break
        points = points[keep]
    return points


def _coarsened(hull: Floats, slack: float, in_shaft: Bools) -> Floats:
    """With edges left out by extending their neighbours, which only raises it. An end `in_shaft` keeps its rim."""
    original = hull
    while len(hull) > 3:
        steps = np.diff(hull, axis=0)
        before, edge, after = steps[:-2], steps[1:-1], steps[2:]
        meets = hull[1:-2] + before * (cross(edge, after) / np.minimum(cross(before, after), -1e-300))[:, None]
        rises = meets[:, 1] - np.interp(meets[:, 0], original[:, 0], original[:, 1])
        rises[[0, -1]] += np.where(in_shaft | (in_shaft.any() and len(rises) == 1), np.inf, 0)
        padded = np.pad(rises, 1, constant_values=np.inf)
        chosen = np.flatnonzero((rises <= slack) & (rises < padded[:-2]) & (rises <= padded[2:]))
        if not len(chosen):
            break
        hull = hull.copy()
        hull[chosen + 1] = meets[chosen]
        hull = np.delete(hull, chosen + 2, axis=0)
    return hull
