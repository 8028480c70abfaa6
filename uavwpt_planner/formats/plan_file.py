"""The plan file: JSON that holds all it takes to export, report, fly or re-evaluate a plan."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.flights import DroneState
from ..model.plan import Plan
from ..model.radio.antenna import Antennas, Beam, Dipole, Isotropic, TablePattern
from ..model.radio.harvester import ConstantHarvester, LogisticHarvester, TableHarvester
from ..model.receivers import Receivers
from ..model.scenario import Scenario
from ..model.settings import FLEET_SETTINGS, Settings
from ..model.site.fence import CircleZone, PolygonZone
from .files import PathLike, write_atomically
from .flight_document import battery_document, flight_document, read_flights, schedule_of
from .terrain_document import read_terrain_document, terrain_document
from .text.decoding import read_text

FORMAT = "uavwpt-plan"
VERSIONS = (1, 2)
_SETTINGS_OF_2: tuple[str, ...] = (
    "max_climb",
    "max_descent",
    "descend_to",
    "descent_radius",
    "terrain",
    "tx_pattern",
    "rx_pattern",
)
_ERRORS = ("position_error", "gain_error")
_SETTINGS_OF_2 += FLEET_SETTINGS + _ERRORS
_PATTERNS: dict[str, Any] = {cls.kind: cls for cls in (Isotropic, Beam, Dipole, TablePattern)}
_READ_WITH = ("crs", "columns")  # written only when set, as the first release refuses a setting that it lacks
_HARVESTERS: dict[str, Any] = {cls.kind: cls for cls in (ConstantHarvester, LogisticHarvester, TableHarvester)}


def write_plan(plan: Plan, path: PathLike) -> None:
    """Save a plan; if that fails, an older file at `path` stays whole."""
    write_atomically(path, plan_to_json(plan, indent=1) + "\n")


def read_plan(path: PathLike) -> Plan:
    """Load a plan file. It needs none of the files that the plan was made from."""
    return plan_from_json(read_text(path), str(path))


def plan_to_json(plan: Plan, indent: int | None = None) -> str:
    settings, version = plan.scenario.settings, _version(plan.scenario)
    document = {
        "format": FORMAT,
        "version": version,
        "objective": settings.objective,
        "method": settings.method,
        "flyable": plan.flyable,
        "duration_s": plan.duration,
        "score": plan.score,
        "upper_bound": plan.upper_bound,
        "lower_bound_s": plan.lower_bound_s,
        "gap": plan.gap,
        "demand_met": plan.demand_met,
        "battery": battery_document(plan.battery),
        "solve_time_s": plan.solve_time_s,
        "energy_j": dict(plan.energy_j),
        "scenario": _scenario_document(plan.scenario, version),
        "trajectories": [flight_document(plan, flight, version) for flight in plan.flights],
    }
    return json.dumps(document, indent=indent, allow_nan=False)


def plan_from_json(text: str, source: str = "the plan") -> Plan:
    """`source` names the text in error messages."""
    try:
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f'not a plan file: it lacks "format": "{FORMAT}"')
        if str(document["version"]) not in [str(kind(version)) for version in VERSIONS for kind in (int, float)]:
            raise InputError(f"its format version is {document['version']}; this uavwpt reads versions 1 and 2")
        return _plan(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except KeyError as error:
        raise InputError(f"{source}: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{source}: a value has the wrong form ({error})") from None


def _version(scenario: Scenario) -> int:
    """The oldest that can hold the job, so that an older release reads all that it can fly, and nothing else."""
    defaults = Settings()
    untouched = all(getattr(scenario.settings, name) == getattr(defaults, name) for name in _SETTINGS_OF_2)
    plain = scenario.is_level and not scenario.antennas.directional and not scenario.receivers.gain_db.any()
    plain &= scenario.surveyed is None
    return 1 if untouched and plain and scenario.is_one_path and np.isnan(scenario.receivers.descend_to).all() else 2


def _scenario_document(scenario: Scenario, version: int) -> dict[str, Any]:
    receivers, settings = scenario.receivers, dataclasses.asdict(scenario.settings)
    left_out = [name for name in _READ_WITH if not settings[name]] + [*_SETTINGS_OF_2] * (version == 1)
    left_out += [name for name in _ERRORS if settings[name] is None]
    document = {
        "receivers": _receiver_rows(receivers),
        "origin": scenario.origin,
        "datum_m": receivers.datum_m,
        "settings": {name: value for name, value in settings.items() if name not in left_out},
        "harvester": _tagged(scenario.harvester),
        "zones": [dataclasses.asdict(zone) for zone in scenario.zones],
        "start_velocity": scenario.start_velocity,
        "delivered_j": dict(scenario.delivered_j),
    }
    if version == 1:
        return document
    if scenario.surveyed is not None:
        document["surveyed"] = _receiver_rows(scenario.surveyed)
    return document | {
        "start_z": scenario.start_z,
        "drone_states": [dataclasses.asdict(state) for state in scenario.drone_states],
        "antennas": {"tx": _tagged(scenario.antennas.tx), "rx": _tagged(scenario.antennas.rx)},
        "terrain": None if scenario.terrain is None else terrain_document(scenario.terrain),
    }


def _receiver_rows(receivers: Receivers) -> list[dict[str, Any]]:
    columns = dict(zip("xyz", receivers.positions.T, strict=True)) | {"demand_j": receivers.demand_j}
    columns |= {"gain_db": np.where(receivers.gain_db, receivers.gain_db, np.nan), "descend_to": receivers.descend_to}
    rows = zip(receivers.ids, np.column_stack(list(columns.values())).tolist(), strict=True)
    return [
        {"id": name, **{key: value for key, value in zip(columns, row, strict=True) if not math.isnan(value)}}
        for name, row in rows
    ]


def _tagged(part: Any) -> dict[str, Any]:
    return {"kind": part.kind, **dataclasses.asdict(part)}


def _plan(document: dict[str, Any]) -> Plan:
    flights = read_flights(document["trajectories"])
    trajectory = flights[0].path
    implied = {key: document[key] for key in ("objective", "method")}
    implied |= {"duration": trajectory.duration, "altitude": trajectory.positions[0, 2]}
    if trajectory.top_rates[0] > Settings().speed * (1 + 1e-9):
        implied["speed"] = trajectory.top_rates[0]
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
        schedule_of(scenario, flights),
    )


def _receivers(document: dict[str, Any], key: str) -> Receivers:
    rows, datum = document[key], document.get("datum_m")
    return Receivers(
        [[row["x"], row["y"], row.get("z", 0)] for row in rows],
        [row["id"] for row in rows],
        **{name: [row.get(name) for row in rows] for name in ("demand_j", "gain_db", "descend_to")},
        origin=Settings(origin=document.get("origin")).origin,
        datum_m=None if datum is None else float(datum),
    )


def _scenario(document: dict[str, Any], implied: dict[str, Any]) -> Scenario:
    receivers = _receivers(document, "receivers")
    harvester = dict(document.get("harvester", {"kind": "constant"}))
    vx, vy, *climb = document.get("start_velocity", (0, 0))
    patterns = {end: dict(pattern) for end, pattern in document.get("antennas", {}).items()}
    terrain, start_z = document.get("terrain"), document.get("start_z")
    return Scenario(
        receivers,
        Settings.from_mapping(implied | document.get("settings", {})),
        _HARVESTERS[harvester.pop("kind")](**harvester),
        tuple(CircleZone(**zone) if "radius" in zone else PolygonZone(**zone) for zone in document.get("zones", ())),
        tuple(map(float, (vx, vy, *climb))),
        {name: float(energy) for name, energy in document.get("delivered_j", {}).items()},
        Antennas(**{end: _PATTERNS[pattern.pop("kind")](**pattern) for end, pattern in patterns.items()}),
        None if terrain is None else read_terrain_document(terrain, receivers.datum_m),
        None if start_z is None else float(start_z),
        tuple(DroneState(**state) for state in document.get("drone_states", ())),
        _receivers(document, "surveyed") if "surveyed" in document else None,
    )


def _amount(value: Any, key: str) -> float:
    if not 0 <= float(value) < math.inf:
        raise InputError(f"{key} must be finite and not negative, not {value!r}")
    return float(value)
