"""The rest of a flown path with its hovers shared out anew, for a replan that had too little time to beat that."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...model.plan import Plan
from ...model.trajectory import only
from ..control import Control
from ..hover_times import EXACT_SIZE, share_time
from ..limits import within_limits
from ..search.best_path import with_hovers

_LEAST_HOVER_S = 1e-3


def or_retimed(found: Plan, flown: Plan, plan_time: float) -> Plan:
    """The better of the two, for the job of `found`."""
    job, model = found.scenario, found.scenario.energy_model
    same_time = math.isclose(flown.duration - plan_time, found.duration, rel_tol=1e-9)
    if job.settings.objective != "min-energy" or not same_time:
        return found
    rest = flown.trajectory.between(plan_time, flown.duration)
    hover, needy = rest.is_hover, job.weights > 0
    if hover.all() or not 0 < hover.sum() * needy.sum() <= EXACT_SIZE:
        return found
    flight = only(rest, ~hover)
    stops, spare = rest.positions[hover], rest.duration - flight.duration
    rates, fixed = model.power(stops) * spare, model.energy(flight) + job.delivered
    shares = share_time(rates[:, needy] / job.weights[needy], fixed[needy] / job.weights[needy], Control())
    shares = np.where(shares < shares.max(), shares * (shares * spare > _LEAST_HOVER_S), shares)
    path = with_hovers(flight, np.cumsum(~hover, dtype=int)[hover], stops, shares * spare / shares.sum())
    retimed = Plan.evaluate(job, path, found.upper_bound)
    if retimed.score <= found.score or not within_limits(job, path):
        return found
    return dataclasses.replace(retimed, solve_time_s=found.solve_time_s)
