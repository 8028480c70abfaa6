import dataclasses
import json

import numpy as np
import pytest
from support.ground import job_over, rough, scattered
from support.plans import job

from uavwpt_planner import InputError, Plan, Receivers, Settings, Trajectory, load_scenario
from uavwpt_planner.formats.plan_file import plan_from_json, plan_to_json
from uavwpt_planner.model.radio.antenna import Antennas, Dipole, TablePattern

HOVER = Trajectory.hovering(60, (0, 0), 10)


def saved(scenario):
    return json.loads(plan_to_json(Plan.evaluate(scenario, HOVER, 1.0)))


@pytest.fixture(scope="module")
def everything():
    terrain = rough("holes")
    receivers = Receivers(scattered(terrain, 3), gain_db=[0, -2, 1], descend_to=[np.nan, 3, np.nan])
    scenario = job_over(terrain, receivers, duration=10, descend_to=2, start=(0, 0), max_accel=2)
    antennas = Antennas(TablePattern((0, 90), (0, -20)), Dipole())
    return dataclasses.replace(scenario, antennas=antennas, start_z=60.0, start_velocity=(1, 0, -0.5))


def test_a_plan_carries_its_ground_antennas_and_descents(everything):
    document = saved(everything)
    again = plan_from_json(json.dumps(document)).scenario
    assert document["version"] == 2 and document["scenario"]["datum_m"] == 300
    assert [(each["uav"], each["sortie"]) for each in document["trajectories"]] == [("uav0", 1)]
    assert np.array_equal(again.terrain.heights, everything.terrain.heights, equal_nan=True)
    for name in ("receivers", "settings", "antennas", "start_z", "start_velocity"):
        assert getattr(again, name) == getattr(everything, name)
    assert saved(again) == document


@pytest.mark.parametrize(
    "receivers, settings",
    [
        ({}, {"descend_to": 2}),
        ({}, {"tx_pattern": "beam:60"}),
        ({}, {"max_climb": 1}),
        ({"gain_db": 1}, {}),
        ({"descend_to": 2}, {}),
    ],
)
def test_anything_new_makes_it_version_2(receivers, settings):
    assert saved(load_scenario(Receivers([(0, 0)], **receivers), duration=10, **settings))["version"] == 2


def test_a_job_that_uses_nothing_new_has_no_new_key():
    document = saved(job([(0, 0)], duration=10))
    assert document["version"] == 1 and list(document["trajectories"][0]) == ["uav", "segments"]
    assert not {"terrain", "antennas", "start_z"} & document["scenario"].keys()
    assert "terrain" in dataclasses.asdict(Settings()) and "terrain" not in document["scenario"]["settings"]


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda d: d["scenario"]["terrain"].update(z=d["scenario"]["terrain"]["z"][:-40]), "terrain is damaged"),
        (lambda d: d["scenario"]["terrain"].update(shape=[7, 7]), "terrain is damaged"),
        (lambda d: d["scenario"]["terrain"].update(shape=[10**5, 10**5]), "past the limit"),
        (lambda d: d["scenario"].update(datum_m=None), "no datum_m"),
        (lambda d: d["scenario"]["antennas"]["tx"].update(gain_db=[3, 0]), "between -100 and 0"),
        (lambda d: d["trajectories"][0]["segments"][0].update(transmit=False), "segment 1 has the transmitter off"),
    ],
)
def test_damage_is_refused_with_the_cause(everything, damage, cause):
    document = saved(everything)
    damage(document)
    with pytest.raises(InputError, match=cause):
        plan_from_json(json.dumps(document))
