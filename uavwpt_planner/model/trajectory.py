"""A timed path: segments of constant acceleration, which cover hovers, legs, ramps and curves."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, counted_out, frozen, norms
from .errors import InputError

REST_SPEED = 1e-9  # m/s; a segment that stays below it is a hover
JOIN_TOLERANCE = 1e-4  # m and m/s; a larger mismatch between segments is a jump


@dataclasses.dataclass(frozen=True, eq=False)
class Trajectory:
    """Segment i lasts `durations[i]` and begins with row i of the other arrays (x, y, z). Time starts at 0."""

    durations: Floats
    positions: Floats
    velocities: Floats
    accelerations: Floats

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            values = frozen(getattr(self, field.name))
            object.__setattr__(self, field.name, values)
            shape = (self.durations.size,) if field.name == "durations" else (self.durations.size, 3)
            if values.shape != shape or not values.size or not np.isfinite(values).all():
                raise InputError(f"a trajectory needs one or more segments, with finite {field.name} for each")
        if (self.durations <= 0).any():
            raise InputError(f"segment {int(np.argmax(self.durations <= 0)) + 1} has no duration")

    @classmethod
    def level(
        cls, altitude: float, durations: ArrayLike, xy: ArrayLike, velocities: ArrayLike, accelerations: ArrayLike
    ) -> Trajectory:
        """From rows of x, y at one altitude, leaving out segments that take no time."""
        return segments(durations, _with_z(xy, altitude), velocities, accelerations)

    @classmethod
    def hovering(cls, altitude: float, xy: ArrayLike, durations: ArrayLike) -> Trajectory:
        """Hovers at each point in turn, with no flight between them."""
        points = np.asarray(xy, dtype=float).reshape(-1, 2)
        return cls.level(altitude, np.atleast_1d(durations), points, 0 * points, 0 * points)

    @classmethod
    def through(
        cls, altitude: float, xy: ArrayLike, hover_times: ArrayLike, speed: float, max_accel: float | None = None
    ) -> Trajectory:
        """Hovers at each point and flies straight to the next; under `max_accel` it stops at every point."""
        points = _with_z(np.asarray(xy, dtype=float).reshape(-1, 2), altitude)
        return stop_and_go(points, hover_times, Pace(speed, max_accel))

    @classmethod
    def joined(cls, parts: Sequence[Trajectory]) -> Trajectory:
        return cls(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in dataclasses.fields(cls)))

    def __len__(self) -> int:
        return len(self.durations)

    @cached_property
    def start_times(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.durations)[:-1]])

    @property
    def duration(self) -> float:
        return float(self.start_times[-1] + self.durations[-1])

    @cached_property
    def end_velocities(self) -> Floats:
        return self.velocities + self.accelerations * self.durations[:, None]

    @cached_property
    def end_positions(self) -> Floats:
        return self.positions + (self.velocities + self.end_velocities) / 2 * self.durations[:, None]

    @cached_property
    def top_speeds(self) -> Floats:
        """Per segment. Speed is convex in time, so it peaks at an end."""
        return np.maximum(norms(self.velocities), norms(self.end_velocities))

    @cached_property
    def top_rates(self) -> tuple[float, float, float]:
        """The highest horizontal speed, rate of climb and rate of descent."""
        velocities = np.vstack([self.velocities, self.end_velocities])
        return float(norms(velocities[:, :2]).max()), float(velocities[:, 2].max()), float(-velocities[:, 2].min())

    @property
    def is_hover(self) -> Bools:
        return self.top_speeds < REST_SPEED

    @property
    def is_continuous(self) -> bool:
        """Whether the position never jumps."""
        return bool((norms(self.positions[1:] - self.end_positions[:-1]) < JOIN_TOLERANCE).all())

    @property
    def is_smooth(self) -> bool:
        """Whether neither position nor velocity jumps, and it ends at rest."""
        following = np.vstack([self.velocities[1:], np.zeros(3)])
        return self.is_continuous and bool((norms(following - self.end_velocities) < JOIN_TOLERANCE).all())

    @property
    def length(self) -> float:
        """Metres flown, by Simpson's rule on the speed."""
        middle = norms(self.velocities + self.end_velocities) / 2
        return float(self.durations @ (norms(self.velocities) + 4 * middle + norms(self.end_velocities)) / 6)

    def sample(self, times: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Position, velocity and acceleration at a time or times, which are clipped to the trajectory."""
        clipped = np.clip(np.asarray(times, dtype=float), 0, self.duration)
        index = np.searchsorted(self.start_times, clipped, side="right") - 1
        t = np.asarray(clipped - self.start_times[index])[..., None]
        velocity, acceleration = self.velocities[index], self.accelerations[index]
        return self.positions[index] + (velocity + acceleration * t / 2) * t, velocity + acceleration * t, acceleration

    def between(self, begin: float, end: float) -> Trajectory:
        """The part from `begin` to `end`, which must overlap the trajectory, restarted at time 0."""
        begin, end = max(begin, 0.0), min(end, self.duration)
        inner = self.start_times[(self.start_times > begin) & (self.start_times < end)]
        cuts = np.unique(np.concatenate([[begin], inner, [max(begin, end)]]))
        return Trajectory(np.diff(cuts), *self.sample(cuts[:-1]))

    def slowed(self, factor: float) -> Trajectory:
        """The same path in `factor` times the time, which gives every receiver that many times the energy."""
        return Trajectory(
            self.durations * factor, self.positions, self.velocities / factor, self.accelerations / factor**2
        )

    def shifted(self, offset: ArrayLike) -> Trajectory:
        """Moved by x, y, z."""
        return dataclasses.replace(self, positions=self.positions + np.asarray(offset, dtype=float))

    def outline(self, tolerance: float = 0.05) -> tuple[Floats, Floats]:
        """Times and positions of a polyline that is within `tolerance` metres of the path at every instant."""
        pieces = np.ceil(self.durations * np.sqrt(norms(self.accelerations) / (8 * tolerance))).clip(1).astype(int)
        index, step = counted_out(pieces)
        times = np.append(self.start_times[index] + self.durations[index] * step / pieces[index], self.duration)
        return times, self.sample(times)[0]

    def hover_points(self) -> tuple[Floats, Floats]:
        """Position and duration of each hover, in the order flown."""
        return self.positions[self.is_hover], self.durations[self.is_hover]


@dataclasses.dataclass(frozen=True)
class Pace:
    """Limits on the horizontal speed, the whole acceleration, and the rates of climb and descent."""

    speed: float
    accel: float | None = None
    climb: float = math.inf
    descent: float = math.inf

    def speeds(self, steps: Floats) -> Floats:
        """The top speed along each straight leg, given as x, y or x, y, z from its beginning to its end."""
        if steps.shape[-1] == 2 or not steps[..., 2].any():
            return np.full(steps.shape[:-1], float(self.speed))
        across, rise = norms(steps[..., :2]), steps[..., 2]
        flat_out = leg_times(across, self.speed)
        times = np.maximum(flat_out, np.maximum(rise / self.climb, -rise / self.descent))
        return np.where(rise == 0, self.speed, norms(steps) / np.maximum(times, 1e-300))

    def times(self, points: Floats) -> Floats:
        """The least time for each leg of a polyline; under an acceleration limit, from rest to rest."""
        steps = np.diff(points, axis=0)
        return leg_times(norms(steps), self.speeds(steps), self.accel)

    def admits(self, velocities: Floats, excess: float) -> bool:
        """Whether rows of x, y, z are within `excess` times the limits."""
        across, rise = norms(velocities[..., :2]) / excess, velocities[..., 2] / excess
        return bool(((across <= self.speed) & (rise <= self.climb) & (-rise <= self.descent)).all())


def segments(durations: ArrayLike, points: ArrayLike, velocities: ArrayLike, accelerations: ArrayLike) -> Trajectory:
    """From rows of x, y, z, or of x, y where z is zero, leaving out segments that take no time."""
    times = np.asarray(durations, dtype=float)
    keep = times > 1e-12 * times.sum()
    return Trajectory(times[keep], *(_with_z(rows, 0)[keep] for rows in (points, velocities, accelerations)))


def only(trajectory: Trajectory, rows: Bools) -> Trajectory:
    """Those of its segments, one straight after another."""
    return Trajectory(*(getattr(trajectory, field.name)[rows] for field in dataclasses.fields(trajectory)))


def aligned(paths: Sequence[Trajectory], starts: Sequence[float], begin: float, end: float) -> list[Trajectory]:
    """Paths that start at those times, from `begin` to `end` and cut so that all have the same segments' times."""
    own = [start + path.start_times for path, start in zip(paths, starts, strict=True)]
    cuts = np.unique(np.concatenate([[begin, end], *own]).clip(begin, end))
    parts = []
    for path, times in zip(paths, own, strict=True):
        index = (np.searchsorted(times, cuts[:-1], side="right") - 1).clip(0)
        t, velocity, push = (cuts[:-1] - times[index])[:, None], path.velocities[index], path.accelerations[index]
        position = path.positions[index] + (velocity + push * t / 2) * t
        parts.append(Trajectory(np.diff(cuts), position, velocity + push * t, push))
    return parts


def stop_and_go(points: Floats, hover_times: ArrayLike, pace: Pace) -> Trajectory:
    """Hovers at each point and flies straight to the next; under an acceleration limit it stops at every point."""
    steps, accel = np.diff(points, axis=0, append=points[-1:]), pace.accel
    lengths, speeds = norms(steps if steps[:, 2:].any() else steps[:, :2]), pace.speeds(steps)
    heading = steps / np.where(lengths > 0, lengths, 1)[:, None]
    peak = speeds if accel is None else np.minimum(speeds, np.sqrt(lengths * accel))
    ramp = 0 * peak if accel is None else peak / accel
    cruise = np.maximum(leg_times(lengths, speeds, accel) - 2 * ramp, 0)
    velocity, push, still = heading * peak[:, None], heading * (accel or 0), 0 * points
    run_up = velocity * ramp[:, None] / 2
    # Four segments a point: hover, speed up, cruise, slow down.
    return segments(
        np.column_stack([np.asarray(hover_times, dtype=float), ramp, cruise, ramp]).ravel(),
        np.stack([points, points, points + run_up, points + steps - run_up], axis=1).reshape(4 * len(points), -1),
        np.stack([still, still, velocity, velocity], axis=1).reshape(4 * len(points), -1),
        np.stack([still, push, still, -push], axis=1).reshape(4 * len(points), -1),
    )


def leg_times(lengths: Floats, speed: float | Floats, max_accel: float | None = None) -> Floats:
    """Least time to fly each straight leg; under `max_accel`, from rest to rest."""
    with np.errstate(divide="ignore", invalid="ignore"):
        flat_out = np.where(lengths > 0, lengths / speed, 0.0)
    if max_accel is None:
        return flat_out
    return np.where(lengths * max_accel > speed**2, flat_out + speed / max_accel, 2 * np.sqrt(lengths / max_accel))


def _with_z(rows: ArrayLike, z: float) -> Floats:
    values = np.asarray(rows, dtype=float)
    return values if values.shape[1] == 3 else np.column_stack([values, np.full(len(values), z)])
