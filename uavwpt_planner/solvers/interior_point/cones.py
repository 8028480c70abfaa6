"""Second-order cones of three dimensions, one a column: (r, x, y) is inside when r > hypot(x, y)."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats

_SIGNS = np.array([[1.0], [-1.0], [-1.0]])
_MIRROR = np.diag(_SIGNS[:, 0])[:, :, None]


def _length(x: Floats, y: Floats) -> Floats:
    return np.sqrt(x * x + y * y)  # several times quicker than np.hypot


def depth(cones: Floats) -> Floats:
    """Positive inside."""
    return cones[0] - _length(cones[1], cones[2])


def determinant(cones: Floats) -> Floats:
    length = _length(cones[1], cones[2])
    return (cones[0] - length) * (cones[0] + length)


def inverse(cones: Floats) -> Floats:
    return _SIGNS * cones / determinant(cones)


def scaling(slack: Floats, dual: Floats) -> tuple[Floats, Floats]:
    """The Nesterov-Todd matrices (3, 3, cone) that take each slack to its dual, and each slack's inverse."""
    size, dual_size = np.sqrt(determinant(slack)), np.sqrt(determinant(dual))
    s, z = slack / size, dual / dual_size
    mirrored = _SIGNS * s
    w = mirrored + z
    return (w[:, None] * (w / (1 + (s * z).sum(axis=0))) - _MIRROR) * (dual_size / size), mirrored / size


def longest_step(cones: Floats, step: Floats) -> float:
    """The multiple of `step` at which the first of the cones is left."""
    size = np.sqrt(determinant(cones))
    s, d = cones / size, step / size
    along = (_SIGNS * s * d).sum(axis=0)
    across = d[1:] - s[1:] * ((along + d[0]) / (s[0] + 1))
    return 1 / max(float((_length(across[0], across[1]) - along).max()), 1e-12)
