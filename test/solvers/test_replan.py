import numpy as np
import pytest
from support.plans import assert_sound, job, layout

from uavwpt_planner import InfeasibleError, Receivers, plan, replan
from uavwpt_planner.model.site.fence import CircleZone

POINTS = layout("random", 7)


def state(flown, time):
    position, velocity, _ = flown.trajectory.sample(time)
    energy = flown.scenario.energy_model.energy(flown.trajectory.between(0, time))
    delivered = dict(zip(flown.energy_j, energy, strict=True))
    return {
        "plan_time": time,
        "position": position,
        "velocity": velocity,
        "delivered_j": delivered,
    }


def at_full_speed(flown):
    times = np.linspace(0.2, 0.6, 200) * flown.duration
    return times[np.linalg.norm(flown.trajectory.sample(times)[1], axis=1).argmax()]


@pytest.mark.parametrize("zones", [(), (CircleZone(False, (18, 18), 7),)])
def test_with_nothing_changed_it_is_no_worse_than_carrying_on(zones):
    flown = plan(job(POINTS, duration=60, max_accel=3, zones=zones))
    for time in np.linspace(5, 59.9, 5):
        rest = replan(flown, **state(flown, time))
        assert_sound(rest)
        assert rest.duration == pytest.approx(60 - time)
        assert rest.score >= flown.score * (1 - 1e-6)


@pytest.mark.parametrize("extras", [{}, {"table": True, "zones": (CircleZone(False, (18, 18), 7),)}])
def test_a_new_receiver_is_served_from_full_speed_without_a_jump(extras):
    flown = plan(job(POINTS, duration=90, max_accel=3, **extras))
    now = state(flown, at_full_speed(flown))
    rest = replan(flown, receivers=Receivers([*POINTS, [-15, 45]]), **now)
    assert_sound(rest)
    assert rest.trajectory.velocities[0] == pytest.approx(now["velocity"], abs=1e-6)
    assert np.linalg.norm(now["velocity"]) > 4.5
    assert rest.energy_j["r8"] == pytest.approx(rest.score, rel=1e-3)
    assert rest.score > 0.6 * flown.score


def test_min_time_finishes_the_demands_that_remain():
    flown = plan(job(POINTS, objective="min-time", demand_j=0.004, max_accel=3))
    now = state(flown, at_full_speed(flown))
    rest = replan(flown, **now)
    assert_sound(rest)
    assert rest.demand_met >= 1
    assert rest.duration <= (flown.duration - now["plan_time"]) * 1.001


def test_what_cannot_be_done_is_refused():
    flown = plan(job(POINTS, duration=60, max_accel=3, battery_wh=6, zones=(CircleZone(False, (60, 0), 5),)))
    now = state(flown, at_full_speed(flown))
    for changes, cause in [
        ({"time_left": 0.5}, "stopping is out of reach"),
        ({"time_left": 100}, "battery is too small"),
        ({"velocity": (9, 0)}, "over the limit"),
        ({"position": (52.5, 0), "velocity": (5, 0)}, "inside the fence"),
    ]:
        with pytest.raises(InfeasibleError, match=cause):
            replan(flown, **now | changes)
