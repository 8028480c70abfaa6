import json

import numpy as np
import pytest
from scipy.stats import norm
from support.readings import tour, truly

from uavwpt_planner import Plan, Receivers, load_scenario
from uavwpt_planner.cli.summary import summary
from uavwpt_planner.formats.plan_file import plan_from_json, plan_to_json
from uavwpt_planner.model.feedback.probable import probable_score
from uavwpt_planner.model.trajectory import Trajectory


def test_for_one_receiver_it_is_the_spread_of_its_gain():
    scenario = load_scenario(Receivers([(0, 0)]), duration=10, gain_error=2)
    plan = Plan.evaluate(scenario, Trajectory.hovering(5, (0, 0), 10), 1)
    assert probable_score(plan) == pytest.approx(plan.score * 10 ** (0.2 * norm.ppf([0.1, 0.5, 0.9])), rel=0.1)


def test_it_is_the_median_of_the_exact_energies_over_such_sites():
    plan, random = tour(position_error=1.5, gain_error=2), np.random.default_rng(7)
    sites = [
        truly(plan.scenario, dict(enumerate(random.normal(0, 1.5, (6, 2)))), dict(enumerate(random.normal(0, 2, 6))))
        for _ in range(150)
    ]
    worst = [site.energy_model.energy(plan.trajectory).min() for site in sites]
    assert probable_score(plan).median == pytest.approx(np.median(worst), rel=0.08)
    assert probable_score(tour(gain_error=0)) == pytest.approx([plan.score] * 3)


def test_only_a_plan_that_states_its_errors_shows_it_and_needs_version_2():
    plain, stated = tour(), plan_from_json(plan_to_json(tour(position_error=1.5)))
    assert ["Probably" in summary(plan) for plan in (plain, stated)] == [False, True]
    assert [json.loads(plan_to_json(plan))["version"] for plan in (plain, stated)] == [1, 2]
    assert "_error" not in plan_to_json(plain)
