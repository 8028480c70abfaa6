"""`uavwpt analyze`: the energy delivered, from ROS 2 bags or autopilots' logs."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from .flight_logs import add_log_arguments, read_flight
from .output import output_suffix
from .report import REPORT_SUFFIXES, write_report

if TYPE_CHECKING:
    from ..analysis.flight_record import FlightRecord

_SUFFIXES = (".json", ".csv", *REPORT_SUFFIXES)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="FILE.json, .csv, .html, .png or .svg")
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from ..report.flight_tables import flight_summary

    if args.output is not None:
        output_suffix(args.output, _SUFFIXES)
    flight = read_flight(args)
    if args.output is not None:
        _write(flight, args.output)
    print(flight_summary(flight))


def _write(flight: FlightRecord, path: str) -> None:
    from ..formats.files import write_atomically
    from ..formats.text.csv_cells import csv_text, safe_cell
    from ..report.flight_tables import flight_columns, flight_document

    suffix = output_suffix(path, _SUFFIXES)
    if suffix == ".json":
        write_atomically(path, json.dumps(flight_document(flight), indent=1, allow_nan=False) + "\n")
    elif suffix == ".csv":
        columns = {"id": map(safe_cell, flight.scenario.receivers.ids), **flight_columns(flight)}
        write_atomically(path, csv_text(columns))
    else:
        write_report(flight, flight.name, path)
