"""What launch files need to know of a bag or a job. They run this as a program, with JSON in and out."""

from __future__ import annotations

import json
import sys
import warnings
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.timeline import typical_interval
from ...flight.fleet.assignments import check_job
from ...formats.fleet.job_state import PLAN_FILE, holds_job
from ...formats.logs.bag_storage import open_bag
from ...formats.logs.bag_topics import POSE, companions, is_plan_pose, pose_topic
from ...formats.logs.bags import read_bag
from ...formats.plan_file import read_plan
from ...formats.scenario import load_scenario
from ...model.arrays import Floats, norms
from ...model.errors import InputError, warn
from ...model.flight_log import Remarks
from ...model.scenario import Scenario
from ...model.settings import Settings
from ...model.site.frames import LocalFrame
from .px4_sitl import DEFAULT_PLACE

_WANDER_M = 1.5
_SAME_PAD_M = 0.01
_NEAR_M = 100.0  # of a receiver; a job whose x = y = 0 is farther off is not launched from there


def replay(bag: str, topic: str, parameters: list[str]) -> dict[str, Any]:
    """What to play into the simulator."""
    topics = _replayed_topics(Path(bag), topic or None, parameters)
    return {"topics": topics, "pose_interval_s": typical_interval(read_bag(Path(bag), topics["pose"]).poses())}


def rehearsal(planner: dict[str, Any], executor: dict[str, Any]) -> dict[str, Any]:
    """Where a simulated vehicle stands: `place` on Earth if known, and the executor's parameters that say so."""
    if "plan_file" in executor:
        plan = read_plan(executor["plan_file"])
        scenario, spot = plan.scenario, plan.trajectory.positions[0, :2]
    else:
        scenario = _scenario(planner)
        distances = norms(scenario.receivers.xy)
        spot = np.zeros(2) if distances.min() < _NEAR_M else scenario.receivers.xy[distances.argmin()]
    if scenario.settings.drones > 1 or ("plan_file" in executor and len(plan.flights) > 1):
        raise InputError("this launch file flies one flight; fly a job of several with fleet.launch.py sitl:=true")
    home = scenario.pads[0] if scenario.pads else scenario.settings.home
    return _standing(scenario, executor.get("launch_spot") or home or _clear_of_fence(scenario, spot), executor)


def fleet(
    planner: dict[str, Any], executors: list[dict[str, Any]], pads: list[Any], state_dir: str, plan_file: str = ""
) -> dict[str, Any]:
    """Checks a job against its vehicles' `pads`. Gives what to add to the planner's parameters if it is needed, and
    as `rehearsal` does for each of `executors`.
    """
    more: dict[str, Any] = {}
    if plan_file or holds_job(state_dir):
        plan = read_plan(plan_file or Path(state_dir, PLAN_FILE))
        check_job(plan, len(pads))
        scenario = plan.scenario
    else:
        more = {"drones": len(pads)}
        if "pads" not in planner:
            if None in pads:
                raise InputError("give every vehicle a pad in the vehicles file, or give a plan_file")
            more["pads"] = [float(number) for pad in pads for number in pad]
        if "receivers_file" not in planner:  # they will come on a topic
            return {"planner": more, "starts": []}
        scenario = _scenario(planner | more)
    for drone, (pad, planned) in enumerate(zip(pads, scenario.pads, strict=True)):
        if pad is not None and norms(np.subtract(pad, planned)) > _SAME_PAD_M:
            places = "{:g},{:g} in the vehicles file, but {:g},{:g} in the plan".format(*pad, *planned)
            raise InputError(f"uav{drone}'s pad is {places}")
    pairs = zip(scenario.pads, executors, strict=False)
    return {"planner": more, "starts": [_standing(scenario, pad, each, DEFAULT_PLACE) for pad, each in pairs]}


def _scenario(planner: dict[str, Any]) -> Scenario:
    settings = {spec.name: planner[spec.name] for spec in Settings.specs() if spec.name in planner}
    return load_scenario(planner["receivers_file"], **settings)


def _standing(
    scenario: Scenario, where: Any, executor: dict[str, Any], anywhere: tuple[float, float] | None = None
) -> dict[str, Any]:
    """A job that is not on Earth is put `anywhere`, if that is given, so that several vehicles share one world."""
    spot = np.array(where, dtype=float)
    origin, parameters = executor.get("anchor_geodetic") or scenario.origin, dict[str, Any]()
    if origin is None and "anchor_local" not in executor:
        parameters["launch_spot"] = spot.tolist()
    if scenario.terrain is not None:
        parameters |= _over_flat_ground(scenario, spot)
    elif (datum := scenario.receivers.datum_m) is not None and "home_elevation" not in executor:
        nearest = scenario.receivers.positions[norms(scenario.receivers.xy - spot).argmin()]
        parameters["home_elevation"] = datum + min(float(nearest[2]), 0.0)
        warn(f"home_elevation is taken from the nearest receiver, as {parameters['home_elevation']:g} m")
    if "anchor_local" in executor:
        spot = -np.array(executor["anchor_local"])
    origin = origin or anywhere
    place = None if origin is None else LocalFrame((origin[0], origin[1])).to_geodetic(spot).tolist()
    return {"place": place, "parameters": parameters}


def _over_flat_ground(scenario: Scenario, spot: Floats) -> dict[str, Any]:
    """The simulator's world is flat, so it stands for the terrain's lowest, and its range sensor would mislead."""
    terrain = scenario.terrain
    assert terrain is not None
    here, lowest = float(terrain.height(spot)), float(np.nanmin(terrain.heights))
    warn(
        f"the simulator has no terrain: the vehicle starts {here - lowest:.0f} m below the launch spot, level with the "
        "lowest ground, and descends without its range sensor"
    )
    placed = {"home_elevation": terrain.datum_m + here, "launch_height": lowest - here}
    return placed | {"range_sensor": False, "height_error": 0.0}


def _clear_of_fence(scenario: Scenario, spot: Floats) -> Floats:
    """By more than a satellite fix wanders, where there is room."""
    with suppress(InputError):
        if roomy := scenario.with_settings(fence_margin=scenario.settings.fence_margin + _WANDER_M).airspace:
            return roomy.nearest(spot[None])[0]
    return spot


def _replayed_topics(bag: Path, wanted: str | None, parameters: Collection[str]) -> dict[str, str]:
    """The recorded topic for each of the simulator's inputs. Files in `parameters` replace what the bag holds."""
    if not bag.exists():
        raise InputError(f"there is no bag at {bag}")
    with open_bag(bag, Remarks()) as files:
        counts = sum((Counter(file.counts) for file in files), Counter())
    pose = pose_topic(counts, wanted, str(bag))
    if pose.type != POSE:
        raise InputError(f"the simulator follows PoseStamped, and {pose.name} is {pose.type}; use uavwpt analyze")
    found = companions(counts, pose)
    if "gp_origin" in found and not is_plan_pose(pose):
        warn(f"{pose.name} is taken to be in the plan's frame; only uavwpt analyze places it by its origin")
    topics = {
        "pose": pose,
        "transmitter": found.get("transmitter"),
        "timed_path": None if "plan_file" in parameters else found.get("active_path", found.get("timed_path")),
        "receivers": None if "receivers_file" in parameters else found.get("receivers"),
    }
    if not (topics["timed_path"] or topics["receivers"] or {"plan_file", "receivers_file"} & set(parameters)):
        raise InputError(f"{bag} holds neither a plan nor receivers; give plan_file or receivers_file")
    return {name: topic.name for name, topic in topics.items() if topic is not None}


def main(question: str) -> None:
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    questions: dict[str, Any] = {"replay": replay, "rehearsal": rehearsal, "fleet": fleet}
    try:
        print(json.dumps({"answer": questions[question](**json.load(sys.stdin))}))
    except InputError as error:
        print(json.dumps({"error": str(error)}))


if __name__ == "__main__":
    main(sys.argv[1])
