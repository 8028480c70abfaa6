"""Polylines to start optimising from. The order of visits decides which optimum is found."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...model.arrays import Floats, batches, norms
from ...model.errors import InfeasibleError
from ..bounds.relaxation import spaced
from ..control import Control
from ..field import Field
from ..relief_field import ReliefField
from . import tuning
from .evaluation import quadrature
from .polyline import Polyline, between_ends, routed, simplified, with_ends
from .screening import Screen, favourite
from .sweeps import sweeps
from .tours import open_tour


class Starts:
    """`field` has no acceleration limit. `stops` are the best hover points without a speed limit."""

    def __init__(self, field: Field, control: Control) -> None:
        self.field, self.control = field, control
        self.rng = np.random.default_rng(field.scenario.settings.seed)
        self._clusters = 0
        self.load = 0.0  # the share of the time that a tour of all the stops takes

    def stream(self, stops: Polyline, found: list[Polyline]) -> Iterator[Polyline]:
        """The likeliest starts, then fresh ones and variations of the best `found` in turn, without end."""
        field = self.field
        if field.pooled:
            yield self.toured(stops)
            yield from self.peaks(stops.prices)
            return
        kicks, shortest = self.kicks(stops), self.toured(stops)
        self.load = load = float(field.flight_times(shortest.points).sum())
        # A tour grows with the square root of its stops.
        length = int(np.clip(2 * len(stops.points) / max(load, 1e-9) ** 2, 7, None).clip(max=len(stops.points)))
        most = tuning.screened_stops(field, length)
        short, too_long = most == tuning.SHORT_TOUR, length > 1.5 * most
        screens = load > (tuning.BUSY_LOAD if short else tuning.EASY_LOAD) and length > 2 and not too_long
        screens_all = screens and short and len(stops.points) <= most
        if load < (tuning.SCREENED_TOUR_LOAD if screens_all else tuning.TOUR_LOAD):
            yield self.toured(stops, kicks, priced=load < tuning.EASY_LOAD)
        if screens and load < tuning.EASY_LOAD:  # no cycle of a screened job tries the shortest tour
            yield self.toured(stops, kicks // 8)
        length = min(length, tuning.SWEPT_STOPS if too_long else most)
        screen, kinds = Screen(field, stops.points, length, self.rng, self.control), _kinds(load, screens, too_long)
        for turn, kind in enumerate(kinds):
            noise = float(self.rng.uniform(*tuning.NOISE)) * min(1, tuning.FULL_NOISE_STOPS / len(stops.points))
            try:
                if kind == "screen":
                    yield from map(self._inside, screen.promising(found, [] if turn else sweeps(field)))
                elif kind == "sweep":  # each by itself, for memory's sake
                    curves = [curve for corners in sweeps(field) for curve in screen.best_of([corners], found)]
                    yield from map(self._inside, sorted(curves, key=lambda curve: -curve.score)[: tuning.SWEEPS])
                elif kind == "reorder" and found:
                    yield self.reordered(favourite(found, tuning.REORDER_ODDS, self.rng), noise)
                elif kind == "tour" or load < tuning.EASY_LOAD:
                    yield self.toured(stops, kicks // 8, noise * (turn > 0), priced=turn > 0)
                else:
                    yield self.clustered(stops, float(self.rng.uniform(*tuning.CLUSTER_LOAD)), noise * (turn > 0))
            except InfeasibleError:  # a fence's narrows can leave a point without a route
                yield shortest

    def kicks(self, stops: Polyline) -> int:
        """How many a good tour of these stops is worth."""
        affordable = min(tuning.MOST_KICKS, tuning.KICKS_PER_SECOND_LEFT * self.control.remaining_s)
        return int(min(len(stops.points) ** 2 / tuning.PAIRS_PER_KICK, affordable))

    def toured(self, stops: Polyline, kicks: int = 0, noise: float = 0.0, priced: bool = False) -> Polyline:
        """These stops and the fixed ends in a good order, by length or, if `priced`, by the score lost on the way."""
        field = self.field
        first, last = field.start is not None, field.end is not None
        points, hovers = between_ends(field, stops.points), np.concatenate([[0.0] * first, stops.hovers, [0.0] * last])
        costs = self.leg_lengths(points)
        if priced and len(points) > 2:
            costs = self._losses(points, costs, stops.prices)
        if noise and len(points) <= tuning.MANY_STOPS:
            jitter = self.rng.normal(0, noise, costs.shape)
            costs *= np.exp((jitter + jitter.T) / np.sqrt(2))
        order = open_tour(costs, first, last, kicks, self.rng, self.control, field.speed)
        return routed(field, Polyline(points[order], hovers[order], stops.prices))

    def leg_lengths(self, points: Floats) -> Floats:
        """Between every two points, roughly: around the fences, and with climbs as the distance that takes as long."""
        lengths = self._distances(points[:, :2])
        return _with_climbs(self.field, points, lengths) if isinstance(self.field, ReliefField) else lengths

    def clustered(self, stops: Polyline, reach: float, noise: float) -> Polyline:
        """A tour of as many cluster centres as make it about `reach` times what can be flown."""
        count = self._clusters or min(len(stops.points), 8)
        for _ in range(2 if self._clusters else 6):
            line = self.toured(self._centres(stops, count), count // 4, noise)
            # A tour grows with the square root of its stops.
            ratio = reach * self.field.speed / max(line.lengths.sum(), 1e-9)
            wanted = int(np.clip(round(count * min(ratio, 3) ** 2), min(3, len(stops.points)), len(stops.points)))
            if wanted == count or 0.9 < ratio < 1.1:
                break
            count = wanted
        self._clusters = count
        return line

    def reordered(self, line: Polyline, noise: float) -> Polyline:
        """The places of an optimised path, and any better ones that its prices show, toured afresh."""
        field = self.field
        neediest = field.vantage[np.argsort(-line.prices)[: 1 + len(field) // 5]]
        peaks = field.climb(neediest, line.prices, self.control, steps=4)
        worth = field.worth(np.vstack([line.points, peaks]), line.prices, self.control)
        peaks = peaks[worth[len(line.points) :] > 1.002 * worth[: len(line.points)].max()]
        order = np.argsort(-line.hovers)
        points = np.vstack([line.points[order], peaks])
        hovers = np.append(line.hovers[order], np.zeros(len(peaks)))
        keep = spaced(points, float(self.rng.uniform(*tuning.REORDER_SPACING) * np.median(field.clearance(points))))
        stops = Polyline(field.inside(points[keep]), hovers[keep], line.prices)
        return self.toured(stops, len(keep) // 6, noise, priced=bool(self.rng.integers(2)))

    def peaks(self, prices: Floats) -> list[Polyline]:
        """For sum-energy with fixed ends: paths by way of one peak, those worth most after the detour first."""
        field = self.field
        ends = [point for point in (field.start, field.end) if point is not None]
        points = field.climb(
            np.vstack([*ends, field.vantage[spaced(field.vantage, 1.0)]]), prices, self.control, steps=10
        )
        points = points[spaced(points, 0.3)]
        travel = sum(norms(points - point) for point in ends) / field.speed
        worth = field.worth(points, prices, self.control) * np.exp(-np.minimum(travel, 50))
        return [self.toured(Polyline(points[[best]], np.ones(1), prices)) for best in np.argsort(-worth)[:5]]

    def _inside(self, curve: Polyline) -> Polyline:
        """A screened curve, which knows no fences, as a start."""
        field = self.field
        line = curve.with_vertices(with_ends(field, field.inside(curve.points)), 1e-9 * curve.hovers)
        return simplified(field, routed(field, line), tuning.BEND_OF_SKETCH)

    def _centres(self, stops: Polyline, count: int) -> Polyline:
        """Lloyd's algorithm from far-apart stops."""
        points = stops.points
        chosen, distance = [int(self.rng.integers(len(points)))], np.full(len(points), np.inf)
        while len(chosen) < count:
            distance = np.minimum(distance, norms(points - points[chosen[-1]]))
            chosen.append(int((distance * self.rng.uniform(0.6, 1, len(points))).argmax()))
        centres = points[chosen]
        for _ in range(3):
            owner = cKDTree(centres).query(points)[1]
            sizes = np.bincount(owner)
            centres = np.column_stack([np.bincount(owner, axis)[sizes > 0] / sizes[sizes > 0] for axis in points.T])
        return Polyline(self.field.inside(centres), np.ones(len(centres)), stops.prices)

    def _distances(self, points: Floats) -> Floats:
        airspace = self.field.scenario.airspace
        if airspace is None or len(points) > tuning.MANY_STOPS:
            straight = np.empty((len(points),) * 2, np.float32)
            for rows in batches(len(points), len(points)):
                straight[rows] = cdist(points[rows], points)
            self.control.check()
            return straight
        self.control.work += tuning.WORK_PER_ROUTE * len(points) ** 2
        distances = airspace.distances(self.field.metres(points)) / self.field.unit
        return np.minimum(distances, 10 * distances[np.isfinite(distances)].max())

    def _losses(self, points: Floats, distances: Floats, prices: Floats) -> Floats:
        """Each leg's length times the share of a hover's worth that flying it forgoes."""
        count = min(tuning.PRICED_NEIGHBOURS + 1, len(points))
        i, j = np.repeat(np.arange(len(points)), count), cKDTree(points).query(points, count)[1].ravel()
        i, j = np.unique(np.sort([i, j], axis=0), axis=1)
        leg, along, share = quadrature(self.field, points[i], points[j])
        samples = points[i][leg] + (points[j] - points[i])[leg] * along[:, None]
        self.control.work += tuning.WORK_PER_PRICED_PAIR * len(samples) * len(self.field.xy)
        worth = self.field.worth(samples, prices, self.control)
        forgone = 1.001 - np.bincount(leg, share * worth) / worth.max()
        costs = distances * float(forgone.max())
        costs[i, j] = costs[j, i] = distances[i, j] * forgone
        return costs


def _kinds(load: float, screens: bool, too_long: bool) -> Iterator[str]:
    """Of start, without end. Where tours are `too_long` to screen, the job's second start may be a sweep."""
    cycle: tuple[str, ...]
    if screens:
        cycle = tuning.SCREENING_CYCLE if load < tuning.TOUR_LOAD else tuning.OVERLOADED_SCREENING_CYCLE
    elif load < tuning.EASY_LOAD:
        cycle = tuning.EASY_CYCLE
    else:
        cycle = tuning.BUSY_CYCLE if load < tuning.SCREENED_TOUR_LOAD else tuning.OVERLOADED_CYCLE
    kinds = itertools.cycle(cycle)
    if too_long and load > tuning.SWEPT_FROM:
        if load >= tuning.TOUR_LOAD:  # no full tour came first
            yield next(kinds)
        yield "sweep"
    yield from kinds


def _with_climbs(field: ReliefField, points: Floats, distances: Floats) -> Floats:
    """Each leg as the level distance that takes as long, by way of the highest of a few places on it, either way."""
    pace, heights = field.pace, field.cruising(points)[:, 2]
    costs, along = distances.copy(), np.linspace(0, 1, tuning.RIDGE_SAMPLES if len(points) <= tuning.MANY_STOPS else 2)
    for rows in batches(len(points), len(points) * len(along)):
        between = points[rows, None, None] + (points - points[rows, None])[:, :, None] * along[:, None]
        climbs = 2 * field.cruising(between)[..., 2].max(axis=2) - heights[rows, None] - heights
        costs[rows] = np.maximum(distances[rows], climbs * pace.speed * (1 / pace.climb + 1 / pace.descent) / 2)
    return np.maximum(costs, costs.T) + 0.01 * distances  # among legs that climb alike, the shorter


def shrunk(field: Field, line: Polyline, time: float, accel: float | None = None) -> Polyline:
    """Shortened until it takes about `time` to fly, or as near as that gets.

    Evening out a long tour's zigzags keeps it near every receiver. What is still too long is then drawn towards the
    direct route between the fixed ends, or towards the centre.
    """

    def fits(candidate: Polyline) -> bool:
        return bool(field.flight_times(candidate.points, accel).sum() <= time)

    def placed(points: Floats) -> Polyline:
        return routed(field, line.with_vertices(with_ends(field, field.inside(points)), line.hovers))

    if fits(line):
        return line
    points = line.points.copy()
    for _ in range(len(points) // 3):
        points[1:-1] += 0.04 * (points[:-2] + points[2:] - 2 * points[1:-1])
        if fits(line.with_vertices(points, line.hovers)):
            break
    if fits(best := placed(points)):
        return best
    ends = [point for point in (field.start, field.end) if point is not None] or [
        line.points.mean(axis=0) * (np.arange(field.dimensions) == 2)
    ]
    direct = routed(field, Polyline(field.inside(np.array(ends)), np.zeros(len(ends)), line.prices))
    marks, along = (np.append(0, np.cumsum(each.lengths)) for each in (direct, line))
    core = np.column_stack([np.interp(along * marks[-1] / along[-1], marks, axis) for axis in direct.points.T])
    low, high, best = 0.0, 1.0, direct
    for _ in range(9):
        middle = (low + high) / 2 if low else high / 3
        candidate = placed(core + middle * (points - core))
        low, high, best = (middle, high, candidate) if fits(candidate) else (low, middle, best)
    return best if low else best.with_vertices(with_ends(field, best.points), best.hovers)
