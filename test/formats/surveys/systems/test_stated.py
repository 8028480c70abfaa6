import json

import numpy as np
import pytest
from pyproj import CRS
from support.surveys import NAMES, SANTIAGO, SITE, ZURICH, in_system, misplacement, read, saved, survey

from uavwpt_planner import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
AUSTIN, PERTH, USHUAIA = (30.3, -97.7), (-31.9, 115.9), (-54.8, -68.3)
ROW = "{name},{e},{n}"


@pytest.mark.parametrize(
    ("header", "row", "crs", "place"),
    [
        ("name,x,y,crs", ROW + ",EPSG:3857", 3857, ZURICH),
        ("name,x,y,SRID", ROW + ",2056", 2056, ZURICH),
        ("name,x,y,system", ROW + ",epsg:2056", 2056, ZURICH),
        ("Name,Easting,Northing,CS name", ROW + ",ETRS89 / UTM zone 32N", 25832, ZURICH),
        ("Site,UTM_E,UTM_N,UTM Zone", ROW + ",32T", 32632, ZURICH),
        ("Site,E,N,Zone", ROW + ",19H", 32719, SANTIAGO),
        ("Site,E,N,Zone", ROW + ",19S", 32719, SANTIAGO),
        ("Site,E,N,Zone,Hemisphere", ROW + ",19,S", 32719, SANTIAGO),
        ("Site,E,N,Zone,Letter", ROW + ",32,T", 32632, ZURICH),
        ("name,x,y,grid", ROW + ",LV95", 2056, ZURICH),
        ("name,E,N,CS name", ROW + ",NAD83 / Texas Central (ftUS) + Geoid 18 (ftUS)", 2277, AUSTIN),
        ("Site,E,N,Zone,Datum", ROW + ",14,NAD83", 26914, AUSTIN),
        ("Site,E,N,MGA zone,Datum", ROW + ",50,GDA94", 28350, PERTH),
        ("Site,lon,lat,geodeticDatum", ROW + ",ED50", 4230, ZURICH),
        ("id,Easting (EPSG:2056),Northing (EPSG:2056)", ROW, 2056, ZURICH),
        ("id,E_LV95,N_LV95", ROW, 2056, ZURICH),
        ("id,x_utm32n,y_utm32n", ROW, 32632, ZURICH),
        ("id,WKT", "{name},SRID=2056;POINT ({e} {n})", 2056, ZURICH),
        ("EPSG:32632", "{name} {n} {e}", 32632, ZURICH),
        ("WGS84 UTM 19S", "{name} {e} {n}", 32719, SANTIAGO),
        ("+proj=utm +zone=32 +datum=WGS84 +units=m +no_defs\nid,x,y", ROW, 32632, ZURICH),
        ("Coordinate system: NAD83 / Texas Central (ftUS)\nid,E,N", ROW, 2277, AUSTIN),
        ("Projection,UTM zone 14N,\nDatum,NAD83,\nid,E,N", ROW, 26914, AUSTIN),
        ("Probes of the north field, in EPSG 2056\nid,E,N", ROW, 2056, ZURICH),
        (f"# CoordinateSystem: {CRS(2056).to_wkt('WKT1_GDAL')}\n#Label,X/Easting,Y/Northing", ROW, 2056, ZURICH),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_system_is_found_wherever_a_table_states_it(tmp_path, header, row, crs, place):
    receivers = read(tmp_path, survey(header, row, crs, place))
    assert receivers.ids == NAMES and misplacement(receivers, place) < 0.02


def test_a_prj_beside_the_table_and_a_key_beside_the_list(tmp_path):
    points = [{"x": e, "y": n} for e, n in in_system(2056).tolist()]
    for stated in (
        {"crs": "EPSG:2056"},
        {"epsg": 2056},
        {"meta": {"srid": 2056}},
        {"spatialReference": {"wkid": 2056}},
    ):
        assert misplacement(read(tmp_path, json.dumps(stated | {"devices": points}), "site.json")) < 0.02
    saved(tmp_path, CRS(2056).to_wkt("WKT1_ESRI", pretty=True), "site.prj")
    assert misplacement(read(tmp_path, survey("id,X,Y", ROW, 2056))) < 0.02


def test_a_site_may_straddle_two_zones(tmp_path):
    place = (47.0, 11.9999)
    rows = [
        f"{zone}T,{e},{n}\n"
        for xy in SITE
        for zone in [32 + (xy[0] > 9)]
        for e, n in in_system(32600 + zone, place, xy)
    ]
    assert misplacement(read(tmp_path, "zone,easting,northing\n" + "".join(rows)), place) < 0.01


def test_the_s_of_a_zone_is_a_band_unless_the_south_has_land_there(tmp_path):
    place = (36.5, -119.5)
    with pytest.warns(InputWarning, match="taken as the band"):
        assert misplacement(read(tmp_path, survey("id,E,N,Zone", ROW + ",11S", 32611, place)), place) < 0.01
    text = survey("id,E,N,Zone", ROW + ",19S", 32719, USHUAIA)
    with pytest.raises(InputError, match="EPSG:32619 for north or --crs EPSG:32719 for south"):
        read(tmp_path, text)
    assert misplacement(read(tmp_path, text, origin=USHUAIA), USHUAIA) < 0.01


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("id,E,N,Zone", ROW + ",32", "north or south of the equator"),
        ("id,E,N,Zone", ROW + ",32W", "outside the area .* band W"),
        ("id,E,N,UTM zone", ROW + ",74N", "zone is given as 74"),
        ("id,E,N,CS name", ROW + ",Farm calibration 2", "'Farm calibration 2' is not known .*CS name.*--crs"),
        ("id,E,N,State Plane zone", ROW + ",Central", "'Central' is not known"),
        ("id,E,N,Datum", ROW + ",WGS84", "names no map grid"),
        ("Coordinate system: Mine grid\nid,E,N", ROW, r"'Mine grid' is not known \(line 1\)"),
        ("State Plane coordinates, central zone\nid,E,N", ROW, "is not known"),
        ("EPSG:32633\nid,E,N,crs", ROW + ",EPSG:32632", "names both"),
    ],
)
def test_a_statement_that_is_not_understood_stops_the_run_until_the_flag_is_given(tmp_path, header, row, cause):
    text = survey(header, row, 32632)
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
    assert misplacement(read(tmp_path, text, crs=32632)) < 0.01


def test_degrees_on_an_unknown_datum_are_refused(tmp_path):
    with pytest.raises(InputError, match="'GCJ-02' is not known"):
        read(tmp_path, survey("id,lon,lat,datum", ROW + ",GCJ-02", 4326))


def both(system, decimals=9):
    rows = zip(in_system(4326).round(decimals).tolist(), in_system(32632).tolist(), strict=True)
    return "lon,lat,E,N,CS name\n" + "".join(f"{lon},{lat},{e},{n},{system}\n" for (lon, lat), (e, n) in rows)


def test_positions_given_twice_must_agree(tmp_path):
    for system in ("EPSG:32632", "Global CS", "Farm calibration 2"):
        assert misplacement(read(tmp_path, both(system))) < 0.01
    for text in (both("EPSG:32633"), both("EPSG:32632", decimals=4)):
        with pytest.raises(InputError, match=r"lie up to .* --columns .*x=E,y=N"):
            read(tmp_path, text)
    with pytest.warns(InputWarning, match="differ from 'E', 'N'"):
        read(tmp_path, both("", decimals=4))
    assert misplacement(read(tmp_path, both("", decimals=4), crs=32632)) < 0.01


def test_a_rovers_export_in_feet_has_its_relief_in_metres_and_its_pole_is_no_height(tmp_path):
    header = "Name,Easting,Northing,Elevation,Antenna height,Antenna height units,CS name"
    row = ROW + ",51{k}.5,6.562,ft,NAD83 / Texas Central (ftUS) + NAVD88 height (ftUS)"
    receivers = read(tmp_path, survey(header, row, 2277, AUSTIN))
    assert misplacement(receivers, AUSTIN) < 0.01
    np.testing.assert_allclose(receivers.positions[:, 2], np.arange(5) * 0.3048, atol=1e-4)


@pytest.mark.parametrize("gap", [" ", "\t"])
def test_a_control_point_list_gives_each_point_once(tmp_path, gap):
    row = "{e} {n} 410.{k} 12{k} 880.5 DJI 0{k}.JPG {name}\n{e} {n} 410.{k} 64 99{k} DJI_1{k}.JPG {name}".replace(
        " ", gap
    )
    receivers = read(tmp_path, survey("EPSG:21781", row, 21781), "gcp_list.txt")
    assert receivers.ids == NAMES and misplacement(receivers) < 0.02
    assert receivers.positions[4, 2] == pytest.approx(0.4)
    with pytest.raises(InputError, match="line 12 is not a control point"):
        read(tmp_path, survey("EPSG:21781", row, 21781) + "1 2 3\n", "gcp_list.txt")
