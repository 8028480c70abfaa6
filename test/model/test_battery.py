import pytest
from support.plans import job

from uavwpt_planner import Settings, Trajectory
from uavwpt_planner.model.battery import battery_use, propulsion_power


def test_the_default_airframe_has_the_published_power_curve():
    hover, best, fast = propulsion_power(Settings(), [0, 10.2, 30])
    assert hover == pytest.approx(79.86 + 88.63, rel=1e-3)
    assert best == pytest.approx(126, abs=0.5)
    assert fast > 2 * hover


def test_a_hover_pays_for_lift_transmitter_climb_and_descent():
    use = battery_use(job([[0, 0]]), Trajectory.hovering(5, [0, 0], 3600))
    assert (use.flight_wh, use.transmitter_wh) == pytest.approx((168.5, 20), rel=1e-3)
    assert use.transit_wh * 3600 == pytest.approx(168.5 * (5 / 1.5 + 5 / 0.7) + 20 * 5, rel=1e-3)


def test_a_far_home_costs_the_way_out_and_back():
    hover = Trajectory.hovering(5, [0, 0], 10)
    extra = battery_use(job([[0, 0]], home=(500, 0)), hover).total_wh - battery_use(job([[0, 0]]), hover).total_wh
    assert extra * 3600 == pytest.approx(200 * propulsion_power(Settings(), 5), rel=5e-3)
