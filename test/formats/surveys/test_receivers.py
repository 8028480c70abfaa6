import json
import subprocess
import sys
import warnings
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.surveys import SANTIAGO, ZURICH, read, saved, to_degrees

from uavwpt_planner import InputError, InputWarning, Receivers, load_scenario
from uavwpt_planner.formats.surveys.receivers import listed_receivers
from uavwpt_planner.model.receivers import MAX_RECEIVERS

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
XY = [[1.5, -2], [30, 4.25]]
CLEAN = "id,x,y\na,1.5,-2\nb,30,4.25\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "id\tx\ty\na\t1.5\t-2\nb\t30\t4.25",
        "moteid  x_location y_location\n a 1.5 -2 # by the door\n\nb\t30 4.25\n",
        "ID;X;Y;\na;1,5;-2;\nb;30;4,25;\n;;;\n",
        "sep=;\nid;x;y\na;1.5;-2\nb;30;4.25\n",
        '"y", "note", "Sensor ID", "x"\n"-2", "a, b\nc", "a", "1.5"\n"4.25", "", "b", "30"\n',
        "Survey of field 3, 2024\nExported by,GIS,\n\n,Position,\nName,Pos X (m),Pos Y (m)\na,1.5,-2\n,,\nb,30,4.25\n",
        "# a comment\n# id x y\na 1.5 -2\n# another\nb 30 4.25\n",
        "# name, x (m), y (m)\na 1.5 -2\nb 30 4.25\n",
        "# x and y in metres\n# Columns: id x y\na,1.5,-2\nb,30,4.25\n",
        "id,xcm,ycm\na,150,-200\nb,3000,425\n",
        "id,x,y,zone,Datum,x_error,demand_j\na,1.5,-2,3,1.2.2024,0.1,\nb,30,4.25,4,1.2.2024,0.1,\n",
        "# coordinate system: local ENU\n# origin: UTM 32N 551811 5360996\nid,x,y\na,1.5,-2\nb,30,4.25\n",
        "| id | x | y |\n|---|---|---|\n| a | 1.5 | -2 |\n| b | 30 | 4.25 |\n",
        "id,x,y\na,1.5,-2\nid,x,y\nb,30,4.25\n",
        "site,logger,Northing,Easting\nfarm,a,-2,1.5\nfarm,b,4.25,30\n",
        "id,x (north),y (east)\na,-2,1.5\nb,4.25,30\n",
        "id,x,y,2023,2024\na,1.5,-2,7,8\nb,30,4.25,7,8\n",
        ",id,posX,posY\n0,a,1.5,-2\n1,b,30,4.25\n",
        "id,x_mm,y_cm\na,1500,-200\nb,30000,425\n",
        "id x [mm] y [km]\na 1500 -0.002\nb 30000 0.00425\n",
        "id,x,y\n,mm,[cm]\na,1500,-200\nb,30000,425\n",
        "id,x_m,y_m\n,m,m\na,1.5,-2\nb,30,4.25\n",
        "id,x,y,unit\na,150,-200,cm\nb,3000,425,cm\n",
        "id,x,y\na,150 cm,-2 m\nb,30 m,4.25m\n",
        "WKT,name\nPOINT (1.5 -2),a\nPOINT (30 4.25),b\n",
        "id,lat,lon,x,y\na,,,1.5,-2\nb,,,30,4.25\n",
    ],
)
def test_a_table_as_people_save_it_gives_the_clean_result(tmp_path, text):
    receivers = read(tmp_path, text)
    assert receivers.ids == ("a", "b")
    np.testing.assert_allclose(receivers.positions, [[1.5, -2, 0], [30, 4.25, 0]])


@pytest.mark.parametrize(
    ("text", "ids", "said"),
    [
        ("1.5 -2\n30 4.25\n", ("r1", "r2"), "read as x, y;"),
        ("1,5;-2;0\n30;4,25;0\n", ("r1", "r2"), "read as x, y, z;"),
        ("7 1.5 -2\n8 30 4.25\n", ("7", "8"), "read as id, x, y;"),
        ("a,1.5,-2\nb,30,4.25\n", ("a", "b"), "read as id, x, y;"),
        (CLEAN + "Total,31.5,2.25\n", ("a", "b"), "line 4 .* footer"),
        (CLEAN + "#c,3,4\n", ("a", "b"), "comments: line 4"),
        ("id,x,y,crop_height\na,1.5,-2,1\nb,30,4.25,1\n", ("a", "b"), "'crop_height' is not used"),
    ],
)
def test_every_guess_is_said(tmp_path, text, ids, said):
    with pytest.warns(InputWarning, match=said):
        assert read(tmp_path, text) == Receivers(XY, ids)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,x,y\n", "no receivers"),
        ("id,x,y\na,1,2\nb,NaN,2\n", "line 3: x is 'NaN'"),
        ("a,nan,2\nb,3,4\nc,5,6\n", "line 1: column 2 is 'nan'"),
        ("id,x,y\na,1,2\nb\n", "line 3: x is empty"),
        ("id,x,y\na,1,2\n\na,3,4\n", "duplicate receiver id 'a', at line 2 and line 4"),
        ("id,x,y\na,1,5,2,5\n", "line 2 has 5 values .* decimal comma"),
        ("id x y z\na 1 2\n", "line 2 has 3 values"),
        ('id,x,y,note\na,1,2,"new\nb,3,4,\nc,5,6,old"\n', "line 2 has a quote"),
        ("id\tx\ty\na\t1,500\t2,250\n", "may mean 1500 or 1.500"),
        ("id,u,v\na,1,2\n", "no position columns among 'id', 'u', 'v'"),
        ("id,x,y,x\na,1,2,3\n", "could each be the x"),
        ("0 0 0\n10 0 0\n20 5 1\n", "id,x,y or x,y,z"),
        ("a,1,2,3,4\n", "meaning is not clear"),
        ("id,x (px),y (px)\na,1,2\n", "'px', which is not a known unit"),
        ("id,x_ft,y_ft\n,m,m\na,1,2\n", "'ft or m'"),
        ("id,x_mm,y_mm,z\na,1,2,3\n", "speaks of mm, but 'z' has no unit"),
        ("Coordinates in feet\nid,x,y\na,1,2\n", "speaks of feet"),
        ("id,x,y,demand_mAh\na,1,2,3\n", "'demand_mAh' is not understood"),
        ("id,x,y,DEMAND (MJ)\na,1,2,3\n", "in 'MJ'"),
        ("id,x,y,demand_j\na,1,2,-3\n", "line 2: demand_j is negative"),
        ('WKT,name\n"MULTIPOINT ((1 2), (3 4))",a\n', "line 2: WKT"),
        ('WKT,name\n"LINESTRING (1 2, 3 4)",a\n', "no points"),
        ("QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t47.1\t8.1\t5\t1\n", "a mission"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"site.csv: .*{cause}"):
        read(tmp_path, text)


def test_the_columns_used_and_unused_are_said(tmp_path, caplog):
    caplog.set_level("INFO")
    receivers = read(tmp_path, "mac,x_ft,y_ft,Demand (mJ),battery\na,10,0,5,3\nb,0,0,,3\n")
    np.testing.assert_allclose(receivers.demand_j, [0.005, np.nan])
    assert receivers.xy[0, 0] == pytest.approx(3.048)
    assert "mac as id, x_ft as x (converted from ft)" in caplog.text
    assert "not used: 'battery'" in caplog.text


def test_ids_stay_text_and_missing_ones_are_numbered_without_clashing(tmp_path):
    text = "id,x,y\n007,0,0\n,0,0\nr2,0,0\n=1+1,0,0\n<b>x</b>,0,0\n"
    assert read(tmp_path, text).ids == ("007", "r2_", "r2", "=1+1", "<b>x</b>")
    assert read(tmp_path, "id,x,y\n#1,0,0\n#2,0,0\n").ids == ("#1", "#2")


def test_bare_positions_are_pointed_to_receivers():
    with pytest.raises(InputError, match=r"Receivers\(positions\), not list"):
        load_scenario(XY, duration=10)


def test_large_coordinates_without_a_system_stay_local_with_a_warning(tmp_path):
    text, far = "x,y\n493383.11,5180586.08\n", Receivers([[493383.11, 5180586.08]])
    with pytest.warns(InputWarning, match="give --crs"):
        assert read(tmp_path, text) == far
    assert read(tmp_path, text, crs="local") == far


@pytest.mark.parametrize("origin", [ZURICH, SANTIAGO, (-17.0, 179.9999)])
def test_degrees_become_true_metres_about_the_origin(tmp_path, origin):
    xy = [[0, 0], [300, 40], [-25, 160]]
    rows = "".join(f"{lon:.9f},{lat:.9f},9,9\n" for lat, lon in to_degrees(xy, origin))
    given_origin = read(tmp_path, "Longitude,Latitude,easting,northing\n" + rows, origin=origin)
    np.testing.assert_allclose(given_origin.xy, xy, atol=1e-3)
    chosen = read(tmp_path, "lng,lat,a,b\n" + rows)
    np.testing.assert_allclose(to_degrees(chosen.xy, chosen.origin), to_degrees(xy, origin), atol=1e-8, rtol=0)
    assert np.abs(chosen.xy).max() < 300


@pytest.mark.parametrize(
    "text",
    [
        "name,Lat,Lon\na,33°27'00\"S,70°39'36\"W\n",
        "Lambert Farm, by Mercator School\nname,lat,lon\na,-33.45,-70.66\n",
        "name,Lat (S),Long (W)\na,33.45,70.66\n",
        "name;x (deg);y (deg)\na;-70,66;-33,45\n",
        'name,lat/lon\na,"-33.45, -70.66"\n',
        "WKT,name\nPOINT (-70.66 -33.45),a\n",
        "wkt_geom\tname\nMultiPoint ((-70.66 -33.45))\ta\n",
        "id,lat,N/S,lon,E/W\na,33.45,S,70.66,W\n",
        "id,GPSLatitude,GPSLongitude,GPSLatitudeRef,GPSLongitudeRef\na,33.45,-70.66,South,West\n",
        "id,lat,lon,aspect,side\na,-33.45,-70.66,N,E\n",
        "Nome;Latitudine;Longitudine\na;-33,45;-70,66\n",
        "名称,经度,纬度\na,-70.66,-33.45\n",
    ],
)
def test_other_ways_to_state_a_latitude_and_longitude(tmp_path, text):
    assert read(tmp_path, text).origin == SANTIAGO


@pytest.mark.parametrize(
    ("row", "origin", "order"),
    [
        ("47.397742,8.545594", ZURICH, "latitude, longitude"),
        ("8.545594,47.397742", ZURICH, "longitude, latitude"),
        ("Name,Position\na,N47 23.862 E8 32.736", ZURICH, "id, latitude, longitude"),
        ("1007,47.397742,8.545594\n1021,47.397752,8.545584", ZURICH, "id, latitude, longitude"),
        ("X,Y\n8.545594,47.397742\n8.545604,47.397752", None, "longitude and latitude"),
        ("x,y\n47.397742,8.545594\n47.397752,8.545604", ZURICH, "latitude and longitude"),
        ("x,y\n46.778711,-117.086611\n46.778721,-117.086621", None, "latitude and longitude"),
        ("-73.98661,40.77871", None, "longitude, latitude"),
        ("-117.08661,46.77871", None, "longitude, latitude"),
    ],
)
def test_unnamed_degrees_are_recognised_and_their_order_said(tmp_path, row, origin, order):
    with pytest.warns(InputWarning, match=f"read as {order}"):
        assert np.abs(read(tmp_path, row, origin=origin).xy).max() < 10


@pytest.mark.parametrize(
    ("row", "xy"),
    [
        ("1,5249612.3,465712.1,0.5,PROBE", [465712.1, 5249612.3]),
        ("1,465712.1,5249612.3,0.5,PROBE", [465712.1, 5249612.3]),
        ("1,5000.0,1000.0,0.5,PROBE", [1000, 5000]),
        ("1,12.0,30.0,0.5,by the gate", [12, 30]),
    ],
)
def test_a_surveyors_point_file_is_not_mirrored(tmp_path, row, xy):
    with pytest.warns(InputWarning, match="no header"):
        assert read(tmp_path, row, crs="local").xy.tolist() == [xy]


def test_a_rovers_pole_is_no_height_and_its_empty_elevation_hides_no_relief(tmp_path):
    header = "Name,Elevation,Longitude,Latitude,Ellipsoidal height,Antenna height,Solution status\n"
    rows = "1,,8.5456,47.3977,535,2.134,FIX\n2,,8.5457,47.3978,536,2.134,FIX\n"
    assert read(tmp_path, header + rows).positions[:, 2].tolist() == [0, 1]
    assert read(tmp_path, "x,y,antenna height\n0,0,2\n").positions[0, 2] == 2


def test_lines_and_areas_among_wkt_points_are_left_out(tmp_path):
    with pytest.warns(InputWarning, match="1 of its rows is a line"):
        assert read(tmp_path, 'WKT,name\nPOINT (8.5 47.3),a\n"POLYGON ((8 47, 9 47, 8 48))",field\n').ids == ("a",)


def test_the_limit_on_receivers_holds_exactly(tmp_path):
    assert len(read(tmp_path, "x,y\n" + "1,2\n" * MAX_RECEIVERS)) == MAX_RECEIVERS
    for text, name in (
        ("x,y\n" + "1,2\n" * (MAX_RECEIVERS + 1), "a.csv"),
        ("x,y\n" + "1,2\n" * 2_000_000, "a.csv"),
        (json.dumps([{"x": 1, "y": 2}] * (MAX_RECEIVERS + 1)), "a.json"),
    ):
        with pytest.raises(InputError, match="limit of 5000"):
            read(tmp_path, text, name)


def test_positions_from_a_topic_get_ids_an_origin_and_the_same_checks():
    points = to_degrees([[0, 0], [30, 5], [4, 20]])

    def rows(places):
        fields = {"geodetic": True, "demand_j": -1}
        return [
            SimpleNamespace(id=name, latitude=lat, longitude=lon, position=SimpleNamespace(x=0.0, y=0, z=z), **fields)
            for z, (name, (lat, lon)) in enumerate(zip(["a", "", "c"], places, strict=True))
        ]

    receivers = listed_receivers(rows(points), ZURICH)
    assert (receivers.ids, receivers.origin) == (("a", "r2", "c"), ZURICH)
    np.testing.assert_allclose(receivers.positions, [[0, 0, 0], [30, 5, 1], [4, 20, 2]], atol=1e-3)
    for faulty, cause in ((points[2, ::-1], "swapped"), ([np.nan, 8], "no place on Earth")):
        with pytest.raises(InputError, match=f"receiver 3.*{cause}"):
            listed_receivers(rows([*points[:2], faulty]), None)


def test_a_plain_csv_loads_no_heavy_library(tmp_path):
    code = (
        "import sys; from uavwpt_planner import read_receivers; read_receivers(sys.argv[1]);"
        "print(*{'yaml', 'openpyxl', 'pyproj', 'shapely', 'scipy', 'xml.etree'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code, saved(tmp_path, CLEAN)], capture_output=True, check=True)
    assert done.stdout.strip() == b""


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.text(',;\t "\n#.-e1x°([{:<', max_size=5))
def test_a_damaged_file_gives_finite_receivers_or_an_input_error(tmp_path_factory, at, lost, added):
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        receivers = read(tmp_path_factory.getbasetemp(), CLEAN[:at] + added + CLEAN[at + lost :])
        assert np.isfinite(receivers.positions).all()
