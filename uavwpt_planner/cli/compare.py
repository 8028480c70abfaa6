"""`uavwpt compare`: the planning methods side by side, for one duration or several."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import json
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.errors import InputError
from ..model.settings import METHODS, Settings
from .options import add_settings, given_settings
from .output import check_output, output_suffix
from .progress import progress_bar
from .summary import quantity

if TYPE_CHECKING:
    from ..model.plan import Plan
    from ..model.scenario import Scenario
    from ..report.method_comparison import Row
    from ..solvers.control import Progress

MAX_DURATIONS = 200
_SUFFIXES = (".csv", ".json", ".png", ".svg")
_ORDER = ("auto", "scp", "hover-and-fly", "hover-over-receivers", "single-hover", "multi-hover")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("receivers", metavar="RECEIVERS", help="a receiver file, as for uavwpt plan")
    parser.add_argument("--durations", metavar="LIST", help="several charging times in s: 10,30,120 or FROM:TO:STEP")
    parser.add_argument("--methods", metavar="LIST", help=f"some of {','.join(_ORDER)} (default all)")
    parser.add_argument("-o", "--output", metavar="FILE", help="also write FILE.csv, .json, .png or .svg")
    add_settings(parser, without=("method",))


def run(args: argparse.Namespace) -> None:
    from ..formats.files import write_atomically
    from ..formats.scenario import load_scenario

    suffix = None if args.output is None else output_suffix(args.output, _SUFFIXES)
    methods = _ORDER if args.methods is None else _methods(args.methods)
    settings = Settings.from_mapping(given_settings(args) | {"method": "auto"})
    durations = _durations(args, settings)
    scenario = load_scenario(args.receivers, settings)
    if args.output is not None:
        check_output(Path(args.output), [args.receivers, args.config], settings)
    rows = _compare(scenario, methods, durations)
    # multi-hover ignores the flight limits, so its answer does not make an impossible request possible.
    if all(row.refused for row in [row for row in rows if row.method != "multi-hover"] or rows):
        raise InputError(next(row.refused for row in rows if row.refused))
    print(_table(rows, scenario))
    if suffix is not None:
        write_atomically(args.output, _file(rows, scenario, suffix))
        print(f"wrote {args.output}")


def _methods(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if name not in METHODS:
            raise InputError(f"methods must be among {', '.join(_ORDER)}, not {name!r}")
    return list(dict.fromkeys(names))


def _durations(args: argparse.Namespace, settings: Settings) -> Sequence[float | None]:
    if args.durations is None:
        if settings.duration is None and settings.objective != "min-time":
            raise InputError("give --duration, or --durations for several")
        return [settings.duration]
    if args.duration is not None:
        raise InputError("give either --duration or --durations, not both")
    if settings.objective == "min-time":
        raise InputError("min-time finds the duration itself; leave out --durations")
    return _parse_durations(args.durations)


def _parse_durations(text: str) -> list[float]:
    check = next(spec for spec in Settings.specs() if spec.name == "duration").check
    if ":" not in text:
        values = [check(word) for word in text.split(",")]
    else:
        try:
            first, last, step = map(check, text.split(":"))
        except ValueError:
            raise InputError(f"durations must read FROM:TO:STEP in seconds above 0, not {text!r}") from None
        if last < first:
            raise InputError(f"durations must rise from FROM to TO in FROM:TO:STEP, not {text!r}")
        steps = math.floor(min((last - first) / step + 1e-9, MAX_DURATIONS))
        values = [float(f"{first + n * step:.12g}") for n in range(steps + 1)]
    if len(values) > MAX_DURATIONS:
        raise InputError(f"durations are limited to {MAX_DURATIONS} at a time")
    return sorted(set(values))


def _compare(scenario: Scenario, methods: Sequence[str], durations: Sequence[float | None]) -> list[Row]:
    from ..report.method_comparison import compared

    rows: list[Row] = []
    with progress_bar("comparing") as show:

        def relay(done: int, method: str, now: Progress) -> None:
            fraction = (done + now.fraction) / (len(methods) * len(durations))
            show(dataclasses.replace(now, stage=method, fraction=fraction, score=None, upper_bound=None))

        for duration in durations:
            outcomes = {
                method: _attempt(scenario.with_settings(method=method, duration=duration), partial(relay, n, method))
                for n, method in enumerate(methods, len(rows))
            }
            rows += compared(outcomes, duration)
    return rows


def _attempt(scenario: Scenario, progress: Callable[[Progress], None]) -> Plan | str:
    from ..solvers.planning import plan

    try:
        return plan(scenario, progress=progress)
    except InputError as error:
        return str(error)


def _subject(scenario: Scenario) -> str:
    """Whose energy the score is."""
    if scenario.settings.objective == "sum-energy":
        return "all receivers together"
    return "worst receiver" if scenario.weights.min() == 1 else "worst receiver, scaled to the largest demand"


def _table(rows: Sequence[Row], scenario: Scenario) -> str:
    """A column is left out if it is empty throughout. A refusal's cause runs across the columns."""
    cells = [_cells(row) for row in rows]
    names = [name for name in max(cells, key=len) if any(line.get(name) for line in cells)]
    widths = {name: max(len(name), *(len(line.get(name, "")) for line in cells)) for name in names}

    def text(line: dict[str, str], note: str = "") -> str:
        shown = ((str.ljust if n == "method" else str.rjust)(line[n], widths[n]) for n in names if n in line)
        return "  ".join([*shown, note]).rstrip()

    lines = [f"Energy and mean power: {_subject(scenario)}", "", text(dict(zip(names, names, strict=True)))]
    for (before, row), line in zip(itertools.pairwise([rows[0], *rows]), cells, strict=True):
        if row.method == rows[0].method != before.method:
            lines.append("")
        lines.append(text(line, f"refused: {row.refused}" if row.refused else "" if row.flyable else "not flyable"))
    return "\n".join(lines)


def _cells(row: Row) -> dict[str, str]:
    from ..model.units import percent, seconds

    cells = {"method": row.method, "duration": "" if row.duration_s is None else seconds(row.duration_s)}
    if row.score_j is None or row.mean_power_w is None or row.duration_s is None:
        return cells
    return cells | {
        "energy": quantity(row.score_j, "J"),
        "mean power": quantity(row.mean_power_w, "W"),
        "of the bound": percent(row.score_j / row.upper_bound_j) if row.upper_bound_j else "",
        "of the least time": percent(row.duration_s / row.lower_bound_s) if row.lower_bound_s else "",
        "demand met": "" if row.demand_met is None else percent(row.demand_met),
        "flown": "" if row.flown_m is None else f"{row.flown_m:.1f} m",
        "solved in": f"{row.solve_time_s:.2f} s",
    }


def _file(rows: Sequence[Row], scenario: Scenario, suffix: str) -> str | bytes:
    from ..formats.text.csv_cells import csv_text, safe_cell
    from ..report.method_comparison import figure_bytes

    records = [dataclasses.asdict(row) for row in rows]
    if suffix == ".json":
        document = {"format": "uavwpt-comparison", "version": 1, "objective": scenario.settings.objective}
        return json.dumps(document | {"rows": records}, indent=1) + "\n"
    if suffix == ".csv":
        columns = {name: [record[name] for record in records] for name in records[0]}
        return csv_text(columns | {"refused": [safe_cell(row.refused or "") for row in rows]})
    return figure_bytes(rows, _subject(scenario), suffix[1:])
