"""`uavwpt plan`."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..model.errors import InputError
from .options import add_settings, given_settings
from .progress import progress_bar
from .summary import summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("receivers", metavar="RECEIVERS", help="a table, map or spreadsheet of the receivers")
    parser.add_argument("-o", "--output", metavar="PLAN.json", help="where to save the plan")
    add_settings(parser)


def run(args: argparse.Namespace) -> None:
    from ..formats.plan_file import write_plan
    from ..formats.scenario import load_scenario

    scenario = load_scenario(args.receivers, **given_settings(args))
    if args.output is not None:
        check_output(Path(args.output), [args.receivers, args.config, scenario.settings.fence])

    from ..solvers.entry import plan  # only now, so that bad input is refused at once

    with progress_bar("planning") as progress:
        result = plan(scenario, progress=progress)
    if args.output is not None:
        write_plan(result, args.output)
    print(summary(result))


def check_output(output: Path, inputs: list[str | None]) -> None:
    """Before a long solve rather than after it."""
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"cannot write {output}: {'it is a folder' if output.is_dir() else 'no such folder'}")
    if any(name is not None and Path(name).resolve() == output.resolve() for name in inputs):
        raise InputError(f"will not write over its own input {output}")
