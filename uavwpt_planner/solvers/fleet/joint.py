"""All flights optimised at once: each receiver hears every drone, and each flight has its own time and battery."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from ...model.arrays import Bools, Floats, norms
from ...model.flights import PlannedFlight
from ...model.plan import job_energy
from ..control import Control
from ..corridor import add_corridor
from ..field import Field
from ..interior_point.method import Effort, Solution
from ..interior_point.program import Program
from ..search import tuning
from ..search.evaluation import exact_energy, keep_above_floor, optimised
from ..search.spline import add_curves
from .clashes import Walls
from .courses import Course, Track, in_turn
from .drones import Drone, charging_watts, path_joules


@dataclasses.dataclass(frozen=True)
class Layout:
    """Courses that end by `horizon` seconds, each drone's in the order flown, after losing its `waits`.

    `score` is in the field's units, and minus infinity until they are within their limits. `slope` is what it would
    gain with each second more.
    """

    courses: Sequence[Course]
    prices: Floats
    horizon: float
    waits: Mapping[Drone, float] = dataclasses.field(default_factory=dict)
    score: float = -np.inf
    slope: float = 0.0

    def time_of(self, field: Field, drone: Drone) -> float:
        """In durations, for all the paths of one drone."""
        flights = sum(course.drone is drone for course in self.courses)
        return max((self.horizon - drone.idle_s(flights) - self.waits.get(drone, 0.0)) / field.duration, 1e-9)


def battery_time(field: Field, course: Course, spare: float = 0.0) -> float:
    """How long a course may last, if what it gains or loses is spent hovering. `spare` is a share of the battery."""
    settings, capacity = field.scenario.settings, course.drone.capacity_j(course.aloft) * (1 - spare)
    if capacity == np.inf:
        return np.inf
    left_s = (capacity - path_joules(settings, course.track.path(field))) / charging_watts(settings)
    return max(course.time + left_s / field.duration, capacity / charging_watts(settings) / field.duration / 10)


def polished(
    field: Field, layout: Layout, effort: Effort, control: Control, move: float = 1.0, spare: float = 0.0
) -> Layout:
    """With no regard for separation."""
    courses = layout.courses
    drones = list(dict.fromkeys(course.drone for course in courses))
    owner = np.array([drones.index(course.drone) for course in courses])
    time, battery = (
        np.array([layout.time_of(field, drone) for drone in drones]),
        np.array([battery_time(field, course, spare) for course in courses]),
    )
    wanted = np.minimum([course.time for course in courses], battery)
    wanted = np.minimum(wanted * (time / np.bincount(owner, wanted))[owner], battery)
    courses = [
        _with_room(course.lasting(own), 0.2 * effort.first_gap * own)
        for course, own in zip(courses, wanted, strict=True)
    ]

    flight = np.repeat(np.arange(len(courses)), [len(course.track.durations) for course in courses])
    limited = np.flatnonzero(battery < time[owner])
    timed = np.flatnonzero(np.bincount(owner, np.minimum(battery, time[owner])) >= time)
    program = _program(field, courses, move)
    control.work += tuning.WORK_PER_COURSE * len(courses)
    program.budgets = np.vstack(
        [(owner[flight] == timed[:, None]) / time[timed, None], (flight == limited[:, None]) / battery[limited, None]]
    )
    exact = _exact(field, in_turn(field, courses), control) if layout.score > -np.inf else None
    found = optimised(field, program, layout.prices, effort, control, exact)
    slope = float(found.budget_prices[: len(timed)] @ (1 / time[timed])) / field.duration
    return dataclasses.replace(_found(layout, courses, found, found.durations), slope=slope)


def parted(
    field: Field,
    layout: Layout,
    flights: Sequence[PlannedFlight],
    walls: Walls,
    share: float,
    effort: Effort,
    control: Control,
    move: float,
) -> Layout:
    """Kept apart by the walls, or moved that `share` of the way to them.

    Every flight begins and ends when it did, and so does every part that is fixed.
    """
    courses = layout.courses
    durations = np.concatenate([course.track.durations for course in courses])
    flight = np.repeat(np.arange(len(courses)), [len(course.track.durations) for course in courses])
    stretch = np.cumsum(np.append(False, (np.diff(flight) != 0) | walls.fixed[1:] | walls.fixed[:-1]))
    times = np.bincount(stretch, durations)
    fixed = (np.bincount(stretch) == 1)[stretch]
    program = _program(field, courses, move, fixed)
    free = np.unique(stretch[~fixed])
    program.budgets = (stretch[~fixed] == free[:, None]) / times[free, None]
    moves = ((walls.weights != 0) & ~program.pinned[walls.points]).any(axis=1)
    reached = np.einsum("wp,wpi,wi->w", walls.weights, program.points[walls.points, :2], walls.normals)
    floors = walls.floors - (1 - share) * (walls.floors - reached).clip(0)
    program.keep_beyond(walls.points[moves], walls.weights[moves], walls.normals[moves], floors[moves])
    found = optimised(field, program, layout.prices, effort, control, _exact(field, flights, control))
    filled = found.durations.clip(1e-300) * (times / np.bincount(stretch, found.durations.clip(1e-300)))[stretch]
    return _found(layout, courses, found, filled)


def _with_room(course: Course, room: float) -> Course:
    """The engine starts best where no part is at its limit."""
    return course.moved(course.track.points, course.track.durations + room / len(course.track.durations))


def _program(field: Field, courses: Sequence[Course], move: float, fixed: Bools | None = None) -> Program:
    track = Track.joined([course.track for course in courses])
    pinned, alone = [], []
    for course in courses:
        pinned.append(np.zeros(len(course.track.points), dtype=bool))
        pinned[-1][0] |= course.drone.begins(course.aloft) is not None
        pinned[-1][-1] |= course.drone.overhead is not None
        alone += [len(course.track.part) == 1] * len(course.track.part)
    program = Program(track.points, track.durations, np.concatenate(pinned), fixed=fixed)
    hover, straight = track.is_hover, ~track.is_hover & ~track.curved
    program.add_hovers(track.index[hover, 1], track.part[hover])
    for which, accel in ((straight, None), (track.curved, field.accel)):
        if which.any():
            add_curves(
                field, program, track.index[which], track.corners[which], track.part[which], track.shares[which], accel
            )
    if straight.any():
        begins, ends = track.legs[straight].transpose(1, 0, 2)
        sizes = np.maximum(norms(ends - begins), field.clearance((begins + ends) / 2))
        program.cap_length(track.index[straight], np.tile([-1.0, 0, 1], (len(sizes), 1)), tuning.LEG_GROWTH * sizes)
    bounded = ~hover | np.array(alone)
    index, corners, legs = track.index[bounded], track.corners[bounded], track.legs[bounded]
    add_corridor(field, program, legs[:, 0], legs[:, 1], index, corners if track.curved.any() else corners[:, ::2])
    keep_above_floor(field, program, index, corners, legs, move)
    return program


def _exact(field: Field, flights: Sequence[PlannedFlight], control: Control) -> Floats:
    """The evaluator's scores. In a large job, what drones gain by charging a receiver together is left out."""
    if sum(len(flight.path) for flight in flights) * len(field.xy) <= tuning.CROSS_TERM_PAIRS:
        return field.base + field.scores(job_energy(field.scenario, flights))
    return field.base + field.scores(np.sum([exact_energy(field, f.path, control) for f in flights], axis=0))


def _found(layout: Layout, courses: Sequence[Course], found: Solution, durations: Floats) -> Layout:
    points = np.split(found.points, np.cumsum([len(course.track.points) for course in courses])[:-1])
    times = np.split(durations.clip(0), np.cumsum([len(course.track.durations) for course in courses])[:-1])
    moved = [course.moved(*own) for course, *own in zip(courses, points, times, strict=True)]
    return dataclasses.replace(layout, courses=moved, prices=found.prices, score=found.score)
