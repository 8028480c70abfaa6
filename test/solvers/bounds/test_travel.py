import dataclasses
import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from support.ground import job_over, rough, scattered
from support.plans import KINDS, job, layout

from uavwpt_planner import Trajectory, plan
from uavwpt_planner.model.receivers import altered
from uavwpt_planner.solvers.bounds import travel
from uavwpt_planner.solvers.bounds.relaxation import relax
from uavwpt_planner.solvers.bounds.rings import Ends
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.relief_field import field_of


def without_travel(scenario):
    return relax(field_of(scenario), Control()).upper_bound


def wide_job(seed):
    rng = np.random.default_rng(seed)
    count, side = int(rng.integers(2, 11)), rng.choice([80, 300, 1500])
    settings = {"duration": side * count**0.5 / 10 * rng.choice([0.7, 1.5, 4]), "speed": 10}
    chances = {"start": (0, -side / 4), "end": (side, 0), "tx_pattern": "beam:80", "descend_to": 2.5}
    settings |= {name: value for name, value in chances.items() if rng.random() < 0.2}
    settings["duration"] += side / 6 * ("end" in settings)
    demands = rng.uniform(0.05, 1, count) if rng.random() < 0.3 else None
    scenario = job(layout(rng.choice(KINDS), count, seed, side), table=rng.random() < 0.2, demands=demands, **settings)
    return dataclasses.replace(scenario, delivered_j={"r1": 1e-3} if rng.random() < 0.2 else {})


@pytest.mark.filterwarnings("ignore::uavwpt_planner.InputWarning")
@pytest.mark.parametrize("seed", range(14))
def test_no_search_beats_it(seed):
    plans = [plan(wide_job(seed).with_settings(seed=search)) for search in range(2)]
    assert max(found.score for found in plans) <= min(found.upper_bound for found in plans)


@pytest.mark.parametrize("seed", range(25))
def test_any_path_at_all_takes_as_long_as_is_proven_for_what_it_delivers(seed):
    """Paths that cut corners, pass receivers by or leave some out, with exactly their own energies as the demands."""
    rng, scenario = np.random.default_rng(seed), wide_job(seed).with_settings(start=None, end=None, descend_to=None)
    xy = scenario.receivers.xy[np.argsort(scenario.receivers.xy[:, 0])]
    stops = (xy + rng.normal(0, 1, xy.shape) * rng.choice([0, 0, 3, 10], (len(xy), 1)))[: len(xy) - rng.integers(2)]
    path = Trajectory.through(5, stops, rng.uniform(0, 1, len(stops)) * rng.choice([1, 20]) + 0.01, 10)
    energy = scenario.energy_model.energy(path)
    field = field_of(
        dataclasses.replace(scenario, receivers=altered(scenario.receivers, demand_j=energy), delivered_j={})
    )
    assert travel.least_time(field, relax(field, Control()), Ends(2), energy.max(), Control()) <= path.duration


@pytest.mark.parametrize(
    "points", [[(0, 0), (60, 0), (120, 0)], [(0, 0), (90, 0), (30, 50)], [(0, 0), (6, 0), (100, 0)]]
)
@pytest.mark.parametrize("duration", [20, 50])
def test_brute_force_over_three_receivers_comes_near_it_and_never_beats_it(points, duration):
    scenario, xy, best = job(points, duration=duration, speed=10), np.array(points, dtype=float), 0.0
    inward = (xy.mean(axis=0) - xy) / np.maximum(np.hypot(*(xy.mean(axis=0) - xy).T), 1)[:, None]
    for middle, shifts in itertools.product(range(3), itertools.product([0, 1, 3, 8], repeat=3)):
        stops = np.roll(xy + inward * np.array(shifts)[:, None], middle, axis=0)
        legs = Trajectory.through(5, stops, [0, 0, 0], 10)
        if legs.duration <= duration:
            rates = scenario.energy_model.power(np.column_stack([stops, [5] * 3])).T * 1e3
            limits = {"A_ub": np.column_stack([-rates, np.ones(3)]), "b_ub": scenario.energy_model.energy(legs) * 1e3}
            best = max(
                best, -linprog([0, 0, 0, -1], **limits, A_eq=[[1, 1, 1, 0]], b_eq=duration - legs.duration).fun / 1e3
            )
    assert 0.6 * plan(scenario).upper_bound < best <= plan(scenario).upper_bound


def test_on_a_wide_site_it_closes_most_of_the_gap_for_every_kind_of_job():
    points = layout("random", 20, side=900)
    scenario = job(points, duration=900, speed=10)
    found = plan(scenario)
    assert found.gap < 0.1 and found.score < 0.75 * without_travel(scenario)
    soonest = scenario.with_settings(objective="min-time", duration=None, demand_j=found.score)
    assert plan(soonest).gap < 0.07
    assert plan(scenario.with_settings(duration=300, drones=3)).gap < 0.16
    sorties = plan(soonest.with_settings(pads=[(0, 0)], sorties="auto", battery_wh=60))
    assert plan(soonest).lower_bound_s < sorties.lower_bound_s <= sorties.duration  # a closed tour, and a swap


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_it_gains_too_when_most_of_the_energy_was_delivered_before():
    scenario = job(layout("random", 6, side=400), duration=200, speed=10)
    scenario = dataclasses.replace(scenario, delivered_j=dict.fromkeys(scenario.receivers.ids, 0.1))
    found = plan(scenario)
    assert found.score - 0.1 <= found.upper_bound - 0.1 < 0.85 * (without_travel(scenario) - 0.1)


def test_it_holds_over_hills_and_for_clusters():
    ground = rough("hills", side=300, cell=5)
    clusters = job(layout("clustered", 24, side=900), duration=300, speed=10)
    for scenario in (job_over(ground, scattered(ground, 6, side=300), duration=200, speed=10), clusters):
        found = plan(scenario)
        assert found.score <= found.upper_bound < 0.9 * without_travel(scenario)
