import csv
import dataclasses
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from support.checkout import ROOT
from support.ground import rough, scattered, slope, stops_over
from support.hand_jobs import hand_job, plan_of
from support.logs import site_plan

from uavwpt_planner import read_plan
from uavwpt_planner.cli.main import main
from uavwpt_planner.report.map_view import MapView
from uavwpt_planner.report.page import report_page
from uavwpt_planner.report.receiver_levels import ReceiverLevels
from uavwpt_planner.report.relief import height_chart


def test_the_profile_and_the_contours_show_elevations():
    levels = ReceiverLevels.of(stops_over(slope(0.2), [(0, 0), (50, 0)], descend_to=2))
    lines = {line.label: line.y for line in height_chart(levels).lines}
    assert lines["ground"][[0, -1]] == pytest.approx([300, 310]) and lines["planned"][[0, -1]] == pytest.approx(
        [302, 312]
    )
    relief = MapView(levels).relief
    steps = 0.2 * relief.contours[~np.isnan(relief.contours[:, 0]), 0] / relief.interval_m
    assert steps == pytest.approx(steps.round(), abs=1e-6) and len(np.unique(steps.round())) > 4 and not relief.has_gaps


def test_a_jobs_heights_stay_on_the_chart_where_they_go_below_the_ground():
    job = hand_job(descend_to=2)
    sunk = [dataclasses.replace(each, landing=each.landing.shifted((0, 0, -2))) for each in job.flights]
    for flights, lowest in ((job.flights, 0), (sunk, -2)):
        chart = height_chart(ReceiverLevels.of(plan_of(job.scenario, flights, 1.0)))
        assert chart.bottom == pytest.approx(lowest, abs=1e-6)


def test_only_a_plan_with_heights_gets_them_and_holes_in_the_ground_are_marked():
    assert "Height over the ground" not in report_page(site_plan(), "level")
    page = report_page(stops_over(None, [(0, 0), (9, 9)], descend_to=2), "descents")
    assert "Height over the ground" in page and "<image" not in page
    terrain = rough("holes")
    page = report_page(stops_over(terrain, scattered(terrain, 9)), "holes")
    assert 'href="data:image/png;base64,' in page and "no data" in page


def test_the_hillside_example_plans_and_then_exports_and_reports_without_its_raster(tmp_path, capsys):
    for name in ("csv", "yaml", "asc"):
        (tmp_path / f"hillside.{name}").write_bytes((ROOT / "examples" / f"hillside.{name}").read_bytes())
    saved = str(tmp_path / "plan.json")
    assert main(["plan", str(tmp_path / "hillside.csv"), "--config", str(tmp_path / "hillside.yaml"), "-o", saved]) == 0
    assert "descends at 8 of 8 receivers" in capsys.readouterr().out
    (tmp_path / "hillside.asc").unlink()
    for command, names in (("export", "m.plan m.kml m.geojson m.csv"), ("report", "r.html r.svg")):
        assert [main([command, saved, "-o", str(tmp_path / name)]) for name in names.split()] == [0] * len(
            names.split()
        )

    plan = read_plan(saved)
    elevations = plan.trajectory.outline(0.02)[1][:, 2] + plan.scenario.receivers.datum_m
    line = ElementTree.parse(tmp_path / "m.kml").find(".//{*}LineString")
    heights = [float(point.split(",")[2]) for point in line.findtext("{*}coordinates").split()]
    assert line.findtext("{*}altitudeMode") == "absolute" and np.ptp(elevations) > 15
    assert (min(heights), max(heights)) == pytest.approx((elevations.min(), elevations.max()), abs=1e-3)
    rows = list(csv.DictReader((tmp_path / "m.csv").read_text("utf-8-sig").splitlines()))
    assert min(float(row["above_ground_m"]) for row in rows) == pytest.approx(3, abs=0.01)
    features = json.loads((tmp_path / "m.geojson").read_text())["features"]
    [path] = [each for each in features if each["properties"]["kind"] == "path"]
    assert len(path["properties"]["z_m"]) == len(path["geometry"]["coordinates"]) == len(heights)
