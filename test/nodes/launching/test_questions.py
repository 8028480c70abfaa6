import json
import subprocess
import sys

import pytest
from support.ground import slope, stops_over
from support.hand_jobs import hand_job
from support.logs import Bag, recorded_flight
from support.rig import POINTS, make_plan

from uavwpt_planner import InputError, InputWarning, Receivers, write_plan
from uavwpt_planner.model.site.fence import CircleZone
from uavwpt_planner.model.site.frames import LocalFrame
from uavwpt_planner.nodes.launching.questions import fleet, rehearsal, replay

ORIGIN = (-33.9, 151.2)


def test_replay_takes_the_plan_that_was_flown_unless_a_file_is_given(tmp_path):
    bag = str(recorded_flight(tmp_path)[0])
    flight = {"pose": "/uav/plan_pose", "transmitter": "/uav/transmitter"}
    assert replay(bag, "", [])["topics"] == flight | {"timed_path": "/uav/active_path"}
    assert replay(bag, "", ["plan_file"]) == {"topics": flight, "pose_interval_s": pytest.approx(0.1)}


def test_a_refusal_comes_back_as_json(tmp_path):
    poses_only = Bag().poses([1, 2], [(0, 0, 5)] * 2).write(tmp_path / "poses")
    command = [sys.executable, "-m", "uavwpt_planner.nodes.launching.questions", "replay"]
    arguments = json.dumps({"bag": str(poses_only), "topic": "", "parameters": []})
    assert "receivers_file" in json.loads(subprocess.check_output(command, input=arguments, text=True))["error"]


def start_of(plan, folder, **executor):
    write_plan(plan, folder / "plan.json")
    return rehearsal({}, {"plan_file": str(folder / "plan.json"), **executor})


@pytest.mark.parametrize(("home", "spot"), [((-40, 25), (-40, 25)), (None, POINTS[0])])
def test_a_rehearsal_starts_at_the_plans_home_on_earth_and_is_anchored_as_the_real_flight_is(tmp_path, home, spot):
    start = start_of(make_plan(origin=ORIGIN, home=home), tmp_path)
    assert (LocalFrame(ORIGIN).to_local(start["place"]), start["parameters"]) == (pytest.approx(spot, abs=1e-3), {})
    assert start_of(make_plan(home=home), tmp_path) == {"place": None, "parameters": {"launch_spot": list(spot)}}


def test_a_rehearsal_without_a_home_starts_clear_of_the_fence_and_on_the_ground_there(tmp_path):
    receivers = Receivers([(2, 1, -3), (18, 4, 0)], origin=ORIGIN, datum_m=800)
    plan = make_plan(receivers=receivers, zones=(CircleZone(False, (-1.1, 1), 1),))
    with pytest.warns(InputWarning, match="797 m"):
        start = start_of(plan, tmp_path)
    assert LocalFrame(ORIGIN).to_local(start["place"])[0] > 3.3
    assert start["parameters"] == {"home_elevation": 797}


def test_a_rehearsal_of_a_survey_in_degrees_starts_on_its_site(tmp_path):
    (tmp_path / "site.csv").write_text("id,lat,lon\na,-33.9,151.2\nb,-33.9002,151.2002\n")
    start = rehearsal({"receivers_file": str(tmp_path / "site.csv"), "frame_id": "map", "speed": 3.0}, {})
    assert start["place"] == pytest.approx((-33.9001, 151.2001), abs=2e-4)


def test_a_rehearsal_over_terrain_keeps_all_of_it_above_the_simulators_flat_ground(tmp_path):
    plan = stops_over(slope(0.1), [(0, 0), (-60, 0)], descend_to=2, home=(20, 0), origin=ORIGIN)
    with pytest.warns(InputWarning, match="starts 12 m below the launch spot"):
        start = start_of(plan, tmp_path, launch_height=0.0, range_sensor=True)
    assert start["parameters"] == {
        "home_elevation": 302,
        "launch_height": -12,
        "range_sensor": False,
        "height_error": 0,
    }


def test_a_fleet_is_rehearsed_on_its_pads_in_one_world_and_other_pads_are_refused(tmp_path):
    write_plan(hand_job(), tmp_path / "plan.json")
    job = {"planner": {}, "executors": [{}, {}], "state_dir": str(tmp_path), "plan_file": str(tmp_path / "plan.json")}
    first, second = (start["place"] for start in fleet(pads=[None, None], **job)["starts"])
    assert LocalFrame(tuple(first)).to_local(second) == pytest.approx((8, 0), abs=0.01)
    with pytest.raises(InputError, match="uav1's pad is 9,0 in the vehicles file, but 8,0 in the plan"):
        fleet(pads=[(0, 0), (9, 0)], **job)
    with pytest.raises(InputError, match=r"fly a job of several with fleet\.launch"):
        rehearsal({}, {"plan_file": job["plan_file"]})
