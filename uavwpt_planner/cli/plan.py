"""`uavwpt plan`."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..model.errors import warn
from .options import add_settings, given_settings
from .output import check_output
from .progress import progress_bar
from .summary import summary

_OTHER_FORMATS = (".plan", ".waypoints", ".kml", ".geojson", ".csv", ".html", ".png", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("receivers", metavar="RECEIVERS", help="a table, map or spreadsheet of the receivers")
    parser.add_argument("-o", "--output", metavar="PLAN.json", help="where to save the plan")
    add_settings(parser)


def run(args: argparse.Namespace) -> None:
    from ..formats.plan_file import write_plan
    from ..formats.scenario import load_scenario

    scenario = load_scenario(args.receivers, **given_settings(args))
    if args.output is not None:
        check_output(Path(args.output), [args.receivers, args.config], scenario.settings)
        if Path(args.output).suffix.lower() in _OTHER_FORMATS:
            warn(f"{args.output} will be a JSON plan, whatever its name; uavwpt export and report make other formats")

    from ..solvers.planning import plan  # only now, so that bad input is refused at once

    with progress_bar("planning") as progress:
        result = plan(scenario, progress=progress)
    if args.output is not None:
        write_plan(result, args.output)
    print(summary(result))
