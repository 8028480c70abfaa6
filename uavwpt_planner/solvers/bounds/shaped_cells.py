"""The certificate's bound over one cell, where antennas have patterns or gains, or the drone's height is free.

Each receiver's power lies under a function that is linear in squared distance and in height. The weighted sum of those
is again a round paraboloid. Over terrain, a multiple of the height above a plane under the floor is added: that is
never negative where the drone may be, and it cancels the paraboloid's pull downwards.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Floats
from ..field import Field
from ..relief_field import ReliefField


class ShapedSources:
    """The receivers that have a price."""

    def __init__(self, field: Field, used: Bools, weights: Floats) -> None:
        assert field.link is not None
        self.field, self.link, self.which, self.weights = field, field.link, np.flatnonzero(used), weights
        self.xy, self.z = field.xy[used], field.z[used]

    def value(self, points: Floats) -> Floats:
        """By the evaluator itself."""
        field = self.field
        radio = field.scenario.energy_model.radio_power(field.places(points))[:, field.needy][:, self.which]
        return field.profile.roof(field.watts / radio) @ self.weights

    def beyond(self, distance: float) -> float:
        """A bound for every point that is this far from all of the receivers."""
        return float(self.field.profile.roof(distance**2 / self.link.boost[self.which]) @ self.weights)

    def top(self, cells: Floats, half: float) -> tuple[Floats, Floats]:
        """A bound for each cell, and the place in it where the paraboloid is highest."""
        field, profile, weights = self.field, self.field.profile, self.weights
        centres, halves = cells.copy(), np.full_like(cells, half)
        if isinstance(field, ReliefField):
            base, slope, lowest = field.floor_below(cells, half)
            halves[:, 2] = (cells[:, 2] + half - np.maximum(cells[:, 2] - half, lowest)).clip(0) / 2
            centres[:, 2] += half - halves[:, 2]
        dx, dy, s = field.offsets(centres, self.which)
        dz, half_z = field.above(centres, self.which), halves[:, 2:].sum(axis=1, keepdims=True)
        ax, ay = np.abs(dx), np.abs(dy)
        near, far = np.maximum(ax - half, 0) ** 2 + np.maximum(ay - half, 0) ** 2, (ax + half) ** 2 + (ay + half) ** 2
        low, high = near + np.maximum(np.abs(dz) - half_z, 0) ** 2, far + (np.abs(dz) + half_z) ** 2
        loss = self.link.below((near, far), dz, half_z, self.which)
        spread = np.abs(loss.per_s) * (high - low) / 2 + np.abs(loss.per_z) * half_z
        usable = loss.middle - spread > field.least_loss
        first = np.where(usable, loss.middle - spread, loss.least)
        start, fall = profile.line_above(first, first + 2 * spread * usable)
        flat, at_centre = profile.roof(loss.least), start + fall * (spread + loss.per_s * (s - (low + high) / 2))
        usable &= at_centre < flat
        fall = fall * usable
        bend = fall * loss.per_s
        centre, curvature = np.where(usable, at_centre, flat) @ weights, (bend @ weights)[:, None]
        pulls = [2 * bend * dx, 2 * bend * dy, 2 * bend * dz + fall * loss.per_z][: field.dimensions]
        gradient = np.column_stack([pull @ weights for pull in pulls])
        rise, step = _highest(gradient, curvature, halves)
        if isinstance(field, ReliefField):
            price = (-gradient[:, 2]).clip(0)
            tilted = gradient + price[:, None] * np.column_stack([-slope, np.ones(len(cells))])
            held, held_step = _highest(tilted, curvature, halves)
            held += price * (centres[:, 2] - base)
            held_step[:, 2] = base + (held_step[:, :2] * slope).sum(axis=1) - centres[:, 2]
            rise, step = np.minimum(rise, held), np.where((held < rise)[:, None], held_step, step)
        return np.minimum(centre + rise, flat @ weights), centres + step


def _highest(gradient: Floats, curvature: Floats, halves: Floats) -> tuple[Floats, Floats]:
    """The most that a round paraboloid, which may open upwards, rises within each box, and where."""
    step = np.where(gradient < 0, -halves, halves)
    inner = np.abs(gradient) < -2 * curvature * halves
    step[inner] = gradient[inner] / np.broadcast_to(-2 * curvature, inner.shape)[inner]
    return ((gradient + curvature * step) * step).sum(axis=1), step
