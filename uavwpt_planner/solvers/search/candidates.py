"""From the shapes that are optimised to trajectories, offered to the incumbent."""

from __future__ import annotations

import copy

import numpy as np

from ...model.arrays import Ints
from ...model.trajectory import Trajectory, only, segments, stop_and_go
from ..field import Field
from ..hover_times import EXACT_SIZE
from ..limits import braking
from . import tuning
from .best_path import BestPath
from .polyline import Polyline, simplified
from .spline import Spline
from .starts import shrunk


def offer_polyline(best: BestPath, plain: Field, line: Polyline) -> None:
    """`plain` is the field that the line was found in. Under an acceleration limit it stops at every vertex."""
    field = best.field
    optimised = line.flights is not None and field.accel is None and len(line.points) > 1
    if not optimised:
        line = line if field.accel is None else simplified(plain, line, tuning.BEND_OF_SKETCH)
        _offer_at_full_speed(best, plain, line, optimised=False)
        return
    if len(line.points) * len(field) <= EXACT_SIZE:
        _offer_at_full_speed(best, plain, simplified(plain, line, tuning.BEND_OF_RESULT), optimised=True)
    if best.score < line.score * field.joules * (1 - 1e-5):
        _offer_as_timed(best, line)


def _offer_at_full_speed(best: BestPath, plain: Field, line: Polyline, optimised: bool) -> None:
    """With the hover times shared out afresh: among all vertices, or once `optimised` among those that hover."""
    field = best.field
    lead = _braking(field)
    sizing = copy.copy(plain)
    sizing.speed = field.speed
    line = shrunk(sizing, line, 1 + 1e-8 - sum(part.duration for part in lead), field.accel)
    times = field.flight_times(line.points, field.accel)
    if times.any():
        lead.append(stop_and_go(line.points, 0 * line.hovers, field.pace))
    flight = Trajectory.joined(lead) if lead else None
    before: Ints = np.zeros(len(line.points), dtype=int)
    if flight is not None:
        arrivals = flight.duration - times.sum() + np.append(0, np.cumsum(times))
        before = np.searchsorted(flight.start_times + flight.durations / 2, arrivals)
    stops = line.hovers > 0 if optimised and line.hovers.any() else np.ones(len(before), dtype=bool)
    best.offer_flight(flight, before[stops], line.points[stops], None)


def offer_spline(best: BestPath, spline: Spline) -> None:
    path, hover = spline.path(), spline.is_hover
    flight = only(path, ~hover)
    before = np.cumsum(~hover, dtype=int)
    best.offer_flight(flight, before[hover], path.positions[hover, : best.field.dimensions], path.durations[hover])


def _offer_as_timed(best: BestPath, line: Polyline) -> None:
    """With the legs' times as optimised, slow ones too."""
    assert line.flights is not None
    times = line.flights.clip(2e-12)
    velocities = np.diff(line.points, axis=0) / times[:, None]
    flight = segments(times, line.points[:-1], velocities, 0 * velocities)
    stops = np.flatnonzero(line.hovers >= min(1e-3 * line.hovers.mean(), line.hovers.max()))
    best.offer_flight(flight, stops, line.points[stops], line.hovers[stops])


def _braking(field: Field) -> list[Trajectory]:
    """The stop from the start velocity, if there is one, in the field's units."""
    stop, rate = braking(field.scenario), field.duration / field.unit
    if stop is None:
        return []
    velocity, acceleration = stop.velocities * rate, stop.accelerations * rate * field.duration
    position = field.scaled(stop.positions[:, : field.dimensions])
    return [segments(stop.durations / field.duration, position, velocity, acceleration)]
