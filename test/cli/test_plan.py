import json
import subprocess
import sys
from pathlib import Path

import pytest

from uavwpt_planner import read_plan
from uavwpt_planner.cli.main import main

ROOT = Path(__file__).parents[2]
ORCHARD = str(ROOT / "examples/orchard.csv")


def test_it_writes_the_plan_and_shows_the_gap(tmp_path, capsys):
    assert main(["plan", ORCHARD, "--duration", "30", "--start", "-3,4", "-o", str(tmp_path / "plan.json")]) == 0
    saved, shown = read_plan(tmp_path / "plan.json"), capsys.readouterr().out
    assert saved.trajectory.positions[0] == pytest.approx([-3, 4, 5])
    assert f"gap {saved.gap:.2%}" in shown and "row-b4" in shown and "--max-accel" in shown


def test_multi_hover_is_marked_as_not_flyable(tmp_path, capsys):
    assert main(["plan", ORCHARD, "--duration", "30", "--method", "multi-hover", "-o", str(tmp_path / "p.json")]) == 0
    assert "NOT FLYABLE" in capsys.readouterr().out
    assert json.loads((tmp_path / "p.json").read_text())["flyable"] is False


def test_flags_override_the_config_file(tmp_path):
    config, output = str(ROOT / "examples/vineyard.yaml"), tmp_path / "plan.json"
    assert (
        main(["plan", config.replace("yaml", "csv"), "--config", config, "--duration", "150", "-o", str(output)]) == 0
    )
    saved = read_plan(output)
    assert saved.duration == pytest.approx(150) and saved.scenario.settings.altitude == 6
    assert saved.scenario.airspace.allows(saved.trajectory)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("", "duration is needed"),
        ("--duration -5", "duration must be above 0"),
        ("--duration 5 --start 0,0 --end 90,0", "out of reach"),
        ("--duration 5 --sped 3", "--sped"),
        ("--duration 5 --harvester missing.csv", "missing.csv"),
        ("--duration 500 --battery-wh 5", "longest duration"),
    ],
)
def test_a_refusal_is_one_line_and_leaves_the_old_plan_whole(flags, cause, tmp_path, capsys):
    output = tmp_path / "plan.json"
    output.write_text("old")
    assert main(["plan", ORCHARD, *flags.split(), "-o", str(output)]) == 2
    shown = capsys.readouterr()
    assert cause in shown.err.splitlines()[-1] and not shown.out
    assert output.read_text() == "old" and len(list(tmp_path.iterdir())) == 1


def test_it_does_not_write_over_its_input(tmp_path):
    site = tmp_path / "site.csv"
    site.write_text("x,y\n0,0\n")
    assert main(["plan", str(site), "--duration", "5", "-o", str(site)]) == 2
    assert site.read_text() == "x,y\n0,0\n"


@pytest.mark.parametrize(
    "words, unwanted",
    [
        (["--help"], {"numpy", "scipy"}),
        (["plan", "--help"], {"scipy", "highspy", "uavwpt_planner.solvers"}),
        (["plan", ORCHARD, "--duration", "9"], {"cvxpy", "ortools", "matplotlib", "shapely", "pyproj", "rclpy"}),
    ],
)
def test_only_what_is_needed_is_imported(words, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "uavwpt_planner", *words]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "argparse" in imported and not imported & unwanted
