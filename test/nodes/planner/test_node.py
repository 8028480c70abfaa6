import math

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Pose, PoseArray
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters
from rclpy.action import ActionClient
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from support.messages import SITE, diagnosis, energies, large_site, receiver_array, timed_path, tour
from visualization_msgs.msg import MarkerArray

import uavwpt_planner
from uavwpt_msgs.action import PlanPath
from uavwpt_msgs.msg import JobPlan, Receiver, ReceiverArray, TimedPath
from uavwpt_planner.model.site.frames import LocalFrame
from uavwpt_planner.nodes.messages import (
    LATCHED,
    SENSOR,
    job_from_message,
    plan_from_message,
    to_point,
    to_seconds,
    to_stamp,
    to_vector,
)
from uavwpt_planner.nodes.planner.node import Planner
from uavwpt_planner.solvers import planning

Result = PlanPath.Result
QUICK = {"duration": 20, "method": "single-hover"}


class Goals:
    def __init__(self, ros):
        self.ros, self.client = ros, ActionClient(ros.probe, PlanPath, "plan_path")
        ros.until(self.client.server_is_ready)

    def send(self, **fields):
        feedback = []
        sent = self.client.send_goal_async(PlanPath.Goal(**fields), lambda message: feedback.append(message.feedback))
        handle = self.ros.result(sent)
        handle.feedback, handle.reply = feedback, handle.get_result_async()
        return handle

    def ask(self, **fields):
        return self.ros.result(self.send(**fields).reply).result

    def long_one(self):
        handle = self.send(receivers=receiver_array(large_site()), duration_s=900.0)
        self.ros.until(lambda: handle.feedback)
        return handle


def newest(ros, paths, count):
    ros.until(lambda: len(paths) >= count)
    return plan_from_message(paths[-1])


def test_a_late_subscriber_gets_the_same_plan_as_the_library_makes(ros, tmp_path):
    file = tmp_path / "my site.csv"
    file.write_text("id,x,y\na,0,0\nb,14,3\nc,6,11\n")
    ros.add(Planner, receivers_file=str(file), duration=30, frame_id="field")
    assert diagnosis(ros, "planned").level == DiagnosticStatus.OK
    heard = [ros.listen(*topic) for topic in [(TimedPath, "timed_path"), (Path, "path"), (MarkerArray, "plan_markers")]]
    ros.until(lambda: all(heard))
    [timed], [path], [markers] = heard
    assert energies(timed) == pytest.approx(
        uavwpt_planner.plan(uavwpt_planner.load_scenario(file, duration=30)).energy_j
    )
    assert to_seconds(path.poses[-1].header.stamp) - to_seconds(path.header.stamp) == pytest.approx(30)
    assert {message.header.frame_id for message in [timed, path, *path.poses, *markers.markers]} == {"field"}
    assert [marker.text for marker in markers.markers if marker.text] == ["a", "b", "c"]


def test_a_job_goes_out_whole_and_takes_the_place_of_the_last_path(ros):
    ros.add(Planner, **QUICK)
    jobs, paths, goals = ros.listen(JobPlan, "job_plan"), ros.listen(TimedPath, "timed_path"), Goals(ros)
    assert goals.ask(receivers=receiver_array()).timed_path.segments
    assert ros.set("planner", drones=2, method="auto").successful
    ros.until(lambda: len(jobs) == len(paths) == 2)
    assert [[flight.uav for flight in job_from_message(job).flights] for job in jobs] == [["uav0"], ["uav0", "uav1"]]
    result = goals.ask(duration_s=5.0)
    assert (result.error_code, len(result.path.poses)) == (Result.NONE, 0)
    for path in paths[1], result.timed_path:
        assert (len(path.segments), path.flyable, len(plan_from_message(path, or_job=True).flights)) == (0, False, 2)
    assert goals.ask(flown=result.timed_path).error_code == Result.INVALID_INPUT


@pytest.mark.parametrize("qos", [LATCHED, QoSProfile(depth=1), SENSOR], ids=["latched", "volatile", "best-effort"])
def test_receivers_are_heard_whatever_their_qos_and_planned_for_once(ros, qos):
    if qos is LATCHED:
        publisher = ros.publisher(ReceiverArray, "receivers", qos)
        publisher.publish(receiver_array())
    ros.add(Planner, **QUICK)
    paths = ros.listen(TimedPath, "timed_path", QoSProfile(depth=10, durability=LATCHED.durability))
    if qos is not LATCHED:
        publisher = ros.publisher(ReceiverArray, "receivers", qos, subscribers=1)
        ros.until(lambda: paths or publisher.publish(receiver_array()))
    assert newest(ros, paths, 1).scenario.receivers.ids == ("a", "b", "c")
    publisher.publish(receiver_array())
    assert ros.set("planner", altitude=8).successful
    assert newest(ros, paths, 2).scenario.settings.altitude == 8
    assert len(paths) == 2


def test_poses_become_numbered_receivers_on_a_remapped_topic(ros):
    ros.add(Planner, remap={"receiver_poses": "sensors"}, **QUICK)
    ros.publisher(PoseArray, "sensors").publish(PoseArray(poses=[Pose(position=to_point(p)) for p in SITE.values()]))
    receivers = newest(ros, ros.listen(TimedPath, "timed_path"), 1).scenario.receivers
    assert receivers.ids == ("r1", "r2", "r3")
    assert receivers.positions.tolist() == [list(place) for place in SITE.values()]


def test_geodetic_receivers_are_placed_about_the_origin_with_their_heights_and_demands(ros):
    origin, places = (-33.9, 151.2), np.array(list(SITE.values()), dtype=float)
    rows = [
        Receiver(geodetic=True, latitude=lat, longitude=lon, position=to_point((0, 0, z)), demand_j=0.001 * (k + 1))
        for k, ((lat, lon), z) in enumerate(
            zip(LocalFrame(origin).to_geodetic(places[:, :2]), places[:, 2], strict=True)
        )
    ]
    ros.add(Planner, objective="min-time")
    paths = ros.listen(TimedPath, "timed_path")
    ros.publisher(ReceiverArray, "receivers").publish(ReceiverArray(receivers=rows))
    plan = newest(ros, paths, 1)
    assert plan.scenario.origin == pytest.approx(origin, abs=1e-3)
    assert plan.demand_met >= 1 - 1e-9
    ros.set("planner", origin=list(origin))
    assert newest(ros, paths, 2).scenario.receivers.positions == pytest.approx(places, abs=1e-3)


def test_bad_receivers_are_refused_by_name_and_the_last_plan_stays(ros):
    ros.add(Planner, **QUICK)
    publisher, paths = ros.publisher(ReceiverArray, "receivers"), ros.listen(TimedPath, "timed_path")
    publisher.publish(receiver_array())
    newest(ros, paths, 1)
    publisher.publish(receiver_array(frame="odom"))
    assert diagnosis(ros, "'odom'").level == DiagnosticStatus.ERROR
    assert newest(ros, ros.listen(TimedPath, "timed_path"), 1).scenario.receivers.ids == ("a", "b", "c")
    publisher.publish(receiver_array({"mast": (0, 0, 6)}))
    assert diagnosis(ros, "'mast'").level == DiagnosticStatus.ERROR
    assert len(paths) == 1
    ros.set("planner", altitude=10)
    assert newest(ros, paths, 2).scenario.receivers.ids == ("mast",)


def test_each_kind_of_bad_goal_has_its_error_code_and_cause(ros):
    ros.add(Planner, start=[0, 0], end=[30, 0])
    goals, twins = Goals(ros), receiver_array()
    twins.receivers[1].id = "a"
    mixed = ReceiverArray(receivers=[Receiver(), Receiver(geodetic=True, latitude=47.0, longitude=8.0)])
    for receivers, duration, code, cause in [
        (ReceiverArray(), 20, Result.INVALID_INPUT, "no receivers"),
        (receiver_array(), 0, Result.INVALID_INPUT, "duration"),
        (receiver_array(), -5, Result.INVALID_INPUT, "duration"),
        (receiver_array(), math.nan, Result.INVALID_INPUT, "duration"),
        (receiver_array({"x": (math.nan, 0, 0)}), 20, Result.INVALID_INPUT, "'x'"),
        (receiver_array(demand_j=math.inf), 20, Result.INVALID_INPUT, "demand"),
        (twins, 20, Result.INVALID_INPUT, "duplicate"),
        (mixed, 20, Result.INVALID_INPUT, "origin"),
        (ReceiverArray(receivers=[Receiver(latitude=47.0, longitude=8.0)]), 20, Result.INVALID_INPUT, "set geodetic"),
        (receiver_array(frame="utm"), 20, Result.WRONG_FRAME, "'utm'"),
        (receiver_array(), 2, Result.INFEASIBLE, "end"),
    ]:
        reply = ros.result(goals.send(receivers=receivers, duration_s=float(duration)).reply)
        assert (reply.status, reply.result.error_code) == (GoalStatus.STATUS_ABORTED, code)
        assert cause in reply.result.error_msg
    good = goals.ask(receivers=receiver_array(), duration_s=20.0)
    assert (good.error_code, good.path.poses[-1].pose.position.x) == (Result.NONE, pytest.approx(30))
    assert good.planning_time_s > 0
    assert newest(ros, ros.listen(TimedPath, "timed_path"), 1).energy_j == energies(good.timed_path)
    unnamed = ReceiverArray(receivers=[Receiver(id="r2"), Receiver()])
    assert goals.ask(receivers=unnamed, duration_s=20.0).error_code == Result.NONE


def test_a_solver_that_crashes_fails_its_goal_but_not_the_node(ros, monkeypatch):
    ros.add(Planner, **QUICK)
    goals = Goals(ros)
    with monkeypatch.context() as patch:
        patch.setattr(planning, "plan", lambda *_, **__: 1 / 0)
        assert goals.ask(receivers=receiver_array()).error_code == Result.FAILED
    assert goals.ask().error_code == Result.NONE


def test_while_solving_it_answers_and_cancel_returns_the_best_plan_so_far(ros):
    ros.add(Planner)
    goals, paths = Goals(ros), ros.listen(TimedPath, "timed_path")
    handle = goals.long_one()
    assert ros.call(GetParameters, "planner/get_parameters", GetParameters.Request(names=["speed"])).values
    assert goals.ask(receivers=receiver_array(frame="utm")).error_code == Result.WRONG_FRAME
    assert not handle.reply.done()
    handle.cancel_goal_async()
    reply = ros.result(handle.reply)
    plan = plan_from_message(reply.result.timed_path)
    assert (reply.status, reply.result.error_code) == (GoalStatus.STATUS_CANCELED, Result.NONE)
    assert plan.flyable
    assert plan.duration == pytest.approx(900)
    ros.until(lambda: handle.feedback[-1].fraction == 1)
    assert 0 < handle.feedback[-1].score_j == pytest.approx(plan.score)
    assert paths == []


def test_the_newest_request_wins(ros):
    ros.add(Planner, duration=20)
    paths = ros.listen(TimedPath, "timed_path", QoSProfile(depth=10, durability=LATCHED.durability))
    handle = Goals(ros).long_one()
    ros.publisher(ReceiverArray, "receivers").publish(receiver_array({"only": (3, 4, 0)}))
    assert ros.result(handle.reply).result.error_code == Result.SUPERSEDED
    newest(ros, paths, 1)
    assert [path.receiver_ids for path in paths] == [["only"]]


def test_a_replan_neither_waits_for_nor_ends_another_solve_and_goes_only_to_its_caller(ros):
    ros.add(Planner)
    goals, paths, flown = Goals(ros), ros.listen(TimedPath, "timed_path"), tour(harvester="0.5")
    position, velocity, _ = flown.trajectory.sample(3.0)
    state = {
        "flown": timed_path(flown),
        "plan_time_s": 3.0,
        "position": to_point(position),
        "velocity": to_vector(velocity),
    }
    other = goals.long_one()
    result = goals.ask(
        **state, receivers=receiver_array(SITE | {"new": (20, 9, 0)}), delivered_ids=["a"], delivered_j=[0.25]
    )
    plan = plan_from_message(result.timed_path)
    assert plan.trajectory.positions[0] == pytest.approx(position)
    assert plan.trajectory.velocities[0] == pytest.approx(velocity)
    assert plan.duration == pytest.approx(flown.duration - 3)
    assert (plan.scenario.delivered_j, plan.scenario.harvester.efficiency) == ({"a": 0.25}, 0.5)
    assert plan.energy_j["new"] > 0
    assert goals.ask(**state, delivered_ids=["a"]).error_code == Result.INVALID_INPUT
    assert not other.reply.done()
    assert paths == []


def test_plans_are_stamped_with_simulated_time_and_made_without_a_clock(ros):
    node = ros.add(Planner, use_sim_time=True, remap={"/clock": "clock"}, **QUICK)
    goals = Goals(ros)
    assert to_seconds(goals.ask(receivers=receiver_array()).timed_path.header.stamp) == 0
    clock = ros.publisher(Clock, "clock", 1)
    ros.until(lambda: node.get_clock().now().nanoseconds or clock.publish(Clock(clock=to_stamp(42))))
    assert to_seconds(goals.ask().path.poses[0].header.stamp) == 42


def test_ctrl_c_in_mid_solve_fails_the_goal_and_exits_cleanly(ros):
    process = ros.start("planner", altitud=7)
    handle = Goals(ros).long_one()
    assert ros.interrupt(process) == 0
    assert ros.result(handle.reply).result.error_code == Result.FAILED
    assert "Traceback" not in process.log.read_text()
    assert "did you mean altitude?" in process.log.read_text()


def test_a_bad_parameter_stops_the_process_with_one_line(ros):
    process = ros.start("planner", duration=-3)
    assert process.wait(60) == 2
    [line] = process.log.read_text().splitlines()
    assert "duration must be above 0" in line
