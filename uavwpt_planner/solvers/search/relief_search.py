"""The default solver where the height is free: the same shapes and engine, in rounds that close in on the floor."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.spatial import cKDTree

from ...model.arrays import norms
from ...model.errors import InfeasibleError
from ..bounds.relaxation import Relaxation
from ..control import Control, Stopped
from ..interior_point.method import Effort
from ..relief_field import ReliefField
from . import tuning
from .path_search import PathSearch, Shape
from .polyline import Polyline, polished, routed, simplified, subdivided, with_ends
from .spline import Spline
from .starts import Starts, shrunk


def tour_time(field: ReliefField, relaxation: Relaxation, control: Control) -> float:
    """Roughly how many durations it takes to fly to every hover point; 0 if that cannot be told."""
    assert relaxation.prices is not None
    with suppress(Stopped, InfeasibleError):
        stops = Polyline(field.scaled(relaxation.points), relaxation.times, relaxation.prices)
        return float(field.flight_times(Starts(field, control).toured(stops).points).sum()) if field.speed else 0.0
    return 0.0


class ReliefSearch(PathSearch):
    field: ReliefField
    _plain: ReliefField

    def can_stretch(self, duration: float) -> bool:
        """With much more time or less, it would take other descents."""
        return duration / tuning.STRETCH < self.field.duration < duration * tuning.STRETCH

    def drafts(self, stops: Polyline, bound: float) -> list[Polyline]:
        self._bound = bound
        return [line for _, line in self._roughly_optimised(stops)]

    def _settle(self, point: Polyline) -> None:
        self._offer_polyline(point)
        self._close_in(point, ((1.0, tuning.ROUGH), *tuning.ROUNDS))

    def _search_from(self, stops: Polyline, warm: Shape | None) -> None:
        if warm is not None:
            self._close_in(warm, tuning.ROUNDS[1:])
            if self.shape is not None and self._holds(self.shape.score):
                return
        found, thoroughness = self._roughly_optimised(stops), self._thoroughness
        near = tuning.WORTH_ROUNDS if self.field.accel is None else tuning.WORTH_CURVES
        for start, line in found[: thoroughness.polylines]:
            if line.score < near * found[0][1].score or self._closed():
                break
            before = self.best.score
            self._finish_within(line, thoroughness.rounds)
            if line is found[0][1] and self.best.score <= before and thoroughness.cautious_rounds:
                self._finish_within(start, thoroughness.cautious_rounds)

    def _roughly_optimised(self, stops: Polyline) -> list[tuple[Polyline, Polyline]]:
        """Starts and what became of them, best first."""
        field, found = self._plain, list[tuple[Polyline, Polyline]]()
        for start in map(self._fitted, self._lifted_starts(stops)):
            self._offer_polyline(start)
            self.control.check()
            if len(start.points) * len(field) > tuning.RELIEF_PAIRS:
                continue
            shaped = subdivided(field, start, tuning.ROUGH_LEG, tuning.ROUGH_VERTICES, tuning.most_vertices(field))
            line = polished(field, shaped, tuning.ROUGH, self.control)
            found += [(start, line)] if line.score > -np.inf else []
            self._report("path")
            self.control.check()
            if self._closed() or self._time_is_short():
                break
        return sorted(found, key=lambda pair: -pair[1].score)

    def _lifted_starts(self, stops: Polyline) -> Iterator[Polyline]:
        """The quickest tour of the hover points; and when time is short, what would be best over level ground."""
        field = self._plain
        with suppress(InfeasibleError):  # a fence's narrows can leave a point without a route
            if field.pooled:
                yield from self._starts.stream(stops, [])
                return
            quickest = self._quickest_tour(stops)
            yield quickest
            if field.flight_times(quickest.points).sum() < self._thoroughness.guided_from:
                return
            guide = PathSearch(self.field.levelled(), self.control.nested("path", 0.3).share(0.4))
            with suppress(Stopped):
                lines = guide.explore(stops.with_vertices(stops.points[:, :2], stops.hovers), None)
                for line in lines[: self._thoroughness.level_guides]:
                    line = simplified(guide.field, line, tuning.BEND_OF_FINE)
                    line = Polyline(with_ends(field, field.cruising(line.points)), line.hovers, line.prices)
                    yield routed(field, line)
                    if len(field.floor.spots):
                        yield simplified(field, routed(field, self._into_shafts(line)), tuning.BEND_OF_SKETCH)

    def _quickest_tour(self, stops: Polyline) -> Polyline:
        """Tours are found on rough costs that are the same both ways, so a few are timed properly, either way round."""
        field, kicks = self._plain, self._starts.kicks(stops)
        noises = [0.0] + [tuning.NOISE[0]] * self._thoroughness.noisy_tours
        tours = [self._starts.toured(stops, kicks // 4 if noise else kicks, noise) for noise in noises]
        if field.start is None and field.end is None:
            tours += [tour.with_vertices(tour.points[::-1], tour.hovers[::-1]) for tour in tours]
        return min(tours, key=lambda tour: field.flight_times(tour.points).sum())

    def _into_shafts(self, line: Polyline) -> Polyline:
        """With the vertex nearest to each shaft a little way down it; optimising finds how deep it pays to go."""
        field, spots = self._plain, self._plain.floor.spots
        line = subdivided(field, line, tuning.SHAFT_REACH, 1, 4 * tuning.most_vertices(field))
        bottoms, points = (
            field.inside(field.scaled(np.column_stack([spots, field.floor.lowest(spots)]))),
            line.points.copy(),
        )
        distance, vertex = cKDTree(points[:, :2]).query(bottoms[:, :2])
        near = distance < tuning.SHAFT_REACH
        points[vertex[near]] = (bottoms + (field.cruising(bottoms) - bottoms) * (1 - tuning.FIRST_DEPTH))[near]
        return line.with_vertices(with_ends(field, points), line.hovers + 1e-9)

    def _fitted(self, line: Polyline) -> Polyline:
        """Within the time, or nearly: by shallower descents first, and then by a shorter path."""
        field, depth = self._plain, 1.0
        bottoms, tops = line.points, np.maximum(line.points, field.cruising(line.points))
        while field.flight_times(line.points).sum() > 1 and depth > tuning.FIRST_DEPTH and norms(tops - bottoms).any():
            depth *= tuning.SHALLOWER
            line = line.with_vertices(with_ends(field, tops + depth * (bottoms - tops)), line.hovers)
        return shrunk(field, line, tuning.START_TIME)

    def _finish_within(self, line: Polyline, rounds: tuning.Rounds) -> None:
        if self.field.accel is None:
            self._close_in(self._with_legs(line, tuning.FINE_LEG), rounds)
            return
        line = simplified(self._plain, line, tuning.BEND_OF_FINE)
        self._offer_polyline(line)
        line = self._with_time_to_turn(line, rounds[0][0])
        for time in tuning.SPLINE_TIMES:
            spline = self._rounded(line, time)
            if spline is None or self._close_in(
                spline, ((max(rounds[0][0], tuning.CURVES_MOVE), tuning.CURVES), *rounds)
            ):
                return

    def _with_time_to_turn(self, line: Polyline, move: float) -> Polyline:
        """Optimised again at lower speeds until its spline fits the time. Shrinking it would pull it off its shafts."""
        slower = copy.copy(self._plain)
        for _ in range(tuning.SLOWINGS):
            spline = self._rounded(line, np.inf)
            flying = 0 if spline is None else spline.path().durations[~spline.is_hover].sum()
            if flying < 1:
                break
            share = self._plain.flight_times(line.points).sum() / flying * tuning.SLOWED_TIME
            slower.speed, slower.rise, slower.sink = share * np.array(
                [self._plain.speed, self._plain.rise, self._plain.sink]
            )
            found = polished(slower, line, tuning.ROUGH, self.control, move=move)
            if found.score == -np.inf:
                found = polished(slower, shrunk(slower, line, 1), tuning.ROUGH, self.control, move=move)
            line = simplified(slower, found, tuning.BEND_OF_FINE)
            self.control.check()
        return line

    def _close_in(self, shape: Shape, rounds: tuning.Rounds) -> bool:
        """Optimise with ever shorter moves, until the result is allowed as it is. False if it never met its limits."""
        met = False
        for done, (move, effort) in enumerate(rounds + tuning.MENDING_ROUNDS, 1):
            if isinstance(shape, Polyline):
                found = self._polished(shape, move, effort, final=done >= len(rounds))
            else:
                found = self._smoothed_and_cut(shape, move, effort, finer=done < len(rounds) - 2)
            self.control.check()
            if found.score == -np.inf and not met:
                return False
            shape, met = shape if found.score == -np.inf else found, True
            if done >= len(rounds) and self._holds(shape.score):
                break
        self._keep(shape)
        return True

    def _polished(self, line: Polyline, move: float, effort: Effort, final: bool) -> Shape:
        line = polished(self._plain, line, effort, self.control, final, move)
        if line.score > -np.inf:
            self._offer_polyline(line)
        return simplified(self._plain, line, tuning.BEND_OF_LAST)

    def _smoothed_and_cut(self, spline: Spline, move: float, effort: Effort, finer: bool) -> Shape:
        found = self._smoothed(spline, effort, move)
        if found is None:
            return dataclasses.replace(spline, score=-np.inf)
        return (self._halved(found) or found) if finer else found

    def _holds(self, score: float) -> bool:
        """Whether the best plan is as good as the optimiser's score, so that no more mending can pay."""
        return self.best.score >= score * self.field.joules * (1 - tuning.MENDED)
