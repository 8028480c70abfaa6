"""Short open paths through points: 3-opt moves among near neighbours, restarted by kicks.

OR-Tools, which the paper's methods use, takes longer to import than this takes to tour fifty points, and finds
longer tours; docs/solver.md has the figures.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...model.arrays import Floats, Ints, batches
from ..control import Control
from . import tuning


def open_tour(
    costs: Floats, first: bool, last: bool, kicks: int, rng: np.random.Generator, control: Control, whole: float = 0.0
) -> Ints:
    """A cheap order of visits. With `first` it begins at point 0, and with `last` it ends at the final point.

    `whole` is the cost that would take a job's whole score. A tour that takes little of it gets fewer `kicks`.
    """
    count = len(costs)
    if count - first - last <= 1 or count <= 2:
        return np.arange(count)
    # The paper's dummy stop closes the path; a large reward ties the fixed ends to it.
    closed = np.zeros((count + 1, count + 1), np.float32)
    closed[:count, :count] = costs
    size = float(costs.max()) + 1e-300
    for fixed, point in ((first, 0), (last, count - 1)):
        closed[count, point] = closed[point, count] = -10 * size * fixed
    tour = _Tour(closed, 1e-9 * size, control)
    tour.descend(list(range(count + 1)), control)
    if whole:
        stake = float(closed[tour.order, np.roll(tour.order, 1)].clip(0).sum()) / whole
        kicks = int(kicks * np.clip(stake / tuning.FULL_STAKE, tuning.LEAST_KICKS, 1))
    most_visits = tour.visits + tuning.VISITS_PER_KICK * kicks
    for draws in rng.random((kicks if count > 3 else 0, 4)).tolist():
        if control.stopped() or tour.visits > most_visits:
            break
        tour.kick(draws, control)
    control.work += tuning.WORK_PER_VISIT * tour.visits + tuning.WORK_PER_STOP * count
    order = np.roll(tour.order, -int(tour.place[count]))[1:]
    return order[::-1] if (first and order[-1] == 0) or (last and order[0] == count - 1) else order


class _Tour:
    """A closed tour. Single entries are read through memory views, which is far quicker than through numpy."""

    def __init__(self, costs: Floats, tolerance: float, control: Control) -> None:
        self.size, self.tolerance, self.visits = len(costs), tolerance, 0
        self.order = _greedy(costs, control)
        self.place, self.places = np.argsort(self.order), np.arange(self.size)
        self.cost: list[Any] = [row.data for row in costs]
        self.at: Any = self.order.data
        self.place_of: Any = self.place.data
        self.near: list[list[tuple[float, int]]] = []  # each node's cheapest edges: the cost and the other end
        keep = min(tuning.FIRST_NEIGHBOURS + 1, self.size - 1)
        for rows in batches(self.size, self.size):
            if rows.start:  # a small tour is finished even after a stop
                control.check()
            closest = np.argpartition(costs[rows], keep, axis=1)[:, : keep + 1].tolist()
            self.near += [
                sorted((self.cost[a][b], b) for b in row if b != a) for a, row in enumerate(closest, rows.start)
            ]

        self.nearest = [row[: tuning.TOUR_NEIGHBOURS] for row in self.near]

    def kick(self, draws: list[float], control: Control) -> None:
        """Put three neighbouring stretches in the opposite order, descend, and undo it all unless that paid.

        No single move of `improve` takes such a double bridge back.
        """
        at, cost, order = self.at, self.cost, self.order
        longest, cuts = min(tuning.KICK_STRETCH, (self.size - 1) // 3), [int(draws[0] * self.size)]
        for draw in draws[1:]:
            cuts.append((cuts[-1] + 1 + int(draw * longest)) % self.size)
        a, b, c, d, e, f, g, h = ends = [at[(cut + step) % self.size] for cut in sorted(cuts) for step in (0, 1)]
        loss = cost[a][f] + cost[g][d] + cost[e][b] + cost[c][h] - cost[a][b] - cost[c][d] - cost[e][f] - cost[g][h]
        saved = order.copy(), self.place.copy()
        first, second, third, end = (cut + 1 for cut in sorted(cuts))
        order[first:end] = np.concatenate([order[third:end], order[second:third], order[first:second]])
        self.place[order[first:end]] = self.places[first:end]
        if self.descend(list(set(ends)), control, loss) < loss:
            self.order[:], self.place[:] = saved

    def descend(self, active: list[int], control: Control, loss: float = np.inf) -> float:
        """Make improving moves around the active nodes; returns the gain.

        It ends when there is none, or on winning back exactly a kick's `loss`, which means that the old tour is back.
        """
        total, waiting, began = 0.0, set(active), self.visits
        while active and abs(total - loss) > self.tolerance:
            node, self.visits = active.pop(), self.visits + 1
            if (self.visits - began) % 256 == 0 and control.stopped():
                break
            waiting.discard(node)
            move = self.improve(node, 1) or self.improve(node, -1)
            if move:
                total += move[0]
                active += move[1] - waiting
                waiting |= move[1]
        return total

    def improve(self, b: int, way: int) -> tuple[float, set[int]] | None:
        """Make the first move that pays, of those that cut the edge from `a` to `b`, which runs `way` along the tour.

        As in Lin and Kernighan's search, a move adds b-c, cuts c-d, perhaps adds d-e and cuts e-f, and closes at `a`,
        and is followed only while it has gained. Returns the gain and the nodes touched.
        """
        at, place, cost, nearest, size = self.at, self.place_of, self.cost, self.nearest, self.size
        ahead, behind = (1 - size, -1) if way > 0 else (-1, 1 - size)  # negative indices wrap round
        start, tolerance, exchange = place[b], self.tolerance, self.exchange
        a = at[start + behind]
        closing = cost[a]
        for added, c in self.near[b]:
            if added >= closing[b]:
                break
            span = (place[c] - start) * way % size
            if span == 1:
                continue
            d = at[place[c] + behind]
            so_far = closing[b] - added + cost[c][d]
            if (gain := so_far - closing[d]) > tolerance:
                exchange(a, b, d, c)
                return gain, {a, b, c, d}
            for second, e in nearest[d]:
                if second >= so_far:
                    break
                f = at[place[e] + (ahead if (place[e] - start) * way % size < span else behind)]
                if (gain := so_far - second + cost[e][f] - closing[f]) > tolerance and e != c:
                    exchange(a, b, d, c)
                    exchange(a, d, f, e)
                    return gain, {a, b, c, d, e, f}
            d = at[place[c] + ahead]  # this cut closes b to c into a loop, which the third cut must open
            so_far = closing[b] - added + cost[c][d]
            for second, e in nearest[d]:
                if second >= so_far:
                    break
                if (place[e] - start) * way % size >= span:
                    continue
                f = at[place[e] + ahead]
                if (gain := so_far - second + cost[e][f] - closing[f]) > tolerance:
                    exchange(a, b, c, d)
                    exchange(a, c, f, e)
                    exchange(c, e, b, d)
                    return gain, {a, b, c, d, e, f}
                f = at[place[e] + behind]
                if (gain := so_far - second + cost[e][f] - closing[f]) > tolerance and e != b:
                    exchange(a, b, f, e)
                    exchange(b, e, c, d)
                    return gain, {a, b, c, d, e, f}
        return None

    def exchange(self, a: int, b: int, c: int, d: int) -> None:
        """Replace the edges a-b and c-d, which run the same way, by a-c and b-d."""
        place = self.place_of
        if self.at[place[b] - 1] != a:
            a, b, c, d = d, c, b, a
        if b != c and a != d:
            span = slice(place[b], place[c] + 1) if place[b] <= place[c] else slice(place[d], place[a] + 1)
            stretch = self.order[span]
            stretch[:] = stretch[::-1]
            self.place[stretch] = self.places[span]


def _greedy(costs: Floats, control: Control) -> Ints:
    """Join the cheapest edges first, of those that give no node a third and close no loop. The last is the dummy."""
    size = len(costs)
    links, far_end, left = [list[int]() for _ in range(size)], list(range(size)), size - 1
    while left:
        ends = np.flatnonzero([len(own) < 2 for own in links])
        keep, nearest = min(tuning.TOUR_NEIGHBOURS, len(ends)), []
        for rows in batches(len(ends), len(ends)):
            if rows.start:
                control.check()
            nearest.append(np.argpartition(costs[ends[rows]][:, ends], keep - 1)[:, :keep].ravel())
        froms, tos = ends.repeat(keep), ends[np.concatenate(nearest)]
        prices = costs[froms, tos]
        order = np.argsort(prices, kind="stable")
        if left > 1:  # a free end is whatever is left over
            order = order[((np.maximum(froms, tos) < size - 1) | (prices < 0))[order]]
        for a, b in zip(froms[order].tolist(), tos[order].tolist(), strict=True):
            if b not in (a, far_end[a]) and len(links[a]) < 2 and len(links[b]) < 2:
                links[a].append(b)
                links[b].append(a)
                first, last, left = far_end[a], far_end[b], left - 1
                far_end[first], far_end[last] = last, first
    tour = [next(stop for stop in range(size) if len(links[stop]) < 2)]
    while len(tour) < size:
        tour.append(next(stop for stop in links[tour[-1]] if stop not in tour[-2:-1]))
    return np.array(tour)
