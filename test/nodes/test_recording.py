"""A bag of the bytes that went over DDS analyses to what the simulator reported live."""

import json
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile
from rosbags.rosbag2 import StoragePlugin, Writer
from std_msgs.msg import Header
from support.logs import store
from support.messages import SITE, energies, receiver_array, timed_path, tour

from uavwpt_msgs.msg import EnergyReport, ReceiverArray, TimedPath, Transmitter
from uavwpt_planner.cli.main import main
from uavwpt_planner.nodes.messages import LATCHED, pose_message, to_seconds, to_stamp
from uavwpt_planner.nodes.planner.node import Planner
from uavwpt_planner.nodes.simulator.node import Simulator

TOPICS = {
    "receivers": ReceiverArray,
    "timed_path": TimedPath,
    "active_path": TimedPath,
    "transmitter": Transmitter,
    "plan_pose": PoseStamped,
    "energy": EnergyReport,
}


class Recorder:
    def __init__(self, ros):
        self.ros, self.rows = ros, []
        for topic, kind in TOPICS.items():
            qos = QoSProfile(depth=1000) if kind is PoseStamped else LATCHED
            ros.probe.create_subscription(kind, topic, lambda data, topic=topic: self.keep(topic, data), qos, raw=True)

    def keep(self, topic, data):
        self.rows.append((topic, time.time_ns(), data))

    def has_pose_at(self, stamp):
        poses = [data for topic, _, data in self.rows if topic == "plan_pose"]
        return poses and store().deserialize_cdr(poses[-1], type_name(PoseStamped)).header.stamp.sec == stamp.sec

    def analysed(self):
        bag, result = self.ros.folder / "bag", self.ros.folder / "result.json"
        with Writer(bag, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
            connections = {
                topic: writer.add_connection(f"{self.ros.namespace}/{topic}", type_name(kind), typestore=store())
                for topic, kind in TOPICS.items()
            }
            for topic, nanoseconds, data in self.rows:
                writer.write(connections[topic], nanoseconds, data)
        assert main(["analyze", str(bag), "-o", str(result)]) == 0
        return json.loads(result.read_text())["energy_j"]


def type_name(kind):
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def test_a_simulated_flight_from_the_planner(ros):
    recorder, reports = Recorder(ros), ros.listen(EnergyReport, "energy")
    ros.add(Planner, duration=20)
    simulator = ros.add(Simulator, time_scale=20)
    ros.until(lambda: simulator.count_subscribers("plan_pose"))
    poses = ros.listen(PoseStamped, "plan_pose", 1000)
    ros.publisher(ReceiverArray, "receivers").publish(receiver_array())
    ros.until(lambda: reports and reports[-1].complete and poses and poses[-1].header.stamp == reports[-1].header.stamp)
    ros.until(lambda: sum(row[0] == "plan_pose" for row in recorder.rows) >= len(poses))
    assert recorder.analysed() == pytest.approx(energies(reports[-1]), rel=0.005)


def test_a_rough_flight_with_a_pause_a_gap_and_a_receiver_added(ros):
    recorder, reports = Recorder(ros), ros.listen(EnergyReport, "energy")
    ros.add(Simulator, follow_pose=True, use_transmitter=True, remap={"pose": "plan_pose", "timed_path": "active_path"})
    plan, switches = tour(harvester="logistic", power_dbm=50), ros.publisher(Transmitter, "transmitter", subscribers=4)
    ros.publisher(TimedPath, "active_path", subscribers=4).publish(timed_path(plan))
    receivers = ros.publisher(ReceiverArray, "receivers", subscribers=4)
    poses = ros.publisher(PoseStamped, "plan_pose", 1000, subscribers=2)
    wobble = np.random.default_rng(0)

    def fly(begin, end):
        for t in np.linspace(begin, end, round(20 * (end - begin)) + 1):
            poses.publish(pose_message(plan.trajectory.sample(t - 0.4)[0] + wobble.normal(0, 0.1, 3), 500 + t, "map"))
        ros.until(lambda: reports and to_seconds(reports[-1].header.stamp) == 500 + end)
        ros.until(lambda: recorder.has_pose_at(to_stamp(500 + end)))

    def switch(t, on):
        before = sum(row[0] == "transmitter" for row in recorder.rows)
        switches.publish(Transmitter(header=Header(stamp=to_stamp(500 + t)), on=on, plan_time_s=t))
        ros.until(lambda: sum(row[0] == "transmitter" for row in recorder.rows) > before)

    fly(-2, 0)
    switch(0.0, True)
    fly(0, 4)
    switch(3.52, False)
    fly(4, 6)
    switch(5.8, True)
    added = receiver_array(SITE | {"late": (9, 8, 0)})
    added.header.stamp = to_stamp(506)
    receivers.publish(added)
    ros.until(lambda: "late" in reports[-1].receiver_ids)
    fly(6, 9)
    fly(11, 15)
    switch(14.3, False)
    fly(15, 16)
    assert reports[-1].charging_s == pytest.approx(3.52 + 3.2 + 3.3)
    assert recorder.analysed() == pytest.approx(energies(reports[-1]), rel=0.005)
