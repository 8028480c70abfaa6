import numpy as np
import pytest

from uavwpt_planner.model.site.frames import LocalFrame


def test_a_degree_has_its_known_length_on_each_earth():
    steps = [[0.001, 0], [0, 0.001]]
    assert LocalFrame((0, 0)).to_local(steps) == pytest.approx(np.array([[0, 110.574], [111.319, 0]]), abs=1e-3)
    assert LocalFrame((0, 0), px4=True).to_local(steps) == pytest.approx(111.195 * np.array([[0, 1], [1, 0]]), abs=1e-3)


@pytest.mark.parametrize("origin", [(47.4, 8.5), (-33.9, -70.6), (-17, 179.9999)])
def test_points_come_back(origin):
    frame, points = LocalFrame(origin), np.array([[300.0, -40], [-7, 2000]])
    assert frame.to_local(frame.to_geodetic(points)) == pytest.approx(points, abs=1e-6)
