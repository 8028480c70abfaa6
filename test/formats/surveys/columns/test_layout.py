import numpy as np
import pytest
from support.surveys import (
    NAMES,
    SANTIAGO,
    SITE,
    ZURICH,
    misplacement,
    offered_columns,
    read,
    saved,
    survey,
    to_degrees,
)

from uavwpt_planner import InputError, Receivers
from uavwpt_planner.formats.config import read_config

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
WANTED = Receivers([[1.5, -2, 0], [30, 4.25, 0]], ["a", "b"])


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Mērījums,R,A\na,1.5,-2\nb,30,4.25\n", "id=Mērījums,x=R,y=A"),
        ("A title\nWho,Along,Across\na,1.5,-2\nb,30,4.25\n", "x=along, y=ACROSS, id=who"),
        ("Who,Along,Across\na,1.5,-2\nb,30,4.25\n", "x=2,y=3"),
        ("7,8,-2,1.5,a,9\n7,8,4.25,30,b,9\n", {"x": 4, "y": 3, "id": 5}),
        ("id,x,y\na,-2,1.5\nb,4.25,30\n", "x=y,y=x"),
        ("id,lat,lon,u,v\na,47,8,150,-200\nb,47,8,3000,425\n", "x_cm=u,y_cm=v"),
        ("id,u (cm),y\na,150,-2\nb,3000,4.25\n", "x=u (cm),y_m=y"),
        ('id,"u, m",y,z\na,1.5,-2,3\nb,30,4.25,3\n', "x=u, m,skip=z"),
        (
            '{"found": [{"k": "a", "p": {"u": 1.5, "v": -2}}, {"k": "b", "p": {"u": 30, "v": 4.25}}]}',
            "id=k,x=p.u,y=p.v",
        ),
    ],
)
def test_any_table_is_read_with_the_flag(tmp_path, text, columns):
    assert read(tmp_path, text, columns=columns) == WANTED


def test_a_config_file_may_give_the_columns_as_a_mapping(tmp_path):
    path = saved(tmp_path, "crs: 32632\ncolumns: {x: E, y: N}\n", "job.yaml")
    assert read_config(path) == {"crs": "32632", "columns": "x=E,y=N"}


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("x", "must be like"),
        ("colour=u", "'colour' is no role"),
        ("x=w", "no column 'w'; there are 'id', 'u', 'v'"),
        ("x=4", "no column '4'"),
        ("x=u,x=v", "'x' twice"),
        ("x=u,y=u", "'u' twice"),
        ("x=u,lat=v", "more than one position"),
        ("x=u", "no position columns"),
    ],
)
def test_a_faulty_flag_is_named(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "id,u,v\na,1,2\n", columns=columns)


@pytest.mark.parametrize(
    ("text", "cause", "z"),
    [
        ("id,u,v\na,1.5,-2\nb,30,4.25\n", "no position columns", 0),
        ("id,count,Plot Y,Plot X\na,3,-2,1.5\nb,4,4.25,30\n", "no position columns", 0),
        ("id,x,y,x\na,1.5,-2,7\nb,30,4.25,8\n", "could each be the x", 0),
        ("a,1.5,-2,0,70\nb,30,4.25,1,80\n", "meaning is not clear", 1),
        ("id,x,y,stake height\na,1.5,-2,0\nb,30,4.25,1\n", "looks like a receiver's height", 1),
        ("id,x,y,DEM sample\na,1.5,-2,300\nb,30,4.25,301\n", "looks like a receiver's elevation", 1),
        ("id,x,y,x offset\na,1.5,-2,0\nb,30,4.25,2\n", "an offset", 0),
        ("id,x (paces),y\na,1.5,-2\nb,30,4.25\n", "not a known unit", 0),
        ("Heights in cm\nid,x_m,y_m,z\na,1.5,-2,0\nb,30,4.25,100\n", "speaks of cm", 1),
        ("name,x,y,tag2\nprobe,1.5,-2,a\nprobe,30,4.25,b\n", "duplicate", 0),
    ],
)
def test_each_refusal_about_columns_offers_a_flag_that_works(tmp_path, text, cause, z):
    with pytest.raises(InputError, match=cause) as refusal:
        read(tmp_path, text)
    receivers = read(tmp_path, text, columns=offered_columns(refusal.value)[0])
    assert receivers == Receivers([[1.5, -2, 0], [30, 4.25, z]], ["a", "b"])


def test_degrees_under_an_unknown_name_are_not_passed_over_for_metres(tmp_path):
    text = survey("id,x,y,fix_long,fix_lat", "{name},{k},{k},{e},{n}", 4326)
    with pytest.raises(InputError, match="look like a position too") as refusal:
        read(tmp_path, text)
    degrees, metres = (read(tmp_path, text, columns=flag) for flag in offered_columns(refusal.value))
    assert misplacement(degrees) < 0.01 and metres.origin is None


def angles(header, form, place):
    def cells(value, letters):
        degrees, seconds = divmod(abs(value) * 3600, 3600)
        parts = {"d": int(degrees), "m": int(seconds // 60), "s": seconds % 60, "minutes": seconds / 60}
        return form.format(sign="-" * (value < 0), letter=letters[value < 0], micro=round(seconds % 60 * 1e4), **parts)

    return header + "".join(f"\n{cells(lat, 'NS')},{cells(lon, 'EW')}" for lat, lon in to_degrees(SITE, place).tolist())


@pytest.mark.parametrize("place", [ZURICH, SANTIAGO, (51.4779, -0.0015)])
@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", "{sign}{d},{m},{s:.4f}"),
        ("LatD,LatM,LatS,NS,LongD,LongM,LongS,EW", "{d},{m},{s:.4f},{letter}"),
        ("Latitude,Min,Dir,Longitude,Min,Dir", "{d},{minutes:.6f},{letter}"),
        ("Lat (°),Lat ('),Lat (\"),Lon (°),Lon ('),Lon (\")", "{sign}{d},{m},{s:.4f}"),
        ("Latitude (DD.MMSS),Longitude (DDD.MMSS)", "{sign}{d}.{m:02}{micro:06}"),
        ("Angles as DD.MMSSss\nlat,lon", "{d}.{m:02}{micro:06}{letter}"),
        ("lat_ddmmss,lon_dddmmss", "{sign}{d}{m:02}{s:07.4f}"),
        ("Lat [ddmm.mmmm],N/S,Lon [dddmm.mmmm],E/W", "{d}{minutes:09.6f},{letter}"),
    ],
)
def test_minutes_and_seconds_are_read_whether_split_or_packed(tmp_path, header, form, place):
    assert misplacement(read(tmp_path, angles(header, form, place)), place) < 0.01


@pytest.mark.parametrize(
    ("header", "form", "cause"),
    [
        ("Lat (DMS),Lon (DMS)", "{d}.{m:02}{micro:06}", "says DMS"),
        ("lat,lat2,lon,lon2", "{d},{minutes:.6f}", "'lat2' is not understood"),
    ],
)
def test_parts_of_an_angle_that_are_not_understood_stop_the_run(tmp_path, header, form, cause):
    text = angles(header, form, ZURICH)
    with pytest.raises(InputError, match=cause) as refusal:
        read(tmp_path, text)
    assert misplacement(read(tmp_path, text, columns=offered_columns(refusal.value)[0])) < 0.01


@pytest.mark.parametrize("west", ["\u221270", "70W", "-70°", "-70.0", "'-70"])
def test_whole_degrees_keep_their_minutes_however_they_are_typed(tmp_path, west):
    assert read(tmp_path, f"lat,lat min,lon,lon min\n-33,27,{west},39.6\n").origin == SANTIAGO


def test_decimal_degrees_under_a_packed_heading_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .* is not written as D\.MMSS"):
        read(tmp_path, "Lat (DD.MMSS),Lon (DD.MMSS)\n47.3977,8.5456\n")


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("altft", ""),
        ("ftMSL", ""),
        ("elev,Vertical datum", ",NAVD88 (ft)"),
        ("elev_ft_NAVD88", ""),
        ("Z/Altitude (ft)", ""),
        ("elev,elev units", ",feet"),
        ("H,Vertical unit", ",ft"),
    ],
)
def test_an_elevations_unit_is_found_wherever_it_stands(tmp_path, names, cells):
    text = survey("id,lon,lat," + names, "{name},{e},{n},13{k}0" + cells, 4326)
    assert np.ptp(read(tmp_path, text, elevations="above-highest").positions[:, 2]) == pytest.approx(40 * 0.3048)


def test_control_points_with_their_accuracies_need_no_header(tmp_path):
    receivers = read(tmp_path, survey("", "{name},{e},{n},410.{k},0.02,0.03", 2056), crs=2056)
    assert receivers.ids == NAMES and misplacement(receivers) < 0.02
    assert receivers.positions[4, 2] == pytest.approx(0.4)


@pytest.mark.parametrize(
    "text",
    [
        "name,ref\na,NY 21540 07210\nb,NY 21570 07210\n",
        "name,location\na,32T MT 65712 49612\nb,32T MT 65742 49612\n",
        "a NY 21540 07210\nb NY 21570 07210\n",
        "name,square,E,N\na,NY,21540,07210\nb,NY,21570,07210\n",
    ],
)
def test_lettered_grid_references_are_named(tmp_path, text):
    with pytest.raises(InputError, match=r"grid references \(OS or MGRS\)"):
        read(tmp_path, text)
