"""The shortest mission that meets every demand: a root of the worst fraction met, over the duration."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...model.errors import InfeasibleError, InputError
from ...model.plan import Plan
from ...model.receivers import altered
from ...model.scenario import Scenario
from ...model.settings import MAX_DURATION_S
from ...model.trajectory import Trajectory
from ..bounds import travel
from ..bounds.rings import Ends
from ..bounds.speed_limit import speed_bound
from ..control import Control
from ..limits import held, shortest_duration
from ..relief_field import ReliefField, field_of
from ..search.relief_search import tour_time
from . import fixed_time

_TOLERANCE = 3e-4
_SURPLUS = 1 + 1e-7  # so that rounding never leaves a demand a hair short
_TRIES, _FIRST_TRIES = 14, 4
_FIRST_EFFORT, _LATER_EFFORT = 0.6, 0.1  # of the search's budget; later tries start from the path before


def solve(scenario: Scenario, control: Control, rival: Trajectory | None = None) -> Plan:
    """`rival` is a valid trajectory to beat."""
    job, memory = what_remains(scenario), fixed_time.Memory(trial=True)
    longest = scenario.settings.duration or MAX_DURATION_S
    floor = 0.0 if scenario.settings.method == "multi-hover" else shortest_duration(job)
    if floor > longest:
        raise InfeasibleError(f"the end point is out of reach within {longest:g} s")
    lower = _lower_bound(job, memory, control.nested("bound", 0.1).share(0.6))
    proven = max(lower, _with_travel(job, memory, control.nested("bound", 0.15).share(0.1)))
    if proven > longest:
        raise InfeasibleError(f"the demands need at least {proven:.6g} s, more than the {longest:g} s allowed")

    best = None if rival is None else _completed(Plan.evaluate(job, rival, 0))
    duration, tried = (
        min(max(_first_duration(job, memory, lower, control), floor), longest),
        list[tuple[float, float]](),
    )
    for attempt in range(_TRIES):
        inner = control.nested("shortest time", 0.2 + 0.8 * (1 - 0.6**attempt)).share(0.5)
        effort = _FIRST_EFFORT if attempt < _FIRST_TRIES else _LATER_EFFORT
        found = fixed_time.solve(job.with_settings(duration=duration), inner, memory, effort)
        met = found.demand_met or 0.0
        complete = _completed(found)
        if complete is not None and (best is None or complete.duration < best.duration):
            best = complete
        tried.append((duration, met))
        following = float(np.clip(_next_duration(tried), max(lower, floor), longest))
        settled = abs(following / duration - 1) < _TOLERANCE
        if (
            control.stopped()
            or following == duration
            or (settled and best is not None and best.duration < duration * (1 + 2 * _TOLERANCE))
        ):
            break
        duration = following
    if best is None or best.duration > longest * _SURPLUS**2:
        raise InfeasibleError(
            f"no plan was found that meets every demand within {longest:g} s"
            + ("" if best is None else f"; the shortest found takes {best.duration:.6g} s")
        )
    bound = _score_bound(scenario, job, memory, best.duration)
    return Plan(scenario, best.trajectory, best.energy_j, bound, lower_bound_s=min(proven, best.duration))


def what_remains(scenario: Scenario) -> Scenario:
    """The same job with the delivered energy taken off the demands, so that scores grow in step with the time."""
    if scenario.demand_j is None:
        raise InputError("min-time needs demands: set demand_j, or give the receivers a demand_j column")
    remaining = (scenario.demand_j - scenario.delivered).clip(0)
    if not remaining.any():
        raise InfeasibleError("every demand is already met")
    receivers = altered(scenario.receivers, demand_j=remaining)
    settings = scenario.settings.replace(objective="min-energy", duration=1.0)
    return dataclasses.replace(scenario, receivers=receivers, settings=settings, delivered_j={})


def _lower_bound(job: Scenario, memory: fixed_time.Memory, control: Control) -> float:
    """A duration at which a proven bound still falls short of the demands."""
    assert job.demand_j is not None
    need, settings = float(job.demand_j.max()), job.settings
    rate = memory.relax(field_of(job), control).upper_bound
    low = need / rate if rate > 0 else np.inf
    if settings.method == "multi-hover" or low >= MAX_DURATION_S:
        return low
    if settings.start is not None and settings.end is not None and settings.speed > 0:
        low = max(low, float(np.hypot(*np.subtract(settings.end, settings.start))) / settings.speed)
    high, middle = MAX_DURATION_S, low * (1 + _TOLERANCE / 2)  # mostly, the speed limit adds nothing
    while high > low * (1 + _TOLERANCE) and not control.stopped():
        short = speed_bound(field_of(job.with_settings(duration=middle))) < need
        low, high = (middle, high) if short else (low, middle)
        middle = np.sqrt(low * high)
    return float(low)


def _with_travel(job: Scenario, memory: fixed_time.Memory, control: Control) -> float:
    assert memory.relaxation is not None and job.demand_j is not None
    if job.settings.method == "multi-hover":
        return 0.0
    field = field_of(job)
    return travel.least_time(field, memory.relaxation, Ends.of(field), float(job.demand_j.max()), control)


def _first_duration(job: Scenario, memory: fixed_time.Memory, lower: float, control: Control) -> float:
    """Climbs and descents take far longer than the bound knows, and tries with too little time are the slowest."""
    assert memory.relaxation is not None
    touring = 0.0 if job.is_level else tour_time(ReliefField(job), memory.relaxation, control)  # `job` lasts a second
    return 1.03 * lower + touring


def _next_duration(tried: list[tuple[float, float]]) -> float:
    """From durations and the fractions that they met: by the secant, or by halving where that leaves the bracket."""
    (duration, met), aim = tried[-1], 1 + _TOLERANCE / 3
    enough = min((each for each, was in tried if was >= 1), default=np.inf)
    short = max((each for each, was in tried if was < 1 and each < enough), default=0.0)
    guess = duration * min(3.0, (aim / max(met, 1e-9)) ** (1 if met > 0.9 else 0.7))
    if len(tried) > 1 and tried[-2][0] != duration:
        slope = (met - tried[-2][1]) / (duration - tried[-2][0])
        # Energy grows at least in proportion to the time.
        guess = min(3 * duration, duration + (aim - met) / max(slope, met / duration, 1e-300))
    if abs(guess / duration - 1) < _TOLERANCE / 10 or short < guess < enough:
        return guess
    return (short + enough) / 2 if enough < np.inf else 1.5 * short


def _completed(plan: Plan) -> Plan | None:
    """The plan, lengthened if need be until it meets every demand; None if that cannot be done."""
    job, trajectory, met = plan.scenario, plan.trajectory, plan.demand_met or 0.0
    assert job.demand_j is not None
    if met >= _SURPLUS:
        return plan
    if not any(job.start_velocity):
        if met * MAX_DURATION_S < plan.duration:
            return None
        energy = {name: joules * _SURPLUS / met for name, joules in plan.energy_j.items()}
        return Plan(job, trajectory.slowed(_SURPLUS / met), energy, 0)
    # Slowing down would change the start velocity, so hover at the end instead.
    missing, end = job.demand_j * _SURPLUS - plan.energies, trajectory.end_positions[-1]
    extra = float((missing / np.maximum(job.energy_model.power(end), 1e-200)).max())
    if not 0 < extra < MAX_DURATION_S:
        return None
    return Plan.evaluate(job, held(trajectory, extra), 0)


def _score_bound(scenario: Scenario, job: Scenario, memory: fixed_time.Memory, duration: float) -> float:
    """The bound on `scenario`'s own score at this duration."""
    assert memory.relaxation is not None and job.demand_j is not None and scenario.demand_j is not None
    met = memory.relaxation.upper_bound * duration / memory.relaxation.times.sum() / job.demand_j.max()
    # Some receiver gets no more than `met` of what it still needs, and so no more than that of its whole demand.
    return float(max(met, 1.0) * scenario.demand_j.max())
