import dataclasses

import numpy as np
import pytest
from support.ground import KINDS, along, clearances, job_over, ridge, rough, scattered, slope

from uavwpt_planner import InfeasibleError, InputError, Receivers, Trajectory
from uavwpt_planner.model.battery import battery_use
from uavwpt_planner.model.site.fence import CircleZone
from uavwpt_planner.model.site.routes import draped, route, transit
from uavwpt_planner.model.site.terrain import Terrain
from uavwpt_planner.model.trajectory import Pace, segments, stop_and_go


@pytest.mark.parametrize("seed", range(8))
def test_no_route_or_transit_goes_below_its_clearance_over_a_hole_or_into_a_fence(seed):
    terrain, rng = rough(KINDS[seed % 4], seed, relief=30), np.random.default_rng(seed)
    spots = scattered(terrain, 14, seed)
    spots = spots[np.hypot(*(spots - 40).T) > 10]
    scenario = job_over(terrain, spots, altitude=7, descend_to=2, descent_radius=(1, 9)[seed // 4])
    scenario = dataclasses.replace(scenario, zones=(CircleZone(False, (40, 40), 6),))
    places = np.column_stack([spots, scenario.floor.lowest(spots) + rng.choice([0, 0, 3, 12], len(spots))])
    for begin, end in zip(places, np.roll(places, 1, axis=0), strict=True):
        for corners in (route(scenario, begin, end), transit(scenario, begin, end)):
            assert corners[[0, -1]] == pytest.approx(np.array([begin, end]))
            points = along(corners)
            assert clearances(scenario, points).min() > -1e-3
            assert np.hypot(*(points[:, :2] - 40).T).min() >= 8


def test_a_leg_is_a_taut_string_that_keeps_out_of_hollows():
    floor = job_over(ridge(), [(0, 0)]).floor
    assert draped(floor, np.array([(0, 0, 5), (40, 0, 5.0)]), 0)[0] == pytest.approx(
        np.array([(0, 0, 5), (20, 0, 17), (40, 0, 5)])
    )
    valley = job_over(ridge(-12), [(0, 0)]).floor
    assert len(draped(valley, np.array([(0, 0, 5), (40, 0, 5.0)]), 0)[0]) == 2


def test_a_transit_leaves_and_enters_a_descent_vertically():
    scenario = job_over(None, [(0, 0), (30, 0)], altitude=8, descend_to=2)
    corners = transit(scenario, np.array([0, 0, 2.0]), np.array([30, 0, 2.0]))
    assert corners.tolist() == [[0, 0, 2], [0, 0, 8], [30, 0, 8], [30, 0, 2]]


def test_the_floor_sees_a_dip_between_a_segments_ends_and_a_step_outside_a_shaft():
    floor = job_over(None, Receivers([(0, 0), (30, 0)], descend_to=[np.nan, 6]), altitude=8, descend_to=2).floor
    assert floor.least_height([(0.9, 0), (1.1, 0), (30, 0.5)]).tolist() == [2, 8, 6]
    assert floor.margin(segments([2], [(10, 0, 8)], [(1, 0, -1)], [(0, 0, 1)])) == pytest.approx(-0.5, abs=1e-3)
    assert floor.allows(segments([1], [(0, 0, 2)], [(0.99, 0, 6)], [(0, 0, 0)]))
    assert not floor.allows(segments([1], [(0, 0, 2)], [(1.01, 0, 6)], [(0, 0, 0)]))


def test_ground_that_a_gap_in_the_data_cuts_off_has_no_route():
    heights = np.zeros((40, 40))
    heights[20] = np.nan
    scenario = job_over(Terrain(heights, (0, 0), np.eye(2), 0), [(5, 5)])
    with pytest.raises(InfeasibleError, match="edge of the terrain's data leaves no way"):
        route(scenario, np.array([5, 5, 5.0]), np.array([35, 5, 5.0]))
    assert not scenario.floor.allows(Trajectory.through(50, [(5, 5), (35, 5)], [0, 0], 5))


def test_receivers_stand_on_the_ground_and_below_their_least_height():
    scenario = job_over(slope(0.5), [(10, 0, 1), (40, 0, 0)])
    assert scenario.receivers.positions[:, 2].tolist() == [6, 20] and scenario.receivers.datum_m == 300
    with pytest.raises(InputError, match=r"'r2' is 2.5 m high, at or above the descent height there of 2 m"):
        job_over(None, Receivers([(0, 0, 0), (0.5, 0, 2.5)], descend_to=[2, 4]))
    with pytest.raises(InputError, match="no data at receiver 'r1'"):
        job_over(slope(0.5), [(500, 0)])


def test_the_battery_pays_for_each_metre_climbed_and_regains_none():
    scenario = job_over(None, [(0, 0), (50, 0)], altitude=30, descend_to=1)
    level, up, down = (
        battery_use(scenario, stop_and_go(np.array([(0, 0, a), (50, 0, b)], dtype=float), [0, 0], Pace(5))).flight_wh
        for a, b in ((30, 30), (20, 30), (30, 20))
    )
    speeding_up = 20 / 9.80665 / 2 / 3600  # to 1 m/s more, at right angles
    assert up - level == pytest.approx(20 * 10 / 3600 + speeding_up) and down - level == pytest.approx(speeding_up)
