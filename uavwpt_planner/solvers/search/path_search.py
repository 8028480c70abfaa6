"""The default solver: hover points, a tour of them, then the whole path optimised from several starts."""

from __future__ import annotations

import copy
import dataclasses
from contextlib import suppress
from itertools import chain

import numpy as np

from ...model.arrays import norms
from ...model.errors import InfeasibleError
from ...model.trajectory import Trajectory
from ..bounds.relaxation import Relaxation, spaced
from ..control import Control, Stopped
from ..field import Field
from ..interior_point import newton
from ..limits import braking, plainest
from . import tuning
from .best_path import BestPath
from .candidates import offer_polyline, offer_spline
from .polyline import Polyline, at_full_speed, polished, routed, simplified, subdivided
from .spline import Spline, halved, rounded, smoothed
from .starts import Starts, shrunk

Shape = Polyline | Spline


class PathSearch:
    """`best` is valid from construction on, so the search can be stopped at any moment. It begins as `rival`."""

    def __init__(self, field: Field, control: Control, rival: Trajectory | None = None) -> None:
        self.field, self.control = field, control
        self.best = BestPath(field, rival or plainest(field.scenario), control)
        self.shape: Shape | None = None  # the best path, from which a similar job can start
        self.large = len(field) > tuning.LARGE_JOB
        self._bound = np.inf
        self._stop = braking(field.scenario)
        self._velocity = np.append(field.scenario.start_velocity, 0)[: field.dimensions] * field.duration / field.unit
        self._plain = without_acceleration(field, self._stop)
        self._starts = Starts(self._plain, control)
        self._began, self._budget = control.work, tuning.start_budget(field)

    def can_stretch(self, duration: float) -> bool:
        """Whether a shape that was made for another duration is a good start."""
        return True

    def sketch(self) -> None:
        """A quick tour of as many receivers as there is time for, to have something to show at once."""
        field = self.field
        spacing = max(1.0, float(np.ptp(field.xy)) / tuning.SKETCH_ACROSS)
        with suppress(Stopped, InfeasibleError):
            while field.speed > 0:
                points = field.inside(field.vantage[spaced(field.vantage, spacing)])
                stops = Polyline(points, np.ones(len(points)), np.full(len(field), 1 / len(field)))
                line = self._starts.toured(stops)
                load = field.flight_times(line.points, field.accel).sum()
                if load < tuning.SKETCH_LOAD or len(points) < 3:
                    self._offer_polyline(line)
                    return
                spacing *= min(tuning.SKETCH_THINNING * load, 3)

    def search(self, relaxation: Relaxation, bound: float, effort: float = 1.0, warm: Shape | None = None) -> None:
        """`effort` scales the number of starts."""
        field = self.field
        self._bound, self._began, self._budget = bound, self.control.work, self._budget * effort
        assert relaxation.prices is not None
        stops = Polyline(field.scaled(relaxation.points), relaxation.times / field.duration, relaxation.prices)
        with suppress(Stopped):
            if field.speed == 0:
                self._hover_in_place(stops)
                return
            self._search_from(stops, warm)

    def _search_from(self, stops: Polyline, warm: Shape | None) -> None:
        field = self.field
        if isinstance(warm, Spline):
            self._refine(warm)
        lines = self.explore(stops, warm if isinstance(warm, Polyline) else None)
        most = tuning.FINISHED_POLYLINES if field.accel is None else tuning.FINISHED_SPLINES
        unsure = field.accel is not None and self._gap(lines) > tuning.WIDE_GAP
        near = tuning.WORTH_SMOOTHING if unsure else tuning.WORTH_FINISHING
        for rank, line in enumerate(lines[: 1 if self.large else most]):
            if rank == 0 or (line.score > near * lines[0].score and not self._closed()):
                self._finish(line)

    def _hover_in_place(self, stops: Polyline) -> None:
        if self.field.start is None and self.field.end is None:
            middle = self.field.scaled(self.best.trajectory.positions[:1, : self.field.dimensions])
            self._settle(Polyline(stops.points[:1] if self.field.pooled else middle, np.ones(1), stops.prices))

    def _settle(self, point: Polyline) -> None:
        for effort in (tuning.ROUGH, tuning.FINE, tuning.LAST):
            point = polished(self.field, point, effort, self.control)
            self._offer_polyline(point)

    def explore(self, stops: Polyline, warm: Polyline | None) -> list[Polyline]:
        """Roughly optimised polylines, one for each optimum found, best first."""
        field, lines, tried = self._plain, list[Polyline](), set()
        for attempt, start in enumerate(chain([warm] if warm else [], self._starts.stream(stops, lines))):
            if attempt == 0:
                self._offer_polyline(start)
            began, key = self.control.work, round(float(start.lengths.sum()), 6)
            self.control.work += tuning.WORK_PER_START
            if key not in tried:
                tried.add(key)
                short, most = shrunk(field, start, tuning.START_TIME), tuning.most_vertices(field) // 2
                shaped = subdivided(field, short, tuning.ROUGH_LEG, tuning.ROUGH_VERTICES, most)
                effort = tuning.ROUGH if start.score == -np.inf else tuning.NEAR
                rival = lines[0].score if lines else -np.inf
                line = polished(field, shaped, dataclasses.replace(effort, rival=rival), self.control)
                if attempt and not lines and line.score == -np.inf:
                    self._offer_polyline(start)
                if line.score > rival * tuning.WORTH_OFFERING:
                    self._offer_polyline(line)
                _insert(lines, line)
            self._report("path")
            self.control.check()
            next_cost = (self.control.work - began) / self._budget
            exhausted = self._spent(lines) + next_cost > 1 and (attempt >= tuning.FEWEST_STARTS - 1 or self.large)
            too_large = not lines and not newton.affordable(len(field), 4 * len(start.points))
            if exhausted or too_large or self._closed() or self._time_is_short():
                break
        return lines

    def drafts(self, stops: Polyline, bound: float) -> list[Polyline]:
        """Roughly optimised polylines, best first, for a caller that finishes them itself."""
        self._bound = bound
        return self.explore(stops, None)

    def _finish(self, line: Polyline) -> None:
        field = self._plain
        finer = simplified(field, line, tuning.BEND_OF_FINE)
        finer = subdivided(field, finer, tuning.FINE_LEG, tuning.FINE_VERTICES, tuning.most_vertices(field))
        finer = polished(field, finer, tuning.FINE, self.control)
        line = finer if finer.score > -np.inf else line
        if field.accel is not None or self.large or self.control.stopped():
            self._offer_polyline(line)
        self.control.check()
        if field.accel is not None:
            self._smooth(line)
            return
        self._keep(line)
        for _ in range(tuning.LAST_RUNS):
            line = polished(field, simplified(field, line, tuning.BEND_OF_LAST), tuning.LAST, self.control, final=True)
            self._offer_polyline(line)
            if self.best.score >= line.score * field.joules * (1 - tuning.QUADRATURE_ERROR):
                break
            self.control.check()

    def _smooth(self, line: Polyline) -> None:
        for time in tuning.SPLINE_TIMES:
            spline = self._rounded(line, time)
            if spline is None or self._refine(spline):
                return

    def _rounded(self, line: Polyline, time: float) -> Spline | None:
        """A spline near the polyline, once that is shrunk to `time`; None if nothing is left of it."""
        field = self.field
        line = at_full_speed(self._plain, line)  # its hovers become stops
        short = simplified(self._plain, shrunk(self._plain, line, time + 1e-6), tuning.BEND_OF_CURVES)
        if self._stop is not None:
            assert field.start is not None
            points, hovers = np.vstack([field.start, short.points]), np.append(0, short.hovers)
            short = routed(field, short.with_vertices(points, hovers))
        segment = tuning.SEGMENT if len(field) <= tuning.COARSE_FROM else tuning.COARSE_SEGMENT
        return None if short.lengths.sum() < 1e-6 else rounded(field, short, self._velocity, segment)

    def _refine(self, spline: Spline) -> bool:
        """Optimise a spline, and again on finer segments while that pays. False if it never met its limits."""
        field, velocity = self.field, self._velocity
        for done in range(tuning.REFINEMENTS):
            before, effort = spline.score, tuning.FINER_CURVES if done else tuning.CURVES
            spline = smoothed(field, spline, velocity, effort, self.control, self._offer_spline)
            if spline.score == -np.inf:  # still outside its limits, but nearer
                spline = smoothed(field, spline, velocity, tuning.CURVES, self.control, self._offer_spline)
            if spline.score == -np.inf:
                return done > 0
            if not done:
                self._keep(spline)
            self._offer_spline(spline)
            self.control.check()
            finer = halved(field, spline, velocity, everywhere=done == 0 or len(spline.part) < tuning.HALVE_ALL_BELOW)
            stalled = done > 1 and spline.score < before * (1 + tuning.REFINEMENT_GAIN)
            if stalled or len(finer.part) > tuning.SEGMENTS_PER_VERTEX * tuning.most_vertices(field):
                break
            spline = dataclasses.replace(finer, score=spline.score)
        return True

    def _keep(self, shape: Shape) -> None:
        if self.shape is None or shape.score > self.shape.score:
            self.shape = shape

    def _offer_polyline(self, line: Polyline) -> None:
        offer_polyline(self.best, self._plain, line)
        self._report("path")

    def _offer_spline(self, spline: Spline) -> None:
        offer_spline(self.best, spline)
        self._report("curves")

    def _spent(self, lines: list[Polyline]) -> float:
        """The share of the budget used."""
        growth = 1 + tuning.BUDGET_PER_GAP * min(self._gap(lines), tuning.BUDGET_GAP_CAP)
        return (self.control.work - self._began) / (self._budget * growth)

    def _gap(self, lines: list[Polyline]) -> float:
        return max(0.0, 1 - lines[0].score * self.field.joules / self._bound) if lines and self._bound else 1.0

    def _closed(self) -> bool:
        return self.best.score >= self._bound * (1 - tuning.CLOSED_GAP)

    def _time_is_short(self) -> bool:
        """Whether to leave what remains of a time limit for finishing."""
        kept = tuning.KEPT_FOR_POLYLINE if self.field.accel is None else tuning.KEPT_FOR_SPLINE
        return self.control.time_limit is not None and self.control.remaining_s < self.control.time_limit * kept

    def _report(self, stage: str) -> None:
        spent = (self.control.work - self._began) / (1.3 * self._budget) if self._bound < np.inf else -0.3
        self.control.report(stage, 0.25 + 0.7 * min(spent, 1), self.best.score)


def without_acceleration(field: Field, stop: Trajectory | None, run: float = 1.0) -> Field:
    """The job that polylines solve: from where the drone can stop, at the mean speed of a run from rest to rest.

    The run takes `run` durations.
    """
    plain = copy.copy(field)
    if field.accel is not None:
        peak = min(field.speed, field.accel * run / 2)
        plain.speed = peak * (1 - peak / (field.accel * run))
    if stop is not None:
        plain.start = field.inside(field.scaled(stop.end_positions[:, : field.dimensions]))[0]
    return plain


def _insert(lines: list[Polyline], line: Polyline) -> None:
    """Into its place by score, replacing a poorer find of the same optimum."""

    def same(other: Polyline) -> bool:
        ends = other.points[[0, -1]]
        apart = min(norms(ends - line.points[[0, -1]]).max(), norms(ends - line.points[[-1, 0]]).max())
        return bool(apart < tuning.SAME_ENDS and abs(other.score - line.score) < tuning.SAME_OPTIMUM * line.score)

    if line.score > -np.inf:
        twins = [line, *filter(same, lines)]
        lines[:] = [other for other in lines if not same(other)] + [max(twins, key=lambda twin: twin.score)]
        lines.sort(key=lambda other: -other.score)
