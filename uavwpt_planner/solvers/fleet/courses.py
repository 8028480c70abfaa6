"""A flight while it is optimised: a polyline or a spline, and the one form that the engine takes both in."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.flights import PlannedFlight
from ...model.trajectory import Trajectory, only
from ..field import Field
from ..search.path_search import Shape
from ..search.polyline import Polyline
from ..search.spline import Spline
from .drones import Drone

_STRAIGHT = np.array([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]])
_BRIEF_S = 0.01
INSTANT = 1e-11  # durations; every part takes at least this, so that none drops out


@dataclasses.dataclass(frozen=True)
class Track:
    """Segments in the order flown, in a field's units, with the arrays of a `Spline`. Only some may be `curved`."""

    points: Floats
    durations: Floats
    index: Ints
    part: Ints
    shares: Floats
    legs: Floats
    corners: Floats
    is_hover: Bools
    curved: Bools

    @classmethod
    def of(cls, shape: Shape) -> Track:
        if isinstance(shape, Spline):
            arrays = shape.points, shape.durations, shape.index, shape.part, shape.shares, shape.legs, shape.corners
            return cls(*arrays, shape.is_hover, ~shape.is_hover)
        assert shape.flights is not None
        part = np.arange(2 * len(shape.points) - 1)
        index = np.column_stack([part // 2, part // 2, (part + 1) // 2])
        durations = np.column_stack([shape.hovers, np.append(shape.flights, 0)]).ravel()[:-1]
        corners, ones = np.tile(_STRAIGHT, (len(part), 1, 1)), np.ones(len(part))
        return cls(
            shape.points, durations, index, part, ones, shape.points[index[:, 1:]], corners, part % 2 == 0, ones < 0
        )

    @classmethod
    def joined(cls, tracks: Sequence[Track]) -> Track:
        points, parts = (np.cumsum([0, *(len(getattr(t, name)) for t in tracks)]) for name in ("points", "durations"))
        shifted = [
            dataclasses.replace(track, index=track.index + point, part=track.part + part)
            for track, point, part in zip(tracks, points, parts, strict=False)
        ]
        return cls(*(np.concatenate([getattr(track, f.name) for track in shifted]) for f in dataclasses.fields(cls)))

    @property
    def times(self) -> Floats:
        """Of each segment."""
        return self.shares * np.maximum(self.durations[self.part], INSTANT)

    @property
    def hovers(self) -> Bools:
        """Which parts are hovers."""
        return np.bincount(self.part, self.is_hover) > 0

    def path(self, field: Field) -> Trajectory:
        """In metres and seconds, with a row for each segment."""
        own = self.points[self.index[:, 1]]
        begin, middle, end = (self.corners @ (self.points[self.index] - own[:, None])).transpose(1, 0, 2) * field.unit
        times, padding = self.times[:, None] * field.duration, ((0, 0), (0, 3 - field.dimensions))
        velocities = np.pad(2 * (middle - begin) / times, padding)
        accelerations = np.pad(2 * (begin - 2 * middle + end) / times**2 * self.curved[:, None], padding)
        return Trajectory(times[:, 0], field.places(own + begin / field.unit), velocities, accelerations)


@dataclasses.dataclass(frozen=True, eq=False)
class Course:
    """A flight's path. It is `aloft` if it begins in the air. A polyline's legs have their times."""

    drone: Drone
    aloft: bool
    shape: Shape

    @cached_property
    def track(self) -> Track:
        return Track.of(self.shape)

    @property
    def time(self) -> float:
        return float(self.track.durations.sum())

    @property
    def travel(self) -> float:
        return float(self.track.durations[~self.track.hovers].sum())

    def moved(self, points: Floats, durations: Floats) -> Course:
        """With other control points and times."""
        if isinstance(self.shape, Spline):
            return dataclasses.replace(self, shape=dataclasses.replace(self.shape, points=points, durations=durations))
        shape = dataclasses.replace(self.shape, points=points, hovers=durations[::2], flights=durations[1::2])
        return dataclasses.replace(self, shape=shape)

    def held(self, field: Field, seconds: float) -> Course:
        """A course that is aloft, after a wait where it is."""
        durations = self.track.durations.copy()
        durations[0] += seconds / field.duration * self.aloft
        return self.moved(self.track.points, durations)

    def tidied(self, field: Field) -> Course:
        """A polyline with each hover that is too brief to matter given to a leg beside it."""
        durations = self.track.durations.copy()
        if isinstance(self.shape, Polyline) and len(durations) > 1:
            brief = 2 * np.flatnonzero(self.shape.hovers * field.duration < _BRIEF_S)
            np.add.at(durations, np.minimum(brief + 1, len(durations) - 2), (durations[brief] - INSTANT).clip(0))
            durations[brief] = INSTANT
        return self.moved(self.track.points, durations)

    def lasting(self, time: float) -> Course:
        """With hovers that take what its legs leave of this time, in the proportions that they have."""
        durations, hovers = np.maximum(self.track.durations, INSTANT), self.track.hovers
        durations[hovers] *= max(time - self.travel, 1e-4 * time) / durations[hovers].sum()
        return self.moved(self.track.points, durations)


def course_of(field: Field, drone: Drone, aloft: bool, shape: Shape) -> Course:
    """A polyline's legs are flown at the field's full speed."""
    if isinstance(shape, Polyline):
        shape = dataclasses.replace(shape, flights=field.flight_times(shape.points))
    return Course(drone, aloft, shape)


def with_ends_of(field: Field, drone: Drone, aloft: bool) -> Field:
    """The field as one flight sees it."""
    own = copy.copy(field)
    ends = drone.begins(aloft), drone.overhead
    own.start, own.end = (None if point is None else field.scaled(point[: field.dimensions]) for point in ends)
    return own


def in_turn(
    field: Field, courses: Sequence[Course], waits: Sequence[float] = (), tidy: bool = False
) -> list[PlannedFlight]:
    """Each drone's courses one after another as they are timed, each after its wait, whatever the others do.

    A path has a row for each of its track's segments, unless it is made `tidy`.
    """
    flights, last = [], dict[int, tuple[int, float]]()
    for course, wait in zip(courses, waits or [0.0] * len(courses), strict=True):
        drone = course.drone
        turn, ready = last.get(drone.number, (0, 0.0 if course.aloft else drone.state.ready_s))
        path = (course.tidied(field) if tidy else course).track.path(field)
        if tidy:
            real = path.durations > min(2 * INSTANT * field.duration, path.durations.max() / 2)
            path = only(path, real)
        flights.append(drone.flight(turn, ready + wait, path))
        last[drone.number] = turn + 1, flights[-1].end_s + drone.swap_s
    return flights
