import csv
import subprocess
import sys

import pytest
from support.logs import SITE_CSV, T0, Bag, along, executor_bag, site_plan, write_ulog

PLAN = site_plan()


def scaled(plan, factor):
    return pytest.approx({name: factor * energy for name, energy in plan.energy_j.items()}, rel=1e-3)


def test_the_radio_comes_from_flags_or_a_config_file(analyze, tmp_path):
    bag = Bag().poses(*along(PLAN))
    assert analyze(bag, "--power-dbm", 30, "--harvester", "50%", receivers=SITE_CSV)["energy_j"] == scaled(PLAN, 0.05)
    (tmp_path / "job.yaml").write_text("duration: 60\nbeta0_db: -20\nfence: elsewhere.plan\n")
    assert analyze(bag, "--config", tmp_path / "job.yaml", receivers=SITE_CSV)["energy_j"] == scaled(PLAN, 10)


def test_flags_override_the_plans_radio_for_planned_and_delivered_alike(analyze):
    result = analyze(executor_bag(site_plan(frequency_mhz=915, tx_gain_dbi=6)), "--beta0-db", -20)
    assert (result["energy_j"], result["planned_j"]) == (scaled(PLAN, 10), scaled(PLAN, 10))


def test_the_plans_harvester_table_need_not_exist_any_more(analyze, tmp_path):
    (tmp_path / "table.csv").write_text("dbm,efficiency\n-14,0\n-8,0.4\n0,0.55\n")
    plan = site_plan(harvester=str(tmp_path / "table.csv"))
    (tmp_path / "table.csv").unlink()
    assert analyze(executor_bag(plan))["energy_j"] == scaled(plan, 1)
    assert analyze(Bag().poses(*along(plan, rate=50)), "--from", T0, plan=plan)["energy_j"] == scaled(plan, 1)


def test_ids_stay_text_in_the_csv_and_exact_in_the_json(analyze, tmp_path):
    ids = ["=1+1", '<b>x</b>, "y"', "传感器\x1b[2J"]
    plan = site_plan(ids=ids, demand=[1e-3, 1e-3, 0])
    assert list(analyze(executor_bag(plan))["energy_j"]) == ids
    assert "\x1b" not in analyze.out
    assert analyze.run(executor_bag(plan), "-o", tmp_path / "out.CSV") == 0
    with (tmp_path / "out.CSV").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows] == ["'=1+1", *ids[1:]]
    assert [float(row["energy_j"]) for row in rows] == pytest.approx(plan.energies, rel=1e-3)
    assert float(rows[0]["fraction_of_demand"]) == pytest.approx(plan.energies[0] / 1e-3, rel=1e-3)
    assert rows[2]["fraction_of_demand"] == ""


def test_a_ulog_cut_short_gives_what_it_holds_with_a_warning(analyze, tmp_path):
    log = write_ulog(tmp_path / "a.ulg", *along(PLAN))
    assert analyze(log, receivers=SITE_CSV)["warnings"] == []
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 2 | 1])
    result = analyze(log, receivers=SITE_CSV)
    assert result["charging_s"] == pytest.approx(PLAN.duration / 2, rel=0.02)
    assert "warning: a.ulg is cut short" in analyze.err


def test_a_damaged_ulog_warns_and_keeps_standard_output_clean(analyze, tmp_path):
    log = write_ulog(tmp_path / "a.ulg", *along(PLAN))
    log.write_bytes(log.read_bytes() + b"\x04\x00D\x09\x00ab")
    assert "damaged" in analyze(log, receivers=SITE_CSV)["warnings"][0]
    assert analyze.out.startswith("worst receiver")


def test_a_ulog_lists_its_other_local_positions(analyze, tmp_path):
    truth = "vehicle_local_position_groundtruth"
    log = write_ulog(tmp_path / "a.ulg", *along(PLAN), topic=truth)
    assert f"--topic from {truth}" in analyze.refusal(log, receivers=SITE_CSV)
    assert analyze(log, "--topic", truth, receivers=SITE_CSV)["energy_j"] == scaled(PLAN, 1)


def test_a_recorded_plan_that_cannot_be_read_is_named(analyze):
    bag = executor_bag(PLAN)
    bag.entries[0][2].plan_json = "{"
    assert "not valid JSON" in analyze(bag, plan=PLAN)["warnings"][0]
    assert "--plan" in analyze.refusal(bag)
    assert "not valid JSON" in analyze.err


def test_a_bad_request_leaves_every_file_as_it_was(analyze, tmp_path):
    bag, old = executor_bag(PLAN).write(tmp_path / "flight"), tmp_path / "old.json"
    old.write_text("old")
    assert ".json, .csv, .html" in analyze.refusal(bag, "-o", tmp_path / "out.pdf")
    assert "its own input" in analyze.refusal(bag, "-o", tmp_path / "plan.json", plan=PLAN)
    assert "from must be a finite number" in analyze.refusal(bag, "--from", "soon", "-o", old)
    assert "no poses lie between" in analyze.refusal(bag, "--from", T0 + 500, "-o", old)
    assert "--ground" in analyze.refusal(bag, "--altitude", 8, "-o", old)
    assert old.read_text() == "old"


def test_it_loads_no_ros_no_solver_and_no_plotting_library(tmp_path):
    words = ["analyze", str(executor_bag(PLAN).write(tmp_path / "bag")), "-o", str(tmp_path / "a.html")]
    script = (
        f"import sys; from uavwpt_planner.cli.main import main; assert main({words!r}) == 0; "
        "assert not {'rclpy', 'uavwpt_msgs', 'matplotlib', 'scipy', 'cvxpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
