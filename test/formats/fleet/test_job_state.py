import json

import numpy as np
import pytest
from support.hand_jobs import hand_job

from uavwpt_planner.flight.fleet.ledger import Ledger
from uavwpt_planner.formats.fleet.job_state import begin_job, read_job, read_own_tallies, write_job, write_own_tallies
from uavwpt_planner.model.errors import InputError, InputWarning

JOB = hand_job()


def tally(amount):
    return amount, np.arange(4.0) * amount


@pytest.fixture
def folder(tmp_path):
    begin_job(tmp_path, "ab", JOB)
    write_job(tmp_path, "ab", {"uav0-x": tally(1), "uav1-y": tally(5)}, JOB.scenario.receivers.ids)
    return tmp_path


def test_each_count_is_taken_once_at_its_latest_and_another_jobs_not_at_all(folder):
    write_own_tallies(folder, "ab", "uav0", {"uav0-x": tally(2), "uav0-z": tally(10)})
    write_own_tallies(folder, "ab", "uav1", {"uav1-y": tally(4)})
    write_own_tallies(folder, "cd", "uav1", {"uav1-w": tally(100)})
    saved = read_job(folder / "job.json")
    assert Ledger(saved.plan, saved.tallies).delivered.tolist() == [0, 17, 34, 51]
    assert list(read_own_tallies(folder, "ab", "uav0")) == ["uav0-x", "uav0-z"]


def test_a_vehicles_damaged_file_is_left_out_with_a_warning(folder):
    (folder / "uav0-ab.json").write_text('{"format": "uavwpt-job-st')
    with pytest.warns(InputWarning, match="uav0-ab.json, line 1.*delivered again"):
        saved = read_job(folder)
    assert Ledger(saved.plan, saved.tallies).charging_s == 6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "format version is '2'"),
        ({"format": "uavwpt-plan"}, "not a job's saved state"),
        ({"job": "../x"}, "hexadecimal"),
        ({"receiver_ids": list("bacd")}, "its receivers are not those of plan.json"),
        ({"tallies": []}, "must each have charging_s"),
        ({"tallies": {"x": {"charging_s": 1, "energy_j": [1]}}}, "one energy for each receiver"),
        ({"tallies": {"x": {"charging_s": 1, "energy_j": [1, None, 1, 1]}}}, "negative or not finite"),
    ],
)
def test_a_state_that_cannot_be_trusted_is_refused(folder, change, cause):
    (folder / "job.json").write_text(json.dumps(json.loads((folder / "job.json").read_text()) | change))
    with pytest.raises(InputError, match=f"job.json: .*{cause}"):
        read_job(folder)
