"""What takes two drones or more: their closest approach, and the energy that they add beyond their own."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats, norms
from ...model.radio.energy import EnergyModel
from ...model.radio.harvester import ConstantHarvester
from ...model.radio.overlap import BEGIN, END, overlap_energy, positions_at
from ..energy_by_time import steps
from ..flight_record import Stint
from .record import Encounter
from .vehicle import Spell

_WINDOW_S = 600.0  # of the job that is in memory at once


def closest_encounter(spells: list[Spell]) -> Encounter | None:
    """Exact for poses joined by straight lines, from take-off to landing."""
    found = (
        _encounter(one, other, (first, second))
        for tracks in _windows(spells, charging=False)
        for (first, one), (second, other) in itertools.combinations(sorted(tracks.items()), 2)
    )
    return min(filter(None, found), default=None)


def added_together(spells: list[Spell], model: EnergyModel, times: Floats) -> Floats:
    """Joules in each slot between `times`."""
    totals = np.zeros((len(times) - 1, len(model.receivers)))
    if not isinstance(model.harvester, ConstantHarvester):
        for tracks in _windows(spells, charging=True):
            totals += overlap_energy(model, list(tracks.values()), times)
    return totals


def _windows(spells: list[Spell], charging: bool) -> Iterator[dict[int, Floats]]:
    """Each drone's steps on the job's clock, for the windows in which several fly."""
    spans = {s: (int((s.begin + s.to_job) / _WINDOW_S), int((s.end + s.to_job) / _WINDOW_S)) for s in spells}
    for window in sorted({k for first, last in spans.values() for k in range(first, last + 1)}):
        flying = [spell for spell, (first, last) in spans.items() if first <= window <= last]
        if len({spell.drone for spell in flying}) < 2:
            continue
        rows: dict[int, list[Floats]] = {}
        for spell in flying:
            begin = window * _WINDOW_S - spell.to_job
            whole = spell.stints if charging else [Stint(spell.begin, spell.end)]
            stints = [stint.between(begin, begin + _WINDOW_S) for stint in whole]
            for chunk in steps(spell.vehicle.line, stints, np.unique([(s.begin, s.end) for s in stints])):
                columns = *(chunk.times + spell.to_job), chunk.positions[0], chunk.straight().velocities
                rows.setdefault(spell.drone, []).append(np.column_stack(columns))
        tracks = {drone: np.vstack(parts) for drone, parts in rows.items()}
        yield {drone: track[track[:, BEGIN].argsort(kind="stable")] for drone, track in tracks.items()}


def _encounter(one: Floats, other: Floats, drones: tuple[int, int]) -> Encounter | None:
    cuts = np.unique(np.concatenate([track[:, column] for track in (one, other) for column in (BEGIN, END)]))
    middles, halves = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts) / 2
    (here, p, v), (there, q, w) = positions_at(one, middles), positions_at(other, middles)
    apart, closing = (p - q)[:, :2], (v - w)[:, :2]
    after = (-(apart * closing).sum(axis=1) / np.maximum((closing**2).sum(axis=1), 1e-12)).clip(-halves, halves)
    distances = np.where(here & there, norms(apart + closing * after[:, None]), math.inf)
    k = distances.argmin()
    return Encounter(float(distances[k]), float(middles[k] + after[k]), drones) if distances[k] < math.inf else None
