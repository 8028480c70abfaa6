"""Whole flights over a ridge with descents, on the model vehicle."""

import numpy as np
import pytest
from support.ground import clearances, ground_at, ridge, slope, stops_over
from support.px4_model import Px4
from support.rig import LAUNCH, SHIFT, Rig

from uavwpt_planner import InputError, Plan
from uavwpt_planner.flight.mission_placement import place_mission
from uavwpt_planner.flight.rehearsal.px4 import PARAMETERS
from uavwpt_planner.flight.states import Phase

GROUND = ridge(height=9)
SPOTS = np.array([(6.0, 2.0), (36.0, 8.0)])


def plan_down_to(height, terrain=GROUND):
    return stops_over(terrain, SPOTS, descend_to=height)


def vehicle(sensor=True, crop=0.0, **parameters):
    px4 = Px4()
    px4.parameters |= {"SYS_HAS_NUM_DIST": int(sensor), **parameters}
    if sensor:
        px4.true_ground = lambda xy: ground_at(GROUND, xy - SHIFT[:2]).item() + SHIFT[2] + crop
    return px4


def true_height(rig):
    return rig.px4.position[2] - rig.px4.drift - SHIFT[2] - ground_at(GROUND, rig.px4.position - SHIFT).item()


def commanded_aloft(rig):
    points = np.array([position for _, position, _, _ in rig.px4.setpoints]) - SHIFT
    return points[np.hypot(*(points[:, :2] - LAUNCH).T) > 1e-3]


@pytest.mark.parametrize("abort_at", [None, 4, 10, 17, 21, 29])
def test_neither_the_flight_nor_a_return_from_any_point_goes_below_the_clearance(abort_at):
    rig = Rig(plan_down_to(3), vehicle(sensor=False)).charge(abort_at or 0)
    if abort_at:
        rig.flight.abort()
    rig.until(Phase.DONE)
    assert clearances(rig.plan.scenario, commanded_aloft(rig)).min() > -1e-3
    assert Phase.RETURNING in rig.phases and rig.px4.position[:2] - SHIFT[:2] == pytest.approx(LAUNCH, abs=0.3)
    assert abort_at or rig.energy() == pytest.approx(rig.plan.energies, rel=0.03)


@pytest.mark.parametrize("drift, crop", [(1.2, 0), (-1.0, 0), (0, 0.8)])
def test_a_descent_goes_by_the_range_sensor(drift, crop):
    px4 = vehicle(crop=crop)
    px4.silent.add("above_baro")
    rig = Rig(plan_down_to(2), px4).start().until(Phase.TRANSIT)
    px4.let_height_drift(drift)
    rig.until(Phase.CHARGING).run(6)
    assert true_height(rig) == pytest.approx(2 + crop, abs=0.1) and not rig.flight.warning
    rig.until(Phase.DONE)
    assert list(rig.flight.charging.meter.energy()) == pytest.approx(rig.plan.energies, rel=0.05)


@pytest.mark.parametrize("fault, cause", [("silent", "has gone silent"), ("wrong", "disagrees with the plan's ground")])
def test_when_the_sensor_fails_the_descent_is_held_where_the_estimate_is_safe(fault, cause):
    rig = Rig(plan_down_to(1), vehicle()).charge(1)
    if fault == "silent":
        rig.px4.silent.add("range")
    else:
        rig.px4.true_ground = lambda xy: -20
    assert true_height(rig.run(6)) == pytest.approx(2.5, abs=0.1)
    assert "held at 2.5 m" in rig.flight.warning and cause in rig.flight.warning
    rig.run(5)
    heights = [true_height(rig.run(0.2)) for _ in range(130)]
    assert 2.0 < min(heights) < 2.6 and rig.flight.charging.meter.energy()[1] < 0.3 * rig.plan.energies[1]


def test_without_a_sensor_a_descent_lower_than_the_estimate_supports_is_refused():
    with pytest.raises(
        InputError, match=r"descends to 2.0 m, but the vehicle shows no range sensor.*supports only 2.5 m"
    ):
        Rig(plan_down_to(2), vehicle(sensor=False)).clear()
    with pytest.raises(InputError, match="range_sensor is off"):
        Rig(plan_down_to(2), vehicle(), range_sensor=False).clear()
    rig = Rig(plan_down_to(2), vehicle())
    with pytest.raises(InputError, match="a mission uses no range sensor"):
        place_mission(rig.plan, rig.settings, rig.telemetry, rig.now)
    assert Rig(plan_down_to(2), vehicle(sensor=False), height_error=0.3).clear().no_range


def test_a_hold_is_left_to_the_autopilot_only_at_the_full_altitude():
    rig = Rig(plan_down_to(2), vehicle(), on_abort="hold").charge(3)
    rig.flight.abort()
    assert true_height(rig.until(Phase.RELEASED)) == pytest.approx(7, abs=0.3) and rig.px4.mode == "AUTO.LOITER"


def test_the_plans_heights_count_from_the_ground_where_the_vehicle_stands():
    clearance = Rig(plan_down_to(3), vehicle(), launch_spot=(16, 0), launch_height=0.2).clear()
    assert clearance.launch == pytest.approx([16, 0, 4.7]) and clearance.overhead[2] == pytest.approx(11.5)


@pytest.mark.parametrize(
    "parameters, settings, cause",
    [
        ({"RTL_RETURN_ALT": 10}, {}, "would not clear the ground: RTL_RETURN_ALT is 10 m, and must be 16 m"),
        ({"MPC_Z_VEL_MAX_DN": 1.0}, {}, "1.5 m/s of descent, over the vehicle's MPC_Z_VEL_MAX_DN"),
        ({"MPC_Z_VEL_MAX_UP": PARAMETERS["MPC_Z_VEL_MAX_UP"] / 2}, {}, "2 m/s of climb"),
        ({}, {"launch_spot": (-130, 0)}, "off the ground that the plan carries"),
        ({}, {"home_elevation": 348}, "the terrain has 300.0 m"),
    ],
)
def test_what_the_ground_makes_unsafe_is_refused_by_name(parameters, settings, cause):
    with pytest.raises(InputError, match=cause):
        Rig(plan_down_to(3), vehicle(**parameters), **settings).clear()


def test_a_plan_that_cuts_through_the_ridge_is_refused():
    flat = plan_down_to(3, ridge(0))
    with pytest.raises(InputError, match="below its least height"):
        Rig(Plan.evaluate(plan_down_to(3).scenario, flat.trajectory, 1.0), vehicle()).clear()


def test_a_draggy_vehicle_keeps_up_on_the_way_downhill_and_is_told_when_its_descent_limit_is_tight():
    px4 = vehicle(sensor=False, MPC_Z_VEL_MAX_DN=1.5)
    px4.drag = 1.0
    rig = Rig(stops_over(slope(0.3), [(60, 0), (0, 0)], hover=1), px4).charge()
    assert "MPC_Z_VEL_MAX_DN is 1.5, so it will come down late" in rig.flight.warning
    assert max(rig.until(Phase.RETURNING).errors) < 0.25
