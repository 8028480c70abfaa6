"""Paths under an acceleration limit: quadratic B-splines, whose speed and acceleration limits are cones.

A flight runs from one stop to the next. Its segments take fixed shares of its duration, which keeps every position
linear in the control points.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...model.arrays import Bools, Floats, Ints, cross, norms
from ...model.trajectory import Trajectory, segments
from ..control import Control
from ..corridor import add_corridor
from ..field import Field
from ..interior_point.method import Effort, Solution
from ..interior_point.program import Program
from .evaluation import exact_scores, keep_above_floor, optimised, pieces, quadrature
from .polyline import Polyline


@dataclasses.dataclass(frozen=True)
class Spline:
    """In a field's units. Segment j takes `shares[j]` of `durations[part[j]]`; a part is a flight or a hover.

    `index[j]` names its control point between those before and after. At a stop they are the same point. Under a
    fence the segment stays in the cell around the straight leg `legs[j]`.
    """

    points: Floats
    durations: Floats
    index: Ints
    part: Ints
    shares: Floats
    legs: Floats
    prices: Floats
    score: float = -np.inf

    @cached_property
    def corners(self) -> Floats:
        """Each segment's three Bezier points, as mixes of its three control points."""
        same = np.diff(self.part) == 0
        earlier, later = np.append(0, self.shares[:-1] * same), np.append(self.shares[1:] * same, 0)
        back, ahead, zero = self.shares / (self.shares + earlier), self.shares / (self.shares + later), 0 * self.shares
        return np.array([[back, 1 - back, zero], [zero, zero + 1, zero], [zero, 1 - ahead, ahead]]).transpose(2, 0, 1)

    @property
    def is_hover(self) -> Bools:
        return np.bincount(self.part)[self.part] == 1

    def path(self) -> Trajectory:
        own = self.points[self.index[:, 1]]
        relative = self.corners @ (self.points[self.index] - own[:, None])
        times = np.maximum(self.shares * self.durations[self.part], 2e-12)[:, None]
        accelerations = 2 * (relative[:, 0] + relative[:, 2]) / times**2
        return segments(times[:, 0], own + relative[:, 0], -2 * relative[:, 0] / times, accelerations)


def rounded(field: Field, line: Polyline, velocity: Floats, grain: float) -> Spline:
    """A spline close to a polyline, which it begins at `velocity`. Segments are about `grain` clearances long."""
    assert field.accel is not None
    speeds, stops = _vertex_speeds(field, line, float(norms(velocity)))
    ramps = np.flatnonzero(stops).tolist()
    parts: list[tuple[Floats, Floats, Floats]] = []  # times, control points and legs of each flight and hover
    for first, last in zip([0, *ramps], ramps, strict=False):
        if last > first:
            parts.append(_flight(field, line.points[first : last + 1], speeds[first : last + 1], grain))
        parts.append((line.hovers[[last]] + 1e-9, line.points[[last]], line.points[[[last, last]]]))
    times, points, legs = (np.concatenate(column) for column in zip(*parts, strict=True))
    part = np.repeat(np.arange(len(parts)), [len(each[0]) for each in parts])
    hover = np.bincount(part)[part] == 1
    times[hover] *= max(1 - times[~hover].sum(), 1e-3) / times[hover].sum()
    return _assembled(field, velocity, points, times, part, legs, line.prices)


def halved(field: Field, spline: Spline, velocity: Floats, everywhere: bool) -> Spline:
    """The same path with segments in flight cut in two: all, or those beside a switch of the acceleration.

    A stop that has lost its hover becomes part of the flight.
    """
    assert field.accel is not None
    begin, middle, end = (spline.corners @ spline.points[spline.index]).transpose(1, 0, 2)
    fly = ~spline.is_hover
    switches = (norms(np.diff(spline.path().accelerations, axis=0)) > 0.2 * field.accel) & fly[1:] & fly[:-1]
    cut = fly & (everywhere | np.append(switches, False) | np.append(False, switches))
    halves = np.where(cut[:, None, None], np.stack([begin + middle, middle + end], axis=1) / 2, middle[:, None])
    times = spline.shares * spline.durations[spline.part] / (1 + cut)
    needless = ~fly & (times < 0.02 * times[fly].mean())
    needless[[0, -1]] = False
    keep = np.column_stack([~needless, cut]).ravel()
    points, source = halves.reshape(-1, field.dimensions)[keep], np.repeat(np.arange(len(cut)), 2)[keep]
    part = np.append(0, np.cumsum(np.diff(fly[source])))
    return _assembled(field, velocity, points, times[source], part, spline.legs[source], spline.prices)


def smoothed(
    field: Field,
    spline: Spline,
    velocity: Floats,
    effort: Effort,
    control: Control,
    interim: Callable[[Spline], None],
    move: float = 1.0,
) -> Spline:
    """Control points, hover times and flight times optimised together. A long run hands `interim` its progress.

    Over terrain, no control point goes further than `move` clearances.
    """
    assert field.accel is not None
    pinned, drift = np.zeros(len(spline.points), dtype=bool), np.zeros_like(spline.points)
    pinned[spline.index[0, :2]] = field.start is not None
    pinned[-1] |= field.end is not None
    drift[spline.index[0, 1]] = velocity * spline.shares[0] / 2
    points = spline.points.copy()
    if field.start is not None:
        points[spline.index[0, 1]] = field.start + drift[spline.index[0, 1]] * spline.durations[0]
    program = Program(points, spline.durations, pinned, drift)
    program.add_hovers(spline.index[spline.is_hover, 1], spline.part[spline.is_hover])

    fly = ~spline.is_hover
    index, corners = spline.index[fly], spline.corners[fly]
    add_curves(field, program, index, corners, spline.part[fly], spline.shares[fly], field.accel)
    add_corridor(field, program, spline.legs[fly, 0], spline.legs[fly, 1], index, corners)
    keep_above_floor(field, program, index, corners, spline.legs[fly], move)

    def shaped(found: Solution) -> Spline:
        return dataclasses.replace(
            spline, points=found.points, durations=found.durations, prices=found.prices, score=found.score
        )

    exact = exact_scores(field, spline.path(), control) if spline.score > -np.inf else None
    return shaped(optimised(field, program, spline.prices, effort, control, exact, lambda s: interim(shaped(s))))


def add_curves(
    field: Field, program: Program, index: Ints, corners: Floats, part: Ints, shares: Floats, accel: float | None
) -> None:
    """Samples and limits of speed for segments in flight, and of acceleration if that is given."""
    begin, middle, end = corners.transpose(1, 0, 2)
    bezier = corners @ program.points[index]
    on, u, weight = quadrature(field, bezier[:, 0], bezier[:, 2])
    basis = np.column_stack([(1 - u) ** 2, 2 * u * (1 - u), u**2])
    program.add_samples(index[on], np.einsum("sc,scp->sp", basis, corners[on]), part[on], weight * shares[on])
    pace = field.pace
    program.limit_rates(index, 2 * (end - middle) / shares[:, None], part, pace.speed, pace.climb, pace.descent)
    if accel is not None:
        program.limit_bend(index, 2 * (begin - 2 * middle + end) / shares[:, None] ** 2, part, accel)


def _assembled(
    field: Field, velocity: Floats, points: Floats, times: Floats, part: Ints, legs: Floats, prices: Floats
) -> Spline:
    """From a control point and a time for each segment. The points of a hover and the segments beside it become one."""
    durations = np.bincount(part, times).astype(float)
    shares = times / durations[part]
    moves_on = np.append(False, np.diff(part) == 0)
    own = np.cumsum(moves_on)
    hover = np.bincount(part)[part] == 1
    merged = points[np.append(True, moves_on[1:])]
    merged[own[hover]] = points[hover]
    index = np.column_stack([own - moves_on, own, own + np.append(moves_on[1:], False)])
    if velocity.any():
        assert field.start is not None
        merged[0] = field.start + velocity * shares[0] * durations[0] / 2
        merged, index = np.vstack([field.start, merged]), index + 1
        index[0, 0] = 0
    return Spline(merged, durations, index, part, shares, legs, prices)


def _vertex_speeds(field: Field, line: Polyline, first_speed: float) -> tuple[Floats, Bools]:
    """How fast each vertex is passed, and which are stops: the ends, and hovers longer than the braking costs."""
    assert field.accel is not None
    accel, lengths = field.accel, line.lengths + 1e-12
    heading = np.diff(line.points, axis=0) / lengths[:, None]
    before, after, tops = heading[:-1], heading[1:], field.pace.speeds(np.diff(line.points, axis=0))
    sine = np.abs(cross(before, after)) if field.dimensions == 2 else norms(np.cross(before, after))
    turn = np.arctan2(sine, (before * after).sum(axis=1))
    room = np.minimum(np.minimum(lengths[:-1], lengths[1:]), 2 * field.clearance(line.points[1:-1]))
    cornering = np.sqrt(accel * room / (2 * np.tan(np.minimum(turn, 3.1) / 2) + 1e-9))
    cruise = min(field.speed, np.sqrt(accel * lengths.sum() / max(1, (line.hovers > line.hovers.mean()).sum())))
    cruise = np.minimum(cruise, np.minimum(tops[:-1], tops[1:]))
    dawdling = cruise * (1 - np.sqrt(line.hovers[1:-1] * accel / cruise))  # slow enough to use the hover's time up
    speeds = np.concatenate([[first_speed], np.minimum(cornering, dawdling).clip(0), [0]])
    stops = speeds == 0
    for k in range(len(lengths) - 1, 0, -1):
        speeds[k] = min(speeds[k], np.sqrt(speeds[k + 1] ** 2 + 2 * accel * lengths[k]))
    for k in range(len(lengths)):
        speeds[k + 1] = min(speeds[k + 1], np.sqrt(speeds[k] ** 2 + 2 * accel * lengths[k]))
    return speeds, stops


def _flight(field: Field, points: Floats, speeds: Floats, grain: float) -> tuple[Floats, Floats, Floats]:
    """Segment times, control points and legs for a flight that speeds up, cruises and slows down on each leg."""
    assert field.accel is not None
    accel, steps = field.accel, np.diff(points, axis=0)
    lengths, entry, leave = norms(steps) + 1e-12, speeds[:-1], speeds[1:]
    peak = np.minimum(field.pace.speeds(steps), np.sqrt(accel * lengths + (entry**2 + leave**2) / 2)).clip(
        np.maximum(entry, leave)
    )
    run_up, run_out = (peak**2 - entry**2) / (2 * accel), (peak**2 - leave**2) / (2 * accel)
    marks = np.column_stack([0 * peak, run_up, np.maximum(lengths - run_out, run_up), lengths]).clip(
        max=lengths[:, None]
    )
    phase_times = np.column_stack([(peak - entry) / accel, (marks[:, 2] - marks[:, 1]) / peak, (peak - leave) / accel])
    places = points[:-1, None] + steps[:, None] * (marks / lengths[:, None])[..., None]
    begins, ends = places[:, :-1].reshape(-1, field.dimensions), places[:, 1:].reshape(-1, field.dimensions)
    starts = np.append(0, np.cumsum(phase_times))
    phase, first, _ = pieces(field, begins, ends, grain)

    # Knots at the phases' ends and along long phases, less those too close to be of use.
    least = 0.3 * min(peak.max() / accel, grain / peak.max(), starts[-1] / 2)
    needed = (
        (first == 0) & (phase % 3 == 0) & (field.scenario.airspace is not None or field.dimensions == 3)
    )  # a cell a leg
    knots = [0.0]
    for time, keep in zip(starts[phase] + first * phase_times.ravel()[phase], needed, strict=True):
        if min(time - knots[-1], starts[-1] - time) > (0.05 * least if keep else least):
            knots.append(time)
    edges = np.append(knots if len(knots) > 1 else [0, starts[-1] / 2], starts[-1])
    middles = (edges[:-1] + edges[1:]) / 2
    at = np.searchsorted(starts, middles) - 1
    t, leg = middles - starts[at], at // 3
    push = accel * (1 - at % 3)
    along = marks[leg, at % 3] + np.where(at % 3 == 0, entry[leg], peak[leg]) * t + push * t * t / 2
    along = (along - push * np.minimum(np.diff(edges), phase_times.ravel()[at]) ** 2 / 8).clip(0, lengths[leg])
    control = points[leg] + steps[leg] * (along / lengths[leg])[:, None]
    return np.diff(edges), control, np.stack([points[leg], points[leg + 1]], axis=1)
