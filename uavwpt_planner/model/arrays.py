"""Array types and helpers shared by the package."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def frozen(values: ArrayLike) -> Floats:
    """A read-only copy, so that a validated object stays valid."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def norms(vectors: Floats) -> Floats:
    """Euclidean length along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def cross(first: Floats, second: Floats) -> Floats:
    """Positive where `second` points to the left of `first`."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def batches(count: int, width: int, budget: int = 200_000) -> list[slice]:
    """Row ranges that keep a rows-by-`width` temporary small enough to stay in cache."""
    step = max(1, budget // max(1, width))
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def counted_out(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and beside it 0, 1 and so on up to that count."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights for an integral from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
