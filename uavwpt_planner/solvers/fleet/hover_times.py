"""The best hover times for flights whose legs are settled: one linear programme over the whole job."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints
from ...model.trajectory import Trajectory, only, stop_and_go
from ..control import Control
from ..field import Field
from ..hover_times import EXACT_SIZE, exact_rates
from ..search import tuning
from ..search.best_path import with_hovers
from ..search.evaluation import exact_energy
from ..search.polyline import Polyline
from .courses import Course
from .drones import Drone, charging_watts, path_joules
from .joint import Layout
from .scheduling import Sortie

_SHORTEST_HOVER_S = 1e-5
_ROUNDING = 1 - 1e-8  # of each limit, which the programme's tolerance then cannot overrun
_THRIFT = 1e-4  # so that a drone that finishes early hovers no longer than it needs to


@dataclasses.dataclass(frozen=True)
class Itinerary:
    """In metres and seconds: the segments in motion, and the `stops` ahead of the segments `before`."""

    drone: Drone
    aloft: bool
    moving: Trajectory | None
    before: Ints
    stops: Floats
    hovers: Floats

    @classmethod
    def of(cls, field: Field, course: Course) -> Itinerary:
        """A polyline is flown at full speed; under an acceleration limit it stops at every vertex."""
        path, hover, pace = course.track.path(field), course.track.is_hover, field.scenario.settings.pace
        stops, hovers = path.positions[hover], path.durations[hover]
        before, moving = np.cumsum(~hover, dtype=int)[hover], None
        if not isinstance(course.shape, Polyline):
            moving = only(path, ~hover)
        elif (legs := pace.times(stops)).sum() > _SHORTEST_HOVER_S:
            moving, idle = stop_and_go(stops, 0 * hovers, pace), (path.durations[~hover] - legs).clip(0) / 2
            before = np.searchsorted(moving.start_times + moving.durations / 2, np.append(0, np.cumsum(legs)))
            hovers = hovers + np.append(idle, 0) + np.append(0, idle)
        else:
            before = 0 * before
        return cls(course.drone, course.aloft, moving, before, stops, hovers)

    @property
    def travel_s(self) -> float:
        return 0.0 if self.moving is None else self.moving.duration

    def path(self, hovers: Floats) -> Trajectory:
        if self.moving is None:
            hovers = np.maximum(hovers, _SHORTEST_HOVER_S * (hovers == hovers.max()))
        return with_hovers(self.moving, self.before, self.stops, hovers)


class HoverTimes:
    """`shift` is what the exact scores were last seen to be above the programme's own."""

    def __init__(self, field: Field, itineraries: Sequence[Itinerary], control: Control) -> None:
        self.field, self.itineraries, settings = field, itineraries, field.scenario.settings
        self.control = control
        self.drones = list(dict.fromkeys(each.drone for each in itineraries))
        self.hovers = np.concatenate([each.hovers for each in itineraries])
        self._flight = np.repeat(np.arange(len(itineraries)), [len(each.stops) for each in itineraries])
        self._drone = np.array([self.drones.index(each.drone) for each in itineraries])
        stops = field.scaled(np.vstack([each.stops for each in itineraries])[:, : field.dimensions])
        self._rates = exact_rates(field, stops, control).T / field.duration
        energies = [exact_energy(field, each.moving, control) for each in itineraries if each.moving is not None]
        self._fixed = field.base + field.scores(sum(energies, np.zeros(len(field.scenario.receivers))))
        pairs = sum(len(each.moving or ()) for each in itineraries) * len(field.xy)
        control.work += tuning.WORK_PER_CURVED_PAIR * pairs * (not field.scenario.energy_model.has_closed_form)
        self.shift: Floats = np.zeros(len(field))
        self._busy_s = np.bincount(self._drone, [each.travel_s for each in itineraries]).astype(float)
        self._busy_s += [
            drone.idle_s(count) for drone, count in zip(self.drones, np.bincount(self._drone), strict=True)
        ]
        # With a halt at every stop, so that every speed-up is counted.
        halting = [each.path(np.full(len(each.stops), _SHORTEST_HOVER_S)) for each in itineraries]
        spare_j = [
            each.drone.capacity_j(each.aloft) * _ROUNDING - path_joules(settings, path)
            for each, path in zip(itineraries, halting, strict=True)
        ]
        self._battery_s = np.array(spare_j) / charging_watts(settings)

    @property
    def scores(self) -> Floats:
        return self._fixed + self.shift + self._rates @ self.hovers

    def sorties(self) -> list[Sortie]:
        pairs = zip(self.itineraries, self.by_flight(), strict=True)
        return [Sortie(each.drone, each.aloft, each.path(hovers)) for each, hovers in pairs]

    def by_flight(self) -> list[Floats]:
        return np.split(self.hovers, np.flatnonzero(np.diff(self._flight)) + 1)

    @property
    def finish(self) -> float:
        """If no drone waits."""
        return float((self._busy_s + np.bincount(self._drone[self._flight], self.hovers)).max())

    def solve(self, horizon: float, need: float | None, waits: Mapping[Drone, float], held: Floats) -> bool:
        """For the highest score by `horizon`, or the earliest finish with the score `need`. False if there is none.

        Each drone loses its `waits`, and each flight the battery for a hover as long as it is `held`.
        """
        if self.is_exact:
            return self._solve(horizon, need, waits, held, None)
        first, *closer = tuning.SPARSE_TRUST
        solved = self._solve(horizon, need, waits, held, first)
        for trust in closer if solved else ():
            self._solve(horizon, need, waits, held, trust)
        return solved

    @property
    def is_exact(self) -> bool:
        return self._rates.size <= EXACT_SIZE

    def _solve(
        self, horizon: float, need: float | None, waits: Mapping[Drone, float], held: Floats, trust: float | None
    ) -> bool:
        count, time = len(self.hovers), self.field.duration / len(self.drones)
        rates, low, high = self._rates, np.zeros(count), np.full(count, np.inf)
        if trust is not None:
            rates, low = _strongest(rates), self.hovers * (1 - trust)
            high = self.hovers + trust * (self.hovers + self.hovers.mean())
        fixed = self.scores - rates @ self.hovers
        scale = need or max(float(self.scores.min()), float(np.median(self.scores)) / 100, 1e-12)
        busy = self._busy_s + [waits.get(drone, 0.0) for drone in self.drones]
        ones, limited = np.ones(count), np.isfinite(self._battery_s)
        by_flight = sparse.csr_matrix((ones, (self._flight, np.arange(count))))[limited]
        by_drone = sparse.csr_matrix((ones, (self._drone[self._flight], np.arange(count))))
        level, clock = np.full((len(fixed), 1), float(need is None)), np.full((len(busy), 1), -float(need is not None))
        matrix = sparse.bmat(
            [[sparse.csr_matrix(-rates * (time / scale)), level], [by_drone, clock], [by_flight, None]]
        )
        limits = [(fixed - (need or 0)) / scale, ((0 if need else horizon * _ROUNDING) - busy) / time]
        limits.append((self._battery_s - held)[limited] / time)
        costs = np.append(_THRIFT * ones, 1) if need else np.append(0 * ones, -1)
        found = _solved(
            costs, matrix.tocsr(), np.concatenate(limits), np.append(low / time, 0), np.append(high / time, np.inf)
        )
        self.control.work += tuning.WORK_PER_COEFFICIENT * matrix.nnz
        if found is not None:
            self.hovers = np.where(found[:-1] * time > _SHORTEST_HOVER_S, found[:-1] * time, 0)
        return found is not None


def retimed(field: Field, layout: Layout, need: float | None, control: Control) -> Layout | None:
    """With the best hover times and no regard for separation; for a `need`, with the horizon that they reach it by."""
    times = HoverTimes(field, [Itinerary.of(field, course) for course in layout.courses], control)
    if not times.solve(layout.horizon, need, {}, np.zeros(len(layout.courses))):
        return None
    courses = []
    for course, own in zip(layout.courses, times.by_flight(), strict=True):
        durations = course.track.durations.copy()
        durations[course.track.hovers] = own / field.duration
        courses.append(course.moved(course.track.points, durations))
    horizon = layout.horizon if need is None else times.finish
    return dataclasses.replace(
        layout, courses=courses, horizon=horizon, score=need or times.scores.min(), slope=math.inf
    )


def _strongest(rates: Floats) -> Floats:
    """Only the stops that matter most to each receiver; what the others give is taken to stay as it is."""
    if rates.shape[1] <= tuning.SPARSE_STOPS:
        return rates
    least = np.partition(rates, -tuning.SPARSE_STOPS, axis=1)[:, [-tuning.SPARSE_STOPS]]
    return np.where(rates >= least, rates, 0)


def _solved(costs: Floats, matrix: Any, limits: Floats, low: Floats, high: Floats) -> Floats | None:
    """The cheapest x from `low` to `high` with `matrix @ x <= limits`."""
    import highspy

    solver: Any = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("small_matrix_value", 1e-12)
    solver.setOptionValue("primal_feasibility_tolerance", 1e-9)
    solver.addVars(len(costs), low, high)
    solver.changeColsCost(len(costs), np.arange(len(costs)), costs)
    solver.addRows(
        len(limits), np.full(len(limits), -np.inf), limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    solver.run()
    optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(solver.getSolution().col_value) if optimal else None
