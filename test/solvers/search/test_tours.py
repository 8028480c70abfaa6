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
