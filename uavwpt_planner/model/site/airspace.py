"""The area that the fences leave to fly in, and shortest routes through it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, batches, cross, norms
from ..errors import InfeasibleError, InputError
from ..trajectory import Trajectory
from .fence import MAX_FENCE_VERTICES, CircleZone, Zone, outline

_WORLD_M = 1e6
_CIRCLE_SIDES = 32


class Airspace:
    """Inside every keep-in zone and outside every keep-out zone, by `margin` metres or more.

    Autopilots differ on whether several keep-in zones add up or must all hold; requiring all satisfies both.
    Circles and rounded corners become polygons that err on the safe side. `known` is the area whose ground is
    known, where that is not everywhere.
    """

    clearance = 0.02  # m that routes keep beyond the margin, so that rounding never puts them outside

    def __init__(self, zones: Sequence[Zone], margin: float, known: Any = None) -> None:
        vertices = sum(_CIRCLE_SIDES if isinstance(zone, CircleZone) else len(zone.vertices) for zone in zones)
        if vertices > MAX_FENCE_VERTICES:
            raise InputError(f"the fence has {vertices} vertices, past the limit of {MAX_FENCE_VERTICES}")
        self.region: Any = _region(zones, margin) if zones else known
        if zones and known is not None:
            self.region = self.region.intersection(known).buffer(0)
        self.name = " or ".join(["the fence"] * bool(zones) + ["the edge of the terrain's data"] * (known is not None))
        self.inner: Any = _grown(self.region, -self.clearance)
        if self.inner.is_empty and known is not None:
            raise InfeasibleError(f"{self.name} leaves nowhere to fly")
        if self.inner.is_empty:
            raise InfeasibleError(
                f"the fence leaves nowhere to fly: no point is {margin:g} m inside every keep-in zone "
                "and outside every keep-out zone"
            )
        shapely.prepare(self.region)
        shapely.prepare(self.inner)

    def contains(self, xy: ArrayLike) -> Bools:
        """For a point or rows of points."""
        points = np.asarray(xy, dtype=float)
        return np.asarray(shapely.intersects_xy(self.region, points[..., 0], points[..., 1]))

    def touches(self, centres: Floats, half: float) -> Bools:
        """For rows of squares, whether any part of each is inside."""
        if half == 0:
            return self.contains(centres)
        return np.asarray(shapely.intersects(self.region, shapely.box(*(centres - half).T, *(centres + half).T)))

    def clear(self, begins: Floats, ends: Floats) -> Bools:
        """For rows of straight legs, whether each stays inside."""
        legs = shapely.linestrings(np.stack([begins, ends], axis=1))
        return np.where((begins == ends).all(axis=1), self.contains(begins), shapely.covers(self.region, legs))

    def allows(self, trajectory: Trajectory) -> bool:
        """Whether a trajectory stays inside, to within a millimetre."""
        if not trajectory.is_continuous:
            return bool(self.contains(np.vstack([trajectory.positions, trajectory.end_positions])).all())
        points = trajectory.outline(1e-3)[1][:, :2]
        return bool(self.clear(points[:-1], points[1:]).all())

    def standoff(self, xy: Floats) -> Floats:
        """How near to each point the drone can come."""
        return np.asarray(shapely.distance(self.region, shapely.points(xy)))

    def nearest(self, xy: Floats) -> Floats:
        """Rows of points, those outside moved to the closest place inside."""
        points = np.array(xy, dtype=float)
        outside = ~shapely.intersects_xy(self.inner, points[:, 0], points[:, 1])
        if outside.any():
            lines = shapely.shortest_line(shapely.points(points[outside]), self.inner)
            points[outside] = shapely.get_coordinates(lines)[1::2]
        return points

    def keep_part(self, xy: Floats) -> None:
        """Where fences cut the area apart, keep the part that is nearest to most of these points."""
        parts = shapely.get_parts(self.inner)
        if len(parts) > 1:
            nearest = shapely.distance(parts[:, None], shapely.points(xy)).argmin(axis=0)
            self.inner = parts[np.bincount(nearest).argmax()]
            shapely.prepare(self.inner)
            self.__dict__.pop("_roadmap", None)

    @cached_property
    def edges(self) -> Floats:
        """The boundary, as (edge, end, xy)."""
        return np.concatenate([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in _rings(self.region)])

    def prepare(self) -> None:
        """Do now the slow work that the first route around a fence would otherwise do."""
        self._roadmap  # noqa: B018

    def route(self, begin: ArrayLike, end: ArrayLike) -> Floats:
        """The vertices of the shortest path between two points, both included."""
        ends = np.array([begin, end], dtype=float)
        if self.clear(ends[:1], ends[1:])[0]:
            return ends
        corners, distance, previous = self._roadmap
        out, back = self._sight(ends)
        total = out[:, None] + distance + back
        if not np.isfinite(total).any():
            (x0, y0), (x1, y1) = ends
            raise InfeasibleError(f"{self.name} leaves no way from {x0:.1f},{y0:.1f} to {x1:.1f},{y1:.1f}")
        first, last = np.unravel_index(total.argmin(), total.shape)
        chain = [last]
        while chain[-1] != first:
            chain.append(previous[first, chain[-1]])
        return np.vstack([ends[0], corners[chain[::-1]], ends[1]])

    def distances(self, xy: Floats) -> Floats:
        """Length of the shortest path between every two points; infinite where there is none."""
        lengths = norms(xy[:, None] - xy)
        i, j = np.triu_indices(len(xy), 1)
        blocked = np.zeros(len(i), dtype=bool)
        for rows in batches(len(i), 4):
            blocked[rows] = ~self.clear(xy[i[rows]], xy[j[rows]])
        i, j = i[blocked], j[blocked]
        if len(i):
            sight, between = self._sight(xy), self._roadmap[1]
            onward = np.array([(row[:, None] + between).min(axis=0, initial=np.inf) for row in sight])
            for rows in batches(len(i), len(between)):
                around = (onward[i[rows]] + sight[j[rows]]).min(axis=1, initial=np.inf)
                lengths[i[rows], j[rows]] = lengths[j[rows], i[rows]] = around
        return lengths

    def _sight(self, xy: Floats) -> Floats:
        """Distance from each point to each corner that it can see."""
        corners = self._roadmap[0]
        begins, ends = np.repeat(xy, len(corners), axis=0), np.tile(corners, (len(xy), 1))
        return np.where(self.clear(begins, ends), norms(ends - begins), np.inf).reshape(len(xy), len(corners))

    @cached_property
    def _roadmap(self) -> tuple[Floats, Floats, Any]:
        """Corners that a shortest path can bend around, with distances and predecessors between them."""
        from scipy.sparse.csgraph import shortest_path

        rings = _rings(self.inner)
        corners = np.vstack(rings)
        before, after = (np.vstack([np.roll(ring, step, axis=0) for ring in rings]) - corners for step in (1, -1))
        juts = cross(before, after) > 0
        corners, before, after = corners[juts], before[juts], after[juts]
        if not len(corners):
            return corners, np.zeros((0, 0)), None
        # Only a line that grazes both of its corners can be part of a shortest path.
        step = corners - corners[:, None]
        grazes = cross(step, before[:, None]) * cross(step, after[:, None]) >= -1e-9
        i, j = np.nonzero(np.triu(grazes & grazes.T, 1))
        lengths = np.zeros(grazes.shape)
        lengths[i, j] = np.where(self.clear(corners[i], corners[j]), norms(step[i, j]), 0)
        distance, previous = shortest_path(lengths, method="D", directed=False, return_predecessors=True)
        return corners, distance, previous


def _rings(area: Any) -> list[Floats]:
    polygons = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(area)]
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(polygons)]


def _grown(area: Any, distance: float) -> Any:
    # A mitred corner contains the round one, and so does its cut-off form at any limit of 1 or more.
    return area.buffer(distance, join_style="mitre", mitre_limit=1.2) if distance else area


def _region(zones: Sequence[Zone], margin: float) -> Any:
    x, y = zones[0].centre if isinstance(zones[0], CircleZone) else zones[0].vertices[0]
    region = shapely.box(x - _WORLD_M, y - _WORLD_M, x + _WORLD_M, y + _WORLD_M)
    for number, zone in enumerate(zones, 1):
        if isinstance(zone, CircleZone):
            radius = zone.radius - margin if zone.keep_in else (zone.radius + margin) / math.cos(np.pi / _CIRCLE_SIDES)
            shape = shapely.Polygon(outline(zone, _CIRCLE_SIDES, radius) if radius > 0 else None)
        else:
            shape = shapely.Polygon(zone.vertices)
            if not shape.is_valid:
                raise InputError(f"fence zone {number} crosses itself or has no area")
            shape = _grown(shape, -margin if zone.keep_in else margin)
        region = region.intersection(shape) if zone.keep_in else region.difference(shape)
    return region
