import numpy as np
import pytest

from uavwpt_planner.flight.steering.follower import Follower
from uavwpt_planner.model.trajectory import Trajectory


def tight_turns(speed=5.0, accel=3.0, step=0.1, count=200):
    """A circle flown with all of the acceleration allowed, so that none is left to brake with."""
    turn = 2 * np.arcsin(accel * step / (2 * speed))
    angles = turn * np.arange(count + 1)
    velocities = speed * np.column_stack([np.cos(angles), np.sin(angles)])
    positions = np.vstack([(0, 0), np.cumsum((velocities[1:] + velocities[:-1]) / 2 * step, axis=0)])
    return Trajectory.level(5, [step] * count, positions[:-1], velocities[:-1], np.diff(velocities, axis=0) / step)


@pytest.mark.parametrize("dt", [0.005, 0.02, 0.1])
def test_it_stops_and_restarts_on_a_curve_at_the_limit_without_leaving_either(dt):
    path = tight_turns()
    follower = Follower(path, 3.0)
    follower.lookahead = 0.3
    for moving in (False, True):
        began, steps = follower.time, 0
        while follower.rate != moving:
            before = follower.setpoint.velocity
            follower.advance(dt, moving)
            steps += 1
            assert np.linalg.norm(follower.setpoint.velocity - before) <= 3.0 * dt * (1 + 1e-9)
            assert follower.setpoint.position == pytest.approx(path.sample(follower.time)[0])
            assert steps * dt < 4
        assert follower.time > began


def test_past_the_end_the_setpoint_is_at_rest():
    follower = Follower(Trajectory.through(5, [(0, 0), (4, 3)], [0, 0], 5, 3), 3.0)
    follower.advance(10, True)
    assert np.array(follower.setpoint) == pytest.approx(np.array([(4, 3, 5), (0, 0, 0), (0, 0, 0)]))
