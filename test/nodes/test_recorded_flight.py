"""A bag of the bytes that real nodes sent analyses to what the simulator reported live."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from log_support import Analyzer, site_plan, store, whole_flight
from rosbags.rosbag2 import StoragePlugin, Writer
from std_msgs.msg import Header

from uavwpt_msgs.msg import EnergyReport, TimedPath, Transmitter
from uavwpt_planner.nodes.messages import LATCHED, plan_to_message, pose_message, to_seconds, to_stamp
from uavwpt_planner.nodes.simulator import Simulator


class Recorder:
    def __init__(self, ros, **topics):
        self.namespace, self.heard = ros.namespace, []
        for topic, (kind, qos) in topics.items():
            name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
            keep = lambda data, topic=topic, name=name: self.heard.append((topic, name, data))  # noqa: E731
            ros.probe.create_subscription(kind, topic, keep, qos, raw=True)

    def count(self, topic):
        return sum(name == topic for name, _, _ in self.heard)

    def write(self, folder):
        with Writer(folder, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
            kinds = {topic: name for topic, name, _ in self.heard}
            links = {t: writer.add_connection(f"{self.namespace}/{t}", k, typestore=store()) for t, k in kinds.items()}
            for index, (topic, _, data) in enumerate(self.heard):
                writer.write(links[topic], index, data)
        return folder


def live(report):
    return pytest.approx(dict(zip(report.receiver_ids, report.energy_j, strict=True)), rel=0.005)


def test_for_a_plan_that_the_simulator_flew_itself(ros, tmp_path, capsys):
    recorder = Recorder(ros, plan_pose=(PoseStamped, 1000), timed_path=(TimedPath, LATCHED))
    reports, poses = ros.listen(EnergyReport, "energy"), ros.listen(PoseStamped, "plan_pose", 1000)
    simulator = ros.add(Simulator, time_scale=30.0)
    ros.until(lambda: simulator.count_subscribers("plan_pose") == 2)
    ros.publisher(TimedPath, "timed_path", subscribers=2).publish(plan_to_message(site_plan(), Header()))
    ros.until(lambda: reports and reports[-1].complete and poses and poses[-1].header.stamp == reports[-1].header.stamp)
    ros.until(lambda: recorder.count("plan_pose") == len(poses) and recorder.count("timed_path"))
    assert Analyzer(tmp_path, capsys)(recorder.write(tmp_path / "bag"))["energy_j"] == live(reports[-1])


def test_for_a_lagging_vehicle_with_a_gap_and_a_transmitter(ros, tmp_path, capsys):
    plan = site_plan(harvester="logistic")
    topics = {"pose": (PoseStamped, 1000), "transmitter": (Transmitter, 10), "timed_path": (TimedPath, LATCHED)}
    recorder, reports = Recorder(ros, **topics), ros.listen(EnergyReport, "energy")
    ros.add(Simulator, follow_pose=True, use_transmitter=True, report_rate=50.0)
    ros.publisher(TimedPath, "timed_path", subscribers=2).publish(plan_to_message(plan, Header()))
    ros.until(lambda: reports)
    switches = ros.publisher(Transmitter, "transmitter", subscribers=2)
    poses = ros.publisher(PoseStamped, "pose", 1000, subscribers=2)
    stamps, positions = (np.delete(column, slice(200, 225), axis=0) for column in whole_flight(plan, lag=0.7))
    for index, (stamp, position) in enumerate(zip(stamps, positions, strict=True)):
        poses.publish(pose_message(position, stamp, "map"))
        if index in (140, 330):
            switches.publish(Transmitter(header=Header(stamp=to_stamp(stamp + 0.03)), on=index == 140))
        if index % 50 == 0 or index == len(stamps) - 1:
            ros.until(lambda stamp=stamp: to_seconds(reports[-1].header.stamp) > stamp - 0.01)
    ros.until(lambda: (recorder.count("pose"), recorder.count("transmitter")) == (len(stamps), 2))
    result = Analyzer(tmp_path, capsys)(recorder.write(tmp_path / "bag"))
    ros.until(lambda: reports[-1].charging_s == pytest.approx(result["charging_s"]))
    assert result["energy_j"] == live(reports[-1])
    assert result["fraction_of_plan"] < 0.95
