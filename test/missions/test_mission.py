import re

import numpy as np
import pytest
from support.rig import make_plan
from support.surveys import ZURICH, plan_of, to_metres

from uavwpt_planner import InfeasibleError, InputError, InputWarning, Receivers, Trajectory
from uavwpt_planner.missions.autopilots import ARDUPILOT, PX4
from uavwpt_planner.missions.items import TransmitterOutput
from uavwpt_planner.missions.mission import build_mission
from uavwpt_planner.missions.waypoints import Waypoints
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
XY, HOLDS = np.array([[0.0, 0], [20, 0], [20, 20]]), [5.0, 2.5, 7.25]
TOUR = Trajectory.through(5, XY, HOLDS, 5)


def legs(mission):
    """Take-off and waypoints in metres, with their holds, read back from the items alone."""
    placed = [item for item in mission.items if item.frame == 3]
    xy = to_metres([(item.latitude, item.longitude) for item in placed], ZURICH)
    return Waypoints(xy, np.array([item.params[0] for item in placed]))


def curve(points, step):
    """A smooth path from rest to rest, as a quadratic spline with a control point every `step` seconds."""
    points = np.vstack([points[:1], points, points[-1:]])
    velocities = np.diff(points, axis=0) / step
    starts = (points[:-2] + points[1:-1]) / 2
    return Trajectory.level(5, np.full(len(starts), step), starts, velocities[:-1], np.diff(velocities, axis=0) / step)


@pytest.mark.parametrize("accel", [None, 3])
def test_a_mission_takes_off_sets_the_speed_holds_each_hover_and_returns(accel):
    mission = build_mission(plan_of(Trajectory.through(5, XY, HOLDS, 4, accel), XY, speed=4, max_accel=accel), ZURICH)
    assert [(item.command, item.frame) for item in mission.items] == [(22, 3), (178, 2), *[(16, 3)] * 3, (20, 2)]
    assert mission.items[1].params[:3] == (1, 4, -1)
    assert {(item.params[1], item.altitude) for item in mission.items[2:5]} == {(0.5, 5)}
    np.testing.assert_allclose(legs(mission).xy[1:], XY, atol=1e-3)
    np.testing.assert_allclose(legs(mission).holds[1:], HOLDS, atol=0.01)
    assert mission.energy_share == pytest.approx(1, abs=1e-3)


def test_the_estimate_allows_for_braking_transit_climb_and_landing():
    unset, near, far = (build_mission(plan_of(TOUR, XY, home=home), ZURICH) for home in (None, (0, 0), (-100, 0)))
    assert 1.2 * TOUR.duration < near.charging_duration_s < 1.6 * TOUR.duration
    assert near.estimated_duration_s > near.charging_duration_s + 28 / 5 + 5 / 1.5 + 5 / 0.7
    assert far.estimated_duration_s > near.estimated_duration_s + 190 / 5
    assert unset.estimated_duration_s > near.estimated_duration_s + 25 / 3 + 25 / 1.5  # the autopilot's return climbs


def test_a_path_that_only_crawls_becomes_few_holds_with_the_same_energy():
    phase = np.linspace(0, 4, 401)
    angle = (phase - 0.98 * np.sin(2 * np.pi * phase) / (2 * np.pi)) * 1.2  # almost stops at each whole phase
    points = 15 * np.column_stack([np.cos(angle), np.sin(angle)])
    plan = plan_of(curve(points, 0.15), points[::100], max_accel=3)
    mission = build_mission(plan, ZURICH)
    assert len(mission.items) < len(plan.trajectory) / 10
    flown = plan.scenario.energy_model.energy(mission.waypoints.flown(5, 5, 3))
    assert (plan.scenario.energy_model.energy(legs(mission).flown(5, 5, 3)) >= 0.999 * flown).all()
    assert flown.min() / plan.score == pytest.approx(mission.energy_share, abs=1e-3)
    np.testing.assert_allclose(flown, plan.energies, rtol=0.06)
    assert mission.energy_share >= 0.99


@pytest.mark.parametrize("seed", range(5))
def test_no_receiver_is_left_short_on_a_wandering_path(seed):
    random = np.random.default_rng(seed)
    points = np.cumsum(random.normal(size=(40, 2)).clip(-2, 2) * random.uniform(0, 1.5, (40, 1)) + [1, 0], axis=0) / 1.1
    plan = plan_of(curve(points, 1.0), points[::4] + random.normal(size=(10, 2)), max_accel=10, speed=6)
    mission = build_mission(plan, ZURICH)
    assert plan.scenario.energy_model.energy(legs(mission).flown(5, 6, 10)).min() >= 0.99 * plan.score
    assert mission.waypoints.flown(5, 6, 10).duration < 1.3 * plan.duration


def test_a_turn_back_along_the_same_line_is_kept():
    xy = [[0, 0], [30, 0], [10, 0], [40, 0]]
    mission = build_mission(plan_of(Trajectory.through(5, xy, [1, 0, 0, 1], 5), xy), ZURICH)
    np.testing.assert_allclose(mission.waypoints.xy, xy, atol=1e-6)


def test_no_waypoint_is_flown_through_and_the_estimate_counts_the_stops():
    straight, bent = ([[0, 0], [20, y], [40, 0]] for y in (0, 3))
    straight, bent = (
        build_mission(plan_of(Trajectory.through(5, xy, [5, 0, 5], 5), xy[::2]), ZURICH, home=(0, -9))
        for xy in (straight, bent)
    )
    assert legs(bent).holds[1:] == pytest.approx([5, 0.1, 5, 0.1], abs=0.01)
    assert bent.charging_duration_s > straight.charging_duration_s + 4


def test_a_single_hover_at_speed_zero_is_one_waypoint():
    mission = build_mission(plan_of(Trajectory.hovering(5, [3, 4], 60), XY, speed=0), ZURICH)
    assert legs(mission).holds.tolist() == [0, 60]
    assert mission.items[1].params[1] > 0


def test_every_leg_from_take_off_to_return_stays_inside_the_fence():
    angle = np.linspace(0, np.pi, 40)
    points = 12.1 * np.column_stack([np.cos(angle), np.sin(angle)])  # hugs the margin of the circle
    zones = (CircleZone(False, (0, 0), 10), PolygonZone(False, ((-25, -20), (25, -20), (25, -16), (-25, -16))))
    plan = plan_of(curve(points, 0.25), points[::13], zones, max_accel=20, home=(3, -30))
    xy = legs(build_mission(plan, ZURICH)).xy
    np.testing.assert_allclose(xy[[0, -1]], [[3, -30], [3, -30]], atol=1e-3)
    assert plan.scenario.airspace.clear(xy[:-1], xy[1:]).all()
    with pytest.raises(InfeasibleError, match=r"home.*outside the fence"):
        build_mission(plan, ZURICH, home=(0, 0))


def test_without_a_home_a_fenced_mission_returns_to_its_first_point():
    plan = plan_of(TOUR, XY, (CircleZone(False, (10, 10), 3),))
    with pytest.warns(InputWarning, match="home is not set"):
        xy = legs(build_mission(plan, ZURICH)).xy
    np.testing.assert_allclose(xy[-1], XY[0], atol=1e-3)
    assert plan.scenario.airspace.clear(xy[:-1], xy[1:]).all()


def test_close_hovers_are_merged_to_fit_the_item_limit_and_distant_ones_refused():
    xy = np.column_stack([np.arange(60) * 0.3, np.zeros(60)])
    close, distant = (plan_of(Trajectory.through(5, xy * k, np.ones(60), 5), xy * k) for k in (1, 100))
    assert len(build_mission(close, ZURICH).items) == 63
    merged = build_mission(close, ZURICH, max_items=20)
    assert len(merged.items) <= 20
    assert merged.energy_share >= 0.99
    with pytest.raises(InfeasibleError, match="needs 63 items, more than the limit of 20"):
        build_mission(distant, ZURICH, max_items=20)


def test_a_plan_over_relief_needs_the_elevation_of_home():
    plan = plan_of(TOUR, Receivers(np.column_stack([XY, [-38, -10, 0]]), datum_m=818))
    assert build_mission(plan, ZURICH, home_elevation=790).items[0].altitude == 33
    with pytest.raises(InputError, match="--home-elevation"):
        build_mission(plan, ZURICH)
    with pytest.raises(InputError, match="not below the flight level"):
        build_mission(plan, ZURICH, home_elevation=830)


def test_the_longer_flight_is_checked_against_the_battery():
    planned_wh = plan_of(TOUR, XY).battery.total_wh
    with pytest.warns(InputWarning, match="reserve"):
        build_mission(plan_of(TOUR, XY, battery_wh=2 * planned_wh, battery_reserve=0.5), ZURICH)
    with pytest.raises(InfeasibleError, match=r"more than the battery.*--battery-reserve 0\.\d"):
        build_mission(plan_of(TOUR, XY, battery_wh=planned_wh, battery_reserve=0), ZURICH)


def test_moving_a_plan_from_its_own_origin_is_said():
    with pytest.warns(InputWarning, match="moves the plan"):
        build_mission(plan_of(TOUR, XY, origin=ZURICH), (47.4, 8.5))


@pytest.mark.parametrize(
    ("plan", "origin", "cause"),
    [
        (plan_of(TOUR, XY), None, "give --origin"),
        (plan_of(Trajectory.hovering(5, XY, HOLDS), XY, method="multi-hover"), ZURICH, "cannot be flown"),
        (plan_of(TOUR.shifted([5e5, 5e6, 0]), np.add(XY, [5e5, 5e6])), ZURICH, "5000 km from its origin"),
        (plan_of(TOUR, XY, speed=2), ZURICH, "above the plan's speed limit"),
        (plan_of(TOUR, XY, altitude=9), ZURICH, "does not stay at"),
        (plan_of(TOUR, XY, (CircleZone(False, (10, 0), 1),)), ZURICH, "leaves its fence"),
    ],
)
def test_what_cannot_be_flown_is_refused(plan, origin, cause):
    with pytest.raises(InputError, match=cause):
        build_mission(plan, origin)


@pytest.mark.parametrize(
    ("output", "command", "on", "off"),
    [
        ("actuator:2", 187, (np.nan, 1, np.nan, np.nan), (np.nan, -1, np.nan, np.nan)),
        ("relay:0", 181, (0, 1, 0, 0), (0,) * 4),
    ],
)
def test_a_mission_switches_the_transmitter_on_for_every_hold_and_off_for_the_transits(output, command, on, off):
    plan, place = make_plan(home=(-20, -5)), (47.4, 8.5)
    plain = build_mission(plan, place).items
    items = build_mission(plan, place, transmitter=TransmitterOutput.named(output)).items
    first, last = (index for index, item in enumerate(items) if item.command == command)
    np.testing.assert_array_equal([items[first].params, items[last].params], [on, off])
    assert [item.params[0] for item in items[first + 1 : last]] == pytest.approx([2, 2, 2])
    assert (items[first - 1].latitude, items[first - 1].params[0]) == (items[first + 1].latitude, 0.1)
    assert (len(items), [item.command for item in items[last + 1 :]]) == (len(plain) + 3, [16, 20])


@pytest.mark.parametrize("output", ["actuator", "actuator:0", "actuator:5", "relay:16", "servo:9", "3"])
def test_an_output_that_cannot_be_switched_is_refused(output):
    with pytest.raises(InputError, match="actuator:1 to 4"):
        TransmitterOutput.named(output)


def ardupilot_holds(items):
    """As ArduPilot stores them: a waypoint keeps whole seconds, and a delay any."""
    holds = []
    for item in items:
        if item.command == 16:
            holds.append(int(item.params[0]))
        elif item.command == 93:
            holds[-1] += item.params[0]
    return np.array(holds, dtype=float)


@pytest.mark.parametrize(("max_items", "delays"), [(500, 12), (21, 5), (16, 0)])
def test_ardupilot_keeps_every_hold_in_full_within_its_item_limit(max_items, delays):
    xy, holds = np.column_stack([np.arange(12) * 9.0, np.arange(12) % 2 * 7]), np.linspace(0.3, 2.9, 12)
    mission = build_mission(
        plan_of(Trajectory.through(5, xy, holds, 5), xy), ZURICH, max_items=max_items, autopilot=ARDUPILOT
    )
    commands, kept = [item.command for item in mission.uploaded], ardupilot_holds(mission.items)
    assert (commands[:3], commands.count(93), len(commands)) == ([16, 22, 178], delays, 16 + delays)
    assert (kept > holds - 0.011).all() and np.isclose(kept, holds, atol=0.011).sum() == delays
    assert np.isfinite([item.params for item in mission.uploaded]).all()


def test_ardupilot_stops_at_each_corner_and_switches_a_relay_around_the_holds():
    plan = plan_of(Trajectory.through(5, XY, [2.5, 0, 3], 5), XY[::2], home=(0, -9))
    items = build_mission(plan, ZURICH, transmitter=TransmitterOutput.named("relay:1"), autopilot=ARDUPILOT).items
    on, off = (index for index, item in enumerate(items) if item.command == 181)
    assert ardupilot_holds(items[on:off]) == pytest.approx([2.5, 0.1, 3], abs=0.011)
    assert ardupilot_holds(items[:on]).tolist() == ardupilot_holds(items[off:]).tolist() == [0.1]


@pytest.mark.parametrize("autopilot", [PX4, ARDUPILOT], ids=["px4", "ardupilot"])
def test_a_mission_that_eats_the_reserve_names_the_reserve_that_would_keep_it(autopilot):
    def tour(hold, **settings):
        return plan_of(Trajectory.through(5, XY, [hold] * 3, 5), XY, **settings)

    capacity = tour(60).battery.total_wh / 0.8
    with pytest.warns(InputWarning, match=r"leaves 1?\d%; to land with 20%") as caught:
        build_mission(tour(60, battery_wh=capacity), ZURICH, autopilot=autopilot)
    reserve = float(re.search(r"--battery-reserve ([\d.]+)", str(caught[0].message))[1])
    hold = next(hold for hold in np.arange(60, 0, -0.25) if tour(hold).battery.total_wh <= capacity * (1 - reserve))
    assert hold > 45
    build_mission(tour(hold, battery_wh=capacity), ZURICH, autopilot=autopilot)
