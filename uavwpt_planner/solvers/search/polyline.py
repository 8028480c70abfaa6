"""Paths flown straight at full speed with hovers at the vertices: the shape that good plans have."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...model.arrays import Floats, Ints, norms
from ...model.site.floor import RIM_M, SHALLOW_M
from ...model.site.routes import FEW_CORNERS_M, draped, with_heights
from ...model.trajectory import Trajectory, segments
from ..control import Control
from ..corridor import add_corridor
from ..field import Field
from ..interior_point.method import Effort
from ..interior_point.program import Program
from ..relief_field import ReliefField
from . import tuning
from .evaluation import exact_scores, keep_above_floor, optimised, pieces, quadrature

_STRAIGHT = np.array([[1, 0], [0.5, 0.5], [0, 1]])  # a leg's Bezier points, as mixes of its ends


@dataclasses.dataclass(frozen=True)
class Polyline:
    """In a field's units. `prices`, `score` and the legs' times `flights` are from its last optimisation, if any."""

    points: Floats
    hovers: Floats
    prices: Floats
    score: float = -np.inf
    flights: Floats | None = None

    @property
    def lengths(self) -> Floats:
        return norms(np.diff(self.points, axis=0))

    def with_vertices(self, points: Floats, hovers: Floats) -> Polyline:
        return dataclasses.replace(self, points=points, hovers=hovers, flights=None)


def at_full_speed(field: Field, line: Polyline) -> Polyline:
    """A slow leg is as good as hovers at its ends."""
    if line.flights is None:
        return line
    idle = (line.flights - field.flight_times(line.points)).clip(0) / 2
    return line.with_vertices(line.points, line.hovers + np.append(idle, 0) + np.append(0, idle))


def routed(field: Field, line: Polyline) -> Polyline:
    """With the corners added that take each leg around the fences and over the floor."""
    airspace = field.scenario.airspace
    if airspace is not None and len(line.points) > 1:
        metres = field.metres(line.points)
        blocked = np.flatnonzero(~airspace.clear(metres[:-1, :2], metres[1:, :2]))
        detours = [airspace.route(metres[leg, :2], metres[leg + 1, :2]) for leg in blocked]
        if isinstance(field, ReliefField):
            detours = [
                with_heights(field.floor, xy, *metres[leg : leg + 2, 2])
                for leg, xy in zip(blocked, detours, strict=True)
            ]
        places = np.repeat(blocked + 1, [len(detour) - 2 for detour in detours]).astype(int)
        corners = np.vstack([metres[:0], *(detour[1:-1] for detour in detours)])
        line = _with_corners(line, places, field.scaled(corners))
    return _draped(field, line) if isinstance(field, ReliefField) and len(line.points) > 1 else line


def _with_corners(line: Polyline, places: Ints, corners: Floats) -> Polyline:
    return line.with_vertices(np.insert(line.points, places, corners, axis=0), np.insert(line.hovers, places, 0))


def _draped(field: ReliefField, line: Polyline) -> Polyline:
    """A low leg through shafts that overlap is also cut at their rims, so that each part keeps to one."""
    floor, slack = field.floor, tuning.DRAPE_SLACK_M if field.accel is None else FEW_CORNERS_M
    metres, own = draped(floor, field.metres(line.points), slack)
    points, hovers = field.scaled(metres), np.zeros(len(metres))
    points[own], hovers[own] = line.points, line.hovers
    leg, fraction = floor.rim_crossings(metres[:-1], metres[1:], RIM_M)
    corners = points[leg] + np.diff(points, axis=0)[leg] * fraction[:, None]
    down = floor.height_of(metres) < floor.altitude - SHALLOW_M
    low = (down[leg] | down[leg + 1]) & (np.abs(fraction - 0.5) < 0.5 - 1e-9)
    order = np.lexsort([fraction, leg])
    order = order[(low & (floor.shafts(metres[:-1], metres[1:])[leg] < 0))[order]]
    return _with_corners(line.with_vertices(points, hovers), leg[order] + 1, corners[order])


def subdivided(field: Field, line: Polyline, longest: float, fewest: int, most: int) -> Polyline:
    """With legs cut to `longest` clearances, or as needed for between about `fewest` and `most` vertices."""
    begins, ends = line.points[:-1], line.points[1:]
    if not 0 < len(begins) < most:
        return line
    # A path that is short beside the flight height still needs vertices to bend at.
    longest = min(longest, (line.lengths / field.clearance((begins + ends) / 2)).sum() / fewest + 1e-3)
    leg, first, _ = pieces(field, begins, ends, longest)
    while len(leg) > most:
        longest *= 1.3
        leg, first, _ = pieces(field, begins, ends, longest)
    points = np.vstack([begins[leg] + (ends - begins)[leg] * first[:, None], line.points[-1:]])
    return line.with_vertices(points, np.append(np.where(first == 0, line.hovers[leg], 0), line.hovers[-1]))


def simplified(field: Field, line: Polyline, tolerance: float) -> Polyline:
    """Vertices that have met made one, and those left out that neither hover nor bend by `tolerance` clearances."""
    line = _joined(field, line, min(1.5 * np.sqrt(tolerance), 0.15, line.lengths.sum() / 200 + 1e-4))
    points, hovers = line.points, line.hovers
    allowance = tolerance * field.clearance(points)
    keep = hovers * field.speed > 2 * allowance
    keep[[0, -1]] = True
    while not keep.all():
        kept = np.flatnonzero(keep)
        dropped = np.flatnonzero(~keep)
        leg = np.searchsorted(kept, dropped) - 1
        begin, end, point = points[kept[leg]], points[kept[leg + 1]], points[dropped]
        # About the distance from the chord, but also large for a path that doubles back along it.
        detour = norms(point - begin) + norms(end - point)
        excess = np.sqrt(np.maximum(detour**2 - norms(end - begin) ** 2, 0)) / 2 / allowance[dropped]
        excess += ~field.clear(begin, end)
        worst = np.zeros(len(kept))
        np.maximum.at(worst, leg, excess)
        needed = (excess >= 1) & (excess == worst[leg])
        if not needed.any():
            break
        keep[dropped[needed]] = True
    return line.with_vertices(points[keep], hovers[keep])


def polished(
    field: Field, line: Polyline, effort: Effort, control: Control, final: bool = False, move: float = 1.0
) -> Polyline:
    """Vertices and hover times optimised together; the score is minus infinity if that failed or was given up.

    A `final` run works on the evaluator's own energies, and allows hovers only where there is one worth the name. Over
    terrain, no vertex goes further than `move` clearances.
    """
    count = len(line.points)
    stops, leg = np.arange(count), np.arange(count - 1)
    if final and count > 1:
        stops = stops[line.hovers >= min(max(0.03 * line.hovers.mean(), 0.01 / field.speed), line.hovers.max())]
    pairs, begins, ends = np.column_stack([leg, leg + 1]), line.points[:-1], line.points[1:]
    flights, room = field.flight_times(line.points) if field.speed else line.lengths, 0.2 * effort.first_gap / count
    spare = max(1 - flights.sum() - 2 * count * room, 0)
    durations = np.concatenate([flights, line.hovers[stops] * spare / (line.hovers[stops].sum() + 1e-300)]) + room
    pinned = np.zeros(count, dtype=bool)
    pinned[0] |= field.start is not None
    pinned[-1] |= field.end is not None

    program = Program(line.points, durations, pinned)
    program.add_hovers(stops, np.arange(len(leg), len(durations)))
    if count == 1:
        add_corridor(field, program, line.points, line.points, stops[:, None], np.ones((1, 1, 1)))
        keep_above_floor(field, program, stops[:, None], np.ones((1, 3, 1)), line.points[[[0, 0]]], move)
    else:
        on, along, share = quadrature(field, begins, ends)
        program.add_samples(pairs[on], np.column_stack([1 - along, along]), on, share)
        steps = np.tile([-1.0, 1.0], (len(leg), 1))
        program.limit_rates(pairs, steps, leg, field.speed, field.pace.climb, field.pace.descent)
        sizes = np.maximum(line.lengths, field.clearance((begins + ends) / 2))
        program.cap_length(pairs, steps, tuning.LEG_GROWTH * sizes)
        add_corridor(field, program, begins, ends, pairs, np.tile(np.eye(2), (len(leg), 1, 1)))
        keep_above_floor(field, program, pairs, np.tile(_STRAIGHT, (len(leg), 1, 1)), line.points[pairs], move)
    scores = exact_scores(field, _timed(line.points, stops, durations), control) if final else None
    found = optimised(field, program, line.prices, effort, control, scores)
    if found.score == -np.inf or found.score < effort.rival:
        return dataclasses.replace(line, score=-np.inf)
    hovers = np.zeros(count)
    hovers[stops] = found.durations[len(leg) :]
    score = found.true_score(exact_scores(field, _timed(found.points, stops, found.durations), control))
    return Polyline(found.points, hovers.clip(0), found.prices, score, found.durations[leg])


def _timed(points: Floats, stops: Ints, durations: Floats) -> Trajectory:
    """The legs, then the hovers: out of order, which energy does not mind."""
    velocities = np.vstack([np.diff(points, axis=0) / durations[: len(points) - 1, None], 0 * points[stops]])
    return segments(durations, np.vstack([points[:-1], points[stops]]), velocities, 0 * velocities)


def _joined(field: Field, line: Polyline, distance: float) -> Polyline:
    points, weights = line.points, line.hovers + 1e-12
    group, leader = np.zeros(len(points), dtype=int), 0
    for index in range(1, len(points)):
        apart = np.hypot.reduce(points[index] - points[leader]) > distance
        group[index], leader = group[index - 1] + apart, index if apart else leader
    if field.start is not None and field.end is not None and group[-1] == 0:
        group[-1] = len(points) > 1
    totals = np.bincount(group, weights)
    centres = np.column_stack([np.bincount(group, weights * axis) / totals for axis in points.T])
    joined = line.with_vertices(with_ends(field, centres), np.bincount(group, line.hovers).astype(float))
    stays_inside = field.clear(centres, np.vstack([centres[1:], centres[-1:]])).all()
    return joined if stays_inside else line


def between_ends(field: Field, points: Floats) -> Floats:
    """With the fixed ends added as points of their own."""
    before, after = ([] if point is None else [point] for point in (field.start, field.end))
    return np.vstack([*before, points, *after])


def with_ends(field: Field, points: Floats) -> Floats:
    for index, fixed in ((0, field.start), (-1, field.end)):
        points[index] = points[index] if fixed is None else fixed
    return points
