"""Nothing that a release offered to programs may go. surface.txt has a line for each promise.

When a release adds to the surface, append the new lines: `scripts/setup --test python test/released/test_surface.py`
prints them. Never remove a line. A parameter's default may go only where the new default corrects a wrong result.
"""

import argparse
import dataclasses
import inspect
import os
import re
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import pytest
from rclpy.action import get_action_client_names_and_types_by_node, get_action_server_names_and_types_by_node

import uavwpt_planner
from uavwpt_planner.cli.main import COMMANDS

ROOT = Path(__file__).parents[2]
PROMISED = Path(__file__).with_name("surface.txt").read_text().splitlines()
_STATE = tempfile.TemporaryDirectory()
NODES = [
    ("planner", "Planner", {}),
    ("simulator", "Simulator", {}),
    ("simulator", "Simulator", {"follow_pose": True, "use_transmitter": True}),
    ("executor", "Executor", {}),
    ("transmitter_driver", "TransmitterDriver", {"transmitter_output": "actuator:1"}),
    ("coordinator", "Coordinator", {"vehicles": "uav0", "state_dir": _STATE.name}),
    ("vehicle", "Vehicle", {}),
]


def signature(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    yield f"python {name} requires ({', '.join(each.name for each in parameters if each.default is each.empty)})"
    for place, each in enumerate(parameters):
        default = "" if each.default is each.empty else f"={each.default!r}"
        yield f"python {name} takes {each.name}{default} {'by name' if each.kind is each.KEYWORD_ONLY else place}"


def python_surface():
    for name in uavwpt_planner.__all__:
        thing = getattr(uavwpt_planner, name)
        if inspect.isclass(thing) and issubclass(thing, BaseException):
            yield from (f"python {name} is {base.__name__}" for base in thing.__mro__[1:-2])
            continue
        yield from signature(name, thing)
        if inspect.isclass(thing):
            fields = {field.name for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else set()
            members = vars(uavwpt_planner.Receivers([(0, 0)])) if name == "Receivers" else {}
            for member in sorted(each for each in {*dir(thing), *fields, *members} if not each.startswith("_")):
                yield f"python {name}.{member}"
                if inspect.isroutine(value := getattr(thing, member, None)) and callable(value):
                    yield from signature(f"{name}.{member}", value)


def command_surface():
    yield from (f"command {name}" for name in re.findall(r'"(\w+) = \{NAME\}', (ROOT / "setup.py").read_text()))
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"uavwpt_planner.cli.{command}").add_arguments(parser)
        yield f"command uavwpt {command} requires ({', '.join(each.dest for each in parser._actions if each.required)})"
        yield from (f"command uavwpt {command} {flag}" for each in parser._actions for flag in each.option_strings)
    usage = subprocess.check_output([sys.executable, ROOT / "scripts/demo.py", "--help"], text=True)
    yield from (f"command scripts/demo {flag}" for flag in re.findall(r"\[(--?[\w-]+)", usage.partition("\n\n")[0]))
    for spec in uavwpt_planner.Settings.specs():
        yield from (f"command uavwpt plan {spec.flag} {choice}" for choice in spec.choices)


def message_surface():
    """A whole definition a line: bags stop replaying if anything in one changes."""
    for path in sorted((ROOT / "uavwpt_msgs").glob("*/*.*")):
        lines = (" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines())
        yield f"message {path.parent.name}/{path.name}: {'; '.join(filter(None, lines))}"


def node_surface(ros):
    for name, class_name, parameters in NODES:
        node = ros.add(getattr(import_module(f"uavwpt_planner.nodes.{name}.node"), class_name), **parameters)
        for key, parameter in node.get_parameters_by_prefix("").items():
            if key not in parameters and key not in ("use_sim_time", "start_type_description_service"):
                yield from [f"node {name} parameter {key}"] * (parameter.value == "")
                yield f"node {name} parameter {key}={parameter.value!r}"
        for verb, ends in (("publishes", node.publishers), ("hears", node.subscriptions)):
            for end in ends:
                qos = f" {end.qos_profile.reliability.name} {end.qos_profile.durability.name}" * (verb == "publishes")
                if end.topic_name.startswith(ros.namespace):
                    topic = end.topic_name.removeprefix(f"{ros.namespace}/")
                    yield f"node {name} {verb} {topic} {end.msg_type.__name__}{qos}"
        for service in node.services:
            if not service.srv_type.__module__.startswith(("rcl_interfaces", "type_description_interfaces")):
                yield f"node {name} serves {service.srv_name} {service.srv_type.__name__}"
        for verb, find in (
            ("serves", get_action_server_names_and_types_by_node),
            ("calls", get_action_client_names_and_types_by_node),
        ):
            for action, (kind,) in find(node, name, ros.namespace):
                yield f"node {name} {verb} {action.removeprefix(ros.namespace + '/')} {kind}"


def lost(kind, present):
    promised = {line for line in PROMISED if line.startswith(f"{kind} ")}
    assert promised
    return sorted(promised - set(present))


@pytest.mark.parametrize(
    "kind, surface", [("python", python_surface), ("command", command_surface), ("message", message_surface)]
)
def test_every_released_name_argument_flag_and_message_is_still_there(kind, surface):
    assert lost(kind, surface()) == []


def test_every_released_parameter_topic_service_and_action_is_still_there(ros):
    assert lost("node", node_surface(ros)) == []


if __name__ == "__main__":
    sys.path.insert(0, os.fspath(ROOT / "test"))
    from support.ros import Graph

    graph = Graph(Path(tempfile.mkdtemp()))
    lines = dict.fromkeys([*python_surface(), *command_surface(), *message_surface(), *node_surface(graph)])
    graph.close()
    print(*(line for line in lines if line not in PROMISED), sep="\n")
