"""The flights that make up a job, and where its drones are when it begins."""

from __future__ import annotations

import dataclasses
import math
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats
from .errors import InputError
from .trajectory import Pace, Trajectory, stop_and_go

MAX_DRONES, MAX_FLIGHTS = 32, 500


@dataclasses.dataclass(frozen=True, eq=False)
class PlannedFlight:
    """One flight of one drone, which begins `start_s` into the job. `drone` counts from 0, and `sortie` from 1.

    It transmits along `path`. With pads, the vertical `take_off` and `landing` join that to the ground, in silence.
    """

    drone: int
    sortie: int
    start_s: float
    path: Trajectory
    take_off: Trajectory | None = None
    landing: Trajectory | None = None

    @property
    def uav(self) -> str:
        return f"uav{self.drone}"

    @property
    def name(self) -> str:
        return flight_name(self.drone, self.sortie)

    @cached_property
    def trajectory(self) -> Trajectory:
        """All of it, on a clock that starts with the flight."""
        return Trajectory.joined([part for part in (self.take_off, self.path, self.landing) if part is not None])

    @property
    def transmits(self) -> Bools:
        """For each segment of `trajectory`."""
        return np.repeat([False, True, False], [len(self.take_off or ()), len(self.path), len(self.landing or ())])

    @property
    def path_start_s(self) -> float:
        return self.start_s + (0.0 if self.take_off is None else self.take_off.duration)

    @property
    def end_s(self) -> float:
        return self.start_s + self.trajectory.duration


@dataclasses.dataclass(frozen=True)
class DroneState:
    """A drone when the rest of a job is planned. By default it stands on its pad, ready, with a full battery.

    With a `position` (x, y, z) it hovers there, and has drawn `used_wh` of its battery. Otherwise it can take off
    after `ready_s`. `sorties_flown` counts those that are over. One that is not `available` gets no flight.
    """

    available: bool = True
    position: tuple[float, float, float] | None = None
    used_wh: float = 0.0
    ready_s: float = 0.0
    sorties_flown: int = 0

    def __post_init__(self) -> None:
        if self.position is not None:
            x, y, z = map(float, self.position)
            object.__setattr__(self, "position", (x, y, z))
        amounts = (self.used_wh, self.ready_s, self.sorties_flown)
        if not all(0 <= amount < math.inf for amount in amounts) or not math.isfinite(sum(self.position or ())):
            raise InputError("a drone's state needs a finite position, and amounts that are not negative")


def flight_name(drone: int, sortie: int) -> str:
    return f"uav{drone} sortie {sortie}"


def vertical(begin: Floats, end: Floats, speed: float, accel: float | None) -> Trajectory:
    """A take-off or a landing."""
    return stop_and_go(np.array([begin, end]), [0, 0], Pace(speed, accel, speed, speed))
