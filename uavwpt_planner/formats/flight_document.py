"""A plan file's `trajectories`: an entry for each flight."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.battery import BatteryUse, flight_battery
from ..model.errors import InputError
from ..model.flights import MAX_FLIGHTS, PlannedFlight
from ..model.plan import Plan
from ..model.receivers import MAX_COORDINATE_M
from ..model.scenario import Scenario
from ..model.trajectory import Trajectory

_KEYS = ("duration_s", "position", "velocity", "acceleration")
_SAME_TIME_S = 1e-4


def battery_document(use: BatteryUse) -> dict[str, float]:
    return {**dataclasses.asdict(use), "total_wh": use.total_wh}


def flight_document(plan: Plan, flight: PlannedFlight, version: int) -> dict[str, Any]:
    trajectory = flight.trajectory
    columns = {
        "kind": np.where(trajectory.is_hover, "hover", "fly"),
        "start_s": flight.start_s + trajectory.start_times,
        "duration_s": trajectory.durations,
        "position": trajectory.positions,
        "velocity": trajectory.velocities + 0.0,  # adding zero clears negative zeros
        "acceleration": trajectory.accelerations + 0.0,
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    segments = [dict(zip(columns, row, strict=True)) for row in rows]
    for index in np.flatnonzero(~flight.transmits):
        segments[index]["transmit"] = False
    entry: dict[str, Any] = {"uav": flight.uav} | ({} if version == 1 else {"sortie": flight.sortie})
    if plan.schedule:
        entry["battery"] = battery_document(flight_battery(plan.scenario, flight))
    return entry | {"segments": segments}


def read_flights(entries: Sequence[dict[str, Any]]) -> list[PlannedFlight]:
    """In the order in which they start."""
    if not 0 < len(entries) <= MAX_FLIGHTS:
        raise InputError(f"it has {len(entries)} trajectories; a plan has 1 to {MAX_FLIGHTS}")
    flights = []
    for number, entry in enumerate(entries, 1):
        try:
            flights.append(_flight(entry, alone=len(entries) == 1))
        except InputError as error:
            raise InputError(f"trajectory {number}: " * (len(entries) > 1) + str(error)) from None
    return sorted(flights, key=lambda flight: (flight.start_s, flight.drone))


def schedule_of(scenario: Scenario, flights: Sequence[PlannedFlight]) -> tuple[PlannedFlight, ...]:
    """`Plan.schedule`, for flights that agree with the settings."""
    if scenario.is_one_path and len(flights) > 1:
        raise InputError(f"it has {len(flights)} trajectories, but its settings are for one drone and one sortie")
    for flight in flights:
        if not scenario.pads and not flight.transmits.all():
            raise InputError(f"segment {flight.transmits.argmin() + 1} has the transmitter off, in a plan with no pads")
        if scenario.pads and flight.landing is None:
            raise InputError(f"{flight.name} does not end with a landing, with the transmitter off")
        if not scenario.is_one_path and flight.drone >= scenario.settings.drones:
            raise InputError(f"it has a flight of {flight.uav}, but drones is {scenario.settings.drones}")
    if scenario.is_one_path:
        if flights[0].start_s > _SAME_TIME_S:
            raise InputError("segment 1 does not start at 0")
        return ()
    for before, after in itertools.pairwise(sorted(flights, key=lambda flight: flight.drone)):
        if before.drone == after.drone and (
            before.end_s > after.start_s + _SAME_TIME_S or before.sortie >= after.sortie
        ):
            raise InputError(f"{after.name} does not come after {before.name}")
    return tuple(flights)


def _flight(entry: dict[str, Any], alone: bool) -> PlannedFlight:
    segments = entry["segments"]
    columns = [np.array([segment[key] for segment in segments], dtype=float) for key in _KEYS]
    whole = Trajectory(*columns)
    reach = np.abs(whole.positions).max(axis=1)
    with np.errstate(over="ignore", invalid="ignore"):
        wild = ~(reach + whole.top_speeds * np.maximum(whole.durations, 1) < 2 * MAX_COORDINATE_M)
    if wild.any():
        raise InputError(f"segment {wild.argmax() + 1} goes beyond {MAX_COORDINATE_M:g} m")
    starts = np.array([float(segment["start_s"]) for segment in segments])
    if not -_SAME_TIME_S <= starts[0] < np.inf:
        raise InputError(f"segment 1 starts at {starts[0]:g} s, which is not on the job's clock")
    if (late := ~np.isclose(starts, starts[0] + whole.start_times, rtol=1e-9, atol=_SAME_TIME_S)).any():
        raise InputError(f"segment {late.argmax() + 1} does not start when the one before it ends")

    on = np.array([segment.get("transmit", True) is True for segment in segments])
    first, last = int(on.argmax()), len(on) - int(on[::-1].argmax())
    if not on[first:last].all():
        silent = first + int(on[first:].argmin()) + 1
        raise InputError(f"segment {silent} has the transmitter off, which only a take-off or a landing may have")
    take_off, path, landing = (
        Trajectory(*(column[begin:end] for column in columns)) if end > begin else None
        for begin, end in ((0, first), (first, last), (last, len(on)))
    )
    assert path is not None
    uav, sortie = re.fullmatch("uav([0-9]{1,3})", str(entry.get("uav"))), entry.get("sortie", 1)
    if uav is None and not alone:  # the first release took any name for its one drone
        raise InputError(f"uav must read uav0, uav1 and so on, not {entry.get('uav')!r}")
    if isinstance(sortie, bool) or not isinstance(sortie, int) or sortie < 1:
        raise InputError(f"sortie must be a whole number from 1, not {sortie!r}")
    return PlannedFlight(int(uav[1]) if uav else 0, sortie, max(0.0, starts[0].item()), path, take_off, landing)
