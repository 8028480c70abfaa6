"""Second-order cones, one a column: (r, x, y) or (r, x, y, z) is inside when r is more than the length of the rest."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats

_SIGNS = {size: np.array([[1.0]] + [[-1.0]] * (size - 1)) for size in (3, 4)}
_MIRRORS = {size: np.diag(signs[:, 0])[:, :, None] for size, signs in _SIGNS.items()}


def _length(rows: Floats) -> Floats:
    square = rows[0] * rows[0] + rows[1] * rows[1]  # several times quicker than np.hypot
    return np.sqrt(square if len(rows) == 2 else square + rows[2] * rows[2])


def depth(cones: Floats) -> Floats:
    """Positive inside."""
    return cones[0] - _length(cones[1:])


def determinant(cones: Floats) -> Floats:
    length = _length(cones[1:])
    return (cones[0] - length) * (cones[0] + length)


def inverse(cones: Floats) -> Floats:
    return _SIGNS[len(cones)] * cones / determinant(cones)


def scaling(slack: Floats, dual: Floats) -> tuple[Floats, Floats]:
    """The Nesterov-Todd matrices (row, column, cone) that take each slack to its dual, and each slack's inverse."""
    size, dual_size = np.sqrt(determinant(slack)), np.sqrt(determinant(dual))
    s, z = slack / size, dual / dual_size
    mirrored = _SIGNS[len(s)] * s
    w = mirrored + z
    return (w[:, None] * (w / (1 + (s * z).sum(axis=0))) - _MIRRORS[len(s)]) * (dual_size / size), mirrored / size


def longest_step(cones: Floats, step: Floats) -> float:
    """The multiple of `step` at which the first of the cones is left."""
    size = np.sqrt(determinant(cones))
    s, d = cones / size, step / size
    along = (_SIGNS[len(s)] * s * d).sum(axis=0)
    across = d[1:] - s[1:] * ((along + d[0]) / (s[0] + 1))
    return 1 / max(float((_length(across) - along).max()), 1e-12)
