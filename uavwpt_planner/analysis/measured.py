"""A flight's readings set against its track."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.feedback.estimate import estimate_site
from ..model.feedback.readings import STAMP, ReadingLog, ReceiverReading
from ..model.feedback.track import Track
from ..model.units import counted, seconds, shortened
from .flight_record import FlightRecord
from .job.record import JobRecord

_SHIFTED_DB = 12.0  # an error of the link past this is more likely one of units or of settings


def with_readings(
    flight: FlightRecord, readings: Sequence[ReceiverReading], capacitance_f: float | None
) -> FlightRecord:
    """The record with its `estimate`, if any reading serves. Stamps are on the log's clock; of a job, the first's."""
    ids, remarks = flight.scenario.receivers.ids, flight.remarks
    log = ReadingLog(ids, capacitance_f)
    for reading in readings:
        log.add(reading)
    track, to_timeline = _track(flight)
    rows = log.rows(ids)
    rows[:, STAMP] += to_timeline
    estimate = estimate_site(flight.scenario, track, rows)
    left_out = "; ".join(f"{count} {cause}" for cause, count in {**log.dropped, **estimate.dropped}.items())
    if log.strangers:
        remarks.warnings.append(
            f"readings of unknown receivers are left out: {', '.join(map(shortened, log.strangers))}"
        )
    if not estimate.fitted.any():
        stamps = [reading.stamp for reading in readings if math.isfinite(reading.stamp)] or [math.nan]
        begin = min(rows[0, 0] for rows in track.poses)
        remarks.warnings.append(
            f"no receiver could be fitted to the {counted(len(readings), 'reading')} ({left_out or 'too few'}); "
            f"they run from {seconds(min(stamps))} to {seconds(max(stamps))}, and the charging from "
            f"{seconds(begin - to_timeline)} to {seconds(track.end - to_timeline)}"
        )
        return flight
    remarks.notes.append(counted(len(readings), "reading") + f"; left out: {left_out}" * bool(left_out))
    if abs(estimate.link_db) > _SHIFTED_DB:
        remarks.warnings.append(
            f"all readings are {estimate.link_db:+.0f} dB from the model; check their unit and the radio's settings"
        )
    return dataclasses.replace(flight, estimate=estimate)


def _track(flight: FlightRecord) -> tuple[Track, float]:
    """And what puts a stamp on its clock."""
    if isinstance(flight, JobRecord):
        drones = {each.drone for each in flight.flights}
        runs = [[run for f in flight.flights if f.drone == k for run in _runs(f.charging_track)] for k in drones]
        offset = flight.flights[0].stamp_to_job_s
    else:
        runs, offset = [_runs(flight.track)], flight.stints[0].begin - flight.windows[0][0]
    runs = [sorted(own, key=lambda run: run[0, 0]) for own in runs if own]
    spans = [np.array([run[[0, -1], 0] for run in own]) for own in runs]
    return Track([np.vstack(own) for own in runs], spans, math.inf), offset


def _runs(rows: Floats) -> list[Floats]:
    """The stretches between rows of NaN."""
    parts = (part[~np.isnan(part[:, 0])] for part in np.split(rows, np.flatnonzero(np.isnan(rows[:, 0]))))
    return [part for part in parts if len(part) > 1]
