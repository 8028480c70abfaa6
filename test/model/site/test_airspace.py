import numpy as np
import pytest

from uavwpt_planner import InfeasibleError, InputError, Trajectory
from uavwpt_planner.model.site.airspace import Airspace
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone

WALL = PolygonZone(False, [(-1, -10), (1, -10), (1, 20), (-1, 20)])
YARD = PolygonZone(True, [(-30, -30), (30, -30), (30, 30), (-30, 30)])


def test_the_margin_is_kept_on_both_kinds_of_circle():
    airspace = Airspace([CircleZone(True, (0, 0), 30), CircleZone(False, (0, 0), 10)], 2)
    ring = np.column_stack([np.cos(np.arange(500)), np.sin(np.arange(500))])
    assert not airspace.contains(11.999 * ring).any() and not airspace.contains(28.001 * ring).any()
    assert airspace.contains(12.1 * ring).all() and airspace.contains(27.8 * ring).all()


def test_a_route_takes_the_nearer_end_of_a_wall():
    airspace, ends = Airspace([WALL, YARD], 0), np.array([[-10.0, 0], [10, 0]])
    route = airspace.route(*ends)
    assert route[1:-1] == pytest.approx(np.array([[-1, -10], [1, -10]]), abs=0.05)
    assert airspace.distances(ends)[0, 1] == pytest.approx(2 + 2 * np.hypot(9, 10), abs=0.2)
    assert airspace.allows(Trajectory.through(5, route, np.zeros(4), 5))
    assert not airspace.allows(Trajectory.through(5, ends, np.zeros(2), 5))


def test_a_curve_that_bulges_into_a_zone_is_not_allowed():
    assert not Airspace([WALL], 0).allows(Trajectory.level(5, [2], [[-3, 0]], [[5, 3]], [[-5, 0]]))


def test_fences_that_leave_no_way_or_no_room_are_refused():
    with pytest.raises(InfeasibleError, match="no way"):
        Airspace([WALL, YARD], 10.5).route((-15, 0), (15, 0))
    with pytest.raises(InfeasibleError, match="nowhere to fly"):
        Airspace([YARD], 31)
    with pytest.raises(InputError, match="zone 1 crosses itself"):
        Airspace([PolygonZone(True, [(0, 0), (9, 9), (9, 0), (0, 9)])], 0)
