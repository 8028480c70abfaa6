"""The result of analysing a flight."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from ..model.arrays import Floats
from ..model.flight_log import Remarks
from ..model.plan import Plan
from ..model.scenario import Scenario
from ..model.trajectory import Trajectory

if TYPE_CHECKING:
    from ..model.feedback.estimate import SiteEstimate


@dataclasses.dataclass(frozen=True, eq=False)
class Stint:
    """Unbroken charging from `begin` to `end` on the timeline, starting `plan_time` seconds into `plan`."""

    begin: float
    end: float
    plan: Plan | None = None
    plan_time: float = 0.0

    def between(self, begin: float, end: float) -> Stint:
        begin = max(begin, self.begin)
        return Stint(begin, min(end, self.end), self.plan, self.plan_time + begin - self.begin)

    @property
    def planned(self) -> Trajectory | None:
        """The part of the plan that falls in this stint."""
        if self.plan is None:
            return None
        end = min(self.plan.duration, self.plan_time + self.end - self.begin)
        return self.plan.trajectory.between(self.plan_time, end) if end - max(self.plan_time, 0) > 1e-6 else None


@dataclasses.dataclass(frozen=True)
class Break:
    """Two poses that were not joined: a gap, a clock-jump, an estimator-reset or a position-jump."""

    kind: str
    from_s: float
    to_s: float
    distance_m: float
    charging: bool


@dataclasses.dataclass(frozen=True, eq=False)
class Tracking:
    """Distance from where the plan wanted the drone at that instant or, if `timed` is false, from its path."""

    timed: bool
    rms_m: float
    max_m: float
    max_at_s: float
    times: Floats
    errors: Floats


@dataclasses.dataclass(frozen=True)
class Stretch:
    """One hover or leg of a plan, and what it gave the receiver in question."""

    name: str
    from_s: float
    to_s: float
    planned_j: float
    delivered_j: float


@dataclasses.dataclass(frozen=True)
class Shortfall:
    """Planned less delivered energy of one receiver (all, if None). `causes` add up to it; a gain is negative."""

    receiver: str | None
    total_j: float
    causes: dict[str, float]
    stretches: list[Stretch]


@dataclasses.dataclass(frozen=True, eq=False)
class FlightRecord:
    """Times named `_s`, and `windows`, are the log's own stamps. Others are on the timeline, which never runs back.

    `history` and `planned_history` have a row for each of `times` and a column a receiver. `track` has rows of
    time, x, y, z, thinned for drawing, with NaN rows where it is broken or not charging; `transit` is the whole log.
    Energies are the model's; `estimate` has what the receivers' readings say, if there are any.
    """

    name: str
    topic: str
    scenario: Scenario
    stints: list[Stint]
    windows: list[tuple[float, float]]
    counted_s: float
    times: Floats
    history: Floats
    track: Floats
    transit: Floats
    breaks: list[Break]
    dropped: dict[str, int]
    remarks: Remarks
    planned: Floats | None = None
    planned_history: Floats | None = None
    unflown: Trajectory | None = None
    upper_bound: float | None = None
    tracking: Tracking | None = None
    shortfall: Shortfall | None = None
    estimate: SiteEstimate | None = None

    @property
    def energies(self) -> Floats:
        """Joules delivered, in the receivers' order."""
        return self.history[-1]

    @property
    def plans(self) -> list[Plan]:
        """The plans flown, in order."""
        return list(dict.fromkeys(stint.plan for stint in self.stints if stint.plan is not None))
