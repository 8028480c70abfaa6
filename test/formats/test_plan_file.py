import json
from pathlib import Path

import pytest
from support.plans import job, layout

from uavwpt_planner import InputError, plan, read_plan, write_plan
from uavwpt_planner.formats.plan_file import plan_from_json, plan_to_json
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone

STORED = Path(__file__).parents[1] / "released" / "plans" / "v1-smooth.json"


def test_a_plan_comes_back_whole_without_the_files_it_was_made_from(tmp_path):
    zones = (CircleZone(False, (20, 20), 3), PolygonZone(True, [(-9, -9), (90, -9), (-9, 90)]))
    settings = {"objective": "min-time", "max_accel": 3, "origin": (-33.9, 151.2), "start": (0, 0)}
    made = plan(job(layout("random", 3), table=True, zones=zones, demands=[1e-3, 2e-3, 0], **settings))
    write_plan(made, tmp_path / "plan.json")
    loaded = read_plan(tmp_path / "plan.json")
    assert plan_to_json(loaded) == plan_to_json(made)
    assert loaded.scenario.energy_model.energy(loaded.trajectory) == pytest.approx(made.energies, rel=1e-9)


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda d: d.pop("format"), "not a plan file"),
        (lambda d: d.update(version=3), "format version is 3"),
        (lambda d: d.pop("energy_j"), "'energy_j' is missing"),
        (lambda d: d["trajectories"].append(d["trajectories"][0]), "2 trajectories"),
        (lambda d: d["trajectories"][0]["segments"][1].update(start_s=99), "segment 2 does not start"),
        (lambda d: d["trajectories"][0]["segments"][1].update(velocity=[1e308, 0, 0]), "segment 2 goes beyond"),
        (lambda d: d["trajectories"][0]["segments"][0].update(position="here"), "wrong form"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(damage, cause):
    document = json.loads(STORED.read_text())
    damage(document)
    with pytest.raises(InputError, match=cause):
        plan_from_json(json.dumps(document))


def test_a_file_cut_short_names_the_line():
    with pytest.raises(InputError, match=r"line \d+: not valid JSON"):
        plan_from_json(STORED.read_text()[:500])


def test_a_file_without_settings_takes_them_from_its_path():
    leg = {"kind": "fly", "start_s": 0, "duration_s": 4, "position": [0, 0, 8], "velocity": [6, 8, 0]}
    document = {"format": "uavwpt-plan", "version": 1, "objective": "min-energy", "method": "auto", "upper_bound": 1}
    document |= {"scenario": {"receivers": [{"id": "a", "x": 0, "y": 0}]}, "energy_j": {"a": 1e-4}}
    document["trajectories"] = [{"uav": "uav0", "segments": [leg | {"acceleration": [0, 0, 0]}]}]
    settings = plan_from_json(json.dumps(document)).scenario.settings
    assert (settings.speed, settings.altitude, settings.duration) == (10, 8, 4)
