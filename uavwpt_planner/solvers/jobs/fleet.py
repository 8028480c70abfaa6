"""A job for several drones, or from pads, or in sorties: its bounds, its refusals, and the search for its flights."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ...model.battery import flight_battery, usable_wh
from ...model.errors import InfeasibleError, InputError
from ...model.flights import MAX_FLIGHTS
from ...model.plan import Plan, plan_of
from ...model.scenario import Scenario
from ...model.settings import MAX_DURATION_S
from ...model.trajectory import Trajectory
from ..bounds.fleet import additive_harvester, most_transmitting_s
from ..bounds.relaxation import Relaxation, relax
from ..control import Control
from ..fleet.best_job import BestJob
from ..fleet.drones import Drone, charging_watts, drones_of
from ..fleet.layouts import Layouts
from ..fleet.search import FleetSearch
from ..relief_field import field_of
from ..search import tuning
from .min_time import what_remains

Solver = Callable[[Scenario, Control], Plan]


def solve(scenario: Scenario, control: Control, solve_any: Solver) -> Plan:
    """`solve_any` plans the same job with a drone fewer, so that one more never gives a worse result."""
    job = _Job(scenario, control)
    failure = None
    try:
        search = job.search()
    except InfeasibleError as error:
        search, failure = None, error
    if job.may_do_with_fewer(search):
        with suppress(InfeasibleError):
            fewer = scenario.with_settings(drones=scenario.settings.drones - 1)
            other = solve_any(fewer, control.nested("fewer drones", 0.95))
            job.best.offer(job.field, other.flights, other.energies)
    if not job.best.flights:
        raise failure or job.shortfall()
    return job.plan()


class _Job:
    def __init__(self, scenario: Scenario, control: Control) -> None:
        settings = scenario.settings
        if settings.speed == 0:
            raise InputError("several drones, pads and sorties need a speed above 0")
        self.scenario, self.control, self.drones = scenario, control, drones_of(scenario)
        self.horizon = max(settings.duration or MAX_DURATION_S, *(drone.homeward_s for drone in self.drones))
        self.soonest = settings.objective == "min-time"
        self.most_s = most_transmitting_s(scenario, self.horizon)
        if all(drone.idle_s(1) >= self.horizon for drone in self.drones):
            idle = min(drone.idle_s(1) for drone in self.drones)
            raise InfeasibleError(f"{self.horizon:g} s is too short: taking off and landing alone take {idle:.3g} s")
        self._alone = _for_one_drone(scenario)
        self.need = None
        if self.soonest:
            self._alone = what_remains(self._alone)
            assert self._alone.demand_j is not None
            self.need = float(self._alone.demand_j.max())
        self.best = BestJob(self.drones, self.horizon, self.need, settings.separation)
        self.field = self._field(1.0 if self.soonest else self.most_s)
        self.relaxation = relax(self.field, control.nested("bound", 0.1).share(0.25))
        self.bound = self._shared_bound()
        if self.need is not None:
            self._check_demands()
        else:
            control.report("bound", 0.2, upper_bound=self.bound)

    def _field(self, duration: float, **changes: Any) -> Any:
        job = dataclasses.replace(self._alone, settings=self._alone.settings.replace(duration=duration), **changes)
        vars(job)["airspace"] = self.scenario.airspace  # which keeps the part that the pads are in
        return field_of(job)

    def _shared_bound(self) -> float:
        """In joules by the horizon; for min-time, in joules for each second of transmitting."""
        starts = np.array([drone.start[:2] for drone in self.drones if drone.start is not None]).reshape(-1, 2)
        apart = [math.dist(one, other) for k, one in enumerate(starts) for other in starts[:k]]
        harvester = additive_harvester(self.field, len(self.drones), min([self.scenario.settings.separation, *apart]))
        if harvester is self.scenario.harvester:
            return self.relaxation.upper_bound
        field = self._field(self.field.duration, harvester=harvester)
        return relax(field, self.control.nested("bound", 0.15).share(0.2)).upper_bound

    def _least_time(self, scenario: Scenario, rate: float) -> float:
        """No plan meets the demands sooner, if a second of transmitting scores `rate` at most."""
        assert self.need is not None
        low, high = 0.0, MAX_DURATION_S
        if most_transmitting_s(scenario, high) * rate < self.need:
            return math.inf
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if most_transmitting_s(scenario, middle) * rate < self.need else (low, middle)
        return low

    def _check_demands(self) -> None:
        assert self.need is not None
        self.least_s = self._least_time(self.scenario, self.bound)
        if self.least_s > self.horizon:
            if self.least_s == math.inf and self.drones[0].fresh_j < math.inf:
                raise self.shortfall()
            least = f"at least {self.least_s:.6g} s, " * (self.least_s < math.inf)
            raise InfeasibleError(f"the demands need {least}more than the {self.horizon:g} s allowed")

    def search(self) -> FleetSearch:
        relaxation = self.relaxation
        if self.need is None:
            hover_s = sum(_hover_s(self.scenario, drone, self.horizon) for drone in self.drones)
        else:
            rate = self.field.scenario.score(relaxation.times @ self._powers(relaxation))
            hover_s = min(self.need / max(rate, 1e-300), MAX_DURATION_S)
        scale = hover_s / self.field.duration if self.soonest else 1.0
        self.field = self._field(min(hover_s, MAX_DURATION_S))
        relaxation = dataclasses.replace(relaxation, upper_bound=relaxation.upper_bound * scale)
        layouts = Layouts(self.field, self.drones, relaxation, self.horizon, self.need, self.control)
        search = FleetSearch(layouts, self.best, self.control)
        search.run()
        if not self.best.flights and self.need is None:
            self.best.offer(self.field, self._least_flights())
        return search

    def _powers(self, relaxation: Relaxation) -> Any:
        return self._alone.energy_model.power(self.field.places(self.field.scaled(relaxation.points)))

    def _least_flights(self) -> list:
        """One drone over its pad, when there is time or battery for no more."""
        drone = min(self.drones, key=lambda drone: drone.idle_s(1))
        place = (
            drone.overhead
            if drone.overhead is not None
            else self.field.places(self.field.scaled(self.relaxation.points))[0]
        )
        time = min(self.horizon - drone.idle_s(1), drone.fresh_j / charging_watts(self.scenario.settings)) * (1 - 1e-9)
        return [drone.flight(0, drone.state.ready_s, Trajectory.hovering(place[2], place[:2], time))]

    def may_do_with_fewer(self, search: FleetSearch | None) -> bool:
        """Unless a bound rules that out, or the last drone is seen to give much of what it is expected to."""
        settings, count, merit = self.scenario.settings, len(self.drones), self.best.merit
        if count == 1 or self.scenario.drone_states or (self.control.stopped() and self.best.flights):
            return False
        if search is None or not self.best.flights:
            return True
        fewer = self.scenario.with_settings(drones=count - 1)
        alone = sum(self._alone.energy_model.energy(flight.path) for flight in self.best.flights)
        together = max(1.0, self._alone.score(self.best.energy) / max(self._alone.score(alone), 1e-300))
        rate = self.relaxation.upper_bound * together
        if self.soonest:
            reach = 1 / self._least_time(fewer, rate)
        else:
            reach = rate * (
                1 if self._alone.delivered.any() else most_transmitting_s(fewer, self.horizon) / self.most_s
            )
        if merit >= reach:
            return False
        layouts = search.layouts
        if layouts.load > tuning.BUSY_LOAD and len(self.field) <= tuning.LARGE_JOB:
            return True
        own, other = layouts.best_split(), layouts.best_split(drones=self.drones[:-1])
        expected = (
            own.horizon / other.horizon
            if self.soonest
            else (1 + other.share) / (1 + own.share)
            if own.share < 0
            else max(other.share, 0) / own.share
        )
        expected = max(expected, 1 - 1 / count)
        return expected > 1 - tuning.CLEAR_LEAD / count or merit < search.ideal * expected**tuning.CLEAR_LEAD

    def shortfall(self) -> InfeasibleError:
        settings = self.scenario.settings
        if any(drone.start is not None for drone in self.drones) and not self.soonest:
            return InfeasibleError("no way was found for the drones in the air to keep apart")
        if self.drones[0].fresh_j == math.inf or (settings.sorties == "auto" and settings.duration):
            return InfeasibleError(f"no plan was found that meets every demand within {self.horizon:g} s")
        assert self.need is not None
        flights = self.need / self.bound * charging_watts(settings) / self.drones[0].fresh_j
        if settings.sorties == "auto":
            return InfeasibleError(
                f"no plan was found that meets every demand in {MAX_FLIGHTS} flights, the most that a plan may have"
            )
        within = f" and {settings.duration:g} s" if settings.duration else ""
        return InfeasibleError(
            f"the battery is too small to meet every demand in {settings.most_sorties} flight{'s' * (settings.most_sorties > 1)} "
            f"a drone{within}: hovering alone takes about {flights:.3g} charges; give --sorties auto for as many as it takes"
        )

    def plan(self) -> Plan:
        scenario, settings, flights = self.scenario, self.scenario.settings, self.best.flights
        finish = max(flight.end_s for flight in flights)
        if not scenario.pads and settings.battery_wh is not None:
            needed, flight = max(((flight_battery(scenario, f).total_wh, f) for f in flights), key=lambda pair: pair[0])
            if needed > usable_wh(settings):
                raise InfeasibleError(
                    f"the battery is too small: {flight.uav} needs {needed:.4g} Wh with take-off and return, and "
                    f"{usable_wh(settings):.4g} Wh is left above the reserve; give --pads and --sorties auto"
                )
        if self.need is None:
            return plan_of(scenario, flights, self.bound, self.best.energy)
        assert scenario.demand_j is not None
        # Some receiver gets no more than `met` of what it still needs, and so no more than that of its whole demand.
        met = self.bound * most_transmitting_s(scenario, finish) / self.need
        found = plan_of(scenario, flights, max(met, 1.0) * scenario.demand_j.max(), self.best.energy)
        return dataclasses.replace(found, lower_bound_s=min(self.least_s, finish))


def _for_one_drone(scenario: Scenario) -> Scenario:
    settings = scenario.settings.replace(drones=1, pads=None, sorties=None, home=None)
    return dataclasses.replace(scenario, settings=settings, drone_states=())


def _hover_s(scenario: Scenario, drone: Drone, horizon: float) -> float:
    """How long it could transmit by the horizon if it only hovered."""
    flights = np.arange(1, drone.most_flights + 1)
    endurance = flights * drone.fresh_j / charging_watts(scenario.settings)
    return float(np.minimum(horizon - np.array([drone.idle_s(count) for count in flights]), endurance).max(initial=0))
