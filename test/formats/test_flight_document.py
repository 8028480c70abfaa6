import json

import pytest
from support.plans import job, layout

from uavwpt_planner import InputError, plan
from uavwpt_planner.formats.plan_file import plan_from_json, plan_to_json


@pytest.fixture(scope="module")
def text():
    settings = {"objective": "min-time", "demand_j": 0.04, "battery_wh": 10, "sorties": "auto", "max_accel": 3}
    return plan_to_json(plan(job(layout("random", 5), drones=2, pads="-5,-9;20,-9", **settings)))


def test_a_job_is_version_2_on_one_clock_and_comes_back_whole(text):
    document, again = json.loads(text), json.loads(plan_to_json(plan_from_json(text)))
    flights = document["trajectories"]
    assert document["version"] == 2 and {(f["uav"], f["sortie"]) for f in flights} >= {("uav0", 1), ("uav1", 2)}
    ends = [f["segments"][-1]["start_s"] + f["segments"][-1]["duration_s"] for f in flights]
    assert document["duration_s"] == pytest.approx(max(ends))
    for flight in flights:
        assert flight["segments"][0]["transmit"] is flight["segments"][-1]["transmit"] is False
        assert flight["battery"]["total_wh"] <= 8
    assert again == document


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda d: d["trajectories"].clear(), "0 trajectories"),
        (lambda d: d["trajectories"][1].update(uav="blue"), "trajectory 2: uav must read uav0"),
        (lambda d: d["trajectories"][1].update(uav="uav7"), "flight of uav7, but drones is 2"),
        (lambda d: d["trajectories"][1].update(sortie=0), "trajectory 2: sortie must be"),
        (lambda d: d["trajectories"].append(d["trajectories"][0]), "sortie 1 does not come after"),
        (lambda d: d["trajectories"][0]["segments"][5].update(transmit=False), "segment 6 has the transmitter off"),
        (lambda d: d["trajectories"][0]["segments"][-1].pop("transmit"), "transmitter off"),
        (lambda d: d["scenario"]["settings"].update(pads=None, sorties=None), "a plan with no pads"),
    ],
)
def test_a_damaged_job_is_refused_with_the_cause(text, damage, cause):
    document = json.loads(text)
    damage(document)
    with pytest.raises(InputError, match=cause):
        plan_from_json(json.dumps(document))
