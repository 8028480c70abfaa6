"""The closed forms for two receivers of equal height and need, in any position on the plane."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.radio.harvester import ConstantHarvester
from ...model.scenario import Scenario
from ...model.trajectory import Trajectory


def threshold(height: float) -> float:
    """The distance D up to which the middle is the best place to hover: 2H / sqrt(3), Lemma 3.1."""
    return 2 * height / math.sqrt(3)


def hover_offset(distance: float, height: float) -> float:
    """How far from the middle the total power peaks: xi of equation (12), and 0 up to the threshold."""
    if distance <= threshold(height):
        return 0.0
    reach = math.hypot(distance / 2, height)
    return math.sqrt(max(0.0, reach * (distance - reach)))  # (12), factored


def hover_points(scenario: Scenario) -> Floats:
    """The middle, or the points at -xi and xi.

    Each is optimal for sum-energy (Proposition 3.2), and equal times at them solve (P3) (Proposition 4.2).
    """
    middle, axis, offset = _frame(scenario)
    return middle + np.outer([-offset, offset] if offset else [0.0], axis)


def trajectory(scenario: Scenario) -> Trajectory:
    """The optimum under the speed limit (Proposition 5.2): hover; fly all the time; or hover, fly and hover, (28)."""
    settings = scenario.settings
    if settings.duration is None or settings.start or settings.end or settings.max_accel:
        raise InputError("the two-receiver optimum needs a duration, free ends and no acceleration limit")
    middle, axis, offset = _frame(scenario)
    offset = min(offset, settings.speed * settings.duration / 2)
    if offset == 0:
        return Trajectory.hovering(settings.altitude, middle, settings.duration)
    hover = max(0.0, settings.duration / 2 - offset / settings.speed)
    ends = middle + np.outer([-offset, offset], axis)
    return Trajectory.through(settings.altitude, ends, [hover, hover], settings.speed)


def _frame(scenario: Scenario) -> tuple[Floats, Floats, float]:
    """The paper's origin and x axis, and xi."""
    positions = scenario.receivers.positions
    alike = not any(np.ptp(values) for values in (positions[:, 2], scenario.weights, scenario.delivered))
    if len(positions) != 2 or not alike or scenario.zones or not isinstance(scenario.harvester, ConstantHarvester):
        raise InputError("the closed forms need two receivers of equal height and need, a linear harvester, no fence")
    first, second = scenario.receivers.xy
    distance = math.dist(first, second)
    offset = hover_offset(distance, scenario.settings.altitude - positions[0, 2])
    return (first + second) / 2, (second - first) / (distance or 1), offset
