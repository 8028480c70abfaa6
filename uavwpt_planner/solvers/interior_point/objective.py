"""What the engine maximises: the lowest of some scores, each an integral of power along the path."""

import numpy as np

from ...model.arrays import Floats
from ..power_curve import InverseSquare, Tabulated

CACHE = 30_000  # pairs of a point and a receiver to work on at once


class Objective:
    """Receiver k scores `base[k]` plus `gain[k]` times the integral of `profile`. If `pooled`, they are summed."""

    xy: Floats
    height2: Floats
    gain: Floats
    base: Floats
    pooled: bool
    profile: InverseSquare | Tabulated

    def __len__(self) -> int:
        """The number of scores."""
        return len(self.base)

    def pool(self, values: Floats) -> Floats:
        return values.sum(axis=-1, keepdims=True) if self.pooled else values

    def offsets(self, points: Floats, which: slice = slice(None)) -> tuple[Floats, Floats, Floats]:
        """dx, dy and squared distance, with a row for each point and a column for each of `which` receivers."""
        dx, dy = points[:, :1] - self.xy[which, 0], points[:, 1:] - self.xy[which, 1]
        return dx, dy, dx * dx + dy * dy + self.height2[which]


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
