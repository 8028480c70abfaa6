"""What the engine maximises: the lowest of some scores, each an integral of power along the path."""

import numpy as np

from ...model.arrays import Floats, Ints
from ..link import Link
from ..power_curve import InverseSquare, Tabulated

CACHE = 30_000  # pairs of a point and a receiver to work on at once


class Objective:
    """Receiver k scores `base[k]` plus `gain[k]` times the integral of `profile`. If `pooled`, they are summed.

    A point is x, y, with each receiver `height2` away squared, or x, y, z. The profile is a function of the squared
    distance, or of the `link`'s loss where there is one. A point with a z needs a link.
    """

    xy: Floats
    z: Floats
    height2: Floats
    gain: Floats
    base: Floats
    pooled: bool
    profile: InverseSquare | Tabulated
    link: Link | None

    def __len__(self) -> int:
        """The number of scores."""
        return len(self.base)

    def pool(self, values: Floats) -> Floats:
        return values.sum(axis=-1, keepdims=True) if self.pooled else values

    def offsets(self, points: Floats, which: slice | Ints = slice(None)) -> tuple[Floats, Floats, Floats]:
        """dx, dy and squared distance, with a row for each point and a column for each of `which` receivers."""
        dx, dy = points[:, :1] - self.xy[which, 0], points[:, 1:2] - self.xy[which, 1]
        return (
            dx,
            dy,
            dx * dx + dy * dy + (self.height2[which] if points.shape[1] == 2 else self.above(points, which) ** 2),
        )

    def above(self, points: Floats, which: slice | Ints = slice(None)) -> Floats:
        """dz, in the same way."""
        return np.sqrt(self.height2[which]) if points.shape[-1] == 2 else points[:, 2:] - self.z[which]

    def values(self, points: Floats) -> Floats:
        """The profile for each point and receiver."""
        s = self.offsets(points)[2]
        return self.profile.value(s if self.link is None else self.link.loss(s, self.above(points)))

    def derivatives(
        self, points: Floats, s: Floats, which: slice = slice(None)
    ) -> tuple[Floats, Floats, Floats, Floats | None]:
        """The profile, its first two derivatives in the squared distance at one height, and any derivative in z."""
        if self.link is None:
            return *self.profile.derivatives(s), None
        dz = self.above(points, which)
        loss, per_s, bend, per_z = self.link.derivatives(s, dz, which)
        g, fall, curvature = self.profile.derivatives(loss)
        slope = fall * per_s
        lift = None if points.shape[-1] == 2 else 2 * dz * slope + fall * per_z
        return g, slope, curvature * per_s**2 + fall * bend, lift


def bending(dx: Floats, dy: Floats, slope: Floats, curvature: Floats, weights: Floats) -> Floats:
    """The xx, xy and yy second derivatives of the weighted sum of profiles, a column for each point."""
    along_x, isotropic = curvature * dx, 2 * (slope @ weights)
    xx, xy, yy = (along_x * dx) @ weights, (along_x * dy) @ weights, (curvature * dy * dy) @ weights
    return np.array([4 * xx + isotropic, 4 * xy, 4 * yy + isotropic])


def concave_part(second: Floats, damping: Floats) -> tuple[Floats, Floats, Floats]:
    """Minus those second derivatives, with negative eigenvalues raised to zero and `damping` added."""
    xx, xy, yy = -second
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    high, low = np.maximum(mean + spread, 0), np.maximum(mean - spread, 0)
    centre, scale = (high + low) / 2 + damping, (high - low) / (2 * spread + 1e-300)
    return centre + scale * (xx - mean), scale * xy, centre + scale * (yy - mean)
