"""Short open paths through points: 2-opt and Or-opt moves, restarted by small kicks.

OR-Tools, which the paper's methods use, takes longer to import than this takes to tour fifty points.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...model.arrays import Floats, Ints, batches
from ..control import Control
from . import tuning


def open_tour(costs: Floats, first: bool, last: bool, kicks: int, rng: np.random.Generator, control: Control) -> Ints:
    """A cheap order of visits. With `first` it begins at point 0, and with `last` it ends at the final point."""
    count = len(costs)
    if count - first - last <= 1 or count <= 2:
        return np.arange(count)
    # The paper's dummy stop closes the path; a large reward ties the fixed ends to it.
    closed = np.zeros((count + 1, count + 1), np.float32)
    closed[:count, :count] = costs
    size = float(costs.max()) + 1e-300
    for fixed, point in ((first, 0), (last, count - 1)):
        closed[count, point] = closed[point, count] = -10 * size * fixed
    tour = _Tour(closed, 1e-11 * size, control)
    tour.descend(list(range(count + 1)), control)
    for _ in range(kicks if count > 3 else 0):
        if control.stopped():
            break
        tour.kick(rng, control)
    control.work += tuning.WORK_PER_KICK * kicks + tuning.WORK_PER_STOP * count
    order = np.roll(tour.order, -int(tour.place[count]))[1:]
    return order[::-1] if (first and order[-1] == 0) or (last and order[0] == count - 1) else order


class _Tour:
    """A closed tour. Single entries are read through memory views, which is far quicker than through numpy."""

    def __init__(self, costs: Floats, tolerance: float, control: Control) -> None:
        self.size, self.tolerance = len(costs), tolerance
        self.order = _nearest_neighbour(costs)
        self.place = np.argsort(self.order)
        self.cost: list[Any] = [row.data for row in costs]
        self.at: Any = self.order.data
        self.place_of: Any = self.place.data
        self.near: list[list[int]] = []
        keep = min(tuning.TOUR_NEIGHBOURS + 1, self.size - 1)
        for rows in batches(self.size, self.size):
            if rows.start:  # a small tour is finished even after a stop
                control.check()
            closest = np.argpartition(costs[rows], keep, axis=1)[:, : keep + 1]
            closest = np.take_along_axis(closest, np.take_along_axis(costs[rows], closest, 1).argsort(axis=1), 1)
            self.near += [[c for c in row if c != a] for a, row in enumerate(closest.tolist(), rows.start)]

    def kick(self, rng: np.random.Generator, control: Control) -> None:
        """Swap two short stretches that follow each other, descend, and undo it all unless that paid."""
        span = min(tuning.KICK_SPAN, self.size - 2)
        begin, one, two = (rng.random(3) * (self.size, span // 2, span - span // 2)).astype(int).tolist()
        one, two = one + 1, two + 1
        saved = self.order.copy(), self.place.copy()
        places = (begin + np.arange(one + two + 2)) % self.size
        nodes = self.order[places]
        a, b, c, d, e, f = ends = nodes[[0, 1, one, one + 1, -2, -1]].tolist()
        cost = self.cost
        loss = cost[a][d] + cost[e][b] + cost[c][f] - cost[a][b] - cost[c][d] - cost[e][f]
        self.order[places[1:-1]] = np.concatenate([nodes[one + 1 : -1], nodes[1 : one + 1]])
        self.place[self.order[places]] = places
        if self.descend(ends, control) < loss:
            self.order[:], self.place[:] = saved

    def descend(self, active: list[int], control: Control) -> float:
        """Make improving moves around the active nodes until there is none; returns the gain."""
        total, waiting, visits = 0.0, set(active), 0
        while active and (visits % 256 < 255 or not control.stopped()):
            node, visits = active.pop(), visits + 1
            waiting.discard(node)
            move = self.two_opt(node, 1) or self.two_opt(node, -1) or self.or_opt(node, 1) or self.or_opt(node, -1)
            if move:
                total += move[0]
                active += [touched for touched in move[1] if touched not in waiting]
                waiting.update(move[1])
        return total

    def two_opt(self, a: int, way: int) -> tuple[float, tuple[int, ...]] | None:
        at, place, cost, size = self.at, self.place_of, self.cost, self.size
        b = at[(place[a] + way) % size]
        for c in self.near[a]:
            gain = cost[a][b] - cost[a][c]
            if gain <= 0:
                break
            d = at[(place[c] + way) % size]
            gain += cost[c][d] - cost[b][d]
            if gain > self.tolerance and d != a:
                self.exchange(a, b, c, d)
                return gain, (a, b, c, d)
        return None

    def or_opt(self, a: int, way: int) -> tuple[float, tuple[int, ...]] | None:
        """Move the stretch of up to three nodes that begins at `a` so that `a` is next to a near node."""
        at, place, cost, size = self.at, self.place_of, self.cost, self.size
        before, stretch = at[(place[a] - way) % size], []
        for length in range(min(3, size - 3)):
            e, after = at[(place[a] + way * length) % size], at[(place[a] + way * (length + 1)) % size]
            stretch.append(e)
            freed = cost[before][a] + cost[e][after] - cost[before][after]
            for c in self.near[a]:
                if cost[a][c] >= freed:
                    break
                for side in (way, -way):
                    d = at[(place[c] + side) % size]
                    gain = freed + cost[c][d] - cost[a][c] - cost[e][d]
                    if gain > self.tolerance and c not in stretch and d not in stretch:
                        left, right = (c, d) if side == way else (d, c)
                        self.exchange(before, a, left, right)
                        self.exchange(before, left, after, e)
                        if side == way:
                            self.exchange(left, e, a, right)
                        return gain, (a, e, before, after, c, d)
        return None

    def exchange(self, a: int, b: int, c: int, d: int) -> None:
        """Replace the edges a-b and c-d, which run the same way, by a-c and b-d."""
        place = self.place_of
        if self.at[(place[a] + 1) % self.size] != b:
            a, b, c, d = d, c, b, a
        low, high = (place[b], place[c]) if place[b] <= place[c] else (place[d], place[a])
        if b != c and a != d:
            self.order[low : high + 1] = self.order[low : high + 1][::-1]
            self.place[self.order[low : high + 1]] = np.arange(low, high + 1)


def _nearest_neighbour(costs: Floats) -> Ints:
    """From the dummy stop, keeping the final point for last in case it is a fixed end."""
    order, taken = [len(costs) - 1], np.zeros(len(costs))
    taken[-2:] = np.inf
    for _ in range(len(costs) - 2):
        order.append(int((costs[order[-1]] + taken).argmin()))
        taken[order[-1]] = np.inf
    return np.array([*order, len(costs) - 2])
