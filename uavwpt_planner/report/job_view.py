"""A job's flights as the report shows them, whether planned or flown, and whatever draws them."""

from __future__ import annotations

import dataclasses
from functools import cached_property

import numpy as np

from ..analysis.flight_record import FlightRecord, Tracking
from ..analysis.job.record import Encounter, FlownFlight, JobRecord
from ..model.arrays import Floats
from ..model.battery import flight_battery, usable_wh
from ..model.flights import PlannedFlight, flight_name
from ..model.plan import Plan
from ..model.scenario import Scenario
from ..model.separation import closest_approach
from . import palette

_MOST_KEYS = len(palette.DRONES)
Span = tuple[float, float]


@dataclasses.dataclass(frozen=True, eq=False)
class FlightView:
    """`rows` are time, x, y, z, where NaN breaks the line. Of a flown one, `planned` is when the plan had it."""

    drone: int
    sortie: int
    span: Span
    charging: list[Span]
    rows: Floats
    length_m: float
    battery_wh: float
    planned: Span | None = None
    planned_wh: float | None = None
    of_plan: float | None = None
    tracking: Tracking | None = None

    @property
    def name(self) -> str:
        return flight_name(self.drone, self.sortie)

    def at(self, times: Floats) -> Floats:
        """x, y, z, and NaN where it is not in the air or not known."""
        rising = np.fmax.accumulate(self.rows[:, 0])
        return np.column_stack([np.interp(times, rising, axis, np.nan, np.nan) for axis in self.rows[:, 1:].T])


@dataclasses.dataclass(frozen=True, eq=False)
class JobView:
    """`unlogged` are the planned flights that a flown job lacks."""

    scenario: Scenario
    flown: bool
    flights: list[FlightView]
    unlogged: list[FlightView]
    closest: Encounter | None
    duration: float

    @classmethod
    def of(cls, subject: Plan | FlightRecord) -> JobView | None:
        """None for one path."""
        if isinstance(subject, JobRecord):
            flights = [_flown(subject, flight) for flight in subject.flights]
            unlogged = [planned_view(subject.scenario, flight, subject.plan_start_s) for flight in subject.unlogged]
            return cls(subject.scenario, True, flights, unlogged, subject.closest, float(subject.times[-1]))
        if not isinstance(subject, Plan) or not subject.schedule:
            return None
        near = closest_approach(subject.flights)
        closest = near and Encounter(near.distance_m, near.time_s, (near.first.drone, near.second.drone))
        flights = [planned_view(subject.scenario, flight) for flight in subject.flights]
        return cls(subject.scenario, False, flights, [], closest, subject.duration)

    @cached_property
    def drones(self) -> list[int]:
        return sorted({flight.drone for flight in (*self.flights, *self.unlogged)})

    @property
    def usable_wh(self) -> float | None:
        return None if self.scenario.settings.battery_wh is None else usable_wh(self.scenario.settings)

    @cached_property
    def groups(self) -> dict[str, list[FlightView]]:
        """The flights that share a colour, by their label: each drone's, or each sortie where there is one drone."""
        groups: dict[str, list[FlightView]] = {}
        by_drone = len(self.drones) > 1
        for flight in sorted(self.flights, key=lambda flight: flight.drone):
            groups.setdefault(f"uav{flight.drone}" if by_drone else f"sortie {flight.sortie}", []).append(flight)
        return groups

    @cached_property
    def keys(self) -> dict[str, str]:
        """Colours by label, for a legend. None once they repeat."""
        groups = self.groups
        return {label: self.colour(own[0]) for label, own in groups.items() if len(groups) <= _MOST_KEYS}

    @property
    def planned_spans(self) -> list[tuple[int, Span]]:
        """Of a flown job: when the plan had each drone in the air."""
        return [(f.drone, f.planned) for f in self.flights if f.planned] + [(f.drone, f.span) for f in self.unlogged]

    def colour(self, flight: FlightView) -> str:
        return palette.DRONES[(flight.drone if len(self.drones) > 1 else flight.sortie - 1) % len(palette.DRONES)]

    @property
    def closest_places(self) -> Floats:
        """x, y of the two drones at the closest approach; no rows if there is none."""
        if self.closest is None:
            return np.empty((0, 2))
        time, places = self.closest.time_s, {}
        for flight in self.flights:
            if flight.drone in self.closest.drones and flight.span[0] - 1e-6 <= time:
                rows = flight.rows[~np.isnan(flight.rows).any(axis=1)]
                places[flight.drone] = [np.interp(time, rows[:, 0], rows[:, axis]) for axis in (1, 2)]
        return np.array(list(places.values()))


def planned_view(scenario: Scenario, flight: PlannedFlight, plan_start: float = 0.0) -> FlightView:
    times, points = flight.trajectory.outline(max(0.02, float(np.ptp(scenario.receivers.xy, axis=0).max()) / 5000))
    start, charging = plan_start + flight.start_s, plan_start + flight.path_start_s
    return FlightView(
        flight.drone,
        flight.sortie,
        (start, plan_start + flight.end_s),
        [(charging, charging + flight.path.duration)],
        np.column_stack([start + times, points]),
        flight.path.length,
        flight_battery(scenario, flight).total_wh,
    )


def _flown(job: JobRecord, flight: FlownFlight) -> FlightView:
    planned = flight.planned
    return FlightView(
        flight.drone,
        flight.sortie,
        (flight.start_s, flight.end_s),
        [(stint.begin, stint.end) for stint in flight.stints],
        flight.track,
        flight.length_m,
        flight.battery_wh,
        None if planned is None else (job.plan_start_s + planned.start_s, job.plan_start_s + planned.end_s),
        None if planned is None else flight_battery(job.scenario, planned).total_wh,
        flight.fraction_of_plan,
        flight.tracking,
    )
