import pytest
from support.checkout import ROOT

from uavwpt_planner.model.errors import InputError
from uavwpt_planner.nodes.launching import ardupilot_sitl

OURS = ROOT / "config/ardupilot.param"


@pytest.fixture
def checkout(tmp_path):
    own = "FRAME_CLASS\t1\n# a remark\nWPNAV_ACCEL,100\n\n"
    for name, text in {"build/sitl/bin/arducopter": "", "Tools/autotest/default_params/copter.parm": own}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def test_our_parameters_go_over_its_own_and_the_users_over_both(checkout):
    rows = [line.split() for line in ardupilot_sitl.defaults(checkout, OURS, "guid_timeout=3, X=-1.5").splitlines()]
    assert len(dict(rows)) == len(rows)
    assert {"FRAME_CLASS": "1", "WPNAV_ACCEL": "500", "GUID_TIMEOUT": "3", "X": "-1.5"}.items() <= dict(rows).items()


def test_each_vehicle_speaks_to_its_own_mavros_on_loopback(checkout):
    command, link = ardupilot_sitl.command(checkout, (-35.5, 149.25), None, 2), ardupilot_sitl.link(2)
    assert f"--serial0=udpclient:{link['fcu_url'][6:-1]}" in command and f"--sysid={link['tgt_system']}" in command
    assert link["fcu_url"].startswith("udp://127.0.0.1:") and link != ardupilot_sitl.link(1)


def test_a_folder_without_the_simulator_and_a_bad_change_are_refused(checkout):
    with pytest.raises(InputError, match="waf copter"):
        ardupilot_sitl.defaults(checkout / "Tools", OURS, "")
    with pytest.raises(InputError, match="not 'WP_ACC=fast'"):
        ardupilot_sitl.defaults(checkout, OURS, "WP_ACC=fast")
