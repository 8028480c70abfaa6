import math

import numpy as np
import pytest
from support.paper import job, score, solved

from uavwpt_planner import InputError, plan
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.paper import ellipsoid, hover_and_fly, scp, two_receivers

PLACES = [(0.0, (0, 0)), (0.7, (-31, 12)), (2.3, (512_345, 5_123_456))]
REGIMES = {"hover": (5, 10, [True]), "fly": (16, 2, [False]), "hover, fly, hover": (16, 10, [True, False, True])}


def pair(distance, angle=0.0, middle=(0, 0), **settings):
    half = distance / 2 * np.array([math.cos(angle), math.sin(angle)])
    return job([middle - half, middle + half], **settings)


def sampled_peak(distance, height):
    x = np.linspace(0, distance, 100_001)
    return x[(1 / ((x - distance / 2) ** 2 + height**2) + 1 / ((x + distance / 2) ** 2 + height**2)).argmax()]


@pytest.mark.parametrize("height", [1, 5, 40])
def test_the_total_power_peaks_in_the_middle_just_up_to_the_threshold(height):
    limit = two_receivers.threshold(height)
    assert sampled_peak(0.999 * limit, height) == two_receivers.hover_offset(0.999 * limit, height) == 0
    assert sampled_peak(1.001 * limit, height) > 0.01 * height


@pytest.mark.parametrize("distance", [5.8, 7, 12, 50])
def test_xi_is_the_papers_formula_and_where_the_total_power_peaks(distance):
    xi = two_receivers.hover_offset(distance, 5)
    assert xi == pytest.approx(math.sqrt(-(distance**2 / 4 + 25) + math.sqrt(distance**4 / 4 + 25 * distance**2)))
    assert xi == pytest.approx(sampled_peak(distance, 5), abs=1e-3)
    assert xi < distance / 2


def test_far_apart_the_drone_hovers_above_a_receiver():
    assert two_receivers.hover_offset(1000, 5) == pytest.approx(500, abs=1e-3)


@pytest.mark.parametrize(("angle", "middle"), PLACES)
@pytest.mark.parametrize("distance", [4, 9])
def test_general_solvers_find_the_closed_form_hover_points(distance, angle, middle):
    scenario = pair(distance, angle, middle, duration=10)
    expected = two_receivers.hover_points(scenario)
    assert len(expected) == (1 if distance == 4 else 2)

    def misses(points):
        return np.linalg.norm(points[:, None, :2] - expected, axis=-1)

    assert misses(plan(scenario.with_settings(objective="sum-energy")).trajectory.positions).min() < 0.01
    fast = plan(scenario.with_settings(method="multi-hover")).trajectory
    reference = ellipsoid.solve(scenario, Control())
    for points, times, tolerance in (*fast.hover_points(), 0.03), (reference.points, reference.times, 0.25):
        assert len(points) == len(expected)
        assert misses(points).min(axis=0).max() < tolerance
        assert times == pytest.approx(10 / len(expected), rel=0.02)


@pytest.mark.parametrize(("angle", "middle"), PLACES)
@pytest.mark.parametrize("regime", REGIMES)
def test_general_solvers_match_and_never_beat_the_closed_form_in_each_regime(regime, angle, middle):
    distance, duration, hovers = REGIMES[regime]
    scenario = pair(distance, angle, middle, duration=duration)
    optimum = two_receivers.trajectory(scenario)
    assert optimum.is_hover.tolist() == hovers
    assert optimum.duration == pytest.approx(duration)
    first, second = scenario.energy_model.energy(optimum)
    assert first == pytest.approx(second)
    for trajectory in solved(hover_and_fly, scenario), solved(scp, scenario), plan(scenario).trajectory:
        assert 1 - 2e-4 < score(scenario, trajectory) / first < 1 + 1e-8


def test_raised_receivers_use_their_distance_below_the_drone():
    raised = job([[0, 0, 3], [4, 0, 3]])
    assert np.ptp(two_receivers.hover_points(raised)[:, 0]) == pytest.approx(2 * sampled_peak(4, 2), abs=1e-3)


@pytest.mark.parametrize(("distance", "speed"), [(0, 5), (20, 0)])
def test_coincident_receivers_or_no_speed_hover_in_the_middle(distance, speed):
    trajectory = two_receivers.trajectory(pair(distance, middle=(3, 4), speed=speed, duration=6))
    assert trajectory.positions.tolist() == [[3, 4, 5]]


@pytest.mark.parametrize(
    "scenario",
    [
        job([[0, 0], [9, 0], [0, 9]], duration=5),
        job([[0, 0, 0], [9, 0, 1]], duration=5),
        job([[0, 0], [9, 0]], demands=[1, 2], duration=5),
        job([[0, 0], [9, 0]], duration=5, start=(0, 0)),
    ],
)
def test_the_closed_forms_refuse_what_they_do_not_cover(scenario):
    with pytest.raises(InputError, match="need"):
        two_receivers.trajectory(scenario)
