"""The field of a job with terrain or descents, in which a point has a z as well."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from ..model.arrays import Bools, Floats, norms
from ..model.receivers import altered
from ..model.scenario import Scenario
from ..model.site.floor import RIM_M, SHALLOW_M, TOLERANCE_M, WORST_DIP_M
from ..model.trajectory import Trajectory, segments
from .control import Control
from .field import Field

_NEAR_FLOOR = 0.05  # flight heights: a point this near that wants to go down is on it
_SEARCH_RADII = (0.1, 0.25, 0.5, 1.0)  # flight heights about a receiver, over which the lowest floor is taken


def field_of(scenario: Scenario) -> Field:
    return Field(scenario) if scenario.is_level else ReliefField(scenario)


class ReliefField(Field):
    dimensions = 3

    def __init__(self, scenario: Scenario) -> None:
        self.floor = scenario.floor
        super().__init__(scenario)

    def levelled(self) -> Field:
        """The job as if the ground were flat and there were no descents, in the same units: a guide to good tours."""
        scenario, receivers = self.scenario, self.scenario.receivers
        positions = np.column_stack([receivers.xy, self.floor.height_of(receivers.positions)])
        flat = dataclasses.replace(
            scenario,
            receivers=altered(receivers, positions=positions, descend_to=None),
            settings=scenario.settings.replace(descend_to=None),
            start_velocity=scenario.start_velocity[:2],
            terrain=None,
            start_z=None,
            surveyed=None,
        )
        vars(flat)["airspace"] = scenario.airspace  # which still ends where the terrain's data does
        return Field(flat)

    def places(self, points: Floats) -> Floats:
        return self.metres(points)

    def flown(self, path: Trajectory) -> Trajectory:
        speed = self.unit / self.duration
        motion = path.velocities * speed, path.accelerations * (speed / self.duration)
        return segments(path.durations * self.duration, self.metres(path.positions), *motion)

    def cruising(self, points: ArrayLike) -> Floats:
        """At the full altitude above these points."""
        return self.scaled(self.floor.cruising(self.metres(np.asarray(points))))

    def inside(self, points: Floats) -> Floats:
        xy = super().inside(points[:, :2])
        metres = np.column_stack([self.metres(xy), points[:, 2] * self.unit])
        xy = xy + (self._off_the_rim(metres, metres[:, :2]) - metres[:, :2]) / self.unit
        return np.column_stack([xy, np.maximum(points[:, 2], self.floor.lowest(self.metres(xy)) / self.unit)])

    def _off_the_rim(self, before: Floats, xy: Floats) -> Floats:
        """In metres. A point that was down a shaft `before` is kept well inside it."""
        floor, xy = self.floor, xy.copy()
        shaft = floor.shafts(before, before)
        offset = xy[shaft >= 0] - floor.spots[shaft[shaft >= 0]]
        xy[shaft >= 0] -= offset * (1 - (floor.radius - 2 * RIM_M) / np.maximum(norms(offset), 1e-9)).clip(0)[:, None]
        return xy

    def settled(self, points: Floats, prices: Floats) -> Floats:
        """Each point, or the floor below it where that is worth more."""
        low = np.column_stack([points[:, :2], self.floor.lowest(self.metres(points)) / self.unit])
        gains = self.worth(low, prices, Control()) > self.worth(points, prices, Control())
        return np.where(gains[:, None], low, points)

    def clear(self, begins: Floats, ends: Floats) -> Bools:
        """A leg below the full altitude must also keep to one shaft, as that is how it will be held."""
        first, last, floor = self.metres(begins), self.metres(ends), self.floor
        high = np.minimum(floor.height_of(first), floor.height_of(last)) >= floor.altitude - SHALLOW_M
        clear = (floor.margins(first, last) >= -TOLERANCE_M) & (high | (floor.shafts(first, last) >= 0))
        return clear & super().clear(begins, ends)

    def floor_below(self, centres: Floats, half: float) -> tuple[Floats, Floats, Floats]:
        """As `Terrain.plane_below`, for the floor less what a check of it lets pass."""
        xy, reach = self.metres(centres[:, :2]), half * self.unit
        base, slope, lowest = self.floor.ground.plane_below(xy, reach)
        height = self.floor.least_height(xy, reach * np.sqrt(2)) - WORST_DIP_M
        return (base + height) / self.unit, slope, (lowest + height) / self.unit

    def least_distance2(self, across2: Floats | float) -> Floats:
        """Within a radius the drone is at least as high as the lowest floor there; beyond it, it is that far away."""
        gaps = [np.minimum(self.floor_below(self.xy, radius)[2] - self.z, radius) for radius in _SEARCH_RADII]
        return np.maximum(across2, np.max(gaps, axis=0).clip(0) ** 2)

    def moved_uphill(self, points: Floats, gradient: Floats, curvature: tuple[Floats, ...], limit: Floats) -> Floats:
        """A point that presses on the floor slides along it, and stays in its shaft."""
        floor, before = self.floor, self.metres(points)
        pressing = (gradient[:, 2] <= 0) & (before[:, 2] < floor.lowest(before) + _NEAR_FLOOR * self.unit)
        along = gradient[:, :2] + (pressing * gradient[:, 2])[:, None] * floor.ground.slope(before)
        xy = self._off_the_rim(before, self.metres(super().moved_uphill(points[:, :2], along, curvature, limit)))
        rise = np.clip(2 * gradient[:, 2] / (curvature[0] + curvature[2]), -limit, limit) * self.unit
        z = np.maximum(np.where(pressing, -np.inf, before[:, 2] + rise), floor.lowest(xy))
        return self.scaled(np.column_stack([xy, z]))
