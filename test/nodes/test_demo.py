"""scripts/demo.py, in the environment that scripts/setup made for these tests."""

import os
import signal
import sys
from pathlib import Path

import pytest
from support.checkout import ROOT
from support.messages import large_site, tour

from uavwpt_planner import read_plan, write_plan


def demo(ros, *words):
    return ros.run([sys.executable, ROOT / "scripts" / "demo.py", *words], cwd=ros.folder)


def nodes_of(process):
    def command(path):
        try:
            return path.read_bytes()
        except OSError:
            return b""

    mark = f"__ns:=/demo_{process.pid}\0".encode()
    return [path for path in Path("/proc").glob("[0-9]*/cmdline") if mark in command(path)]


def test_it_prints_planned_and_simulated_energy_for_each_receiver_and_leaves_nothing_running(ros):
    (ros.folder / "my site.csv").write_text("id,x,y\nwell,0,0\nbarn,12,5\n")
    process = demo(ros, "my site.csv", "--duration", "15", "--start", "-3,4", "--harvester", "0.5", "-o", "plan.json")
    assert process.wait(120) == 0
    plan = read_plan(ros.folder / "plan.json")
    assert (plan.duration, *plan.trajectory.positions[0]) == pytest.approx((15, -3, 4, 5))
    rows = {words[0]: words[1:3] for words in map(str.split, process.log.read_text().splitlines()) if words}
    for name, energy in plan.energy_j.items():
        assert list(map(float, rows[name])) == pytest.approx([energy] * 2, rel=1e-3)
    assert nodes_of(process) == []


def test_it_flies_a_fleet_from_its_pads(ros):
    process = demo(ros, "--drones", "3", "--pads", "-8,0;-8,8;-8,16", "--harvester", "logistic", "-o", "plan.json")
    assert process.wait(120) == 0
    assert {flight.uav for flight in read_plan(ros.folder / "plan.json").flights} == {"uav0", "uav1", "uav2"}
    assert "Closest: " in process.log.read_text()


def test_a_request_that_the_planner_refuses_ends_it_with_the_cause(ros):
    process = demo(ros, "--duration", "1", "--start", "0,0", "--end", "90,0")
    assert process.wait(120) == 2
    assert process.log.read_text().splitlines()[-1].startswith("demo: error:")
    assert nodes_of(process) == []


def test_a_saved_plan_is_simulated_as_it_is(ros):
    write_plan(plan := tour(), ros.folder / "saved.json")
    process = demo(ros, "--plan", "saved.json", "-o", "flown.json")
    assert process.wait(120) == 0
    assert read_plan(ros.folder / "flown.json").energy_j == pytest.approx(plan.energy_j)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--plan saved.json --speed 3", "give no receivers or settings"),
        ("--plan saved.json -o saved.json", "its own input"),
        ("--bag new", "--bag needs --truth"),
        ("--truth true.csv --bag saved.json", "exists already"),
    ],
)
def test_what_would_be_ignored_or_written_over_is_refused(ros, words, cause):
    write_plan(tour(), ros.folder / "saved.json")
    process = demo(ros, *words.split())
    assert process.wait(120) == 2
    assert cause in process.log.read_text()


def test_the_nodes_end_even_if_the_demo_is_killed(ros):
    (ros.folder / "site.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y, _ in large_site().values()))
    process = demo(ros, "site.csv", "--duration", "900")
    ros.until(lambda: len(nodes_of(process)) == 2)
    os.kill(process.pid, signal.SIGKILL)
    ros.until(lambda: not nodes_of(process))


def test_with_a_true_site_it_closes_the_loop_and_ends_with_the_worst_true_energy(ros, analyze):
    (ros.folder / "site.csv").write_text("id,x,y\nwell,0,0\nbarn,16,0\n")
    (ros.folder / "true.csv").write_text("id,x,y,gain_db\nwell,0,0,3\nbarn,16,0,-4\n")
    words = "site.csv --truth true.csv --duration 40 --feedback-period 12 -o plan.json --bag bag"
    process = demo(ros, *words.split())
    assert process.wait(170) == 0
    label, _, joules = process.log.read_text().splitlines()[-1].partition(": ")
    assert label == "worst true energy"
    assert float(joules.removesuffix(" J")) > 1.2 * 10**-0.4 * read_plan(ros.folder / "plan.json").energy_j["barn"]
    recorded = analyze(ros.folder / "bag")
    assert recorded["plans_flown"] > 1
    assert min(recorded["measured_j"].values()) == pytest.approx(float(joules.removesuffix(" J")), rel=0.25)
    assert nodes_of(process) == []
