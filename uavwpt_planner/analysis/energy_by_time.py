"""Energy along the logged track and along the plan, between chosen moments."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..model.arrays import Floats, Ints, batches
from ..model.radio.energy import EnergyModel
from ..model.trajectory import Trajectory
from .flight_record import Stint
from .timeline import JOINED, LINK, TIME, XYZ, Timeline

_SHORT = 0.03  # of the height above the receivers; the midpoint's power is then the mean to about 1e-4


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

    def add_energy(self, totals: Floats, model: EnergyModel, since: Floats, positions: Floats | None = None) -> None:
        """Into the row of `totals` for each slot, along these steps or along others at the same times."""
        begins, ends = self.positions if positions is None else positions
        velocities = (ends - begins) / self.durations[:, None]
        pieces = Trajectory(self.durations, begins, velocities, np.zeros_like(velocities))
        _add(totals, self.slot, model, pieces, self.times.mean(axis=0), since)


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
    _add(totals, slots, model, pieces, stint.begin + edges[:-1] + pieces.durations / 2, since)


def _add(totals: Floats, slots: Ints, model: EnergyModel, pieces: Trajectory, times: Floats, since: Floats) -> None:
    """Each receiver counts from its time in `since`. Where `totals` has one column, it gets their sum."""
    for rows in batches(len(pieces), len(model.receivers), budget=50_000):
        energy = _energy(model, pieces, rows) * (times[rows, None] >= since)
        used, firsts = np.unique(slots[rows], return_index=True)
        sums = np.add.reduceat(energy, firsts)
        totals[used] += sums if totals.shape[1] > 1 else sums.sum(axis=1, keepdims=True)


def _energy(model: EnergyModel, pieces: Trajectory, rows: slice) -> Floats:
    """A curved harvester has no closed form, and quadrature is wasted on the centimetres between two poses."""
    if model.harvester.kind == "constant":
        return model.segment_energy(pieces, rows)
    durations, begins, ends = pieces.durations[rows], pieces.positions[rows], pieces.end_positions[rows]
    energy = model.power((begins + ends) / 2) * durations[:, None]
    long = pieces.top_speeds[rows] * durations >= _SHORT * (begins[:, 2] - model.receivers[:, 2].max())
    if long.any():
        motion = pieces.velocities[rows][long], pieces.accelerations[rows][long]
        energy[long] = model.segment_energy(Trajectory(durations[long], begins[long], *motion))
    return energy
