"""Straight legs through a row of stops: with the fixed ends, round the fence, and short enough for the duration."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints, norms
from ...model.scenario import Scenario
from ...model.trajectory import Trajectory, leg_times
from ..control import Control
from .common import duration, refusal

_ROUNDING = 1e-9  # of the duration


class Route:
    """The path from the start, if fixed, through `stops` to the end, if fixed. `stops` becomes rows of `vertices`."""

    def __init__(self, scenario: Scenario, stops: Floats) -> None:
        self.scenario = scenario
        settings, airspace = scenario.settings, scenario.airspace
        head, tail = (np.reshape(point or (), (-1, 2)) for point in (settings.start, settings.end))
        points = np.vstack([head, stops, tail])
        legs = list(points[:, None])
        if airspace is not None:
            for leg in np.flatnonzero(~airspace.clear(points[:-1], points[1:])):
                legs[leg] = airspace.route(points[leg], points[leg + 1])[:-1]
        self.vertices: Floats = np.vstack(legs)
        self.stops: Ints = np.cumsum([0, *map(len, legs)])[len(head) : len(head) + len(stops)]
        lengths = norms(np.diff(self.vertices, axis=0))
        self.flying_time = float(leg_times(lengths, settings.speed, settings.max_accel).sum())  # T_fly
        self.spare_time = duration(scenario) - self.flying_time

    @property
    def fits(self) -> bool:
        return self.spare_time >= -_ROUNDING * duration(self.scenario)

    def flown(self, hover_times: Floats) -> Trajectory:
        """At full speed, with a hover at each vertex."""
        settings = self.scenario.settings
        return Trajectory.through(settings.altitude, self.vertices, hover_times, settings.speed, settings.max_accel)


def shrink(scenario: Scenario, stops: Floats, centre: Floats, control: Control) -> Floats:
    """The stops, drawn towards a centre that is within reach until their route fits: equation (27).

    The paper's kappa is T / T_fly. Fixed ends, ramps and fences do not scale, so it is found by bisection.
    """
    airspace = scenario.airspace
    fitting: Floats = np.tile(centre, (len(stops), 1))
    if scenario.settings.speed == 0:
        return fitting
    low, high = 0.0, 1.0
    for _ in range(45 if airspace is None else 14):
        kappa = (low + high) / 2
        scaled: Floats = centre + kappa * (stops - centre)
        if airspace is not None:
            if control.stopped():  # only routing round a fence takes time
                break
            scaled = airspace.nearest(scaled)
        if Route(scenario, scaled).spare_time >= 0:
            low, fitting = kappa, scaled
        else:
            high = kappa
    return fitting


def within_reach(scenario: Scenario, point: Floats, control: Control) -> Floats:
    """The point, or a place on the way to it if the fixed ends leave no time to go there."""
    if Route(scenario, point[None]).fits:
        return point
    settings = scenario.settings
    ends = np.array([end for end in (settings.start, settings.end) if end is not None])
    direct = ends[-1] - ends[0]
    abeam = ends[0] + direct * np.clip((point - ends[0]) @ direct / (direct @ direct or 1), 0, 1)
    for anchor in (abeam, ends[norms(ends - point).argmin()]):
        allowed = scenario.airspace is None or scenario.airspace.contains(anchor)
        if allowed and Route(scenario, anchor[None]).fits:
            return shrink(scenario, point[None], anchor, control)[0]
    needed = Route(scenario, ends[:1]).flying_time
    raise refusal(settings.method, f"stops at every corner, and so needs {needed:.4g} s from the start to the end")
