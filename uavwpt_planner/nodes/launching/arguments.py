"""For launch files: settings as launch arguments, laid over parameter files.

`ros2 launch` runs on the system's Python, so what launch files import may need only what ROS does: NumPy and PyYAML.
"""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration

from ...formats.config import read_config
from ...formats.text.decoding import read_text
from ...formats.text.documents import parse_yaml
from ...model.declare import Spec

PACKAGE = "uavwpt_planner"


def shared(name: str) -> str:
    """The path of an installed file, such as config/planner.yaml."""
    return str(Path(get_package_share_directory(PACKAGE)) / name)


def declare_arguments(specs: Iterable[Spec]) -> list[DeclareLaunchArgument]:
    """An argument for each setting. One that is left empty keeps the value in the parameter file."""
    return [
        DeclareLaunchArgument(spec.name, default_value="", description=spec.help + f" ({spec.unit})" * bool(spec.unit))
        for spec in {spec.name: spec for spec in specs}.values()
    ]


def given_parameters(context: Any, specs: Iterable[Spec]) -> dict[str, Any]:
    """The arguments that were given, checked and typed, so that a bad one stops the launch before anything starts."""
    given = context.launch_configurations
    return {spec.name: _typed(spec, given[spec.name]) for spec in specs if given.get(spec.name)}


def node_parameters(context: Any, node: str, specs: Sequence[Spec]) -> dict[str, Any]:
    """From config/NODE.yaml, then the file in the `config` argument, then the other arguments."""
    values = _file_parameters(shared(f"config/{node}.yaml"), node)
    if config := context.launch_configurations.get("config"):
        values |= _config_parameters(config, node, [spec.name for spec in specs])
    stated = {}
    for spec in specs:
        value = spec.default if values.get(spec.name) in (None, "", []) else values[spec.name]
        if value is not None:
            stated[spec.name] = _typed(spec, value)
    return stated | given_parameters(context, specs)


def common_arguments(namespace: str = "") -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument("config", default_value="", description="a parameter file, or a --config file"),
        DeclareLaunchArgument("namespace", default_value=namespace, description="namespace of the nodes and topics"),
        DeclareLaunchArgument("rviz", default_value="false", description="also start RViz"),
    ]


def is_true(context: Any, argument: str) -> bool:
    return bool(IfCondition(LaunchConfiguration(argument)).evaluate(context))


def _config_parameters(path: str, node: str, names: list[str]) -> dict[str, Any]:
    """The planning settings serve every node, but a node's own section overrides them."""
    own = _file_parameters(path, node)
    for name in own.keys() - set(names):
        for meant in difflib.get_close_matches(name, names, 1, 0.85):
            get_logger().warning(f"{path}: {name} is not a parameter of the {node}; did you mean {meant}?")
    for_planning = "ros__parameters" not in read_text(path) or _file_parameters(path, "planner")
    settings = read_config(path) if for_planning else {}
    return own | settings if node == "planner" else settings | own


def _file_parameters(path: str, node: str) -> dict[str, Any]:
    return _sections(parse_yaml(read_text(path), path), node)


def _sections(document: Any, node: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, section in document.items() if isinstance(document, dict) else ():
        if not isinstance(section, dict) or "ros__parameters" not in section:
            values |= _sections(section, node)  # a namespace
        elif key.split("/")[-1] in (node, "*", "**"):
            values |= section["ros__parameters"] or {}
    return values


def _typed(spec: Spec, value: Any) -> Any:
    if spec.kind in ("pair", "latlon"):
        return list(spec.check(value.strip("[]") if isinstance(value, str) else value))
    if spec.kind == "pairs":
        pairs = spec.check(value)
        return [number for pair in pairs for number in pair]
    return spec.check(value)
