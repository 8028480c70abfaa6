"""The default solver where the height is free: the same shapes and engine, in rounds that close in on the floor."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.spatial import cKDTree

from ...model.arrays import norms
from ...model.errors import InfeasibleError
from ...model.trajectory import Trajectory
from ..control import Control
from ..relief_field import ReliefField
from . import tuning
from .path_search import PathSearch
from .polyline import Polyline, polished, routed, simplified, subdivided, with_ends
from .spline import Spline, halved, smoothed
from .starts import shrunk


class ReliefSearch(PathSearch):
    field: ReliefField
    _plain: ReliefField

    def __init__(self, field: ReliefField, control: Control, rival: Trajectory | None = None) -> None:
        super().__init__(field, control, rival)

    def _explore(self, stops: Polyline, warm: Polyline | None) -> list[Polyline]:
        field, lines = self._plain, list[Polyline]()
        for start in self._lifted_starts(stops) if warm is None else [warm]:
            start = self._fitted(start)
            self._offer_polyline(start)
            self.control.check()
            shaped = subdivided(field, start, tuning.ROUGH_LEG, tuning.ROUGH_VERTICES, tuning.most_vertices(field))
            rival = max((line.score for line in lines), default=-np.inf)
            effort = dataclasses.replace(tuning.ROUGH if warm is None else tuning.NEAR, rival=rival)
            line = polished(field, shaped, effort, self.control)
            lines += [line] if line.score > -np.inf else []
            self._report("path")
            self.control.check()
            if self._closed() or self._time_is_short():
                break
        return sorted(lines, key=lambda line: -line.score)[:1]

    def _lifted_starts(self, stops: Polyline) -> Iterator[Polyline]:
        """The quickest tour of the hover points; and when time is short, what would be best over level ground."""
        field, starts = self._plain, self._starts
        if field.pooled:
            yield from starts.stream(stops, [])
            return
        kicks = int(
            min(len(stops.points) ** 2 / 6, tuning.MOST_KICKS, tuning.KICKS_PER_SECOND_LEFT * self.control.remaining_s)
        )
        tours = [starts.toured(stops, kicks)]
        tours += [
            starts.toured(stops, kicks // 4, tuning.NOISE[0]) for _ in range(tuning.RELIEF_TOURS * (not self.large))
        ]
        if field.start is None and field.end is None:
            tours += [tour.with_vertices(tour.points[::-1], tour.hovers[::-1]) for tour in tours]
        quickest = min(tours, key=lambda tour: field.flight_times(tour.points).sum())
        yield quickest
        if field.flight_times(quickest.points).sum() < tuning.BUSY_LOAD and len(stops.points) > 2:
            return
        guide = PathSearch(self.field.levelled(), self.control)
        guide._bound = self._bound
        for line in guide._explore(stops.with_vertices(stops.points[:, :2], stops.hovers), None)[: tuning.LEVEL_GUIDES]:
            line = simplified(guide._plain, line, tuning.BEND_OF_FINE)
            line = Polyline(with_ends(field, field.cruising(line.points)), line.hovers, line.prices)
            with suppress(InfeasibleError):
                yield routed(field, line)
                if len(field.floor.spots):
                    yield routed(field, self._into_shafts(line))

    def _into_shafts(self, line: Polyline) -> Polyline:
        """With the vertex nearest to each shaft a little way down it; optimising finds how deep it pays to go."""
        field, floor = self._plain, self._plain.floor
        line = subdivided(field, line, tuning.SHAFT_REACH, 1, 4 * tuning.most_vertices(field))
        spots, points = (
            field.inside(field.scaled(np.column_stack([floor.spots, floor.lowest(floor.spots)]))),
            line.points.copy(),
        )
        distance, vertex = cKDTree(points[:, :2]).query(spots[:, :2])
        near = distance < tuning.SHAFT_REACH
        points[vertex[near]] = (spots + (field.cruising(spots) - spots) * (1 - tuning.FIRST_DEPTH))[near]
        return line.with_vertices(with_ends(field, points), line.hovers + 1e-9)

    def _fitted(self, line: Polyline) -> Polyline:
        """Within the time, or nearly: by shallower descents first, and then by a shorter path."""
        field, depth = self._plain, 1.0
        bottoms, tops = line.points, np.maximum(line.points, field.cruising(line.points))
        while field.flight_times(line.points).sum() > 1 and depth > tuning.FIRST_DEPTH and norms(tops - bottoms).any():
            depth *= 0.8
            line = line.with_vertices(with_ends(field, tops + depth * (bottoms - tops)), line.hovers)
        return shrunk(field, line, tuning.START_TIME)

    def _finish(self, line: Polyline) -> None:
        field = self._plain
        finer = simplified(field, line, tuning.BEND_OF_FINE)
        if field.accel is None:
            finer = subdivided(field, finer, tuning.FINE_LEG, tuning.FINE_VERTICES, tuning.most_vertices(field))
        for done, (move, effort) in enumerate(tuning.ROUNDS + tuning.MENDING_ROUNDS):
            last = done >= len(tuning.ROUNDS) - 1
            finer = polished(field, finer, effort, self.control, final=last, move=move)
            line = finer if finer.score > -np.inf else line
            if field.accel is not None:
                self._offer_polyline(line)
                self.control.check()
                self._smooth(line)
                return
            self._keep(line)
            self._offer_polyline(line)
            self.control.check()
            if last and self._holds(line.score):
                break
            finer = simplified(field, line, tuning.BEND_OF_LAST)

    def _refine(self, spline: Spline) -> bool:
        field, velocity = self.field, self._velocity
        rounds = [(1.0, tuning.CURVES), *tuning.ROUNDS, *tuning.MENDING_ROUNDS]
        for done, (move, effort) in enumerate(rounds):
            found = smoothed(field, spline, velocity, effort, self.control, self._offer_spline, move)
            if found.score == -np.inf:  # still outside its limits, but nearer
                found = smoothed(field, found, velocity, tuning.CURVES, self.control, self._offer_spline, move)
            if found.score == -np.inf and not done:
                return False
            if found.score > -np.inf:
                spline = found
                self._keep(spline)
                self._offer_spline(spline)
            self.control.check()
            if done >= len(tuning.ROUNDS) and self._holds(spline.score):
                break
            finer = halved(field, spline, velocity, everywhere=len(spline.part) < tuning.HALVE_ALL_BELOW)
            if done < 2 and len(finer.part) <= tuning.SEGMENTS_PER_VERTEX * tuning.most_vertices(field):
                spline = dataclasses.replace(finer, score=spline.score)
        return True

    def _holds(self, score: float) -> bool:
        """Whether the best plan has the score that the optimiser found, and so its shape was allowed."""
        return self.best.score >= score * self.field.joules * (1 - 5 * tuning.QUADRATURE_ERROR)
