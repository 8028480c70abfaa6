import numpy as np
import pytest
from support.px4_model import Px4
from support.rig import Rig, make_plan

from uavwpt_planner.flight.states import Fault, Phase

ZIGZAG = make_plan([(0, -1), (14, 2), (9, 12), (20, 15), (4, 20)], hover=0.5)  # no transit to learn on


def vehicle(drag, lag, wind=(0, 0), square_drag=0.0, **parameters):
    px4 = Px4(drag, lag, square_drag)
    px4.wind = np.array([*wind, 0.0])
    px4.parameters |= parameters
    return px4


def flown(px4, **settings):
    return Rig(ZIGZAG, px4, **settings).charge().until(Phase.STOPPING)


@pytest.mark.parametrize("seed", range(6))
def test_an_unknown_vehicle_in_an_unknown_wind_is_learned_and_delivers_its_energy(seed):
    random = np.random.default_rng(seed)
    drag, lag, wind = random.uniform(0.05, 1.0), random.uniform(0.08, 0.25), random.uniform(-2, 2, 2)
    gains = {"MPC_XY_VEL_P_ACC": random.uniform(1.4, 2.4), "MPC_XY_VEL_D_ACC": random.uniform(0, 0.3)}
    rig = flown(vehicle(drag, lag, wind, **gains))
    learned = rig.flight.feed_forward.airframe
    assert (learned.drag, learned.lag) == pytest.approx((drag, lag), abs=0.06)
    assert learned.wind[:2] == pytest.approx(drag * wind, abs=0.25)
    assert (rig.energy() > 0.975 * ZIGZAG.energies).all()


@pytest.mark.parametrize(("late_by", "least", "most"), [(0, 0, 0.03), (4, 0.04, 0.1), (10, 0.09, 0.1)])
def test_the_delay_of_a_slow_link_is_learned_up_to_its_bound(late_by, least, most):
    px4 = vehicle(0.3, 0.15)
    px4.late_by = late_by
    rig = flown(px4)
    assert least <= rig.flight.feed_forward.delay <= most
    assert rig.flight.fault is Fault.NONE
    if late_by * rig.dt <= most:
        assert (rig.energy() > 0.97 * ZIGZAG.energies).all()


def test_drag_that_grows_with_the_square_of_the_speed_is_followed_too():
    assert (flown(vehicle(0.1, 0.2, (2, -2), square_drag=0.06)).energy() > 0.975 * ZIGZAG.energies).all()


def test_a_drag_and_a_lookahead_that_are_given_win():
    rig = flown(vehicle(1.0, 0.25), drag=0.2, lookahead=0.1)
    assert (rig.flight.feed_forward.airframe.drag, rig.flight.feed_forward.lookahead) == (0.2, 0.1)


@pytest.mark.parametrize(
    "attitude",
    [
        lambda px4: None,
        lambda px4: Px4.up.fget(px4) * (-1, -1, 1),
        lambda px4: np.array([0.45, 0, 0.89]),
        lambda px4: np.append(0.5 * np.sin([37 * px4.time, 5 * px4.time]), 0.8),
    ],
    ids=["none", "mirrored", "stuck", "wild"],
)
def test_a_false_attitude_cannot_push_the_vehicle_into_a_fault(attitude):
    rig = flown(type("Deceived", (Px4,), {"up": property(attitude)})(drag=0.3))
    assert rig.flight.fault is Fault.NONE
    assert max(rig.errors) < 2.0  # the default fence margin


def test_an_estimator_reset_teaches_nothing():
    rig = Rig(ZIGZAG, vehicle(0.5, 0.15)).charge(8)
    before = rig.flight.feed_forward.airframe.drag
    rig.px4.velocity_bias = np.array([4.0, 0, 0])
    learned = rig.run(0.24).flight.feed_forward.airframe
    assert (learned.drag, *learned.wind) == pytest.approx((before, 0, 0, 0), abs=0.2)


def test_a_plan_too_fast_for_the_air_is_named():
    assert "MPC_TILTMAX_AIR" in flown(vehicle(2.3, 0.15), max_tracking_error=9).flight.warning
    assert flown(vehicle(1.0, 0.15)).flight.warning == ""
