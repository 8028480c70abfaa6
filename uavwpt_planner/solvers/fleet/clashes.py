"""Separation as linear limits: for each pair of flights and each short span of time, a half-plane.

That needs both flights' segments to keep their times, so the parts that come near another drone are fixed in time.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints, counted_out, norms
from ...model.flights import PlannedFlight
from ...model.separation import kept_apart
from ..field import Field
from ..floor_limits import blossoms
from ..search import tuning
from ..search.polyline import Polyline
from .courses import INSTANT, Course, Track, in_turn

_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)
_MARGIN = 1 + 1e-5
_HOVER_ENDS = 2  # short legs made of each end of a hover, with which a drone can step aside


class Walls(NamedTuple):
    """Mixes of the joined tracks' control points that must reach `floors` along `normals`, and the parts to fix."""

    points: Ints
    weights: Floats
    normals: Floats
    floors: Floats
    fixed: Bools


def walls(field: Field, courses: Sequence[Course], flights: Sequence[PlannedFlight], separation: float) -> Walls:
    track = Track.joined([course.track for course in courses])
    firsts = np.cumsum([0, *(len(course.track.part) for course in courses)])
    timelines = [_Timeline(track, *each) for each in zip(firsts, flights, strict=False)]
    fixed = np.zeros(len(track.durations), dtype=bool)
    found: list[tuple[Ints, Floats, Floats, Floats]]
    found = [(np.zeros((0, 6), dtype=int), np.zeros((0, 6)), np.zeros((0, 2)), np.zeros(0))]
    for one, other in itertools.combinations(timelines, 2):
        begin, end = max(one.edges[0], other.edges[0]), min(one.edges[-1], other.edges[-1])
        if end <= begin or one.flight.drone == other.flight.drone:
            continue
        apart = kept_apart(one.flight, other.flight, separation)
        apart *= (_MARGIN if apart == separation else 1 / _MARGIN) / field.unit
        cuts = np.unique(np.concatenate([one.edges, other.edges]).clip(begin, end))
        begins, ends = _near_spans(one, other, cuts[:-1], cuts[1:], apart)
        if not len(begins):
            continue
        index, weights, bezier = _between(one, other, begins, ends)
        bearing = np.exp(
            2j * np.pi * np.array([one.flight.drone, other.flight.drone]) / (1 + max(f.drone for f in flights))
        )
        normals = _normals(bezier, begins[1:] == ends[:-1], apart, bearing[0] - bearing[1])
        for timeline in (one, other):
            fixed[track.part[timeline.segments[timeline.at(begins)]]] = True
        brief = ends - begins < 1e-6  # an instant's hover, whose place the spans beside it hold already
        for corner in (0, 1, 2) if track.curved.any() else (0, 2):
            found.append((index[~brief], weights[~brief, corner], normals[~brief], np.full((~brief).sum(), apart)))
    return Walls._make([*map(np.concatenate, zip(*found, strict=True)), fixed])


def least_clashing(field: Field, courses: Sequence[Course], separation: float) -> list[Course]:
    """With each polyline flown the way round on which it comes least near to the others."""
    courses, flights = list(courses), in_turn(field, courses)
    times = np.linspace(0, max(flight.end_s for flight in flights), tuning.CLASH_SAMPLES)
    places = np.full((1 + max(flight.drone for flight in flights), len(times), 2), np.nan)
    spans = [
        (flight.path_start_s <= times) & (times <= flight.path_start_s + flight.path.duration) for flight in flights
    ]
    for flight, span in zip(flights, spans, strict=True):
        places[flight.drone, span] = flight.path.sample(times[span] - flight.path_start_s)[0][:, :2]

    def clash(drone: int, span: Bools, own: Floats) -> float:
        depth = tuning.PAD_REACH * separation - norms(np.delete(places[:, span], drone, axis=0) - own)
        return float(np.nansum(depth.clip(0) ** 2))

    for number in [*range(len(courses))] * 2:
        course, drone, span = courses[number], flights[number].drone, spans[number]
        own = places[drone, span]
        if not course.aloft and clash(drone, span, own[::-1]) < clash(drone, span, own):
            places[drone, span] = own[::-1]
            courses[number] = course.moved(course.track.points[::-1], course.track.durations[::-1])
    return courses


def loosened(field: Field, course: Course, fixed: Bools, separation: float) -> Course:
    """A polyline with its `fixed` parts cut short, so that it can swerve and change pace though their times stay."""
    track = course.track
    if not isinstance(course.shape, Polyline) or field.accel is not None:
        return course
    step = tuning.CLASH_PIECE * max(separation / field.unit, 1) / field.speed
    points, hovers, flights = [track.points[0]], [0.0], list[float]()
    for part, (duration, (begin, end)) in enumerate(zip(track.durations.tolist(), track.legs, strict=True)):
        count = int(np.ceil(duration / step)) if fixed[part] else 1
        if part % 2:
            count = min(count, tuning.CLASH_CUTS)
            points += list(np.linspace(begin, end, count + 1)[1:])
            hovers, flights = hovers + [INSTANT] * count, flights + [duration / count] * count
        elif fixed[part] and duration > step / 4:
            legs = min(count, 2 * _HOVER_ENDS)
            each = min(duration / legs, step)
            points, hovers, flights = points + [begin] * legs, hovers + [INSTANT] * legs, flights + [each] * legs
            hovers[-1 - legs // 2] = max(duration - each * legs, INSTANT)
        else:
            hovers[-1] = duration
    shape = Polyline(np.array(points), np.array(hovers), course.shape.prices, flights=np.array(flights))
    return dataclasses.replace(course, shape=shape)


class _Timeline:
    """A flight's segments on the job's clock. A take-off or landing counts as the path's first or last hover."""

    def __init__(self, track: Track, first: int, flight: PlannedFlight) -> None:
        self.track, self.flight = track, flight
        self.segments = first + np.arange(len(flight.path))
        self.edges = np.concatenate(
            [[flight.start_s], flight.path_start_s + flight.path.start_times[1:], [flight.end_s]]
        )

    def at(self, times: Floats) -> Ints:
        return (np.searchsorted(self.edges, times, side="right") - 1).clip(0, len(self.segments) - 1)

    def mixes(self, begins: Floats, ends: Floats) -> tuple[Ints, Floats]:
        """The control points of each span within a segment, and its three Bezier points as mixes of them."""
        at = self.at(begins)
        start, length = self.edges[at], np.maximum(np.diff(self.edges)[at], 1e-300)
        parts = blossoms(((begins - start) / length).clip(0, 1), ((ends - start) / length).clip(0, 1))
        return self.track.index[self.segments[at]], parts @ self.track.corners[self.segments[at]]


def _between(one: _Timeline, other: _Timeline, begins: Floats, ends: Floats) -> tuple[Ints, Floats, Floats]:
    """The way from one drone to the other over each span: as mixes of six control points, and its Bezier points."""
    (index, mix), (its_index, its_mix) = one.mixes(begins, ends), other.mixes(begins, ends)
    index, weights = np.hstack([index, its_index]), np.concatenate([mix, -its_mix], axis=2)
    return index, weights, weights @ one.track.points[index][..., :2]


def _near_spans(one: _Timeline, other: _Timeline, begins: Floats, ends: Floats, apart: float) -> tuple[Floats, Floats]:
    """Those in which the two come near, cut until they move little in each."""
    while len(begins):
        bezier = _between(one, other, begins, ends)[2]
        centre = bezier.mean(axis=1)
        size = norms(bezier - centre[:, None]).max(axis=1)
        near = norms(centre) - size < tuning.CLASH_REACH * apart
        long = size[near] > tuning.CLASH_PIECE * np.maximum(apart, norms(centre[near]))
        begins, ends = begins[near], ends[near]
        if not long.any():
            break
        span, half = counted_out(1 + long)
        middles = np.where(long, (begins + ends) / 2, ends)[span]
        begins, ends = np.where(half, middles, begins[span]), np.where(half, ends[span], middles)
    return begins, ends


def _normals(bezier: Floats, follows: Bools, apart: float, default: complex) -> Floats:
    """Away from the other drone. Through each clash, as if the way between them were pushed out to one side."""
    begin, end = (bezier[:, corner] @ [1, 1j] for corner in (0, 2))
    along = -(begin * np.conj(end - begin)).real / (np.abs(end - begin) ** 2 + 1e-300)
    nearest = begin + along.clip(0, 1) * (end - begin)
    inside = np.abs(nearest) < apart * (1 - tuning.CLASH_PIECE**2)
    rows = np.flatnonzero(inside)
    for clash in np.split(rows, np.flatnonzero((np.diff(rows) > 1) | ~follows[rows[:-1]]) + 1) if len(rows) else ():
        ways = (begin + end)[clash] / 2 + 0.02 * apart * default
        turned = ways[:, None] / _DIRECTIONS
        pushes = (np.sqrt((apart**2 - turned.imag**2).clip(0)) - turned.real).clip(0)
        side = (pushes.max(axis=0) + pushes.mean(axis=0)).argmin()
        nearest[clash] = ways + pushes[:, side] * _DIRECTIONS[side]
    nearest /= np.abs(nearest)
    return np.column_stack([nearest.real, nearest.imag])
