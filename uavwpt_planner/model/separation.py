"""How near drones come to one another, horizontally, at any instant."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, norms
from .flights import PlannedFlight
from .trajectory import aligned

TOLERANCE_M = 1e-4  # of rounding, by which a plan may miss its separation
_HALVINGS = 45


class Approach(NamedTuple):
    distance_m: float
    time_s: float
    first: PlannedFlight
    second: PlannedFlight


def closest_approach(flights: Sequence[PlannedFlight]) -> Approach | None:
    """Exact, from take-off to landing. None if no two drones are ever in the air together."""
    found = (approach(*pair) for pair in itertools.combinations(flights, 2))
    return min(filter(None, found), key=lambda each: each.distance_m, default=None)


def are_separated(flights: Sequence[PlannedFlight], separation: float) -> bool:
    return not any(too_close(*pair, separation) for pair in itertools.combinations(flights, 2))


def too_close(first: PlannedFlight, second: PlannedFlight, separation: float) -> bool:
    separation = kept_apart(first, second, separation)
    found = approach(first, second, separation)
    return found is not None and found.distance_m < separation - TOLERANCE_M


def kept_apart(first: PlannedFlight, second: PlannedFlight, separation: float) -> float:
    """The separation; but two flights that were replanned in the air, closer than that, only keep what they had."""
    if any(flight.take_off is not None or flight.landing is None for flight in (first, second)):
        return separation
    return min(separation, float(norms((first.path.positions[0] - second.path.positions[0])[:2])))


def approach(first: PlannedFlight, second: PlannedFlight, within: float = math.inf) -> Approach | None:
    """None if the two are never in the air together; or perhaps if they never come `within` that distance."""
    begin, end = max(first.start_s, second.start_s), min(first.end_s, second.end_s)
    if first.drone == second.drone or end <= begin:
        return None
    one, other = aligned([first.trajectory, second.trajectory], [first.start_s, second.start_s], begin, end)
    p, v, a = ((getattr(one, key) - getattr(other, key))[:, :2] for key in ("positions", "velocities", "accelerations"))
    # Each piece stays within `sag` of its chord, which rules out all but a few.
    chord, sag = (v + a * one.durations[:, None] / 2) * one.durations[:, None], norms(a) * one.durations**2 / 8
    along = (-(p * chord).sum(axis=1) / (norms(chord) ** 2 + 1e-300)).clip(0, 1)
    to_chord = norms(p + along[:, None] * chord)
    near = np.flatnonzero(to_chord - sag <= min(within, (to_chord + sag).min()))
    if not len(near):
        return None
    distances, times = nearest_to_zero(p[near], v[near], a[near], durations=one.durations[near])
    best = distances.argmin()
    return Approach(float(distances[best]), float(begin + one.start_times[near[best]] + times[best]), first, second)


def nearest_to_zero(*motion: Floats, durations: Floats) -> tuple[Floats, Floats]:
    """The least length of p + v t + a t^2 / 2 for each row of p, v and a, and the time at which it is reached.

    The squared length's slope is a cubic. Between its own turning points that has one root at most, which is bisected.
    """
    span = durations[:, None]
    p, v, a = motion[0], motion[1] * span, motion[2] * span**2 / 2
    c0, c1, c2, c3 = ((x * y).sum(axis=1, keepdims=True) for x, y in ((p, v), (v, v), (3 * v, a), (2 * a, a)))
    c1 = c1 + 2 * (p * a).sum(axis=1, keepdims=True)
    spread = np.sqrt((c2**2 - 3 * c3 * c1).clip(0))
    turns = (np.hstack([-spread, spread]) - c2) / np.maximum(3 * c3, 1e-200)
    edges = np.hstack([0 * span, turns.clip(0, 1), 0 * span + 1])
    low, high = edges[:, :-1], edges[:, 1:]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        rising = c0 + middle * (c1 + middle * (c2 + middle * c3)) > 0
        low, high = np.where(rising, low, middle), np.where(rising, middle, high)
    u = np.hstack([edges, low])
    lengths = norms(p[:, None] + u[..., None] * (v[:, None] + u[..., None] * a[:, None]))
    return lengths.min(axis=1), u[np.arange(len(u)), lengths.argmin(axis=1)] * durations
