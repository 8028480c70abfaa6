import dataclasses

import pytest
from support.ground import ridge, slope, stops_over

from uavwpt_planner import InputError, InputWarning
from uavwpt_planner.missions.items import FRAME_ABOVE_HOME
from uavwpt_planner.missions.mission import build_mission

ORIGIN = (47, 8)
pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")


def places(mission):
    items = [item for item in mission.items if item.frame == FRAME_ABOVE_HOME]
    return [(*mission.frame.to_local((i.latitude, i.longitude)).round(2), round(i.altitude, 2)) for i in items]


def test_descents_are_vertical_and_heights_count_from_the_ground_at_home():
    plan = stops_over(slope(0.2), [(0, 0), (30, 0)], descend_to=2, origin=ORIGIN, home=(50, 0))
    with pytest.warns(InputWarning, match="descends to 2.0 m by the height estimate alone"):
        mission = build_mission(plan)
    flown = places(mission)
    assert flown[:4] == [(50, 0, 7), (0, 0, -3), (0, 0, -8), (0, 0, -3)] and mission.home_elevation == 310
    assert flown[-4:] == [(30, 0, 3), (30, 0, -2), (30, 0, 3), (50, 0, 7)]


def test_without_a_home_the_mission_still_leads_back_over_the_ridge():
    with pytest.warns(InputWarning, match="every height will be wrong"):
        mission = build_mission(stops_over(ridge(), [(0, 0), (40, 0)], origin=ORIGIN))
    assert places(mission)[-3:] == [(40, 0, 7), (20, 0, 19), (0, 0, 7)]


def test_ground_that_is_a_guess_needs_homes_elevation():
    plan = stops_over(slope(0.2), [(0, 0), (30, 0)], origin=ORIGIN, home=(50, 0))
    guessed = dataclasses.replace(plan.scenario, settings=plan.scenario.settings.replace(terrain="survey"))
    plan = dataclasses.replace(plan, scenario=guessed)
    with pytest.raises(InputError, match="only a guess from the survey; give its home_elevation"):
        build_mission(plan)
    assert places(build_mission(plan, home_elevation=308))[0] == (50, 0, 9)


def test_a_climb_slower_than_the_autopilots_is_one_leg_and_no_ladder_of_stops():
    plan = stops_over(slope(0), [(0, 0), (60, 0), (60, 20)], descend_to=2, max_accel=None, origin=ORIGIN, home=(0, 9))
    with pytest.warns(InputWarning, match="descends"):
        mission = build_mission(plan)
    assert (mission.waypoints.holds > 0).sum() == 3 and mission.energy_share > 0.99
