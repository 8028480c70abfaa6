import numpy as np
import pytest
from support.jobs import least_distance, summed_job_energy
from support.plans import job, layout

from uavwpt_planner import PlannedFlight, Trajectory
from uavwpt_planner.model.plan import job_energy
from uavwpt_planner.model.separation import are_separated, closest_approach, nearest_to_zero


def wandering(rng, drone):
    path = Trajectory.through(5, rng.uniform(0, 30, (4, 2)), rng.uniform(0, 3, 4), 5, rng.choice([None, 0.5, 3]))
    return PlannedFlight(drone, 1, rng.uniform(0, 5), path)


@pytest.mark.parametrize("seed", range(8))
def test_the_closest_approach_is_what_dense_sampling_finds(seed):
    rng = np.random.default_rng(seed)
    flights = [wandering(rng, drone) for drone in range(3)]
    closest = closest_approach(flights)
    assert closest.distance_m <= least_distance(flights) <= closest.distance_m + 0.25
    one, other = (f.trajectory.sample(closest.time_s - f.start_s)[0] for f in (closest.first, closest.second))
    assert np.linalg.norm(one - other) == pytest.approx(closest.distance_m, abs=1e-6)
    assert are_separated(flights, closest.distance_m) and not are_separated(flights, closest.distance_m + 0.001)


def test_a_parabola_that_passes_twice_gives_the_nearer_pass():
    p, v, a = np.random.default_rng(0).normal(size=(3, 500, 2)) * [[[2]], [[6]], [[12]]]
    t = np.linspace(0, 2, 4001)[:, None, None]
    sampled = np.linalg.norm(p + v * t + a * t**2 / 2, axis=2).min(axis=0)
    exact = nearest_to_zero(p, v, a, durations=np.full(500, 2.0))[0]
    assert (exact <= sampled + 1e-9).all() and exact == pytest.approx(sampled, abs=0.005)


def test_a_crossing_between_any_two_samples_is_found_and_drones_on_the_ground_do_not_count():
    east, north = (
        Trajectory.through(5, [np.multiply(way, -500), np.multiply(way, 500)], [0, 0], 900) for way in np.eye(2)
    )
    assert closest_approach([PlannedFlight(0, 1, 0, east), PlannedFlight(1, 1, 0, north)]).distance_m < 1e-6
    assert closest_approach([PlannedFlight(0, 1, 0, east), PlannedFlight(1, 1, 2, north)]) is None


@pytest.mark.parametrize("table", [False, True])
def test_radio_powers_add_before_the_harvester(table):
    scenario, rng = job(layout("random", 5, side=30), table=table), np.random.default_rng(3)
    flights = [wandering(rng, drone) for drone in range(3)]
    together, apart = job_energy(scenario, flights), sum(job_energy(scenario, [flight]) for flight in flights)
    assert together == pytest.approx(summed_job_energy(scenario, flights, 2000), rel=3e-4)
    assert np.allclose(together, apart, rtol=0.02) != table
