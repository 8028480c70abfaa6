import json

import numpy as np
import pytest
from support.surveys import ZURICH, saved, to_degrees

from uavwpt_planner import InputError, InputWarning
from uavwpt_planner.formats.surveys.fences import read_fence
from uavwpt_planner.model.site.airspace import Airspace

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
RECEIVERS = np.array([[0.0, 0], [10, 5], [5, -5]])
IN, OUT = {"fence": "keep-in"}, {"fence": "keep-out"}


def box(west, south, east, north):
    return to_degrees([[west, south], [east, south], [east, north], [west, north], [west, south]])[:, ::-1].tolist()


def feature(properties, coordinates, kind="Polygon"):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def fence(folder, *features, document=None, origin=ZURICH):
    document = document or {"type": "FeatureCollection", "features": features}
    return read_fence(saved(folder, json.dumps(document), "fence.json"), origin, RECEIVERS)


def free(zones, *points):
    return Airspace(zones, 0).contains(points).tolist()


FIELD, SHED = box(-20, -30, 100, 40), box(30, 0, 40, 10)


def test_a_qgroundcontrol_fence_lands_where_it_was_drawn(tmp_path):
    polygons = [
        {"inclusion": keep, "polygon": [p[::-1] for p in ring[:-1]]} for keep, ring in ((True, FIELD), (False, SHED))
    ]
    circles = [{"inclusion": False, "circle": {"center": to_degrees([70, -10])[0].tolist(), "radius": 8}}]
    zones = fence(tmp_path, document={"fileType": "Plan", "geoFence": {"polygons": polygons, "circles": circles}})
    assert [zone.keep_in for zone in zones] == [True, False, False]
    np.testing.assert_allclose(zones[0].vertices, [[-20, -30], [100, -30], [100, 40], [-20, 40]], atol=1e-3)
    np.testing.assert_allclose([*zones[2].centre, zones[2].radius], [70, -10, 8], atol=1e-3)


@pytest.mark.parametrize(
    ("properties", "keep_in"),
    [
        ({"inclusion": True}, True),
        ({"inclusion": False}, False),
        ({"keepOut": "yes"}, False),
        ({"Type": "No-Fly Zone"}, False),
        ({"kind": "keep_in", "name": "obstacle course"}, True),
        ({"name": "Exclusion 2"}, False),
    ],
)
def test_the_usual_markings(tmp_path, properties, keep_in):
    assert fence(tmp_path, feature(properties, [FIELD]))[0].keep_in is keep_in


def test_holes_parts_and_circles_are_kept_out(tmp_path):
    zones = fence(
        tmp_path,
        feature(IN, [FIELD, SHED]),
        feature(OUT, [[box(50, 0, 55, 5)], [box(60, 0, 65, 5)]], "MultiPolygon"),
        feature(OUT | {"radius_ft": 10}, to_degrees([80, 20])[0, ::-1].tolist(), "Point"),
    )
    assert free(zones, [35, 5], [52, 2], [62, 2], [82.9, 20], [101, 0]) == [False] * 5
    assert free(zones, [0, 0], [57, 2], [83.2, 20]) == [True] * 3


def test_parts_of_one_keep_in_add_up_and_the_sites_part_is_used(tmp_path):
    parts = [[box(200, 0, 300, 50)], [box(-20, -20, 20, 20)], [box(10, 0, 60, 10)]]
    with pytest.warns(InputWarning, match="2 separate parts"):
        zones = fence(tmp_path, feature(IN, parts, "MultiPolygon"))
    assert free(zones, [0, 0], [50, 5], [250, 20]) == [True, True, False]


def test_a_site_in_the_hole_of_a_keep_out_stays_in_the_hole(tmp_path):
    zones = fence(tmp_path, feature(OUT, [box(-500, -500, 500, 500), FIELD]))
    assert free(zones, [0, 0], [200, 0]) == [True, False]


def test_an_unmarked_zone_is_never_guessed_in_silence(tmp_path):
    for ring, taken in ((FIELD, "keep-in"), (SHED, "keep-out")):
        with pytest.warns(InputWarning, match=f"not marked and is taken as {taken}"):
            assert fence(tmp_path, feature(None, [ring]))[0].keep_in == (taken == "keep-in")
    with pytest.raises(InputError, match="some receivers but not all"):
        fence(tmp_path, feature({}, [box(-1, -1, 1, 1)]))


def test_several_keep_in_zones_are_said_to_overlap(tmp_path):
    with pytest.warns(InputWarning, match="where all of them overlap"):
        fence(tmp_path, feature(IN, [FIELD]), feature(IN, [box(-50, -10, 50, 10)]))


@pytest.mark.parametrize(
    ("zone", "cause"),
    [
        (feature(IN | {"inclusion": False}, [FIELD]), "both keep-in and keep-out"),
        (feature({"inclusion": "maybe"}, [FIELD]), "true or false"),
        (feature(OUT, SHED, "LineString"), "neither a polygon nor"),
        (feature(OUT, SHED[0], "Point"), "neither a polygon nor"),
        (feature(OUT | {"radius": -1}, SHED[0], "Point"), "radius must be above 0"),
        (feature(OUT, SHED), "not a pair"),
        (feature(OUT, [SHED[:2]]), "three or more"),
        (feature(IN, [[FIELD[k] for k in (0, 2, 1, 3, 0)]]), "crosses itself"),
        (feature(IN, [[point[::-1] for point in FIELD]]), "nowhere near.*swapped"),
        (feature(OUT, [[point[::-1] for point in SHED]]), "nowhere near.*swapped"),
        (feature(IN, [box(5000, 0, 5100, 50)]), r"nowhere near.*5\.0 km"),
        (feature(IN, [[[0, 0], [200, 0], [0, 200]]]), "no place on Earth"),
        (feature(IN, [FIELD * 500]), "limit of 2000"),
        (feature({}, SHED[0], "Point"), "holds no fence"),
    ],
)
def test_faulty_zones_are_refused(tmp_path, zone, cause):
    with pytest.raises(InputError, match=f"fence.json: .*{cause}"):
        fence(tmp_path, zone)


def test_a_plan_without_a_fence_or_a_marking_and_a_job_without_an_origin_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no fence"):
        fence(tmp_path, document={"fileType": "Plan", "geoFence": {"circles": [], "polygons": []}})
    with pytest.raises(InputError, match="lacks 'inclusion'"):
        fence(tmp_path, document={"geoFence": {"polygons": [{"polygon": FIELD}]}})
    with pytest.raises(InputError, match="give --origin"):
        fence(tmp_path, feature(IN, [FIELD]), origin=None)
