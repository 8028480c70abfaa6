import re

import pytest
import rclpy
from support.bench import Bench

from uavwpt_planner.nodes.launching.mavros_names import absolute, mavros_remappings, recorder_command


def topics_of_mavros(ros, rules, from_2_15):
    """Nodes made as mavros_node makes them. Up to 2.14 the plugins' nodes take the process's arguments too."""
    arguments = ["--ros-args", *(word for old, new in rules for word in ("-r", f"{old}:={new}"))]
    options = {"context": ros.context, "enable_rosout": False, "start_parameter_services": False}
    main = rclpy.create_node("mavros", cli_args=arguments, **options)
    own = {"namespace": main.get_fully_qualified_name(), "cli_args": None if from_2_15 else arguments}
    status, position = (rclpy.create_node(name, **own, **options) for name in ("sys", "local_position"))
    ros.nodes += [main, status, position]
    return status.resolve_topic_name("state"), position.resolve_topic_name("~/pose")


@pytest.mark.parametrize("from_2_15", [False, True])
@pytest.mark.parametrize(
    ("namespace", "mavros", "prefix"),
    [("", "mavros", "/mavros"), ("/farm/drone1", "mavros", "/farm/drone1/mavros"), ("a", "/uav1/fcu", "/uav1/fcu")],
)
def test_old_and_new_mavros_both_publish_where_the_executor_listens(ros, namespace, mavros, prefix, from_2_15):
    assert absolute(namespace, mavros) == prefix
    topics = topics_of_mavros(ros, mavros_remappings(prefix), from_2_15)
    assert topics == (f"{prefix}/state", f"{prefix}/local_position/pose")


def test_a_namespace_for_the_whole_process_suits_only_old_mavros(ros):
    states = [topics_of_mavros(ros, [("__ns", "/mavros")], from_2_15)[0] for from_2_15 in (False, True)]
    assert states == ["/mavros/state", "/mavros/mavros/state"]


def test_the_vehicles_clock_is_set_on_the_plugins_node_before_a_simulated_flight(ros):
    bench = Bench(ros, vehicle_clock=True)
    bench.on_ground(lambda: "timesync_mode" in bench.state.refusal)
    plugin = ros.add(lambda **options: rclpy.create_node("time", **options | {"namespace": f"{ros.namespace}/mavros"}))
    plugin.declare_parameters("", [("timesync_mode", "MAVLINK"), ("timesync_rate", 10.0)])
    bench.ready()
    assert [plugin.get_parameter(name).value for name in ("timesync_mode", "timesync_rate")] == ["PASSTHROUGH", 0]


def test_the_recorder_is_told_its_topics_in_the_one_way_that_every_distribution_takes():
    *command, pattern = recorder_command("bag", {"uav": "/uav/mavros"})
    assert command == ["ros2", "bag", "record", "-o", "bag", "--regex"]
    topics = ["/uav/plan_pose", "/uav/mavros/state", "/uav/transmitter_request", "/uav2/plan_pose", "/b/uav/energy"]
    assert [topic for topic in topics if re.search(pattern, topic)] == topics[:2]
