import numpy as np
import pytest
from support.paper import TEN, job, scattered, score

from uavwpt_planner import InputError
from uavwpt_planner.model.site.fence import CircleZone
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.limits import within_limits
from uavwpt_planner.solvers.paper import hover_and_fly
from uavwpt_planner.solvers.paper.single_hover import best_point

STOPS = np.array([[1.0, 2], [19, 20], [19, 2], [1, 22]])  # the shortest path is 18 + 18 + 18.1 m
PATH = STOPS[[0, 2, 1, 3]]
FLYING_TIME = np.linalg.norm(np.diff(PATH, axis=0), axis=1).sum() / 5


def visit(scenario):
    return hover_and_fly.visit(scenario, STOPS, Control())


def test_it_flies_the_shortest_path_at_full_speed_and_hovers_for_the_rest():
    trajectory = visit(job(TEN, duration=30))
    assert trajectory.is_hover.tolist() == [True, False] * 3 + [True]
    assert trajectory.top_speeds[1::2] == pytest.approx(5)
    assert trajectory.durations[1::2].sum() == pytest.approx(FLYING_TIME)


def test_hover_times_count_the_energy_received_in_flight():
    scenario = job(STOPS, duration=25)
    trajectory = visit(scenario)
    assert scenario.energy_model.energy(trajectory) == pytest.approx(score(scenario, trajectory), rel=1e-6)
    outer, inner = trajectory.hover_points()[1][:2]
    assert inner < 0.9 * outer


@pytest.mark.parametrize("kappa", [1e-3, 0.4, 0.999, 1])
def test_a_short_duration_scales_the_path_about_the_best_single_point(kappa):
    scenario = job(TEN, duration=kappa * FLYING_TIME)
    trajectory = visit(scenario)
    expected = PATH + (1 - kappa) * (best_point(scenario, Control()) - PATH)
    flown = np.vstack([trajectory.positions, trajectory.end_positions[-1]])[:, :2]
    assert min(np.abs(flown - expected).max(), np.abs(flown[::-1] - expected).max()) < 1e-6


def test_a_fixed_start_sets_the_order():
    points, _ = visit(job(STOPS, duration=60, start=(25, 25))).hover_points()
    assert points[0, :2].tolist() == [19, 20]


def test_a_large_job_that_is_stopped_is_still_valid():
    points = scattered(0, 300, 200)
    scenario = job(points, duration=3000)
    trajectory = hover_and_fly.visit(scenario, points, Control(stop=lambda: True))
    assert within_limits(scenario, trajectory)
    assert trajectory.hover_points()[1].sum() > 2000


def test_a_detour_too_slow_with_a_stop_at_each_corner_is_refused_by_name():
    ends = {"start": (-20, 0), "end": (20, 0)}
    scenario = job(TEN, zones=(CircleZone(False, (0, 0), 9),), duration=14, max_accel=2, method="hover-and-fly", **ends)
    with pytest.raises(InputError, match=r"hover-and-fly stops at every corner.*use method auto"):
        visit(scenario)
