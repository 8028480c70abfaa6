"""The solver for fleets and sorties: many layouts roughly, the best to the end, and then clear of each other."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable
from contextlib import suppress

from ..control import Control, Stopped
from ..interior_point.method import Effort
from ..limits import may_fly
from ..relief_field import ReliefField
from ..search import tuning
from . import reshaping
from .best_job import BestJob
from .clashes import least_clashing
from .courses import in_turn
from .goal import Goal
from .hover_times import retimed
from .joint import Layout, polished
from .parting import Parting
from .starts.layouts import Layouts

Rounds = tuple[tuple[float, Effort], ...]


class FleetSearch:
    """`ideal` is the best merit that was reached with no regard for separation."""

    def __init__(self, layouts: Layouts, best: BestJob, control: Control) -> None:
        self.layouts, self.best, self.control = layouts, best, control
        self.field, self.plain = layouts.field, layouts.plain
        self.goal = Goal(self.field, best.need and best.need / self.field.joules)
        self.ideal = -math.inf
        self._relief = isinstance(self.field, ReliefField)
        self._unfit: list[Layout] = []  # as they are, but perhaps not once they are optimised

    def run(self) -> None:
        shares = self._offer_plainest()
        with suppress(Stopped):
            self.control.check()
            found = self._roughly(self.layouts.stream()) if self.layouts.drafted else []
            for share in shares:
                found = found or self._as_they_are(self.layouts.stream(share))
            finished = self._finish_best(found or self._unfit[:1])
            if finished and (less := self._share_that_saves_a_flight(finished)) is not None:
                for layout in itertools.islice(self.layouts.stream(less), tuning.TIGHT_LAYOUTS):
                    self._finish(layout)

    def _offer_plainest(self) -> list[float]:
        """Straight legs, hover times from the linear programme, and waits.

        Returns the shares of hover to cut other layouts for: the one that this took, and the one that it was cut for.
        """
        took: list[float] = []
        layouts, share, soonest = self.layouts, 1.0, self.goal.need is not None
        for attempt in range(tuning.HOVER_TRIES if soonest else 1):
            split = layouts.best_split(share)
            layout = layouts.layout(layouts.workload, split.trips, math.inf if soonest else split.horizon, True)
            if layout and retimed(self.field, layout, self.goal.need, Control()):
                self.best.offer_retimed(self.field, layout.courses, Control())
                hovered = sum(flight.path.hover_points()[1].sum() for flight in self.best.flights)
                took = [hovered / sum(layouts.workload.hover) * tuning.HOVER_SPARE] * bool(soonest and hovered)
                break
            if split.share < share:
                break
            share *= tuning.MORE_HOVER ** (2**attempt)
        self._report(0.25)
        return [*took, share]

    def _as_they_are(self, layouts: Iterable[Layout]) -> list[Layout]:
        """With the best hover times, best first. Where hovers take most of the time, that tells good from bad."""
        found, began = list[Layout](), None
        for layout in itertools.islice(layouts, tuning.LAYOUTS):
            began = self.control.work if began is None else began
            timed = retimed(self.field, layout, self.goal.need, self.control)
            (found if timed else self._unfit).append(timed or layout)
            self.control.check()
            if self._has_spent(began):
                break
        found.sort(key=self.goal.merit, reverse=True)
        if found and self._too_large(found[0]):
            self.ideal = self.goal.merit(found[0])
        began = self.control.work
        for layout in found[: tuning.FINISHED_LAYOUTS]:
            if self.goal.merit(layout) > self.best.merit * (1 + tuning.WORTH_PARTING) and not self._has_spent(began):
                self.best.offer_retimed(self.field, layout.courses, self.control)
        return found

    def _roughly(self, fresh: Iterable[Layout]) -> list[Layout]:
        """Those and then variations on the best, roughly optimised, best first."""
        goal, found, began = self.goal, list[Layout](), None
        varied = (self.layouts.varied(found) for _ in range(tuning.VARIED_LAYOUTS) if found)
        for layout in filter(None, itertools.chain(itertools.islice(fresh, tuning.LAYOUTS), varied)):
            began = self.control.work if began is None else began
            if self._too_large(layout):
                break
            layout = reshaping.subdivided(self.plain, layout, tuning.ROUGH_JOINT_LEG, tuning.ROUGH_VERTICES)
            layout = polished(self.plain, layout, tuning.ROUGH, self.control)
            for _ in range(tuning.SOONEST_TRIES):
                if goal.is_met(layout, tuning.DRAFT_CLOSE):
                    break
                layout = polished(self.plain, goal.retimed(layout), tuning.NEAR, self.control)
            found += [layout] * (goal.merit(layout) > -math.inf)
            found.sort(key=goal.merit, reverse=True)
            self._report(0.4)
            self.control.check()
            closed = found and not goal.need and goal.merit(found[0]) > self.layouts.bound * tuning.NEARLY_CLOSED
            if closed or self._has_spent(began):
                break
        return found

    def _finish_best(self, found: list[Layout]) -> Layout | None:
        """Others are finished too while that is cheap, or separation may have cost the first its lead."""
        began, finished, merit = self.control.work, list[Layout](), self.goal.merit
        for layout in found[: tuning.FINISHED_LAYOUTS]:
            spent = self.control.work - began
            hopeful = merit(layout) * self.ideal / merit(found[0]) > self.best.merit * (1 + tuning.WORTH_PARTING)
            if self._too_large(layout) or (
                finished and spent > (tuning.FINISHING_WORK if hopeful else tuning.CHEAP_WORK)
            ):
                break
            finished += filter(None, [self._finish(layout)])
        return max(finished, key=merit, default=None)

    def _share_that_saves_a_flight(self, layout: Layout) -> float | None:
        """The share of the hover points' times that optimised flights turn out to need, if fewer would do for that."""
        load, need = self.layouts.workload, self.goal.need
        if need is None or len(layout.courses) <= len(self.layouts.drones):
            return None
        flown = sum(course.time for course in layout.courses) * self.field.duration * need / layout.score
        share = (flown - sum(map(load.travel_s, self.layouts.best_split().trips))) / sum(load.hover)
        return share if share > 0 and 0 < len(self.layouts.best_split(share).trips) < len(layout.courses) else None

    def _finish(self, layout: Layout) -> Layout | None:
        field, plain, several = self.field, self.plain, len(self.layouts.drones) > 1
        layout = reshaping.simplified(plain, layout, tuning.BEND_OF_FINE)
        if several:
            layout = dataclasses.replace(layout, courses=least_clashing(field, layout.courses, self.best.separation))
        if field.accel is None:
            finer = reshaping.subdivided(plain, layout, tuning.FINE_LEG, tuning.FINE_VERTICES)
            found = self._close_in(finer, tuning.ROUNDS if self._relief else tuning.JOINT_ROUNDS)
        else:
            if self.control.time_limit is not None:
                self.best.offer_retimed(field, layout.courses, self.control)
            rounds = tuning.JOINT_RELIEF_CURVES if self._relief else tuning.JOINT_CURVES
            curves = (reshaping.curved(field, plain, layout, time) for time in tuning.SPLINE_TIMES)
            found = next(filter(None, (self._close_in(each, rounds) for each in curves)), None)
        if found is None:
            self.best.offer_retimed(field, layout.courses, self.control)
            return None
        ideal = self.goal.merit(found)
        self.ideal = max(self.ideal, ideal)
        if several and self.best.merit < ideal * (1 - tuning.WORTH_PARTING):
            Parting(self.goal, self.best, self.control).run(found)
        return found

    def _close_in(self, layout: Layout, rounds: Rounds) -> Layout | None:
        """Optimise in rounds, until it is allowed as it is and meets the goal. None if it never met its limits."""
        field, goal, best = self.field, self.goal, None
        last = tuning.MENDING_ROUNDS[0] if self._relief else rounds[-1]
        for done, (move, effort) in enumerate(rounds + (last,) * tuning.SOONEST_TRIES, 1):
            found = polished(field, goal.retimed(layout), effort, self.control, move)
            if found.score == -math.inf:  # still outside its limits, but nearer
                found = polished(field, found, tuning.CURVES, self.control, move)
            if done == 1 and self._relief and self.layouts.drafted:
                found = self._while_it_gains(found, move)
            self._report(0.8 - 0.4 / done)
            if found.score == -math.inf:
                self.control.check()
                break
            if not (self._relief or self.layouts.drafted) and goal.merit(found) < self.best.merit * tuning.STRAYED:
                return best or found
            best, ended = found, done >= len(rounds)
            if ended or self.control.time_limit is not None or self.control.stopped():
                flights, enough = (
                    in_turn(field, found.courses, tidy=True),
                    goal.merit(found) * (1 - tuning.WORTH_PARTING),
                )
                reached = self.best.offer_retimed(field, found.courses, self.control) >= enough
                reached = reached or self.best.offer(field, flights) >= enough
                self.control.check()
                if ended and (
                    reached or (goal.is_met(found) and all(may_fly(field.scenario, f.path, []) for f in flights))
                ):
                    break
            layout = reshaping.refined(field, found, finer=not ended)
        return best

    def _while_it_gains(self, layout: Layout, move: float) -> Layout:
        """A round's moves are short, and a path with no time to spare may have far to go."""
        for _ in range(tuning.MORE_ROUNDS * (layout.score > -math.inf)):
            found = polished(self.field, self.goal.retimed(layout), tuning.ROUNDS[0][1], self.control, move)
            gain = self.goal.merit(found) / self.goal.merit(layout)
            layout = found if gain > 1 else layout
            if not gain > 1 + tuning.ROUND_GAIN:
                break
        return layout

    def _too_large(self, layout: Layout) -> bool:
        most = tuning.JOINT_PAIRS if self.layouts.drafted else tuning.HOVERING_PAIRS
        points = sum(len(course.shape.points) for course in layout.courses)
        return points * len(self.field) > most or len(layout.courses) > tuning.JOINT_FLIGHTS

    def _has_spent(self, began: float) -> bool:
        """Whether to leave what remains of the work, or of a time limit, for finishing."""
        limit = self.control.time_limit
        short = limit is not None and self.control.remaining_s < limit * tuning.KEPT_FOR_SPLINE
        return short or self.control.work - began > tuning.layout_budget(self.field)

    def _report(self, fraction: float) -> None:
        self.control.report("flights", fraction, self.best.merit if not self.goal.need and self.best.flights else None)
