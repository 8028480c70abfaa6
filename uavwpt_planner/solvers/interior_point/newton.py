"""The linear system of an interior-point step, solved through whichever side of it is smaller."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from ...model.arrays import Floats, Ints, batches, counted_out
from ..control import Control
from .program import Program

_ALWAYS_DENSE = 150  # variables; below this a sparse factorisation costs more than it saves
_BLOCK = 400_000  # matrix entries handled between looks at the stop rule


def cost(rows: int, variables: int) -> float:
    """Multiplications in one `solve`."""
    return float(min(rows, variables)) ** 2 * max(rows, variables)


def affordable(rows: int, variables: int) -> bool:
    """Whether a step takes about a second at most, and its one uninterruptible factorisation much less."""
    return cost(rows, variables) <= 3e10 and min(rows, variables) <= 2500


class Assembly:
    """Sums a block for each sample (xx, xy, yx, yy and any zz) and each cone into a matrix over the variables.

    Which products go where is worked out once, as a sparse product at every step would cost more than the rest.
    """

    def __init__(self, program: Program) -> None:
        matrix, self.size = program.matrix, program.matrix.shape[1]
        samples, limits = program.split(np.arange(matrix.shape[0]))
        across, up, size = samples[1:3], samples[3:].ravel(), len(limits)
        left = np.concatenate([np.repeat(across, 2, axis=0).ravel(), up, np.repeat(limits, size, axis=0).ravel()])
        right = np.concatenate([np.tile(across.ravel(), 2), up, np.tile(limits.ravel(), size)])
        counts = np.diff(matrix.indptr)
        products = counts[left] * counts[right]
        self.source, within = counted_out(products)
        i, j = np.divmod(within, counts[right][self.source])
        i, j = i + matrix.indptr[left][self.source], j + matrix.indptr[right][self.source]
        self.factors = matrix.data[i] * matrix.data[j]
        self.places = matrix.indices[i].astype(np.intp) * self.size + matrix.indices[j]

    def __call__(self, blocks: Floats, rows: int) -> Any:
        """Dense or sparse, whichever `solve` wants with this many rows in the Jacobian."""
        values = self.factors * blocks[self.source]
        if self.size <= max(rows, _ALWAYS_DENSE):
            return np.bincount(self.places, values, self.size**2).reshape(self.size, self.size)
        entry, indices, pointers = self._pattern
        return csc_matrix((np.bincount(entry, values), indices, pointers), (self.size, self.size))

    @cached_property
    def _pattern(self) -> tuple[Ints, Ints, Ints]:
        places, entry = np.unique(self.places, return_inverse=True)
        return entry, places % self.size, np.searchsorted(places, np.arange(self.size + 1) * self.size)


def solve(
    local: Any, jacobian: Floats, softness: Floats, forces: Floats, targets: Floats, control: Control
) -> tuple[Floats, Floats]:
    """x and y with `local @ x - jacobian.T @ y = forces` and `jacobian @ x + softness * y = targets`.

    `local` is positive definite, and is overwritten. Raises `LinAlgError` where rounding has made it otherwise.
    """
    rows, variables = jacobian.shape
    if isinstance(local, np.ndarray):
        matrix = local
        for part in batches(rows, variables, _BLOCK):
            control.check()
            scaled = jacobian[part] / np.sqrt(softness[part, None])
            matrix += scaled.T @ scaled
        x = _cholesky_solve(matrix, forces + jacobian.T @ (targets / softness[:, None]))
        return x, (targets - jacobian @ x) / softness[:, None]
    try:
        factors = splu(
            local, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1, options={"SymmetricMode": True}
        )
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error
    matrix = np.diag(softness)
    for part in batches(rows, variables, _BLOCK):
        control.check()
        matrix[part.start :, part] += jacobian[part.start :] @ factors.solve(jacobian[part].T)
    y = _cholesky_solve(matrix, targets - jacobian @ factors.solve(forces))
    return factors.solve(forces + jacobian.T @ y), y


def _cholesky_solve(matrix: Floats, right: Floats) -> Floats:
    """Reads the lower triangle only."""
    matrix.flat[:: len(matrix) + 1] *= 1 + 1e-15
    _, solution, failure = lapack.dposv(matrix.T, right, lower=False, overwrite_a=True)
    if failure or not np.isfinite(solution).all():
        raise np.linalg.LinAlgError
    return solution
