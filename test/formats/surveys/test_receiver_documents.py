import json

import numpy as np
import pytest
from pyproj import Transformer
from support.surveys import ZURICH, read, to_degrees, zipped

from uavwpt_planner import InputError, InputWarning, Receivers

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
XY = [[1.5, -2], [30, 4.25]]
POINTS = list(zip("ab", to_degrees(XY).tolist(), strict=True))


def kml(mode="", altitudes=(0, 0), extra=""):
    look = "<LookAt><longitude>9</longitude><latitude>48</latitude><altitudeMode>absolute</altitudeMode></LookAt>"
    marks = "".join(
        f"<Placemark><name>{name}</name>{look}"
        "<ExtendedData><Data name='demand_j'><value>2</value></Data></ExtendedData>"
        f"<Point><altitudeMode>{mode}</altitudeMode><coordinates>\n {lon},{lat},{z} </coordinates></Point></Placemark>"
        for (name, (lat, lon)), z in zip(POINTS, altitudes, strict=True)
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>{marks}</Folder>{extra}</Document></kml>'


def geojson(project=lambda lon, lat: [lon, lat, 400], **members):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "demand_j": 2, "lat": 0},
            "geometry": {"type": "Point", "coordinates": project(lon, lat)},
        }
        for name, (lat, lon) in POINTS
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def gpx():
    marks = "".join(
        f'<wpt lon="{lon}" lat="{lat}"><ele>400</ele><name>{name}</name>'
        "<extensions><demand_j>2</demand_j></extensions></wpt>"
        for name, (lat, lon) in POINTS
    )
    track = '<trk><trkseg><trkpt lat="1" lon="1"/></trkseg></trk>'
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{marks}{track}</gpx>'


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('[{"id": "a", "x": 1.5, "y": -2}, {"Y": "4.25", "X": 30, "ID": "b"}]', "r.json"),
        ('{"site": 3, "sensors": {"a": [1.5, -2], "b": [30, 4.25]}}', "r.txt"),
        ('{"id": ["a", "b"], "x": [1.5, 30], "y": [-2, 4.25]}', "r.json"),
        ('[["name", "y", "x"], ["a", -2, 1.5], ["b", 4.25, 30]]', "r.json"),
        ("units: cm\nreceivers:\n- {id: a, x: 150, y: -200}\n- {id: b, x: 3000, y: 425}\n", "r.yaml"),
        ("a: {position: {x: 1.5, y: -2}}\nb: {position: {x: 030, y: 4.25}}\n", "r.YML"),
        ("planner:\n  ros__parameters:\n    receivers:\n      a: [1.5, -2, 0]\n      b: [3e1, 4.25, 0]\n", "r.yaml"),
    ],
)
def test_json_and_yaml_in_their_usual_shapes(tmp_path, text, name):
    assert read(tmp_path, text, name) == Receivers(XY, ["a", "b"])


def test_bare_triples_are_positions_and_a_stated_origin_is_kept(tmp_path):
    text = "origin: {lat: 47.3977, lon: 8.5456}\npoints: [[1, 5, 0], [2, 7, 1]]"
    assert read(tmp_path, text, "r.yaml") == Receivers([[1, 5, 0], [2, 7, 1]], origin=ZURICH)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (kml(), "r.kml"),
        (zipped({"files/icon.png": b"\0", "doc.kml": kml()}), "r.kmz"),
        (gpx(), "r.gpx"),
        (geojson(), "r.geojson"),
        (
            geojson(
                Transformer.from_crs(4326, 32632, always_xy=True).transform,
                crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}},
            ),
            "utm.json",
        ),
    ],
    ids=["kml", "kmz", "gpx", "geojson", "projected geojson"],
)
def test_map_formats_give_the_points_names_and_demands(tmp_path, content, name):
    receivers = read(tmp_path, content, name, origin=ZURICH)
    assert (receivers.ids, receivers.demand_j.tolist()) == (("a", "b"), [2, 2])
    np.testing.assert_allclose(receivers.positions, [[1.5, -2, 0], [30, 4.25, 0]], atol=1e-3)


def test_a_kml_altitude_means_what_the_points_own_mode_says(tmp_path):
    assert read(tmp_path, kml("relativeToGround", (1, 2))).positions[:, 2].tolist() == [1, 2]
    with pytest.raises(InputError, match=r"11\.0 m of relief"):
        read(tmp_path, kml("absolute", (365, 376)))
    with pytest.warns(InputWarning, match=r"clamped to the ground.*11\.0 m of relief"):
        assert not read(tmp_path, kml("", (365, 376))).positions[:, 2].any()
    assert read(tmp_path, kml("", (365, 376)), elevations="above-highest").datum_m == 376


def test_features_that_are_not_points_are_counted_aloud(tmp_path):
    line = "<Placemark><LineString><coordinates>8,47 9,48</coordinates></LineString></Placemark>"
    with pytest.warns(InputWarning, match="1 feature is not"):
        assert len(read(tmp_path, kml(extra=line))) == 2


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ('[{"x": 1, "y": 2}, {"x": 1}]', "r.json", "item 2: y is empty"),
        ('[{"x": true, "y": 2}]', "r.json", "item 1: x is 'True'"),
        ("[[1, 2], [null, null]]", "r.json", "item 2"),
        ('{"receivers": [[]]}', "r.json", "item 1"),
        ('{"receivers": []}', "r.json", "no receivers"),
        ('{"old": [{"x": 1, "y": 2}], "new": [{"x": 1, "y": 2}]}', "r.json", "which of 'old', 'new'"),
        ('{"x": [1, 2], "y": [1]}', "r.json", "differ in length"),
        ('{"fileType": "Plan"}', "r.plan", "a mission"),
        ("- {x: 1,5, y: 2}", "r.yaml", "decimal point"),
        ("frame: NED\nreceivers: [[1, 2]]", "r.yaml", "north-east-down"),
        (geojson(lambda lon, lat: [lon]), "r.geojson", "feature 1: .* not a pair"),
        (geojson(crs={"properties": {"name": "site grid"}}), "r.geojson", "'site grid' is not known"),
        (kml(altitudes=("1,2", 0)), "r.kml", "placemark 1"),
        ("<gpx><trk/></gpx>", "r.gpx", "no waypoints"),
        (zipped({"a.txt": "1"}), "r.kmz", "neither"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_unclear_documents_are_refused(tmp_path, text, name, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, name)
