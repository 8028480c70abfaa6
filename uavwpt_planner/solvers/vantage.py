"""The best place from which to charge each receiver alone."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..model.arrays import Floats
from ..model.scenario import Scenario

_OFFSETS = np.array([0.15, 0.3, 0.5, 0.7, 0.85, 1.0, 1.2, 1.5, 2.0, 3.0, 5.0])  # of the height above the receiver
_BEARINGS = np.radians([0, 45, -45, 90, -90, 135, -135, 180])  # from its nearest neighbour; earlier ones win a tie
_RAISED = (1.0, 1.5, 2.5, 4.0)  # times the least height: from behind a fence, a beam does better from higher up


def vantage_points(scenario: Scenario) -> tuple[Floats, Floats]:
    """x, y, z for each receiver, and the radio watts that it gets from there. Mostly that is overhead."""
    floor, airspace, xy = scenario.floor, scenario.airspace, scenario.receivers.xy
    places = xy[:, None]
    if scenario.antennas.directional or not scenario.is_level:
        dx, dy = (xy[cKDTree(xy).query(xy, [min(2, len(xy))])[1][:, 0]] - xy).T
        bearings = np.arctan2(dy, dx)[:, None, None] + _BEARINGS
        heights = floor.lowest(xy) - scenario.receivers.positions[:, 2]
        rim = np.full((len(xy), 1), 0.99 * floor.radius)
        offsets = np.hstack([np.outer(heights, _OFFSETS), rim])[..., None] * np.exp(1j * bearings)
        offsets = offsets.reshape(len(xy), -1)
        places = np.hstack([places, places + np.stack([offsets.real, offsets.imag], axis=-1)])
    if airspace is not None:
        nearest = airspace.nearest(xy)
        places = np.where(airspace.contains(places)[..., None], places, nearest[:, None])
    ground, least = floor.ground.height(places), floor.least_height(places)
    raised = _RAISED[: 1 if scenario.is_level else None]
    points = np.hstack([np.dstack([places, ground + least * factor]) for factor in raised])
    watts = scenario.energy_model.own_radio_power(points)
    best = (watts >= watts.max(axis=1, keepdims=True) * (1 - 1e-9)).argmax(axis=1)
    return points[np.arange(len(xy)), best], watts.max(axis=1)
