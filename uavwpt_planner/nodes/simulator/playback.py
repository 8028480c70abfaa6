"""Flying a plan's flights on a clock, exactly as they are planned."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.flights import PlannedFlight
from ...model.radio.meter import EnergyMeter

MAX_POSES_A_TICK = 200
_POSE_STEP_S = 0.1
_NO_TIME_S = 1e-9


class Playback:
    """The job's time 0 has the stamp `began`. Drones are named for their flights if `named`, and otherwise ""."""

    def __init__(self, flights: Sequence[PlannedFlight], named: bool, began: float) -> None:
        self.flights, self.began = flights, began
        self.names = {flight.drone: flight.uav if named else "" for flight in flights}
        self.duration = max(flight.end_s for flight in flights)
        self.flown_s = self.clock_s = 0.0

    @property
    def complete(self) -> bool:
        return self.flown_s >= self.duration

    def due(self, clock_s: float, time_scale: float) -> float:
        """How far into the job that time of the clock is."""
        last, self.clock_s = self.clock_s, clock_s
        if last == 0 or clock_s <= last:  # the clock has only just begun, stands still, or jumped back
            return self.flown_s
        if self.flown_s == 0:
            self.began = max(self.began, last)
        return min(self.duration, self.flown_s + (clock_s - last) * time_scale)

    def advance(self, end: float, meter: EnergyMeter) -> list[tuple[str, float, Floats]]:
        """Count what is flown until then. Gives the poses on the way: drone, stamp and position."""
        begin = self.flown_s
        self.flown_s, pieces, starts = end, [], []
        for flight in self.flights:
            since, until = begin - flight.path_start_s, end - flight.path_start_s
            if min(until, flight.path.duration) - max(since, 0) > _NO_TIME_S:
                pieces.append(flight.path.between(since, until))
                starts.append(max(-since, 0.0))
        meter.fly(pieces, starts, self.began + end)
        poses: list[tuple[str, float, Floats]] = []
        for flight in self.flights:
            if flight.start_s < end and begin < flight.end_s:
                poses += self._poses(flight, begin, end)
                drone = meter.transmitter(self.names[flight.drone])
                drone.position, drone.on = poses[-1][2], 0 <= end - flight.path_start_s < flight.path.duration
        return poses

    def _poses(self, flight: PlannedFlight, begin: float, end: float) -> Iterator[tuple[str, float, Floats]]:
        first, last = max(begin, flight.start_s), min(end, flight.end_s)
        count = min(math.ceil((last - first) / _POSE_STEP_S), MAX_POSES_A_TICK)
        times = np.linspace(first, last, count + 1)[begin > flight.start_s :]
        for time, position in zip(times, flight.trajectory.sample(times - flight.start_s)[0], strict=True):
            yield self.names[flight.drone], self.began + time, position
