import numpy as np
import pytest
from support.plans import TABLE, job, layout, straight_track, summed_energy

from uavwpt_planner import Trajectory
from uavwpt_planner.model.radio.energy import EnergyModel


def wandering(seed, curved):
    rng = np.random.default_rng(seed)
    accelerations = rng.normal(0, 2, (6, 2)) * curved
    return Trajectory.level(
        5, rng.uniform(0.1, 6, 6), rng.uniform(0, 40, (6, 2)), rng.normal(0, 4, (6, 2)), accelerations
    )


def test_the_papers_defaults_give_400_microwatts_overhead():
    assert job([[3, 4]]).energy_model.power([[3, 4, 5], [8, 4, 5]]) == pytest.approx(np.array([[400e-6], [200e-6]]))


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize(
    "harvester", [{}, {"harvester": "0.4"}, {"harvester": "logistic:1e-4,3e4,2e-4"}, {"table": True}]
)
def test_energy_matches_a_dense_sum(curved, harvester):
    scenario = job(np.column_stack([layout("random", 6), np.linspace(-3, 4.5, 6)]), **harvester)
    path = wandering(1, curved)
    tolerance = 2e-5 if "table" in harvester else 1e-7  # the dense sum is the coarser at the table's cliff
    assert scenario.energy_model.energy(path) == pytest.approx(summed_energy(scenario, path, 30_000), rel=tolerance)


def test_a_long_pass_gives_pi_over_height_and_speed():
    path = Trajectory.through(5, [[-4e4, 0], [4e4, 0]], [0, 0], 10)
    assert job([[0, 0]]).energy_model.energy(path)[0] == pytest.approx(0.01 * np.pi / 50, rel=1e-4)


@pytest.mark.parametrize("step", [0, 1e-12, 1e-7])
def test_a_crawl_gives_what_a_hover_does(step):
    model = job([[3, 1]]).energy_model
    assert model.energy(straight_track([0, 2], [[0, 0, 5], [step, 0, 5]])) == pytest.approx(2 * model.power([0, 0, 5]))


def test_a_climb_straight_above_a_receiver_has_its_closed_form():
    assert job([[0, 0]]).energy_model.energy(straight_track([0, 3], [[0, 0, 2], [0, 0, 5]]))[0] == pytest.approx(
        0.01 * 0.3
    )


@pytest.mark.parametrize(
    "track", [[[0, 0, 0], [0, 0, 0]], [[0, 0, 1], [0, 0, 0]], [[-1, 0, 0], [1, 0, 0]], [[1e-4, 0, 0], [2e-4, 0, 0]]]
)
def test_a_track_that_touches_a_receiver_gives_it_about_what_is_sent_at_most(track):
    assert 0.1 < job([[0, 0]]).energy_model.energy(straight_track([0, 1], track))[0] < 12


def test_a_far_origin_changes_nothing():
    points, path, shift = np.pad(layout("random", 4), ((0, 0), (0, 1))), wandering(2, True), [5e5, 5e6, 0]
    near, far = EnergyModel(points, 0.01, TABLE), EnergyModel(points + shift, 0.01, TABLE)
    assert far.energy(path.shifted(shift)) == pytest.approx(near.energy(path), rel=1e-6)
