"""The linear system of an interior-point step, solved through whichever side of it is smaller."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from ..model.arrays import Floats, batches
from .control import Control

_ALWAYS_DENSE = 220  # variables; below this a sparse factorisation costs more than it saves
_BLOCK = 400_000  # matrix entries handled between looks at the stop rule


def cost(rows: int, variables: int) -> float:
    """Multiplications in one `solve`."""
    return float(min(rows, variables)) ** 2 * max(rows, variables)


def affordable(rows: int, variables: int) -> bool:
    """Whether a step takes about a second at most, and its one uninterruptible factorisation much less."""
    return cost(rows, variables) <= 3e10 and min(rows, variables) <= 2500


def solve(
    local: Any, jacobian: Floats, softness: Floats, forces: Floats, targets: Floats, control: Control
) -> tuple[Floats, Floats]:
    """x and y with `local @ x - jacobian.T @ y = forces` and `jacobian @ x + softness * y = targets`.

    `local` is sparse and positive definite. Raises `LinAlgError` where rounding has made it otherwise.
    """
    rows, variables = jacobian.shape
    if variables <= max(rows, _ALWAYS_DENSE):
        matrix = local.toarray()
        for part in batches(rows, variables, _BLOCK):
            control.check()
            scaled = jacobian[part] / np.sqrt(softness[part, None])
            matrix += scaled.T @ scaled
        x = _cholesky_solve(matrix, forces + jacobian.T @ (targets / softness[:, None]))
        return x, (targets - jacobian @ x) / softness[:, None]
    try:
        factors = splu(local.tocsc(), diag_pivot_thresh=0, options={"SymmetricMode": True})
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
