import csv
import dataclasses

import numpy as np
import pytest
from support.hand_jobs import hand_job
from support.logs import T0, executor_bag, fleet_bag, header, message
from support.readings import PLACES, readings_of, tour, truly

from uavwpt_planner import Plan, Receivers, Settings, read_receivers
from uavwpt_planner.cli.main import main
from uavwpt_planner.model.plan import job_energy
from uavwpt_planner.model.receivers import altered

PLAN = tour()
TRUTH = truly(PLAN.scenario, moves={1: (3, -2.5)}, gains={2: -5, 4: -50}, link_db=-1)
READINGS = readings_of(PLAN, TRUTH, T0, reading_rate=3, reading_threshold_dbm=-20)


def with_readings(bag, readings):
    for each in readings:
        reading = message("uavwpt_msgs/Reading", header(each.stamp).stamp, *each[1:])
        bag.add("/readings", message("uavwpt_msgs/ReadingArray", header(each.stamp + 0.7), [reading]))
    return bag


def readings_file(folder, readings):
    rows = [f"{each.stamp},{each.id},{10 * np.log10(each.value) + 30:.1f}\n" for each in readings]
    (folder / "readings.csv").write_text("time_s,id,power_dbm\n" + "".join(rows))
    return str(folder / "readings.csv")


def calibrate(folder, bag, *flags):
    return main(["calibrate", str(bag.write(folder / "bag")), *flags, "-o", str(folder / "site.csv")])


def test_it_writes_a_survey_that_is_nearer_the_truth_and_names_the_moved_the_weak_and_the_dead(tmp_path, capsys):
    stranger = READINGS[0]._replace(id="gate")
    file = readings_file(tmp_path, [*READINGS, stranger])
    assert calibrate(tmp_path, executor_bag(PLAN), "--readings", file) == 0
    out, err = capsys.readouterr()
    assert all(line in out for line in ("moved: r2 (", "weak: r3 (", "dead: r5;"))
    assert "unknown receivers are left out: gate" in err
    site = read_receivers(tmp_path / "site.csv")
    assert site.positions == pytest.approx(TRUTH.receivers.positions, abs=0.7)
    assert site.gain_db == pytest.approx(
        [-1, -1, -6, -1, -1, -1], abs=0.6
    )  # the dead one would swallow the next flight
    rows = list(csv.DictReader((tmp_path / "site.csv").read_text().splitlines()))
    assert list(rows[0])[:5] == ["id", "x", "y", "z", "gain_db"]
    assert (rows[4]["status"], rows[4]["measured_energy_j"]) == ("dead", "")


def test_the_file_keeps_the_sites_place_demands_heights_and_surveyed_descents(tmp_path, capsys):
    positions, descents = np.column_stack([PLACES, np.full(6, 0.5)]), [np.nan, 3, *[np.nan] * 4]
    plan = tour(receivers=Receivers(positions, demand_j=np.arange(6) + 1, descend_to=descents, origin=(47.4, 8.5)))
    truth = truly(plan.scenario, moves={1: (2, 0), 3: (0, 3)})
    assert calibrate(tmp_path, with_readings(executor_bag(plan), readings_of(plan, truth, T0, reading_rate=3))) == 0
    assert "survey these again: r2" in capsys.readouterr().err
    site = read_receivers(tmp_path / "site.csv", Settings(origin=(47.4, 8.5)))
    assert site.positions[1] == pytest.approx(positions[1], abs=1e-3)
    assert site.gain_db[1] == pytest.approx(10 * np.log10(2.5**2 / (2.5**2 + 2**2)), abs=0.8)
    assert site.positions[3] == pytest.approx(truth.receivers.positions[3], abs=0.7)
    assert (site.demand_j.tolist(), site.descend_to[1]) == ([1, 2, 3, 4, 5, 6], 3)
    assert read_receivers(tmp_path / "site.csv").origin == pytest.approx((47.4, 8.5), abs=1e-3)


@pytest.mark.parametrize(("start", "cause"), [(None, "give --readings"), (T0 + 5000, "on the log's clock")])
def test_without_usable_readings_it_says_why_and_leaves_the_old_file(tmp_path, capsys, start, cause):
    (tmp_path / "site.csv").write_text("old")
    flags = () if start is None else ("--readings", readings_file(tmp_path, readings_of(PLAN, TRUTH, start)))
    assert calibrate(tmp_path, executor_bag(PLAN), *flags) == 2
    assert cause in capsys.readouterr().err
    assert (tmp_path / "site.csv").read_text() == "old"


def test_it_will_not_write_over_the_survey(tmp_path, capsys):
    (tmp_path / "site.csv").write_text("id,x,y\nr1,0,0\n")
    assert calibrate(tmp_path, with_readings(executor_bag(PLAN), READINGS)) == 2
    assert "is a survey of these receivers" in capsys.readouterr().err


def test_analyze_gives_measured_beside_modelled_energy_whatever_the_drone_was_planning_on(analyze):
    guess = altered(TRUTH.receivers, gain_db=3)
    replanned = dataclasses.replace(PLAN.scenario, receivers=guess, surveyed=PLAN.scenario.receivers)
    bag = with_readings(executor_bag(PLAN), READINGS)
    bag.plan(Plan.evaluate(replanned, PLAN.trajectory.between(30, 999), 1), T0 + 30).switch(T0 + 30, True)
    result, true_j = analyze(bag), TRUTH.energy_model.energy(PLAN.trajectory)
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=1e-3)
    assert result["measured_j"].pop("r5") is None
    assert list(result["measured_j"].values()) == pytest.approx(np.delete(true_j, 4), rel=0.15)
    assert analyze.run(bag, "-o", analyze.folder / "page.html") == 0
    page = (analyze.folder / "page.html").read_text()
    assert all(
        words in page for words in ("Measured beside modelled", "Modelled energy per receiver", "worst measured")
    )


def test_a_fleets_bag_is_fitted_as_one(analyze):
    job = hand_job(pads=True)
    truth = truly(job.scenario, gains={0: -4})
    readings = readings_of(job, truth, T0, reading_rate=4, reading_threshold_dbm=-30)
    measured = analyze(with_readings(fleet_bag(job), readings))["measured_j"]
    assert list(measured.values()) == pytest.approx(job_energy(truth, job.flights), rel=0.1)
