import pytest
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header
from support.hand_jobs import hand_job
from support.messages import timed_path, tour

from uavwpt_msgs.msg import JobPlan, TimedPath
from uavwpt_planner import InputError, Trajectory
from uavwpt_planner.formats.plan_file import plan_to_json
from uavwpt_planner.nodes.messages import (
    job_from_message,
    job_to_message,
    path_message,
    plan_from_message,
    to_seconds,
    to_stamp,
    xyz,
)


def test_a_plan_crosses_the_wire_whole():
    plan = tour(harvester="logistic", origin=(47.4, 8.5), demand_j=0.01)
    received = deserialize_message(serialize_message(timed_path(plan)), TimedPath)
    assert plan_to_json(plan_from_message(received)) == plan_to_json(plan)


def test_segments_that_disagree_with_the_plan_are_refused():
    message = timed_path(tour())
    message.segments[2].position.x += 1
    with pytest.raises(InputError, match="differ"):
        plan_from_message(message)


def test_the_path_shows_how_long_each_hover_lasts_even_when_it_jumps():
    path = path_message(Trajectory.hovering(5, [(0, 0), (9, 1)], [2, 3]), Header(stamp=to_stamp(100)))
    assert [(to_seconds(pose.header.stamp), xyz(pose.pose.position)) for pose in path.poses] == [
        (100, (0, 0, 5)),
        (102, (0, 0, 5)),
        (102, (9, 1, 5)),
        (105, (9, 1, 5)),
    ]


@pytest.mark.parametrize("plan", [hand_job(), hand_job(pads=False), tour()], ids=["sorties", "fleet", "one path"])
def test_a_job_crosses_the_wire_with_every_flight(plan):
    received = deserialize_message(serialize_message(job_to_message(plan, Header())), JobPlan)
    assert plan_to_json(job_from_message(received)) == plan_to_json(plan)
    assert [sum(flight.transmit) for flight in received.flights] == [len(flight.path) for flight in plan.flights]
    received.flights[-1].start_s += 1
    with pytest.raises(InputError, match="differ"):
        job_from_message(received)


def test_no_part_of_a_job_passes_for_a_path():
    message = timed_path(hand_job())
    assert (len(message.segments), message.flyable) == (0, False)
    assert len(plan_from_message(message, or_job=True).flights) == 3
    with pytest.raises(InputError, match="job_plan"):
        plan_from_message(message)
