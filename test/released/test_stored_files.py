"""Files as released versions wrote them. They are never regenerated: each must open whole for ever."""

import json
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rosbags.rosbag2 import Reader
from support.messages import energies

import uavwpt_msgs.msg
from uavwpt_planner import read_plan
from uavwpt_planner.cli.main import main
from uavwpt_planner.formats.plan_file import plan_to_json
from uavwpt_planner.model.plan import job_energy
from uavwpt_planner.nodes.executor.node import Executor
from uavwpt_planner.nodes.messages import LATCHED
from uavwpt_planner.nodes.planner.node import Planner
from uavwpt_planner.nodes.simulator.node import Simulator

HERE = Path(__file__).parent
PLANS = sorted(HERE.glob("plans/*.json"))
ANALYSED = json.loads((HERE / "flight.json").read_text())


@pytest.mark.parametrize("path", PLANS, ids=lambda path: path.stem)
def test_a_stored_plan_opens_whole_and_is_saved_again_as_it_was(path, tmp_path):
    loaded, stored = read_plan(path), json.loads(path.read_text())
    assert job_energy(loaded.scenario, loaded.flights) == pytest.approx(list(stored["energy_j"].values()))
    again = json.loads(plan_to_json(loaded))
    for ours, theirs in zip([again, *again["trajectories"]], [stored, *stored["trajectories"]], strict=True):
        assert ours.pop("battery", 0) == pytest.approx(theirs.pop("battery", 0))
    assert again == stored
    assert main(["report", str(path), "-o", str(tmp_path / "plan.html")]) == 0


@pytest.mark.parametrize("name, node", [("planner", Planner), ("simulator", Simulator), ("executor", Executor)])
def test_a_stored_parameter_file_starts_its_node(ros, name, node):
    file = HERE / "config" / f"{name}.yaml"
    arguments = ["--ros-args", "--params-file", str(file)]
    started = ros.add(lambda **options: node(**options | {"cli_args": arguments}))
    stored = [line.split(":")[0].strip() for line in file.read_text().splitlines()[2:]]
    assert [key for key in stored if not started.has_parameter(key)] == []


def test_a_stored_bag_is_analysed_as_it_was(tmp_path):
    assert main(["analyze", str(HERE / "flight"), "-o", str(tmp_path / "flight.json")]) == 0
    again = json.loads((tmp_path / "flight.json").read_text())
    assert again.keys() >= ANALYSED.keys()
    for key in ("energy_j", "planned_j", "tracking", "charging_s"):
        assert again[key] == pytest.approx(ANALYSED[key])


def test_a_stored_bag_replays_into_the_simulator(ros):
    reports = ros.listen(uavwpt_msgs.msg.EnergyReport, "live")
    remap = {"pose": "plan_pose", "timed_path": "active_path", "energy": "live"}
    ros.add(Simulator, remap, follow_pose=True, use_transmitter=True, frame_id="site")
    publishers = {"plan_pose": ros.publisher(PoseStamped, "plan_pose", QoSProfile(depth=1000), subscribers=1)}
    for topic, kind in (("active_path", uavwpt_msgs.msg.TimedPath), ("transmitter", uavwpt_msgs.msg.Transmitter)):
        publishers[topic] = ros.publisher(kind, topic, QoSProfile(depth=9, durability=LATCHED.durability), 3)
    with Reader(HERE / "flight") as bag:
        for connection, _, data in bag.messages():
            kind = getattr(uavwpt_msgs.msg, connection.msgtype.rpartition("/")[2], PoseStamped)
            message = deserialize_message(bytes(data), kind)
            if publisher := publishers.get(connection.topic.strip("/")):
                publisher.publish(message)
                for _ in range(8):
                    ros.executor.spin_once(timeout_sec=0.001)
    ros.until(lambda: reports and energies(reports[-1]) == pytest.approx(ANALYSED["energy_j"], rel=1e-3))
