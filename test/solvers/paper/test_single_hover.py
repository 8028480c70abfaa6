import numpy as np
import pytest
from support.paper import job, scattered

from uavwpt_planner.model.radio.harvester import TableHarvester
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.paper.common import hover_scores
from uavwpt_planner.solvers.paper.single_hover import best_point

GRID = np.mgrid[-10:45:0.25, -10:45:0.25].reshape(2, -1).T
FENCES = [(), (CircleZone(False, (17, 17), 9),), (PolygonZone(True, ((-5, -5), (40, -5), (0, 12))),)]


@pytest.mark.parametrize("zones", FENCES)
@pytest.mark.parametrize("seed", range(4))
def test_no_point_of_an_exhaustive_search_is_better(seed, zones):
    random = np.random.default_rng(seed)
    points = np.column_stack([scattered(seed, 8), random.uniform(-2, 4, 8)])
    scenario = job(points, demands=random.uniform(1, 3, 8), zones=zones, duration=1)
    point = best_point(scenario, Control())
    allowed = GRID[(scenario.airspace.nearest(GRID[::7]) == GRID[::7]).all(axis=1).nonzero()[0] * 7] if zones else GRID
    assert not zones or scenario.airspace.contains(point)
    assert hover_scores(scenario, point[None]).min() >= hover_scores(scenario, allowed).min(axis=1).max()


def test_it_is_the_centre_of_the_smallest_circle_round_equal_receivers():
    assert best_point(job([[0, 0], [12, 0], [6, 18], [5, 5]], duration=1), Control()) == pytest.approx([6, 8])


def test_it_finds_the_small_patch_from_which_every_harvester_is_in_range():
    harvester = TableHarvester((-11.1, 0), (0.2, 0.5))  # out of range beyond 10.2 m
    scenario = job([[0, 0], [12, 0], [6, 18]], harvester=harvester, duration=1)
    assert hover_scores(scenario, best_point(scenario, Control())[None]).min() > 0
