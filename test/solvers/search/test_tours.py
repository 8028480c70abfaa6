from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.plans import layout

from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.search.tours import open_tour


@pytest.mark.parametrize("count", [1, 2, 3, 4, 8])
@pytest.mark.parametrize("first, last", [(False, False), (True, False), (False, True), (True, True)])
def test_small_tours_are_the_shortest_and_keep_their_ends(count, first, last):
    points = layout("random", count, seed=count)
    costs, orders = cdist(points, points), np.array(list(permutations(range(count))))
    orders = orders[(~np.bool_(first) | (orders[:, 0] == 0)) & (~np.bool_(last) | (orders[:, -1] == count - 1))]
    order = open_tour(costs, first, last, 40, np.random.default_rng(0), Control())
    assert order.tolist() in orders.tolist()
    assert costs[order[:-1], order[1:]].sum() == pytest.approx(costs[orders[:, :-1], orders[:, 1:]].sum(axis=1).min())


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_grid_is_toured_with_no_leg_to_spare(seed):
    rng = np.random.default_rng(seed)
    points = rng.permutation(np.argwhere(np.ones((9, 11))))
    costs = cdist(points, points)
    order = open_tour(costs, False, False, 300, rng, Control())
    assert sorted(order) == list(range(99)) and costs[order[:-1], order[1:]].sum() == pytest.approx(98)


@pytest.mark.parametrize("seed", range(12))
def test_kicks_never_lose_a_stop_or_a_fixed_end_or_lengthen_a_tour(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(5, 60))
    costs = rng.integers(0, 20, (count, count)).astype(float)  # with ties, and no triangle inequality
    costs += costs.T
    plain, kicked = (open_tour(costs, True, True, kicks, rng, Control()) for kicks in (0, 60))
    assert sorted(kicked) == list(range(count)) and (kicked[0], kicked[-1]) == (0, count - 1)
    assert costs[kicked[:-1], kicked[1:]].sum() <= costs[plain[:-1], plain[1:]].sum()
