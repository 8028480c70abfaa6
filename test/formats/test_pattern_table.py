import numpy as np
import pytest

from uavwpt_planner import InputError, InputWarning, Receivers, load_scenario, read_receivers
from uavwpt_planner.formats.pattern_table import read_pattern_table

pytestmark = pytest.mark.filterwarnings("error::uavwpt_planner.InputWarning")


def read(tmp_path, text):
    (tmp_path / "patch.csv").write_text(text, "utf-8")
    return read_pattern_table(tmp_path / "patch.csv")


@pytest.mark.parametrize(
    "text",
    [
        "angle_deg,gain_db\n0,0\n45,-10\n90,-20\n",
        "Patch, 915 MHz\nTheta (°);Gain (dBi)\n90;-11,5\n45;-1,5\n0;8,5\n",
        "angle,gain\n-90,-20\n-45,-10\n0,0\n45,-9\n90,-20\n",
        "angle\tgain_dbi\n0\t6\n45\t-4\n90\t-14\n270\t-14\n315\t-4\n360\t6\n",
        "theta_rad,gain_linear\n0,4\n0.7853982,0.4\n1.5707963,0.04\n",
        "angle (deg),attenuation (dB)\n0,0\n45,10\n90,20\n",
    ],
)
def test_a_datasheets_table_in_its_usual_forms_is_one_pattern(tmp_path, text):
    pattern = read(tmp_path, text)
    assert pattern.angle_deg == pytest.approx([0, 45, 90]) and pattern.gain_db == pytest.approx([0, -10, -20])


@pytest.mark.parametrize(
    "text, doubt, overhead_db",
    [
        ("elevation,gain_db\n0,0\n45,-3\n90,-20\n", "from the horizon", -20),
        ("0,0\n45,-3\n90,-20\n", "no header", 0),
        ("angle,gain\n0,1\n45,0.5\n90,0.1\n", "ratio of powers", 0),
        ("angle,gain_db\n-90,-20\n-30,-8\n0,0\n30,-1\n90,-20\n", "two sides differ", 0),
        ("angle,gain_db\n0,0\n30,-3\n", "covers only 0 to 30", 0),
    ],
)
def test_what_had_to_be_assumed_is_said(tmp_path, text, doubt, overhead_db):
    with pytest.warns(InputWarning, match=doubt):
        assert read(tmp_path, text).gain_db[0] == overhead_db


@pytest.mark.parametrize(
    "text, cause",
    [
        ("angle,gain\n0,8\n45,5\n90,2\n", "gain_db or gain_linear"),
        ("angle,gain_db\n0,0\n0.8,-3\n1.5,-9\n", "_deg or _rad"),
        ("angle,gain_db\n0,0\n45,-3\n45,-12\n90,-20\n", "line 3 and line 4 give different gains"),
        ("angle,gain_db\n0,0\n45,weak\n", "line 3: gain_db is 'weak'"),
        ("angle,gain_db\n0,0\n", "two or more rows"),
        ("x,y,z\n0,0,0\n1,1,1\n", "needs a header"),
    ],
)
def test_an_unclear_table_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"patch.csv: .*{cause}"):
        read(tmp_path, text)


def test_a_misspelt_pattern_says_what_there_is():
    with pytest.raises(InputError, match="isotropic, beam:DEG, dipole, or a table file"):
        load_scenario(Receivers([(0, 0)]), rx_pattern="diploe")


@pytest.mark.parametrize("header, foot", [("gain_db,descend_to", 1), ("Gain (dB),Descend to (ft)", 0.3048)])
def test_a_survey_gives_each_receiver_a_gain_and_a_descent(tmp_path, header, foot):
    (tmp_path / "site.csv").write_text(f"id,x_m,y_m,{header}\na,0,0,-2.5,\nb,9,0,,4\n")
    receivers = read_receivers(tmp_path / "site.csv")
    assert receivers.gain_db.tolist() == [-2.5, 0] and receivers.descend_to == pytest.approx(
        [np.nan, 4 * foot], nan_ok=True
    )
