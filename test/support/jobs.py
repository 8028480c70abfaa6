"""Random jobs for fleets, and a check of their plans that shares no arithmetic with the package."""

import dataclasses
from itertools import combinations, pairwise

import numpy as np
import pytest

from support.ground import clearances, rough, scattered
from support.plans import KINDS, densely, job, layout, radio_power
from uavwpt_planner.model.site.fence import CircleZone


def random_job(seed):
    """A scenario with each feature switched on or off by chance, and pads for up to four drones."""
    rng = np.random.default_rng(seed)
    side, count, hilly = rng.choice([15.0, 40.0, 80.0]), int(rng.integers(1, 9)), rng.random() < 0.25
    terrain = rough("hills", seed) if hilly else None
    points = scattered(terrain, count, seed, side) if hilly else layout(rng.choice(KINDS), count, seed, side)
    settings = {"drones": int(rng.integers(1, 4)), "separation": rng.choice([3, 5, 10]), "swap_time": 20}
    chances = {"max_accel": 3, "tx_pattern": "beam:90", "descend_to": 3}
    settings |= {
        name: value for name, value in chances.items() if rng.random() < (0.4 if name == "max_accel" else 0.15)
    }
    if rng.random() < 0.65:
        settings["pads"] = [(k * rng.choice([3, 12]) + 0.1 * k, -8) for k in [rng.uniform(0, 1) + n for n in range(4)]]
        if rng.random() < 0.6:
            settings |= {"sorties": rng.choice(["auto", "auto", "2"]), "battery_wh": rng.uniform(5, 9)}
    if rng.random() < 0.5:
        settings |= {"objective": "min-time", "demand_j": rng.choice([1e-3, 5e-3, 1.5e-2])}
    else:
        settings |= {
            "duration": rng.choice([25, 60, 200]),
            "objective": rng.choice(["min-energy"] * 5 + ["sum-energy"]),
        }
    zones = (CircleZone(False, tuple(rng.uniform(5, side, 2)), 2.0),) if rng.random() < 0.25 else ()
    return dataclasses.replace(job(points, table=rng.random() < 0.3, zones=zones, **settings), terrain=terrain)


def at(flight, times):
    """Positions, and whether it is in the air and whether it transmits, at times on the job's clock."""
    path = flight.trajectory
    edges = flight.start_s + np.append(0, np.cumsum(path.durations))
    k = (np.searchsorted(edges, times, "right") - 1).clip(0, len(path) - 1)
    t, airborne = (times - edges[k])[:, None], (edges[0] <= times) & (times <= edges[-1])
    points = path.positions[k] + path.velocities[k] * t + path.accelerations[k] * t**2 / 2
    return points, airborne, airborne & flight.transmits[k]


def instants(flights, steps=60):
    """The middles of slices of every segment of every flight, and how long each takes."""
    edges = np.unique(np.hstack([f.start_s + np.append(0, np.cumsum(f.trajectory.durations)) for f in flights]))
    return (edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(steps) + 0.5) / steps).ravel(), np.repeat(
        np.diff(edges) / steps, steps
    )


def summed_job_energy(scenario, flights, steps=60):
    times, spans = instants(flights, steps)
    watts = np.zeros((len(times), len(scenario.receivers)))
    for points, _, on in (at(flight, times) for flight in flights):
        watts[on] += radio_power(scenario, points[on])
    return spans @ scenario.harvester.output(watts)


def least_distance(flights):
    times, least = instants(flights)[0], np.inf
    for one, other in combinations(flights, 2):
        (p, up, _), (q, also, _) = at(one, times), at(other, times)
        least = min(least, np.hypot(*(p - q)[up & also, :2].T).min(initial=np.inf))
    return least


def battery_wh(flight):
    """By the default airframe's published figures, without speed-ups."""
    times, spans = instants([flight])
    (before, *_), (after, _, on) = at(flight, times - spans / 4), at(flight, times + spans / 4)
    velocity = (after - before) / (spans[:, None] / 2 + 1e-300) * (spans[:, None] > 1e-7)
    v = np.hypot(*velocity[:, :2].T)
    induced = 88.63 * np.sqrt(np.sqrt(1 + v**4 / (4 * 4.03**4)) - v**2 / (2 * 4.03**2))
    watts = 79.86 * (1 + 3 * v**2 / 120**2) + induced + 0.00924 * v**3 + 20 * velocity[:, 2].clip(0) + 20 * on
    return spans @ watts / 3600


def assert_sound_job(plan, apart=None):
    scenario, settings, flights = plan.scenario, plan.scenario.settings, plan.flights
    for flight in flights:
        path = flight.trajectory
        assert path.is_smooth if settings.max_accel else path.is_continuous
        assert np.linalg.norm(path.accelerations, axis=1).max() <= (settings.max_accel or 0) * (1 + 1e-6)
        speed, climb, descent = np.array(path.top_rates) / (1 + 1e-6)
        assert speed <= settings.speed and climb <= settings.max_climb and descent <= settings.max_descent
        points = densely(flight.path, 40)[0]
        assert clearances(scenario, points).min() > -1e-3 if scenario.terrain else scenario.floor.allows(flight.path)
        for zone in scenario.zones:
            assert np.hypot(*(points[:, :2] - zone.centre).T).min() >= zone.radius + settings.fence_margin - 1e-3
        if scenario.pads:
            pad = scenario.pads[flight.drone]
            ends = [path.end_positions[-1], *([path.positions[0]] if flight.take_off else [])]
            assert np.abs(np.subtract(ends, [*pad, scenario.floor.ground.height(pad)])).max() < 1e-3
        if settings.battery_wh and flight.take_off:
            assert battery_wh(flight) <= settings.battery_wh * (1 - settings.battery_reserve) * 1.0005
    for drone in {flight.drone for flight in flights}:
        own = [flight for flight in flights if flight.drone == drone]
        assert drone < settings.drones and own[0].start_s >= 0 and own[-1].sortie <= settings.most_sorties
        for before, after in pairwise(own):
            assert after.sortie == before.sortie + 1 and after.start_s >= before.end_s + settings.swap_time - 1e-6
    assert least_distance(flights) >= (apart or settings.separation) - 2e-4
    assert plan.energies == pytest.approx(summed_job_energy(scenario, flights, 150), rel=3e-3, abs=1e-9)
    assert plan.score <= plan.upper_bound
    if settings.objective == "min-time":
        assert plan.demand_met >= 1 and plan.lower_bound_s <= plan.duration
    assert plan.duration <= (settings.duration or np.inf) * (1 + 1e-6)
