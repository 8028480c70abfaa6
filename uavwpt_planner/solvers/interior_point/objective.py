"""What the engine maximises: the lowest of some scores, each an integral of power along the path."""

from functools import cached_property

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

    @cached_property
    def moments(self) -> Floats:
        """1, x, y, xx, xy and yy of each receiver: with these, a sum over receivers is a matrix product."""
        x, y = self.xy.T
        return np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y])

    @cached_property
    def _sources(self) -> dict[int, Floats]:
        """By the number of a point's coordinates. The last digits are rounded up, so that no distance is negative."""
        across, one = (self.xy**2).sum(axis=1) * (1 + 1e-14), np.ones(len(self.xy))
        return {
            2: np.vstack([-2 * self.xy.T, one, across + self.height2]),
            3: np.vstack([-2 * self.xy.T, -2 * self.z, one, across + self.z**2]),
        }

    def squared_distances(self, lifted: Floats, which: slice = slice(None)) -> Floats:
        """From points as `lift` gives them. This is many times quicker than `offsets`, but too rough for a proof."""
        return lifted @ self._sources[lifted.shape[1] - 2][:, which]

    def values(self, points: Floats) -> Floats:
        """The profile for each point and receiver."""
        s = self.squared_distances(lift(points))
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
        rise = None if points.shape[-1] == 2 else 2 * dz * slope + fall * per_z
        return g, slope, curvature * per_s**2 + fall * bend, rise


def lift(points: Floats) -> Floats:
    """Each point's coordinates, squared length and a 1, in which its squared distance to anything is linear."""
    lifted = np.ones((points.shape[1] + 2, len(points)))
    lifted[:-2] = points.T
    np.einsum("ij,ij->i", points, points, out=lifted[-2])
    return lifted.T


def bending(points: Floats, slope: Floats, curvature: Floats) -> tuple[Floats, Floats, Floats]:
    """The xx, xy and yy second derivatives of a weighted sum of profiles at each point.

    `slope` is the sum's own, and `curvature` has a column for each of the receivers' `moments`.
    """
    x, y = points.T[:2]
    total, by_x, by_y, by_xx, by_xy, by_yy = 4 * curvature.T
    along_x, along_y, isotropic = x * total - by_x, y * total - by_y, 2 * slope
    return (
        x * (along_x - by_x) + by_xx + isotropic,
        y * along_x - x * by_y + by_xy,
        y * (along_y - by_y) + by_yy + isotropic,
    )


def concave_part(second: tuple[Floats, Floats, Floats], damping: Floats) -> tuple[Floats, Floats, Floats]:
    """Minus those second derivatives, with negative eigenvalues raised to zero and `damping` added."""
    xx, xy, yy = second
    mean, skew = -0.5 * (xx + yy), 0.5 * (xx - yy)
    spread = np.sqrt(skew * skew + xy * xy)
    high, low = np.maximum(mean + spread, 0), np.maximum(mean - spread, 0)
    centre, scale = 0.5 * (high + low) + damping, (low - high) / (2 * spread + 1e-300)
    skew *= scale
    return centre + skew, scale * xy, centre - skew
