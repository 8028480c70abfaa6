"""Cholesky factors of a path's matrix, in which a variable meets only its neighbours along the path.

In the right order such a matrix is a narrow band, plus a border for the few variables, such as a long flight's
duration, that meet many others. A band's solves are products of dense blocks, which for many right-hand sides are
several times quicker than a general sparse solver's.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import blas, lapack
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...model.arrays import Floats, Ints

_MOST_NEIGHBOURS = 40  # a variable with more goes in the border
_BLOCK = 32  # rows solved at once, or as many as the band is wide
_FEW_COLUMNS = 24  # up to so many, LAPACK's column at a time is quicker
_NUDGE = 1 + 1e-14  # on the diagonal, against rounding


class Band:
    """Where the entries at rows `i` and columns `j` of a symmetric matrix go. Both triangles are listed.

    `order` has the variables as they are factorised: `inner` in the band, and then the border. `kept` are the entries
    of that order's lower triangle, and `places` where each of those goes in an array of `length` numbers.
    """

    def __init__(self, i: Ints, j: Ints, size: int) -> None:
        graph = csr_matrix((np.ones(len(i), bool), (i, j)), (size, size))
        crowded = np.diff(graph.indptr) > _MOST_NEIGHBOURS
        crowded[0] &= not crowded.all()
        inner = np.flatnonzero(~crowded)
        inner = inner[reverse_cuthill_mckee(graph[inner][:, inner] if crowded.any() else graph, symmetric_mode=True)]
        self.order, self.inner, self.size = np.append(inner, np.flatnonzero(crowded)), len(inner), size
        self.rank = np.argsort(self.order)
        i, j = self.rank[i], self.rank[j]
        self.kept = np.flatnonzero(i >= j)
        i, j = i[self.kept], j[self.kept]
        self.width = int((i - j)[i < self.inner].max(initial=0))
        self.border_from = self.inner * (self.width + 1)
        in_border = self.border_from + j * (size - self.inner) + i - self.inner
        self.places = np.where(i < self.inner, j * self.width + i, in_border)
        self.length = self.border_from + size * (size - self.inner)


class Factor:
    """The lower triangle L of a matrix L L', given as its `band` lays it out. Vectors are in the band's order.

    Raises `LinAlgError` unless the matrix is positive definite.
    """

    def __init__(self, band: Band, entries: Floats) -> None:
        self._inner, self._width = inner, width = band.inner, band.width
        packed = entries[: band.border_from].reshape(inner, width + 1)
        packed[:, 0] *= _NUDGE
        self._packed, failure = lapack.dpbtrf(packed.T, lower=True, overwrite_ab=True)
        if failure:
            raise np.linalg.LinAlgError
        # With a block's worth of zeros after each column, the band can be read as a square matrix near its diagonal.
        self._block = max(_BLOCK, width)
        padded = np.zeros((inner, self._block + width + 1))
        padded[:, : width + 1] = self._packed.T
        self._square = as_strided(padded, (inner, inner), (padded.itemsize, padded.strides[0] - padded.itemsize))
        border = entries[band.border_from :].reshape(band.size, band.size - inner)
        self._edge, self._corner = border[:inner], border[inner:].T
        if border.size:
            self._through_band(self._edge)
            self._corner = cholesky(self._corner - self._edge.T @ self._edge)

    def forward(self, right: Floats) -> Floats:
        """The inverse of L times the columns of `right`, which is C-contiguous, and is overwritten."""
        top, rest = right[: self._inner], right[self._inner :]
        self._through_band(top)
        if len(rest):
            rest[:] = blas.dtrsm(1.0, self._corner, rest - self._edge.T @ top, lower=True)
        return right

    def backward(self, right: Floats) -> Floats:
        """The inverse of L' times a few columns."""
        top, rest = right[: self._inner], right[self._inner :]
        if len(rest):
            rest = blas.dtrsm(1.0, self._corner, rest, lower=True, trans_a=True)
            top = top - self._edge @ rest
        return np.concatenate([lapack.dtbtrs(self._packed, top, "L", "T")[0], rest])

    def _through_band(self, right: Floats) -> None:
        if right.shape[1] <= _FEW_COLUMNS:
            right[:] = lapack.dtbtrs(self._packed, right, "L")[0]
            return
        square, width = self._square, self._width
        for first in range(0, self._inner, self._block):
            rows, before, reached = slice(first, first + self._block), slice(first - width, first), first + width
            if first:
                right[first:reached] -= square[first:reached, before] @ right[before]
            inverse = lapack.dtrtri(square[rows, rows], lower=True)[0]  # multiplying is quicker than solving
            blas.dtrmm(1.0, inverse, right[rows].T, side=True, lower=True, trans_a=True, overwrite_b=True)


def cholesky(matrix: Floats) -> Floats:
    """The lower factor, from the lower triangle, which is overwritten."""
    matrix.flat[:: len(matrix) + 1] *= _NUDGE
    factor, failure = lapack.dpotrf(matrix, lower=True, clean=False, overwrite_a=True)
    if failure:
        raise np.linalg.LinAlgError
    return factor
