from contextlib import nullcontext

import numpy as np
import pytest
from pyproj import CRS
from support.surveys import SANTIAGO, ZURICH, misplacement, offered_columns, read, saved, survey

from uavwpt_planner import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
AUSTIN, WARSAW, DORSET, PRETORIA = (30.3, -97.7), (52.1, 21.2), (50.9, -2.1), (-25.7, 28.3)
ROW = "{name},{e},{n}"


@pytest.mark.parametrize(
    ("crs", "given", "place"),
    [
        (32632, "EPSG:32632", ZURICH),
        (32719, 32719, SANTIAGO),
        (32632, "+proj=utm +zone=32 +ellps=WGS84", ZURICH),
        (2056, CRS(2056).to_wkt(), ZURICH),
        (2056, "CH1903+ / LV95", ZURICH),
        (3857, "epsg:3857", ZURICH),
        (2277, CRS(2277).to_wkt("WKT1_ESRI"), AUSTIN),
        (27700, "British National Grid", DORSET),
        (2053, "EPSG:2053", PRETORIA),
        (4230, "ED50", ZURICH),
    ],
    ids=lambda value: str(value)[:24],
)
def test_any_way_to_give_a_system_places_the_site_in_true_metres(tmp_path, crs, given, place):
    assert misplacement(read(tmp_path, survey("Name,E,N", ROW, crs, place), crs=given), place) < 0.02


def test_the_flag_may_name_a_prj_and_overrules_the_file_with_a_warning(tmp_path):
    prj = saved(tmp_path, CRS(32632).to_wkt("WKT1_ESRI"), "grid.prj")
    with pytest.warns(InputWarning, match="says that it is in .* 33N, but is read as .* 32N"):
        assert misplacement(read(tmp_path, survey("id,x,y,epsg", ROW + ",32633", 32632), crs=str(prj))) < 0.01


def test_feet_on_a_map_in_us_feet_are_those_and_metres_are_converted(tmp_path):
    assert misplacement(read(tmp_path, survey("id,x_ft,y_ft", ROW, 2277, AUSTIN), crs=2277), AUSTIN) < 0.01
    assert misplacement(read(tmp_path, survey("id,x_m,y_m", ROW, 32139, AUSTIN), crs=2277), AUSTIN) < 0.01


def test_elevations_are_in_the_systems_vertical_unit_or_else_its_horizontal_one(tmp_path):
    text = survey("id,x,y,z", ROW + ",60{k}", 2277, AUSTIN)

    def relief(**settings):
        return np.ptp(read(tmp_path, text, elevations="above-highest", **settings).positions[:, 2])

    assert relief(crs="EPSG:2277+5703") == pytest.approx(4)
    assert relief(crs="EPSG:2277+6360") == pytest.approx(1.2192, abs=1e-4)
    with pytest.warns(InputWarning, match="z is taken to be in the unit of") as said:
        assert relief(crs=2277) == pytest.approx(1.2192, abs=1e-4)
    assert relief(crs=2277, columns=offered_columns(said[0].message)[0]) == pytest.approx(4)


@pytest.mark.parametrize(
    ("text", "crs", "cause"),
    [
        (survey("id,x,y", ROW, 32632), "EPSG:1", "not known"),
        (survey("id,x,y", ROW, 32632), "Amers", "not known"),
        (survey("id,x,y", ROW, 32632), "EPSG:4978", "geocentric"),
        (survey("id,x,y", ROW, 32632), "EPSG:5703", "vertical"),
        (survey("id,x,y", ROW, 32632), "EPSG:2056", "outside the area of CH1903"),
        (survey("id,x,y", ROW, 32632), "EPSG:4326", "no place on Earth"),
        (survey("id,y,x", ROW, 32632), "EPSG:32632", "look swapped"),
        (survey("id,y,x", ROW, 32632), "+proj=utm +zone=32 +datum=WGS84", "look swapped"),
        (survey("id,x,y", ROW, 32632), "+proj=utm +zone=32 +ellps=bessel", "nothing ties the datum"),
        (survey("id,x,y", ROW, 2277, AUSTIN), CRS(32139).to_wkt("WKT1_ESRI"), "outside the area"),
        (survey("id,x,y", ROW, 4326), "EPSG:3857", "look like degrees"),
        ("x,y\n0,0\n30,400\n", "EPSG:32632", "look local"),
        ("x,y\n0,0\n30,400\n", "EPSG:3857", "look local"),
    ],
    ids=lambda value: value[:20],
)
def test_a_system_that_cannot_be_right_is_refused(tmp_path, text, crs, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, crs=crs)


def test_a_grid_about_the_site_itself_is_fine(tmp_path):
    crs = "+proj=tmerc +lat_0={} +lon_0={} +datum=WGS84".format(*ZURICH)
    assert misplacement(read(tmp_path, survey("id,x,y", ROW, crs), crs=crs)) < 0.01


def test_a_rough_datum_shift_is_a_warning(tmp_path):
    with pytest.warns(InputWarning, match=r"tied to WGS-84 to about \d+ m"):
        read(tmp_path, survey("id,x,y", ROW, 26714, AUSTIN), crs=26714)


@pytest.mark.parametrize("row", [ROW, "{name},{n},{e}"])
def test_where_x_may_be_north_the_area_decides(tmp_path, row):
    assert misplacement(read(tmp_path, survey("id,X,Y", row, 2178, WARSAW), crs=2178), WARSAW) < 0.01


@pytest.mark.parametrize(
    ("header", "crs", "place"), [("id,X,Y", 2180, WARSAW), ("", 27700, DORSET), ("", 4326, ZURICH), ("", 0, ZURICH)]
)
def test_an_order_that_cannot_be_known_is_asked_for_and_one_answer_or_the_origin_settles_it(
    tmp_path, header, crs, place
):
    text, given = survey(header, ROW, crs or 4326, place), {"crs": crs or None}
    with pytest.raises(InputError, match="in either order") as refusal:
        read(tmp_path, text, **given)
    answers = [read(tmp_path, text, columns=flag, **given) for flag in offered_columns(refusal.value)]
    assert sorted(misplacement(receivers, place) < 0.02 for receivers in answers) == [False, True]
    with pytest.warns(InputWarning, match="no header") if not crs else nullcontext():
        assert misplacement(read(tmp_path, text, origin=place, **given), place) < 0.02
