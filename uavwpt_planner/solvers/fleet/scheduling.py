"""Keeping flights apart by time alone: a drone waits on its pad, or flies another of its sorties first."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...model.arrays import Bools, Floats, counted_out, norms
from ...model.flights import PlannedFlight
from ...model.separation import kept_apart, too_close
from ...model.trajectory import Trajectory
from ..search import tuning
from .drones import Drone

_SHORTEST_PIECE_M = 0.25
_MOST_ORDERS = 24  # in which drones that are in the air are given the right of way


class Sortie(NamedTuple):
    drone: Drone
    aloft: bool
    path: Trajectory


class Slot(NamedTuple):
    """A sortie's place on the clock: which it is, as a flight, and how long it waited."""

    number: int
    flight: PlannedFlight
    wait_s: float


def scheduled(sorties: Sequence[Sortie], separation: float, only_at_pads: bool = False) -> list[Slot] | None:
    """Each as early as those before it allow. None if drones that are in the air cannot get past each other.

    With `only_at_pads`, flights may still clash where there is room to swerve.
    """
    airborne = [number for number, sortie in enumerate(sorties) if sortie.aloft]
    for order in itertools.islice(itertools.permutations(airborne), _MOST_ORDERS):
        board = _Board(sorties, separation, only_at_pads)
        if all(board.place(*board.earliest(number)) for number in order):
            while board.waiting:
                board.place(*board.next_to_fly())
            return board.slots
    return None


class _Board:
    def __init__(self, sorties: Sequence[Sortie], separation: float, only_at_pads: bool) -> None:
        self.sorties, self.separation, self.only_at_pads = sorties, separation, only_at_pads
        self.waiting = list(range(len(sorties)))
        self.slots: list[Slot] = []
        self._placed: list[_Swept] = []
        self._turns = {sortie.drone: 0 for sortie in sorties}
        self._ready = {drone: drone.state.ready_s * (drone.start is None) for drone in self._turns}

    def next_to_fly(self) -> tuple[int, float]:
        """A sortie and its wait, for the drone that is ready first; among equals, the one with most left to fly."""
        left: dict[Drone, list[int]] = {}
        for number in self.waiting:
            left.setdefault(self.sorties[number].drone, []).append(number)
        work = {drone: sum(self.sorties[k].path.duration + drone.swap_s for k in own) for drone, own in left.items()}
        own = left[min(left, key=lambda drone: (self._ready[drone], -work[drone]))]
        choices = []
        for number in own[: tuning.SORTIES_WEIGHED]:
            choices.append(self.earliest(number))
            if choices[-1][1] <= tuning.SHORT_WAIT * self.sorties[number].path.duration:
                break
        return min(choices, key=lambda choice: choice[1])

    def earliest(self, number: int) -> tuple[int, float]:
        """With the least wait that keeps it clear of every flight that is placed."""
        drone, aloft, path = self.sorties[number]
        flight = drone.flight(self._turns[drone], self._ready[drone], path)
        others = [
            other
            for other in self._placed
            if other.flight.end_s > flight.start_s and other.flight.drone != drone.number
        ]
        if not any(too_close(flight, other.flight, self.separation) for other in others):
            return number, 0.0
        own = _Swept(flight, self.separation, self.only_at_pads)
        barred = np.vstack([own.barred_waits(other, aloft) for other in others])
        barred = barred[barred[:, 0].argsort()]
        free_from = np.maximum.accumulate(np.append(0, barred[:, 1] + tuning.WAIT_SPARE_S))
        return number, float(free_from[(free_from < np.append(barred[:, 0], np.inf)).argmax()] if len(barred) else 0)

    def place(self, number: int, wait: float) -> bool:
        drone, aloft, path = self.sorties[number]
        if np.isinf(wait):
            return False
        if aloft and wait:
            path = Trajectory.joined([Trajectory.hovering(path.positions[0, 2], path.positions[0, :2], wait), path])
        flight = drone.flight(self._turns[drone], self._ready[drone] + wait * (not aloft), path)
        self.waiting.remove(number)
        self.slots.append(Slot(number, flight, wait))
        self._placed.append(_Swept(flight, self.separation, self.only_at_pads))
        self._turns[drone] += 1
        self._ready[drone] = flight.end_s + drone.swap_s
        return True


@dataclasses.dataclass(eq=False)
class _Swept:
    """A flight as short pieces, each a disc that it stays in between two times."""

    flight: PlannedFlight
    separation: float
    only_at_pads: bool

    @cached_property
    def pieces(self) -> tuple[Any, Floats, Floats, Floats]:
        """A tree of the centres, the radii, and the times."""
        path = self.flight.trajectory
        travel = np.maximum(norms(path.velocities[:, :2]), norms(path.end_velocities[:, :2])) * path.durations
        counts = np.ceil(travel / max(tuning.WAIT_PIECE * self.separation, _SHORTEST_PIECE_M)).clip(1).astype(int)
        segment, within = counted_out(counts)
        span = (path.durations / counts)[segment]
        begins = path.start_times[segment] + within * span
        tree = cKDTree(path.sample(begins + span / 2)[0][:, :2])
        return tree, (travel / counts)[segment] / 2, self.flight.start_s + begins, self.flight.start_s + begins + span

    def near_pad(self) -> Bools:
        if self.flight.landing is None:
            return np.zeros(self.pieces[0].n, dtype=bool)
        return norms(self.pieces[0].data - self.flight.landing.positions[0, :2]) < tuning.PAD_REACH * self.separation

    def barred_waits(self, other: _Swept, aloft: bool) -> Floats:
        """Rows of from and to. A drone that is `aloft` waits where it is."""
        (tree, radii, begins, ends), (its_tree, its_radii, its_begins, its_ends) = self.pieces, other.pieces
        apart = kept_apart(self.flight, other.flight, self.separation)
        pairs = tree.sparse_distance_matrix(its_tree, apart + radii.max() + its_radii.max(), output_type="ndarray")
        i, j = pairs["i"], pairs["j"]
        near = pairs["v"] < apart + radii[i] + its_radii[j]
        if self.only_at_pads:
            near &= self.near_pad()[i] & other.near_pad()[j]
        barred = np.column_stack([its_begins[j] - ends[i], its_ends[j] - begins[i]])[near]
        if aloft and not self.only_at_pads:
            start = self.flight.path.positions[0]
            stay = dataclasses.replace(self.flight, path=Trajectory.hovering(start[2], start[:2], other.flight.end_s))
            if too_close(stay, other.flight, self.separation):
                passes = norms(its_tree.data - start[:2]) < apart + its_radii
                barred = np.vstack([barred, [its_begins[passes].min(), np.inf]])
        return barred[barred[:, 1] > 0]
