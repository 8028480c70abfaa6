"""`uavwpt report`: a plan as a web page or a figure."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.errors import InputError
from .output import check_output, output_suffix

if TYPE_CHECKING:
    from ..analysis.flight_record import FlightRecord
    from ..model.plan import Plan

REPORT_SUFFIXES = (".html", ".png", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN.json", help="a plan file; for a flight, see uavwpt analyze")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="FILE.html, FILE.png or FILE.svg")


def run(args: argparse.Namespace) -> None:
    from ..formats.plan_file import read_plan

    output_suffix(args.output, REPORT_SUFFIXES)
    if Path(args.plan).is_dir() or Path(args.plan).suffix.lower() in (".ulg", ".mcap", ".db3"):
        raise InputError(f"{args.plan} is not a plan file; for a flight log, use uavwpt analyze LOG -o {args.output}")
    check_output(Path(args.output), [args.plan])
    write_report(read_plan(args.plan), Path(args.plan).name, args.output)
    print(f"wrote {args.output}")


def write_report(subject: Plan | FlightRecord, name: str, path: str) -> None:
    from ..formats.files import write_atomically

    suffix = output_suffix(path, REPORT_SUFFIXES)
    if suffix == ".html":
        from ..report.page import report_page

        write_atomically(path, report_page(subject, name))
    else:
        from ..report.figures import figure_bytes

        write_atomically(path, figure_bytes(subject, suffix[1:]))
