"""`uavwpt resume`."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..model.errors import InputError
from ..model.settings import Settings
from .options import add_flag
from .output import check_output
from .progress import progress_bar
from .summary import summary

_CHANGES = ("duration", "sorties", "time_limit")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("state", metavar="STATE_DIR", help="the folder in which fleet.launch.py saved the job")
    parser.add_argument("-o", "--output", metavar="PLAN.json", help="where to save the plan of the remainder")
    parser.add_argument("--without", metavar="UAV", action="append", default=[], help="leave out a drone, such as uav1")
    for spec in Settings.specs():
        if spec.name in _CHANGES:
            add_flag(parser, spec)


def run(args: argparse.Namespace) -> None:
    import dataclasses

    from ..flight.fleet.ledger import Ledger, with_margin
    from ..formats.fleet.job_state import JOB_FILE, PLAN_FILE, read_job
    from ..formats.plan_file import write_plan
    from ..model.flights import DroneState

    given = Settings(**{name: getattr(args, name) for name in _CHANGES})
    saved = read_job(args.state)
    ledger, scenario = Ledger(saved.plan, saved.tallies), saved.plan.scenario
    names = [f"uav{drone}" for drone in range(scenario.settings.drones)]
    if unknown := set(args.without) - set(names):
        raise InputError(f"--without takes one of {', '.join(names)}, not {min(unknown)!r}")
    if args.output is not None:
        check_output(Path(args.output), [args.state, *(f"{args.state}/{name}" for name in (JOB_FILE, PLAN_FILE))])
    print(f"{'So far':<16}{ledger}")
    if ledger.complete and given.duration is None:
        print(f"{'':<16}the job is complete, so there is nothing to plan")
        return
    delivered, time_left = ledger.remainder(given.duration)
    scenario = scenario.with_settings(sorties=given.sorties or scenario.settings.sorties)
    job = with_margin(dataclasses.replace(saved.plan, scenario=scenario), delivered)
    drones = [DroneState(available=name not in args.without) for name in names]

    from ..solvers.planning import replan_job

    with progress_bar("planning") as progress:
        rest = replan_job(
            job,
            delivered_j=delivered,
            drones=drones,
            time_left=time_left,
            time_limit=given.time_limit,
            progress=progress,
        )
    if args.output is not None:
        write_plan(rest, args.output)
    print(summary(rest))
