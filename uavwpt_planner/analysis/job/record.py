"""The result of analysing a job's logs together."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.flights import PlannedFlight, flight_name
from ...model.plan import Plan
from ..flight_record import FlightRecord, Stint, Tracking


@dataclasses.dataclass(frozen=True, eq=False)
class FlownFlight:
    """From take-off to landing, on the job's clock; a stamp of its log plus `stamp_to_job_s` is on that clock.

    `track` has rows of time, x, y, z. `energies` and `planned_j` are what it gives by itself. `planned` is None for a
    flight that the job's plan does not have, as after a replan. `battery_wh` is the model's, along the track.
    """

    drone: int
    sortie: int
    log: str
    stamp_to_job_s: float
    start_s: float
    end_s: float
    stints: list[Stint]
    counted_s: float
    track: Floats
    length_m: float
    battery_wh: float
    energies: Floats
    planned: PlannedFlight | None
    planned_j: Floats | None
    tracking: Tracking | None

    @property
    def uav(self) -> str:
        return f"uav{self.drone}"

    @property
    def name(self) -> str:
        return flight_name(self.drone, self.sortie)

    @property
    def charging_track(self) -> Floats:
        """`track`, with rows of NaN where the transmitter is off."""
        edges = [time for stint in self.stints for time in (stint.begin, stint.end)]
        return np.where(np.searchsorted(edges, self.track[:, :1], side="right") % 2 == 1, self.track, np.nan)

    @property
    def fraction_of_plan(self) -> float | None:
        """Of the energy to all receivers."""
        total = 0.0 if self.planned_j is None else float(self.planned_j.sum())
        return float(self.energies.sum()) / total if total > 0 else None


class Encounter(NamedTuple):
    """Two drones, by number, at their nearest, horizontally."""

    distance_m: float
    time_s: float
    drones: tuple[int, int]


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class JobRecord(FlightRecord):
    """All times are on the job's clock, which starts with the first take-off. The plan's starts at `plan_start_s`.

    `counted_s` adds up the drones' times, and `unlogged` has the planned flights that no log holds.
    """

    job: Plan | None
    flights: list[FlownFlight]
    unlogged: list[PlannedFlight]
    closest: Encounter | None
    plan_start_s: float

    @property
    def plans(self) -> list[Plan]:
        return [] if self.job is None else [self.job]
