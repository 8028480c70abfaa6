import numpy as np
import pytest
import shapely
from support.rig import ACCEL, SPEED, make_plan

from uavwpt_planner.flight.autopilots.px4 import Px4
from uavwpt_planner.flight.fleet.reach import Reach, hull
from uavwpt_planner.flight.rehearsal.px4 import PARAMETERS
from uavwpt_planner.flight.steering.follower import Follower
from uavwpt_planner.model.trajectory import Trajectory

TUNING = Px4().tuning(PARAMETERS, "")


def circle_at_the_limit():
    angles = np.arange(120) * 0.05
    inward, forward = -np.c_[np.cos(angles), np.sin(angles)], np.c_[-np.sin(angles), np.cos(angles)]
    radius = SPEED**2 / ACCEL
    return Trajectory.level(5, np.full(120, 0.05 * radius / SPEED), -radius * inward, SPEED * forward, ACCEL * inward)


@pytest.mark.parametrize("path", [circle_at_the_limit(), make_plan().trajectory], ids=["curve", "legs"])
def test_a_follower_stops_no_later_than_was_said_and_not_much_sooner(path):
    for time in np.arange(0.5, 7, 0.7):
        follower = Follower(path, ACCEL, time)
        stop = Reach(follower, TUNING, 1).of(0, 0)[1]
        while not follower.stopped:
            follower.advance(0.02, moving=False)
        assert follower.time <= stop + 0.03
        assert np.linalg.norm(path.sample(stop)[0] - follower.setpoint.position) < 2.5


@pytest.mark.parametrize("seconds", [2.5, 3.6, 4.6, 6.0])
def test_a_vehicle_whose_setpoints_stop_stays_within_half_a_metre_of_its_reach(seconds, kind):
    rig = kind.rig().charge(seconds)
    reach = Reach(rig.flight.leg, rig.flight.clearance.tuning, 1)
    area, anchor, rig.flight = hull(reach.of(0, 0)[0]), rig.flight.clearance.anchor, None
    places = [anchor.to_plan(rig.run(0.2).px4.position)[:2] for _ in range(25)]
    assert shapely.distance(area, shapely.points(places)).max() < 0.5
