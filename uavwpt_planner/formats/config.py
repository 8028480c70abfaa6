"""Settings from a YAML file: flat, or a ROS 2 parameter file."""

from __future__ import annotations

import difflib
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..model.declare import Spec
from ..model.errors import InputError, warn
from ..model.settings import FILE_SETTINGS, Settings
from .files import PathLike
from .text.decoding import about, listed, read_text, shown
from .text.documents import parse_yaml

_ROS_KEY = "ros__parameters"


def read_config(path: PathLike) -> dict[str, Any]:
    """Checked values by setting name. A file that a setting names is looked for beside the config file first."""
    source = str(path)
    document = parse_yaml(read_text(path), source)
    if document is None:
        return {}
    if not isinstance(document, dict):
        raise InputError(f"{source} must hold settings by name, one a line, such as `duration: 60`")
    specs = {spec.name: spec for spec in Settings.specs()}
    with about(source):
        sections = dict(_ros_sections(document))
        given = _planner_parameters(sections, specs, source) if sections else _by_name(document)
        if sections and (stray := [key for key in _by_name(document) if key in specs]):
            raise InputError(f"{stray[0]} stands outside {_ROS_KEY}; indent it")
        values = {name: _checked(name, value, specs) for name, value in given.items()}
    for name in FILE_SETTINGS:
        if values.get(name) and os.path.isfile(beside := Path(path).parent / os.path.expanduser(values[name])):
            values[name] = str(beside)
    return values


def _by_name(values: dict[str, Any]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for key, value in values.items():
        name = key.lower().replace("-", "_")
        if name in named:
            raise InputError(f"{name} is given twice")
        named[name] = value
    return named


def _checked(name: str, value: Any, specs: dict[str, Spec]) -> Any:
    if name not in specs:
        hint = "".join(f"; did you mean {meant}?" for meant in difflib.get_close_matches(name, specs, 1))
        raise InputError(f"unknown setting {shown(name)}{hint}")
    if value in (None, "", []):  # ROS has no null, and writes "" for it
        if specs[name].default is not None:
            raise InputError(f"{name} has no value; give one or remove the line")
        return None
    return specs[name].check(value)


def _ros_sections(document: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each node's name and parameters; namespaces may be nested keys."""
    for key, value in document.items():
        if key == _ROS_KEY and isinstance(value or {}, dict):
            yield prefix, _by_name(value or {})
        elif isinstance(value, dict):
            yield from _ros_sections(value, f"{prefix}/{key.strip('/')}")


def _planner_parameters(sections: dict[str, dict[str, Any]], specs: dict[str, Spec], source: str) -> dict[str, Any]:
    """Wildcard parameters under the planner's own, less those that only a node has a use for."""
    shared = [name for name in sections if name.endswith("*")]
    nodes = [name for name in sections if name not in shared]
    planners = [name for name in nodes if "planner" in name.rpartition("/")[2]] or (nodes if len(nodes) == 1 else [])
    if len(planners) > 1 or not planners + shared:
        raise InputError(f"it must have one section for a node named planner, but has {listed(planners or nodes)}")
    given = {name: value for section in shared + planners for name, value in sections[section].items()}
    others = [name for name in given if name not in specs]
    for name in others:
        for meant in difflib.get_close_matches(name, specs, 1, 0.85):
            warn(f"{source}: {shown(name)} is not a setting and is ignored; did you mean {meant}?")
    if others:
        logging.getLogger(__name__).info("%s: node parameters not used: %s", source, listed(others))
    return {name: value for name, value in given.items() if name in specs}
