import csv
import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from pymavlink import mavwp
from support.hand_jobs import PADS, hand_job
from support.surveys import SANTIAGO, ZURICH, plan_of, to_metres

from uavwpt_planner import InputWarning, Receivers, Settings, Trajectory, read_receivers, write_plan
from uavwpt_planner.cli.main import main
from uavwpt_planner.formats.surveys.fences import read_fence
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone

XY, HOLDS = np.array([[-30.0, 5], [400, -60], [520, 210]]), [5.0, 2.5, 7.25]
IDS = ("<b>x</b>", "=1+1", 'a, "b" & Süd')
TOUR = Trajectory.through(5, XY, HOLDS, 5)
PLAN = plan_of(TOUR, Receivers(XY, IDS))
ZONES = (PolygonZone(True, ((-99, -99), (-99, 300), (600, 300), (600, -99))), CircleZone(False, (200, 200), 12.5))
KML = "{http://www.opengis.net/kml/2.2}"


def export(folder, suffix, plan=PLAN, origin=ZURICH, flags=(), code=0):
    write_plan(plan, folder / "plan.json")
    where = ["--origin", f"{origin[0]},{origin[1]}"] if origin else []
    assert main(["export", str(folder / "plan.json"), "-o", str(folder / f"out{suffix}"), *where, *flags]) == code
    return folder / f"out{suffix}"


def load_wpl(path):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(index) for index in range(loader.load(str(path)))]


def csv_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def holds_in(path):
    """Latitude, longitude and seconds of each hold, read without the package."""
    if path.suffix == ".waypoints":
        return [(item.x, item.y, item.param1) for item in load_wpl(path)[1:] if item.command == 16]
    if path.suffix == ".csv":
        return [tuple(float(row[key]) for key in ("latitude", "longitude", "hold_s")) for row in csv_rows(path)]
    if path.suffix == ".kml":
        marks = [m for m in ElementTree.parse(path).iter(KML + "Placemark") if m.findtext(KML + "styleUrl") == "#hover"]
        points = [mark.findtext(f".//{KML}coordinates").split(",") for mark in marks]
        holds = [mark.findtext(f".//{KML}Data[@name='hold_s']/{KML}value") for mark in marks]
        return [(float(lat), float(lon), float(hold)) for (lon, lat, _), hold in zip(points, holds, strict=True)]
    document = json.loads(path.read_text(), parse_constant=pytest.fail)
    if path.suffix == ".plan":
        return [(*i["params"][4:6], i["params"][0]) for i in document["mission"]["items"] if i["command"] == 16]
    hovers = [feature for feature in document["features"] if feature["properties"]["kind"] == "hover"]
    return [(*hover["geometry"]["coordinates"][::-1], hover["properties"]["hold_s"]) for hover in hovers]


@pytest.mark.parametrize("origin", [ZURICH, SANTIAGO])
@pytest.mark.parametrize("suffix", [".plan", ".waypoints", ".kml", ".geojson", ".csv"])
def test_points_and_hold_times_come_back_in_both_hemispheres(tmp_path, suffix, origin):
    holds = np.array(holds_in(export(tmp_path, suffix, origin=origin)))
    np.testing.assert_allclose(to_metres(holds[:, :2], origin), XY, atol=0.005)
    np.testing.assert_allclose(holds[:, 2], HOLDS, atol=1e-4)


def test_pymavlink_reads_home_then_the_mission(tmp_path):
    items = load_wpl(export(tmp_path, ".waypoints", flags=["--home", "-3,4", "--home-elevation", "488"]))
    assert [(item.command, item.frame) for item in items] == [(16, 0), (22, 3), (178, 2), *[(16, 3)] * 4, (20, 2)]
    assert [item.z for item in items] == [488, 5, 0, 5, 5, 5, 5, 0]
    np.testing.assert_allclose(to_metres([(item.x, item.y) for item in items[:2]], ZURICH), [[-3, 4]] * 2, atol=0.005)
    assert (items[3].param2, items[3].autocontinue, math.isnan(items[3].param4)) == (0.5, 1, True)


def test_a_qgroundcontrol_plan_names_the_vehicle_and_carries_the_fence(tmp_path):
    path = export(tmp_path, ".plan", plan_of(TOUR, XY, ZONES, home=(0, 0)))
    document = json.loads(path.read_text())
    mission = document["mission"]
    assert (document["fileType"], mission["firmwareType"], mission["vehicleType"]) == ("Plan", 12, 2)
    assert document["rallyPoints"] == {"points": [], "version": 2}
    assert [item["doJumpId"] for item in mission["items"]] == list(range(1, len(mission["items"]) + 1))
    assert mission["items"][0]["params"][3] is None
    polygon, circle = read_fence(path, ZURICH)
    np.testing.assert_allclose(polygon.vertices, ZONES[0].vertices, atol=0.005)
    assert (polygon.keep_in, circle.keep_in, circle.radius) == (True, False, 12.5)


def test_the_summary_gives_the_energy_the_caveat_and_an_estimate(tmp_path, capsys):
    export(tmp_path, ".waypoints", plan_of(TOUR, XY, ZONES, home=(0, 0)))
    out, err = capsys.readouterr()
    assert "Energy: 100.0%" in out
    assert "keeps hold times but not the schedule. Estimated duration" in out
    assert "cannot hold the fence" in err


def test_ids_stay_text(tmp_path):
    root = ElementTree.parse(export(tmp_path, ".kml"))
    assert tuple(mark.findtext(KML + "name") for mark in root.iter(KML + "Placemark"))[:3] == IDS
    rows = csv_rows(export(tmp_path, ".csv", origin=None))
    assert [row["nearest_receiver"] for row in rows] == [IDS[0], "'=1+1", IDS[2]]


def test_characters_that_xml_cannot_hold_do_not_break_the_file(tmp_path):
    plan = plan_of(TOUR, Receivers(XY, ["a\x01", "b\ud800", "c"]))
    assert ElementTree.parse(export(tmp_path, ".kml", plan)).findtext(f".//{KML}Placemark/{KML}name") == "a\ufffd"


@pytest.mark.parametrize("suffix", [".kml", ".geojson"])
def test_a_map_reads_back_as_the_same_receivers(tmp_path, suffix):
    path = export(tmp_path, suffix, plan_of(TOUR, Receivers(np.column_stack([XY, [0, 1, 2]]), IDS), ZONES))
    with pytest.warns(InputWarning, match="left out"):
        receivers = read_receivers(path, Settings(origin=ZURICH))
    assert receivers.ids == IDS
    np.testing.assert_allclose(receivers.positions, np.column_stack([XY, [0, 1, 2]]), atol=0.005)


def test_csv_rows_follow_a_curved_path_in_time(tmp_path):
    trajectory = Trajectory.through(5, XY, HOLDS, 5, 1)
    rows = csv_rows(export(tmp_path, ".csv", plan_of(trajectory, XY, max_accel=1)))
    times, x, y, holds = (np.array([float(row[key]) for row in rows]) for key in ("time_s", "x_m", "y_m", "hold_s"))
    np.testing.assert_allclose(np.column_stack([x, y]), trajectory.sample(times)[0][:, :2], atol=1e-3)
    assert times[-1] + holds[-1] == pytest.approx(trajectory.duration, abs=1e-3)


@pytest.mark.parametrize("output, until", [("actuator:1", "the vehicle disarms"), ("relay:0", "even after landing")])
def test_the_warning_of_a_transmitter_left_on_is_that_of_its_output(tmp_path, capsys, output, until):
    export(tmp_path, ".plan", flags=["--transmitter-output", output])
    assert until in capsys.readouterr().err


def test_an_unflyable_plan_is_a_map_without_a_path_but_never_a_mission(tmp_path):
    plan = plan_of(Trajectory.hovering(5, XY, HOLDS), XY, method="multi-hover")
    assert not export(tmp_path, ".plan", plan, code=2).exists()
    path = export(tmp_path, ".geojson", plan)
    assert "LineString" not in path.read_text()
    assert [hold for *_, hold in holds_in(path)] == HOLDS


@pytest.mark.parametrize(
    ("suffix", "origin", "flags", "cause"),
    [
        (".gpx", ZURICH, [], "must end in"),
        (".kml", None, [], "give --origin"),
        (".plan", ZURICH, ["--autopilot", "ardupilot", "--transmitter-output", "actuator:1"], "to a relay"),
        (".plan", (147, 8), [], "within 90"),
        (".plan", ZURICH, ["--max-items", "5"], "more than the limit of 5"),
    ],
)
def test_a_refusal_is_one_line_and_leaves_the_old_file_whole(tmp_path, capsys, suffix, origin, flags, cause):
    (tmp_path / f"out{suffix}").write_text("old")
    assert export(tmp_path, suffix, origin=origin, flags=flags, code=2).read_text() == "old"
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize("index", range(3))
def test_each_flight_of_a_job_is_a_mission_from_its_pad_with_a_warning(tmp_path, capsys, index):
    flight = (job := hand_job()).flights[index]
    path = export(tmp_path, ".waypoints", job, flags=["--uav", flight.uav, "--sortie", str(flight.sortie)])
    assert "no separation in time" in capsys.readouterr().err
    take_off, holds = load_wpl(path)[1], np.array([hold for hold in holds_in(path) if hold[2] > 1])
    assert to_metres(np.array([[take_off.x, take_off.y]]), ZURICH)[0] == pytest.approx(PADS[flight.drone], abs=0.02)
    places, seconds = flight.path.hover_points()
    assert to_metres(holds[:, :2], ZURICH) == pytest.approx(places[:, :2], abs=0.02)
    assert holds[:, 2] == pytest.approx(seconds, abs=0.1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("", "choose with --uav and --sortie"), ("--uav 0", "with --sortie"), ("--uav uav1 --sortie 2", "uav1 sortie 1")],
)
def test_a_mission_is_never_a_part_that_was_not_asked_for(tmp_path, capsys, flags, cause):
    assert not export(tmp_path, ".plan", hand_job(), flags=flags.split(), code=2).exists()
    assert cause in capsys.readouterr().err


def test_maps_and_tables_hold_a_whole_job_or_the_flights_asked_for(tmp_path):
    job = hand_job()
    names = [
        mark.findtext(KML + "name") for mark in ElementTree.parse(export(tmp_path, ".kml", job)).iter(KML + "Placemark")
    ]
    assert [name for name in names if "sortie" in name] == [flight.name for flight in job.flights]
    features = json.loads(export(tmp_path, ".geojson", job, flags=["--uav", "uav0"]).read_text())["features"]
    paths = [feature["properties"] for feature in features if feature["properties"]["kind"] == "path"]
    assert [(path["uav"], path["sortie"], path["start_s"]) for path in paths] == [("uav0", 1, 0), ("uav0", 2, 55)]
    rows = csv_rows(export(tmp_path, ".csv", job))
    for flight in job.flights:
        own = [row for row in rows if f"{row['uav']} sortie {row['sortie']}" == flight.name]
        times, on = np.array([[float(row["time_s"]), int(row["transmit"])] for row in own]).T
        assert times[[0, -1]] == pytest.approx([flight.start_s, flight.end_s], abs=1e-3)
        assert np.diff(times) @ on[:-1] == pytest.approx(flight.path.duration, abs=1e-3)


def test_a_mission_says_which_autopilot_it_is_for(tmp_path, capsys):
    plain = export(tmp_path, ".waypoints").read_text()
    assert "is for PX4; ArduPilot would cut its holds" in capsys.readouterr().out
    assert export(tmp_path, ".waypoints", flags=["--autopilot", "px4"]).read_text() == plain
    items = load_wpl(export(tmp_path, ".waypoints", flags=["--autopilot", "ardupilot"]))
    assert capsys.readouterr().out.endswith("is for ArduPilot\n")
    holds = [(item.command, item.param1) for item in items[3:-1]]
    assert holds == [(16, 5), (16, 2), (93, 0.5), (16, 7), (93, 0.25)]
    mission = json.loads(export(tmp_path, ".plan", flags=["--autopilot", "ardupilot"]).read_text())["mission"]
    assert (mission["firmwareType"], mission["items"][0]["command"]) == (3, 22)
