"""Real rclpy over real DDS, on loopback. `scripts/test` provides both."""

import pytest
from ros_support import Graph


@pytest.fixture
def ros(tmp_path):
    graph = Graph(tmp_path)
    yield graph
    graph.close()
