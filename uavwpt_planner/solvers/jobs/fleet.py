"""A job for several drones, or from pads, or in sorties: its bounds, its refusals, and the search for its flights."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ...model.battery import flight_battery, usable_wh
from ...model.errors import InfeasibleError, InputError
from ...model.flights import MAX_FLIGHTS, PlannedFlight
from ...model.plan import Plan, plan_of
from ...model.scenario import Scenario
from ...model.settings import MAX_DURATION_S
from ...model.trajectory import Trajectory
from ...model.units import counted
from ..bounds import travel
from ..bounds.fleet import additive_harvester, least_time_s, most_transmitting_s
from ..bounds.relaxation import Relaxation, relax
from ..bounds.rings import Ends
from ..control import Control, Stopped
from ..field import Field
from ..fleet import formation
from ..fleet.best_job import BestJob
from ..fleet.drones import Drone, charging_watts, drones_of
from ..fleet.search import FleetSearch
from ..fleet.starts.layouts import Layouts
from ..limits import check_range, dark_receivers
from ..relief_field import field_of
from ..search import tuning
from .min_time import what_remains

Solver = Callable[[Scenario, Control], Plan]


def solve(scenario: Scenario, control: Control, solve_any: Solver) -> Plan:
    """`solve_any` plans the same job with a drone fewer, so that one more never gives a worse result."""
    job = _Job(scenario, control)
    search = job.search()
    if job.may_do_with_fewer(search):
        with suppress(InfeasibleError):
            fewer = scenario.with_settings(drones=scenario.settings.drones - 1)
            other = solve_any(fewer, control.nested("fewer drones", 0.95))
            job.best.offer(job.field, other.flights, other.energies)
    if not job.best.flights:
        raise job.shortfall()
    return job.plan()


class _Job:
    """`field` is the job of one drone with all the fleet's time. `bound` is in joules by the horizon; or for min-time,
    where `field` lasts a second, in joules for each second of transmitting.
    """

    def __init__(self, scenario: Scenario, control: Control) -> None:
        settings = scenario.settings
        if settings.speed == 0:
            raise InputError("several drones, pads and sorties need a speed above 0")
        self.scenario, self.control, self.drones = scenario, control, drones_of(scenario)
        self.horizon = max(settings.duration or MAX_DURATION_S, *(drone.homeward_s for drone in self.drones))
        if (idle := min(drone.idle_s(1) for drone in self.drones)) >= self.horizon:
            raise InfeasibleError(f"{self.horizon:g} s is too short: taking off and landing alone take {idle:.3g} s")
        plain = settings.replace(drones=1, pads=None, sorties=None, home=None)
        self._alone, self.need = dataclasses.replace(scenario, settings=plain, drone_states=()), None
        if settings.objective == "min-time":
            self._alone = what_remains(self._alone)
            assert self._alone.demand_j is not None
            self.need = float(self._alone.demand_j.max())
        self.best = BestJob(self.drones, self.horizon, self.need, settings.separation)
        self.field = self._field(1.0 if self.need else most_transmitting_s(scenario, self.horizon))
        self._boost = formation.ring_boost(self.field.scenario, len(self.drones)) if len(self.drones) > 1 else 1.0
        check_range(self.field.scenario, max(self._boost, 1))
        self.relaxation = relax(self.field, control.nested("bound", 0.1).share(0.25))
        self.bound, transmitting_s = self._fleet_bound()
        control.report("bound", 0.2, upper_bound=None if self.need else self.bound)
        self.least_s = least_time_s(scenario, transmitting_s) if self.need else 0.0
        if self.least_s == math.inf and self.drones[0].fresh_j < math.inf:
            raise self.shortfall()
        if self.least_s > self.horizon:
            least = f"at least {self.least_s:.6g} s, " * (self.least_s < math.inf)
            raise InfeasibleError(f"the demands need {least}more than the {self.horizon:g} s allowed")

    def _field(self, duration: float, **changes: Any) -> Field:
        settings = changes.pop("settings", self._alone.settings).replace(duration=min(duration, MAX_DURATION_S))
        job = dataclasses.replace(self._alone, settings=settings, **changes)
        vars(job)["airspace"] = self.scenario.airspace  # which keeps the part that the pads are in
        return field_of(job)

    def _fleet_bound(self) -> tuple[float, float]:
        """`bound`; and for min-time, the least time for which the drones must transmit in all."""
        field, relaxation, control = self.field, self.relaxation, self.control.nested("bound", 0.15)
        starts = [drone.start[:2] for drone in self.drones if drone.start is not None]
        gaps = itertools.starmap(math.dist, itertools.combinations(starts, 2))
        harvester = additive_harvester(field, len(self.drones), min([self.scenario.settings.separation, *gaps]))
        if harvester is not self.scenario.harvester:
            field = self._field(field.duration, harvester=harvester)
            relaxation = relax(field, control.share(0.2))
        pads = [field.scaled(drone.overhead[:2]) for drone in self.drones if drone.overhead is not None]
        ends = Ends(0 if pads else 2 * len(self.drones) - len(starts), [*map(field.scaled, starts)], pads)
        if self.need is None:  # a field lasts no longer than one drone may fly
            longer = most_transmitting_s(self.scenario, self.horizon) / field.duration
            most = (
                relaxation.upper_bound * longer
                if longer > 1
                else travel.most_score(field, relaxation, ends, control.share(0.1))
            )
            return most, 0.0
        rate = max(relaxation.upper_bound, 1e-300)
        return rate, max(self.need / rate, travel.least_time(field, relaxation, ends, self.need, control.share(0.1)))

    def search(self) -> FleetSearch | None:
        drones, search = self.drones, None
        if not dark_receivers(self.field.scenario).any():  # else only several drones together can wake them
            search = FleetSearch(self._layouts(self.field, self.relaxation, drones), self.best, self.control)
            search.run()
        on_ground = all(drone.start is None for drone in drones)
        crowded = len(drones) > 1 and search is not None and self.best.merit < tuning.CROWDED * search.ideal
        if on_ground and (crowded or formation.formation_pays(self.field.scenario, len(drones), self._boost)):
            with suppress(Stopped, InfeasibleError):
                leader, settings = formation.leader_of(drones), formation.boosted(self._alone.settings, self._boost)
                field = self._field(1.0 if self.need else self.field.duration / len(drones), settings=settings)
                lead = self._layouts(field, relax(field, self.control.nested("formation", 0.9).share(0.3)), [leader])
                formation.fly_in_formation(lead, self._field(lead.field.duration), drones, self.best, self.control)
        if not self.best.flights and self.need is None:
            self.best.offer(self.field, [self._least_flight()])
        return search

    def _layouts(self, field: Field, relaxation: Relaxation, drones: list[Drone]) -> Layouts:
        """In a field that lasts as long as those drones would hover in all."""
        job = field.scenario
        if self.need is None:
            hover_s = sum(_hover_s(job, drone, self.horizon) for drone in drones)
        else:
            powers = job.energy_model.power(field.places(field.scaled(relaxation.points)))
            hover_s = self.need / max(job.score(relaxation.times @ powers), self.need / MAX_DURATION_S)
            relaxation = dataclasses.replace(relaxation, upper_bound=relaxation.upper_bound * hover_s)
        return Layouts(
            self._field(hover_s, settings=job.settings), drones, relaxation, self.horizon, self.need, self.control
        )

    def _least_flight(self) -> PlannedFlight:
        """One drone in one place, when there is time or battery for no more."""
        drone = min(self.drones, key=lambda drone: drone.idle_s(1))
        place = (
            self.field.places(self.field.scaled(self.relaxation.points))[0]
            if drone.overhead is None
            else drone.overhead
        )
        time = _hover_s(self.scenario, dataclasses.replace(drone, most_flights=1), self.horizon) * (1 - 1e-9)
        return drone.flight(0, drone.state.ready_s, Trajectory.hovering(place[2], place[:2], time))

    def may_do_with_fewer(self, search: FleetSearch | None) -> bool:
        """Unless a bound rules that out, or the last drone is seen to give much of what is expected of it."""
        count, merit, job = len(self.drones), self.best.merit, self.field.scenario
        if count == 1 or self.scenario.drone_states or (self.control.stopped() and self.best.flights):
            return False
        if search is None or not self.best.flights:
            return True
        fewer = self.scenario.with_settings(drones=count - 1)
        alone = np.sum([job.energy_model.energy(flight.path) for flight in self.best.flights], axis=0)
        rate = self.relaxation.upper_bound * max(1.0, job.score(self.best.energy) / max(job.score(alone), 1e-300))
        if self.need:
            reach = 1 / least_time_s(fewer, self.need / max(rate, 1e-300))
        else:
            reach = rate * (
                1 if job.delivered.any() else most_transmitting_s(fewer, self.horizon) / self.field.duration
            )
        layouts = search.layouts
        if merit >= reach or (layouts.load > tuning.BUSY_LOAD and len(self.field) <= tuning.LARGE_JOB):
            return merit < reach
        own, other = layouts.best_split(), layouts.best_split(drones=self.drones[:-1])
        if self.need:
            expected = own.horizon / other.horizon
        else:
            expected = (1 + other.share) / (1 + own.share) if own.share < 0 else other.share / max(own.share, 1e-300)
        expected = max(expected, 1 - 1 / count)
        return expected > 1 - tuning.CLEAR_LEAD / count or not merit > search.ideal * expected**tuning.CLEAR_LEAD > 0

    def shortfall(self) -> InfeasibleError:
        settings, fresh_j = self.scenario.settings, self.drones[0].fresh_j
        if self.need is None:
            return InfeasibleError("no way was found for the drones in the air to keep apart")
        within = f" within {settings.duration:g} s" if settings.duration else ""
        hover_s = self.need / max(self.relaxation.upper_bound, 1e-300)
        charges, flights = (
            hover_s * charging_watts(settings) / fresh_j,
            sum(drone.most_flights for drone in self.drones),
        )
        if charges < tuning.SPENT_CHARGES * min(flights, MAX_FLIGHTS):
            return InfeasibleError(f"no plan was found that meets every demand{within} and keeps every limit")
        hovering = f"hovering alone takes about {charges:.3g} charges"
        if settings.sorties == "auto":
            return InfeasibleError(
                f"the job is too long for the {MAX_FLIGHTS} flights that a plan may have: {hovering}"
            )
        return InfeasibleError(
            f"the battery is too small to meet every demand in {counted(flights, 'flight')}{within}: {hovering}; "
            "give --sorties auto for as many as it takes"
        )

    def plan(self) -> Plan:
        scenario, settings, flights = self.scenario, self.scenario.settings, self.best.flights
        for flight in flights if settings.battery_wh and not scenario.pads else ():
            if (needed := flight_battery(scenario, flight).total_wh) > usable_wh(settings):
                raise InfeasibleError(
                    f"the battery is too small: {flight.uav} needs {needed:.4g} Wh with take-off and return, and "
                    f"{usable_wh(settings):.4g} Wh is left above the reserve; give --pads and --sorties auto"
                )
        if self.need is None:
            return plan_of(scenario, flights, self.bound, self.best.energy)
        assert scenario.demand_j is not None
        finish = max(flight.end_s for flight in flights)
        # Some receiver gets no more than `met` of what it still needs, and so no more than that of its whole demand.
        met = self.bound * most_transmitting_s(scenario, finish) / self.need
        found = plan_of(scenario, flights, max(met, 1.0) * scenario.demand_j.max(), self.best.energy)
        return dataclasses.replace(found, lower_bound_s=min(self.least_s, finish))


def _hover_s(scenario: Scenario, drone: Drone, horizon: float) -> float:
    """How long it could transmit by the horizon if it only hovered."""
    flights = np.arange(1, drone.most_flights + 1)
    endurance = flights * drone.fresh_j / charging_watts(scenario.settings)
    return float(
        np.minimum(horizon - np.array([drone.idle_s(count) for count in flights.tolist()]), endurance).max(initial=0)
    )
