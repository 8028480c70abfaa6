"""From a timed path to the few straight legs and holds that an autopilot's mission can express."""

from __future__ import annotations

import dataclasses
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Floats, norms
from ..model.trajectory import Trajectory

if TYPE_CHECKING:
    from ..model.site.airspace import Airspace

ACCEPTANCE_RADIUS_M = 0.5
SHORTEST_HOLD_S = 0.05  # any hold at all makes the vehicle brake, so rounding must not leave one
_WORTH_A_STOP_S = 0.1
_SAME_PLACE_M = 0.04
_MAX_SAMPLES = 200_000


@dataclasses.dataclass(frozen=True, eq=False)
class Waypoints:
    """Rows of x, y joined by straight legs, with seconds to wait at each."""

    xy: Floats
    holds: Floats

    def __len__(self) -> int:
        return len(self.holds)

    def flown(self, altitude: float, speed: float, accel: float | None) -> Trajectory:
        """Flight that stops at both ends and at every hold. Without `accel` the velocity changes at once.

        PX4 takes a corner on an arc that fits the acceptance radius, so it all but stops at a sharp one.
        """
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
) -> Waypoints:
    """Waypoints for a vehicle that flies at `speed`, and brakes for holds at `accel`.

    Wherever the path is slower than that vehicle, the difference becomes hold time at a stop about `reach` metres
    away at most. Legs stay within a quarter of `reach` of the path, and inside `airspace`. With `keep_hovers`,
    every true hover of a tenth of a second or more is a stop of its own.
    """
    path = _Path(trajectory, speed, accel, reach, 1e-3 if airspace else 1e-2)
    stops = path.stops(keep_hovers)
    holds = np.zeros(len(path.xy))
    holds[stops] = path.holds(stops)
    kept = set(stops)
    for first, last in pairwise(stops):
        kept.update(_corners(path.xy, first, last, reach / 4, airspace))
    order = sorted(kept)
    if len(order) > 1:
        holds[holds < SHORTEST_HOLD_S] = 0
    return Waypoints(path.xy[order], holds[order])


class _Path:
    """The trajectory as closely spaced distinct points, with the times of arriving at and leaving each."""

    def __init__(self, trajectory: Trajectory, speed: float, accel: float | None, reach: float, fine: float) -> None:
        self.speed, self.accel, self.reach = speed, accel, reach
        times, points = trajectory.outline(fine)
        lengths = norms(np.diff(points, axis=0))
        slow = lengths * (lengths < 0.999 * speed * np.diff(times))
        pieces = np.ceil(slow / max(reach / 4, slow.sum() / _MAX_SAMPLES)).clip(1)
        counts = np.concatenate([[0], np.cumsum(pieces)])
        times = np.interp(np.arange(counts[-1] + 1), counts, times)
        xy = trajectory.sample(times)[0][:, :2]
        moves = norms(np.diff(xy, axis=0)) > 1e-6
        self.xy = xy[np.append(True, moves)]
        self.arrive, self.leave = times[np.append(True, moves)], times[np.append(moves, True)]
        self.arc = np.concatenate([[0], np.cumsum(norms(np.diff(self.xy, axis=0)))])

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
        if apart.max() > tolerance or (airspace and not airspace.clear(xy[[begin]], xy[[end]])[0]):
            corner = begin + 1 + int(apart.argmax())
            corners.append(corner)
            legs += [(begin, corner), (corner, end)]
    return corners
