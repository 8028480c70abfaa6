"""What every flyable method of the paper must do."""

import numpy as np
import pytest
from support.paper import TEN, job, scattered, score, solved

from uavwpt_planner import InputError, plan
from uavwpt_planner.model.radio.harvester import TableHarvester
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.paper import hover_and_fly, hover_over_receivers, scp, single_hover

HOVERING = [single_hover, hover_over_receivers, hover_and_fly]
each_method = pytest.mark.parametrize("method", [*HOVERING, scp], ids=lambda module: module.__name__.split(".")[-1])
WALL = (PolygonZone(False, ((8, -9), (11, -9), (11, 26), (8, 26))), CircleZone(False, (19, 20), 1))


@each_method
@pytest.mark.parametrize("max_accel", [None, 2])
@pytest.mark.parametrize("duration", [9, 45])
@pytest.mark.parametrize(
    "ends",
    [{"start": (-6, 9)}, {"end": (30, 4)}, {"start": (-6, 9), "end": (12, -7)}, {"start": (-9, 0), "end": (-9, 0)}],
)
def test_fixed_ends_are_kept_and_the_time_between_them_is_used(method, ends, duration, max_accel):
    scenario = job(TEN[::2], duration=duration, max_accel=max_accel, **ends)
    at_an_end = max(scenario.energy_model.power([*end, 5]).min() for end in ends.values()) * duration
    assert score(scenario, solved(method, scenario)) > 1.1 * at_an_end


@each_method
@pytest.mark.parametrize(("duration", "max_accel"), [(10, None), (10.001, None), (12.5, 2)])
def test_an_end_barely_within_reach_is_reached(method, duration, max_accel):
    scenario = job(TEN, duration=duration, max_accel=max_accel, start=(-10, -20), end=(20, 20))
    assert solved(method, scenario).length == pytest.approx(50, abs=0.01)


@each_method
@pytest.mark.parametrize(("ends", "place"), [({}, (8, 6)), ({"start": (1, 2)}, (1, 2)), ({"end": (-3, 0)}, (-3, 0))])
def test_without_speed_it_hovers_in_one_place(method, ends, place):
    trajectory = solved(method, job([[0, 0], [16, 12], [9, 3]], duration=8, speed=0, **ends))
    assert np.abs(trajectory.positions[:, :2] - place).max() < 1e-3


@each_method
@pytest.mark.parametrize("count", [1, 3])
def test_one_or_coincident_receivers_get_the_overhead_power(method, count):
    scenario = job([[7, -2, 1]] * count, duration=8)
    assert score(scenario, solved(method, scenario)) == pytest.approx(8 * 0.01 / 4**2)


@each_method
def test_collinear_receivers_are_served_from_their_line(method):
    trajectory = solved(method, job([[0, 0], [6, 3], [20, 10], [26, 13]], duration=15))
    assert np.abs(trajectory.positions[:, 0] - 2 * trajectory.positions[:, 1]).max() < 0.02


@each_method
@pytest.mark.parametrize("duration", [6, 30])
def test_the_result_does_not_depend_on_the_origin_or_on_units(method, duration):
    points = np.column_stack([scattered(4, 6), [0, 1, 3, -2, 0, 2]])
    plain = job(points, duration=duration)
    moved = job(points + np.array([6e6, -9e6, 0]), duration=duration)
    weak_and_wide = job(points * 20, duration=duration, altitude=100, speed=100, power_dbm=0)
    expected = score(plain, solved(method, plain))
    assert score(moved, solved(method, moved)) == pytest.approx(expected, rel=2e-3)
    assert score(weak_and_wide, solved(method, weak_and_wide)) * 20**2 * 1e4 == pytest.approx(expected, rel=2e-3)


@each_method
def test_energy_follows_the_demands_and_ignores_a_receiver_without_any(method):
    scenario = job([[0, 0], [20, 5], [-30, 40]], demands=[1, 3, 0], duration=60)
    trajectory = solved(method, scenario)
    energy = scenario.energy_model.energy(trajectory)
    assert energy[1] / energy[0] == pytest.approx(3, rel=1e-3)
    assert trajectory.positions[:, 1].max() < 5.1


@each_method
def test_energy_delivered_before_is_counted(method):
    scenario = job([[0, 0], [20, 5]], delivered={"r1": 2e-3}, duration=40)
    first, second = scenario.energy_model.energy(solved(method, scenario))
    assert second - first == pytest.approx(2e-3, rel=5e-3)


@pytest.mark.parametrize("method", HOVERING)
@pytest.mark.parametrize(
    "settings",
    [{"duration": 80}, {"duration": 8}, {"duration": 25, "start": (0, 9), "end": (25, 9), "max_accel": 3}],
)
def test_the_hover_methods_go_round_a_fence(method, settings):
    fenced = job(TEN, zones=WALL, **settings)
    assert fenced.airspace.allows(solved(method, fenced))
    assert not fenced.airspace.allows(solved(method, job(TEN, **settings)))


@pytest.mark.parametrize("method", [hover_over_receivers, hover_and_fly])
def test_hover_times_balance_harvested_energy(method):
    harvester = TableHarvester((-12, -5, 5), (0, 0.5, 0.6))
    scenario = job([[0, 0, 0], [30, 0, 2]], harvester=harvester, duration=60)
    first, second = scenario.energy_model.energy(solved(method, scenario))
    assert first == pytest.approx(second, rel=1e-4)


@each_method
def test_stopped_at_once_it_gives_a_valid_trajectory(method):
    scenario = job(TEN, duration=30, start=(0, -5), max_accel=3)
    assert score(scenario, solved(method, scenario, Control(stop=lambda: True))) > 0


@each_method
def test_progress_ends_with_the_score_of_the_result(method):
    scenario, seen = job(TEN, duration=20), []
    trajectory = solved(method, scenario, Control(progress=seen.append))
    assert seen[-1].score == score(scenario, trajectory)


def test_hover_over_receivers_hovers_only_above_receivers():
    points, _ = solved(hover_over_receivers, job(TEN, duration=60)).hover_points()
    assert len(points) >= 4
    assert all(point in TEN.tolist() for point in points[:, :2].tolist())


@pytest.mark.parametrize("method", ["hover-and-fly", "hover-over-receivers", "scp"])
def test_a_field_past_the_limit_is_refused_by_name(method):
    with pytest.raises(InputError, match=f"^{method} takes at most 2000 receivers, not 2001; use method auto"):
        plan(job(scattered(0, 2001), duration=60, method=method))
