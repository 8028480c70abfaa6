"""The executor over real DDS. Finer points of each fault are proved on the state machine, in test/flight."""

import math

import numpy as np
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from mavros_msgs.msg import State
from support.bench import SHORT_PLAN, Bench
from support.px4_model import ORIGIN, STANDING
from support.rig import POINTS, SHIFT, assert_within_limits, make_plan

from uavwpt_msgs.msg import FlightState, TimedPath
from uavwpt_planner.flight.states import Fault, Phase
from uavwpt_planner.formats.plan_file import write_plan
from uavwpt_planner.model.site.frames import LocalFrame
from uavwpt_planner.nodes.messages import plan_from_message, pose_message, to_seconds, xyz

AT_FULL_SPEED_S = 2.5


def assert_fault(bench, phase, fault, cause, level=DiagnosticStatus.ERROR):
    bench.until(phase, limit=30).run(0.6)
    assert bench.state.fault == fault
    assert bench.diagnosis.level == level
    assert f"{fault}: " in bench.diagnosis.message
    assert cause in bench.diagnosis.message
    assert not bench.transmitting


def assert_hands_off(bench):
    sent = len(bench.px4.commands), len(bench.px4.setpoints)
    bench.px4.linked, bench.px4.silent = True, set()
    bench.run(2)
    assert not bench.call("resume").success
    assert (len(bench.px4.commands), len(bench.px4.setpoints)) == sent


def assert_home(bench):
    bench.until("done")
    assert not bench.px4.armed
    assert bench.px4.position == pytest.approx(STANDING, abs=0.3)


def test_the_message_names_every_phase_and_fault():
    names = {member.name: member.value for member in (*Phase, *Fault) if member.value}
    assert names.pop("WAITING") == "waiting"  # only a fleet has it, and a released message never changes
    assert {name: getattr(FlightState, name) for name in names} == names


def test_a_process_flies_a_whole_geodetic_plan_and_delivers_its_energy(ros):
    origin = tuple(LocalFrame(ORIGIN, px4=True).to_geodetic(SHIFT[:2]).tolist())
    plan = make_plan(origin=origin)
    bench = Bench(ros, plan, process=True, prefix="uav1/fcu", mavros="uav1/fcu", launch_spot="''")
    references = ros.listen(PoseStamped, "plan_reference", 50)
    bench.px4.velocity_bias = np.array([0.3, -0.2, -0.4])
    bench.ready().run(3)
    assert (bench.px4.commands, bench.px4.setpoints, bench.transmitting) == ([], [], False)
    bench.do("start").until("returning").px4.velocity_bias = np.zeros(3)  # the autopilot lands by itself
    assert_home(bench)
    assert bench.ready().run(0.6).px4.commands == ["OFFBOARD", "arm", "AUTO.LAND", "AUTO.LOITER"]  # in which it can arm
    assert (bench.vehicle.target.type_mask, bench.vehicle.target.yaw) == (2048, pytest.approx(bench.px4.yaw))
    assert bench.diagnosis.level == DiagnosticStatus.OK
    learned = {pair.key: pair.value for pair in bench.diagnosis.values}
    assert float(learned["drag"]) == pytest.approx(bench.px4.drag, abs=0.1)
    assert bench.energy(plan.scenario) == pytest.approx(plan.energies, rel=0.02)

    _, on, off = bench.switches
    assert (on.on, off.on, off.plan_time_s) == (True, False, pytest.approx(plan.duration))
    assert (bench.active[-1].header.frame_id, bench.poses[-1].header.frame_id) == ("site", "site")
    flown = {to_seconds(pose.header.stamp): xyz(pose.pose.position) for pose in bench.poses}
    errors = [math.dist(flown[to_seconds(pose.header.stamp)], xyz(pose.pose.position)) for pose in references]
    assert len(errors) == pytest.approx(10 * plan.duration, abs=3)
    assert max(errors) < 0.6
    assert ros.interrupt(bench.executor) == 0
    assert "Traceback" not in bench.executor.log.read_text()


def test_ctrl_c_in_flight_turns_the_transmitter_off(ros):
    bench = Bench(ros, process=True).charge(0.2)
    assert bench.transmitting
    assert ros.interrupt(bench.executor) == 0
    ros.until(lambda: not bench.transmitting)


def test_start_is_refused_by_name_until_all_is_well(ros):
    bench = Bench(ros, make_plan(max_accel=None), launch_spot="")

    def refused(cause):
        bench.on_ground(lambda: cause in bench.state.refusal).run(0.6)
        response = bench.call("start")
        assert (response.success, cause in response.message) == (False, True)
        assert (bench.diagnosis.level, cause in bench.diagnosis.message) == (DiagnosticStatus.WARN, True)

    refused("not smooth")
    bench.publish(SHORT_PLAN)
    refused("needs an anchor")
    bench.px4.silent.add("pose")
    assert ros.set("executor", anchor_local=[7.0, -3.0]).successful
    refused(f"{ros.namespace}/mavros/local_position/pose")
    bench.px4.silent.clear()
    bench.px4.parameters["COM_OBL_RC_ACT"] = 0
    refused("COM_OBL_RC_ACT is 0")
    bench.px4.parameters |= {"COM_OBL_RC_ACT": 5, "MPC_XY_VEL_MAX": 4.0}
    refused("MPC_XY_VEL_MAX of 4")
    assert (bench.px4.commands, bench.px4.setpoints) == ([], [])

    bench.px4.parameters["MPC_XY_VEL_MAX"] = 12.0
    bench._paths.publish(TimedPath(plan_json="{"))  # the last good plan stays
    bench.ready().do("start")
    assert bench.call("start").message == "a flight is under way"
    assert ros.set("executor", drag=1.0).reason == "parameters cannot change during a flight"


def test_a_saved_plan_is_flown_without_a_planner_and_a_bad_file_is_named(ros):
    path = ros.folder / "plan.json"
    process = ros.start("executor", plan_file=path)
    assert (process.wait(60), "plan.json" in process.log.read_text()) == (2, True)
    write_plan(SHORT_PLAN, path)
    bench = Bench(ros, None, plan_file=str(path)).charge()
    assert plan_from_message(bench.active[-1]).energy_j == SHORT_PLAN.energy_j


def test_a_wrong_prefix_names_the_silent_topic(ros):
    bench = Bench(ros, mavros="elsewhere")
    bench.on_ground(lambda: "elsewhere" in bench.state.refusal)
    assert bench.call("start").message == f"nothing usable has come from {ros.namespace}/elsewhere/state"


def test_pause_resume_and_abort(ros, kind):
    bench = Bench(ros, model=kind.model).charge(AT_FULL_SPEED_S).do("pause").run(4)
    assert (bench.state.phase, bench.transmitting, bench.diagnosis.level) == ("paused", False, DiagnosticStatus.WARN)
    assert np.linalg.norm(bench.px4.velocity) < 0.2
    assert bench.do("resume").run(2.5).transmitting
    assert bench.state.replan == f"kept the old plan: no planner serves {ros.namespace}/plan_path"
    assert_fault(bench.do("abort"), "returning", "aborted", "on_abort is return", DiagnosticStatus.WARN)
    assert_home(bench)
    assert_within_limits(bench.px4)


def test_a_stale_pose_pauses_and_then_is_left_to_the_autopilot(ros, kind):
    bench = Bench(ros, model=kind.model).charge(AT_FULL_SPEED_S)
    bench.px4.silent.add("pose")
    garbage = ros.publisher(PoseStamped, "mavros/local_position/pose", 1, subscribers=1)
    while bench.state.phase == "charging":
        garbage.publish(pose_message((math.nan, 0, 0), bench.px4.time, "map"))
        bench.step()
    assert_fault(bench, "paused", "stale_pose", "mavros/local_position/pose has gone silent")
    assert not bench.call("resume").success
    bench.until("released", limit=8)
    assert bench.px4.commands[-1] == bench.px4.mode == kind.hold
    assert_hands_off(bench)


@pytest.mark.parametrize("announced", [False, True], ids=["silence", "disconnected"])
def test_a_lost_link_leaves_the_vehicle_to_its_failsafe(ros, announced, kind):
    bench = Bench(ros, model=kind.model).charge(0.3)
    if announced:
        bench.vehicle.send("status", State(connected=False))
    bench.px4.linked = False
    assert_fault(bench, "released", "lost_link", "not connected" if announced else "mavros/state has gone silent")
    assert_hands_off(bench)
    assert (bench.px4.mode, bench.px4.armed) == (kind.abandoned, True)


def test_a_large_tracking_error_pauses_until_resumed(ros, kind):
    bench = Bench(ros, on_finish="hold", model=kind.model).charge(0.3)
    bench.px4.position = bench.px4.position + np.array([0, -9, 0])
    assert_fault(bench, "paused", "tracking_error", "max_tracking_error")
    bench.run(3).do("resume").until("released")
    assert (bench.state.fault, bench.px4.mode) == ("", kind.hold)
    assert bench.state.plan_time_s == pytest.approx(bench.plan.duration)


def test_a_low_battery_brings_it_home_and_auto_start_arms_only_a_simulator_once(ros):
    bench = Bench(ros, auto_start=True)
    assert bench.ready().run(13).px4.commands == []  # it looks like a real vehicle so far
    bench.px4.parameters["SIM_BAT_DRAIN"] = 60.0
    bench.on_ground(lambda: bench.state.phase != "idle").until("charging").px4.battery = 0.1
    assert_fault(bench, "returning", "low_battery", "10%")
    assert_home(bench)
    bench.px4.battery = 0.9
    assert bench.ready().run(13).px4.commands.count("arm") == 1


def test_a_pilot_keeps_control(ros, kind):
    bench = Bench(ros, model=kind.model).charge(0.3)
    bench.px4.switch(kind.pilot)
    assert_fault(bench, "released", "takeover", kind.pilot)
    assert_hands_off(bench)
    assert not bench.call("start").success


def test_an_executor_that_hung_does_not_take_the_vehicle_out_of_its_failsafe(ros, kind):
    bench = Bench(ros, model=kind.model).charge(0.3)
    bench.step(13)
    assert_fault(bench, "released", "stalled", kind.timeout)
    assert bench.px4.mode == kind.abandoned


def test_each_rejected_command_ends_safely_and_only_a_new_start_tries_again(ros):
    bench = Bench(ros, command_timeout=2.5, on_abort="land")
    for command, cause in (("OFFBOARD", "did not show OFFBOARD"), ("arm", "temporarily rejected")):
        bench.px4.refuses = {command}
        assert_fault(bench.ready().do("start").until("streaming"), "done", "rejected", cause)
        assert not bench.run(2).px4.armed
    assert [sent for sent in bench.px4.commands if sent != "AUTO.LOITER"] == ["OFFBOARD", "OFFBOARD", "arm", "disarm"]
    bench.px4.refuses = {"AUTO.LAND"}
    assert_fault(bench.charge().do("abort"), "released", "rejected", "AUTO.LAND was not entered")
    assert bench.run(1).px4.mode == "AUTO.LOITER"


def test_a_mission_is_pushed_where_the_plan_is_anchored_and_nothing_is_started(ros):
    bench = Bench(ros, make_plan(max_accel=None))
    bench.on_ground(lambda: "not smooth" in bench.state.refusal and bench.px4.time > 2)
    bench.px4.refuses.add("mission")
    bench.on_ground(lambda: bench.call("push_mission").message == "the autopilot refused the mission")
    bench.px4.refuses.clear()
    response = bench.call("push_mission")
    mission = bench.vehicle.mission
    assert (response.success, f"pushed {len(mission)} items" in response.message) == (True, True)
    assert [item.command for item in (*mission[:2], mission[-1])] == [22, 178, 20]
    holds = [item for item in mission if item.command == 16 and item.param1 > 0.2]
    assert all(item.autocontinue for item in mission)
    held = bench.px4.frame.to_local([(item.x_lat, item.y_long) for item in holds])
    assert held == pytest.approx(POINTS + SHIFT[:2], abs=0.06)
    assert [(item.param1, item.z_alt) for item in holds] == [pytest.approx((2, 5))] * 3
    assert bench.px4.commands == []


def test_ready_to_start_waits_for_the_pre_arm_checks_a_settled_estimate_and_the_recorder(ros):
    bench = Bench(ros, settle_time=3.0, needs_recorder=True)
    bench.px4.healthy = False
    for cause in ("would not arm", "settling", "no recorder is recording"):
        bench.on_ground(lambda cause=cause: cause in bench.state.refusal)
        assert cause in bench.call("start").message
        bench.px4.healthy = True
    recorder = ros.add(lambda **options: rclpy.create_node("rosbag2_recorder", **options))
    recorder.create_subscription(PoseStamped, "plan_pose", lambda _: None, 1)
    assert bench.ready().do("start").until("climbing").px4.armed


@pytest.mark.parametrize("call", ["land", "return"])
@pytest.mark.parametrize("restarted", [False, True], ids=["released", "restarted"])
def test_a_vehicle_that_the_executor_is_not_flying_can_still_be_brought_down(ros, call, restarted, kind):
    mode = kind.land if call == "land" else kind.home
    bench = Bench(ros, None if restarted else SHORT_PLAN, model=kind.model)
    bench.on_ground(lambda: bench.call(call).message == "the vehicle is not armed")
    if restarted:
        bench.px4.position, bench.px4.armed = bench.px4.position + np.array([8, 0, 5]), True
    else:
        bench.charge(AT_FULL_SPEED_S)
    bench.px4.switch(kind.pilot)
    bench.px4.refuses.add(mode)
    assert mode in bench.run(2).call(call).message
    assert f"did not show {mode}" in bench.run(6).diagnosis.message
    bench.px4.refuses.clear()
    bench.do(call).until(lambda: not bench.px4.armed)
    assert "did not show" not in bench.diagnosis.message


def test_a_second_flight_keeps_the_anchor_until_it_is_set_again(ros):
    def anchor():
        bench.ready().do("start").until("climbing").run(1)
        shift = bench.px4.position - xyz(bench.poses[-1].pose.position)
        bench.do("land").until("done")
        bench.px4.position = bench.px4.position + np.array([1.5, 0, 0])
        return shift

    bench = Bench(ros)
    assert (anchor(), anchor()) == (pytest.approx(SHIFT, abs=0.01),) * 2
    assert ros.set("executor", launch_spot=[0.0, -1.0]).successful
    assert anchor() == pytest.approx(SHIFT + np.array([3, 0, 0]), abs=0.05)


def test_a_drifting_height_and_a_weak_second_pack_reach_the_operator(ros):
    bench = Bench(ros, make_plan([(0, 0)], hover=60))
    bench.px4.other_packs["id1"] = 0.9
    bench.charge(4).px4.let_height_drift(2)
    bench.run(8)
    assert (bench.diagnosis.level, bench.state.fault) == (DiagnosticStatus.WARN, "")
    assert "2 m too low" in bench.state.detail
    bench.px4.battery = 0.1
    assert_fault(bench, "returning", "low_battery", "battery id0 is at 10%")
