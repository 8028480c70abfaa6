"""What a flight log holds, in the form that log readers hand to the analysis."""

from __future__ import annotations

import dataclasses
import math
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats
from .errors import InputError
from .feedback.readings import ReceiverReading
from .plan import Plan
from .receivers import Receivers
from .site.frames import PX4_EARTH_RADIUS_M

BATCH_ROWS = 8192


class Spool:
    """Rows of numbers in a temporary file, so that a log of any length can be gone over often in fixed memory."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._count = 0
        self._pending: list[tuple[float, ...]] = []
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self._count

    def append(self, *row: float) -> None:
        self._pending.append(row)
        self._count += 1
        if len(self._pending) == BATCH_ROWS:
            self._flush()

    def rows(self, first: int, count: int) -> Floats:
        """Up to `count` rows."""
        self._flush()
        self._file.seek(first * self._width * 8)
        return np.frombuffer(self._file.read(count * self._width * 8)).reshape(-1, self._width).copy()

    def batches(self, overlap: int = 0) -> Iterator[Floats]:
        """All rows, each batch running `overlap` rows into the next."""
        for first in range(0, len(self), BATCH_ROWS):
            yield self.rows(first, BATCH_ROWS + overlap)

    def _flush(self) -> None:
        if self._pending:
            rows: ArrayLike = self._pending
            self._pending = []
            try:
                self._file.seek(0, 2)
                self._file.write(np.array(rows, dtype=float).tobytes())
                self._file.flush()
            except OSError as error:
                raise InputError(f"cannot write to {tempfile.gettempdir()}: {error.strerror}; set TMPDIR") from None


@dataclasses.dataclass(frozen=True, eq=False)
class Poses:
    """Consecutive poses as logged: seconds, and east-north-up metres that are NaN where the log marks them invalid.

    `origin` is the latitude and longitude of x = y = 0, and `zero_elevation` the height of z = 0 above sea level,
    where known. `resets` marks each pose that follows a reset of the estimator.
    """

    stamps: Floats
    positions: Floats
    origin: tuple[float, float] | None = None
    zero_elevation: float | None = None
    resets: Bools | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class Recorded:
    """A message among the poses. `after` poses came before it, which dates it where stamps are zero or repeat."""

    stamp: float
    after: int


@dataclasses.dataclass(frozen=True, eq=False)
class Switch(Recorded):
    """The transmitter going on or off, `plan_time` seconds into the plan."""

    on: bool
    plan_time: float


@dataclasses.dataclass(frozen=True, eq=False)
class RecordedPlan(Recorded):
    """A plan that the executor was flying (`active`), or that the planner offered."""

    plan: Plan
    active: bool


@dataclasses.dataclass(frozen=True, eq=False)
class RecordedReceivers(Recorded):
    receivers: Receivers


class Clock(NamedTuple):
    """A clock that other logs may share, by name, and what puts this log's stamps on it."""

    name: str
    offset: float = 0.0


@dataclasses.dataclass
class Remarks:
    """What the user is told about a flight: how it was read, and what may make the figures wrong."""

    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)


@dataclasses.dataclass(eq=False)
class FlightLog:
    """One vehicle's log. `poses()` starts over at each call.

    The `frame` is the plan's own, the autopilot's (on its sphere), or that of satellite fixes, whose z is the height
    above the ellipsoid. `launch_z` is the height of the take-off spot in it. `references` has rows of stamp, x, y, z
    and `after`. `fix_topic` names a topic that could place a log that has no origin. `setpoints` are what the autopilot
    was told, in the poses' frame. `home_steps` has the stamp and the rise of each correction of home's height.
    `plans` are single paths, and `jobs` the recorded plans with drones, pads or sorties.
    """

    name: str
    topic: str
    frame: Literal["plan", "local", "fixes"]
    poses: Callable[[], Iterator[Poses]]
    has_origin: bool = False
    launch_z: float | None = None
    fix_topic: str | None = None
    switches: list[Switch] = dataclasses.field(default_factory=list)
    plans: list[RecordedPlan] = dataclasses.field(default_factory=list)
    receivers: list[RecordedReceivers] = dataclasses.field(default_factory=list)
    references: Spool | None = None
    setpoints: Callable[[], Iterator[Poses]] | None = None
    home_steps: list[tuple[float, float]] = dataclasses.field(default_factory=list)
    remarks: Remarks = dataclasses.field(default_factory=Remarks)
    jobs: list[RecordedPlan] = dataclasses.field(default_factory=list)
    clock: Clock | None = None
    readings: list[ReceiverReading] = dataclasses.field(default_factory=list)
    radius_m: float = PX4_EARTH_RADIUS_M  # of that sphere

    @property
    def label(self) -> str:
        """Tells it from the other vehicles of its bag."""
        return f"{self.name} {self.topic}" if "/" in self.topic else self.name

    @property
    def main_job(self) -> Plan | None:
        """The job as it was before any replan: the latest before charging began, of those that are least far on."""
        began = next((switch.after for switch in self.switches if switch.on), math.inf)
        offered = [recorded for recorded in self.jobs[::-1] if recorded.after <= began]
        return earliest_job(recorded.plan for recorded in offered + self.jobs)

    @property
    def main_plan(self) -> Plan | None:
        """The first plan that the executor flew, or else the planner's latest before charging began."""
        began = next((switch.after for switch in self.switches if switch.on), math.inf)
        flown = [recorded for recorded in self.plans if recorded.active]
        offered = [recorded for recorded in self.plans[::-1] if recorded.after <= began]
        return next((recorded.plan for recorded in flown + offered + self.plans), None)


def earliest_job(jobs: Iterable[Plan]) -> Plan | None:
    """The first of those that are least far on."""
    return min(jobs, key=lambda job: (job.scenario.delivered.sum(), len(job.scenario.drone_states)), default=None)


def home_correction(before: ArrayLike, after: ArrayLike) -> float:
    """How far home rose, if only its height changed: PX4 does that in flight when its height estimate has drifted."""
    east, north, up = np.subtract(after, before)
    return 0.0 if abs(east) + abs(north) > 1e-6 or not math.isfinite(up) else float(up)
