import numpy as np
import pytest

from uavwpt_planner.solvers.interior_point.banded import Band, Factor


def shuffled_band(size, width, hubs, rng):
    """Positive definite, with `hubs` variables that meet all the others."""
    apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    used = (apart <= width) | (np.minimum.outer(np.arange(size), np.arange(size)) < hubs)
    matrix = rng.normal(size=(size, size)) * used
    matrix += matrix.T
    matrix += np.diag(np.abs(matrix).sum(axis=1) + 0.1)
    order = rng.permutation(size)
    return matrix[order][:, order]


def factorised(matrix):
    i, j = np.nonzero(matrix)
    band = Band(i, j, len(matrix))
    return band, Factor(band, np.bincount(band.places, matrix[i, j][band.kept], band.length))


@pytest.mark.parametrize("columns", [2, 60])
@pytest.mark.parametrize(
    "size, width, hubs", [(5, 0, 0), (97, 0, 0), (130, 7, 0), (130, 3, 2), (200, 18, 30), (64, 64, 0), (129, 19, 1)]
)
def test_it_solves_as_a_dense_solver_does(size, width, hubs, columns):
    rng = np.random.default_rng(size)
    matrix, right = shuffled_band(size, width, hubs, rng), rng.normal(size=(size, columns))
    band, factor = factorised(matrix)
    solution = factor.backward(factor.forward(right[band.order]))[band.rank]
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, right), atol=1e-11)


def test_a_few_variables_that_meet_all_the_others_do_not_widen_the_band():
    band, _ = factorised(shuffled_band(300, 3, 2, np.random.default_rng(0)))
    assert band.inner == 298 and band.width <= 6


@pytest.mark.parametrize("hubs", [0, 1])
def test_a_matrix_that_is_not_positive_definite_is_refused(hubs):
    matrix = shuffled_band(80, 2, hubs, np.random.default_rng(1))
    worst = np.count_nonzero(matrix, axis=1).argmax()
    matrix[worst, worst] = -1
    with pytest.raises(np.linalg.LinAlgError):
        factorised(matrix)
