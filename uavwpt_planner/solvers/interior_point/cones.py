"""Second-order cones, one a column: (r, x, y) or (r, x, y, z) is inside when r is more than the length of the rest."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats

_SIGNS = {size: np.array([[1.0]] + [[-1.0]] * (size - 1)) for size in (3, 4)}
_MIRRORS = {size: np.diag(signs[:, 0])[:, :, None] for size, signs in _SIGNS.items()}


def dot(first: Floats, second: Floats) -> Floats:
    """Column by column."""
    return np.einsum("ij,ij->j", first, second)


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


def normalised(cones: Floats) -> tuple[Floats, Floats]:
    """Each cone over its size, which is the root of its determinant, and those sizes."""
    sizes = np.sqrt(determinant(cones))
    return cones / sizes, sizes


def scaling(units: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The Nesterov-Todd matrices (row, column, cone) that take each slack to its dual, and each slack's inverse.

    The arguments are `normalised`: all the slacks, and then their duals.
    """
    count = len(sizes) // 2
    s, z, size = units[:, :count], units[:, count:], sizes[:count]
    mirrored = _SIGNS[len(s)] * s
    w = mirrored + z
    matrices = w[:, None] * (w / (1 + dot(s, z)))
    matrices -= _MIRRORS[len(s)]
    matrices *= sizes[count:] / size
    return matrices, mirrored / size


def curvature(units: Floats, sizes: Floats, mu: float, d_slack: Floats) -> Floats:
    """Mehrotra's correction to the duals' targets: what Newton's step towards `mu` leaves out, to second order."""
    count, signs = len(sizes) // 2, _SIGNS[len(units)]
    s, z, size, dual_size = units[:, :count], units[:, count:], sizes[:count], sizes[count:]
    w = (signs * s + z) / np.sqrt(2 + 2 * dot(s, z))
    ratio, square = np.sqrt(dual_size / size), size * dual_size

    def rooted(v: Floats) -> Floats:
        """Times the root of the Nesterov-Todd matrix, which takes a slack to where it is the same as its dual."""
        first = dot(w, v)
        result = v + w * ((first + v[0]) / (1 + w[0]))
        result[0] = first
        return result * ratio

    point, u = rooted(s) * size, rooted(d_slack)
    v = mu / square * signs * point - point - u
    product = u[0] * v + v[0] * u
    product[0] = dot(u, v)
    first = dot(signs * point, product) / square
    quotient = (product - first * point) / point[0]
    quotient[0] = first
    return rooted(quotient)


def approach(units: Floats, sizes: Floats, step: Floats) -> Floats:
    """For each `normalised` cone, one over the multiple of `step` at which it is left; 0 or less for never."""
    along = units[0] * step[0] - dot(units[1:], step[1:])
    across = step[1:] - units[1:] * ((along + step[0]) / (units[0] + 1))
    return (_length(across) - along) / sizes
