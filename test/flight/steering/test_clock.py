import numpy as np
import pytest

from uavwpt_planner.flight.steering.clock import VehicleClock


def steps(stamp_at):
    clock, lived = VehicleClock(0, stamp_at(0)), []
    for now in np.arange(1, 1001) * 0.02:
        clock.observe(now, stamp_at(now))
        lived.append(clock.advance(now))
    return np.array(lived)


@pytest.mark.parametrize("jump", [-1e6, -0.9, 0.9, 3600])
def test_a_clock_that_is_set_does_not_move_the_plan(jump):
    assert steps(lambda now: 1e6 + now + jump * (now > 5)) == pytest.approx(0.02, abs=1e-6)


def test_jitter_in_the_stamps_is_smoothed_and_does_not_add_up():
    random = np.random.default_rng(1)
    lived = steps(lambda now: now - random.uniform(0, 0.03))
    assert lived == pytest.approx(0.02, abs=0.001)
    assert lived.sum() == pytest.approx(20, abs=0.03)


def test_time_never_runs_backwards():
    assert VehicleClock(10, 0).advance(4) == 0
