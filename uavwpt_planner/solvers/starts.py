"""Polylines to start optimising from. The order of visits decides which optimum is found."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..model.arrays import Floats, norms
from ..model.trajectory import leg_times
from .control import Control
from .field import Field
from .polyline import Polyline, routed
from .program import quadrature
from .relaxation import spaced
from .tours import open_tour

_PRICED_NEIGHBOURS = 8
_ROUTED_POINTS = 400  # with more, tours are found on straight distances and routed afterwards


class Starts:
    def __init__(self, field: Field, control: Control) -> None:
        self.field, self.control = field, control
        self.rng = np.random.default_rng(field.scenario.settings.seed)
        self._clusters = 0

    def toured(self, stops: Polyline, kicks: int, noise: float = 0.0, priced: bool = False) -> Polyline:
        """These stops and the fixed ends in a good order, by length or, if `priced`, by the score lost on the way."""
        field = self.field
        before, after = ([] if point is None else [point] for point in (field.start, field.end))
        points = np.vstack([*before, stops.points, *after])
        hovers = np.concatenate([np.zeros(len(before)), stops.hovers, np.zeros(len(after))])
        costs = self._distances(points)
        if priced and len(points) > 2:
            costs = self._losses(points, costs, stops.prices)
        if noise:
            jitter = self.rng.normal(0, noise, costs.shape)
            costs *= np.exp((jitter + jitter.T) / np.sqrt(2))
        order = open_tour(costs, bool(before), bool(after), kicks, self.rng, self.control)
        return routed(field, Polyline(points[order], hovers[order], stops.prices))

    def clustered(self, stops: Polyline, reach: float, noise: float) -> Polyline:
        """A tour of as many cluster centres as make it about `reach` times what can be flown."""
        count = self._clusters or min(len(stops.points), 8)
        for _ in range(2 if self._clusters else 6):
            line = self.toured(self._centres(stops, count), count // 2, noise)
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
        peaks = field.climb(field.xy[np.argsort(-line.prices)[: 1 + len(field) // 5]], line.prices, 4, self.control)
        worth = field.worth(np.vstack([line.points, peaks]), line.prices, self.control)
        peaks = peaks[worth[len(line.points) :] > 1.002 * worth[: len(line.points)].max()]
        order = np.argsort(-line.hovers)
        points = np.vstack([line.points[order], peaks])
        hovers = np.append(line.hovers[order], np.zeros(len(peaks)))
        keep = spaced(points, float(self.rng.uniform(0.5, 1.5) * np.median(field.clearance(points))))
        stops = Polyline(field.inside(points[keep]), hovers[keep], line.prices)
        return self.toured(stops, len(keep) // 3, noise, priced=bool(self.rng.integers(2)))

    def rejoined(self, line: Polyline) -> Polyline:
        """An optimised path with a free end joined to a near vertex, and cut beside that."""
        free = [way for way, fixed in ((-1, self.field.start), (1, self.field.end)) if fixed is None]
        if not free or len(line.points) < 4:
            return self.reordered(line, 0.4)
        way = free[self.rng.integers(len(free))]
        points, hovers = line.points[::way], line.hovers[::way]
        lengths = norms(np.diff(points, axis=0))
        behind = np.cumsum(lengths[::-1])[::-1][:-1]
        odds = (behind / (norms(points[:-2] - points[-1]) + 0.1 * lengths.mean() + 1e-9)) ** 2 + 1e-9
        odds = np.append(odds, odds[0] * (len(free) == 2) * 3)
        cut = self.rng.choice(len(odds), p=odds / odds.sum())
        order = np.arange(len(points))
        if cut == len(odds) - 1:  # close the loop, and open it elsewhere
            order = np.roll(order, -1 - int(self.rng.choice(len(lengths), p=(lengths + 1e-9) / (lengths + 1e-9).sum())))
        else:
            order[cut + 1 :] = order[:cut:-1]
        return routed(self.field, Polyline(points[order][::way], hovers[order][::way], line.prices))

    def peaks(self, prices: Floats) -> list[Polyline]:
        """For sum-energy with fixed ends: paths by way of one peak, those worth most after the detour first."""
        field = self.field
        ends = [point for point in (field.start, field.end) if point is not None]
        points = field.climb(np.vstack([*ends, field.xy[spaced(field.xy, 1.0)]]), prices, 10, self.control)
        points = points[spaced(points, 0.3)]
        travel = sum(norms(points - point) for point in ends) / field.speed
        worth = field.worth(points, prices, self.control) * np.exp(-np.minimum(travel, 50))
        return [self.toured(Polyline(points[[best]], np.ones(1), prices), 0) for best in np.argsort(-worth)[:5]]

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
        if airspace is None or len(points) > _ROUTED_POINTS:
            return cdist(points, points)
        self.control.work += 3e-6 * len(points) ** 2
        distances = airspace.distances(self.field.metres(points)) / self.field.unit
        return np.minimum(distances, 10 * distances[np.isfinite(distances)].max())

    def _losses(self, points: Floats, distances: Floats, prices: Floats) -> Floats:
        """Each leg's length times the share of a hover's worth that flying it forgoes."""
        count = min(_PRICED_NEIGHBOURS + 1, len(points))
        i, j = np.repeat(np.arange(len(points)), count), cKDTree(points).query(points, count)[1].ravel()
        i, j = np.unique(np.sort([i, j], axis=0), axis=1)
        leg, along, share = quadrature(self.field, points[i], points[j])
        samples = points[i][leg] + (points[j] - points[i])[leg] * along[:, None]
        self.control.work += 5e-9 * len(samples) * len(self.field.xy)
        worth = self.field.worth(samples, prices, self.control)
        forgone = 1.001 - np.bincount(leg, share * worth) / worth.max()
        costs = distances * forgone.max()
        costs[i, j] = costs[j, i] = distances[i, j] * forgone
        return costs


def shrunk(field: Field, line: Polyline, time: float, accel: float | None = None) -> Polyline:
    """Drawn towards its fixed ends, or its centre, until it takes about `time` to fly, or as near as that gets."""

    def fits(candidate: Polyline) -> bool:
        return bool(leg_times(candidate.lengths, field.speed, accel).sum() <= time)

    def at(scale: float) -> Polyline:
        points = field.inside(core + scale * (line.points - core))
        for index, fixed in ((0, field.start), (-1, field.end)):
            points[index] = points[index] if fixed is None else fixed
        return routed(field, line.with_vertices(points, line.hovers))

    if fits(line):
        return line
    ends = [point for point in (field.start, field.end) if point is not None] or [np.zeros(2)]
    along = np.append(0, np.cumsum(line.lengths)) / line.lengths.sum()
    core = ends[0] + along[:, None] * (ends[-1] - ends[0])
    low, high = 0.0, 1.0
    for _ in range(9):
        middle = (low + high) / 2 if low else high / 3
        low, high = (middle, high) if fits(at(middle)) else (low, middle)
    return at(low)
