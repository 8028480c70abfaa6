"""Made-up ground, and checks of paths over it that share no arithmetic with the package."""

import dataclasses
from itertools import pairwise

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter

from uavwpt_planner import Plan, Receivers, load_scenario
from uavwpt_planner.model.site.routes import transit
from uavwpt_planner.model.site.terrain import Terrain
from uavwpt_planner.model.trajectory import stop_and_go

DATUM = 300.0
KINDS = ("hills", "trees", "terraces", "holes")


def rough(kind, seed=0, side=80.0, cell=2.0, relief=15.0):
    """Ground from -20 to `side` + 20 each way, on a grid that is turned a little."""
    rng, count = np.random.default_rng(seed), int((side + 80) / cell)
    z = gaussian_filter(rng.normal(size=(count, count)), side / cell / 6)
    z = (z - z.min()) / np.ptp(z) * relief + rng.uniform(0, 0.02 * relief, z.shape)
    if kind == "trees":
        z += (gaussian_filter(rng.normal(size=z.shape), 1.0) > 0.45) * rng.uniform(4, 12, z.shape)
    if kind == "terraces":
        z = np.floor(z / 4) * 4
    if kind == "holes":
        for i, j in rng.integers(count // 4, 3 * count // 4, (3, 2)):
            z[i : i + int(14 / cell), j : j + int(5 / cell)] = np.nan
    turn = rng.uniform(-0.1, 0.1)
    steps = cell * np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    return Terrain(z.round(3), side / 2 - (count - 1) / 2 * steps.sum(axis=0), steps, DATUM)


def slope(rise, side=100.0, cell=5.0):
    """Rising eastwards by so much a metre, from z = 0 at x = 0."""
    x = np.arange(-side, side + cell, cell)
    return Terrain(np.outer(rise * x, np.ones(len(x))), (-side, -side), cell * np.eye(2), DATUM)


def ridge(height=12.0, at=20.0, width=8.0, side=100.0):
    """Level, but for a ridge that runs north through x = `at`."""
    x = np.arange(-side, side + 1)
    z = height * (1 - np.abs(x - at) / width).clip(0)
    return Terrain(np.outer(z, np.ones(len(x))).round(3), (-side, -side), np.eye(2), DATUM)


def scattered(terrain, count, seed=0, side=80.0):
    """Places with known ground all round."""
    points = np.random.default_rng(seed).uniform(0, side, (5 * count, 2))
    around = points[:, None] + [[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]]
    return points[np.isfinite(ground_at(terrain, around)).all(axis=1)][:count]


def job_over(terrain, receivers, **settings):
    scenario = load_scenario(receivers if isinstance(receivers, Receivers) else Receivers(receivers), **settings)
    return dataclasses.replace(scenario, terrain=terrain)


def stops_over(terrain, receivers, hover=8.0, **settings):
    """A plan that hovers as low as it may over each receiver in turn, and stops at every corner between."""
    scenario = job_over(terrain, receivers, **{"duration": 1, "altitude": 7, "max_accel": 2} | settings)
    lows = np.column_stack([scenario.receivers.xy, scenario.floor.lowest(scenario.receivers.xy)])
    legs = [transit(scenario, begin, end)[:-1] for begin, end in pairwise(lows)]
    hovers = [hover * (index == 0) for leg in legs for index in range(len(leg))]
    path = stop_and_go(np.vstack([*legs, lows[-1]]), [*hovers, hover], scenario.settings.pace)
    return Plan.evaluate(scenario.with_settings(duration=path.duration), path, 1.0)


def ground_at(terrain, points):
    """NaN where it is not known."""
    if terrain is None:
        return np.zeros(np.shape(points)[:-1])
    place = (np.asarray(points)[..., :2] - terrain.corner) @ np.linalg.inv(terrain.steps)
    axes = [np.arange(size) for size in terrain.heights.shape]
    return RegularGridInterpolator(axes, terrain.heights.copy(), bounds_error=False)(place)


def clearances(scenario, points):
    """How far each point is above its least height; NaN over unknown ground."""
    settings, receivers = scenario.settings, scenario.receivers
    least = np.full(len(points), settings.altitude)
    for xy, own in zip(receivers.xy, receivers.descend_to, strict=True):
        height = (settings.descend_to or np.inf) if np.isnan(own) else own
        near = np.hypot(*(points[:, :2] - xy).T) <= settings.descent_radius + 1e-3
        least[near] = np.minimum(least[near], height)
    return points[:, 2] - ground_at(scenario.terrain, points) - least


def along(corners, step=0.02):
    """Points every few centimetres on straight legs."""
    legs = pairwise(corners)
    return np.vstack([corners[:1], *(np.linspace(a, b, 2 + int(np.linalg.norm(b - a) / step)) for a, b in legs)])


def write_ascii_grid(path, elevations, west=0.0, south=0.0, cell=1.0):
    """`elevations` has its northern row first, and NaN for no data."""
    header = f"ncols {elevations.shape[1]}\nnrows {len(elevations)}\nxllcorner {west}\nyllcorner {south}\n"
    header += f"cellsize {cell}\nNODATA_value -9999"
    np.savetxt(path, np.nan_to_num(elevations, nan=-9999), "%.3f", header=header, comments="")
    return str(path)
