"""The files in config/ stay in step with the nodes."""

from pathlib import Path

import pytest
import yaml

from uavwpt_planner import Settings
from uavwpt_planner.formats.config import read_config
from uavwpt_planner.nodes.planner.node import Planner
from uavwpt_planner.nodes.settings import PLANNER_SPECS, SIMULATOR_SPECS
from uavwpt_planner.nodes.simulator.node import Simulator

ROOT = Path(__file__).parents[2]
ROS_OWN = {"use_sim_time", "start_type_description_service"}
NODES = [("planner", Planner, PLANNER_SPECS), ("simulator", Simulator, SIMULATOR_SPECS)]


def values(node):
    return {name: one.value for name, one in node.get_parameters_by_prefix("").items() if name not in ROS_OWN}


@pytest.mark.parametrize(("name", "node_class", "specs"), NODES, ids=["planner", "simulator"])
def test_the_parameter_file_has_every_parameter_at_its_default_with_its_help(ros, tmp_path, name, node_class, specs):
    text = (ROOT / "config" / f"{name}.yaml").read_text()
    defaults = values(ros.add(node_class))
    assert yaml.safe_load(text)[f"/**/{name}"]["ros__parameters"] == defaults
    assert [spec.name for spec in specs if f"# {spec.help}" not in text] == []

    edited = tmp_path / "edited.yaml"
    edited.write_text(text.replace("altitude: 5.0", "altitude: 7"))
    arguments = ["--ros-args", "--params-file", str(edited)]
    node = ros.add(lambda **options: node_class(**options | {"cli_args": arguments}))
    assert values(node) == defaults | {"altitude": 7}


def test_the_command_line_reads_the_planners_file():
    assert Settings(**read_config(ROOT / "config" / "planner.yaml")) == Settings()


def test_rviz_shows_topics_that_the_nodes_publish(ros):
    published = {one.topic_name for node in (Planner, Simulator) for one in ros.add(node).publishers}
    displays = yaml.safe_load((ROOT / "config" / "uavwpt.rviz").read_text())["Visualization Manager"]["Displays"]
    shown = {f"{ros.namespace}/{display['Topic']['Value']}" for display in displays if "Topic" in display}
    assert len(shown & published) == len(shown) == 3
