"""What only ArduPilot does. The faults that both autopilots share are in test_state_machine."""

import re

import numpy as np
import pytest
from support.ardupilot_model import DEFAULTS, TUNED, ArduPilot
from support.checkout import ROOT
from support.ground import slope, stops_over
from support.px4_model import STANDING
from support.rig import SHIFT, Rig, make_plan

from uavwpt_planner.flight.autopilots.known import recognised
from uavwpt_planner.flight.mission_placement import place_mission
from uavwpt_planner.flight.states import Fault, Phase
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.model.site.fence import PolygonZone

RENAMED = {
    "WPNAV_SPEED": ("WP_SPD", 100),
    "WPNAV_SPEED_UP": ("WP_SPD_UP", 100),
    "WPNAV_SPEED_DN": ("WP_SPD_DN", 100),
    "WPNAV_ACCEL": ("WP_ACC", 100),
    "WPNAV_ACCEL_Z": ("WP_ACC_Z", 100),
    "RTL_ALT": ("RTL_ALT_M", 100),
    "ANGLE_MAX": ("ATC_ANGLE_MAX", 100),
    "ATC_ACCEL_R_MAX": ("ATC_ACC_R_MAX", 100),
    "ATC_ACCEL_P_MAX": ("ATC_ACC_P_MAX", 100),
    "PSC_JERK_XY": ("PSC_NE_JERK", 1),
    "PSC_JERK_Z": ("PSC_D_JERK", 1),
}
FIELD = PolygonZone(True, ((-6, -6), (22, -6), (22, 6), (-6, 6)))
TO_THE_MARGIN = make_plan([(0, 0), (19.9, 0)], hover=0.5, zones=(FIELD,))


def as_4_7(parameters):
    return {RENAMED.get(name, (name,))[0]: value / RENAMED.get(name, (0, 1))[1] for name, value in parameters.items()}


def tuning_of(parameters):
    return recognised("", parameters).tuning(parameters, "parameters")


def zigzag(accel):
    return make_plan([(0, 0), (8, 1), (1, 3), (14, 5), (10, 5), (30, 0)], hover=[1, 0, 0, 0, 0, 1], max_accel=accel)


def refusal(plan, tuning, **settings):
    with pytest.raises(InputError) as caught:
        Rig(plan, ArduPilot(tuning), **settings).clear()
    return str(caught.value)


def advised(message):
    return {name: float(value) for name, value in re.findall(r"([A-Z_]{6,}) to ([\d.]*\d)", message)}


def worst_error(plan, tuning, **settings):
    return max(Rig(plan, ArduPilot(tuning), **settings).charge().until(Phase.STOPPING).errors)


@pytest.mark.parametrize(
    ("mode", "parameters", "name"),
    [
        ("STABILIZE", {}, "ArduPilot"),
        ("AUTO.LOITER", {}, "PX4"),
        ("ACRO", {}, None),
        ("ACRO", {"MPC_XY_VEL_MAX": 12}, "PX4"),
        ("CMODE(21)", DEFAULTS, "ArduPilot"),
    ],
)
def test_the_autopilot_is_known_by_its_parameters_or_else_its_mode(mode, parameters, name):
    assert getattr(recognised(mode, parameters), "name", None) == name


def test_a_plane_is_refused_as_one_and_an_unknown_autopilot_gets_no_mission():
    with pytest.raises(InputError, match="only Copter"):
        recognised("MANUAL", {"FORMAT_VERSION": 13}).tuning({"FORMAT_VERSION": 13}, "")
    rig = Rig(px4=ArduPilot())
    rig.px4.mode, rig.px4.parameters = "ACRO", {}
    with pytest.raises(InputError, match="shows PX4 or ArduPilot yet"):
        place_mission(rig.plan, rig.settings, rig.run(1).telemetry, rig.now)


def test_both_releases_parameters_and_the_shipped_file_give_the_same_limits():
    rows = [line.split() for line in (ROOT / "config/ardupilot.param").read_text().splitlines() if line[0] != "#"]
    shipped = {name: float(value) for name, value in rows}
    values = []
    for own in (DEFAULTS, as_4_7(DEFAULTS)):
        tuning = tuning_of({name: shipped.get(name, value) for name, value in own.items()})
        limits = tuning.speed, tuning.accel, tuning.tilt, tuning.climb, tuning.descent, tuning.return_height
        shaping = tuning.shaping
        values.append([each.value for each in (*limits, shaping.vertical_accel, shaping.vertical_jerk)])
        assert shaping.jerk_at(5) == pytest.approx(15.3, abs=0.1)
    assert values == [pytest.approx([10, 5, 30, 2.5, 1.5, 15, 3, 15])] * 2
    assert TUNED.items() <= shipped.items()


def test_a_plan_too_brisk_for_the_default_tuning_is_refused_and_either_advice_flies(monkeypatch):
    message = refusal(zigzag(3), {})
    assert "WPNAV_ACCEL of 250 and PSC_JERK_XY of 5" in message
    assert worst_error(zigzag(3), advised(message)) < 0.6
    assert worst_error(zigzag(float(re.search(r"max_accel of ([\d.]+)", message)[1])), {}) < 0.6
    monkeypatch.setattr("uavwpt_planner.flight.preflight.check_agility", lambda *_: None)
    assert worst_error(zigzag(3), {"WPNAV_ACCEL": 300}, max_tracking_error=99) > 2


def test_the_advice_is_in_the_names_and_units_of_the_vehicles_release():
    rig = Rig(zigzag(3), ArduPilot())
    rig.px4.parameters = as_4_7(DEFAULTS)
    with pytest.raises(InputError, match=r"set WP_ACC to 3 and PSC_NE_JERK to 11\.3$"):
        rig.run(1).clear()


@pytest.mark.parametrize(
    ("plan", "tuning", "settings", "cause"),
    [
        (zigzag(3), {"ATC_ACCEL_R_MAX": 40000}, {}, r"how fast it tilts; use a max_accel of 2\.7\d or less$"),
        (zigzag(3), {"ATC_RATE_P_MAX": 40}, {}, "how fast it tilts"),
        (zigzag(1), {"PSC_JERK_XY": 2}, {}, "use a transit_accel of"),
        (zigzag(3), {"WPNAV_SPEED": 400}, {}, "5 m/s, over the vehicle's WPNAV_SPEED of 400"),
        (zigzag(3), {"PSC_ANGLE_MAX": 15}, {}, "tilt.*PSC_ANGLE_MAX of 15"),
        (zigzag(3), {"FENCE_ENABLE": 1, "FENCE_RADIUS": 25}, {}, "FENCE_RADIUS of 25"),
        (zigzag(3), {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 4}, {}, "FENCE_ALT_MAX of 4"),
        (zigzag(3), {"GUID_OPTIONS": 17}, {}, "GUID_OPTIONS is 17.*set it to 1$"),
        (zigzag(3), {}, {"transmitter_output": "actuator:1"}, "ArduPilot cannot switch actuator:1"),
        (zigzag(3), {}, {"transmitter_output": "relay:1"}, "set RELAY2_FUNCTION to 1"),
        (stops_over(slope(0), [(0, 0), (9, 0)], descend_to=3), {"WPNAV_ACCEL_Z": 100}, {}, "WPNAV_ACCEL_Z to 200"),
        (stops_over(slope(0), [(0, 0), (9, 0)], descend_to=3), {"GUID_TIMEOUT": 3}, {}, "GUID_TIMEOUT of 3.*ground"),
        (stops_over(slope(0), [(0, 0), (9, 0)], descend_to=2), {}, {}, "shows no range sensor"),
    ],
)
def test_what_the_vehicle_could_not_fly_is_refused_by_name(plan, tuning, settings, cause):
    assert re.search(cause, refusal(plan, TUNED | tuning, **settings))


def farthest_after_a_kill(tuning, seconds):
    rig = Rig(TO_THE_MARGIN, ArduPilot(TUNED), dt=0.05).charge(seconds)
    rig.px4.parameters |= tuning
    rig.flight, since = None, len(rig.px4.track)
    assert np.linalg.norm(rig.run(12).px4.velocity) < 0.1 and rig.px4.mode == "GUIDED"
    return max(row[1] for row in rig.px4.track[since:]) - SHIFT[0]


def test_a_timeout_that_would_cross_the_fence_is_refused_and_the_one_advised_stops_inside():
    message = refusal(TO_THE_MARGIN, TUNED | {"GUID_TIMEOUT": 3})
    assert "GUID_TIMEOUT of 3" in message and "through the fence margin of 2 m" in message
    Rig(TO_THE_MARGIN, ArduPilot(TUNED | advised(message))).clear()
    assert farthest_after_a_kill({"GUID_TIMEOUT": 3}, 4.3) > 30
    assert 19 < max(farthest_after_a_kill(advised(message), seconds) for seconds in (4.1, 4.3, 4.5, 5)) < 22


def test_without_a_fence_a_long_timeout_is_a_warning():
    slack = Rig(px4=ArduPilot(TUNED | {"GUID_TIMEOUT": 3}))
    assert "GUID_TIMEOUT of 3 lets it fly on for 19 m" in slack.start().flight.warning
    assert not Rig(px4=ArduPilot()).start().flight.warning


def test_no_setpoint_is_sent_until_the_vehicle_has_lifted_off_by_itself():
    rig = Rig(px4=ArduPilot()).start()
    assert rig.until(lambda: rig.px4.setpoints).px4.position[2] - STANDING[2] > 0.7


def test_a_short_gap_in_the_setpoints_is_flown_through():
    rig = Rig(px4=ArduPilot()).charge(4)
    flight, rig.flight = rig.flight, None
    rig.run(0.4).flight = flight
    assert rig.until(Phase.DONE).flight.fault is Fault.NONE


@pytest.mark.parametrize("wind", [0, 3])
def test_drag_is_made_up_for_through_the_smoothing(wind):
    def worst(**settings):
        rig = Rig(px4=ArduPilot(), **settings)
        rig.px4.wind = np.array([0, wind, 0.0])
        return max(rig.charge().until(Phase.STOPPING).errors)

    assert worst() < 0.6 * worst(drag=0)


def test_a_drag_that_is_far_too_high_cannot_make_the_smoothing_run_away():
    assert worst_error(make_plan(speed=4, max_accel=1), {"PSC_JERK_XY": 20}, drag=1.1) < 1
