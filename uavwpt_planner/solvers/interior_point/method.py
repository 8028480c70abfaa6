"""A primal-dual interior-point method for a `Program`.

General solvers treat the scores' dense Jacobian as sparse, or start afresh at every linearisation. This one takes
one Newton step a linearisation, on the concave part of the Lagrangian, and damps each sample point by itself.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ..control import Control, Stopped
from . import cones, newton
from .objective import Objective, concave_part
from .program import Program
from .scores import Scores

_TRUST = 0.8  # longest move of a sample in one step, in distances to the receivers that pull it
_TO_BOUNDARY = 0.92
_PATIENCE = 5  # steps over which a search must gain, once its gap is nearly closed
_JAMMED = 0.15  # a step this short means that the point must move away from the boundary
_HOPE = 0.7  # given up if this many gaps more would still not reach the rival
_SETTLING = 10  # steps after which that holds even for a path that is still outside its limits
_OVERTIME = 2  # times its steps, for a path that has yet to come within its limits
_SHORT_STEP, _SHORT_COSTLY_STEP = 0.6, 0.9  # a shorter one is solved for again, with Mehrotra's correction
_COSTLY = 1e7  # multiplications in a factorisation, past which a second solve costs little beside it
_LEAST_CORRECTION = 0.4  # the share of it that a very short step gets, as it overstates the error then
_FASTEST_FALL = 0.2  # of the gap in one step
_SLACK = 1e-8  # relative overrun of a limit that still counts as within it


@dataclasses.dataclass(frozen=True)
class Effort:
    """Relative duality gaps to begin and to end with. A wide one at first lets a poor start move far.

    A search that is clearly not going to reach the score `rival` is given up.
    """

    first_gap: float
    last_gap: float
    steps: int
    rival: float = -np.inf


@dataclasses.dataclass(frozen=True)
class Solution:
    """`prices` are the dual variables of `scores`, which are by quadrature.

    `score` is the lowest of those, or minus infinity where the path is outside its limits. `budget_prices` say how
    it would grow with each budget.
    """

    points: Floats
    durations: Floats
    prices: Floats
    scores: Floats
    score: float
    budget_prices: Floats

    def true_score(self, exact: Floats) -> float:
        """What the score becomes once the `exact` scores are balanced again, to first order."""
        return self.score + float(self.prices @ (exact - self.scores))


def optimise(
    objective: Objective,
    program: Program,
    prices: Floats,
    effort: Effort,
    control: Control,
    exact: Floats | None = None,
    on_step: Callable[[Solution], None] | None = None,
) -> Solution:
    """The best point, which `on_step` sees on the way. `exact`, the true scores at the start, corrects quadrature."""
    best = Solution(*program.unpack(program.initial), prices, objective.base, -np.inf, np.zeros(len(program.budgets)))
    if not newton.affordable(len(objective), len(program.initial)):
        return best
    with suppress(Stopped, np.linalg.LinAlgError, FloatingPointError), np.errstate(invalid="raise", divide="raise"):
        state = _State(objective, program, prices, effort.first_gap, control, exact)
        history, enough = [-np.inf] * _PATIENCE, effort.last_gap * state.scale
        for done in range(1, _OVERTIME * effort.steps + 1):
            state.step(effort.last_gap)
            latest = state.solution()
            best = latest if latest.score >= best.score else dataclasses.replace(best, prices=latest.prices)
            history.append(best.score)
            if on_step is not None:
                on_step(best)
            stalled = state.gap < 10 * enough and best.score < history[-1 - _PATIENCE] + enough
            hopeless = state.level + _HOPE * (state.gap + state.unrest) < effort.rival
            converged = max(state.gap, state.unrest, state.level - latest.score) < enough
            inside = best.score > -np.inf
            spent = (hopeless or done >= effort.steps) if inside else (hopeless and done >= _SETTLING)
            if stalled or converged or spent:
                break
    return best


class _Direction(NamedTuple):
    """Changes of a `_State`'s variables, the samples' `move` and its `square`, and the primal and dual step sizes."""

    x: Floats
    rise: float
    linear: Floats
    conic: Floats
    move: Floats
    square: Floats
    paces: Floats


class _State:
    """The dense rows are the scores, each at least `level`, and then what is left of each budget.

    On a small job the time goes into calling NumPy, so primal and dual variables share arrays: `linear` has the rows'
    surpluses over their prices, and `conic` the cones' slacks and then their duals.
    """

    def __init__(
        self, objective: Objective, program: Program, prices: Floats, gap: float, control: Control, exact: Floats | None
    ) -> None:
        self.program, self.control = program, control
        self.x = program.initial.copy()
        self.from_cones = program.matrix[program.sample_rows :].T
        self.scores, self.budgets = slice(len(objective)), slice(len(objective), None)
        self.is_score = np.append(np.ones(len(objective)), np.zeros(len(program.budgets)))
        self.system = newton.System(program, len(self.is_score))
        self.gradients = np.zeros((len(self.x), len(self.is_score)))
        self.gradients[program.first_duration :, self.budgets] = -program.budgets.T
        self.sampled = Scores(objective, program, self.gradients[:, self.scores], control)
        self.short_step = _SHORT_COSTLY_STEP if newton.cost(*self.gradients.shape) > _COSTLY else _SHORT_STEP
        self.degree = len(self.is_score) + program.cone_count
        self.base, self.squared = objective.base, np.flatnonzero(program.squared)
        self.stretch = np.ones((1 + program.dimensions, program.cone_count))
        self.linear = np.empty((2, len(self.is_score)))
        self.surplus, self.prices = self.linear
        self.prices[:] = np.append(0.9 * prices / prices.sum() + 0.1 / len(prices), program.budget_shares())
        self.linearise()
        if exact is not None:
            self.base = self.base + exact - self.rows[self.scores]
            self.rows[self.scores] = exact
        self.scale = max(float(self.prices[self.scores] @ (self.rows[self.scores] - objective.base)), 1e-300)
        # Near the priced mean, as a few scores that start low would otherwise make the first gap far too wide.
        scores = self.rows[self.scores]
        self.level = float(max(scores.min(), prices @ scores / prices.sum() - gap * self.scale))
        self.mu = 2 * gap * self.scale / (len(self.is_score) + program.duration_count)
        self.prices[self.budgets] *= self.scale
        self.surplus[:] = np.maximum(self.rows - self.level * self.is_score, self.mu / self.prices)
        # A cone's natural slack is the one at which its dual would be the price of time.
        rate = program.rates * self.stretch[0]
        self.conic = np.tile(self.cones, 2)
        self.slack, self.dual = np.hsplit(self.conic, 2)
        margin = np.where(rate > 0, np.maximum(rate * self.mu / self.scale, gap * self.cones[0]), gap)
        self.slack[0] += np.maximum(margin - cones.depth(self.slack), 0)
        self.dual[:] = self.mu * cones.inverse(self.slack)
        self.damping = np.full(program.sample_count, 0.3)
        self.last_move: Floats = np.zeros((program.dimensions, program.sample_count))
        self.last_square: Floats = np.zeros(program.sample_count)
        self.pace, self.unrest, self.gap = 0.0, np.inf, self.duality_gap()

    def linearise(self) -> None:
        program = self.program
        samples, self.cones = program.split(program.matrix @ self.x + program.constant)
        if len(self.squared):
            radius = np.abs(self.cones[0, self.squared])
            self.stretch[0, self.squared] = 2 * radius
            self.cones[0, self.squared] *= radius
        self.time = samples[0]
        scores, self.second, self.pull, self.reach2 = self.sampled.at(samples, self.prices[self.scores])
        self.rows = np.concatenate([scores + self.base, 1 - program.budgets @ self.x[program.first_duration :]])

    def step(self, last_gap: float) -> None:
        gap = self.gap
        # The barrier comes down only as fast as the steps succeed and the linearisation holds.
        falls_to = gap * max(_FASTEST_FALL, (1 - self.pace) ** 2 * 0.9)
        aim = max(falls_to, min(gap, 0.3 * self.unrest), 0.3 * last_gap * self.scale)
        jammed = 0 < self.pace < _JAMMED
        self.mu = aim / self.degree * (2 if jammed else 1)
        self.units, self.sizes = cones.normalised(self.conic)
        scaling, inverse = cones.scaling(self.units, self.sizes)
        solve, centre, wanted = self.factorised(scaling), inverse * self.mu, self.mu / self.prices
        found = self.direction(solve, scaling, centre, wanted)
        if found.paces.min() < self.short_step:
            share = min(1.0, _LEAST_CORRECTION + 2 * found.paces.min())
            d_slack = found.conic[:, : self.program.cone_count]
            centre = centre - share * cones.curvature(self.units, self.sizes, self.mu, d_slack)
            corrected = self.direction(solve, scaling, centre, wanted - share * found.linear.prod(axis=0) / self.prices)
            found = max(found, corrected, key=lambda each: each.paces.min())
        self.adapt_damping(found.move, found.square)

        self.x = self.x + found.paces[0] * found.x
        self.level += found.paces[0] * found.rise
        self.linear += found.paces[:, None] * found.linear
        self.conic += found.paces.repeat(self.program.cone_count) * found.conic
        self.pace, self.gap = float(found.paces.min()), self.duality_gap()
        self.linearise()
        shortfall = self.surplus - (self.rows - self.level * self.is_score)
        self.unrest = float(self.prices @ np.abs(shortfall) + (self.time * self.pull) @ found.square * 0.1)

    def factorised(self, scaling: Floats) -> newton.Solver:
        damping = self.damping * self.pull
        xx, xy, yy = concave_part(self.second, damping)
        zz = [damping] * (self.program.dimensions - 2)  # limits, not curvature, settle a height
        curvatures = np.array([xx, xy, xy, yy, *zz]) * np.maximum(self.time, 0)
        limits = scaling * self.stretch * self.stretch[:, None] if len(self.squared) else scaling
        blocks = np.concatenate([curvatures, limits], axis=None)
        return self.system.factorised(blocks, self.gradients, self.surplus / self.prices, self.control)

    def direction(self, solve: newton.Solver, scaling: Floats, centre: Floats, wanted: Floats) -> _Direction:
        """Newton's step towards the cones' duals `centre` and the rows' surpluses `wanted`."""
        program, residual = self.program, self.cones - self.slack
        force = (centre - np.einsum("ijc,jc->ic", scaling, residual)) * self.stretch
        forces = np.zeros((len(self.x), 2))
        forces[:, 0] = self.from_cones @ force.ravel() + self.gradients @ self.prices
        x, y = solve(forces, np.array([wanted - self.rows + self.level * self.is_score, self.is_score]).T)
        plain, per_rise = self.is_score @ y
        rise = (1 - self.is_score @ self.prices - plain) / per_rise  # keeps the prices summing to 1
        dx, d_prices = x @ (1, rise), y @ (1, rise)
        samples, d_cones = program.split(program.matrix @ dx)
        d_slack = d_cones * self.stretch + residual
        d_dual = centre - np.einsum("ijc,jc->ic", scaling, d_slack) - self.dual
        linear = np.array([wanted - self.surplus * (1 + d_prices / self.prices), d_prices])
        conic, move = np.concatenate([d_slack, d_dual], axis=1), samples[1:]

        square = cones.dot(move, move)
        nearing = cones.approach(self.units, self.sizes, conic).reshape(2, -1).max(axis=1)
        paces = _TO_BOUNDARY / np.maximum(np.maximum(nearing, -(linear / self.linear).min(axis=1)), _TO_BOUNDARY)
        paces[0] = min(paces[0], _TRUST / max((square / self.reach2).max(), 1e-24) ** 0.5)
        return _Direction(dx, rise, linear, conic, move, square, paces)

    def adapt_damping(self, move: Floats, square: Floats) -> None:
        """More for a sample that overshoots or swings back; less for the rest."""
        distance = np.sqrt(square / self.reach2)
        swings = cones.dot(move, self.last_move) < -0.4 * self.last_square
        factor = np.where(distance > _TRUST, np.minimum(2 / _TRUST * distance, 30), np.where(swings, 2.0, 0.6))
        self.damping = np.minimum(np.maximum(self.damping * factor, 0.003), 1e4)
        self.last_move, self.last_square = move, square

    def duality_gap(self) -> float:
        return float(self.surplus @ self.prices + np.einsum("ij,ij", self.slack, self.dual))

    def within_limits(self) -> bool:
        in_time = self.rows[self.budgets].min(initial=0) >= -_SLACK
        return bool(in_time and (cones.depth(self.cones) >= -_SLACK * np.abs(self.cones[0])).all())

    def solution(self) -> Solution:
        score = float(self.rows[self.scores].min()) if self.within_limits() else -np.inf
        prices = self.prices / (self.is_score @ self.prices)
        points, durations = self.program.unpack(self.x)
        return Solution(points, durations, prices[self.scores], self.rows[self.scores], score, prices[self.budgets])
