"""Energy along the logged track and along the plan, between chosen moments."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..model.arrays import Bools, Floats, Ints, batches
from ..model.radio.energy import EnergyModel
from ..model.radio.meter import step_energy
from ..model.trajectory import Trajectory
from .flight_record import Stint
from .timeline import JOINED, LINK, TIME, XYZ, Timeline


@dataclasses.dataclass(frozen=True, eq=False)
class Steps:
    """Straight steps between joined poses, all in one stint. Step i lies between cuts `slot[i]` and `slot[i] + 1`.

    `times` and `positions` have the steps' beginnings in their first row, and their ends in their second.
    """

    stint: Stint
    slot: Ints
    times: Floats
    positions: Floats

    @property
    def durations(self) -> Floats:
        return self.times[1] - self.times[0]

    def straight(self, rows: Bools | slice = slice(None), positions: Floats | None = None) -> Trajectory:
        """These steps, or others at the same times."""
        begins, ends = (self.positions if positions is None else positions)[:, rows]
        velocities = (ends - begins) / self.durations[rows, None]
        return Trajectory(self.durations[rows], begins, velocities, np.zeros_like(velocities))


def steps(line: Timeline, stints: list[Stint], cuts: Floats) -> Iterator[Steps]:
    """Every logged step made while charging, split at the `cuts`, which include the stints' ends."""
    for rows in line.batches():
        logged = rows[:, TIME]
        for stint in stints:
            begin, end = max(stint.begin, logged[0]), min(stint.end, logged[-1])
            if end <= begin:
                continue
            times = np.union1d(logged, cuts)
            times = times[(times >= begin) & (times <= end)]
            positions = np.column_stack([np.interp(times, logged, column) for column in rows[:, XYZ].T])
            joined = np.flatnonzero(rows[np.searchsorted(logged, times[:-1], side="right"), LINK] == JOINED)
            if len(joined):
                pairs = np.array([joined, joined + 1])
                yield Steps(
                    stint, np.searchsorted(cuts, times[joined], side="right") - 1, times[pairs], positions[pairs]
                )


def add_planned(totals: Floats, model: EnergyModel, since: Floats, stint: Stint, cuts: Floats) -> None:
    """What the stint's part of its plan gives, into the row of `totals` for each slot between the `cuts`."""
    part = stint.planned
    if part is None:
        return
    inner = cuts - stint.begin
    edges = np.union1d([*part.start_times, part.duration], inner[(inner > 0) & (inner < part.duration)])
    slots = (np.searchsorted(inner, edges[:-1], side="right") - 1).clip(0, len(totals) - 1)
    pieces = Trajectory(np.diff(edges), *part.sample(edges[:-1]))
    add_by_slot(totals, slots, model, pieces, stint.begin + edges[:-1] + pieces.durations / 2, since)


def add_by_slot(
    totals: Floats, slots: Ints, model: EnergyModel, pieces: Trajectory, times: Floats, since: Floats
) -> None:
    """What a path would give, with each receiver from its time in `since`. One column of `totals` gets their sum."""
    for rows in batches(len(pieces), len(model.receivers), budget=50_000):
        energy = step_energy(model, pieces, rows) * (times[rows, None] >= since)
        used, firsts = np.unique(slots[rows], return_index=True)
        sums = np.add.reduceat(energy, firsts)
        totals[used] += sums if totals.shape[1] > 1 else sums.sum(axis=1, keepdims=True)
