"""What a job is after, and how near a layout is to it."""

from __future__ import annotations

import dataclasses
import math

from ..field import Field
from ..search import tuning
from .joint import Layout


@dataclasses.dataclass(frozen=True)
class Goal:
    """The highest score; or the earliest finish with the score `need`, in the field's units."""

    field: Field
    need: float | None

    def merit(self, layout: Layout) -> float:
        """As `BestJob` counts it, if separation cost nothing."""
        if not self.need or layout.score == -math.inf:
            return layout.score * self.field.joules
        short = layout.score < self.need * (1 - tuning.SOONEST_CLOSE)
        if short and layout.slope * layout.horizon < tuning.SPENT_SLOPE * layout.score:  # the batteries are spent
            return -math.inf
        return 1 / self.retimed(layout, math.inf).horizon

    def is_met(self, layout: Layout, tolerance: float = tuning.SOONEST_CLOSE) -> bool:
        """Whether its horizon is as good as it will get."""
        return not self.need or self.merit(layout) == -math.inf or abs(layout.score / self.need - 1) < tolerance

    def retimed(self, layout: Layout, longest: float = tuning.SOONEST_STEP) -> Layout:
        """With the horizon at which it should just meet the need, or `longest` times its flying nearer to that."""
        if not self.need or layout.score == -math.inf:
            return layout
        field, drones, enough = self.field, {course.drone for course in layout.courses}, layout.score > self.need
        flown = {drone: sum(course.time for course in layout.courses if course.drone is drone) for drone in drones}
        unused = min(layout.time_of(field, drone) - time for drone, time in flown.items()) * field.duration
        flying = sum(flown.values()) / len(drones) * field.duration
        # Energy grows at least in proportion to the time, unless the batteries are the limit.
        slope = max(layout.slope, layout.score / flying * (1 if enough else 0.5), 1e-300)
        step = (self.need * (1 + tuning.SOONEST_CLOSE / 2) - layout.score) / slope
        step = min(max(step, -tuning.SOONEST_STEP * flying), longest * flying)
        return dataclasses.replace(layout, horizon=layout.horizon - max(unused, 0) * enough + step)
