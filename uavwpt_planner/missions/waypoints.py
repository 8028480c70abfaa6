"""From a timed path to the few straight legs and holds that an autopilot's mission can express."""

from __future__ import annotations

import dataclasses
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Floats, norms
from ..model.site.floor import SHALLOW_M, Floor
from ..model.site.routes import draped
from ..model.trajectory import Pace, Trajectory, stop_and_go
from .items import ACCEPTANCE_RADIUS_M

if TYPE_CHECKING:
    from ..model.site.airspace import Airspace

SHORTEST_HOLD_S = 0.05  # any hold at all makes the vehicle brake, so rounding must not leave one
_CLIMB_AND_DESCENT = 3.0, 1.5  # m/s, MPC_Z_V_AUTO_UP and MPC_Z_V_AUTO_DN; ArduPilot's defaults are no faster
_HEIGHT_WEIGHT = 0.2  # a leg may stray this many times less sideways than upwards, as each corner is a stop
_SLACK_M = 1.0  # how much higher a leg may run to save one
_WORTH_A_STOP_S = 0.1
_LEAST_CLIMB = 1.0  # m/s; a path that never climbs this fast is crawling when it does
_SAME_PLACE_M = 0.04
_MAX_SAMPLES = 200_000


@dataclasses.dataclass(frozen=True, eq=False)
class Waypoints:
    """Rows of x, y joined by straight legs, with seconds to wait at each. `z` is there unless they are level."""

    xy: Floats
    holds: Floats
    z: Floats | None = None

    def __len__(self) -> int:
        return len(self.holds)

    def points(self, altitude: float) -> Floats:
        return np.column_stack([self.xy, np.full(len(self), altitude) if self.z is None else self.z])

    def flown(self, altitude: float, speed: float, accel: float | None) -> Trajectory:
        """Flight that stops at both ends and at every hold. Without `accel` the velocity changes at once.

        PX4 takes a corner on an arc that fits the acceptance radius, so it all but stops at a sharp one.
        """
        if self.z is not None:
            return stop_and_go(self.points(altitude), self.holds, Pace(speed, accel, *_CLIMB_AND_DESCENT))
        if accel is None or len(self) == 1:
            return Trajectory.through(altitude, self.xy, self.holds, speed)
        steps = np.diff(self.xy, axis=0, append=self.xy[-1:])
        lengths = norms(steps)
        heading = steps / np.where(lengths > 0, lengths, 1)[:, None]
        turns = np.diff(np.arctan2(steps[:, 1], steps[:, 0]), prepend=0)
        cornering = accel * ACCEPTANCE_RADIUS_M / np.maximum(np.abs(np.tan(turns / 2)), 1e-9)
        limit = np.where(self.holds > 0, 0, np.minimum(cornering, speed**2))
        limit[[0, -1]] = 0
        gain = 2 * accel * (np.cumsum(lengths) - lengths)  # in speed squared, from the first point to each
        reachable = np.minimum.accumulate(limit - gain) + gain
        stoppable = np.minimum.accumulate((limit + gain)[::-1])[::-1] - gain
        enter = np.sqrt(np.minimum(reachable, stoppable).clip(0))
        leave = np.append(enter[1:], 0)
        peak = np.minimum(speed, np.sqrt(accel * lengths + (enter**2 + leave**2) / 2))
        run_up, run_out = (peak**2 - enter**2) / (2 * accel), (peak**2 - leave**2) / (2 * accel)
        cruise = (lengths - run_up - run_out) / np.where(peak > 0, peak, 1)
        zero, one = 0 * lengths, np.ones(len(self))

        def along(*amounts: Floats) -> Floats:
            return (np.column_stack(amounts)[:, :, None] * heading[:, None]).reshape(-1, 2)

        # Four segments a point: hold, speed up, cruise, slow down.
        return Trajectory.level(
            altitude,
            np.column_stack([self.holds, (peak - enter) / accel, cruise, (peak - leave) / accel]).ravel(),
            np.repeat(self.xy, 4, axis=0) + along(zero, zero, run_up, lengths - run_out),
            along(zero, enter, peak, peak),
            along(zero, accel * one, zero, -accel * one),
        )


def reduce_path(
    trajectory: Trajectory,
    speed: float,
    accel: float | None,
    reach: float,
    airspace: Airspace | None = None,
    *,
    keep_hovers: bool = True,
    floor: Floor | None = None,
) -> Waypoints:
    """Waypoints for a vehicle that flies at `speed`, and brakes for holds at `accel`.

    Wherever the path is slower than that vehicle, the difference becomes hold time at a stop about `reach` metres
    away at most. Legs stay within a quarter of `reach` of the path, and inside `airspace`. With `keep_hovers`,
    every true hover of a tenth of a second or more is a stop of its own. With a `floor`, they have heights, and keep
    above it.
    """
    path = _Path(trajectory, speed, accel, reach, 1e-3 if airspace else 1e-2)
    stops = path.stops(keep_hovers)
    holds = np.zeros(len(path.xy))
    holds[stops] = path.holds(stops)
    kept = set(stops)
    guide, tolerance = path.xy, reach / 4
    if floor is not None:
        guide = np.column_stack([path.xy, _HEIGHT_WEIGHT * np.maximum(path.z, floor.cruising(path.xy)[:, 2])])
        if len(floor.spots):  # the reach is that of the descents, and the legs between them give little
            tolerance *= 2 * floor.altitude / floor.spot_heights.min()
    for first, last in pairwise(stops):
        kept.update(_corners(guide, first, last, tolerance, airspace))
    order = sorted(kept)
    if len(order) > 1:
        holds[holds < SHORTEST_HOLD_S] = 0
    if floor is None:
        return Waypoints(path.xy[order], holds[order])
    return _above(floor, np.column_stack([path.xy, path.z])[order], holds[order])


def _above(floor: Floor, points: Floats, holds: Floats) -> Waypoints:
    """Only a hold is worth a descent, which is flown straight down and up, as an autopilot cuts corners."""
    tops = np.maximum(points, floor.cruising(points))
    low = (tops[:, 2] - points[:, 2] > SHALLOW_M) & (holds > 0)
    points = np.where(low[:, None], points, tops)
    stays_down = np.append(low[:-1] & low[1:] & (floor.shafts(points[:-1], points[1:]) >= 0), False)
    keep = np.column_stack([low & ~np.roll(stays_down, 1), np.ones_like(low), low & ~stays_down])
    keep[0, 0] = keep[-1, 2] = False  # the transits see to those
    points, holds = np.stack([tops, points, tops], axis=1)[keep], np.column_stack([0 * holds, holds, 0 * holds])[keep]
    lifted, own = draped(floor, points, _SLACK_M)
    return Waypoints(lifted[:, :2], np.bincount(own, holds, len(lifted)).astype(float), lifted[:, 2])


class _Path:
    """The trajectory as closely spaced distinct points, with the times of arriving at and leaving each."""

    def __init__(self, trajectory: Trajectory, speed: float, accel: float | None, reach: float, fine: float) -> None:
        self.speed, self.accel, self.reach = speed, accel, reach
        rates = np.array(_CLIMB_AND_DESCENT)
        if accel is None:  # stops seem free, so a climb slower than the autopilot's would become a ladder of them
            rates = np.minimum(rates, np.maximum(trajectory.top_rates[1:], _LEAST_CLIMB))
        times, points = trajectory.outline(fine)
        lengths = _level_lengths(points, speed, rates)
        slow = lengths * (lengths < 0.999 * speed * np.diff(times))
        pieces = np.ceil(slow / max(reach / 4, slow.sum() / _MAX_SAMPLES)).clip(1)
        counts = np.concatenate([[0], np.cumsum(pieces)])
        times = np.interp(np.arange(counts[-1] + 1), counts, times)
        points = trajectory.sample(times)[0]
        moves = _level_lengths(points, speed, rates) > 1e-6
        points = points[np.append(True, moves)]
        self.xy, self.z = points[:, :2], points[:, 2]
        self.arrive, self.leave = times[np.append(True, moves)], times[np.append(moves, True)]
        self.arc = np.concatenate([[0], np.cumsum(_level_lengths(points, speed, rates))])

    def stops(self, keep_hovers: bool) -> list[int]:
        waits = self.leave - self.arrive
        stops = {0, len(self.xy) - 1}
        for hover in np.argsort(-waits)[: np.count_nonzero(waits >= _WORTH_A_STOP_S) * keep_hovers].tolist():
            if np.abs(self.arc[list(stops)] - self.arc[hover]).min() > _SAME_PLACE_M:
                stops.add(hover)
        fixed = set(stops)
        stretches = list(pairwise(sorted(stops)))
        while stretches:
            first, last = stretches.pop()
            crawl = self._crawl(first, last)
            if crawl is not None:
                stops.add(crawl)
                stretches += [(first, crawl), (crawl, last)]
        return self._pruned(sorted(stops), fixed)

    def holds(self, stops: list[int]) -> Floats:
        """The path's own wait at each stop, and the time it loses up to halfway to the stops on either side."""
        holds = self.leave[stops] - self.arrive[stops]
        for index, (first, last) in enumerate(pairwise(stops)):
            lag = self.lag(first, last)
            halfway = np.interp((self.arc[first] + self.arc[last]) / 2, self.arc[first : last + 1], lag)
            holds[index : index + 2] += halfway, lag[-1] - halfway
        return holds

    def _pruned(self, stops: list[int], fixed: set[int]) -> list[int]:
        """Where stops crowd, braking takes more time than there is to spend. Dropping one leaves more for the next."""
        while True:
            kept, dropped = [], False
            for stop, hold in zip(stops, self.holds(stops), strict=True):
                dropped = not dropped and hold < SHORTEST_HOLD_S and stop not in fixed
                kept += [] if dropped else [stop]
            if kept == stops:
                return stops
            stops = kept

    def lag(self, first: int, last: int) -> Floats:
        """Seconds that the path is behind a vehicle flying it from stop to stop, on reaching each point."""
        arc = self.arc[first : last + 1] - self.arc[first]
        half = arc[-1] / 2
        flown = np.where(arc <= half, self._time(arc), 2 * self._time(half) - self._time(arc[-1] - arc))
        return np.append(0, self.arrive[first + 1 : last + 1] - self.leave[first]) - flown

    def _time(self, distance: Floats) -> Floats:
        """To cover a distance from rest."""
        if self.accel is None:
            return distance / self.speed
        ramp = np.minimum(distance, self.speed**2 / (2 * self.accel))
        return np.sqrt(2 * ramp / self.accel) + (distance - ramp) / self.speed

    def _crawl(self, first: int, last: int) -> int | None:
        """The middle of the slowest place out of reach of both stops, if the time lost there is worth a stop."""
        arc, lag = self.arc[first : last + 1], self.lag(first, last)
        begin, end = arc[0] + self.reach, arc[-1] - self.reach
        inner = np.flatnonzero((arc > begin) & (arc < end))
        if not len(inner):
            return None
        waits = (self.leave - self.arrive)[first : last + 1]
        steps = np.column_stack([arc, arc + 1e-7]).ravel(), np.column_stack([lag, lag + waits]).ravel()
        before = np.interp(np.maximum(arc[inner] - self.reach, begin), *steps)
        after = np.interp(np.minimum(arc[inner] + self.reach, end), *steps)
        # Braking and speeding up again is time spent near the stop too, though less the closer its neighbours are.
        room = (arc[-1] - arc[0]) / 4
        cost = 4 * self._time(room) - 2 * self._time(2 * room)
        if after[-1] - before[0] < cost + _WORTH_A_STOP_S:
            return None
        slowest = (after - before).argmax()
        middle = np.searchsorted(lag[inner] + waits[inner], (before[slowest] + after[slowest]) / 2)
        return first + int(inner[min(middle, len(inner) - 1)])


def _level_lengths(points: Floats, speed: float, rates: Floats) -> Floats:
    """Each leg's length, or that of the level leg that takes as long as its climb or descent."""
    steps, (climb, descent) = np.diff(points, axis=0), rates
    return np.maximum(norms(steps[:, :2]), speed * np.maximum(steps[:, 2] / climb, -steps[:, 2] / descent))


def _corners(xy: Floats, first: int, last: int, tolerance: float, airspace: Airspace | None) -> list[int]:
    """Douglas-Peucker, which also splits any leg that would leave the airspace."""
    corners, legs = [], [(first, last)]
    while legs:
        begin, end = legs.pop()
        if end - begin < 2:
            continue
        step, offsets = xy[end] - xy[begin], xy[begin + 1 : end] - xy[begin]
        share = (offsets @ step / max(step @ step, 1e-18)).clip(0, 1)
        apart = norms(offsets - share[:, None] * step)
        apart += np.maximum.accumulate(share) * norms(step) - share * norms(step)  # doubling back along the leg
        if apart.max() > tolerance or (airspace and not airspace.clear(xy[[begin], :2], xy[[end], :2])[0]):
            corner = begin + 1 + int(apart.argmax())
            corners.append(corner)
            legs += [(begin, corner), (corner, end)]
    return corners
