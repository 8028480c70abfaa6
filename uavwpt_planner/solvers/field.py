"""A scenario in the units that solvers work in, where numbers are near 1 whatever the site and the power."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..model.arrays import Floats, batches, norms
from ..model.radio.harvester import ConstantHarvester
from ..model.scenario import Scenario
from ..model.trajectory import Trajectory
from .control import Control
from .interior_point.objective import CACHE, Objective, bending, concave_part
from .power_curve import InverseSquare, Tabulated


class Field(Objective):
    """Lengths are in flight heights from the field's centre, and times in durations.

    `joules` turns a score into `Scenario.score`. Receivers that need nothing are left out.
    """

    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.settings
        assert settings.duration is not None
        self.scenario, self.duration = scenario, settings.duration
        self.pooled = settings.objective == "sum-energy"
        self._weights = np.ones(len(scenario.receivers)) if self.pooled else scenario.weights
        self._needy = self._weights > 0
        positions = scenario.receivers.positions[self._needy]
        heights = settings.altitude - positions[:, 2]
        self.unit = float(np.median(heights))
        self.centre = (positions[:, :2].min(axis=0) + positions[:, :2].max(axis=0)) / 2
        self.xy = self.scaled(positions[:, :2])
        self.height2 = (heights / self.unit) ** 2
        self.gain = 1 / self._weights[self._needy]
        self.speed = settings.speed * self.duration / self.unit
        self.accel = None if settings.max_accel is None else settings.max_accel * self.duration**2 / self.unit
        self.start = None if settings.start is None else self.scaled(settings.start)
        self.end = None if settings.end is None else self.scaled(settings.end)

        watts = settings.watts_at_1m / self.unit**2
        if isinstance(scenario.harvester, ConstantHarvester):
            self.profile, self.joules = InverseSquare(), watts * self.duration * scenario.harvester.efficiency
        else:
            self.profile, self.joules = Tabulated(scenario.harvester, watts, self.height2.min()), watts * self.duration
        self.base = np.zeros(1) if self.pooled else self.scores(scenario.delivered)
        self._tree = cKDTree(np.column_stack([self.xy, np.sqrt(self.height2)]))

    def scaled(self, metres: ArrayLike) -> Floats:
        return (np.asarray(metres, dtype=float) - self.centre) / self.unit

    def metres(self, points: Floats) -> Floats:
        return points * self.unit + self.centre

    def flown(self, path: Trajectory) -> Trajectory:
        """A path in this field's units, in metres and seconds at the flight altitude."""
        speed = self.unit / self.duration
        return Trajectory.level(
            self.scenario.settings.altitude,
            path.durations * self.duration,
            self.metres(path.positions[:, :2]),
            path.velocities[:, :2] * speed,
            path.accelerations[:, :2] * (speed / self.duration),
        )

    def scores(self, energy: Floats) -> Floats:
        """Joules, with the scenario's receivers on the last axis, as this field's scores (without `base`)."""
        return self.pool(energy[..., self._needy] * self.gain / self.joules)

    def clearance(self, points: Floats) -> Floats:
        """Distance to the closest receiver, which is the length over which power changes there."""
        return self._tree.query(np.column_stack([points, np.zeros(len(points))]))[0]

    def inside(self, points: Floats) -> Floats:
        """The points, moved into the airspace where they are outside."""
        airspace = self.scenario.airspace
        return points if airspace is None else self.scaled(airspace.nearest(self.metres(points)))

    def rates(self, points: Floats, control: Control | None = None) -> Floats:
        """The score that hovering throughout gives, with a row for each point."""
        rates = np.empty((len(points), len(self)), precision(len(points) * len(self)))
        for rows in batches(len(points), len(self.xy), CACHE):
            if control is not None:
                control.check()
            rates[rows] = self.pool(self.profile.value(self.offsets(points[rows])[2]) * self.gain)
        return rates

    def worth(self, points: Floats, prices: Floats, control: Control) -> Floats:
        """The weighted sum-power psi of equation (20) at each point, for dual variables `prices`."""
        parts = batches(len(points), len(self.xy), CACHE)
        return np.concatenate([self.rates(points[rows], control) @ prices for rows in parts])

    def climb(self, points: Floats, prices: Floats, control: Control, *, steps: int) -> Floats:
        """Move each point uphill in `worth`: Newton's step where that is short, else a longer mean shift."""
        points, weights = points.copy(), prices * self.gain
        for rows in batches(len(points), len(self.xy), CACHE):
            for _ in range(steps):
                control.check()
                dx, dy, s = self.offsets(points[rows])
                _, slope, curvature = self.profile.derivatives(s)
                gradient = 2 * np.column_stack([(slope * dx) @ weights, (slope * dy) @ weights])
                pull = 2 * np.abs(slope) @ weights + 1e-300
                xx, xy, yy = concave_part(bending(dx, dy, slope, curvature, weights), 0.15 * pull)
                step = np.column_stack([yy, xx]) * gradient - xy[:, None] * gradient[:, ::-1]
                step /= (xx * yy - xy * xy + 1e-300)[:, None]
                limit = 0.3 * np.sqrt(s.min(axis=1))
                points[rows] += step * (limit / np.maximum(norms(step), limit))[:, None]
        return self.inside(points)


def precision(size: int) -> type[np.floating[Any]]:
    """A matrix this large is only ever balanced roughly, so half the bits will do."""
    return np.float32 if size > 4_000_000 else np.float64
