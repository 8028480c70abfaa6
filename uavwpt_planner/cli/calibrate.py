"""`uavwpt calibrate`: a receiver file corrected by what the receivers reported during a flight."""

from __future__ import annotations

import argparse

from ..model.errors import InputError, warn
from .flight_logs import add_log_arguments, read_flight
from .output import output_suffix


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="SITE.csv", help="the corrected receiver file")
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from ..formats.files import write_atomically
    from ..formats.text.csv_cells import csv_text, safe_cell
    from ..model.units import shortened
    from ..report.flight_tables import measured_lines
    from ..report.measured import has_descent, survey_columns

    output_suffix(args.output, (".csv",))
    flight = read_flight(args, needs_readings=True)
    estimate, scenario = flight.estimate, flight.scenario
    if estimate is None:
        raise InputError("no reading could be used, so there is nothing to correct; are they on the log's clock?")
    ids = scenario.receivers.ids
    write_atomically(args.output, csv_text({"id": map(safe_cell, ids), **survey_columns(flight)}))
    astray = has_descent(estimate) & (estimate.moved_m > scenario.settings.descent_radius)
    if names := [shortened(name) for name, own in zip(ids, astray, strict=True) if own]:
        warn(f"descents stay where they were surveyed, so survey these again: {', '.join(names[:12])}")
    print("\n".join(measured_lines(flight)))
    origin = (
        ""
        if scenario.origin is None
        else "; to keep its x and y, plan with --origin {:.8f},{:.8f}".format(*scenario.origin)
    )
    print(f"\nwrote {args.output}{origin}")
