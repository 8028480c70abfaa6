import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "node, absent, remedy",
    [
        ("planner", "rclpy", "source ROS 2"),
        ("planner", "nav_msgs", "source ROS 2"),
        ("simulator", "uavwpt_msgs", "workspace"),
        ("executor", "mavros_msgs", "install MAVROS"),
        ("transmitter_driver", "rclpy", "source ROS 2"),
    ],
)
def test_a_node_without_ros_says_in_one_line_what_is_missing(node, absent, remedy):
    run = f"runpy.run_module('uavwpt_planner.nodes.{node}', run_name='__main__')"
    code = f"import runpy, sys; sys.modules['{absent}'] = None; {run}"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert absent in line and remedy in line
