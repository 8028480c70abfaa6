"""The plan file: JSON that holds all it takes to export, report, fly or re-evaluate a plan."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.plan import Plan
from ..model.radio.harvester import ConstantHarvester, LogisticHarvester, TableHarvester
from ..model.receivers import MAX_COORDINATE_M, Receivers
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.site.fence import CircleZone, PolygonZone
from ..model.trajectory import Trajectory
from .files import PathLike, write_atomically
from .text.decoding import read_text

FORMAT = "uavwpt-plan"
VERSION = 1
_READ_WITH = ("crs", "columns")  # written only when set, as the first release refuses a setting that it lacks
_HARVESTERS: dict[str, Any] = {cls.kind: cls for cls in (ConstantHarvester, LogisticHarvester, TableHarvester)}


def write_plan(plan: Plan, path: PathLike) -> None:
    """Save a plan; if that fails, an older file at `path` stays whole."""
    write_atomically(path, plan_to_json(plan, indent=1) + "\n")


def read_plan(path: PathLike) -> Plan:
    """Load a plan file. It needs none of the files that the plan was made from."""
    return plan_from_json(read_text(path), str(path))


def plan_to_json(plan: Plan, indent: int | None = None) -> str:
    settings, trajectory = plan.scenario.settings, plan.trajectory
    columns = {
        "kind": np.where(trajectory.is_hover, "hover", "fly"),
        "start_s": trajectory.start_times,
        "duration_s": trajectory.durations,
        "position": trajectory.positions,
        "velocity": trajectory.velocities + 0.0,  # adding zero clears negative zeros
        "acceleration": trajectory.accelerations + 0.0,
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "objective": settings.objective,
        "method": settings.method,
        "flyable": plan.flyable,
        "duration_s": plan.duration,
        "score": plan.score,
        "upper_bound": plan.upper_bound,
        "lower_bound_s": plan.lower_bound_s,
        "gap": plan.gap,
        "demand_met": plan.demand_met,
        "battery": {**dataclasses.asdict(plan.battery), "total_wh": plan.battery.total_wh},
        "solve_time_s": plan.solve_time_s,
        "energy_j": dict(plan.energy_j),
        "scenario": _scenario_document(plan.scenario),
        "trajectories": [{"uav": "uav0", "segments": [dict(zip(columns, row, strict=True)) for row in rows]}],
    }
    return json.dumps(document, indent=indent, allow_nan=False)


def plan_from_json(text: str, source: str = "the plan") -> Plan:
    """`source` names the text in error messages."""
    try:
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f'not a plan file: it lacks "format": "{FORMAT}"')
        if str(document["version"]) not in (str(VERSION), str(float(VERSION))):
            raise InputError(f"its format version is {document['version']}; this uavwpt reads version {VERSION}")
        return _plan(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except KeyError as error:
        raise InputError(f"{source}: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{source}: a value has the wrong form ({error})") from None


def _scenario_document(scenario: Scenario) -> dict[str, Any]:
    receivers = scenario.receivers
    rows = zip(receivers.ids, receivers.positions.tolist(), receivers.demand_j.tolist(), strict=True)
    return {
        "receivers": [
            {"id": name, "x": x, "y": y, "z": z, **({} if math.isnan(demand) else {"demand_j": demand})}
            for name, (x, y, z), demand in rows
        ],
        "origin": scenario.origin,
        "datum_m": receivers.datum_m,
        "settings": {k: v for k, v in dataclasses.asdict(scenario.settings).items() if v or k not in _READ_WITH},
        "harvester": {"kind": scenario.harvester.kind, **dataclasses.asdict(scenario.harvester)},
        "zones": [dataclasses.asdict(zone) for zone in scenario.zones],
        "start_velocity": scenario.start_velocity,
        "delivered_j": dict(scenario.delivered_j),
    }


def _plan(document: dict[str, Any]) -> Plan:
    if len(document["trajectories"]) != 1:
        raise InputError(f"it has {len(document['trajectories'])} trajectories; this version takes one")
    segments = document["trajectories"][0]["segments"]
    keys = ("duration_s", "position", "velocity", "acceleration")
    trajectory = Trajectory(*(np.array([segment[key] for segment in segments], dtype=float) for key in keys))
    reach = np.abs(trajectory.positions).max(axis=1)
    with np.errstate(over="ignore", invalid="ignore"):
        wild = ~(reach + trajectory.top_speeds * np.maximum(trajectory.durations, 1) < 2 * MAX_COORDINATE_M)
    if wild.any():
        raise InputError(f"segment {wild.argmax() + 1} goes beyond {MAX_COORDINATE_M:g} m")
    late = ~np.isclose([float(s["start_s"]) for s in segments], trajectory.start_times, rtol=1e-9, atol=1e-4)
    if late.any():
        raise InputError(f"segment {late.argmax() + 1} does not start when the one before it ends")
    implied = {key: document[key] for key in ("objective", "method")}
    implied |= {"duration": trajectory.duration, "altitude": trajectory.positions[0, 2]}
    if trajectory.top_speeds.max() > Settings().speed * (1 + 1e-9):
        implied["speed"] = trajectory.top_speeds.max()
    scenario = _scenario(document["scenario"], implied)
    energy = {name: _amount(document["energy_j"][name], "energy_j") for name in scenario.receivers.ids}
    lower_bound = document.get("lower_bound_s")
    return Plan(
        scenario,
        trajectory,
        energy,
        _amount(document["upper_bound"], "upper_bound"),
        _amount(document.get("solve_time_s", 0), "solve_time_s"),
        None if lower_bound is None else _amount(lower_bound, "lower_bound_s"),
    )


def _scenario(document: dict[str, Any], implied: dict[str, Any]) -> Scenario:
    rows, datum = document["receivers"], document.get("datum_m")
    receivers = Receivers(
        [[row["x"], row["y"], row.get("z", 0)] for row in rows],
        [row["id"] for row in rows],
        demand_j=[row.get("demand_j") for row in rows],
        origin=Settings(origin=document.get("origin")).origin,
        datum_m=None if datum is None else float(datum),
    )
    harvester = dict(document.get("harvester", {"kind": "constant"}))
    vx, vy = document.get("start_velocity", (0, 0))
    return Scenario(
        receivers,
        Settings.from_mapping(implied | document.get("settings", {})),
        _HARVESTERS[harvester.pop("kind")](**harvester),
        tuple(CircleZone(**zone) if "radius" in zone else PolygonZone(**zone) for zone in document.get("zones", ())),
        (float(vx), float(vy)),
        {name: float(energy) for name, energy in document.get("delivered_j", {}).items()},
    )


def _amount(value: Any, key: str) -> float:
    if not 0 <= float(value) < math.inf:
        raise InputError(f"{key} must be finite and not negative, not {value!r}")
    return float(value)
