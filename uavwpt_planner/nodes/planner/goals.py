"""The `plan_path` action: what a goal asks for, and how an outcome becomes its result."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from uavwpt_msgs.action import PlanPath

from ...model.errors import InfeasibleError, InputError
from ...model.plan import Plan
from ...model.receivers import with_details_of
from ...model.settings import Settings
from ...solvers.control import Progress
from ...solvers.jobs.retiming import or_retimed
from ...solvers.planning import replan
from ..messages import plan_from_message, xyz
from ..receivers import WrongFrameError, check_frame, load_for_plan
from .solver_thread import SupersededError

_CODES = (
    (WrongFrameError, PlanPath.Result.WRONG_FRAME),
    (InfeasibleError, PlanPath.Result.INFEASIBLE),
    (InputError, PlanPath.Result.INVALID_INPUT),
    (SupersededError, PlanPath.Result.SUPERSEDED),
    (InterruptedError, PlanPath.Result.FAILED),
)


def is_replan(goal: PlanPath.Goal) -> bool:
    return bool(goal.flown.segments or goal.flown.plan_json)


def goal_settings(goal: PlanPath.Goal, settings: Settings) -> Settings:
    given = {"duration": goal.duration_s, "time_limit": goal.time_limit_s}
    return settings.replace(**{name: value for name, value in given.items() if value != 0})


def replanning(goal: PlanPath.Goal, frame_id: str) -> Callable[..., Plan]:
    """The solve that a replanning goal asks for, which takes `stop` and `progress`."""
    check_frame(goal.flown.header, frame_id, "the flown path")
    flown = plan_from_message(goal.flown)
    if len(goal.delivered_ids) != len(goal.delivered_j) or len(set(goal.delivered_ids)) != len(goal.delivered_ids):
        raise InputError("delivered_ids must name each receiver once, with one delivered_j for each")
    axes = 2 if flown.scenario.is_level else 3
    position, velocity = xyz(goal.position)[:axes], xyz(goal.velocity)[:axes]
    if not all(map(math.isfinite, (goal.plan_time_s, *position, *velocity))) or goal.plan_time_s < 0:
        raise InputError("position and velocity must be finite, and plan_time_s finite and not negative")
    settings = goal_settings(goal, flown.scenario.settings.replace(origin=flown.scenario.origin))
    listed = load_for_plan(goal.receivers, settings, frame_id) if goal.receivers.receivers else None
    solve = partial(
        replan,
        flown,
        plan_time=goal.plan_time_s,
        position=position,
        velocity=velocity,
        delivered_j=dict(zip(goal.delivered_ids, goal.delivered_j, strict=True)),
        time_left=goal.duration_s or None,
        receivers=listed and with_details_of(listed, flown.scenario.receivers),
        time_limit=goal.time_limit_s or None,
    )
    if flown.scenario.surveyed is None:
        return solve
    return lambda **control: or_retimed(solve(**control), flown, goal.plan_time_s)


def failure(error: Exception) -> PlanPath.Result:
    for kind, code in _CODES:
        if isinstance(error, kind):
            return PlanPath.Result(error_code=code, error_msg=str(error))
    return PlanPath.Result(error_code=PlanPath.Result.FAILED, error_msg=f"the solver failed: {error!r}")


def feedback(progress: Progress) -> PlanPath.Feedback:
    return PlanPath.Feedback(
        stage=progress.stage,
        fraction=float(progress.fraction),
        elapsed_s=float(progress.elapsed_s),
        score_j=_or_nan(progress.score),
        upper_bound_j=_or_nan(progress.upper_bound),
    )


def _or_nan(value: Any) -> float:
    return math.nan if value is None else float(value)
