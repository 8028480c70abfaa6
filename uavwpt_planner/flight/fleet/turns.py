"""Keeping the plan's order, so that a vehicle that is late is waited for and not shut in.

A vehicle does not go where one that is behind it on the job's clock has still to pass. The one furthest behind can
then always go on. This is RMTRACK, by Cap, Gregoire and Frazzoli (2016). It is not what keeps vehicles apart.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ...model.arrays import Floats, norms
from ...model.plan import Plan
from .reports import Outcome, Report, Status

_GRACE_S = 0.12  # by which a vehicle may be ahead, so that those which are level never wait for each other
_FINEST_S, _MOST_SAMPLES = 0.05, 300


def keeps_order(report: Report) -> bool:
    """Whether it is still on a flight of the plan, of which the landing is a part."""
    if report.outcome is Outcome.DONE:
        return report.status is Status.HOMING
    on_plan = report.status in (Status.READY, Status.WORKING, Status.PAUSED)
    return on_plan and report.outcome is Outcome.OPEN and report.flight >= 0


def first_wait(
    plan: Plan, others: Iterable[Report], times: Floats, xy: Floats, gap: float, standing: bool = False
) -> tuple[int, str]:
    """The first of the places `xy`, due at `times` on the job's clock, that must wait, and for whom.

    A vehicle in the air that is in another's way already does better to go on; one that is `standing` is in nobody's.
    """
    first, whom = len(times), ""
    for other in others:
        trajectory = plan.flights[other.flight].trajectory
        end = min(times[-1] - other.start_s, trajectory.duration)
        if end <= other.progress_s:
            continue
        count = min(math.ceil((end - other.progress_s) / _FINEST_S), _MOST_SAMPLES) + 1
        ahead = np.linspace(other.progress_s, end, count)
        earlier = other.start_s + ahead < times[:, None] - _GRACE_S
        near = norms(xy[:, None] - trajectory.sample(ahead)[0][:, :2]) < gap
        waits = np.flatnonzero((earlier & near).any(axis=1))
        if len(waits) and (standing or waits[0] > 0) and waits[0] < first:
            first, whom = int(waits[0]), other.uav
    return first, whom
