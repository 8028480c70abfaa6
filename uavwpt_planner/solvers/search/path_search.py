"""The default solver: hover points, a tour of them, then the whole path optimised from several starts."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import TypeVar

import numpy as np

from ...model.arrays import norms
from ...model.errors import InfeasibleError
from ...model.trajectory import Trajectory
from ..bounds.relaxation import Relaxation, spaced
from ..control import Control, Stopped
from ..field import Field
from ..interior_point import newton
from ..interior_point.method import Effort
from ..limits import braking, plainest
from . import tuning
from .best_path import BestPath
from .budget import Budget
from .candidates import offer_polyline, offer_spline
from .polyline import Polyline, at_full_speed, polished, routed, simplified, subdivided
from .spline import Spline, halved, rounded, smoothed
from .starts import Starts, shrunk

Shape = Polyline | Spline
AnyShape = TypeVar("AnyShape", Polyline, Spline)


class PathSearch:
    """`best` is valid from construction on, so the search can be stopped at any moment. It begins as `rival`."""

    def __init__(self, field: Field, control: Control, rival: Trajectory | None = None) -> None:
        self.field, self.control = field, control
        self.best = BestPath(field, rival or plainest(field.scenario), control)
        self.shape: Shape | None = None  # the best path, from which a similar job can start
        self.large = len(field) > tuning.LARGE_JOB
        self._offered: Polyline | None = None  # the latest
        self._bound = np.inf
        self._stop = braking(field.scenario)
        self._velocity = np.append(field.scenario.start_velocity, 0)[: field.dimensions] * field.duration / field.unit
        self._plain = without_acceleration(field, self._stop)
        self._starts = Starts(self._plain, control)
        self._budget = Budget(tuning.start_budget(field), control)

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
        self._bound, self._budget = bound, Budget(tuning.start_budget(field) * effort, self.control)
        assert relaxation.prices is not None
        stops = Polyline(field.scaled(relaxation.points), relaxation.times / field.duration, relaxation.prices)
        with suppress(Stopped):
            if field.speed == 0:
                self._hover_in_place(stops)
                return
            self._search_from(stops, warm)

    @property
    def _thoroughness(self) -> tuning.Thoroughness:
        """It follows the load, which is known once the first start has been made."""
        return tuning.thoroughness(len(self.field), self._starts.load)

    def _search_from(self, stops: Polyline, warm: Shape | None) -> None:
        known = self._smoothed(warm, tuning.CURVES) if isinstance(warm, Spline) else None
        if known is not None:
            self._keep(known)
        lines = self.explore(stops, warm if isinstance(warm, Polyline) else None)
        if self.field.accel is None:
            for line in self._finalists(lines, self._thoroughness.polylines, tuning.WORTH_FINISHING):
                self._finish(line)
            return
        splines = [known]
        for line in self._finalists(lines, self._thoroughness.splines, tuning.WORTH_SMOOTHING):
            # Polylines rank their curves only as well as they foretell the curves' scores.
            miss = abs(lines[0].score - self.best.score / self.field.joules)
            if lines[0].score - line.score <= tuning.UNSURE_SHARE * miss:
                splines.append(self._curved(line))
        ranked = sorted(filter(None, splines), key=lambda spline: -spline.score)
        for spline in self._finalists(ranked, self._thoroughness.refined, tuning.WORTH_REFINING):
            self._refine(spline)

    def _finalists(self, shapes: list[AnyShape], most: int, near: float) -> Iterator[AnyShape]:
        """The first of these, and those near its score for as long as more could be gained."""
        for rank, shape in enumerate(shapes[:most]):
            if rank == 0 or (shape.score > near * shapes[0].score and not self._closed()):
                yield shape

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
        lines = list[Polyline]()
        try:
            self._try_starts(chain([warm] if warm else [], self._starts.stream(stops, lines)), lines)
        finally:
            if lines and self.control.stopped():
                self._offer_polyline(lines[0])
        return lines

    def _try_starts(self, starts: Iterator[Polyline], lines: list[Polyline]) -> None:
        """Add what becomes of each to `lines`, while that is likely to pay. A pooled field has only a few."""
        field, control, tried = self._plain, self.control, set()
        near = tuning.WORTH_KEEPING if field.accel is None else tuning.WORTH_SMOOTHING
        budget, offered = self._budget, -np.inf
        for attempt, start in enumerate(starts):
            if attempt == 0:
                self._offer_polyline(start)
            began, key = control.work, round(float(start.lengths.sum()), 6)
            control.work += tuning.WORK_PER_START + tuning.WORK_PER_VERTEX * len(start.points)
            if key not in tried:
                tried.add(key)
                rival = lines[0].score if lines else -np.inf
                line = self._roughly_polished(start, rival * near)
                if attempt and not lines and line.score == -np.inf:
                    self._offer_polyline(start)
                if line.score > rival * tuning.WORTH_PATIENCE:
                    budget.note_gain()
                _insert(lines, line)
            gains = bool(lines) and lines[0].score > offered * tuning.WORTH_OFFERING
            if gains and field.accel is None and budget.spent > tuning.OFFER_WORK:
                self._offer_polyline(lines[0])
                offered = lines[0].score
            self._report("path")
            control.check()
            exhausted = not (field.pooled or budget.covers(control.work - began, self._starts.load, self._gap(lines)))
            too_large = not lines and not newton.affordable(len(field), 4 * len(start.points))
            enough = attempt >= self._thoroughness.fewest_starts - 1
            if (exhausted and enough) or too_large or self._closed() or self._time_is_short():
                return

    def _roughly_polished(self, start: Polyline, rival: float) -> Polyline:
        field = self._plain
        short, most = shrunk(field, start, tuning.START_TIME), tuning.most_vertices(field) // 2
        shaped = subdivided(field, short, tuning.ROUGH_LEG, tuning.ROUGH_VERTICES, most)
        effort = tuning.ROUGH if start.score == -np.inf else tuning.NEAR
        return polished(field, shaped, dataclasses.replace(effort, rival=rival), self.control)

    def drafts(self, stops: Polyline, bound: float) -> list[Polyline]:
        """Roughly optimised polylines, best first, for a caller that finishes them itself."""
        self._bound = bound
        return self.explore(stops, None)

    def _finish(self, line: Polyline) -> None:
        field, rival = self._plain, -np.inf if self.shape is None else self.shape.score
        thoroughness = self._thoroughness
        effort = dataclasses.replace(thoroughness.finest, rival=rival)
        finer = polished(field, self._with_legs(line, tuning.FINE_LEG), effort, self.control, final=True)
        if finer.score == -np.inf and self.shape is not None:
            return
        line = finer if finer.score > -np.inf else line
        self._keep(line)
        self._offer_polyline(line)
        for done in range(tuning.LAST_RUNS):
            exact = self.best.score >= line.score * field.joules * (1 - thoroughness.quadrature_error)
            if exact and done >= thoroughness.fewest_last_runs:
                break
            self.control.check()
            line = polished(field, simplified(field, line, tuning.BEND_OF_LAST), tuning.LAST, self.control, final=True)
            self._offer_polyline(line)

    def _with_legs(self, line: Polyline, longest: float) -> Polyline:
        """Its needless vertices dropped, and new ones added until no leg is over `longest` clearances."""
        field = self._plain
        line = simplified(field, line, tuning.BEND_OF_FINE)
        return subdivided(field, line, longest, tuning.FINE_VERTICES, tuning.most_vertices(field))

    def _curved(self, line: Polyline) -> Spline | None:
        """The polyline as an optimised spline, if one meets the limits. Stopping at each vertex competes with it."""
        if not self.large:
            self._offer_polyline(line)
        if leg := self._thoroughness.leg_before_curves:
            finer = polished(self._plain, self._with_legs(line, leg), tuning.BEFORE_CURVES, self.control)
            line = finer if finer.score > -np.inf else line
        for time in tuning.SPLINE_TIMES:
            self.control.check()
            shape = self._rounded(line, time)
            if shape is None:
                break
            if spline := self._smoothed(shape, tuning.CURVES):
                self._keep(spline)
                return spline
        if self.large:
            self._offer_polyline(line)
        return None

    def _rounded(self, line: Polyline, time: float) -> Spline | None:
        """A spline near the polyline, once that is shrunk to `time`; None if nothing is left of it."""
        field = self.field
        line = at_full_speed(self._plain, line)  # its hovers become stops
        short = simplified(self._plain, shrunk(self._plain, line, time + 1e-6), tuning.BEND_OF_CURVES)
        if self._stop is not None:
            assert field.start is not None
            points, hovers = np.vstack([field.start, short.points]), np.append(0, short.hovers)
            short = routed(field, short.with_vertices(points, hovers))
        return None if short.lengths.sum() < 1e-6 else rounded(field, short, self._velocity, tuning.segment(len(field)))

    def _refine(self, spline: Spline) -> None:
        """Optimise it again on finer segments while that pays."""
        for done in range(tuning.REFINEMENTS):
            self.control.check()
            cut = self._halved(spline, everywhere=done == 0)
            if cut is None:
                return
            finer = self._smoothed(cut, tuning.FINER_CURVES)
            few = len(cut.part) < tuning.FEW_SEGMENTS
            gain = tuning.FEW_SEGMENTS_GAIN if few else tuning.REFINEMENT_GAIN
            if finer is None or (finer.score < spline.score * (1 + gain) and (done or not few)):
                return
            spline = finer

    def _halved(self, spline: Spline, everywhere: bool = False) -> Spline | None:
        """The same path on finer segments, and all of a short one; None if they would be too many."""
        cut = halved(self.field, spline, self._velocity, everywhere or len(spline.part) < tuning.HALVE_ALL_BELOW)
        affordable = len(cut.part) <= tuning.SEGMENTS_PER_VERTEX * tuning.most_vertices(self.field)
        return dataclasses.replace(cut, score=spline.score) if affordable else None

    def _smoothed(self, spline: Spline, effort: Effort, move: float = 1.0) -> Spline | None:
        """Optimised and offered; None if it never met its limits."""
        for attempt in (effort, tuning.CURVES):  # after one that fails it is still outside its limits, but nearer
            spline = smoothed(self.field, spline, self._velocity, attempt, self.control, self._offer_spline, move)
            if spline.score > -np.inf:
                self._offer_spline(spline)
                return spline
        return None

    def _keep(self, shape: Shape) -> None:
        if self.shape is None or shape.score > self.shape.score:
            self.shape = shape

    def _offer_polyline(self, line: Polyline) -> None:
        if line is not self._offered:
            offer_polyline(self.best, self._plain, line)
            self._offered = line
        self._report("path")

    def _offer_spline(self, spline: Spline) -> None:
        offer_spline(self.best, spline)
        self._report("curves")

    def _gap(self, lines: list[Polyline]) -> float:
        return max(0.0, 1 - lines[0].score * self.field.joules / self._bound) if lines and self._bound else 1.0

    def _closed(self) -> bool:
        return self.best.score >= self._bound * (1 - tuning.CLOSED_GAP)

    def _time_is_short(self) -> bool:
        """Whether to leave what remains of a time limit for finishing."""
        kept = tuning.KEPT_FOR_POLYLINE if self.field.accel is None else tuning.KEPT_FOR_SPLINE
        return self.control.time_limit is not None and self.control.remaining_s < self.control.time_limit * kept

    def _report(self, stage: str) -> None:
        spent = self._budget.spent / (1.3 * self._budget.work) if self._bound < np.inf else -0.3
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
