import dataclasses

import pytest
from support.fleet_rig import job

from uavwpt_planner import read_plan
from uavwpt_planner.cli.main import main
from uavwpt_planner.formats.fleet.job_state import begin_job, write_own_tallies

JOB = job([(0, 0), (14, 0)], [(0, {(0, 12): 16}), (1, {(14, 12): 16})])


def saved(folder, plan, share):
    begin_job(folder / "state", "ab", plan)
    seconds = share * sum(flight.path.duration for flight in plan.flights)
    write_own_tallies(folder / "state", "ab", "uav1", {"uav1-x": (seconds, share * plan.energies)})
    return ["resume", str(folder / "state"), "-o", str(folder / "rest.json")]


def test_the_remainder_of_every_demand_is_planned_for_the_drones_that_are_left(tmp_path, capsys):
    assert main([*saved(tmp_path, JOB, 0.45), "--without", "uav0"]) == 0
    assert "the worst receiver has 50.0% of its demand" in capsys.readouterr().out
    rest = read_plan(tmp_path / "rest.json")
    assert {flight.uav for flight in rest.flights} == {"uav1"}
    assert (0.45 * JOB.energies + rest.energies) / JOB.scenario.demand_j == pytest.approx([1.03, 1.03], abs=0.02)


def test_a_job_of_fixed_length_gets_the_time_that_was_not_flown(tmp_path):
    plan = dataclasses.replace(JOB, scenario=JOB.scenario.with_settings(objective="min-energy", duration=JOB.duration))
    assert main(saved(tmp_path, plan, 0.25)) == 0
    flight = read_plan(tmp_path / "rest.json").flights[0]
    assert flight.path.duration == pytest.approx(0.75 * JOB.flights[0].path.duration, rel=0.03)


def test_a_complete_job_plans_nothing_and_its_state_is_never_written_over(tmp_path, capsys):
    words = saved(tmp_path, JOB, 1)
    assert main(words) == 0 and not (tmp_path / "rest.json").exists()
    assert main([*words[:3], str(tmp_path / "state" / "plan.json")]) == 2
    assert main(["resume", str(tmp_path)]) == 2
    said = capsys.readouterr()
    assert "complete" in said.out and "its own input" in said.err and "it has no job.json" in said.err
