import numpy as np
import pytest
from support.surveys import ZURICH, read, to_degrees

from uavwpt_planner import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")
SITE = np.random.default_rng(1).uniform(0, 60, (12, 2))


def table(points, header="lat,lon"):
    return header + "\n" + "".join(f"{a:.7f},{b:.7f}\n" for a, b in points)


def with_fifth(points, row):
    return np.vstack([points[:4], row, points[5:]])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda lat, lon: (lon, lat), "swapped"),
        (lambda lat, lon: (lat + 0.1, lon), "11.* km from the other receivers"),
        (lambda lat, lon: (lat, -lon), "km from the other receivers"),
        (lambda lat, lon: (lat * 10, lon), "no place on Earth"),
        (lambda lat, lon: (0, 0), "without a fix"),
    ],
)
def test_a_wrong_geodetic_row_is_refused_by_its_line(tmp_path, change, cause):
    points = to_degrees(SITE)
    with pytest.raises(InputError, match=f"line 6 .*{cause}"):
        read(tmp_path, table(with_fifth(points, change(*points[4]))))


def test_a_suspicious_row_is_named_but_kept(tmp_path):
    stray = with_fifth(SITE, [2150, 20])
    for text in (table(stray, "x,y"), table(to_degrees(stray))):
        with pytest.warns(InputWarning, match="line 6 .* check for a typo"):
            assert len(read(tmp_path, text)) == 12


def test_a_row_that_takes_the_field_past_its_limit_is_named(tmp_path):
    with pytest.raises(InputError, match=r"limit of 100 km; line 6"):
        read(tmp_path, table(with_fifth(SITE, [2.15e6, 20]), "x,y"))


@pytest.mark.parametrize(
    "xy",
    [
        np.vstack([SITE[:7], SITE[7:] + 9000]),
        SITE * 1200,
        np.column_stack([np.arange(12) * 500.0, np.zeros(12)]),
        np.array([[0, 0], [20_000, 0]]),
    ],
    ids=["two clusters", "wide and sparse", "a line", "a distant pair"],
)
def test_honest_layouts_pass_without_a_word(tmp_path, xy):
    assert len(read(tmp_path, table(xy, "x,y"))) == len(read(tmp_path, table(to_degrees(xy)))) == len(xy)


def test_a_site_that_collapses_to_a_spot_is_refused_unless_it_is_a_mast_or_in_local_metres(tmp_path):
    for points in (np.repeat(to_degrees(SITE[:1]), 6, axis=0), to_degrees(SITE[:2]).round(1)):
        with pytest.raises(InputError, match="on one spot"):
            read(tmp_path, table(points))
    with pytest.raises(InputError, match=r"within 1 mm; give --crs"):
        read(tmp_path, "x,y\n8.545,47.397\n8.546,47.398\n")
    assert len(read(tmp_path, table(np.full((6, 2), 7.0), "x,y"))) == 6
    assert len(read(tmp_path, "lat,lon,height\n" + "".join(f"47.39771,8.54562,{z}\n" for z in range(3)))) == 3


def test_rounded_degrees_get_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="rounded to 0.001, so receivers may be 55 m"):
        read(tmp_path, table(to_degrees(SITE * 10).round(3)))


def test_swapped_columns_are_caught_by_range_by_the_origin_or_by_the_pole(tmp_path):
    with pytest.raises(InputError, match="swapped"):
        read(tmp_path, table(to_degrees(SITE, (46.8, -117.1))[:, ::-1]))
    with pytest.raises(InputError, match="swapped, in the file or the origin"):
        read(tmp_path, table(to_degrees(SITE)[:, ::-1]), origin=ZURICH)
    with pytest.warns(InputWarning, match="near a pole"):
        read(tmp_path, table(to_degrees(SITE, (43.4, -80.6))[:, ::-1]))
