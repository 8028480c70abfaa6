import dataclasses

import numpy as np
import pytest
from support.ground import KINDS, along, clearances, job_over, ridge, rough, scattered, slope
from support.plans import TABLE, assert_sound, densely, job, layout, radio_power

from uavwpt_planner import InfeasibleError, InputError, InputWarning, Receivers, plan, replan
from uavwpt_planner.missions.items import FRAME_ABOVE_HOME
from uavwpt_planner.missions.mission import build_mission
from uavwpt_planner.model.site.fence import CircleZone

EXTRAS = [
    {},
    {"max_accel": 2, "descend_to": 2},
    {"descend_to": 2, "descent_radius": 6, "tx_pattern": "beam:70"},
    {"max_accel": 3, "rx_pattern": "dipole", "duration": 25},
    {"descend_to": 3, "objective": "min-time", "demand_j": 0.02, "duration": None, "max_climb": 1},
    {"max_accel": 2, "objective": "sum-energy", "descend_to": 2},
    {"descend_to": 2.5, "duration": 30},
]


def lowest(result):
    return result.scenario.floor.height_of(densely(result.trajectory, 20)[0]).min()


@pytest.mark.filterwarnings("ignore::uavwpt_planner.InputWarning")
@pytest.mark.parametrize("seed", range(10))
def test_on_rough_ground_no_plan_or_mission_goes_below_its_clearance_and_none_beats_the_bound(seed):
    terrain = rough(KINDS[seed % 4], seed, side=50, cell=2.5, relief=20)
    spots = scattered(terrain, 12, seed, side=50)
    home, start, *spots = spots[np.hypot(*(spots - 25).T) > 8][:6]
    settings = {"duration": 120, "altitude": 7, "origin": (47, 8), "home": home, "start": start if seed % 2 else None}
    scenario = job_over(terrain, spots, **settings | EXTRAS[seed % 7])
    scenario = dataclasses.replace(scenario, zones=(CircleZone(False, (25, 25), 4),) * (seed % 3 == 0))
    result = plan(scenario)
    assert_sound(result)
    assert scenario.airspace.contains(densely(result.trajectory, 20)[0]).all() and result.score > 0

    mission = build_mission(result)
    rows = np.array([(i.latitude, i.longitude, i.altitude) for i in mission.items if i.frame == FRAME_ABOVE_HOME])
    corners = np.column_stack([mission.frame.to_local(rows[:, :2]), rows[:, 2] + terrain.height(home)])
    assert corners[[0, -1], :2] == pytest.approx(np.array([home, home]), abs=1e-3)
    assert clearances(scenario, along(corners)).min() > -1e-3 and mission.energy_share >= 0.99


def test_flat_terrain_gives_what_level_flight_does():
    points = layout("random", 7)
    level, over = plan(job(points, duration=40)), plan(job_over(slope(0), points, duration=40))
    assert over.score == pytest.approx(level.score, rel=5e-3) and over.upper_bound >= level.score


def test_on_a_slope_the_drone_hovers_downhill_where_the_ground_lets_it_nearer():
    result = plan(job_over(slope(0.75), [(0, 0)], duration=10))
    assert result.score == pytest.approx(10 * 0.01 / 4**2, rel=1e-3) and result.gap < 2e-3
    assert result.trajectory.positions[0] == pytest.approx([-2.4, 0, 3.2], abs=0.1)


def test_a_descent_is_sixteen_times_the_power_and_is_made_only_where_it_pays():
    assert plan(job([(0, 0)], duration=10, altitude=8, descend_to=2)).score == pytest.approx(16 * 0.1 / 64, rel=1e-4)
    points, settings = [(0, 0), (40, 0), (80, 0)], {"altitude": 8, "descend_to": 2, "max_descent": 0.5}
    result = plan(job(points, demands=[1, 0.002, 1], duration=80, **settings))
    path = densely(result.trajectory)[0]
    heights = [path[np.abs(path[:, 0] - x) < 2, 2].min() for x, _ in points]
    assert heights[0] < 2.01 and heights[1] > 7.9 and heights[2] < 2.01
    assert plan(job(points, duration=14, **settings)).score >= 0.995 * plan(job(points, duration=14, altitude=8)).score


def test_a_column_overrides_the_descent_for_one_receiver():
    receivers = Receivers([(0, 0), (30, 0), (60, 0)], descend_to=[np.nan, 4, 8])
    result = plan(job_over(None, receivers, duration=300, altitude=8, descend_to=2))
    points, times = result.trajectory.hover_points()
    assert sorted(points[np.argsort(-times)[:3], 2]) == pytest.approx([2, 4, 8], abs=0.01)


def test_descents_reach_a_harvester_that_is_dark_from_cruising_height():
    points, settings = layout("random", 4, side=80), {"duration": 150, "altitude": 20, "table": True}
    with pytest.raises(InfeasibleError, match="harvests nothing"):
        plan(job(points, **settings))
    result = plan(job(points, descend_to=3, **settings))
    assert_sound(result)
    assert result.score > 10 * TABLE.output(np.array(0.01 / 9))


@pytest.mark.parametrize("pattern, most", [({"tx_pattern": "beam:60"}, 0.8), ({"rx_pattern": "dipole"}, 0.8)])
def test_a_plan_made_for_the_antennas_beats_one_that_is_not(pattern, most):
    points = layout("random", 8, side=25)
    made, blind = plan(job(points, duration=100, **pattern)), plan(job(points, duration=100))
    assert_sound(made)
    assert (
        made.scenario.score(made.scenario.energy_model.energy(blind.trajectory)) < most * made.score and made.gap < 0.1
    )


def test_over_terrain_a_beam_is_lifted_where_that_lets_it_see_past_a_fence():
    scenario = job_over(slope(0), [(0, 0)], duration=10, tx_pattern="beam:40")
    result = plan(dataclasses.replace(scenario, zones=(CircleZone(False, (0, 0), 4),)))
    heights = np.linspace(5, 30, 500)
    best = radio_power(scenario, np.column_stack([6.02 + 0 * heights, 0 * heights, heights])).max()
    assert lowest(result) > 10 and result.score == pytest.approx(10 * best, rel=0.02)


def test_a_replan_takes_over_in_a_descent_and_gives_more_to_a_receiver_that_fell_short():
    flown = plan(job_over(ridge(6), [(0, 0), (40, 5), (45, 30)], duration=120, altitude=7, descend_to=2, max_accel=2))
    path = flown.trajectory
    time = path.start_times[
        np.argmax((path.velocities[:, 2] < -1) & (flown.scenario.floor.height_of(path.positions) < 6))
    ]
    position, velocity, _ = path.sample(time)
    got = flown.scenario.energy_model.energy(path.between(0, time)) / 2
    result = replan(
        flown,
        plan_time=time,
        position=position,
        velocity=velocity,
        delivered_j=dict(zip(flown.energy_j, got, strict=True)),
    )
    assert_sound(result)
    assert np.array([result.trajectory.positions[0], result.trajectory.velocities[0]]) == pytest.approx(
        np.array([position, velocity]), abs=1e-4
    )
    assert result.score > 1.1 * (got + flown.scenario.energy_model.energy(path.between(time, path.duration))).min()
    with pytest.raises(InfeasibleError, match=r"1.00 m above the ground, below the least height there of 7 m"):
        replan(flown, plan_time=time, position=(-9, 0, 1), velocity=(0, 0, 0), delivered_j={})


@pytest.mark.parametrize("calls", [0, 30, 400])
def test_a_stop_at_any_moment_leaves_a_sound_plan(calls):
    terrain, count = rough("trees"), iter(range(10**9))
    scenario = job_over(terrain, scattered(terrain, 5), duration=90, descend_to=2, max_accel=2)
    assert_sound(plan(scenario, stop=lambda: next(count) >= calls))


def test_flight_high_above_a_gorge_is_warned_of_and_the_battery_counts_the_climb_home():
    with pytest.warns(InputWarning, match=r"is 1\d\d m above the ground at 20,0; most countries allow 120 m"):
        plan(job_over(ridge(-150, width=4), [(0, 0), (40, 0)], duration=60))
    flat, hilly = (plan(job_over(ridge(z), [(40, 0)], duration=60, home=(0, 0))).battery.transit_wh for z in (0, 30))
    assert hilly > flat + 2 * 30 * 20 / 3600


@pytest.mark.parametrize(
    "terrain, receivers, settings, feature",
    [
        (slope(0), {}, {}, "terrain"),
        (None, {}, {"descend_to": 2}, "descents"),
        (None, {}, {"rx_pattern": "dipole"}, "antenna patterns"),
        (None, {"gain_db": 2}, {}, "receivers' gains"),
    ],
)
def test_the_papers_methods_refuse_by_name(terrain, receivers, settings, feature):
    with pytest.raises(InputError, match=f"scp cannot plan with {feature}"):
        plan(job_over(terrain, Receivers([(0, 0)], **receivers), duration=10, method="scp", **settings))
