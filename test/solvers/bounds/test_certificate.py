"""The bounds are proofs: nothing sampled or planned gets above them."""

import dataclasses

import numpy as np
import pytest
from support.plans import KINDS, assert_sound, job, layout

from uavwpt_planner import plan
from uavwpt_planner.model.settings import METHODS
from uavwpt_planner.model.site.fence import CircleZone
from uavwpt_planner.solvers.bounds.certificate import certify
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.field import Field
from uavwpt_planner.solvers.hover_times import exact_rates

VARIATIONS = [{}, {"table": True}, {"harvester": "logistic:1e-4,3e4,2e-4"}, {"zones": (CircleZone(False, (9, 9), 8),)}]


@pytest.mark.parametrize("seed", range(16))
def test_no_dense_sampling_beats_the_certified_maximum_which_is_tight(seed):
    rng = np.random.default_rng(seed)
    points = np.column_stack([layout(KINDS[seed % 4], 7, seed, side=20), rng.uniform(-2, 3, 7)])
    scenario = job(points, duration=10, demands=rng.uniform(1, 3, 7), **VARIATIONS[seed // 4])
    field, prices = Field(scenario), rng.dirichlet(np.ones(7))
    grid = np.mgrid[-8:28:0.08, -8:28:0.08].reshape(2, -1).T
    grid = grid if scenario.airspace is None else grid[scenario.airspace.contains(grid)]
    sampled = (exact_rates(field, field.scaled(grid), Control()) @ prices).max()
    assert sampled <= certify(field, prices, np.empty((0, 2)), 1e-4, Control()).bound <= sampled * 1.01


def test_a_bound_cut_short_is_looser_but_true():
    field, prices, calls = Field(job(layout("random", 9), duration=10)), np.full(9, 1 / 9), iter(range(99))
    full = certify(field, prices, np.empty((0, 2)), 1e-6, Control()).bound
    assert full < certify(field, prices, np.empty((0, 2)), 1e-6, Control(stop=lambda: next(calls) > 3)).bound < 1


@pytest.mark.parametrize("seed", range(8))
def test_no_plan_by_any_method_exceeds_the_lowest_bound_of_any(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 6))
    points = np.column_stack([layout(KINDS[seed % 4], count, seed, side=30), rng.uniform(0, 3, count) * (seed % 2)])
    ends = {"start": (-4, 2)} if seed % 3 == 0 else {}
    scenario = job(
        points, duration=rng.uniform(0.5, 15), demands=rng.uniform(1, 2, count) if seed > 3 else None, **ends
    )
    plans = [plan(scenario.with_settings(method=method)) for method in METHODS if method != "multi-hover"]
    for each in plans:
        assert_sound(each)
    unlimited = plan(scenario.with_settings(method="multi-hover", start=None))
    assert max(each.score for each in plans) <= min(each.upper_bound for each in [*plans, unlimited])
    assert unlimited.upper_bound * (1 - 3e-4) <= unlimited.score <= unlimited.upper_bound


def test_for_two_receivers_the_bound_knows_the_speed_limit():
    assert plan(job([[0, 0], [30, 40]], duration=6)).gap < 1e-4


def test_the_bound_counts_what_was_delivered():
    scenario = job([[0, 0], [60, 0]], duration=10, method="multi-hover")
    result = plan(dataclasses.replace(scenario, delivered_j={"r1": 1.0, "r2": 0.001}))
    assert (result.score, result.upper_bound) == pytest.approx((0.005, 0.005), rel=1e-4)
