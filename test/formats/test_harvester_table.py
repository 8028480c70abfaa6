import pytest
from support.surveys import saved

from uavwpt_planner import InputError, InputWarning
from uavwpt_planner.formats.harvester_table import read_harvester_table

BANDS = (
    "frequency_mhz,level_dbm,efficiency,pwr_pw\n868,-10,0.1,1\n868,0,0.9,1\n915,0,55,1\n915,-20,-0.02,1\n915,-10,30,1\n"
)


def table(folder, text, frequency=None):
    return read_harvester_table(saved(folder, text, "h.csv"), frequency)


@pytest.mark.parametrize(
    ("text", "frequency"),
    [
        (BANDS, 915),
        (BANDS, 914.5),
        ("level_dbm,efficiency\n-20,0\n-10,0.3\n0,0.55\n", 2450),
        ("P_in (dBm);RF-DC efficiency (%)\n-20;0\n-10;29,5\n-10;30,5\n0;55\n", None),
        ("Input power [mW]\tPCE\n0.01\t0%\n0.1\t30%\n1\t55%\n", None),
        ("freq_ghz,pin_uw,eta\n0.915,10,0\n0.915,100,.3\n0.915,1000,.55\n", 915),
    ],
)
def test_tables_give_one_sorted_curve_of_fractions(tmp_path, text, frequency):
    harvester = table(tmp_path, text, frequency)
    assert harvester.level_dbm == pytest.approx((-20, -10, 0))
    assert harvester.efficiency == pytest.approx((0, 0.3, 0.55))


def test_percent_is_decided_for_the_whole_table_not_for_one_weak_band(tmp_path):
    assert table(tmp_path, BANDS, 868).efficiency == pytest.approx((0.001, 0.009))


def test_two_bare_columns_are_read_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="no header"):
        assert table(tmp_path, "-10 30\n0 55\n").efficiency == pytest.approx((0.3, 0.55))


@pytest.mark.parametrize(
    ("text", "frequency", "cause"),
    [
        (BANDS, None, "868, 915 MHz; choose one with --frequency-mhz"),
        (BANDS, 2450, "no curve for 2450 MHz"),
        (BANDS + "915,0,40,1\n", 915, "line 4 and line 7 give different"),
        (BANDS + "915,5,-20,1\n", 915, "line 7: .* not possible"),
        (BANDS + "915,5,120,1\n", 915, "line 7: .* not possible"),
        ("level_dbm,efficiency\n-9,.2\n-6,.3\n-3,.4\n0,55\n", None, "line 5: .* look like fractions"),
        ("power,efficiency\n0.1,30\n1,55\n", None, "unit of 'power' is not clear"),
        ("level (dBuV),efficiency\n-10,30\n1,55\n", None, "cannot be converted"),
        ("level_dbm,efficiency\n0,55\n", None, "two or more levels"),
        ("id,x,y\na,1,2\n", None, "needs a header"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, text, frequency, cause):
    with pytest.raises(InputError, match=f"h.csv: .*{cause}"):
        table(tmp_path, text, frequency)


def test_curves_traced_with_webplotdigitizer_are_told_apart_by_their_names(tmp_path):
    text = "868 MHz,,2.45GHz,\nX,Y,X,Y\n-10,20,-12,5\n0,50,-2,30\n5,60,,\n"
    with pytest.warns(InputWarning, match="X is taken as the input level"):
        curve = read_harvester_table(saved(tmp_path, text), 2450)
    assert (curve.level_dbm, curve.efficiency) == ((-12, -2), (0.05, 0.3))
    with pytest.raises(InputError, match="'warm', 'cold'; name each by its frequency"):
        read_harvester_table(saved(tmp_path, text.replace("868 MHz,,2.45GHz", "warm,,cold")))
