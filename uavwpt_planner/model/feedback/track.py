"""Where the transmitters were, so that a reading can be set against the model however late it comes."""

from __future__ import annotations

import dataclasses
import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Floats, batches, counted_out
from ..flights import PlannedFlight
from ..radio.energy import EnergyModel

_POSE_STEP_S = 0.09  # poses that are closer add nothing
_LONGEST_GAP_S = 2.0
_ENERGY_STEP_S = 0.2


@dataclasses.dataclass(frozen=True, eq=False)
class Track:
    """For each drone, rows of time, x, y, z, and rows of the times at which its transmitter went on and off."""

    poses: Sequence[Floats]
    spans: Sequence[Floats]
    max_gap: float = _LONGEST_GAP_S

    @property
    def end(self) -> float:
        return max((float(rows[-1, 0]) for rows in self.poses), default=-math.inf)

    def at(self, times: Floats) -> Floats:
        """x, y, z by time and drone; NaN where a drone was not transmitting, or where its poses are missing."""
        places = np.full((len(times), max(len(self.poses), 1), 3), np.nan)
        for drone, (rows, spans) in enumerate(zip(self.poses, self.spans, strict=True)):
            after = np.searchsorted(rows[:, 0], times).clip(1, len(rows) - 1)
            known = (times >= rows[0, 0]) & (times <= rows[-1, 0])
            known &= rows[after, 0] - rows[after - 1, 0] <= self.max_gap
            known &= np.searchsorted(spans.ravel(), times, side="right") % 2 == 1
            for axis in range(3):
                places[known, drone, axis] = np.interp(times[known], rows[:, 0], rows[:, 1 + axis])
        return places

    def moments(self, step: float, since: float = -math.inf, most: float = math.inf) -> tuple[Floats, Floats]:
        """The middles and lengths of steps through all transmitting. They are longer if that keeps them to `most`."""
        edges = np.unique(np.concatenate([[], *(spans.ravel() for spans in self.spans)]).clip(since, self.end))
        middles, lengths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
        on = np.any([np.searchsorted(spans.ravel(), middles) % 2 for spans in self.spans] or [middles], axis=0)
        begins, lengths = edges[:-1][on], lengths[on]
        counts = np.ceil(lengths / max(step, lengths.sum() / most)).astype(int)
        span, within = counted_out(counts)
        steps = (lengths / counts)[span]
        return begins[span] + (within + 0.5) * steps, steps

    def energy(self, model: EnergyModel, since: float = -math.inf) -> Floats:
        """Joules for each receiver."""
        times, steps = self.moments(_ENERGY_STEP_S, since)
        places, total = self.at(times), np.zeros(len(model.receivers))
        for rows in batches(len(times), len(total) * places.shape[1]):
            total += steps[rows] @ model.harvester.output(np.nansum(model.radio_power(places[rows]), axis=1))
        return total


class TrackRecorder:
    """Drones are told apart by `uav`, and share a clock. Poses and switches may come in any order to each other."""

    def __init__(self) -> None:
        self._poses: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._switches: dict[str, list[tuple[float, bool]]] = defaultdict(list)

    def follow(self, stamp: float, position: Iterable[float], uav: str = "") -> None:
        rows, row = self._poses[uav], (stamp, *position)
        if math.isfinite(sum(row)) and stamp > 0 and not (rows and abs(stamp - rows[-4]) < _POSE_STEP_S):
            rows.extend(row)

    def switch(self, on: bool, stamp: float, uav: str = "") -> None:
        switches = self._switches[uav]
        if not switches or switches[-1][1] != on or stamp < switches[-1][0]:
            switches.append((stamp, on))

    def track(self) -> Track:
        """A copy of all so far."""
        poses, spans = [], []
        for uav, recorded in self._poses.items():
            rows, edges = np.array(recorded).reshape(-1, 4), list[float]()
            for stamp, on in sorted(self._switches[uav]):
                edges += [stamp] * (on != len(edges) % 2)
            if len(rows) > 1:
                poses.append(rows[np.argsort(rows[:, 0], kind="stable")])
                spans.append(np.reshape(edges + [math.inf] * (len(edges) % 2), (-1, 2)).clip(*poses[-1][[0, -1], 0]))
        return Track(poses, spans)


def planned_track(flights: Sequence[PlannedFlight]) -> Track:
    poses, spans = [], []
    for drone in sorted({flight.drone for flight in flights}):
        own = [flight for flight in flights if flight.drone == drone]
        rows = []
        for flight in own:
            path = flight.path
            times = np.union1d(path.outline()[0], (path.start_times + path.durations * (1 - 1e-9)))
            rows.append(np.column_stack([times + flight.path_start_s, path.sample(times)[0]]))
        poses.append(np.vstack(rows))
        spans.append(np.array([part[[0, -1], 0] for part in rows]))
    return Track(poses, spans, math.inf)
