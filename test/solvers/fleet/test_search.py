import dataclasses
import warnings

import numpy as np
import pytest
from support.ground import job_over, ridge
from support.jobs import assert_sound_job, random_job
from support.plans import job, layout

from uavwpt_planner import InfeasibleError, PlannedFlight, Trajectory, plan
from uavwpt_planner.model.plan import plan_of
from uavwpt_planner.model.separation import closest_approach

pytestmark = pytest.mark.filterwarnings("ignore::uavwpt_planner.InputWarning")
PADS = [(0, -10), (12, -10), (24, -10)]
SORTIES = {"objective": "min-time", "sorties": "auto", "battery_wh": 12, "demand_j": 0.02, "swap_time": 30}


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 9, 12, 14, 21, 24, 28, 29, 35, 44, 46, 48, 57, 72, 75])
def test_every_plan_keeps_its_separation_battery_and_bound(seed):
    assert_sound_job(plan(random_job(seed)))


@pytest.mark.parametrize("seed", [6, 14, 24, 42, 65, 85])
def test_one_more_drone_is_never_worse_and_never_beats_its_bound(seed):
    scenario, merits = random_job(seed), []
    for drones in (1, 2, 3):
        try:
            found = plan(scenario.with_settings(drones=drones))
        except InfeasibleError:
            assert not merits
            continue
        merits.append(found.score if found.lower_bound_s is None else -found.duration)
        assert merits[-1] <= (found.upper_bound if found.lower_bound_s is None else -found.lower_bound_s)
    assert len(merits) > 1 and merits == sorted(merits)


def test_a_fleet_beats_one_drone_with_all_its_time():
    points = layout("random", 12, side=60)
    alone, fleet = plan(job(points, duration=60)), plan(job(points, duration=20, drones=3))
    assert len(fleet.flights) == 3 and fleet.score > alone.score


def test_drones_that_want_one_place_hover_around_it_just_the_separation_apart():
    found = plan(job([(0, 0)], duration=30, drones=3, separation=6))
    assert closest_approach(found.flights).distance_m == pytest.approx(6, abs=0.05)
    assert found.score > 0.995 * 3 * 30 * 0.01 / (25 + 36 / 3)


def test_two_drones_wake_a_receiver_that_one_cannot_and_the_bound_allows_for_it():
    scenario = job([(0, 0), (60, 0)], table=True, altitude=17, duration=200, pads=PADS[:2], drones=2, max_accel=3)
    with pytest.raises(InfeasibleError, match="harvests nothing"):
        plan(scenario.with_settings(drones=1))
    found = plan(scenario)
    assert_sound_job(found)
    pair = [
        PlannedFlight(k, 1, 0, Trajectory.hovering(17, [(x, 0), (60 + x, 0)], [90, 90]))
        for k, x in enumerate([-2.5, 2.5])
    ]
    assert 0.7 * plan_of(scenario, pair, 0).score < found.score < plan_of(scenario, pair, 0).score < found.upper_bound


def test_one_receivers_need_is_shared_between_as_few_sorties_as_hold_it():
    found = plan(job([(20, 0)], pads=[(0, 0)], **SORTIES | {"demand_j": 0.2}))
    assert_sound_job(found)
    assert [flight.sortie for flight in found.flights] == [1, 2, 3]  # 500 s of hover, and a battery gives 168 s
    assert found.demand_met == pytest.approx(1, abs=1e-3)


def test_more_drones_share_the_sorties_and_finish_sooner():
    points = layout("random", 14, side=120)
    one, three = (plan(job(points, pads=PADS, drones=drones, **SORTIES)) for drones in (1, 3))
    assert_sound_job(three)
    assert len(one.flights) > 3 and three.duration < 0.4 * one.duration and one.gap < 0.4


def test_min_energy_flies_at_most_so_many_sorties_and_uses_them_up():
    scenario = job(layout("random", 6), home=(0, 0), duration=2000, battery_wh=10, sorties=2)
    found = plan(scenario)
    assert_sound_job(found)
    assert found.battery.total_wh == pytest.approx(2 * 8, rel=0.01)
    assert plan(scenario.with_settings(sorties="auto")).score > 4 * found.score


def test_each_drone_takes_the_receivers_that_only_it_can_reach():
    points = np.vstack([layout("random", 3), layout("random", 5, 1) + np.array([3000, 0])])
    found = plan(job(points, pads=[(3000, -10), (0, -10)], drones=2, **SORTIES))
    assert_sound_job(found)
    assert all((flight.path.positions[:, 0] > 1500).all() == (flight.drone == 0) for flight in found.flights)


def test_sorties_cross_a_ridge_and_descend():
    scenario = job_over(ridge(), [(0, 10), (40, 0), (45, 20)], altitude=8, descend_to=2, max_accel=3, pads=PADS[:1])
    found = plan(scenario.with_settings(**SORTIES | {"demand_j": 0.15}))
    assert_sound_job(found)
    assert len(found.flights) == 2


def test_a_stop_returns_a_sound_job_and_the_same_job_gives_the_same_plan():
    scenario = job(layout("random", 10, side=80), pads=PADS, drones=3, max_accel=3, **SORTIES)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert_sound_job(plan(scenario, stop=lambda: True))
        assert plan(scenario).energy_j == plan(dataclasses.replace(scenario)).energy_j
