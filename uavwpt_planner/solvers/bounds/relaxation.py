"""Problem (P3), without a speed limit: the best hover points, and the bound that their dual proves.

Column generation in which the columns move: points and times are optimised together, and points are added where
the dual prices show more worth than at any in use.
"""

from __future__ import annotations

import dataclasses
from contextlib import suppress

import numpy as np
from scipy.spatial import cKDTree

from ...model.arrays import Floats, Ints
from ...model.site.floor import WORST_DIP_M
from ..control import Control, Stopped
from ..corridor import add_corridor
from ..field import Field
from ..floor_limits import add_floor
from ..hover_times import EXACT_SIZE, balance, exact_rates, share_time
from ..interior_point import newton
from ..interior_point.method import Effort, Solution, optimise
from ..interior_point.program import Program
from ..relief_field import ReliefField
from .certificate import certify

_ROUNDS = 12
_SEED_SPACING, _SAME_POINT = 0.7, 0.05  # in grains
_SHAPED_TOLERANCE = 10  # times more, with patterns or a free height, where each digit of the proof costs more
_MOVE = 0.3  # the longest over terrain in one round, in clearances


@dataclasses.dataclass(frozen=True)
class Relaxation:
    """Hover `times` (s) at `points` (m). No plan of any speed scores above `upper_bound` (J).

    `proof` weighs the receivers' profiles so that their sum is nowhere above 1.
    """

    points: Floats
    times: Floats
    upper_bound: float
    prices: Floats | None = None
    proof: Floats | None = None


def relax(field: Field, control: Control) -> Relaxation:
    search = _Search(field, control)
    with suppress(Stopped):
        search.run()
    times = search.shares * field.duration
    return Relaxation(field.metres(search.points), times, search.bound * field.joules, search.prices, search.proof)


class _Search:
    """`points`, `shares`, `prices` and `bound` are valid at every moment, so that it can be stopped at any."""

    def __init__(self, field: Field, control: Control) -> None:
        self.field, self.control = field, control
        self.seeds = field.inside(field.vantage[spaced(field.vantage, _SEED_SPACING * field.grain)])
        self.points, self.shares = self.seeds, np.full(len(self.seeds), 1 / len(self.seeds))
        self.prices = np.full(len(field), 1 / len(field))
        overhead = field.pool(field.most_power() * field.gain)
        self.bound = float((field.base + overhead).min()) * (1 + 1e-9)
        self.proof: Floats | None = None
        self.tolerance = (5e-5 if len(field) <= 300 else 3e-4) * (1 if field.link is None else _SHAPED_TOLERANCE)
        if isinstance(field, ReliefField):  # the bound also covers a dip that no hover point makes
            self.tolerance += WORST_DIP_M / (field.grain * field.unit)

    def run(self) -> None:
        if self.field.pooled:
            self.best_single_point()
            return
        large = len(self.field) > 100
        self.first_order(steps=40 if large else 25, nudge=False)
        if large or self.control.time_limit is not None:
            self.prove(tolerance=0.1)  # a bound to show should time run out
        if newton.affordable(len(self.field), 3 * len(self.points)):
            for _ in range(4 if large else 1):
                self.first_order(steps=70 if large else 25, nudge=True)
            self.generate_columns()
            return
        history = []
        for _ in range(16):
            self.first_order(steps=50, nudge=True)
            history.append(self.prices)
        self.prices = np.mean(history[8:], axis=0)  # the dual function is convex, so the mean beats its parts
        self.prove(tolerance=2e-3)

    def best_single_point(self) -> None:
        """Problem (P1), Proposition 3.1."""
        self.points, self.shares = self.points[:1], np.ones(1)
        self.keep_best_of(self.field.climb(self.seeds, self.prices, self.control, steps=3))
        self.keep_best_of(self.prove(tolerance=1e-7 if self.field.link is None else 1e-4)[:1])
        self.keep_best_of(self.field.climb(self.points, self.prices, self.control, steps=40))

    def keep_best_of(self, points: Floats) -> None:
        points = np.vstack([self.points, self.field.inside(points)])
        self.points = points[[exact_rates(self.field, points, self.control).argmax()]]

    def first_order(self, steps: int, nudge: bool) -> None:
        """Nudge the points uphill, and balance the shares."""
        field, points = self.field, self.points
        if nudge:
            points = field.inside(points + 0.4 * (field.climb(points, self.prices, self.control, steps=1) - points))
        start = (0.97 * self.shares + 0.03 / len(points), 0.97 * self.prices + 0.03 / len(field))
        self.shares, self.prices = balance(field.rates(points, self.control), field.base, steps, self.control, start)
        self.points = points
        self.control.report("hover points", 0.03)

    def generate_columns(self) -> None:
        field, tolerance, gap = self.field, self.tolerance, 0.05
        points, shares, level = self.points, self.shares, 0.0
        for done in range(_ROUNDS):
            before, level = level, self.move_points(points, shares, gap)
            if len(field) > 1000 and level < before * (1 + tolerance):
                self.prove(tolerance=1e-3)  # in a dense field, more points would only cost time
                break
            fresh = self.better_points(field.climb(self.seeds, self.prices, self.control, steps=6), level)
            stalled = field.link is not None and level - before < tolerance * level
            if not len(fresh) or stalled or done >= _ROUNDS - 2:
                proved, peaks = self.bound, self.prove(tolerance / 2)
                stalled = stalled and proved - self.bound < tolerance * level
                if self.bound <= level * (1 + 2 * tolerance) or stalled:
                    break
                peaks = peaks[spaced(peaks, spacing=0.2 * field.grain)]
                climbed = field.climb(peaks, self.prices, self.control, steps=4)
                fresh = self.better_points(np.vstack([climbed, peaks]), level)
                if not len(fresh):
                    break
            self.control.report("hover points", 0.05 + 0.02 * done, upper_bound=self.bound * field.joules)
            gap = min(0.03, 3 * (field.worth(fresh[:1], self.prices, self.control)[0] / self.worth_in_use() - 1))
            points = np.vstack([self.points, fresh])
            shares = np.append(self.shares, np.full(len(fresh), 0.05 / len(points)))
        if len(self.points) * len(field) <= EXACT_SIZE:
            shares = share_time(exact_rates(field, self.points, self.control), field.base, self.control)
            self.points, self.shares = self.points[shares > 0], shares[shares > 0]

    def move_points(self, points: Floats, shares: Floats, gap: float) -> float:
        """Optimise points and shares together; returns the score."""
        field, found = self.field, self.optimised(points, shares, gap)
        if isinstance(field, ReliefField):
            # A move can end above the floor or beside a shaft, so the old places compete with the new for the time.
            points = np.vstack([field.inside(field.settled(found.points, found.prices)), points])
            found = self.optimised(points, np.append(found.durations.clip(0), shares) + 1e-9, gap, pinned=True)
        if found.score > -np.inf:
            points, shares = merged(found.points, found.durations, _SAME_POINT * field.grain, field.dimensions == 2)
            self.points, self.shares, self.prices = field.inside(points), shares, found.prices
        self.control.check()
        return float((self.field.base + self.shares @ self.field.rates(self.points, self.control)).min())

    def optimised(self, points: Floats, shares: Floats, gap: float, pinned: bool = False) -> Solution:
        field, each = self.field, np.arange(len(points))
        program = Program(points, shares / shares.sum() * 0.999, np.full(len(points), pinned))
        program.add_hovers(each, each)
        if not pinned:
            add_corridor(field, program, points, points, each[:, None], np.ones((len(points), 1, 1)))
        if not pinned and isinstance(field, ReliefField):
            corners, legs, whole = np.ones((len(each), 3, 1)), np.stack([points] * 2, axis=1), np.ones(len(each))
            add_floor(field, program, each[:, None], corners, legs, (each, 0 * whole, whole), _MOVE)
        effort = Effort(first_gap=max(gap, 10 * self.tolerance), last_gap=self.tolerance / 10, steps=40)
        return optimise(field, program.close(), self.prices, effort, self.control)

    def worth_in_use(self) -> float:
        return float(self.shares @ self.field.worth(self.points, self.prices, self.control))

    def better_points(self, points: Floats, level: float) -> Floats:
        """Those that would raise the score, best first, without repeats."""
        worth = self.field.worth(points, self.prices, self.control)
        order = np.argsort(-worth)
        points = points[order[worth[order] > self.worth_in_use() + level * self.tolerance]]
        return points[spaced(points, _SAME_POINT * self.field.grain)]

    def prove(self, tolerance: float) -> Floats:
        certificate = certify(self.field, self.prices, self.points, tolerance, self.control)
        if certificate.bound < self.bound:
            self.bound, self.proof = certificate.bound, certificate.proof
        self.control.report("bound", 0.05, upper_bound=self.bound * self.field.joules)
        self.control.check()
        return self.field.inside(certificate.peaks)


def spaced(points: Floats, spacing: float) -> Ints:
    """Indices of points that are over `spacing` apart, earlier ones first."""
    return np.unique(_leaders(points, spacing))


def merged(points: Floats, shares: Floats, distance: float, averaged: bool) -> tuple[Floats, Floats]:
    """Points within `distance` made one, their mean or else the most used, and those with next to no time left out."""
    order = np.argsort(-shares)
    points, shares = points[order], shares[order].clip(0)
    leaders = _leaders(points, distance)
    totals = np.bincount(leaders, shares)
    keep = totals > 2e-4 * np.median(shares[shares > 0.01 * shares[0]])
    sums = np.column_stack([np.bincount(leaders, shares * axis) for axis in points.T])
    return sums[keep] / totals[keep, None] if averaged else points[: len(keep)][keep], totals[keep] / totals[keep].sum()


def _leaders(points: Floats, spacing: float) -> Ints:
    """For each point, the first one within `spacing` that follows no other."""
    leaders, tree = np.full(len(points), -1), cKDTree(points)
    alone = tree.query(points, 2, distance_upper_bound=2 * spacing)[0][:, 1] > spacing
    leaders[alone] = np.flatnonzero(alone)
    for index in np.flatnonzero(~alone):
        if leaders[index] < 0:
            near = np.array(tree.query_ball_point(points[index], spacing))
            leaders[near[leaders[near] < 0]] = index
    return leaders
