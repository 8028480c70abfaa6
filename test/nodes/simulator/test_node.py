import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from support.hand_jobs import hand_job
from support.logs import drone_track
from support.messages import SITE, diagnosis, energies, receiver_array, timed_path, tour
from visualization_msgs.msg import MarkerArray

from uavwpt_msgs.msg import (
    EnergyReport,
    JobPlan,
    Reading,
    ReadingArray,
    Receiver,
    ReceiverArray,
    TimedPath,
    Transmitter,
)
from uavwpt_planner import InputError, write_plan
from uavwpt_planner.model.site.frames import LocalFrame
from uavwpt_planner.nodes.messages import job_to_message, pose_message, to_seconds, to_stamp, xyz
from uavwpt_planner.nodes.simulator.node import Simulator

BEST_EFFORT = QoSProfile(depth=100, reliability=2)
OVERHEAD_W = 0.01 / 25


def report(ros, condition):
    heard = ros.listen(EnergyReport, "energy")
    return ros.until(lambda: heard and condition(heard[-1]) and heard[-1])


def hover(ros, poses, stamps, place=(0, 0, 5)):
    """The last pose is repeated until it is counted, as best effort may lose any."""
    for stamp in stamps:
        poses.publish(pose_message(place, stamp, "map"))

    def counted(message):
        poses.publish(pose_message(place, stamps[-1], "map"))
        return to_seconds(message.header.stamp) == pytest.approx(stamps[-1])

    return report(ros, counted)


def connected(ros, topic="pose"):
    poses = ros.publisher(PoseStamped, topic, BEST_EFFORT, subscribers=1)
    hover(ros, poses, [10])
    return poses


def test_flying_a_plan_gives_its_energies_and_a_new_plan_starts_afresh(ros):
    paths, plan = ros.publisher(TimedPath, "timed_path"), tour(harvester="logistic", power_dbm=50, demand_j=0.1)
    paths.publish(timed_path(plan))
    ros.add(Simulator, time_scale=50)
    last = report(ros, lambda message: message.complete)
    assert energies(last) == pytest.approx(plan.energy_j, rel=1e-6)
    assert (last.charging_s, last.demand_met) == pytest.approx((plan.duration, plan.demand_met))
    assert (list(last.demand_j), list(last.power_w)) == ([0.1] * 3, [0] * 3)
    markers = ros.listen(MarkerArray, "energy_markers")
    assert len(ros.until(lambda: markers)[0].markers[0].colors) == 3

    paths.publish(timed_path(plan, frame="odom"))
    assert diagnosis(ros, "'odom'").level == DiagnosticStatus.ERROR
    other = tour({"a": (0, 0, 0), "z": (-4, 2, 0)})
    paths.publish(timed_path(other))
    last = report(ros, lambda message: message.complete and "z" in message.receiver_ids)
    assert energies(last) == pytest.approx(other.energy_j, rel=1e-6)
    assert math.isnan(last.demand_met)


def test_bare_segments_are_flown_with_the_nodes_own_receivers_and_link(ros):
    plan = tour(power_dbm=43, harvester="0.5")
    ros.add(Simulator, time_scale=1e6, power_dbm=43, harvester=0.5)
    ros.publisher(TimedPath, "timed_path").publish(TimedPath(segments=timed_path(plan).segments))
    ros.publisher(ReceiverArray, "receivers").publish(receiver_array())
    assert energies(report(ros, lambda message: message.complete)) == pytest.approx(plan.energy_j)


def test_it_flies_on_simulated_time_and_never_backwards(ros, tmp_path):
    write_plan(tour(), tmp_path / "plan.json")
    ros.add(
        Simulator, plan_file=str(tmp_path / "plan.json"), use_sim_time=True, remap={"/clock": "clock"}, report_rate=50
    )
    diagnosis(ros, "/clock")
    clock, reports = ros.publisher(Clock, "clock", 1), ros.listen(EnergyReport, "energy")

    def run_clock(seconds):
        clock.publish(Clock(clock=to_stamp(seconds)))
        return reports[-1].charging_s if reports else 0

    ticks = iter(1000 + 0.01 * np.arange(300))
    ros.until(lambda: run_clock(next(ticks, 1003)))
    flown = ros.until(lambda: run_clock(1005) and to_seconds(reports[-1].header.stamp) > 1004.99 and reports[-1])
    assert 2 <= flown.charging_s <= 5
    ticks = iter(20 + 0.01 * np.arange(300))
    later = ros.until(lambda: (counted := run_clock(next(ticks, 23))) != flown.charging_s and counted)
    assert flown.charging_s < later <= flown.charging_s + 3


def test_best_effort_poses_are_followed_through_zero_stamps_gaps_and_clock_jumps(ros):
    ros.add(Simulator, follow_pose=True, remap={"pose": "mavros/local_position/pose"})
    ros.publisher(ReceiverArray, "receivers").publish(receiver_array())
    assert diagnosis(ros, "mavros/local_position/pose").level == DiagnosticStatus.WARN
    poses = connected(ros, "mavros/local_position/pose")
    for stamps in ([0, 10.5, 0, 11], [40], [40.5], [5], [5.5]):
        last = hover(ros, poses, stamps)
    assert (last.charging_s, last.breaks) == (2, 2)
    assert energies(last)["a"] == pytest.approx(2 * OVERHEAD_W)
    assert not last.complete


def test_a_gap_is_a_warning_only_while_charging(ros):
    switches = ros.publisher(Transmitter, "transmitter")
    switches.publish(Transmitter(on=False))
    ros.add(Simulator, follow_pose=True, use_transmitter=True)
    ros.publisher(ReceiverArray, "receivers").publish(receiver_array())
    poses = connected(ros)
    assert hover(ros, poses, [10, 70]).breaks == 1
    switches.publish(Transmitter(header=Header(stamp=to_stamp(70)), on=True))
    assert diagnosis(ros, "charging").level == DiagnosticStatus.OK
    hover(ros, poses, [90])
    assert diagnosis(ros, "across breaks").level == DiagnosticStatus.WARN


def test_in_flight_it_counts_while_the_transmitter_is_on_and_keeps_energy_by_id(ros):
    origin = (47.4, 8.5)
    paths, switches = ros.publisher(TimedPath, "timed_path"), ros.publisher(Transmitter, "transmitter")
    paths.publish(timed_path(tour(origin=origin, harvester="0.5")))
    ros.add(Simulator, follow_pose=True, use_transmitter=True, max_gap=5)
    poses = connected(ros)
    assert not any(hover(ros, poses, [12]).energy_j)
    switches.publish(Transmitter(header=Header(stamp=to_stamp(11)), on=True))
    report(ros, lambda message: message.charging_s == 1)

    latitude, longitude = LocalFrame(origin).to_geodetic((0, 5))
    added = Receiver(id="new", geodetic=True, latitude=latitude, longitude=longitude)
    ros.publisher(ReceiverArray, "receivers").publish(ReceiverArray(receivers=[added]))
    report(ros, lambda message: "new" in message.receiver_ids)
    hover(ros, poses, [14])
    paths.publish(timed_path(tour({"d": (9, 9, 0), "a": SITE["a"]}, origin=origin)))
    report(ros, lambda message: "d" in message.receiver_ids)
    switches.publish(Transmitter(header=Header(stamp=to_stamp(15)), on=False))
    hover(ros, poses, [18])
    last = report(ros, lambda message: message.charging_s == 4)
    assert energies(last) == pytest.approx({"a": 2.5 * OVERHEAD_W, "new": OVERHEAD_W, "d": 0.01 / 187}, rel=1e-4)
    assert not any(last.power_w)


def test_it_flies_every_flight_of_a_job_once_though_it_hears_of_it_twice(ros):
    plan, poses = hand_job(), ros.listen(PoseStamped, "uav1/plan_pose", 1000)
    ros.add(Simulator, time_scale=60)
    ros.publisher(JobPlan, "job_plan").publish(job_to_message(plan, Header(frame_id="map")))
    ros.publisher(TimedPath, "timed_path").publish(timed_path(plan))
    reports = ros.listen(EnergyReport, "energy")
    last = report(ros, lambda message: message.complete)
    assert energies(last) == pytest.approx(plan.energy_j, rel=1e-4)
    assert last.charging_s == pytest.approx(sum(flight.path.duration for flight in plan.flights))
    assert (np.diff([message.charging_s for message in reports]) >= 0).all()
    assert xyz(poses[-1].pose.position) == pytest.approx((8, 0, 0), abs=1e-6)


@pytest.mark.parametrize("names", [None, ("left", "right")])
def test_a_fleet_is_followed_in_its_namespaces_and_its_powers_add(ros, tmp_path, names):
    write_plan(plan := hand_job(), tmp_path / "plan.json")
    ros.add(Simulator, follow_pose=True, plan_file=str(tmp_path / "plan.json"), vehicles=",".join(names or ()))
    names = names or ("uav0", "uav1")
    diagnosis(ros, f"{names[1]}/plan_pose")
    for drone, name in enumerate(names):
        poses = ros.publisher(PoseStamped, f"{name}/plan_pose", 2000, subscribers=1)
        switches = ros.publisher(Transmitter, f"{name}/transmitter", 10, subscribers=2)
        for flight in [flight for flight in plan.flights if flight.drone == drone]:
            for on, time in (True, flight.path_start_s), (False, flight.path_start_s + flight.path.duration):
                switches.publish(Transmitter(header=Header(stamp=to_stamp(100 + time)), on=on))
        for time, place in zip(*drone_track(plan, drone, rate=5), strict=True):
            poses.publish(pose_message(place, 100 + time, "map"))
            ros.executor.spin_once(timeout_sec=0)
    charging_s = sum(flight.path.duration for flight in plan.flights)
    last = report(ros, lambda message: message.charging_s == pytest.approx(charging_s))
    assert energies(last) == pytest.approx(plan.energy_j, rel=5e-3)


def test_vehicles_that_are_no_namespaces_are_refused(ros):
    with pytest.raises(InputError, match="'1st' is not one"):
        ros.add(Simulator, follow_pose=True, vehicles="a,1st")


def test_ctrl_c_ends_the_process_cleanly(ros):
    process = ros.start("simulator")
    diagnosis(ros, "waiting for a plan")
    assert ros.interrupt(process) == 0
    assert "Traceback" not in process.log.read_text()


def test_with_a_true_site_it_counts_for_that_and_publishes_its_readings(ros):
    plan, heard = tour(), ros.listen(ReadingArray, "readings", 1000)
    first, second, *_ = plan.scenario.receivers.ids
    (ros.folder / "true.csv").write_text(f"id,x,y,gain_db\n{first},3,4,-3\n{second},0,0,-60\n")
    paths = ros.publisher(TimedPath, "timed_path")
    simulator = ros.add(Simulator, truth_file=str(ros.folder / "true.csv"), time_scale=20, reading_noise_db=0)
    ros.until(lambda: simulator.count_subscribers("readings") and ros.probe.count_publishers("readings"))
    paths.publish(timed_path(plan))
    counted = energies(report(ros, lambda message: message.complete))

    def true_w(times):
        return 0.01 * 10**-0.3 / ((plan.trajectory.sample(times)[0] - (3, 4, 0)) ** 2).sum(axis=-1)

    assert counted[first] == pytest.approx(true_w(np.linspace(0, plan.duration, 9999)).mean() * plan.duration, rel=1e-3)
    readings = [each for message in heard for each in message.readings]
    assert {each.kind for each in readings} == {Reading.RECEIVED_W}
    assert {each.id for each in readings} == set(plan.energy_j) - {second}
    assert min(each.value for each in readings) > 10**-4.4
    assert max(each.value for each in readings if each.id == first) <= true_w(np.linspace(0, plan.duration, 999)).max()
