"""The linear system of an interior-point step, solved through whichever side of it is smaller."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from ...model.arrays import Floats, batches, counted_out
from ..control import Control
from .banded import Band, Factor, cholesky
from .program import Program

Solver = Callable[[Floats, Floats], tuple[Floats, Floats]]

_ALWAYS_DENSE = 120  # variables; below this a band costs more than it saves
_BLOCK = 1_000_000  # matrix entries handled between looks at the stop rule


def cost(rows: int, variables: int) -> float:
    """Multiplications in one factorisation."""
    return float(min(rows, variables)) ** 2 * max(rows, variables)


def affordable(rows: int, variables: int) -> bool:
    """Whether a step takes about a second at most, and its one uninterruptible factorisation much less."""
    return cost(rows, variables) <= 3e10 and min(rows, variables) <= 2500


class System:
    """A program's system, with `rows` dense rows beside the local matrix that joins neighbouring variables.

    That matrix sums a block for each sample (xx, xy, yx, yy and any zz) and each cone. Which products go where is
    worked out once, as a sparse product at every step would cost more than the rest.
    """

    def __init__(self, program: Program, rows: int) -> None:
        matrix, self.size = program.matrix, program.matrix.shape[1]
        samples, limits = program.split(np.arange(matrix.shape[0]))
        across, up, size = samples[1:3], samples[3:].ravel(), len(limits)
        left = np.concatenate([np.repeat(across, 2, axis=0).ravel(), up, np.repeat(limits, size, axis=0).ravel()])
        right = np.concatenate([np.tile(across.ravel(), 2), up, np.tile(limits.ravel(), size)])
        counts = np.diff(matrix.indptr)
        source, within = counted_out(counts[left] * counts[right])
        i, j = np.divmod(within, counts[right][source])
        i, j = i + matrix.indptr[left][source], j + matrix.indptr[right][source]
        factors, i, j = matrix.data[i] * matrix.data[j], matrix.indices[i], matrix.indices[j]
        self.band = None if self.size <= max(rows, _ALWAYS_DENSE) else Band(i, j, self.size)
        if self.band is None:
            kept = np.flatnonzero(i >= j)
            self.places, self.length = j[kept].astype(np.intp) * self.size + i[kept], self.size**2
        else:
            kept, self.places, self.length = self.band.kept, self.band.places, self.band.length
            # These are reused, as fresh memory is slow.
            self.whitened, self.products = np.empty((self.size, rows)), np.empty((rows, rows), order="F")
        self.source, self.factors = source[kept], factors[kept]

    def factorised(self, blocks: Floats, gradients: Floats, softness: Floats, control: Control) -> Solver:
        """A function from columns of forces and targets to x and y, which holds until the next call of this.

        They satisfy `local @ x - gradients @ y = forces` and `gradients.T @ x + softness * y = targets`. The `blocks`
        make `local` positive definite. Raises `LinAlgError` where rounding has made it otherwise.
        """
        local = np.asarray(np.bincount(self.places, self.factors * blocks[self.source], self.length), float)
        band, soft = self.band, softness[:, None]
        if band is None:
            dense = cholesky(_with_products(local.reshape(self.size, -1).T, gradients.T / np.sqrt(soft), control))

            def by_variables(forces: Floats, targets: Floats) -> tuple[Floats, Floats]:
                x = _solved(dense, forces + gradients @ (targets / soft))
                return x, (targets - gradients.T @ x) / soft

            return by_variables
        factor = Factor(band, local)
        whitened = factor.forward(gradients.take(band.order, axis=0, out=self.whitened, mode="clip"))
        self.products.fill(0)
        self.products.flat[:: len(softness) + 1] = softness
        dense = cholesky(_with_products(self.products, whitened, control))

        def by_rows(forces: Floats, targets: Floats) -> tuple[Floats, Floats]:
            pushed = factor.forward(forces[band.order])
            y = _solved(dense, targets - (pushed.T @ whitened).T)
            return factor.backward(pushed + whitened @ y)[band.rank], y

        return by_rows


def _with_products(matrix: Floats, rows: Floats, control: Control) -> Floats:
    """`matrix + rows.T @ rows`, in the lower triangle only."""
    for part in batches(len(rows), len(matrix), _BLOCK):
        control.check()
        matrix = blas.dsyrk(1.0, rows[part].T, 1.0, matrix, lower=True, overwrite_c=True)
    return matrix


def _solved(factor: Floats, right: Floats) -> Floats:
    solution = lapack.dpotrs(factor, right, lower=True)[0]
    if not np.isfinite(solution).all():
        raise np.linalg.LinAlgError
    return solution
