"""Layouts, and a check of plans that shares no arithmetic with the package."""

import dataclasses

import numpy as np
import pytest

from support.ground import clearances
from uavwpt_planner import Receivers, Trajectory, load_scenario
from uavwpt_planner.model.radio.harvester import TableHarvester

# Invented, with a cliff at the bottom and a dip, as real harvesters have.
TABLE = TableHarvester((-14, -12, -9, -6, -3, 0), (0.05, 0.15, 0.42, 0.55, 0.5, 0.6))
KINDS = ("random", "clustered", "gridded", "collinear")


def layout(kind, count, seed=0, side=40.0):
    rng = np.random.default_rng(seed)
    if kind == "clustered":
        return rng.uniform(0, side, (3, 2))[np.arange(count) % 3] + rng.normal(0, 2, (count, 2))
    if kind == "gridded":
        return np.column_stack(np.divmod(np.arange(count), 3)) * side / rng.uniform(3, 5)
    if kind == "collinear":
        return rng.uniform(0, side, (count, 1)) * [0.8, 0.6]
    return rng.uniform(0, side, (count, 2))


def job(points, *, table=False, zones=(), demands=None, **settings):
    scenario = load_scenario(Receivers(points, demand_j=demands), **settings)
    return dataclasses.replace(scenario, zones=zones, harvester=TABLE if table else scenario.harvester)


def densely(trajectory, steps=400):
    """The middle of many equal slices of each segment, and how long each slice takes."""
    t = ((np.arange(steps) + 0.5) / steps)[None, :, None] * trajectory.durations[:, None, None]
    p, v, a = (rows[:, None] for rows in (trajectory.positions, trajectory.velocities, trajectory.accelerations))
    return (p + v * t + a * t * t / 2).reshape(-1, 3), np.repeat(trajectory.durations / steps, steps)


def radio_power(scenario, points):
    offsets = points[:, None] - scenario.receivers.positions
    distance2, antennas = (offsets**2).sum(axis=-1), scenario.antennas
    cosine = offsets[..., 2] / np.sqrt(distance2)
    gain = antennas.tx.gain(cosine) * antennas.rx.gain(cosine) * 10 ** (scenario.receivers.gain_db / 10)
    return scenario.settings.watts_at_1m * gain / distance2


def summed_energy(scenario, trajectory, steps=400):
    points, times = densely(trajectory, steps)
    return times @ scenario.harvester.output(radio_power(scenario, points))


def assert_sound(plan):
    """It keeps every limit, delivers what it says, and is under its bound."""
    settings, path = plan.scenario.settings, plan.trajectory
    dt = path.durations[:, None]
    ends = path.positions + path.velocities * dt + path.accelerations * dt**2 / 2
    speeds = path.velocities + path.accelerations * dt
    assert np.abs(ends[:-1] - path.positions[1:]).max(initial=0) < 1e-4
    velocities = np.vstack([path.velocities, speeds]) / (1 + 1e-6)
    assert np.hypot(*velocities[:, :2].T).max() <= settings.speed
    assert -settings.max_descent <= velocities[:, 2].min() <= velocities[:, 2].max() <= settings.max_climb
    if plan.scenario.is_level:
        assert path.positions[:, 2] == pytest.approx(settings.altitude)
    else:
        assert clearances(plan.scenario, np.vstack([densely(path)[0], path.positions, ends])).min() > -1e-3
    if settings.objective != "min-time":
        assert dt.sum() == pytest.approx(settings.duration, rel=1e-7)
    if settings.max_accel is not None:
        assert np.linalg.norm(path.accelerations, axis=1).max() <= settings.max_accel * (1 + 1e-6)
        before = np.vstack([[*plan.scenario.start_velocity, 0][:3], speeds])
        assert np.abs(before - np.vstack([path.velocities, np.zeros(3)])).max() < 1e-4
    for wanted, actual in ((settings.start, path.positions[0]), (settings.end, ends[-1])):
        assert wanted is None or np.abs(actual[:2] - wanted).max() < 1e-4
    assert plan.energies == pytest.approx(summed_energy(plan.scenario, path), rel=2e-3)
    assert plan.score <= plan.upper_bound


def straight_track(times, positions):
    """Poses joined by straight lines, leaving out steps that take no time."""
    points, steps = np.asarray(positions, dtype=float), np.diff(times)
    velocities = np.diff(points, axis=0)[steps > 0] / steps[steps > 0, None]
    return Trajectory(steps[steps > 0], points[:-1][steps > 0], velocities, 0 * velocities)
