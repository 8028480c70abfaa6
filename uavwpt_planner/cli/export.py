"""`uavwpt export`: a plan as a mission or a map file."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

from ..missions.autopilots import AUTOPILOTS, check_switch
from ..missions.items import TransmitterOutput, max_items_setting, transmitter_output_setting
from ..model.declare import Declared, setting
from ..model.errors import warn
from .options import add_flag
from .output import check_output, output_suffix, spare_survey

if TYPE_CHECKING:
    from ..missions.mission import Mission
    from ..model.flights import PlannedFlight
    from ..model.plan import Plan

MISSIONS, MAPS = (".plan", ".waypoints"), (".kml", ".geojson", ".csv")


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Options(Declared):
    autopilot: str | None = setting(
        None, "which autopilot a mission is for; px4 if unset", "text", choices=tuple(AUTOPILOTS)
    )
    uav: str | None = setting(None, "which drone of a job, such as uav1; a map shows all if unset", "text")
    sortie: int | None = setting(None, "which of a drone's flights, from 1; a map shows all if unset", "int", low=1)
    origin: tuple[float, float] | None = setting(
        None, "WGS-84 position of x = y = 0; the plan's if unset", "latlon", unit="deg"
    )
    home: tuple[float, float] | None = setting(
        None, "take-off and landing spot; the plan's, or below its first point, if unset", "pair", unit="m"
    )
    home_elevation: float | None = setting(
        None,
        "of the take-off spot above sea level; needed for plans made from a survey's elevations",
        unit="m",
        low=-600,
        high=9000,
    )
    max_items: int = max_items_setting()
    transmitter_output: str | None = transmitter_output_setting()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN.json", help="as written by uavwpt plan")
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="a mission (.plan for QGroundControl, .waypoints for WPL 110) or a map (.kml, .geojson, .csv)",
    )
    for spec in _Options.specs():
        add_flag(parser, spec)


def run(args: argparse.Namespace) -> None:
    from ..formats.files import write_atomically
    from ..formats.plan_file import read_plan
    from ..missions.job_flights import chosen_flights, only_flight

    flags = {spec.name: getattr(args, spec.name) for spec in _Options.specs()}
    options = _Options(**{name: value for name, value in flags.items() if value is not None})
    suffix = output_suffix(args.output, MISSIONS + MAPS)
    plan = read_plan(args.plan)
    check_output(Path(args.output), [args.plan], plan.scenario.settings)
    spare_survey(Path(args.output), plan.scenario)
    flights = chosen_flights(plan, options.uav, options.sortie)
    if suffix in MISSIONS:
        content, summary = _mission(plan, only_flight(flights), suffix, options)
    else:
        content, summary = _map(plan, flights, suffix, options)
    write_atomically(args.output, content)
    print(f"Wrote {args.output}: {summary}")


def _mission(job: Plan, flight: PlannedFlight, suffix: str, options: _Options) -> tuple[str, str]:
    from ..formats.exports.missions import qgc_plan, wpl
    from ..missions.job_flights import mission_plan
    from ..missions.mission import build_mission

    plan, autopilot = mission_plan(job, flight), AUTOPILOTS[options.autopilot or "px4"]
    transmitter = TransmitterOutput.named(options.transmitter_output)
    if options.autopilot is not None:  # without the flag, any output has always been written
        check_switch(autopilot, transmitter)
    mission = build_mission(
        plan,
        options.origin,
        home=options.home,
        home_elevation=options.home_elevation,
        max_items=options.max_items,
        transmitter=transmitter,
        autopilot=autopilot,
    )
    if transmitter is not None:
        owner = next(rules for rules in AUTOPILOTS.values() if transmitter.kind in rules.outputs)
        warn(f"if the mission is interrupted, the transmitter stays on until {owner.left_on}")
    if any(other.drone != flight.drone for other in job.flights):
        warn(
            "missions keep no separation in time: each runs at its autopilot's own pace, so drones that fly this "
            "job's missions at once may collide; fly them one after another, or fly the job with the coordinator"
        )
    summary = _summary(plan, mission, flight if job.schedule else None)
    if suffix == ".plan":
        return qgc_plan(mission, plan.scenario.zones), summary
    if plan.scenario.zones:
        warn(
            "a .waypoints file cannot hold the fence; its path keeps to it, but only a .plan gives it to the autopilot"
        )
    other = "; ArduPilot would cut its holds to whole seconds, and needs --autopilot ardupilot"
    return wpl(mission), f"{summary}\nThis mission is for {autopilot.name}" + other * (options.autopilot is None)


def _summary(plan: Plan, mission: Mission, of_job: PlannedFlight | None) -> str:
    holds, take_off = mission.waypoints.holds, mission.items[0]
    count = int((holds > 0).sum())
    heights = [item.altitude for item in mission.items if item.frame == take_off.frame]
    span = f"{take_off.altitude:.4g}" if plan.scenario.is_level else f"{min(heights):.1f} to {max(heights):.1f}"
    whose = "total" if plan.scenario.settings.objective == "sum-energy" else "worst receiver's"
    which = "" if of_job is None else f"{of_job.name}, planned for {of_job.start_s:.0f} s into the job; "
    whose += "" if of_job is None else " from this flight"
    return (
        f"{which}{len(mission.items)} mission items; {count} hold{'s' * (count != 1)}, {holds.sum():.1f} s in all\n"
        f"Take off at {take_off.latitude:.7f},{take_off.longitude:.7f} and fly {span} m above home "
        f"at up to {mission.speed:g} m/s\n"
        f"Energy: {mission.energy_share:.1%} of the planned {whose}, flying these waypoints at full speed\n"
        f"A mission keeps hold times but not the schedule. Estimated duration on {mission.autopilot.name}'s defaults: "
        f"{mission.charging_duration_s:.0f} s of charging ({plan.duration:.0f} s planned), "
        f"{mission.estimated_duration_s:.0f} s from arming to disarming"
    )


def _map(plan: Plan, flights: list[PlannedFlight], suffix: str, options: _Options) -> tuple[str, str]:
    from ..formats.exports.maps import geojson, kml, path_csv
    from ..missions.mission import plan_frame
    from ..model.units import counted

    if not plan.flyable:
        warn("this plan jumps between its points and cannot be flown; only its hover points are written")
    paths = f"{len(flights)} of the job's {counted(len(plan.flights), 'flight')}" if plan.schedule else ""
    if suffix == ".csv":
        frame = plan_frame(plan, options.origin) if options.origin or plan.scenario.origin else None
        return path_csv(plan, flights, frame), f"{paths or 'the timed path'}, in metres" + " and degrees" * bool(frame)
    content = (kml if suffix == ".kml" else geojson)(plan, flights, plan_frame(plan, options.origin))
    paths = f"{paths}, and the hover points" if paths else "the path and its hover points"
    return content, f"the receivers, {paths}" + (", and the fence" if plan.scenario.zones else "")
