import json

import pytest
from support.checkout import ROOT

from uavwpt_planner.model.errors import InputError
from uavwpt_planner.nodes.launching.px4_sitl import startup_script


def script(build, angle_type, override, changes=""):
    (build / "bin").mkdir()
    (build / "bin" / "px4").touch()
    types = {"SIH_LOC_LAT0": angle_type, "SIH_LOC_LON0": angle_type, override: "Float", "SIH_KDV": "Float"}
    listed = [{"name": name, "type": kind} for name, kind in types.items()]
    (build / "parameters.json").write_text(json.dumps({"parameters": listed}))
    text = startup_script(build, ROOT / "config" / "px4.params", changes, (-33.87125, 151.2), 812.5)
    return text.split(". etc/init.d-posix/rcS")


@pytest.mark.parametrize(
    ("angle_type", "latitude", "override", "absent"),
    [
        ("Int32", "-338712500", "COM_RC_OVERRIDE", "MAN_OVERRIDE"),
        ("Float", "-33.87125000", "MAN_OVERRIDE_SPD", "COM_RC"),
    ],
)
def test_each_release_starts_at_the_place_in_its_own_units_with_its_own_parameters(
    tmp_path, angle_type, latitude, override, absent
):
    before, after = script(tmp_path, angle_type, override, "SIH_KDV=1.6")
    assert f"SIH_LOC_LAT0 {latitude}\n" in before and "SIH_LOC_H0 812.500\n" in before
    assert f"param set {override} " in after and "param set SIH_KDV 1.6\n" in after
    assert absent not in before + after


@pytest.mark.parametrize("changes", ["SIH_WIND_N=4", "SIH_KDV", "SIH_KDV=1;reboot"])
def test_a_parameter_that_this_px4_lacks_or_that_is_no_number_is_refused(tmp_path, changes):
    with pytest.raises(InputError, match="px4_params"):
        script(tmp_path, "Int32", "COM_RC_OVERRIDE", changes)


def test_a_folder_without_px4_is_named(tmp_path):
    with pytest.raises(InputError, match="set px4_dir"):
        startup_script(tmp_path, ROOT / "config" / "px4.params", "", None, None)
