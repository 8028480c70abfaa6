"""A flight's figures as a JSON document, as table rows and as text for a terminal."""

from __future__ import annotations

import dataclasses
import textwrap
from typing import Any

from ..analysis.flight_record import FlightRecord, Tracking
from ..analysis.job.record import JobRecord
from ..model.arrays import Floats
from ..model.units import figures, percent, quantity, seconds, shortened
from .headlines import CAUSES, headline, least_height, score_ratio, shortfall_sentence
from .measured import MEANING, common_errors, findings, known, measured_j, measured_table
from .receiver_levels import ReceiverLevels

FORMAT = "uavwpt-flight"
VERSION = 1
_MOST_ROWS = 20
_WORST_SHOWN = 10
_TEXT_WIDTH = 100
_FLIGHT_KEYS: tuple[str, ...] = ("uav", "sortie", "log", "stamp_to_job_s", "start_s", "end_s", "length_m", "battery_wh")
_FLIGHT_KEYS += ("fraction_of_plan",)


def flight_document(flight: FlightRecord) -> dict[str, Any]:
    scenario = flight.scenario

    def by_id(values: Floats | None) -> dict[str, float] | None:
        return None if values is None else dict(zip(scenario.receivers.ids, values.tolist(), strict=True))

    return {
        "format": FORMAT,
        "version": VERSION,
        "log": flight.name,
        "topic": flight.topic,
        "energy_j": by_id(flight.energies),
        "planned_j": by_id(flight.planned),
        "demand_j": by_id(scenario.demand_j),
        "worst_receiver": scenario.receivers.ids[ReceiverLevels.of(flight).worst],
        "fraction_of_plan": score_ratio(flight),
        "charging_s": flight.counted_s,
        "windows_s": flight.windows,
        "plans_flown": len(flight.plans),
        "tracking": _tracking(flight.tracking),
        "least_height_m": None if (least := least_height(flight)) is None else least[0],
        "shortfall": flight.shortfall and dataclasses.asdict(flight.shortfall),
        "breaks": [dataclasses.asdict(found) for found in flight.breaks],
        "poses_left_out": flight.dropped,
        "warnings": flight.remarks.warnings,
        "notes": flight.remarks.notes,
        **(_job_keys(flight) if isinstance(flight, JobRecord) else {}),
        **_measured_keys(flight),
    }


def _measured_keys(flight: FlightRecord) -> dict[str, Any]:
    estimate, ids = flight.estimate, flight.scenario.receivers.ids
    if estimate is None:
        return {}
    return {
        "measured_j": dict(zip(ids, known(measured_j(flight)), strict=True)),
        "status": dict(zip(ids, estimate.statuses, strict=True)),
        "link_db": estimate.link_db,
        "height_error_m": estimate.height_m,
    }


def _job_keys(job: JobRecord) -> dict[str, Any]:
    closest = job.closest and {
        "distance_m": job.closest.distance_m,
        "time_s": job.closest.time_s,
        "uavs": [f"uav{drone}" for drone in job.closest.drones],
    }
    return {
        "plans_flown": len({stint.plan for stint in job.stints} - {None}),
        "duration_s": max(flight.end_s for flight in job.flights),
        "closest_approach": closest,
        "flights": [
            {key: getattr(flight, key) for key in _FLIGHT_KEYS}
            | {"charging_s": flight.counted_s, "tracking": _tracking(flight.tracking)}
            | {"energy_j": dict(zip(job.scenario.receivers.ids, flight.energies.tolist(), strict=True))}
            for flight in job.flights
        ],
        "flights_not_logged": [{"uav": flight.uav, "sortie": flight.sortie} for flight in job.unlogged],
    }


def _tracking(tracking: Tracking | None) -> dict[str, Any] | None:
    if tracking is None:
        return None
    return {key: getattr(tracking, key) for key in ("timed", "rms_m", "max_m", "max_at_s")}


def flight_columns(flight: FlightRecord) -> dict[str, list[float | None]]:
    """A row a receiver, in their order; None where there is no plan or no demand."""
    scenario, count = flight.scenario, len(flight.energies)
    columns: dict[str, Any] = dict(zip("xyz", scenario.receivers.positions.T.tolist(), strict=True))
    columns["energy_j"] = flight.energies.tolist()
    for name, share, values in (("planned_j", "plan", flight.planned), ("demand_j", "demand", scenario.demand_j)):
        columns[name] = [None] * count if values is None else values.tolist()
        pairs = zip(columns["energy_j"], columns[name], strict=True)
        columns[f"fraction_of_{share}"] = [got / wanted if wanted else None for got, wanted in pairs]
    if flight.estimate is not None:
        columns |= {"measured_j": known(measured_j(flight)), "status": flight.estimate.statuses}
    return columns


def flight_summary(flight: FlightRecord) -> str:
    outcome = ReceiverLevels.of(flight)
    lines = [f"{fact.name:<16}{fact.value} {fact.detail}" for fact in headline(outcome)]
    lines += ["", *_flight_lines(flight)] if isinstance(flight, JobRecord) else []
    lines += ["", *_receiver_lines(outcome, flight)]
    if flight.shortfall is not None and flight.shortfall.causes:
        lines += ["", shortfall_sentence(flight.shortfall) + ":"]
        for cause, lost in flight.shortfall.causes.items():
            lines.append(f"  {quantity(abs(lost), 'J'):>9} {'lost  ' if lost > 0 else 'gained'}  {CAUSES[cause]}")
        for stretch in flight.shortfall.stretches[:1]:
            lost = stretch.planned_j - stretch.delivered_j
            lines.append(
                f"  the most, {quantity(lost, 'J')}, was lost in {stretch.name}, from {seconds(stretch.from_s)}"
            )
    return "\n".join(lines + ([] if flight.estimate is None else ["", *measured_lines(flight)]))


def measured_lines(flight: FlightRecord) -> list[str]:
    assert flight.estimate is not None
    more = len(flight.energies) - _MOST_ROWS
    table = _aligned(measured_table(flight, _MOST_ROWS)) + [f"and {more} better off"] * (more > 0)
    words = textwrap.wrap(f"{MEANING} {common_errors(flight.estimate)}", _TEXT_WIDTH)
    return [*table, "", *words, "", *findings(flight.estimate)]


def _flight_lines(job: JobRecord) -> list[str]:
    table = [["flight", "start s", "charging s", "battery Wh", "energy of plan", "RMS error m"]]
    for flight in job.flights[:_MOST_ROWS]:
        share = "-" if flight.fraction_of_plan is None else percent(flight.fraction_of_plan)
        error = "-" if flight.tracking is None else f"{flight.tracking.rms_m:.2f}"
        times = f"{flight.start_s:.1f}", f"{flight.counted_s:.1f}"
        table.append([flight.name, *times, figures(flight.battery_wh), share, error])
    more = len(job.flights) - _MOST_ROWS
    return _aligned(table) + [f"and {more} more; -o FILE.json lists them all"] * (more > 0)


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [name.ljust(widths[0]) + "".join(map(str.rjust, rest, (w + 3 for w in widths[1:]))) for name, *rest in table]


def _receiver_lines(outcome: ReceiverLevels, flight: FlightRecord) -> list[str]:
    (factor, unit), columns, ids = outcome.energy_unit, flight_columns(flight), flight.scenario.receivers.ids
    shown = outcome.order if len(ids) <= _MOST_ROWS else outcome.order[:_WORST_SHOWN]
    heads = {
        "energy_j": f"{'delivered' if flight.estimate is None else 'modelled'} {unit}",
        "planned_j": f"planned {unit}",
    }
    heads |= {"fraction_of_plan": "of plan", "fraction_of_demand": "of demand"}
    heads = {key: head for key, head in heads.items() if any(value is not None for value in columns[key])}

    def cell(key: str, value: float | None) -> str:
        return "-" if value is None else figures(value * factor, 4) if key.endswith("_j") else percent(value)

    table = [["receiver", *heads.values()]]
    table += [[shortened(ids[k], 32), *(cell(key, columns[key][k]) for key in heads)] for k in shown]
    lines = _aligned(table)
    return lines + [f"and {len(ids) - len(shown)} better off; -o FILE.csv lists them all"] * (len(shown) < len(ids))
