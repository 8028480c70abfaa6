"""The lowest that the drone may fly: a height above the ground, which is less in the shaft over a descent spot."""

from __future__ import annotations

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, counted_out, norms
from ..errors import warn
from ..trajectory import Trajectory
from .terrain import SAMPLING_ERROR_M, Ground

TOLERANCE_M, WORST_DIP_M = 5e-4, 1e-3  # below the floor at a station; and so anywhere, with the sampling's own error
SHALLOW_M = 0.01  # less of a descent than this is none
RIM_M = 2e-3  # routes keep this far inside a shaft
LEGAL_HEIGHT_M = 120.0
_SECONDS_AT_ONCE = 600.0


@dataclasses.dataclass(frozen=True, eq=False)
class Floor:
    """`altitude` above the ground; but `spot_heights[k]` within `radius` of `spots[k]`, which is the k-th shaft."""

    ground: Ground
    altitude: float
    spots: Floats
    spot_heights: Floats
    radius: float

    def least_height(self, xy: ArrayLike, reach: float = 0.0) -> Floats:
        """Above the ground, at a point or at rows of points, or anywhere within `reach` of them."""
        points = np.asarray(xy, dtype=float)[..., :2]
        heights = np.full(points.shape[:-1], self.altitude)
        point, shaft = self._near(points.reshape(-1, 2), self.radius + reach)
        np.minimum.at(heights.reshape(-1), point, self.spot_heights[shaft])
        return heights

    def lowest(self, xy: ArrayLike) -> Floats:
        """The least z."""
        return self.ground.height(xy) + self.least_height(xy)

    def cruising(self, xy: ArrayLike) -> Floats:
        """x, y, z at the full altitude above a point or rows of points."""
        points = np.asarray(xy, dtype=float)[..., :2]
        return np.concatenate([points, (self.ground.height(points) + self.altitude)[..., None]], axis=-1)

    def height_of(self, points: ArrayLike) -> Floats:
        """Above the ground."""
        return np.asarray(points, dtype=float)[..., 2] - self.ground.height(points)

    def shafts(self, begins: Floats, ends: Floats) -> Ints:
        """For straight legs with an end below the full altitude, the deepest shaft that holds all of each; else -1."""
        found = np.full(len(begins), -1)
        leg, shaft = self._near(begins[:, :2], self.radius)
        low = np.minimum(self.height_of(begins), self.height_of(ends))[leg] < self.altitude - SHALLOW_M
        holds = low & (norms(ends[leg, :2] - self.spots[shaft]) <= self.radius)
        leg, shaft = leg[holds], shaft[holds]
        order = np.lexsort([-norms((begins + ends)[leg, :2] / 2 - self.spots[shaft]), -self.spot_heights[shaft]])
        found[leg[order]] = shaft[order]
        return found

    def profile(self, begins: Floats, ends: Floats, inset: float = 0.0) -> tuple[Ints, Floats, Floats]:
        """Stations on straight legs, between which the floor is straight: the leg, the fraction and the least z.

        Shafts count as narrower by `inset`. Where the ground is not known, z is infinite.
        """
        begins, ends = begins[:, :2], ends[:, :2]
        leg, fraction = self.ground.stations(begins, ends)
        if len(self.spots):
            crossed, rims = self.rim_crossings(begins, ends, inset)
            leg, fraction = np.append(leg, crossed), np.append(fraction, rims)
            order = np.lexsort([fraction, leg])
            leg, fraction = leg[order], fraction[order]
        xy = begins[leg] + (ends - begins)[leg] * fraction[:, None]
        same, middles = np.diff(leg) == 0, (xy[:-1] + xy[1:]) / 2
        between = np.where(self.ground.known(middles), self.least_height(middles, -inset), np.inf)
        between = np.where(same, between, 0)
        return leg, fraction, self.ground.height(xy) + np.maximum(np.append(between, 0), np.append(0, between))

    def rim_crossings(self, begins: Floats, ends: Floats, inset: float) -> tuple[Ints, Floats]:
        """Where straight legs enter or leave a shaft: the leg and the fraction."""
        steps, radius = (ends - begins)[:, :2], self.radius - inset
        leg, shaft = self._near(begins[:, :2] + steps / 2, norms(steps) / 2 + radius)
        offset, length2 = self.spots[shaft] - begins[leg, :2], (steps[leg] ** 2).sum(axis=1) + 1e-300
        closest = (offset * steps[leg]).sum(axis=1) / length2
        inside2 = radius**2 - norms(offset - closest[:, None] * steps[leg]) ** 2
        half = np.sqrt(inside2.clip(0)) / np.sqrt(length2)
        fraction = np.concatenate([closest - half, closest + half])
        real = np.tile(inside2 > 0, 2) & (fraction > 0) & (fraction < 1)
        return np.tile(leg, 2)[real], fraction[real]

    def margins(self, begins: Floats, ends: Floats) -> Floats:
        """The least that each straight leg is above the floor; minus infinity where the ground is not known."""
        leg, fraction, floor = self.profile(begins, ends)
        least = np.full(len(begins), np.inf)
        np.minimum.at(least, leg, begins[leg, 2] + (ends - begins)[leg, 2] * fraction - floor)
        return least

    def margin(self, trajectory: Trajectory) -> float:
        """The same for a whole trajectory, curves too."""
        least = np.inf
        batch = trajectory.start_times // _SECONDS_AT_ONCE
        for rows in np.split(np.arange(len(trajectory)), np.flatnonzero(np.diff(batch)) + 1):
            times, acceleration = trajectory.durations[rows], trajectory.accelerations[rows]
            parts = self.chords(acceleration * times[:, None] ** 2)
            segment, within = counted_out(parts)
            t = (times / parts)[segment, None] * (within[:, None] + np.array([[[0]], [[1]]]))
            velocity = trajectory.velocities[rows][segment] + acceleration[segment] * t / 2
            least = min(least, self.margins(*(trajectory.positions[rows][segment] + velocity * t)).min())
        return float(least)

    def allows(self, trajectory: Trajectory) -> bool:
        return self.margin(trajectory) >= -TOLERANCE_M

    def highest(self, trajectory: Trajectory) -> tuple[Floats, float]:
        """Where a trajectory is farthest above the ground, and how far, to a few centimetres."""
        points = trajectory.outline()[1]
        leg, fraction = self.ground.stations(points[:-1, :2], points[1:, :2])
        places = points[leg] + np.diff(points, axis=0)[leg] * fraction[:, None]
        heights = self.height_of(places)
        return places[heights.argmax()], float(heights.max())

    def chords(self, bends: Floats) -> Ints:
        """How many straight pieces stand for each parabola, given its second derivative over a parameter of 0 to 1."""
        sway = np.abs(bends[:, 2]) + norms(bends[:, :2]) * max(self.ground.steepest, 1)
        return np.ceil(np.sqrt(sway / (8 * SAMPLING_ERROR_M))).clip(1).astype(int)

    def _near(self, points: Floats, reach: float | Floats) -> tuple[Ints, Ints]:
        """Pairs of a point and a spot within its reach."""
        if not len(self.spots):
            return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        reach = np.broadcast_to(reach, len(points))
        distances, spots = self._tree.query(points, [1, 2], distance_upper_bound=reach.max(initial=0) * 1.001 + 1e-9)
        alone, among = (np.flatnonzero(np.count_nonzero(distances <= reach[:, None], axis=1) == n) for n in (1, 2))
        found = self._tree.query_ball_point(points[among], reach[among])
        point = np.append(alone, np.repeat(among, [len(each) for each in found]))
        return point, np.append(spots[alone, 0], [k for each in found for k in each]).astype(int)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(self.spots)


def warn_of_height(floor: Floor, trajectory: Trajectory, what: str) -> None:
    point, height = floor.highest(trajectory)
    if height > LEGAL_HEIGHT_M:
        warn(
            f"{what} is {height:.0f} m above the ground at {point[0]:.0f},{point[1]:.0f}; "
            f"most countries allow {LEGAL_HEIGHT_M:g} m without a permit"
        )
