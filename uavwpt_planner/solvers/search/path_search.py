"""The default solver: hover points, a tour of them, then the whole path optimised from several starts."""

from __future__ import annotations

import copy
import dataclasses
from contextlib import suppress
from itertools import chain

import numpy as np

from ...model.arrays import norms
from ...model.errors import InfeasibleError
from ...model.trajectory import Trajectory, leg_times
from ..bounds.relaxation import Relaxation, spaced
from ..control import Control, Stopped
from ..field import Field
from ..interior_point import newton
from ..interior_point.method import Effort
from ..limits import braking, plainest
from .best_path import BestPath
from .candidates import offer_polyline, offer_spline
from .polyline import Polyline, polished, routed, simplified, subdivided
from .spline import Spline, halved, rounded, smoothed
from .starts import Starts, shrunk

_ROUGH = Effort(0.2, 2e-3, 30)
_NEAR = Effort(0.05, 2e-3, 30)  # for a start that has been optimised in some way
_FINE = Effort(0.003, 2.5e-4, 30)
_LAST = Effort(3e-4, 1e-5, 15)
_CURVES = Effort(0.03, 1e-4, 70)
_FINER_CURVES = Effort(1e-3, 4e-6, 40)
_LAST_RUNS = 3
_REFINEMENTS = 8
_FEWEST_STARTS = 4
_CLOSED = 3e-5  # a gap to the bound that is not worth more search

Shape = Polyline | Spline


class PathSearch:
    """`best` is valid from construction on, so the search can be stopped at any moment. It begins as `rival`."""

    def __init__(self, field: Field, control: Control, rival: Trajectory | None = None) -> None:
        self.field, self.control = field, control
        self.best = BestPath(field, rival or plainest(field.scenario), control)
        self.shape: Shape | None = None  # the best path, from which a similar job can start
        self.large = len(field) > 100  # each optimisation takes long enough to matter
        self._bound = np.inf
        self._stop = braking(field.scenario)
        self._velocity = np.array(field.scenario.start_velocity) * field.duration / field.unit
        self._plain = _without_acceleration(field, self._stop)
        self._starts = Starts(self._plain, control)
        self._began, self._budget = control.work, _budget(field)

    def sketch(self) -> None:
        """A quick tour of as many receivers as there is time for, to have something to show at once."""
        field = self.field
        spacing = max(1.0, float(np.ptp(field.xy)) / 30)
        with suppress(Stopped, InfeasibleError):
            while field.speed > 0:
                points = field.inside(field.xy[spaced(field.xy, spacing)])
                stops = Polyline(points, np.ones(len(points)), np.full(len(field), 1 / len(field)))
                line = self._starts.toured(stops, 0)
                load = leg_times(line.lengths, field.speed, field.accel).sum()
                if load < 0.95 or len(points) < 3:
                    self._offer_polyline(line)
                    return
                spacing *= min(1.15 * load, 3)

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
            if isinstance(warm, Spline):
                self._refine(warm)
            lines = self._explore(stops, warm if isinstance(warm, Polyline) else None)
            # A polyline says less about what curves will score, so more of them are finished then.
            most, near = (2, 0.998) if field.accel is None else (3, 0.985 if self._gap(lines) > 0.1 else 0.998)
            for rank, line in enumerate(lines[: 1 if self.large else most]):
                if rank == 0 or (line.score > near * lines[0].score and not self._closed()):
                    self._finish(line)

    def _hover_in_place(self, stops: Polyline) -> None:
        if self.field.start is None and self.field.end is None:
            point = stops.points[:1] if self.field.pooled else self.field.scaled(self.best.trajectory.positions[:1, :2])
            line = Polyline(point, np.ones(1), stops.prices)
            for effort in (_ROUGH, _FINE, _LAST):
                line = polished(self.field, line, effort, self.control)
                self._offer_polyline(line)

    def _explore(self, stops: Polyline, warm: Polyline | None) -> list[Polyline]:
        """Roughly optimised polylines, one for each optimum found, best first."""
        field, lines, tried = self._plain, list[Polyline](), set()
        for attempt, start in enumerate(chain([warm] if warm else [], self._starts.stream(stops, lines))):
            if attempt == 0:
                self._offer_polyline(start)
            began, key = self.control.work, round(float(start.lengths.sum()), 6)
            self.control.work += 2e-3
            if key not in tried:
                tried.add(key)
                shaped = subdivided(field, shrunk(field, start, 1.2), 2.0, 7, _most_vertices(field) // 2)
                effort = _ROUGH if start.score == -np.inf else _NEAR
                rival = lines[0].score if lines else -np.inf
                line = polished(field, shaped, dataclasses.replace(effort, rival=rival), self.control)
                if attempt and not lines and line.score == -np.inf:
                    self._offer_polyline(start)
                if line.score > rival * 1.002:
                    self._offer_polyline(line)
                _insert(lines, line)
            self._report("path")
            self.control.check()
            next_cost = (self.control.work - began) / self._budget
            exhausted = self._spent(lines) + next_cost > 1 and (attempt >= _FEWEST_STARTS - 1 or self.large)
            too_large = not lines and not newton.affordable(len(field), 4 * len(start.points))
            if exhausted or too_large or self._closed() or self._time_is_short():
                break
        return lines

    def _finish(self, line: Polyline) -> None:
        field = self._plain
        finer = subdivided(field, simplified(field, line, 0.02), 0.45, 60, _most_vertices(field))
        finer = polished(field, finer, _FINE, self.control)
        line = finer if finer.score > -np.inf else line
        if field.accel is not None or self.large or self.control.stopped():
            self._offer_polyline(line)
        self.control.check()
        if field.accel is not None:
            self._smooth(line)
            return
        self._keep(line)
        for _ in range(_LAST_RUNS):
            line = polished(field, simplified(field, line, 3e-4), _LAST, self.control, final=True)
            self._offer_polyline(line)
            # Vertices that slid far have outrun their quadrature, so the exact score is lower than promised.
            if self.best.score >= line.score * field.joules * (1 - 2e-4):
                break
            self.control.check()

    def _smooth(self, line: Polyline) -> None:
        field = self.field
        if line.flights is not None:  # a slow leg is as good as hovers at its ends, and those become stops
            idle = (line.flights - line.lengths / self._plain.speed).clip(0) / 2
            line = line.with_vertices(line.points, line.hovers + np.append(idle, 0) + np.append(0, idle))
        # Turns take time that a polyline does not allow for; if the curves cannot be made to fit, begin shorter.
        for time in (1.0, 0.85, 0.6):
            short = simplified(self._plain, shrunk(self._plain, line, time + 1e-6), 0.03)
            if self._stop is not None:
                assert field.start is not None
                points, hovers = np.vstack([field.start, short.points]), np.append(0, short.hovers)
                short = routed(field, short.with_vertices(points, hovers))
            if short.lengths.sum() < 1e-6:
                return
            if self._refine(rounded(field, short, self._velocity, 1.0 if len(field) <= 300 else 2.5)):
                return

    def _refine(self, spline: Spline) -> bool:
        """Optimise a spline, and again on finer segments while that pays. False if it never met its limits."""
        field, velocity = self.field, self._velocity
        for done in range(_REFINEMENTS):
            before, effort = spline.score, _FINER_CURVES if done else _CURVES
            spline = smoothed(field, spline, velocity, effort, self.control, self._offer_spline)
            if spline.score == -np.inf:  # still outside its limits, but nearer
                spline = smoothed(field, spline, velocity, _CURVES, self.control, self._offer_spline)
            if spline.score == -np.inf:
                return done > 0
            if not done:
                self._keep(spline)
            self._offer_spline(spline)
            self.control.check()
            finer = halved(field, spline, velocity, everywhere=done == 0 or len(spline.part) < 40)
            if len(finer.part) > 1.5 * _most_vertices(field) or (done > 1 and spline.score < before * (1 + 1e-5)):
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
        """The share of the budget used. There is more of it where the bound leaves more to be gained."""
        return (self.control.work - self._began) / (self._budget * (1 + 3 * min(self._gap(lines), 0.2)))

    def _gap(self, lines: list[Polyline]) -> float:
        return max(0.0, 1 - lines[0].score * self.field.joules / self._bound) if lines and self._bound else 1.0

    def _closed(self) -> bool:
        return self.best.score >= self._bound * (1 - _CLOSED)

    def _time_is_short(self) -> bool:
        """Whether to leave what remains of a time limit for finishing."""
        limit = self.control.time_limit
        return limit is not None and self.control.remaining_s < limit * (0.35 if self.field.accel is None else 0.65)

    def _report(self, stage: str) -> None:
        spent = (self.control.work - self._began) / (1.3 * self._budget) if self._bound < np.inf else -0.3
        self.control.report(stage, 0.25 + 0.7 * min(spent, 1), self.best.score)


def _without_acceleration(field: Field, stop: Trajectory | None) -> Field:
    """The job that polylines solve: from where the drone can stop, at the mean speed of a run from rest to rest."""
    plain = copy.copy(field)
    if field.accel is not None:
        peak = min(field.speed, field.accel / 2)
        plain.speed = peak * (1 - peak / field.accel)
    if stop is not None:
        plain.start = field.inside(field.scaled(stop.end_positions[:, :2]))[0]
    return plain


def _budget(field: Field) -> float:
    """Nominal seconds for trying starts.

    Optima multiply with the receivers and with the field's width in flight heights, until in large jobs a good tour
    settles the matter.
    """
    receivers, width = len(field.xy), float(np.ptp(field.xy))
    small = 0.06 * max(receivers / 20, 1) ** 3.5 * float(np.clip((width / 12) ** 6, 1, 4 if receivers > 5 else 1))
    return min(small, 0.018 * receivers + 0.35, 0.005 * receivers + 2.5)


def _most_vertices(field: Field) -> int:
    """As many as keep a Newton step affordable."""
    return int(np.clip(8 * len(field.xy), 160, 1200 if len(field) <= 1500 else 500))


def _insert(lines: list[Polyline], line: Polyline) -> None:
    """Into its place by score, replacing a poorer find of the same optimum."""

    def same(other: Polyline) -> bool:
        ends = other.points[[0, -1]]
        apart = min(norms(ends - line.points[[0, -1]]).max(), norms(ends - line.points[[-1, 0]]).max())
        return bool(apart < 0.3 and abs(other.score - line.score) < 2e-3 * line.score)

    if line.score > -np.inf:
        twins = [line, *filter(same, lines)]
        lines[:] = [other for other in lines if not same(other)] + [max(twins, key=lambda twin: twin.score)]
        lines.sort(key=lambda other: -other.score)
