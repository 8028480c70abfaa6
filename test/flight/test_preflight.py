import dataclasses

import numpy as np
import pytest
from support.fleet_rig import job
from support.hand_jobs import hand_job
from support.rig import POINTS, Rig, make_plan

from uavwpt_planner.flight.settings import FlightSettings
from uavwpt_planner.flight.states import Phase
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.model.receivers import Receivers
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone
from uavwpt_planner.model.trajectory import Trajectory


def flying(trajectory):
    return dataclasses.replace(make_plan(), trajectory=trajectory)


WALL = PolygonZone(False, ((-50, -6), (50, -6), (50, -5), (-50, -5)))


@pytest.mark.parametrize(
    ("plan", "settings", "cause"),
    [
        (flying(Trajectory.hovering(5, POINTS, [1, 1, 1])), {}, "not flyable"),
        (make_plan(max_accel=None), {}, "not smooth.*max_accel"),
        (flying(make_plan().trajectory.between(4, 99)), {}, "does not start from rest"),
        (flying(make_plan().trajectory.shifted((0, 0, -4))), {}, "not level at its altitude"),
        (make_plan([(0, 0), (200, 0)], speed=14), {}, "14 m/s.*MPC_XY_VEL_MAX of 12"),
        (make_plan(max_accel=6), {}, "6 m/s2.*MPC_ACC_HOR_MAX of 5"),
        (make_plan(), {"drag": 2}, "tilt.*MPC_TILTMAX_AIR"),
        (make_plan(), {"transit_speed": 13}, "transit_speed.*MPC_XY_VEL_MAX"),
        (make_plan(zones=(CircleZone(False, (10, 2.5), 1),)), {}, "leaves the fence"),
        (make_plan(zones=(WALL,)), {"launch_spot": (0, -4)}, "launch spot 0.0,-4.0 is outside the fence"),
        (make_plan(zones=(WALL, CircleZone(True, (0, 0), 40))), {"launch_spot": (0, -12)}, "fence leaves no way"),
        (make_plan(), {"launch_spot": None}, "needs an anchor"),
        (make_plan(), {"transmitter_output": "relay:0"}, "PX4 cannot switch relay:0"),
        (make_plan(origin=(47.4, 8.5)), {"launch_spot": None}, "max_range.*is the anchor right"),
        (make_plan(), {"launch_height": 4.8}, "only 0.2 m above the launch spot"),
        (make_plan(receivers=Receivers(POINTS, datum_m=800)), {}, "set home_elevation"),
        (make_plan(battery_wh=1.5), {}, r"battery is at 90%, the plan needs \d+%"),
    ],
)
def test_a_plan_that_cannot_be_flown_is_refused_by_name(plan, settings, cause):
    with pytest.raises(InputError, match=cause):
        Rig(plan, **settings).clear()


@pytest.mark.parametrize(
    ("name", "value"),
    [*(("COM_OBL_RC_ACT", action) for action in (0, 1, 2, 6, 7)), ("GF_MAX_HOR_DIST", 15.0), ("GF_MAX_VER_DIST", 4.0)],
)
def test_an_unsafe_vehicle_parameter_is_refused_by_name(name, value):
    rig = Rig()
    rig.px4.parameters[name] = value
    with pytest.raises(InputError, match=f"{name} (is|of) {value:g}"):
        rig.run(1).clear()


@pytest.mark.parametrize("action", [3, 4, 5])
def test_return_land_and_hold_are_safe_offboard_loss_actions(action):
    rig = Rig()
    rig.px4.parameters["COM_OBL_RC_ACT"] = action
    assert rig.run(1).start().until(Phase.CLIMBING).px4.armed


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda px4: px4.parameters.pop("MPC_XY_VEL_MAX"), "has no MPC_XY_VEL_MAX"),
        (lambda px4: setattr(px4, "armed", True), "already armed"),
        (lambda px4: setattr(px4, "position", px4.position + np.array([0, 0, 3])), "not on the ground"),
        (lambda px4: setattr(px4, "battery", 0.15), "battery is at 15%"),
        (lambda px4: px4.other_packs.update(id1=0.1), "battery id1 is at 10%"),
        (lambda px4: setattr(px4, "healthy", False), "PX4 would not arm"),
        (lambda px4: px4.silent.add("armable"), "sys_status has gone silent"),
        (lambda px4: px4.silent.add("status"), "state has gone silent"),
        (lambda px4: px4.silent.add("pose"), "pose has gone silent"),
        (lambda px4: px4.silent.add("landed"), "extended_state has gone silent"),
        (lambda px4: px4.silent.add("battery"), "battery has gone silent"),
        (lambda px4: px4.silent.add("parameters"), "parameters has gone silent"),
    ],
)
def test_a_vehicle_that_is_not_ready_is_refused_by_name(spoil, cause):
    rig = Rig()
    spoil(rig.px4)
    with pytest.raises(InputError, match=cause):
        rig.run(6).clear()


def test_a_local_anchor_needs_no_fix_and_a_zero_min_battery_no_battery():
    rig = Rig(min_battery=0)
    rig.px4.silent |= {"fix", "battery"}
    assert rig.run(6).clear().launch == pytest.approx((0, -1, 0))


def test_two_anchors_are_refused():
    with pytest.raises(InputError, match="one anchor, not anchor_local and launch_spot"):
        FlightSettings(anchor_local=(0, 0), launch_spot=(1, 1))


def test_a_lone_vehicle_flies_a_job_of_one_flight_from_its_pad_and_no_part_of_a_larger_one():
    pad, tour = (30, -8), (0, {(30, 0): 3})
    rig = Rig(job([pad], [tour]), launch_spot=None).start().until(Phase.DONE)
    assert rig.flight.charging.meter.energy() == pytest.approx(rig.plan.energies, rel=0.03)
    for plan, cause in ((job([pad], [tour, tour]), "fly it with fleet"), (hand_job(pads=False), "plan it with --pads")):
        with pytest.raises(InputError, match=f"a job of 2 flights; {cause}"):
            Rig(plan).clear()
