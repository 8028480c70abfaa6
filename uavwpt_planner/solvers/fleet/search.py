"""The solver for fleets and sorties: many layouts roughly, the best to the end, and then clear of each other."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from ..control import Control, Stopped
from ..interior_point.method import Effort
from ..limits import may_fly
from ..relief_field import ReliefField
from ..search import tuning
from ..search.polyline import Polyline, simplified, subdivided
from ..search.spline import Spline, halved, rounded
from ..search.starts import shrunk
from .best_job import BestJob
from .clashes import least_clashing, loosened, walls
from .courses import Course, course_of, in_turn, with_ends_of
from .drones import Drone
from .hover_times import retimed
from .joint import Layout, parted, polished
from .layouts import Layouts
from .scheduling import Sortie, scheduled

Rounds = tuple[tuple[float, Effort], ...]


class FleetSearch:
    """`ideal` is the best merit that was reached with no regard for separation."""

    def __init__(self, layouts: Layouts, best: BestJob, control: Control) -> None:
        self.layouts, self.best, self.control = layouts, best, control
        self.field, self.plain = layouts.field, layouts.plain
        self.ideal = -math.inf
        self._need = best.need and best.need / self.field.joules
        self._relief = isinstance(self.field, ReliefField)

    def run(self) -> None:
        share = self._offer_plainest()
        with suppress(Stopped):
            self.control.check()
            found = self._roughly(self.layouts.stream()) if self.layouts.drafted else []
            finished = self._finish_best(found or self._as_they_are(self.layouts.stream(share)))
            if self._need and finished and (less := self._share_needed(finished)) is not None:
                for layout in itertools.islice(self.layouts.stream(less), tuning.TIGHT_LAYOUTS):
                    self._finish(layout)

    def _offer_plainest(self) -> float:
        """Straight legs, hover times from the linear programme, and waits. Returns the share of hover that it took."""
        layouts, share = self.layouts, 1.0
        for attempt in range(tuning.HOVER_TRIES if self._need else 1):
            split = layouts.best_split(share)
            layout = layouts.layout(layouts.workload, split.trips, math.inf if self._need else split.horizon, True)
            if layout and self.best.offer_retimed(self.field, layout.courses, Control()) > -math.inf:
                hovered = sum(flight.path.hover_points()[1].sum() for flight in self.best.flights)
                share = hovered / sum(layouts.workload.hover) * tuning.HOVER_SPARE or share
                break
            if split.share < share:
                break
            share *= tuning.MORE_HOVER ** (2**attempt)
        self._report("flights", 0.25)
        return share

    def _as_they_are(self, layouts: Iterable[Layout]) -> list[Layout]:
        """With the best hover times, best first. Where hovers take most of the time, that tells the good from the bad."""
        found, unfit, began = list[Layout](), list[Layout](), None
        for layout in itertools.islice(layouts, tuning.LAYOUTS):
            began = self.control.work if began is None else began
            timed = retimed(self.field, layout, self._need, self.control)
            (found if timed else unfit).append(timed or layout)
            self.control.check()
            if self.control.work - began > tuning.LAYOUT_WORK or self._time_is_short():
                break
        found.sort(key=self._merit, reverse=True)
        for layout in found[: tuning.FINISHED_LAYOUTS]:
            if self._merit(layout) > self.best.merit:
                self.best.offer_retimed(self.field, layout.courses, self.control)
        return found or unfit[:1]

    def _roughly(self, fresh: Iterable[Layout]) -> list[Layout]:
        """Those and then variations on the best, roughly optimised, best first."""
        found, began = list[Layout](), None
        varied = (self.layouts.varied(found) for _ in range(tuning.VARIED_LAYOUTS) if found)
        for layout in filter(None, itertools.chain(itertools.islice(fresh, tuning.LAYOUTS), varied)):
            began = self.control.work if began is None else began
            if self._too_large(layout):
                break
            layout = self._reshaped(layout, self._cut(layout, tuning.ROUGH_JOINT_LEG, tuning.ROUGH_VERTICES))
            layout = polished(self.plain, layout, tuning.ROUGH, self.control)
            for _ in range(tuning.SOONEST_TRIES):
                if not self._need or layout.score == -math.inf or self._is_near(layout, tuning.DRAFT_CLOSE):
                    break
                layout = polished(self.plain, self._sooner(layout), tuning.NEAR, self.control)
            found += [layout] * (self._merit(layout) > -math.inf)
            found.sort(key=self._merit, reverse=True)
            self._report("flights", 0.4)
            self.control.check()
            spent = self.control.work - began > tuning.LAYOUT_WORK or self._time_is_short()
            if spent or (
                found and not self._need and self._merit(found[0]) > self.layouts.bound * tuning.NEARLY_CLOSED
            ):
                break
        return found

    def _finish_best(self, found: list[Layout]) -> Layout | None:
        """Others are finished too while separation, or a failure, may have cost the first its lead."""
        began, finished = self.control.work, list[Layout]()
        for layout in found[: tuning.FINISHED_LAYOUTS]:
            if finished and self.control.work - began > tuning.CHEAP_WORK:
                hoped = self._merit(layout) * self.ideal / self._merit(found[0])
                if not hoped > self.best.merit * (1 + tuning.WORTH_PARTING):
                    break
            finished += filter(None, [None if self._too_large(layout) else self._finish(layout)])
            if finished and self.control.work - began > tuning.FINISHING_WORK:
                break
        return max(finished, key=self._merit, default=None)

    def _share_needed(self, layout: Layout) -> float | None:
        """The share of the hover points' times that optimised flights turn out to need, if that saves a flight."""
        load = self.layouts.workload
        if len(layout.courses) <= len(self.layouts.drones):
            return None
        assert self._need is not None
        flown = sum(course.time for course in layout.courses) * self.field.duration * self._need / layout.score
        share = (flown - sum(map(load.travel_s, self.layouts.best_split().trips))) / sum(load.hover)
        return share if share > 0 and 0 < len(self.layouts.best_split(share).trips) < len(layout.courses) else None

    def _too_large(self, layout: Layout) -> bool:
        return sum(len(course.shape.points) for course in layout.courses) * len(self.field) > tuning.JOINT_PAIRS

    # Finishing one layout

    def _finish(self, layout: Layout) -> Layout | None:
        field = self.field
        layout = self._reshaped(layout, lambda own, course: simplified(own, course.shape, tuning.BEND_OF_FINE))
        if len(self.layouts.drones) > 1:
            layout = dataclasses.replace(layout, courses=least_clashing(field, layout.courses, self.best.separation))
        if field.accel is None:
            finer = self._reshaped(layout, self._cut(layout, tuning.FINE_LEG, tuning.FINE_VERTICES))
            found = self._close_in(finer, tuning.ROUNDS if self._relief else tuning.JOINT_ROUNDS)
        else:
            if self.control.time_limit is not None:
                self.best.offer_retimed(field, layout.courses, self.control)
            rounds = ((tuning.ROUNDS[0][0], tuning.CURVES), *tuning.ROUNDS[1:]) if self._relief else tuning.JOINT_CURVES
            tries = (self._close_in(self._curved(layout, time), rounds) for time in tuning.SPLINE_TIMES)
            found = next(filter(None, tries), None)
        if found is None:
            self.best.offer_retimed(field, layout.courses, self.control)
            return None
        ideal = self._merit(found)
        self.ideal = max(self.ideal, ideal)
        if self.best.merit < ideal * (1 - tuning.WORTH_PARTING) and len(self.layouts.drones) > 1:
            self._part(found)
        return found

    def _close_in(self, layout: Layout, rounds: Rounds) -> Layout | None:
        """Optimise in rounds, until it is allowed as it is and meets the demands. None if it never met its limits."""
        field, best = self.field, None
        last = tuning.MENDING_ROUNDS[0] if self._relief else rounds[-1]
        for done, (move, effort) in enumerate(rounds + (last,) * tuning.SOONEST_TRIES, 1):
            found = polished(field, self._sooner(layout), effort, self.control, move)
            if found.score == -math.inf:  # still outside its limits, but nearer
                found = polished(field, found, tuning.CURVES, self.control, move)
            self._report("flights", 0.8 - 0.4 / done)
            if found.score == -math.inf:
                self.control.check()
                break
            best = found
            if done >= len(rounds) or self.control.time_limit is not None or self.control.stopped():
                merit = self.best.offer_retimed(field, found.courses, self.control)
                if merit < self._merit(found) * (1 - tuning.WORTH_PARTING):
                    merit = max(merit, self.best.offer(field, in_turn(field, found.courses, tidy=True)))
                self.control.check()
                reached = merit >= self._merit(found) * (1 - tuning.WORTH_PARTING)
                if done >= len(rounds) and (reached or (self._is_near(found) and self._is_allowed(found))):
                    break
            layout = self._reshaped(found, self._refining(found, finer=done < len(rounds)), keep_score=True)
        return best

    def _part(self, layout: Layout) -> None:
        """Drones take turns at the pads, and elsewhere swerve round each other."""
        field, separation = self.field, self.best.separation
        if (staggered := self._staggered(layout)) is None:
            return
        layout, waits = staggered
        near = walls(field, layout.courses, in_turn(field, layout.courses, waits), separation).fixed
        own = np.split(near, np.cumsum([len(course.track.durations) for course in layout.courses])[:-1])
        courses = [
            loosened(field, course, fixed, separation) for course, fixed in zip(layout.courses, own, strict=True)
        ]
        layout, failures = dataclasses.replace(layout, courses=courses, score=-math.inf), 0
        moves = (
            [1.0, *(move for move, _ in tuning.ROUNDS + tuning.MENDING_ROUNDS)]
            if self._relief
            else [1.0] * tuning.PARTINGS
        )
        while moves and failures < tuning.PARTING_FAILURES:
            before = layout.score
            layout = dataclasses.replace(layout, courses=[course.tidied(field) for course in layout.courses])
            flights = in_turn(field, layout.courses, waits)
            limits, effort = walls(field, layout.courses, flights, separation), tuning.PARTING[before > -math.inf]
            layout = parted(field, layout, flights, limits, effort, self.control, moves[0])
            self._report("separation", 0.9)
            if layout.score == -math.inf:
                failures += 1
                self.control.check()
                continue
            moves.pop(0)
            merit = self.best.offer(field, in_turn(field, layout.courses, waits, tidy=True))
            self.control.check()
            if merit > -math.inf and layout.score < before * (1 + tuning.PARTING_GAIN):
                break
        if layout.score > -math.inf and self._need:
            self.best.offer_retimed(field, layout.courses, self.control)

    def _staggered(self, layout: Layout) -> tuple[Layout, list[float]] | None:
        """With the waits that keep drones apart at the pads, and time and battery left for those and for swerves."""
        field, move = self.field, tuning.ROUNDS[1][0] if self._relief else 1.0
        for attempt in range(tuning.STAGGERINGS):
            if attempt or self.layouts.drones[0].fresh_j < math.inf:
                layout = polished(
                    field, self._sooner(layout), tuning.PARTING[1], self.control, move, tuning.BATTERY_SPARE
                )
            sorties = [Sortie(course.drone, course.aloft, course.track.path(field)) for course in layout.courses]
            slots = scheduled(sorties, self.best.separation, only_at_pads=True)
            if slots is None or layout.score == -math.inf:
                return None
            late = max(slot.flight.end_s for slot in slots) - layout.horizon
            if late <= 0 or self._need:
                courses = [layout.courses[slot.number].held(field, slot.wait_s) for slot in slots]
                waits = [slot.wait_s * (not course.aloft) for slot, course in zip(slots, courses, strict=True)]
                return dataclasses.replace(layout, courses=courses), waits
            waited = Counter[Drone]()
            for slot in slots:
                waited[sorties[slot.number].drone] += slot.wait_s
            everyone = late * (attempt - 1) if attempt > 1 else 0.0
            waits_of = {
                drone: max(layout.waits.get(drone, 0.0), waited[drone]) + everyone for drone in self.layouts.drones
            }
            layout = dataclasses.replace(layout, waits=waits_of)
        return None

    # Shapes

    def _reshaped(self, layout: Layout, change: Callable, keep_score: bool = False) -> Layout:
        courses = []
        for course in layout.courses:
            shape = change(with_ends_of(self.plain, course.drone, course.aloft), course)
            courses.append(course_of(self.plain, course.drone, course.aloft, shape, course.time))
        return dataclasses.replace(layout, courses=courses, score=layout.score if keep_score else -math.inf)

    def _cut(self, layout: Layout, longest: float, fewest: int) -> Callable:
        """Legs cut short, with the affordable vertices shared among the flights."""
        total = sum(len(course.shape.points) for course in layout.courses)
        most, each = tuning.most_vertices(self.field), max(tuning.ROUGH_VERTICES, fewest // len(layout.courses))
        return lambda own, c: subdivided(own, c.shape, longest, each, most * len(c.shape.points) // total + each)

    def _refining(self, layout: Layout, finer: bool) -> Callable:
        segments = sum(len(course.track.part) for course in layout.courses)
        finer &= segments < tuning.most_vertices(self.field)

        def refined(own: object, course: Course) -> Polyline | Spline:
            shape = course.shape
            if isinstance(shape, Polyline):
                return simplified(own, shape, tuning.BEND_OF_LAST)
            rest = np.zeros(self.field.dimensions)
            return halved(self.field, shape, rest, len(shape.part) < tuning.HALVE_ALL_BELOW) if finer else shape

        return refined

    def _curved(self, layout: Layout, time: float) -> Layout:
        def curved(own: object, course: Course) -> Polyline | Spline:
            line = simplified(own, shrunk(own, course.shape, time * course.time + 1e-9), tuning.BEND_OF_CURVES)
            if line.lengths.sum() < 1e-6:
                return line.with_vertices(line.points[:1], np.ones(1))
            segment = tuning.SEGMENT if len(self.field) <= tuning.COARSE_FROM else tuning.COARSE_SEGMENT
            return rounded(self.field, line, np.zeros(self.field.dimensions), segment)

        return self._reshaped(layout, curved)

    # Merit

    def _merit(self, layout: Layout) -> float:
        """As `BestJob` counts it, if separation cost nothing."""
        if not self._need or layout.score == -math.inf:
            return layout.score * self.field.joules
        short = layout.score < self._need * (1 - tuning.SOONEST_CLOSE)
        if short and layout.slope * layout.horizon < tuning.SPENT_SLOPE * layout.score:  # the batteries are spent
            return -math.inf
        return 1 / self._sooner(layout, math.inf).horizon

    def _sooner(self, layout: Layout, longest: float = tuning.SOONEST_STEP) -> Layout:
        """For min-time, with the horizon at which it should just meet the demands."""
        if not self._need or layout.score == -math.inf:
            return layout
        spare = min(
            layout.time_of(self.field, d) - sum(c.time for c in layout.courses if c.drone is d)
            for d in {c.drone for c in layout.courses}
        )
        horizon = layout.horizon - max(spare, 0) * self.field.duration * (layout.score > self._need)
        flying = sum(course.time for course in layout.courses) * self.field.duration / len(self.layouts.drones)
        least = layout.score / flying * (1 if layout.score > self._need else 0.5)
        step = (self._need * (1 + tuning.SOONEST_CLOSE / 2) - layout.score) / max(layout.slope, least, 1e-300)
        return dataclasses.replace(
            layout, horizon=horizon + float(np.clip(step, -tuning.SOONEST_STEP * flying, longest * flying))
        )

    def _is_near(self, layout: Layout, tolerance: float = tuning.SOONEST_CLOSE) -> bool:
        return not self._need or abs(layout.score / self._need - 1) < tolerance or self._merit(layout) == -math.inf

    def _is_allowed(self, layout: Layout) -> bool:
        return all(
            may_fly(self.field.scenario, flight.path, []) for flight in in_turn(self.field, layout.courses, tidy=True)
        )

    def _time_is_short(self) -> bool:
        limit = self.control.time_limit
        return limit is not None and self.control.remaining_s < limit * tuning.KEPT_FOR_SPLINE

    def _report(self, stage: str, fraction: float) -> None:
        self.control.report(stage, fraction, self.best.merit if not self._need and self.best.flights else None)
