"""Flights to start optimising from: tours that would suit one drone with all the fleet's time, cut in several ways."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ....model.arrays import Floats, norms
from ....model.errors import InfeasibleError, UnreachableError
from ...bounds.relaxation import Relaxation
from ...control import Control, Stopped
from ...field import Field
from ...relief_field import ReliefField
from ...search import tuning
from ...search.path_search import PathSearch, without_acceleration
from ...search.polyline import Polyline, routed, simplified
from ...search.relief_search import ReliefSearch
from ...search.starts import Starts, shrunk
from ..courses import Course, course_of, with_ends_of
from ..drones import Drone, charging_watts
from ..joint import Layout
from .routing import as_one_tour, rerouted
from .splitting import Split, Trip, Workload


class Layouts:
    """`field` lasts about as long as all flights together, and the relaxation's times fill it.

    With `need`, a score in joules, the job is to end as soon as it can. `plain` is the field for polylines.
    """

    def __init__(
        self,
        field: Field,
        drones: Sequence[Drone],
        relaxation: Relaxation,
        horizon: float,
        need: float | None,
        control: Control,
    ) -> None:
        assert relaxation.prices is not None
        self.field, self.drones, self.horizon, self.need, self.control = field, drones, horizon, need, control
        self.plain = without_acceleration(field, None, 1 / len(drones))
        self.bound = relaxation.upper_bound
        used = relaxation.times > 0
        points, hovers = field.scaled(relaxation.points[used]), relaxation.times[used] / relaxation.times.sum()
        if field.pooled and len(drones) > 1:
            points = _stations(field, points[0], len(drones), relaxation.prices)
            hovers = np.full(len(points), 1 / len(points))
        self._stops = Polyline(points, hovers, relaxation.prices)
        starts = Starts(self.plain, Control())
        tour = starts.toured(self._stops, 0 if control.stopped() else starts.kicks(self._stops) // tuning.FEWER_KICKS)
        self.load = float(self.plain.flight_times(tour.points).sum())  # the share of the time that the tour takes
        self.load /= 1 + self.load * bool(need)  # for min-time the tour comes on top of the hovers
        self._large = len(field) > tuning.LARGE_JOB
        costly = self._large or isinstance(field, ReliefField)
        self.drafted = self.load > (tuning.BUSY_LOAD if costly else tuning.DRAFT_LOAD)
        own, self._starts = tour.hovers > 0, Starts(self.plain, control)
        self.workload = Workload(field, tour.with_vertices(tour.points[own], tour.hovers[own]), drones, True, Control())
        self._check_reach()

    def best_split(self, share: float = 1.0, drones: Sequence[Drone] = ()) -> Split:
        """Of the hover points' tour, with that share of their times for min-time."""
        return self._splits(self.workload, share, drones)[0]

    def stream(self, share: float = 1.0) -> Iterator[Layout]:
        """The likeliest first."""
        sources = [self._from_stops(share)] if self.load < tuning.TOUR_LOAD or self.control.stopped() else []
        if self.drafted:
            drafts = [self._from_draft(line, share) for line in self._drafts]
            sources = drafts + sources if self.load > tuning.BUSY_LOAD else sources + drafts
        seen = set()
        for layout in itertools.chain.from_iterable(itertools.zip_longest(*sources or [self._from_stops(share)])):
            if layout and (key := tuple(sorted(round(course.travel, 5) for course in layout.courses))) not in seen:
                seen.add(key)
                yield layout

    def layout(self, load: Workload, trips: Sequence[Trip], horizon: float, stopping: bool = False) -> Layout | None:
        """Flights that are too long are shrunk; with `stopping`, until they fit with a halt at every corner."""
        if not trips:
            return None
        found = Layout([Course(trip.drone, trip.aloft, self._stops) for trip in trips], load.tour.prices, horizon)
        try:
            lines = [self._line(load, trip) for trip in trips]
            courses = [self._course(found, trips, lines, number, stopping) for number in range(len(trips))]
        except InfeasibleError:  # a fence's narrows can leave a point without a route
            return None
        return dataclasses.replace(found, courses=courses)

    def _splits(
        self, load: Workload, share: float, drones: Sequence[Drone] = (), most: int = tuning.CUTS
    ) -> list[Split]:
        found = []
        for order in load.orders(most):
            found.append(load.split(order, self.horizon, self.need and share, drones))
            self.control.work += tuning.WORK_PER_CUT_STOP * (len(order) + len(found[-1].trips))
            if self.control.stopped():
                break
        return sorted(found, key=lambda split: split.rank)

    def _from_stops(self, share: float) -> Iterator[Layout | None]:
        load = self.workload
        best, *others = self._splits(load, share)
        if self.load < tuning.BUSY_LOAD and best.share > 0 and not self.control.stopped():
            trips = rerouted(load, best, self.control)
            if sum(map(load.travel_s, trips)) < sum(map(load.travel_s, best.trips)) * (1 - tuning.WORTH_PARTING):
                yield self.layout(load, trips, best.horizon)
                others.append(load.split(as_one_tour(load, trips), self.horizon, self.need and share))
        for split in sorted([best, *others], key=lambda split: split.rank):
            yield self.layout(load, split.trips, split.horizon)

    def varied(self, found: Sequence[Layout]) -> Layout | None:
        """The places of one of the best that were `found`, toured and cut afresh."""
        rng = self._starts.rng
        layout = found[min(int(rng.geometric(0.6)), len(found)) - 1]
        lines = [course.shape for course in layout.courses if isinstance(course.shape, Polyline)]
        inner = slice(None) if self.drones[0].overhead is None else slice(1, -1)
        points, hovers = (
            np.vstack([line.points[inner] for line in lines]),
            np.hstack([line.hovers[inner] for line in lines]),
        )
        with suppress(InfeasibleError):
            if len(points) > 2:
                line = self._starts.reordered(
                    Polyline(points, hovers, layout.prices), float(rng.uniform(*tuning.NOISE))
                )
                idle = sum(course.time for course in layout.courses) - self.plain.flight_times(line.points).sum()
                line = line.with_vertices(line.points, line.hovers * max(idle, 0) / (line.hovers.sum() + 1e-300))
                choices = self._from_draft(line, 1.0, tuning.FEW_CUTS)
                return next(itertools.islice(choices, int(rng.integers(2)), None))
        return None

    def _from_draft(self, line: Polyline, share: float, cuts: int = tuning.CUTS) -> Iterator[Layout | None]:
        spread = line.hovers + tuning.SHARE_IN_PASSING / len(line.points)
        load = Workload(self.plain, line.with_vertices(line.points, spread), self.drones, False, Control())
        unspread = share * line.hovers.sum() / spread.sum() + tuning.SHARE_IN_PASSING
        as_drawn = load.split(np.arange(len(line.points)), self.horizon, self.need and unspread)
        for split in [as_drawn, *self._splits(load, unspread, most=cuts)]:
            yield self.layout(load, split.trips, split.horizon)

    @cached_property
    def _drafts(self) -> list[Polyline]:
        """What one drone would fly, in this field's units. For min-time, for about as long as it would need."""
        field, lines = self.field, list[Polyline]()
        duration = field.duration * (1 + tuning.DRAFT_CLOSE if self.need else 1 - self._commute())
        with suppress(Stopped, InfeasibleError):
            for _ in range(tuning.LARGE_DRAFT_TRIES if self._large else tuning.DRAFT_TRIES):
                job = field.scenario.with_settings(
                    duration=duration, max_accel=None, speed=self.plain.speed * field.unit / field.duration
                )
                vars(job)["airspace"] = field.scenario.airspace
                own, inner = type(field)(job), self.control.nested("tours", 0.3).share(0.3)
                search = ReliefSearch(own, inner) if isinstance(own, ReliefField) else PathSearch(own, inner)
                found = search.drafts(self._stops, self.bound * max(duration / field.duration, 1))
                if not found:
                    break
                found = [simplified(own, line, tuning.BEND_OF_FINE) for line in found[: tuning.DRAFTS]]
                lines = [line.with_vertices(line.points, line.hovers * duration / field.duration) for line in found]
                met = 1.0 if self.need is None else found[0].score * own.joules / self.need
                if abs(met - 1) < tuning.DRAFT_CLOSE:
                    break
                duration *= min(max(met, 1e-9) ** -0.7, 3)
        return lines

    def _commute(self) -> float:
        """About the share of the time that goes on getting from the pads to the receivers and back."""
        load, total = self.workload, 0.0
        for drone in self.drones:
            flights = max(1, self.field.duration / len(self.drones) * load.hover_w / drone.fresh_j)
            total += 2 * flights * load.travel[load.node(drone, False), : len(load.hover)].min()
        return min(total / self.field.duration, tuning.MOST_COMMUTE)

    def _line(self, load: Workload, trip: Trip) -> Polyline:
        own = with_ends_of(self.plain, trip.drone, trip.aloft)
        before, after = ([] if point is None else [point] for point in (own.start, own.end))
        stops, stays = [stop for stop, _ in trip.visits], [stay / own.duration for _, stay in trip.visits]
        points = np.vstack([*before, load.tour.points[stops], *after])
        return routed(
            own, Polyline(points, np.array([0.0] * len(before) + stays + [0.0] * len(after)), load.tour.prices)
        )

    def _course(
        self, layout: Layout, trips: Sequence[Trip], lines: list[Polyline], number: int, stopping: bool
    ) -> Course:
        drone, aloft, _ = trips[number]
        own = with_ends_of(self.field if stopping else self.plain, drone, aloft)
        accel, settings = own.accel if stopping else None, own.scenario.settings
        travel = [
            own.flight_times(line.points, accel).sum() * (t.drone is drone)
            for t, line in zip(trips, lines, strict=True)
        ]
        most = layout.time_of(own, drone) * (travel[number] + 1e-12) / (sum(travel) + 1e-12)
        watts = max(charging_watts(settings, settings.speed), charging_watts(settings) * stopping)
        most = min(most, drone.capacity_j(aloft) / watts / own.duration)
        line = shrunk(own, lines[number], most * (tuning.PLAIN_TIME if stopping else tuning.START_TIME), accel)
        time = self.plain.flight_times(line.points).sum() + max(lines[number].hovers.sum(), 1e-6)
        return course_of(self.plain, drone, aloft, line).lasting(time)

    def _check_reach(self) -> None:
        far, field = self.workload.out_of_reach(), self.field
        if field.pooled or not len(far):
            return
        distances = norms(field.xy[:, None] - self.workload.tour.points[:, :2])
        rows = np.union1d(distances[:, far].argmin(axis=0), np.flatnonzero(np.isin(distances.argmin(axis=1), far)))
        ids = [field.scenario.receivers.ids[row] for row in np.flatnonzero(field.needy)[rows]]
        names = ", ".join(map(repr, ids[:5])) + f" and {len(ids) - 5} more" * (len(ids) > 5)
        raise UnreachableError(
            f"no sortie can reach receiver{'s' * (len(ids) > 1)} {names}: the way there and back takes more than the "
            "battery holds above its reserve; add a nearer pad or a larger battery",
            ids,
        )


def _stations(field: Field, best: Floats, count: int, prices: Floats) -> Floats:
    """For sum-energy, where every drone would take the `best` place: each the best that those before leave it."""
    apart = field.scenario.settings.separation * tuning.RING_SPARE / field.unit
    around = apart * np.exp(2j * np.pi * np.arange(tuning.STATION_BEARINGS) / tuning.STATION_BEARINGS)
    taken, free = best[None], field.inside(field.vantage)
    while len(taken) < count:
        ring = taken[-1, :2] + np.column_stack([around.real, around.imag])
        free = np.vstack([free, field.inside(field.cruising(ring) if isinstance(field, ReliefField) else ring)])
        free = free[(norms(free[:, None, :2] - taken[:, :2]) >= apart * (1 - 1e-9)).all(axis=1)]
        if not len(free):
            break
        taken = np.vstack([taken, free[field.worth(free, prices, Control()).argmax()]])
    return taken
