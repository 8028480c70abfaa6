"""The best valid job so far. Nothing gets in without exact energies and a check of every limit."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.flights import PlannedFlight
from ...model.plan import job_energy
from ...model.radio.harvester import ConstantHarvester
from ...model.separation import are_separated
from ..control import Control
from ..field import Field
from ..limits import may_fly
from ..search import tuning
from .courses import Course
from .drones import Drone, path_joules
from .hover_times import HoverTimes, Itinerary
from .scheduling import Slot, scheduled

_SURPLUS = 1e-7  # so that rounding never leaves a demand a hair short
_ROUNDING = 1 + 1e-9


class BestJob:
    """The highest score by `horizon`; or, given the joules `need`, the earliest finish that scores that much.

    `merit` is the score, or one over the finish.
    """

    def __init__(self, drones: Sequence[Drone], horizon: float, need: float | None, separation: float) -> None:
        self.drones = {drone.number: drone for drone in drones}
        self.horizon, self.need, self.separation = horizon, need, separation
        self.flights: list[PlannedFlight] = []
        self.energy: Floats = np.zeros(0)
        self.merit = -math.inf

    def offer(self, field: Field, flights: Sequence[PlannedFlight], energy: Floats | None = None) -> float:
        """Flights as they are timed. Returns their merit, which is minus infinity if they are not valid."""
        scenario = field.scenario
        energy = job_energy(scenario, flights) if energy is None else energy
        score = scenario.score(energy)
        if self.need is not None and score < self.need:
            if score < self.need * (1 - tuning.SOONEST_STEP):
                return -math.inf
            factor = self.need / score * (1 + _SURPLUS)
            flights, energy = [_slowed(flight, factor) for flight in flights], energy * factor
            if any(flight.take_off or flight.landing for flight in flights):  # which keep their pace
                energy = job_energy(scenario, flights)
            if scenario.score(energy) < self.need:
                return -math.inf
        merit = score if self.need is None else 1 / max(flight.end_s for flight in flights)
        if not self._valid(field, flights):
            return -math.inf
        # Where a harvester leaves someone with nothing either way, reaching more receivers is still better.
        if (merit, np.count_nonzero(energy)) > (self.merit, np.count_nonzero(self.energy)):
            self.flights, self.energy, self.merit = list(flights), energy, merit
        return merit

    def offer_retimed(self, field: Field, courses: Sequence[Course], control: Control) -> float:
        """With the best hover times, and waits where flights would clash."""
        times = HoverTimes(field, [Itinerary.of(field, course) for course in courses], control)
        additive = isinstance(field.scenario.harvester, ConstantHarvester) or len(times.drones) == 1
        merit = -math.inf
        for attempt in range(tuning.RETIMINGS):
            surplus = 1 + (
                _SURPLUS * 30**attempt if additive and times.is_exact else tuning.UNSURE_SURPLUS * 3**attempt
            )
            slots = self._timetable(times, self.need and self.need / field.joules * surplus)
            if slots is None:
                break
            flights = [slot.flight for slot in slots]
            energy = job_energy(field.scenario, flights)
            each = tuning.WORK_PER_EXACT_PAIR if additive else tuning.WORK_PER_CURVED_PAIR * len(times.drones)
            control.work += each * sum(len(f.path) for f in flights) * len(energy)
            error = field.base + field.scores(energy) - times.scores
            if self.need is None or field.scenario.score(energy) >= self.need:
                merit = max(merit, self.offer(field, flights, energy))
                exact = np.abs(error).max() < tuning.WORTH_PARTING * times.scores.min()
                if exact or attempt or not times.is_exact or merit == -math.inf or control.stopped():
                    break
            times.shift = times.shift + error
        return merit

    def _timetable(self, times: HoverTimes, need: float | None) -> list[Slot] | None:
        """Waits come out of the hovers, which changes who must wait; so this repeats until they fit."""
        waits, held = dict[Drone, float](), np.zeros(len(times.itineraries))
        best: tuple[float, list[Slot], Floats] | None = None
        for attempt in range(tuning.STAGGERINGS):
            slots = (
                scheduled(times.sorties(), self.separation) if times.solve(self.horizon, need, waits, held) else None
            )
            if slots is None:
                break
            times.control.work += tuning.WORK_PER_MEETING * len(slots) * (len(times.drones) - 1)
            waited, hovered = dict.fromkeys(times.drones, 0.0), np.zeros(len(held))
            for slot in slots:
                waited[times.itineraries[slot.number].drone] += slot.wait_s
                hovered[slot.number] = slot.wait_s * times.itineraries[slot.number].aloft
            finish = max(slot.flight.end_s for slot in slots)
            charged = all(self._within_battery(times.field, slot.flight) for slot in slots if hovered[slot.number])
            if finish <= self.horizon * _ROUNDING and charged:
                if best is None or finish < best[0]:
                    best = finish, slots, times.hovers
                if need is None or attempt or sum(waited.values()) < tuning.WORTH_PARTING * finish:
                    break
            held = np.maximum(held, hovered * (1 + attempt))
            late = (finish - self.horizon) * attempt if attempt > 1 and need is None else 0.0  # then all must give way
            waits = {drone: max(waits.get(drone, 0.0), waited[drone]) + max(late, 0) for drone in times.drones}
        if best is None:
            return None
        times.hovers = best[2]
        return best[1]

    def _valid(self, field: Field, flights: Sequence[PlannedFlight]) -> bool:
        airborne = {number for number, drone in self.drones.items() if drone.start is not None}
        return (
            airborne <= {flight.drone for flight in flights}
            and max(flight.end_s for flight in flights) <= self.horizon * _ROUNDING
            and all(self._within_battery(field, flight) for flight in flights)
            and are_separated(flights, self.separation)
            and all(self._may_fly(field, flight) for flight in flights)
        )

    def _within_battery(self, field: Field, flight: PlannedFlight) -> bool:
        drone, aloft = self.drones[flight.drone], flight.take_off is None
        capacity = max(drone.capacity_j(aloft), drone.giving_way_j * aloft)
        return capacity == math.inf or path_joules(field.scenario.settings, flight.path) <= capacity

    def _may_fly(self, field: Field, flight: PlannedFlight) -> bool:
        drone, path = self.drones[flight.drone], flight.path
        ends = [(drone.begins(flight.take_off is None), path.positions[0]), (drone.overhead, path.end_positions[-1])]
        return may_fly(field.scenario, path, ends)


def _slowed(flight: PlannedFlight, factor: float) -> PlannedFlight:
    """With its path on a slower clock, on which the drones pass each other as before."""
    start_s = flight.start_s + flight.path_start_s * (factor - 1)
    return dataclasses.replace(flight, start_s=start_s, path=flight.path.slowed(factor))
