import numpy as np
import pytest

from uavwpt_planner.solvers.interior_point import cones


def inside(size, count, rng):
    points = rng.normal(size=(size, count))
    points[0] = np.linalg.norm(points[1:], axis=0) + rng.uniform(0.1, 2, count)
    return points


@pytest.mark.parametrize("size", [3, 4])
def test_a_step_leaves_its_cone_exactly_where_that_is_foretold(size):
    rng = np.random.default_rng(size)
    points, steps = inside(size, 200, rng), rng.normal(size=(size, 200))
    approach = cones.approach(*cones.normalised(points), steps)
    leaves = approach > 0
    np.testing.assert_allclose(cones.depth(points + steps / approach)[leaves], 0, atol=1e-8)
    assert 0 < leaves.sum() < 200 and (cones.depth(points + 1e6 * steps)[~leaves] > 0).all()


@pytest.mark.parametrize("size", [3, 4])
def test_the_correction_cancels_the_second_order_error_of_a_step(size):
    """From the central path, a slack's change should leave its dual at mu times the new slack's inverse."""
    rng, mu = np.random.default_rng(size), 0.7
    slack, change = inside(size, 50, rng), 1e-4 * rng.normal(size=(size, 50))
    dual = mu * cones.inverse(slack)
    units, sizes = cones.normalised(np.hstack([slack, dual]))
    matrices, inverse = cones.scaling(units, sizes)
    error = mu * inverse - np.einsum("ijc,jc->ic", matrices, change) - mu * cones.inverse(slack + change)
    corrected = error - cones.curvature(units, sizes, mu, change)
    assert np.abs(corrected).max() < 0.01 * np.abs(error).max()
