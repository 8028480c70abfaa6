"""What a fleet's vehicles and its coordinator tell each other. uavwpt_msgs/FleetReport and FleetOrder say more."""

from __future__ import annotations

import dataclasses
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
import shapely

DIRECT, COORDINATOR = -1, -2  # witnesses that are no drone
NO_FLIGHT = -1
REPORT_PERIOD_S = 0.1
TAKE_OFF_LEAD_S = 10.0  # to stream, arm, spin up and settle, which a planned take-off leaves out


class Status(Enum):
    STANDING = "standing"
    READY = "ready"
    WORKING = "working"
    PAUSED = "paused"
    SPARE = "spare"
    HOMING = "homing"
    HELD = "held"
    LOOSE = "loose"


class Outcome(Enum):
    OPEN = ""
    DONE = "done"
    DRAINED = "drained"
    CUT = "cut"


class Stage(Enum):
    WAITING = "waiting"
    FLYING = "flying"
    HOLDING = "holding"
    FINISHED = "finished"


@dataclasses.dataclass(frozen=True, eq=False)
class Report:
    drone: int
    witness: int = DIRECT
    age_s: float = 0.0
    serial: int = 0
    heard: tuple[int, ...] = ()
    status: Status = Status.STANDING
    note: str = ""
    claim: tuple[float, ...] = ()
    position: tuple[float, ...] = ()
    zero: tuple[float, ...] = ()
    transmitting: bool = False
    resting: bool = False
    job: str = ""
    plan: str = ""
    flight: int = NO_FLIGHT
    start_s: float = 0.0
    progress_s: float = 0.0
    outcome: Outcome = Outcome.OPEN
    waited_s: float = 0.0
    used_wh: float = 0.0

    @property
    def uav(self) -> str:
        return f"uav{self.drone}"

    @property
    def airborne(self) -> bool:
        """Or about to be."""
        return bool(self.claim)

    @cached_property
    def area(self) -> Any:
        return shapely.convex_hull(shapely.linestrings(np.reshape(self.claim, (-1, 2))))


@dataclasses.dataclass(frozen=True)
class Order:
    job: str
    plan: str
    stage: Stage
    note: str
    clock_s: float
    flights: tuple[int, ...]
    starts_s: tuple[float, ...]
    dismissed: tuple[bool, ...]
