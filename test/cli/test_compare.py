import csv
import json
import shutil
from contextlib import nullcontext
from xml.etree import ElementTree

import pytest
from support.paper import ROOT

from uavwpt_planner import load_scenario, plan
from uavwpt_planner.cli import compare as command
from uavwpt_planner.cli.main import main
from uavwpt_planner.model.settings import METHODS

LAYOUT = ROOT / "docs/figures/paper-layout.csv"
QUICK = "--methods hover-and-fly,single-hover"


def compare(flags, *more, receivers=LAYOUT):
    return main(["compare", str(receivers), *flags.split(), *map(str, more)])


def rows(tmp_path, flags, *more):
    assert compare(flags, *more, "-o", tmp_path / "out.json") == 0
    return json.loads((tmp_path / "out.json").read_text())["rows"]


def test_every_method_gets_a_row_with_the_score_that_plan_gives(tmp_path, capsys):
    found = {row["method"]: row for row in rows(tmp_path, "--duration 15 --speed 4 --start -3,4")}
    assert set(found) == set(METHODS)
    alone = plan(load_scenario(LAYOUT, duration=15, speed=4, start=(-3, 4), method="hover-and-fly"))
    assert found["hover-and-fly"]["score_j"] == pytest.approx(alone.score)
    assert found["hover-and-fly"]["mean_power_w"] == pytest.approx(alone.score / 15)
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert f"{alone.score / 15 * 1e6:.4g} uW" in lines["hover-and-fly"]
    assert [method for method in METHODS if "not flyable" in lines[method]] == ["multi-hover"]


def test_all_methods_are_held_against_the_tightest_bound_on_a_flyable_plan(tmp_path):
    jumping, hovering = rows(tmp_path, "--duration 1 --methods multi-hover,single-hover")
    assert hovering["score_j"] <= hovering["upper_bound_j"] == jumping["upper_bound_j"] < jumping["score_j"]


@pytest.mark.parametrize(
    ("text", "expected"), [("30,10,30", [10, 30]), ("10:30:10", [10, 20, 30]), ("0.1:0.3:0.1", [0.1, 0.2, 0.3])]
)
def test_durations_are_a_list_or_a_range_with_both_ends(tmp_path, text, expected):
    assert [row["duration_s"] for row in rows(tmp_path, f"--methods single-hover --durations {text}")] == expected


def test_a_config_file_is_read_and_durations_override_it(tmp_path):
    (tmp_path / "job.yaml").write_text("duration: 7\nspeed: 0\nmethod: scp\n")
    found = rows(tmp_path, f"{QUICK} --durations 9", "--config", tmp_path / "job.yaml")
    assert [(row["duration_s"], row["flown_m"]) for row in found] == [(9, 0), (9, 0)]


def test_a_method_that_refuses_is_a_row_with_its_cause(tmp_path, capsys):
    assert compare("--duration 20 --harvester logistic --methods scp,single-hover -o", tmp_path / "out.csv") == 0
    assert "refused: scp cannot plan for a nonlinear harvester" in capsys.readouterr().out
    refused, solved = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert "nonlinear" in refused["refused"]
    assert refused["score_j"] == solved["refused"] == ""
    assert float(solved["score_j"]) > 0


def test_min_time_compares_durations(tmp_path, capsys):
    flying, hovering = rows(tmp_path, f"{QUICK} --objective min-time --demand-j 0.003")
    assert flying["lower_bound_s"] < flying["duration_s"] < hovering["duration_s"]
    assert flying["demand_met"] >= 1
    assert "of the least time" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "texts"),
    [
        ("--duration 20 --harvester logistic --methods scp,single-hover", ["refused", "upper bound"]),
        (f"{QUICK} --durations 1,10,100 --start 0,0 --end 20,0", ["duration (s)", "hover-and-fly"]),
        (f"{QUICK} --objective min-time --demand-j 0.003", ["time to meet every demand", "lower bound"]),
    ],
)
def test_figures_show_what_was_compared(tmp_path, flags, texts):
    assert compare(flags, "-o", tmp_path / "out.svg") == 0
    drawing = (tmp_path / "out.svg").read_text("utf-8")
    assert ElementTree.fromstring(drawing).tag.endswith("svg")
    assert all(text in drawing for text in texts)


def test_a_png_is_written(tmp_path):
    assert compare(f"{QUICK} --duration 5 -o", tmp_path / "OUT.PNG") == 0
    assert (tmp_path / "OUT.PNG").read_bytes().startswith(b"\x89PNG")


def test_progress_rises_across_all_the_runs(monkeypatch):
    seen = []
    monkeypatch.setattr(command, "progress_bar", lambda _: nullcontext(seen.append))
    assert compare(f"{QUICK} --durations 5,20") == 0
    fractions = [now.fraction for now in seen]
    assert fractions == sorted(fractions)
    assert {0.25, 0.5, 0.75, 1} <= set(fractions)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "give --duration"),
        ("--duration 5 --durations 5,6", "not both"),
        ("--durations 5,x", "finite number, not 'x'"),
        ("--durations 5,-1", "above 0"),
        ("--durations 1:9", "FROM:TO:STEP"),
        ("--durations 9:1:1", "FROM:TO:STEP"),
        ("--durations 1:9:0", "FROM:TO:STEP"),
        ("--durations 1:1e7:1e-300", "limited to 200"),
        ("--durations 5,6 --objective min-time --demand-j 1", "finds the duration itself"),
        ("--duration 5 --methods auto,best", "not 'best'"),
        ("--duration 5 -o out.txt", ".csv, .json, .png, .svg"),
        ("--duration 5 -o missing/out.csv", "no such folder"),
        ("--duration 5 -o site.csv", "its own input"),
        ("--duration 1 --start 0,0 --end 90,0", "out of reach"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    shutil.copy(LAYOUT, "site.csv")
    assert compare(flags, receivers="site.csv") == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [LAYOUT.read_bytes()]


def test_a_fleet_is_compared_by_all_its_flights_and_the_papers_methods_say_why_they_are_not(tmp_path):
    auto, scp = rows(tmp_path, "--duration 4 --drones 2 --methods auto,scp")
    flights = plan(load_scenario(LAYOUT, duration=4, drones=2)).flights
    assert auto["flown_m"] == pytest.approx(sum(flight.path.length for flight in flights))
    assert "drone" in scp["refused"]
