"""From logs and flags to an analysed flight, for `analyze` and `calibrate`."""

from __future__ import annotations

import argparse
import copy
import dataclasses
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.settings import LogSettings
from ..model.errors import InputError, warn
from ..model.settings import LINK_SETTINGS, Settings
from .options import add_flag, add_settings, given_settings
from .output import check_output, spare_survey

if TYPE_CHECKING:
    from ..analysis.flight_record import FlightRecord
    from ..model.flight_log import FlightLog, Remarks
    from ..model.plan import Plan
    from ..model.scenario import Scenario

_GAINS = ("tx_gain_dbi", "rx_gain_dbi")
# `from` cannot name a field, so the fields end in _s and the flags do not.
_LOG_FLAGS = {spec.name: dataclasses.replace(spec, name=spec.name.removesuffix("_s")) for spec in LogSettings.specs()}


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "log",
        metavar="LOG",
        nargs="+",
        help="a ROS 2 bag (folder, .mcap or .db3), a PX4 .ulg or an ArduPilot .bin; for a job, all",
    )
    parser.add_argument("--plan", metavar="PLAN.json", help="the plan that was flown, if the bag does not hold it")
    parser.add_argument("--receivers", metavar="FILE", help="receivers to use instead of the plan's")
    parser.add_argument(
        "--topic", metavar="T", action="append", help="the topic with a drone's poses, once for each; found if unset"
    )
    parser.add_argument(
        "--readings", metavar="FILE", help="time_s,id,power_w or the like, on the log's clock; the bag's if unset"
    )
    group = parser.add_argument_group("log")
    for spec in _LOG_FLAGS.values():
        add_flag(group, spec)
    add_settings(parser, only=LINK_SETTINGS)


def read_flight(args: argparse.Namespace, needs_readings: bool = False) -> FlightRecord:
    """It also checks `args.output`, before the work."""
    from ..formats.logs.any_log import read_logs
    from ..formats.logs.reading_table import read_readings
    from ..formats.plan_file import read_plan
    from ..model.flight_log import Remarks, earliest_job

    if args.output is not None:
        check_output(Path(args.output), [*args.log, args.plan, args.receivers, args.readings, args.config])
    flags = {
        name: spec.check(text) for name, spec in _LOG_FLAGS.items() if (text := getattr(args, spec.name)) is not None
    }
    settings = LogSettings(**flags)
    changes = {name: value for name, value in given_settings(args).items() if name in LINK_SETTINGS}
    plan = None if args.plan is None else read_plan(args.plan)
    if len({Path(path).resolve() for path in args.log}) < len(args.log):
        raise InputError("a log is given twice, and would count twice")
    is_job = len(args.log) > 1 or (plan is not None and bool(plan.schedule))
    files = {path: read_logs(path, args.topic or (), is_job) for path in args.log}
    logs, remarks = [log for held in files.values() for log in held], Remarks()
    recorded = next((log.readings for log in logs if log.readings), [])  # a fleet's logs all hold the same
    readings = recorded if args.readings is None else read_readings(args.readings)
    if needs_readings and not readings:
        raise InputError(
            f"{args.readings or logs[0].name} holds no readings" + "; give --readings FILE" * (not args.readings)
        )
    job = plan or earliest_job(filter(None, (log.main_job for log in logs)))
    is_job = len(logs) > 1 or (job is not None and bool(job.schedule))
    try:
        if args.altitude is not None and (job or any(log.plans for log in logs)):
            raise InputError("--altitude is the plan's own; to say where the log's ground is, give --ground")
        telling = next((log for log in logs if log.plans or log.receivers), logs[0])
        scenario = _scenario(telling, job, args.receivers, changes)
        if args.output is not None:
            check_output(Path(args.output), [], scenario.settings)
            spare_survey(Path(args.output), scenario)
        for path, held in files.items():
            topics = [(_unplaced(log, scenario, settings) and log.fix_topic) or log.topic for log in held]
            if args.topic is None and topics != [log.topic for log in held]:
                files[path] = read_logs(path, topics, is_job)
        logs = [log for held in files.values() for log in held]
        for log in logs:
            _check_placed(log, scenario, settings)
        if is_job:
            from ..analysis.job.analyze import analyze_job

            flight: FlightRecord = analyze_job(logs, scenario, job, settings, remarks)
        else:
            flight = _flight(logs[0], scenario, plan, settings, args.receivers, changes)
        if readings:
            from ..analysis.measured import with_readings

            flight = with_readings(flight, readings, settings.capacitance_f)
    finally:  # what is wrong with a log is often why it is refused
        _tell(remarks if is_job else logs[0].remarks)
    return flight


def _flight(
    log: FlightLog,
    scenario: Scenario,
    plan: Plan | None,
    settings: LogSettings,
    receivers_file: str | None,
    changes: dict[str, Any],
) -> FlightRecord:
    from ..analysis.analyze import analyze

    in_log = plan is None or any(plan.energy_j == recorded.plan.energy_j for recorded in log.plans)
    recorded, reading = in_log and receivers_file is None, copy.deepcopy(log.remarks)
    flight = analyze(log, scenario, plan, settings, recorded_receivers=recorded)
    if plan is not None or not flight.plans or flight.plans[0] is log.main_plan:
        return flight
    log.remarks = reading  # the track fits an earlier plan, whose radio may be another
    scenario = _scenario(log, flight.plans[0], receivers_file, changes)
    return analyze(log, scenario, None, settings, recorded_receivers=recorded)


def _check_placed(log: FlightLog, scenario: Scenario, settings: LogSettings) -> None:
    if _unplaced(log, scenario, settings) and not scenario.settings.origin:
        raise InputError(
            f"the receivers have latitudes and longitudes, but {log.topic} is in local metres; "
            "give the place of its x = y = 0 as --origin LAT,LON"
        )


def _unplaced(log: FlightLog, scenario: Scenario, settings: LogSettings) -> bool:
    """Whether the job is somewhere on Earth and the log is not."""
    return bool(scenario.origin) and log.frame == "local" and not log.has_origin and settings.anchor_local is None


def _tell(remarks: Remarks) -> None:
    from ..model.units import printable

    for note in remarks.notes:
        logging.getLogger(__name__).info(printable(note))
    for warning in remarks.warnings:
        warn(printable(warning))


def _scenario(log: FlightLog, plan: Plan | None, receivers_file: str | None, changes: dict[str, Any]) -> Scenario:
    """The plan's job, or the log's, under the user's changes."""
    from ..formats.scenario import load_harvester, load_pattern, load_scenario
    from ..formats.surveys.receivers import read_receivers
    from ..model.receivers import altered
    from ..model.scenario import Scenario

    plan = plan or log.main_plan
    settings = _settings(plan, changes)
    if receivers_file is not None:
        receivers = read_receivers(receivers_file, settings)
        if receivers.origin and not settings.origin and (plan or log.frame == "plan"):
            raise InputError("the receivers have latitudes and longitudes, but the plan has no origin; give --origin")
    elif plan is not None:
        receivers = altered(
            plan.scenario.as_surveyed.receivers, origin=settings.origin
        )  # as when flown at another anchor
    elif log.receivers:
        receivers = log.receivers[0].receivers
        settings = settings.replace(origin=receivers.origin or settings.origin)
    else:
        raise InputError(f"{log.name} holds no plan and no receivers; give --plan PLAN.json or --receivers FILE")
    if plan is None:
        return load_scenario(receivers, settings)
    if "terrain" in changes:
        raise InputError("--terrain is the plan's own, and the plan carries its ground")
    # Files that are not named anew need not exist any more.
    harvester = load_harvester(settings) if changes.keys() & {"harvester", "frequency_mhz"} else plan.scenario.harvester
    patterns = {end: load_pattern(changes[f"{end}_pattern"]) for end in ("tx", "rx") if f"{end}_pattern" in changes}
    antennas = dataclasses.replace(plan.scenario.antennas, **patterns)
    return Scenario(
        receivers, settings, harvester, plan.scenario.zones, antennas=antennas, terrain=plan.scenario.terrain
    )


def _settings(plan: Plan | None, changes: dict[str, Any]) -> Settings:
    if plan is None:
        return Settings.from_mapping(changes)
    values = dataclasses.asdict(plan.scenario.settings) | {"origin": plan.scenario.origin}
    if "beta0_db" in changes:
        values |= dict.fromkeys(_GAINS)
    elif changes.keys() & _GAINS:
        values["beta0_db"] = None
    return Settings.from_mapping(values | changes | {"altitude": plan.scenario.settings.altitude})
