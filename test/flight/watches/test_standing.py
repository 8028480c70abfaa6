import numpy as np
import pytest
from support.px4_model import STANDING
from support.rig import Rig

from uavwpt_planner.model.errors import InputError


def refusal(rig):
    try:
        rig.clear()
    except InputError as error:
        return str(error)
    return ""


def test_the_ground_level_is_taken_only_once_a_reset_estimate_has_stopped_creeping_back():
    rig = Rig(settle_time=10).run(5)
    rig.px4.let_height_drift(0.8)
    while refusal(rig.run(0.2)):
        rig.px4.let_height_drift(-rig.px4.drift * 0.2 / 6)
    assert rig.px4.time > 15
    assert rig.clear().anchor.offset[2] == pytest.approx(STANDING[2], abs=0.1)


def test_the_settling_time_counts_from_when_the_autopilot_would_arm():
    rig = Rig(settle_time=10)
    rig.px4.healthy = False
    assert "would not arm" in refusal(rig.run(15))
    rig.px4.healthy = True
    assert "settle_time" in refusal(rig.run(9))
    assert refusal(rig.run(3)) == ""


def test_noise_alone_does_not_keep_a_vehicle_on_the_ground():
    rig, noise = Rig(settle_time=10), np.random.default_rng(0)
    for _ in range(300):
        rig.px4.let_height_drift(noise.normal(0, 0.05) - rig.px4.drift)
        rig.step()
    assert refusal(rig) == ""
