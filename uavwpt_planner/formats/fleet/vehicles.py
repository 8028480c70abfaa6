"""The vehicles file. Launch files read it, so it needs only NumPy and PyYAML."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...model.declare import Declared, Spec, setting
from ...model.errors import InputError
from ...model.flights import MAX_DRONES
from ..files import PathLike
from ..text.decoding import about, read_text, shown
from ..text.documents import parse_yaml

COORDINATOR = "coordinator"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Vehicle(Declared):
    """One entry. The Kth, from 0, flies the plan's uavK."""

    namespace: str = setting("", "of its nodes and topics", "text")
    fcu_url: str | None = setting(None, "link to the autopilot", "text")
    gcs_url: str | None = setting(None, "where MAVLink is also passed on to", "text")
    tgt_system: int = setting(1, "the autopilot's MAV_SYS_ID", "int", low=1, high=255)
    pad: tuple[float, float] | None = setting(None, "its take-off spot in the plan's x and y", "pair", unit="m")


def read_vehicles(path: PathLike, specs: Sequence[Spec]) -> list[tuple[Vehicle, dict[str, Any]]]:
    """Each vehicle, with its `parameters` laid over those of the whole file. They must be among `specs`."""
    with about(str(path)):
        document = parse_yaml(read_text(path), str(path))
        entries = document.get("vehicles") if isinstance(document, dict) else None
        if not isinstance(entries, list) or not 0 < len(entries) <= MAX_DRONES:
            raise InputError(f"it must have `vehicles:`, with a list of 1 to {MAX_DRONES} below it")
        if unknown := document.keys() - {"vehicles", "parameters"}:
            raise InputError(f"unknown key {shown(min(unknown))}; the file has vehicles and parameters")
        shared = _parameters(document.get("parameters"), specs)
        fleet: list[tuple[Vehicle, dict[str, Any]]] = []
        for index, entry in enumerate(entries):
            with about(f"vehicle {index + 1}"):
                if not isinstance(entry, dict):
                    raise InputError("it must be a mapping, such as {namespace: north, pad: [0, 0]}")
                stated = {key: value for key, value in entry.items() if key != "parameters" and value not in (None, "")}
                vehicle = Vehicle.from_mapping({"namespace": f"uav{index}", "tgt_system": index + 1} | stated)
                _check(vehicle, [other for other, _ in fleet])
                fleet.append((vehicle, shared | _parameters(entry.get("parameters"), specs)))
        return fleet


def _check(vehicle: Vehicle, earlier: Sequence[Vehicle]) -> None:
    name = vehicle.namespace
    if not re.fullmatch("[A-Za-z](_?[A-Za-z0-9]){0,60}", name) or name == COORDINATOR:
        raise InputError(
            f"namespace must be one word of letters, digits and _, other than {COORDINATOR}: {shown(name)}"
        )
    for number, other in enumerate(earlier, 1):
        if name == other.namespace:
            raise InputError(f"it has the namespace of vehicle {number}")
        if vehicle.tgt_system == other.tgt_system:  # MAVROS names its inner topics by it
            raise InputError(f"it has the tgt_system of vehicle {number}, so each would get the other's commands")
        if vehicle.pad is not None and vehicle.pad == other.pad:
            raise InputError(f"it has the pad of vehicle {number}")
        if (vehicle.pad is None) != (other.pad is None):
            raise InputError("give every vehicle a pad, or none")


def _parameters(values: Any, specs: Sequence[Spec]) -> dict[str, Any]:
    if not isinstance(values, Mapping | None):
        raise InputError("parameters must be a mapping of names to values")
    known, given = {spec.name: spec for spec in specs}, {k.replace("-", "_"): v for k, v in (values or {}).items()}
    if unknown := given.keys() - known.keys():
        raise InputError(f"{shown(min(unknown))} is not a parameter of the executor that a vehicle can set")
    return {name: known[name].check(value) for name, value in given.items() if value not in (None, "")}
