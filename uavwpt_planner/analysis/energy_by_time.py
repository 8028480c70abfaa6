"""Energy along the logged track and along the plan, between chosen moments."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from ..model.arrays import Bools, Floats, Ints, batches
from ..model.flights import PlannedFlight
from ..model.radio.energy import EnergyModel
from ..model.radio.harvester import ConstantHarvester
from ..model.radio.meter import step_energy
from ..model.trajectory import Trajectory
from .flight_record import Stint
from .timeline import JOINED, LINK, TIME, XYZ, Timeline

_NO_TIME_S = 1e-6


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


def planned_history(model: EnergyModel, flights: Sequence[PlannedFlight], times: Floats) -> Floats:
    """Joules by each of `times`, on the job's clock, from the first of them on."""
    gained = np.zeros((len(times), len(model.receivers)))
    parts: dict[int, list[PlannedFlight]] = {}
    for flight in flights:
        path, own = flight.path, times - flight.path_start_s
        cuts = np.union1d([*path.start_times, path.duration], own.clip(0, path.duration))
        pieces = Trajectory(np.diff(cuts), *path.sample(cuts[:-1]))
        slots = np.searchsorted(own, cuts[:-1], side="right").clip(1, len(times) - 1)
        for rows in batches(len(pieces), gained.shape[1]):
            np.add.at(gained, slots[rows], model.segment_energy(pieces, rows))
        for slot in np.unique(slots[pieces.durations > _NO_TIME_S]).tolist():
            parts.setdefault(slot, []).append(flight)
    for slot, flying in parts.items():
        if len(flying) > 1 and not isinstance(model.harvester, ConstantHarvester):
            spans = [times[slot - 1 : slot + 1] - flight.path_start_s for flight in flying]
            paths = [flight.path.between(*span) for flight, span in zip(flying, spans, strict=True)]
            gained[slot] = model.joint_energy(paths, [max(-begin, 0) for begin, _ in spans])
    return gained.cumsum(axis=0)


def add_by_slot(
    totals: Floats, slots: Ints, model: EnergyModel, pieces: Trajectory, times: Floats, since: Floats
) -> None:
    """What a path would give, with each receiver from its time in `since`. One column of `totals` gets their sum."""
    for rows in batches(len(pieces), len(model.receivers), budget=50_000):
        energy = step_energy(model, pieces, rows) * (times[rows, None] >= since)
        used, firsts = np.unique(slots[rows], return_index=True)
        sums = np.add.reduceat(energy, firsts)
        totals[used] += sums if totals.shape[1] > 1 else sums.sum(axis=1, keepdims=True)
