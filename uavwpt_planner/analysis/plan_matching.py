"""When a plan was flown, judged from the autopilot's setpoints or else from the track alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, batches, counted_out, norms
from ..model.trajectory import Trajectory
from .timeline import RUN, TIME, XYZ

_UNLOGGED_M = 3.0  # an instant outside the log counts as this far off, so that a log cut short still matches
_ON_SCHEDULE_M, _ON_SCHEDULE_S = 3.0, 1.0
_LEAST_OVERLAP = 0.5
_NEAR_M, _FINE_M, _MOST_POINTS = 1.0, 0.01, 500_000
_AS_COMMANDED_M = 0.3  # setpoints are the plan itself, but for gaps in the log and a busy computer's delays


class Commanded(NamedTuple):
    """When setpoints began a plan, and where they put its zero."""

    start: float
    zero: Floats
    zero_z: float


def commanded(trajectory: Trajectory, setpoints: Floats) -> Commanded | None:
    """None if the setpoints are not this plan's. Unlike a start fitted to the track, this one leaves the lag to see."""
    if len(setpoints) < 2 or trajectory.length <= _NEAR_M:
        return None
    start = _fitted_start(trajectory, setpoints, anywhere=True)
    rows = setpoints[(setpoints[:, TIME] >= start) & (setpoints[:, TIME] <= start + trajectory.duration)]
    planned = trajectory.sample(rows[:, TIME] - start)[0]
    if len(rows) < 2 or np.ptp(planned, axis=0).max() <= _NEAR_M:
        return None
    zero = np.median(rows[:, XYZ] - planned, axis=0)
    misses = norms((rows[:, XYZ] - planned - zero)[:, :2])
    return Commanded(start, zero[:2], float(zero[2])) if np.percentile(misses, 80) <= _AS_COMMANDED_M else None


def fitted_zero(trajectory: Trajectory, sketch: Floats) -> tuple[float, Floats]:
    """How closely a track in another frame can follow the plan, in metres, and where the plan's zero then is."""
    start = _fitted_start(trajectory, sketch, anywhere=True)
    rows = sketch[(sketch[:, TIME] >= start) & (sketch[:, TIME] <= start + trajectory.duration)]
    if not len(rows):
        return np.inf, np.zeros(2)
    offsets = (rows[:, XYZ] - trajectory.sample(rows[:, TIME] - start)[0])[:, :2]
    zero = np.median(offsets, axis=0)
    return float(norms(offsets - zero).mean()), zero


def scheduled_start(trajectory: Trajectory, sketch: Floats) -> float | None:
    """The start time at which the track follows the plan best; None if it follows it at none."""
    start = _fitted_start(trajectory, sketch, anywhere=False)
    return start if _keeps_schedule(trajectory, sketch, start) else None


def _fitted_start(trajectory: Trajectory, sketch: Floats, anywhere: bool) -> float:
    times = sketch[:, TIME]
    overlap = _LEAST_OVERLAP * min(trajectory.duration, times[-1] - times[0])
    starts = np.linspace(times[0] - trajectory.duration + overlap, times[-1] - overlap, 6000)
    start = _best_start(trajectory, sketch, starts, 300, anywhere)
    reach = 4 * max(starts[1] - starts[0], trajectory.duration / 300)
    while reach > 2e-4:
        starts = start + np.linspace(-reach, reach, 41)
        start, reach = _best_start(trajectory, sketch, starts, 4000, anywhere), reach / 8
    return start


def _keeps_schedule(trajectory: Trajectory, sketch: Floats, start: float) -> bool:
    rows = sketch[(sketch[:, TIME] >= start) & (sketch[:, TIME] <= start + trajectory.duration)]
    errors = norms(rows[:, XYZ] - trajectory.sample(rows[:, TIME] - start)[0])
    allowed = max(_ON_SCHEDULE_M, _ON_SCHEDULE_S * float(trajectory.top_speeds.max()))
    return bool(len(rows) > 1 and np.percentile(errors, 99) <= allowed and np.median(errors) <= _ON_SCHEDULE_M)


def visit(trajectory: Trajectory, sketch: Floats) -> tuple[float, float]:
    """From first reaching the plan's start to last leaving its end, or the path if it never came to those."""
    times, positions = sketch[:, TIME], sketch[:, XYZ]
    off_path = path_distance(trajectory, positions)
    near = _NEAR_M + max(off_path.min(), np.percentile(off_path[off_path < off_path.min() + _ON_SCHEDULE_M], 25))
    on_path = times[off_path <= near]
    at_start = times[norms(positions - trajectory.positions[0]) <= near]
    at_end = times[norms(positions - trajectory.end_positions[-1]) <= near]
    middle = float(np.median(on_path))
    begin = at_start[0] if len(at_start) and at_start[0] <= middle else on_path[0]
    return float(begin), float(at_end[-1] if len(at_end) and at_end[-1] >= middle else on_path[-1])


def path_distance(trajectory: Trajectory, positions: Floats) -> Floats:
    """From each position to the nearest point of the path."""
    import shapely  # only flights that keep no schedule need it

    points = trajectory.outline(_FINE_M)[1]
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if len(points) == 1:
        return norms(positions - points[0])
    if np.ptp(points[:, 2]) > _FINE_M:
        return _distance_in_space(points, positions)
    legs = shapely.STRtree(shapely.linestrings(np.stack([points[:-1, :2], points[1:, :2]], axis=1)))
    _, across = legs.query_nearest(shapely.points(positions[:, :2]), return_distance=True, all_matches=False)
    return np.hypot(across, positions[:, 2] - points[0, 2])


def _distance_in_space(points: Floats, positions: Floats) -> Floats:
    """To the leg that passes nearest, as judged from points close together along each."""
    from scipy.spatial import cKDTree

    steps = np.diff(points, axis=0)
    counts = np.ceil(norms(steps) / max(10 * _FINE_M, norms(steps).sum() / _MOST_POINTS)).astype(int)
    leg, within = counted_out(counts)
    leg = leg[cKDTree(points[leg] + steps[leg] * ((within + 0.5) / counts[leg])[:, None]).query(positions)[1]]
    offsets, steps = positions - points[leg], steps[leg]
    return norms(offsets - steps * ((offsets * steps).sum(axis=1) / (steps * steps).sum(axis=1)).clip(0, 1)[:, None])


def _best_start(trajectory: Trajectory, sketch: Floats, starts: Floats, probes: int, anywhere: bool) -> float:
    """The logarithm keeps one excursion from outweighing a long stretch that fits. Of equals, the first wins.

    With `anywhere`, the plan may lie anywhere in the sketch's frame.
    """
    instants = (np.arange(probes) + 0.5) * trajectory.duration / probes
    wanted, times = trajectory.sample(instants)[0], np.ascontiguousarray(sketch[:, TIME])
    costs = np.empty(len(starts))
    for rows in batches(len(starts), probes):
        at = starts[rows, None] + instants
        errors = np.array([np.interp(at, times, sketch[:, 1 + axis]) - wanted[:, axis] for axis in range(3)])
        logged = np.interp(at, times, sketch[:, RUN], np.nan, np.nan) % 1 == 0
        if anywhere:
            errors -= (errors * logged).sum(axis=2, keepdims=True) / logged.sum(axis=1, keepdims=True).clip(1)
        squares = (errors**2).sum(axis=0)
        costs[rows] = np.log1p(np.where(logged, squares, _UNLOGGED_M**2)).mean(axis=1)
    return float(starts[np.argmax(costs <= costs.min() + 1e-12)])
