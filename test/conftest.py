"""Fixtures. Their imports are late, so that tests without ROS run without it."""

import os

import pytest


@pytest.fixture
def ros(tmp_path):
    """Real rclpy over real DDS, on loopback. `scripts/test` provides both."""
    from support.ros import Graph

    graph = Graph(tmp_path)
    yield graph
    graph.close()


@pytest.fixture(scope="module")
def driver():
    from support.browser import chromium, installed

    if not installed():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver on PATH")
    with chromium() as running:
        yield running


@pytest.fixture
def analyze(tmp_path, capsys):
    from support.logs import Analyzer

    return Analyzer(tmp_path, capsys)


@pytest.fixture(params=["px4", "ardupilot"])
def kind(request):
    """Runs a test on the model of each autopilot."""
    from support.autopilots import KINDS

    return KINDS[request.param]
