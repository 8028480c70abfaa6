import itertools

import numpy as np
import pytest
from support.paper import scattered

from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.paper.tour import open_path

ENDS = [(None, None), (1, None), (None, 0), (1, 0)]


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=-1)


def is_path(order, count, first, last):
    return sorted(order) == list(range(count)) and first in (None, order[0]) and last in (None, order[-1])


@pytest.mark.parametrize(("first", "last"), ENDS)
@pytest.mark.parametrize(("count", "width"), [(2, 30), (3, 30), (7, 30), (7, 1e-3), (7, 1e5), (4, 0)])
def test_small_paths_are_as_short_as_trying_every_order(count, width, first, last):
    lengths = distances(scattered(count, count, width))
    orders = np.array([order for order in itertools.permutations(range(count)) if is_path(order, count, first, last)])
    found = open_path(lengths, Control(), first, last)
    assert is_path(found, count, first, last)
    assert lengths[found[:-1], found[1:]].sum() == pytest.approx(lengths[orders[:, :-1], orders[:, 1:]].sum(1).min())


@pytest.mark.parametrize("count", [20, 70])
def test_the_same_input_gives_the_same_order(count):
    lengths = distances(scattered(5, count))
    assert open_path(lengths, Control()).tolist() == open_path(lengths, Control()).tolist()


@pytest.mark.parametrize(("first", "last"), ENDS)
@pytest.mark.parametrize("checks", [0, 3])
def test_a_stop_before_or_during_the_search_still_gives_a_whole_path(checks, first, last):
    calls = itertools.count()
    order = open_path(distances(scattered(6, 300)), Control(stop=lambda: next(calls) >= checks), first, last)
    assert is_path(order, 300, first, last)
