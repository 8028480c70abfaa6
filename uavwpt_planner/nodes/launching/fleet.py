"""The processes of a fleet. None of them ends the launch: the other vehicles are still in the air."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from launch.actions import LogInfo

from ...formats.fleet.vehicles import COORDINATOR, Vehicle, read_vehicles
from ...model.errors import InputError
from ..coordinator.settings import SET_BY_LAUNCH, CoordinatorSettings
from ..executor.settings import ExecutorSettings
from ..settings import SIMULATOR_SPECS
from . import px4_sitl
from .arguments import given_parameters, is_true, node_parameters
from .flight import EXECUTOR_SPECS, flight_parameters, recorder, vehicle_processes, with_example
from .mavros_names import absolute
from .processes import ask, failing_with_any_process, node, viewer
from .simulated import run_folder, simulated_executor, simulated_vehicle

COORDINATOR_SPECS = tuple(spec for spec in CoordinatorSettings.specs() if spec.name not in SET_BY_LAUNCH)
_OWN_SPECS = tuple(spec for spec in EXECUTOR_SPECS if spec.name not in ("plan_file", "frame_id", "mavros"))


def fleet_processes(context: Any) -> list[Any]:
    given, sitl = context.launch_configurations, is_true(context, "sitl")
    listed = read_vehicles(Path(given["vehicles"]).expanduser(), _OWN_SPECS)
    vehicles = [vehicle for vehicle, _ in listed]
    here = _parts(given["only"], vehicles)
    if given["only"] and not given["state_dir"]:
        raise InputError("with only, give a state_dir too, so that this computer finds its count again after a restart")
    planner, common = flight_parameters(context)
    folder = Path(given["state_dir"] or time.strftime("job-%Y%m%d-%H%M%S")).expanduser().resolve()
    source = {"state_dir": str(folder)} | ({"plan_file": common.pop("plan_file")} if "plan_file" in common else {})
    common["mavros"] = "mavros"
    executors = [common | _typed(own) | given_parameters(context, _OWN_SPECS) for _, own in listed]
    if sitl:
        planner = with_example(planner, "plan_file" in source)
    job: dict[str, Any] = {"planner": {}}
    if sitl or COORDINATOR in here:
        pads = [vehicle.pad for vehicle in vehicles]
        job = ask("fleet", planner=planner, executors=executors if sitl else [], pads=pads, **source)
    actions: list[Any] = [LogInfo(msg=f"the job is saved in {folder}; state_dir:={folder} takes it up again")]
    runs = run_folder(context) if sitl else Path()
    for drone, (vehicle, executor) in enumerate(zip(vehicles, executors, strict=True)):
        if vehicle.namespace not in here:
            continue
        if sitl:
            start = job["starts"][drone]
            executor = simulated_executor(context, executor, start["parameters"])
            if len(vehicles) > 1 and not given["setpoint_rate"]:
                executor["setpoint_rate"] = px4_sitl.FLEET_RATE
            elevation = executor.get("home_elevation")
            autopilot, link = simulated_vehicle(context, runs / vehicle.namespace, start["place"], elevation, drone)
            actions += autopilot
        else:
            link = _link(vehicle, given["vehicles"])
        executor |= {"drone": drone, "state_dir": str(folder)}
        ExecutorSettings(**executor)
        actions += vehicle_processes(context, absolute(given["namespace"], vehicle.namespace), executor, link)
    if COORDINATOR in here:
        actions += _ground_station(context, vehicles, source, planner | job["planner"] if job["planner"] else None)
    flown = [absolute(given["namespace"], vehicle.namespace) for vehicle in vehicles if vehicle.namespace in here]
    recorded = recorder(context, {name: absolute(name, "mavros") for name in flown}, given["namespace"])
    return [*actions, *recorded, *viewer(context), failing_with_any_process()]


def _parts(only: str, vehicles: list[Vehicle]) -> list[str]:
    names = [COORDINATOR, *(vehicle.namespace for vehicle in vehicles)]
    chosen = only.replace(",", " ").split()
    if unknown := set(chosen) - set(names):
        raise InputError(f"only takes some of {','.join(names)}, not {min(unknown)!r}")
    return chosen or names


def _typed(parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: list(value) if isinstance(value, tuple) else value for name, value in parameters.items()}


def _link(vehicle: Vehicle, file: str) -> dict[str, Any]:
    if vehicle.fcu_url is None:
        raise InputError(f"{file} gives no fcu_url for {vehicle.namespace}; sitl:=true needs none")
    return {"fcu_url": vehicle.fcu_url, "gcs_url": vehicle.gcs_url or "", "tgt_system": vehicle.tgt_system}


def _ground_station(
    context: Any, vehicles: list[Vehicle], source: dict[str, str], planner: dict[str, Any] | None
) -> list[Any]:
    """With a `planner` if the job has no plan yet, and a simulator for RViz or to give the readings of a true site."""
    ours: dict[str, Any] = {"namespace": context.launch_configurations["namespace"], "output": "screen"}
    shared = {"vehicles": ",".join(vehicle.namespace for vehicle in vehicles)}
    shared["frame_id"] = flight_parameters(context)[0]["frame_id"]
    coordinator = node_parameters(context, "coordinator", COORDINATOR_SPECS) | shared | source
    nodes = [node("coordinator", parameters=[coordinator], respawn=True, respawn_delay=2.0, **ours)]
    if planner is not None:
        offered = [("job_plan", "offered_job")]
        nodes.append(node("planner", parameters=[planner], remappings=offered, prefix=["nice"], **ours))
    if is_true(context, "rviz") or context.launch_configurations["truth_file"]:
        simulator = node_parameters(context, "simulator", SIMULATOR_SPECS) | shared | {"follow_pose": True}
        counted = {name: value for name, value in simulator.items() if name not in ("receivers_file", "plan_file")}
        nodes.append(node("simulator", parameters=[counted], **ours))
    return nodes
