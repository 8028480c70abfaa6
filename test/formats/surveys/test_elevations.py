import numpy as np
import pytest
from support.surveys import read

from uavwpt_planner import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")


def site(column, first, second):
    return f"id,lat,lon,{column}\nlow,47.1,8.1,{first}\nhigh,47.1002,8.1,{second}\n"


def heights(receivers):
    return np.round(receivers.positions[:, 2], 6).tolist(), receivers.datum_m


@pytest.mark.parametrize("column", ["elevation_m", "alt", "Height (AMSL)"])
def test_relief_of_the_flight_altitude_stops_with_the_cause_and_both_choices(tmp_path, column):
    with pytest.raises(InputError, match=r"5\.0 m of relief.*'low'.*'high'.*above-highest.*--elevations ignore"):
        read(tmp_path, site(column, 780, 785))


@pytest.mark.parametrize("column", ["elevation_m", "alt", "z"])
def test_the_user_may_ignore_elevations_or_fly_above_the_highest(tmp_path, column):
    assert heights(read(tmp_path, site(column, 780, 818), elevations="ignore")) == ([0, 0], None)
    assert heights(read(tmp_path, site(column, 780, 818), elevations="above-highest")) == ([-38, 0], 818)


def test_slight_relief_counts_from_the_lowest_ground_and_says_so(tmp_path, caplog):
    caplog.set_level("INFO")
    assert heights(read(tmp_path, site("elevation", 780, 782))) == ([0, 2], None)
    assert "z = 0 is the lowest ground, at line 2" in caplog.text


def test_relief_that_would_leave_little_clearance_is_flown_above_the_highest(tmp_path):
    with pytest.warns(InputWarning, match="above the highest"):
        assert heights(read(tmp_path, site("elevation", 780, 784.9))) == ([-4.9, 0], 784.9)


@pytest.mark.parametrize("choice", ["check", "ignore"])
@pytest.mark.parametrize("column", ["z", "height_m", "alt", "agl"])
def test_low_values_are_heights_above_the_ground(tmp_path, column, choice):
    assert heights(read(tmp_path, site(column, 0.5, 2.5), elevations=choice)) == ([0.5, 2.5], None)


@pytest.mark.parametrize("columns", ["elevation,height", "z,height"])
def test_heights_stand_on_their_ground(tmp_path, columns):
    text = site(columns, "780,1", "818,2")
    assert heights(read(tmp_path, text, elevations="above-highest")) == ([-37, 2], 818)
    assert heights(read(tmp_path, text, elevations="ignore")) == ([1, 2], None)


def test_a_z_at_the_flight_altitude_is_refused_with_the_way_out(tmp_path):
    with pytest.raises(InputError, match=r"line 3 .* at or above the flight altitude.*if z holds elevations"):
        read(tmp_path, site("z", 780, 781))
    with pytest.raises(InputError, match=r"flight altitude of 5 m$"):
        read(tmp_path, site("agl", 1, 5), elevations="ignore")


def test_missing_and_impossible_elevations_are_named(tmp_path):
    with pytest.warns(InputWarning, match="line 2 .* has no elevation; taken as the highest"):
        assert heights(read(tmp_path, site("elevation", "", 780), elevations="above-highest")) == ([0, 0], 780)
    with pytest.raises(InputError, match=r"line 2 .* -9999 m, which no land has"):
        read(tmp_path, site("elevation", -9999, 780), elevations="above-highest")
