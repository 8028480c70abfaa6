import numpy as np
import pytest
from support.px4_model import STANDING
from support.rig import Rig, make_plan

from uavwpt_planner.flight.states import Fault


def drifting(metres, home_follows):
    """Over 30 s of a hover. Like PX4, the autopilot may move home whenever that is a metre out."""
    rig = Rig(make_plan([(2, 1)], hover=90)).charge(5)
    px4, heights = rig.px4, []
    for step in range(450):
        px4.let_height_drift(metres / 300 * (step < 300))
        if home_follows and abs(px4.ground - px4.home[2]) > 0.999:
            px4.home = np.array([*STANDING[:2], px4.ground])
        heights.append(rig.run(0.12).px4.position[2] - px4.ground)
    return rig, heights


@pytest.mark.parametrize("metres", [3, -3])
def test_a_drift_that_the_autopilot_and_the_barometer_both_report_is_told_and_flown_out(metres):
    rig, heights = drifting(metres, home_follows=True)
    assert f"home's height by {metres:+.1f} m" in rig.flight.warning
    assert np.abs(np.subtract(heights, 5)).max() < 1.3
    assert (heights[-1], rig.flight.position[2]) == pytest.approx((5, 5), abs=0.1)
    assert rig.flight.fault is Fault.NONE


def test_a_drift_that_only_the_barometer_reports_is_told():
    rig, heights = drifting(2, home_follows=False)
    assert "about 2 m too low" in rig.flight.warning
    assert heights[-1] == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(("move", "words"), [((0, 0, -4), "height by -4.0 m"), ((30, 40, -4), "home has moved 50 m")])
def test_a_home_that_moves_by_itself_is_told_and_not_followed(move, words):
    rig = Rig(make_plan([(2, 1)], hover=60)).charge(5)
    assert rig.flight.warning == ""
    rig.px4.home = rig.px4.home + move
    assert words in rig.run(12).flight.warning
    assert rig.px4.position[2] - STANDING[2] == pytest.approx(5, abs=0.05)
