"""Successive convex programming from the hover-and-fly trajectory: equations (29) to (35)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.scenario import Scenario
from ...model.trajectory import Trajectory
from ..bounds.relaxation import Relaxation
from ..control import Control
from ..native import run_stoppable
from . import hover_and_fly
from .common import duration, refusal, require_plain_model
from .slots import Slots

MAX_SLOTS = 5000
MAX_SIZE = 200_000  # slots times receivers
_MIN_SLOTS = 60
_STEP = 0.25  # flown in a slot at top speed, over H; up to 1 where the limits above demand it
_MAX_ITERATIONS = 100
_TOLERANCE = 1e-4  # the gain of an iteration at which to stop, as a fraction
_MARGIN = 1e-5  # of each limit, left for the solver's tolerance


def check(scenario: Scenario) -> None:
    """Refuse a job that this method cannot honour, before any work is done."""
    require_plain_model(scenario, "scp")
    hover_and_fly.check(scenario, "scp")
    _slot_count(scenario)


def solve(scenario: Scenario, relaxation: Relaxation, control: Control) -> Trajectory:
    """The best iterate by the exact evaluator, and so never worse than hover-and-fly."""
    check(scenario)
    best = current = hover_and_fly.solve(scenario, relaxation, control)
    if scenario.settings.speed == 0:
        return best
    slots = Slots(scenario, _slot_count(scenario))
    if slots.load >= 1 - _MARGIN:  # going straight from the start to the end takes all the time
        return best
    energy = scenario.energy_model.energy(current)
    best_score, previous = scenario.score(energy), 0.0
    for iteration in range(_MAX_ITERATIONS):
        following = None if control.stopped() else _iterate(scenario, slots, current, energy, control)
        if following is None:
            break
        current, energy = following, scenario.energy_model.energy(following)
        score = scenario.score(energy)
        if score > best_score:
            best, best_score = current, score
        control.report("convex programming", 1 - 0.5 * 0.9 ** (iteration + 1), best_score)
        # The first iterate is not held against hover-and-fly, as moving onto slots may cost a little.
        if score <= previous * (1 + _TOLERANCE):
            break
        previous = score
    return best


def lower_bound_terms(offsets: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Lemma 5.1, equation (33): a move d changes Q_k / (beta0 P) by at least -(slope @ d + curvature |d|^2).

    `offsets` lead from the receivers to the drone, which is `heights` above them.
    """
    curvature = ((offsets**2).sum(axis=-1) + heights**2) ** -2
    return 2 * curvature[..., None] * offsets, curvature


def _height(scenario: Scenario) -> float:
    """H: the unit of length, as solvers go wrong on numbers far from 1."""
    return scenario.settings.altitude - float(np.median(scenario.receivers.positions[:, 2]))


def _slot_count(scenario: Scenario) -> int:
    """N."""
    reach = scenario.settings.speed * duration(scenario) / _height(scenario)
    count, least = len(scenario.receivers), max(_MIN_SLOTS, math.ceil(reach))
    most = min(MAX_SLOTS, MAX_SIZE // count)
    if least > most:
        raise refusal(
            "scp",
            f"needs {least:,} time slots for {count:,} receivers, "
            f"past its limit of {MAX_SLOTS:,} slots and {MAX_SIZE:,} slots times receivers",
        )
    return min(most, max(least, math.ceil(reach / _STEP)))


def _iterate(
    scenario: Scenario, slots: Slots, current: Trajectory, energy: Floats, control: Control
) -> Trajectory | None:
    """Problem (35) about `current`, which delivers `energy`. None if the solver was stopped or failed."""
    import cvxpy as cp

    settings, height = scenario.settings, _height(scenario)
    points = current.sample(slots.times)[0][:, :2]
    moves = cp.Variable(points.shape)
    steps = np.diff(points, axis=0) / height + moves[1:] - moves[:-1]
    velocities, limits = _flight_limits(scenario, steps, slots.length)
    ends = [moves[row] == 0 for row, end in ((0, settings.start), (-1, settings.end)) if end is not None]
    worst, energies = _worst_energy(scenario, points, energy, moves)
    if not _run(cp.Problem(cp.Maximize(worst), energies + limits + ends), control):
        return None
    return slots.repair(points[0] + np.asarray(moves.value)[0] * height, velocities.value * height / slots.length)


def _flight_limits(scenario: Scenario, steps: Any, slot_length: float) -> tuple[Any, list[Any]]:
    """The velocities in H a slot, and equation (31). Under `max_accel` they are continuous, from rest to rest."""
    import cvxpy as cp

    settings, scale = scenario.settings, slot_length / _height(scenario) * (1 - _MARGIN)

    def at_most(rows: Any, limit: float) -> Any:
        return cp.SOC(np.ones(rows.shape[0]), rows / (limit * scale), axis=1)

    if settings.max_accel is None:
        return steps, [at_most(steps, settings.speed)]
    velocities = cp.Variable((steps.shape[0] + 1, 2))
    return velocities, [
        at_most(velocities, settings.speed),
        at_most(velocities[1:] - velocities[:-1], settings.max_accel * slot_length),
        2 * steps == velocities[1:] + velocities[:-1],
        velocities[0] == 0,
        velocities[-1] == 0,
    ]


def _worst_energy(scenario: Scenario, points: Floats, energy: Floats, moves: Any) -> tuple[Any, list[Any]]:
    """The objective of (35), in units of a slot at the overhead power, and the constraints that hold it down.

    The sum over slots gives only the change in each energy. Adding that to the exact energy keeps the slots'
    coarseness out of the balance between receivers.
    """
    import cvxpy as cp

    height, needy, count = _height(scenario), scenario.weights > 0, len(points)
    receivers = scenario.receivers.positions[needy]
    offsets, heights = points - receivers[:, None, :2], scenario.settings.altitude - receivers[:, 2:]
    slope, curvature = lower_bound_terms(offsets / height, heights / height)
    share = np.r_[0.5, np.ones(count - 2), 0.5]  # the trapezium rule
    overhead_w = scenario.harvester.output(np.array(scenario.settings.watts_at_1m / height**2))
    have = (energy + scenario.delivered)[needy] / (overhead_w * duration(scenario) / (count - 1))
    weights = scenario.weights[needy]
    gain, squares = cp.Variable(), cp.Variable(count)
    loss = (curvature * share) @ squares + sum((slope[..., axis] * share) @ moves[:, axis] for axis in range(2))
    return gain, [
        have - weights * (have / weights).min() - loss >= weights * gain,
        cp.SOC(squares + 1, cp.vstack([2 * moves.T, cp.reshape(squares - 1, (1, count), order="C")])),  # |move|^2
    ]


def _run(problem: Any, control: Control) -> bool:
    """Solve on Clarabel, which `problem.solve` would give no way to stop. Whether there is an answer."""
    import clarabel
    from scipy import sparse

    data, chain, inverse = problem.get_problem_data("CLARABEL", solver_opts={})
    if control.stopped():
        return False
    sizes = data["dims"]
    cones = [clarabel.ZeroConeT(sizes.zero), clarabel.NonnegativeConeT(sizes.nonneg)]
    cones += [clarabel.SecondOrderConeT(size) for size in sizes.soc]
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.direct_solve_method = "qdldl"
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = 1e-7
    no_quadratic = sparse.csc_matrix((len(data["c"]),) * 2)

    def work(stop: Callable[[], bool]) -> Any:
        solver = clarabel.DefaultSolver(no_quadratic, data["c"], data["A"].tocsc(), data["b"], cones, options)
        solver.set_termination_callback(lambda _: stop())
        return solver.solve()

    answer = run_stoppable(work, control)
    if str(answer.status) not in ("Solved", "AlmostSolved"):
        return False
    problem.unpack(chain.invert(answer, inverse))
    return True
