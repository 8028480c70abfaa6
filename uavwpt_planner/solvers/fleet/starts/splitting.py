"""Cutting one tour of the hover points into flights. A hover may be shared between the flights beside a cut.

This works on a rough model, in seconds. What it finds is a start, to be optimised and timed exactly.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints, norms
from ....model.battery import GRAVITY
from ....model.flights import MAX_FLIGHTS
from ....model.settings import MAX_DURATION_S
from ....model.trajectory import leg_times
from ...control import Control
from ...field import Field
from ...relief_field import ReliefField
from ...search import tuning
from ...search.polyline import Polyline
from ...search.starts import Starts
from ..drones import Drone, charging_watts

_PRECISION = 2e-4
_MOST_HOVER = 1e6  # times the tour's own


class Trip(NamedTuple):
    """`visits` pairs a stop with the seconds spent there."""

    drone: Drone
    aloft: bool
    visits: list[tuple[int, float]]


@dataclasses.dataclass(frozen=True)
class Split:
    """Trips that end by `horizon` with `share` of each hover. Below 0, travel has to shrink by that share instead."""

    trips: list[Trip]
    horizon: float
    share: float
    order: Ints

    @property
    def rank(self) -> tuple[float, float]:
        return -self.share, self.horizon


class Workload:
    """The vertices of `tour` as stops. With `stopping`, every leg is flown from rest to rest."""

    def __init__(self, field: Field, tour: Polyline, drones: Sequence[Drone], stopping: bool, control: Control) -> None:
        self.field, self.tour, self.drones = field, tour, drones
        self.hover: list[float] = (tour.hovers * field.duration).tolist()
        settings, places = field.scenario.settings, [tour.points]
        self._nodes: dict[tuple[int, bool], int] = {}
        for drone in drones:
            for aloft in (False, True):
                if (point := drone.begins(aloft)) is not None:
                    self._nodes[drone.number, aloft] = len(tour.points) + len(places) - 1
                    places.append(field.scaled(point[None, : field.dimensions]))
        # The last node is anywhere, for a drone with no pad.
        self.travel, self.joules = (np.pad(each, (0, 1)) for each in _legs(field, np.vstack(places), stopping, control))
        self._rows = [row.data for row in self.travel], [row.data for row in self.joules]
        self.hover_w = charging_watts(settings)

    def node(self, drone: Drone, aloft: bool) -> int:
        """Where a flight begins; and without `aloft`, where it ends."""
        return self._nodes.get((drone.number, aloft), len(self.travel) - 1)

    def travel_s(self, trip: Trip) -> float:
        nodes = [self.node(trip.drone, trip.aloft), *(stop for stop, _ in trip.visits), self.node(trip.drone, False)]
        return float(self.travel[nodes[:-1], nodes[1:]].sum())

    def out_of_reach(self) -> Ints:
        """The stops to which no drone can fly, and back."""
        count, reached = len(self.hover), np.zeros(len(self.hover), dtype=bool)
        for drone in self.drones:
            for aloft in {drone.start is not None, drone.start is not None and drone.most_flights == 1}:
                there = self.joules[self.node(drone, aloft), :count] + self.joules[self.node(drone, False), :count]
                reached |= there < drone.capacity_j(aloft)
        return np.flatnonzero(~reached)

    def orders(self, most: int) -> list[Ints]:
        """The tour, closed, from several first stops and both ways round."""
        count = len(self.hover)
        tried = min(count, most, max(tuning.CUT_STOPS // count, tuning.FEW_CUTS))
        rolled: list[Ints] = [np.roll(np.arange(count), -first) for first in np.arange(tried) * count // tried]
        return rolled + [order[::-1] for order in rolled if count > 2]

    def split(self, order: Ints, horizon: float, needed: float | None, drones: Sequence[Drone] = ()) -> Split:
        """The earliest finish with the share `needed` of each hover; failing that, the largest share by `horizon`."""
        drones = self._in_turn(order, drones or self.drones)
        if needed is not None and self._cut(order, drones, horizon, needed) is not None:
            least = needed * sum(self.hover) / len(drones) / 2
            pace = _largest(lambda pace: self._cut(order, drones, 1 / pace, needed), 1 / horizon, 1 / least)
            horizon, share = 1 / pace, needed
        elif self._cut(order, drones, horizon, 1 / _MOST_HOVER) is not None:
            share = _largest(lambda share: self._cut(order, drones, horizon, share), 1 / _MOST_HOVER, _MOST_HOVER)
        else:  # the flights will have to shrink, so they are cut as if the drones were faster
            little = 1 / _MOST_HOVER
            pace = _largest(lambda pace: self._cut(order, drones, horizon, little, pace), little, 1.0)
            return Split(self._cut(order, drones, horizon, little, pace) or [], horizon, pace - 1, order)
        return Split(self._cut(order, drones, horizon, share) or [], horizon, share, order)

    def _in_turn(self, order: Ints, drones: Sequence[Drone]) -> Sequence[Drone]:
        """The drones in the order that puts each one's part of the tour nearest to it."""
        if len(drones) == 1 or not self._nodes:
            return drones
        from scipy.optimize import linear_sum_assignment

        work = np.array(self.hover)[order] + self.travel[order, np.roll(order, -1)] + 1e-9
        edges = np.append(0, np.cumsum(work)) / work.sum() * len(drones)
        parts = np.arange(len(drones))[:, None]
        overlap = (np.minimum(edges[1:], parts + 1) - np.maximum(edges[:-1], parts)).clip(0)
        ends = [[self.node(drone, False), self.node(drone, drone.start is not None)] for drone in drones]
        away = self.travel[order][:, ends].sum(axis=2)
        return [drones[k] for k in linear_sum_assignment(overlap @ np.square(away))[1]]

    def _cut(
        self, order: Ints, drones: Sequence[Drone], horizon: float, share: float, pace: float = 1.0
    ) -> list[Trip] | None:
        """Each drone in turn flies on along the tour for as long as it can. None if some of it is left."""
        left = [[stop, self.hover[stop] * share] for stop in order[::-1].tolist()]
        trips: list[Trip] = []
        for drone in drones:
            flown, beyond = 0.0, list[list[float]]()
            for turn in range(drone.most_flights):
                aloft = turn == 0 and drone.start is not None
                time = min(horizon, MAX_DURATION_S) - drone.idle_s(turn + 1) - flown
                visits, seconds = self._trip(drone, aloft, left, beyond, time, pace)
                if not (visits or aloft):
                    break
                trips.append(Trip(drone, aloft, visits))
                flown += seconds
            left += beyond[::-1]
            if len(trips) > MAX_FLIGHTS:
                return None
        return None if left else trips

    def _trip(
        self, drone: Drone, aloft: bool, left: list[list[float]], beyond: list[list[float]], time: float, pace: float
    ) -> tuple[list[tuple[int, float]], float]:
        """Takes its visits from the end of `left`. Stops that are too far for this drone go to `beyond`."""
        (rows, costs), at, home = self._rows, self.node(drone, aloft), self.node(drone, False)
        joules, spent, visits = drone.capacity_j(aloft), 0.0, []
        while left:
            stop, wanted = int(left[-1][0]), left[-1][1]
            leg, back = rows[at][stop] * pace, rows[stop][home] * pace
            leg_j, back_j = costs[at][stop] * pace, costs[stop][home] * pace
            if 2 * back_j >= drone.fresh_j and not aloft:
                beyond.append(left.pop())
                continue
            room = min(time - spent - leg - back, (joules - leg_j - back_j) / self.hover_w)
            if room <= 0:
                break
            stay = min(room, wanted)
            visits.append((stop, stay))
            at, spent, joules = stop, spent + leg + stay, joules - leg_j - stay * self.hover_w
            if stay < wanted:
                left[-1][1] -= stay
                break
            left.pop()
        return visits, spent + rows[at][home] * pace


def _largest(works: Callable[[float], object], low: float, high: float) -> float:
    """By bisection, from a `low` that works."""
    while high > low * (1 + _PRECISION):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if works(middle) is not None else (low, middle)
    return low


def _legs(field: Field, points: Floats, stopping: bool, control: Control) -> tuple[Floats, Floats]:
    """Seconds and joules between every two points, the same both ways."""
    settings, accel = field.scenario.settings, field.accel if stopping else None
    times = leg_times(Starts(field, control).leg_lengths(points).astype(float), field.speed, accel)
    across, lifted = norms(points[:, None, :2] - points[:, :2]), 0 * times
    if isinstance(field, ReliefField):
        tops = field.cruising(points)[:, 2]
        depth, same = (tops - points[:, 2]).clip(0), across < 2 * field.floor.radius / field.unit
        shaft = leg_times(depth, 2 / (1 / field.rise + 1 / field.sink), accel)
        times = np.where(same, np.maximum(times, np.abs(shaft[:, None] - shaft)), times + shaft[:, None] + shaft)
        lifted = (np.abs(tops[:, None] - tops) + (depth[:, None] + depth) * ~same) / 2 * field.unit
    cruising_s, seconds = np.minimum(across / field.speed, times) * field.duration, times * field.duration
    hover_w, cruise_w = charging_watts(settings), charging_watts(settings, field.speed * field.unit / field.duration)
    joules = cruise_w * cruising_s + max(hover_w, cruise_w) * (seconds - cruising_s) + settings.weight * lifted
    return seconds, joules + settings.weight / GRAVITY * np.minimum(
        settings.speed, across * field.unit
    ) ** 2 / 2 * stopping
