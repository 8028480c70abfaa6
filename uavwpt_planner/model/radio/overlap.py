"""What transmitters that are on at once deliver beyond the sum of what each would alone."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, batches
from .energy import EnergyModel

# A row of a track is a straight step. The rows are in order of time.
BEGIN, END, POSITION, VELOCITY = 0, 1, slice(2, 5), slice(5, 8)
_PIECE_S = 0.05  # at 10 m/s, a quarter of the least height that is flown in practice


def overlap_energy(model: EnergyModel, tracks: Sequence[Floats], cuts: Floats) -> Floats:
    """Joules in each slot between the `cuts`, from tracks with the transmitter on. Saturation makes them negative."""
    totals = np.zeros((len(cuts) - 1, len(model.receivers)))
    tracks = [track for track in tracks if len(track)]
    if len(tracks) < 2:
        return totals
    begins, ends = _pieces(tracks, cuts)
    middles = (begins + ends) / 2
    for rows in batches(len(middles), len(model.receivers), budget=50_000):
        times = middles[rows]
        radio, alone = np.zeros((2, len(times), len(model.receivers)))
        for track in tracks:
            on, positions, _ = positions_at(track, times)
            power = model.radio_power(positions[on])
            radio[on] += power
            alone[on] += model.harvester.output(power)
        slots, firsts = np.unique(np.searchsorted(cuts, begins[rows], side="right") - 1, return_index=True)
        totals[slots] += np.add.reduceat((model.harvester.output(radio) - alone) * (ends - begins)[rows, None], firsts)
    return totals


def positions_at(track: Floats, times: Floats) -> tuple[Bools, Floats, Floats]:
    """Whether a step covers each time, and if so the position and the velocity."""
    steps = track[(np.searchsorted(track[:, BEGIN], times, side="right") - 1).clip(0)]
    since = times - steps[:, BEGIN]
    velocities = steps[:, VELOCITY]
    return (since >= 0) & (times < steps[:, END]), steps[:, POSITION] + velocities * since[:, None], velocities


def _pieces(tracks: Sequence[Floats], cuts: Floats) -> tuple[Floats, Floats]:
    """Short spans, within each of which the same two or more transmitters are on."""
    ons, offs = [], []
    for track in tracks:
        breaks = track[1:, BEGIN] > track[:-1, END]
        ons.append(track[np.append(True, breaks), BEGIN])
        offs.append(track[np.append(breaks, True), END])
    on, off = np.sort(np.concatenate(ons)), np.sort(np.concatenate(offs))
    edges = np.unique(np.concatenate([cuts, on, off]).clip(cuts[0], cuts[-1]))
    shared = np.searchsorted(on, edges[:-1], side="right") - np.searchsorted(off, edges[:-1], side="right") > 1
    spans = zip(edges[:-1][shared], edges[1:][shared], strict=True)
    grids = [np.linspace(begin, end, math.ceil((end - begin) / _PIECE_S) + 1) for begin, end in spans]
    return np.concatenate([[], *(grid[:-1] for grid in grids)]), np.concatenate([[], *(grid[1:] for grid in grids)])
