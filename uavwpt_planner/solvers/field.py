"""A scenario in the units that solvers work in, where numbers are near 1 whatever the site and the power."""

from __future__ import annotations

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..model.arrays import Bools, Floats, batches, norms
from ..model.radio.energy import NEAREST_M
from ..model.radio.harvester import ConstantHarvester
from ..model.scenario import Scenario, fixed_ends
from ..model.trajectory import Pace, Trajectory
from .control import Control
from .interior_point.objective import CACHE, Objective, bending, concave_part, lift
from .link import Link
from .power_curve import InverseSquare, Tabulated
from .vantage import vantage_points


class Field(Objective):
    """Lengths are in flight heights from the field's centre, and times in durations. A point is x, y.

    `joules` turns a score into `Scenario.score`. Receivers that need nothing are left out.
    """

    dimensions = 2

    def __init__(self, scenario: Scenario) -> None:
        settings, receivers = scenario.settings, scenario.receivers
        assert settings.duration is not None
        self.scenario, self.duration = scenario, settings.duration
        self.pooled = settings.objective == "sum-energy"
        weights = np.ones(len(receivers)) if self.pooled else scenario.weights
        self.needy = weights > 0
        positions = receivers.positions[self.needy]
        heights = settings.altitude - scenario.floor.height_of(positions)
        self.unit = float(np.median(heights))
        self.centre = np.append((positions[:, :2].min(axis=0) + positions[:, :2].max(axis=0)) / 2, 0)
        self.xy, self.z = self.scaled(positions[:, :2]), positions[:, 2] / self.unit
        self.height2 = (heights / self.unit) ** 2
        self.gain = 1 / weights[self.needy]
        self.speed = settings.speed * self.duration / self.unit
        self.rise, self.sink = (rate * self.duration / self.unit for rate in (settings.max_climb, settings.max_descent))
        self.accel = None if settings.max_accel is None else settings.max_accel * self.duration**2 / self.unit
        self.start, self.end = (
            None if end is None else self.scaled(end[: self.dimensions]) for end in fixed_ends(scenario)
        )

        self.link, self.least_loss = None, float(self.height2.min())
        if scenario.antennas.directional or receivers.gain_db.any() or self.dimensions == 3:
            boost = 10 ** (receivers.gain_db[self.needy] / 10)
            self.link = Link(scenario.antennas, boost, (NEAREST_M / self.unit) ** 2)
            self.least_loss = self.link.nearest / boost.max()
        self.watts = watts = settings.watts_at_1m / self.unit**2
        if isinstance(scenario.harvester, ConstantHarvester):
            self.profile, self.joules = InverseSquare(), watts * self.duration * scenario.harvester.efficiency
        else:
            self.profile, self.joules = Tabulated(scenario.harvester, watts, self.least_loss), watts * self.duration
        self.base = np.zeros(1) if self.pooled else self.scores(scenario.delivered)
        self._tree = cKDTree(np.column_stack([self.xy, np.sqrt(self.height2) if self.dimensions == 2 else self.z]))

    @property
    def pace(self) -> Pace:
        return Pace(self.speed, self.accel, self.rise, self.sink)

    def flight_times(self, points: Floats, accel: float | None = None) -> Floats:
        """For each leg of a polyline: at full speed, or from rest to rest at `accel`."""
        return dataclasses.replace(self.pace, accel=accel).times(points)

    def scaled(self, metres: ArrayLike) -> Floats:
        return (np.asarray(metres, dtype=float) - self.centre[: np.shape(metres)[-1]]) / self.unit

    def metres(self, points: Floats) -> Floats:
        return points * self.unit + self.centre[: points.shape[-1]]

    def places(self, points: Floats) -> Floats:
        """x, y, z in metres."""
        return np.column_stack([self.metres(points), np.full(len(points), self.scenario.settings.altitude)])

    def flown(self, path: Trajectory) -> Trajectory:
        """A path in this field's units, in metres and seconds."""
        speed = self.unit / self.duration
        return Trajectory.level(
            self.scenario.settings.altitude,
            path.durations * self.duration,
            self.metres(path.positions[:, :2]),
            path.velocities[:, :2] * speed,
            path.accelerations[:, :2] * (speed / self.duration),
        )

    @cached_property
    def vantage(self) -> Floats:
        """For each receiver, the point that would serve it best, fences aside."""
        if self.link is None:
            return self.xy
        return self.scaled(vantage_points(self.scenario)[0][self.needy, : self.dimensions])

    @cached_property
    def grain(self) -> float:
        """The clearance at a typical hover point: 1, but less under a beam or down a shaft."""
        return 1.0 if self.link is None else min(1.0, float(np.median(self.clearance(self.vantage))))

    def least_distance2(self, across2: Floats | float) -> Floats:
        """The least squared distance to each receiver from where its square is `across2` or more horizontally."""
        return across2 + self.height2

    def most_power(self, across2: Floats | float = 0.0) -> Floats:
        """A proven bound on each receiver's profile from there."""
        return self.profile.roof(self.least_loss_beyond(across2))

    def least_loss_beyond(self, across2: Floats | float) -> Floats:
        s = self.least_distance2(across2)
        return s if self.link is None else np.maximum(s, self.link.nearest) / self.link.boost

    def scores(self, energy: Floats) -> Floats:
        """Joules, with the scenario's receivers on the last axis, as this field's scores (without `base`)."""
        return self.pool(energy[..., self.needy] * self.gain / self.joules)

    def clearance(self, points: Floats) -> Floats:
        """The length over which power changes: the distance to the closest receiver, or less under a beam."""
        if len(points) * len(self.xy) <= CACHE:  # the tree has the greater overhead
            return np.sqrt(self.squared_distances(lift(points)).min(axis=1).clip(0)) * self.scenario.antennas.detail
        points = np.column_stack([points, np.zeros(len(points))]) if self.dimensions == 2 else points
        return self._tree.query(points)[0] * self.scenario.antennas.detail

    def inside(self, points: Floats) -> Floats:
        """The points, moved into the airspace where they are outside."""
        airspace = self.scenario.airspace
        return points if airspace is None else self.scaled(airspace.nearest(self.metres(points)))

    def clear(self, begins: Floats, ends: Floats) -> Bools:
        """Whether each straight leg may be flown."""
        airspace = self.scenario.airspace
        if airspace is None:
            return np.ones(len(begins), bool)
        return airspace.clear(self.metres(begins[:, :2]), self.metres(ends[:, :2]))

    def rates(self, points: Floats, control: Control | None = None) -> Floats:
        """The score that hovering throughout gives, with a row for each point."""
        rates = np.empty((len(points), len(self)), precision(len(points) * len(self)))
        for rows in batches(len(points), len(self.xy), CACHE):
            if control is not None:
                control.check()
            rates[rows] = self.pool(self.values(points[rows]) * self.gain)
        return rates

    def worth(self, points: Floats, prices: Floats, control: Control) -> Floats:
        """The weighted sum-power psi of equation (20) at each point, for dual variables `prices`."""
        parts = batches(len(points), len(self.xy), CACHE)
        return np.concatenate([self.rates(points[rows], control) @ prices for rows in parts])

    def climb(self, points: Floats, prices: Floats, control: Control, *, steps: int) -> Floats:
        """Move each point uphill in `worth`: Newton's step where that is short, else a longer mean shift."""
        points, moments = points.copy(), (prices * self.gain)[:, None] * self.moments
        for rows in batches(len(points), len(self.xy), CACHE):
            for _ in range(steps):
                control.check()
                s = self.squared_distances(lift(points[rows]))
                _, slope, curvature, rise = self.derivatives(points[rows], s)
                sums = slope @ moments[:, :3]
                gradient = 2 * (points[rows, :2] * sums[:, :1] - sums[:, 1:])
                gradient = gradient if rise is None else np.column_stack([gradient, rise @ moments[:, 0]])
                pull = 2 * np.abs(slope) @ moments[:, 0] + 1e-300
                concave = concave_part(bending(points[rows], sums[:, 0], curvature @ moments), 0.15 * pull)
                limit = 0.3 * np.sqrt(s.min(axis=1)) * self.scenario.antennas.detail
                points[rows] = self.moved_uphill(points[rows], gradient, concave, limit)
        return self.inside(points)

    def moved_uphill(self, points: Floats, gradient: Floats, curvature: tuple[Floats, ...], limit: Floats) -> Floats:
        xx, xy, yy = curvature
        step = np.column_stack([yy, xx]) * gradient - xy[:, None] * gradient[:, ::-1]
        step /= (xx * yy - xy * xy + 1e-300)[:, None]
        return points + step * (limit / np.maximum(norms(step), limit))[:, None]


def precision(size: int) -> type[np.floating[Any]]:
    """A matrix this large is only ever balanced roughly, so half the bits will do."""
    return np.float32 if size > 4_000_000 else np.float64
