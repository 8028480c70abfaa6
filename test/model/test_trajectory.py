import numpy as np
import pytest

from uavwpt_planner import InputError, Trajectory

STOPS = [[0, 0], [30, 0], [30, 1], [30, 1]]


def test_legs_take_their_length_over_the_speed():
    path = Trajectory.through(5, STOPS, [1, 0, 2, 0], 5)
    assert path.duration == pytest.approx(3 + 31 / 5)
    assert path.length == pytest.approx(31)
    assert path.is_continuous and not path.is_smooth
    assert path.hover_points()[1].tolist() == [1, 2]


def test_under_an_acceleration_limit_long_legs_cruise_and_short_ones_do_not():
    path = Trajectory.through(5, STOPS, [0, 0, 0, 0], 5, 4)
    assert path.duration == pytest.approx(30 / 5 + 5 / 4 + 2 * np.sqrt(1 / 4))
    assert path.is_smooth
    assert path.end_positions[-1] == pytest.approx([30, 1, 5])


def test_a_part_follows_the_whole():
    path = Trajectory.through(5, STOPS, [1, 1, 1, 1], 5, 2)
    times = np.linspace(0, 7.9, 50)
    assert np.array(path.between(2, 10).sample(times)) == pytest.approx(np.array(path.sample(times + 2)))


def test_the_outline_keeps_its_tolerance_on_a_curve():
    path = Trajectory.level(5, [4], [[0, 0]], [[5, 0]], [[-1, 3]])
    times, points = path.outline(0.01)
    dense = np.linspace(0, 4, 1000)
    drawn = np.column_stack([np.interp(dense, times, axis) for axis in points.T])
    assert 0.005 < np.linalg.norm(drawn - path.sample(dense)[0], axis=1).max() <= 0.01


@pytest.mark.parametrize("duration, x", [(0, 0), (-1, 0), (1, np.nan)])
def test_a_broken_segment_is_refused(duration, x):
    with pytest.raises(InputError):
        Trajectory([duration], [[x, 0, 5]], np.zeros((1, 3)), np.zeros((1, 3)))
