"""The default solver, through the public entry point."""

import itertools

import numpy as np
import pytest
from support.plans import KINDS, assert_sound, densely, job, layout

from uavwpt_planner import InfeasibleError, InputError, InputWarning, plan
from uavwpt_planner.formats.plan_file import plan_to_json
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone


@pytest.mark.parametrize("duration", [5, 25, 90])
@pytest.mark.parametrize("kind", KINDS)
def test_it_is_never_below_the_papers_methods(kind, duration):
    scenario = job(layout(kind, 8, seed=duration), duration=duration)
    best = plan(scenario)
    assert_sound(best)
    for method in ("single-hover", "hover-over-receivers", "hover-and-fly", "scp"):
        assert best.score >= plan(scenario.with_settings(method=method)).score * (1 - 1e-5), method


@pytest.mark.parametrize(
    "limits", [{}, {"max_accel": 3}, {"speed": 0}, {"start": (-3, 4), "end": (-3, 4), "max_accel": 1}]
)
@pytest.mark.parametrize("points", [[[2, 1]], [[2, 1]] * 3, [[0, 0], [9, 0], [30, 0]]], ids=["one", "same", "line"])
def test_degenerate_layouts_are_planned(points, limits):
    result = plan(job(points, duration=20, **limits))
    assert_sound(result)
    assert result.score >= plan(job(points, duration=20, method="single-hover", **limits)).score * (1 - 1e-5)


@pytest.mark.parametrize("limits", [{}, {"max_accel": 3}])
def test_a_far_origin_costs_nothing(limits):
    near, far = (plan(job(layout("random", 6) + shift, duration=40, **limits)) for shift in (0, [5e5, 5e6]))
    assert_sound(far)
    assert far.score == pytest.approx(near.score, rel=1e-3)


def test_the_same_input_gives_the_same_plan():
    scenario = job(layout("random", 12), duration=15, max_accel=3)
    first, second = (plan_to_json(plan(scenario)).split('"energy_j"')[1] for _ in range(2))
    assert first == second


def test_an_acceleration_limit_is_optimised_under_and_not_just_stopped_for():
    free = plan(job(layout("random", 14), duration=60))
    smooth = plan(free.scenario.with_settings(max_accel=3))
    assert_sound(smooth)
    assert smooth.score > 0.99 * free.score
    assert smooth.score > 1.005 * plan(smooth.scenario.with_settings(method="hover-and-fly")).score


@pytest.mark.parametrize(
    "limits", [{}, {"max_accel": 2}, {"max_accel": 3, "start": (0, 0), "end": (40, 0), "duration": 25}]
)
def test_the_whole_path_keeps_its_margin_from_the_fences(limits):
    wall = PolygonZone(False, [(18, -30), (22, -30), (22, 25), (18, 25)])
    zones = (wall, CircleZone(False, (36, 30), 4), CircleZone(True, (20, 15), 32))
    points = [[0, 0], [5, 20], [40, 2], [36, 30], [30, 12]]
    result = plan(job(points, zones=zones, fence_margin=1.5, **{"duration": 80, **limits}))
    assert_sound(result)
    x, y, _ = densely(result.trajectory)[0].T
    assert np.hypot(np.maximum(np.abs(x - 20) - 2, 0), np.maximum(y - 25, 0)).min() >= 1.5
    assert np.hypot(x - 36, y - 30).min() >= 5.5 and np.hypot(x - 20, y - 15).max() <= 30.5
    assert result.score > plan(result.scenario.with_settings(method="hover-and-fly")).score


def test_planning_for_the_harvester_beats_planning_for_radio_energy():
    points = layout("random", 14, side=45)
    harvested = plan(job(points, table=True, duration=400, max_accel=3))
    assert_sound(harvested)
    assert harvested.gap < 0.04
    radio = plan(job(points, duration=400, max_accel=3)).trajectory
    assert harvested.score > 1.05 * harvested.scenario.energy_model.energy(radio).min()


def test_demands_are_met_in_equal_shares_and_a_zero_demand_is_ignored():
    result = plan(job([[0, 0], [40, 0], [0, 900]], demands=[0.01, 0.03, 0], duration=60))
    assert result.energies[1] == pytest.approx(3 * result.energies[0], rel=1e-4)
    assert result.demand_met == pytest.approx(result.energies[0] / 0.01, rel=1e-4)
    assert result.trajectory.positions[:, 1].max() < 1


def test_sum_energy_hovers_at_the_best_peak_unless_it_is_too_far_from_the_start():
    points = [[0, 0], [1, 0], [200, 0], [201, 0], [200, 1]]
    free = plan(job(points, duration=50, objective="sum-energy"))
    assert len(free.trajectory) == 1 and free.trajectory.positions[0, 0] > 199 and free.gap < 1e-6
    tied = plan(free.scenario.with_settings(start=(-10, 0), max_accel=3))
    assert_sound(tied)
    assert tied.trajectory.end_positions[-1, 0] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("limits", [{}, {"max_accel": 3, "start": (0, 0), "end": (9, 9)}, {"table": True}])
@pytest.mark.filterwarnings("ignore:a receiver harvests nothing")
def test_a_stop_at_any_moment_gives_a_valid_plan_and_no_more_work(limits):
    scenario = job(layout("random", 8), duration=30, **limits)
    for moment in (0, 3, 40, 90, 150, 250):
        calls = itertools.count()
        assert_sound(plan(scenario, stop=lambda calls=calls, moment=moment: next(calls) >= moment))
        assert next(calls) < moment + 30


def test_progress_shows_the_plan_improving_under_a_falling_bound():
    seen = []
    result = plan(job(layout("random", 10), duration=20), progress=seen.append)
    scores, bounds = [each.score for each in seen], [each.upper_bound for each in seen]
    assert scores == sorted(scores) and len(set(scores)) > 2 and scores[-1] == result.score
    assert bounds == sorted(bounds, reverse=True) and bounds[-1] == result.upper_bound
    assert seen[-1].fraction == 1


def test_an_end_that_is_only_just_within_reach_is_flown_straight():
    result = plan(job(layout("random", 5), duration=10, start=(0, 0), end=(30, 40)))
    assert_sound(result)
    assert result.trajectory.length == pytest.approx(50)


def test_a_job_too_large_for_newton_steps_still_gets_a_good_plan(monkeypatch):
    scenario = job(layout("random", 120, side=150), duration=5000)
    monkeypatch.setattr("uavwpt_planner.solvers.interior_point.newton.affordable", lambda *_: False)
    result = plan(scenario)
    assert_sound(result)
    assert result.gap < 0.04


@pytest.mark.parametrize(
    "settings, error, cause",
    [
        ({"duration": None}, InputError, "duration is needed"),
        ({"start": (0, 0), "end": (51, 0)}, InfeasibleError, "end point is out of reach: it takes 10.2 s"),
        ({"start": (0, 0), "end": (49, 0), "max_accel": 3}, InfeasibleError, "out of reach"),
        ({"start": (0, 0), "end": (1, 0), "speed": 0}, InfeasibleError, "speed is 0"),
        (
            {"start": (0, 0), "zones": (CircleZone(False, (4, 0), 3),)},
            InfeasibleError,
            "start 0,0 is outside the fence",
        ),
        ({"table": True, "altitude": 20}, InfeasibleError, "'r1' harvests nothing"),
    ],
)
def test_an_impossible_request_is_refused_with_its_cause(settings, error, cause):
    with pytest.raises(error, match=cause):
        plan(job([[0, 0], [20, 0]], **{"duration": 10, **settings}))


def test_a_receiver_left_with_nothing_is_warned_of():
    with pytest.warns(InputWarning, match="harvests nothing"):
        assert plan(job([[0, 0], [200, 0]], table=True, duration=5)).score == 0
