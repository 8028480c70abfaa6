"""A primal-dual interior-point method for a `Program`.

General solvers treat the scores' dense Jacobian as sparse, or start afresh at every linearisation. This one takes
one Newton step a linearisation, on the concave part of the Lagrangian, and damps each sample point by itself.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...model.arrays import Floats, batches
from ..control import Control, Stopped
from . import cones, newton
from .objective import CACHE, Objective, bending, concave_part
from .program import Program

_TRUST = 0.8  # longest move of a sample in one step, in distances to the receivers that pull it
_TO_BOUNDARY = 0.92
_PATIENCE = 5  # steps over which a search must gain, once its gap is nearly closed
_JAMMED = 0.15  # a step this short means that the point must move away from the boundary
_HOPE, _NEAR_RIVAL = 2.5, 0.985  # given up if this many gaps more would still not reach this share of the rival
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
        for _ in range(effort.steps):
            state.step(effort.last_gap)
            latest = state.solution()
            best = latest if latest.score >= best.score else dataclasses.replace(best, prices=latest.prices)
            history.append(best.score)
            if on_step is not None:
                on_step(best)
            stalled = state.gap() < 10 * enough and best.score < history[-1 - _PATIENCE] + enough
            hopeless = state.level + _HOPE * (state.gap() + state.unrest) < _NEAR_RIVAL * effort.rival
            if stalled or (hopeless and best.score > -np.inf) or state.converged(enough):
                break
    return best


class _State:
    """The dense rows are the scores, each at least `level`, and then what is left of each budget."""

    def __init__(
        self, objective: Objective, program: Program, prices: Floats, gap: float, control: Control, exact: Floats | None
    ) -> None:
        self.objective, self.program, self.control = objective, program, control
        self.x = program.initial.copy()
        self.transposed = program.matrix.T
        self.spread = program.matrix[: program.sample_rows].T
        self.assemble = newton.Assembly(program)
        self.scores, self.budgets = slice(len(objective)), slice(len(objective), None)
        self.is_score = np.append(np.ones(len(objective)), np.zeros(len(program.budgets)))
        self.jacobian = np.zeros((len(self.is_score), len(self.x)))
        self.jacobian[self.budgets, program.first_duration :] = -program.budgets
        self.degree = len(self.is_score) + program.cone_count
        self.base = objective.base
        self.prices = np.append(0.9 * prices / prices.sum() + 0.1 / len(prices), program.budget_shares())
        self.linearise()
        if exact is not None:
            self.base = self.base + exact - self.rows[self.scores]
            self.rows[self.scores] = exact
        self.scale = max(float(self.prices[self.scores] @ (self.rows[self.scores] - objective.base)), 1e-300)
        self.level = float(self.rows[self.scores].min())
        self.mu = 2 * gap * self.scale / (len(self.is_score) + program.duration_count)
        self.prices[self.budgets] *= self.scale
        self.surplus = np.maximum(self.rows - self.level * self.is_score, self.mu / self.prices)
        # A cone's natural slack is the one at which its dual would be the price of time.
        rate = program.rates * self.stretch[0]
        self.slack = self.cones.copy()
        margin = np.where(rate > 0, np.maximum(rate * self.mu / self.scale, gap * self.cones[0]), gap)
        self.slack[0] += np.maximum(margin - cones.depth(self.slack), 0)
        self.dual = self.mu * cones.inverse(self.slack)
        self.damping = np.full(program.sample_count, 0.3)
        self.last_move: Floats = np.zeros((program.dimensions, program.sample_count))
        self.pace, self.unrest = 0.0, np.inf

    def linearise(self) -> None:
        objective, program = self.objective, self.program
        samples, self.cones = program.split(program.matrix @ self.x + program.constant)
        self.stretch = np.ones_like(self.cones)
        self.stretch[0] = np.where(program.squared, 2 * np.abs(self.cones[0]), 1)
        self.cones[0] *= np.where(program.squared, np.abs(self.cones[0]), 1)
        self.time, points, count = samples[0], samples[1:].T, program.sample_count
        weights = self.prices[self.scores] * objective.gain
        scores, sums = np.empty(len(objective.xy)), np.zeros((5, count))
        if objective.pooled:
            self.jacobian[0] = 0
        for which in batches(len(objective.xy), count, max(CACHE, 8 * count)):
            self.control.check()
            dx, dy, s = objective.offsets(points, which)
            g, slope, curvature, lift = objective.derivatives(points, s, which)
            scores[which] = self.time @ g
            sums[:3] += bending(dx, dy, slope, curvature, weights[which])
            sums[3] += np.maximum(-slope, 0.5 * g / s) @ weights[which]
            sums[4] += g @ weights[which]
            slope *= 2 * self.time[:, None]
            terms = [g, slope * dx, slope * dy, *([] if lift is None else [lift * self.time[:, None]])]
            gradients = (self.spread @ np.concatenate(terms)).T * objective.gain[which, None]
            if objective.pooled:
                self.jacobian[0] += gradients.sum(axis=0)
            else:
                self.jacobian[which] = gradients
        self.second, self.pull, self.reach = sums[:3], 2 * sums[3], np.sqrt(sums[4] / sums[3])
        spare = 1 - (program.budgets * self.x[program.first_duration :]).sum(axis=1)
        self.rows = np.append(objective.pool(scores * objective.gain) + self.base, spare)

    def step(self, last_gap: float) -> None:
        gap = self.gap()
        # The barrier comes down only as fast as the steps succeed and the linearisation holds.
        wanted = max(
            gap * max(0.2, (1 - self.pace) ** 2 * 0.9), min(gap, 0.3 * self.unrest), 0.3 * last_gap * self.scale
        )
        jammed = 0 < self.pace < _JAMMED
        self.mu = wanted / self.degree * (2 if jammed else 1)
        dx, rise, d_prices, d_slack, dual, move = self.direction()
        d_surplus = (self.mu - self.surplus * (self.prices + d_prices)) / self.prices
        d_dual = dual - self.dual

        distance = np.hypot.reduce(move) / self.reach
        primal_room = min(cones.longest_step(self.slack, d_slack), _room(self.surplus, d_surplus))
        dual_room = min(cones.longest_step(self.dual, d_dual), _room(self.prices, d_prices))
        primal = min(1.0, _TO_BOUNDARY * primal_room, _TRUST / max(distance.max(), 1e-12))
        dual_pace = min(1.0, _TO_BOUNDARY * dual_room)
        self.adapt_damping(move, distance)

        self.x = self.x + primal * dx
        self.level += primal * rise
        self.slack, self.surplus = self.slack + primal * d_slack, self.surplus + primal * d_surplus
        self.dual, self.prices = self.dual + dual_pace * d_dual, self.prices + dual_pace * d_prices
        self.pace = min(primal, dual_pace)
        self.linearise()
        shortfall = self.surplus - (self.rows - self.level * self.is_score)
        self.unrest = float(self.prices @ np.abs(shortfall) + (self.time * self.pull) @ (move * move).sum(axis=0) * 0.1)

    def direction(self) -> tuple[Floats, float, Floats, Floats, Floats, Floats]:
        """Newton's step in x, the level, the prices and the cones' slacks; the new duals; the samples' move."""
        program = self.program
        scaling, inverse = cones.scaling(self.slack, self.dual)
        xx, xy, yy = concave_part(self.second, self.damping * self.pull)
        time = np.maximum(self.time, 0)
        limits = scaling * self.stretch * self.stretch[:, None]
        zz = [time * self.damping * self.pull] * (program.dimensions - 2)  # limits, not curvature, settle a height
        values = np.concatenate([time * xx, time * xy, time * xy, time * yy, *zz, limits.ravel()])
        local = self.assemble(values, len(self.is_score))

        residual = self.cones - self.slack
        centre = self.mu * inverse
        force = (centre - (scaling * residual).sum(axis=1)) * self.stretch
        forces = np.zeros((len(self.x), 2))
        forces[:, 0] = self.transposed @ np.concatenate([np.zeros(program.sample_rows), force.ravel()])
        forces[:, 0] += self.prices @ self.jacobian
        target = self.mu / self.prices - self.rows + self.level * self.is_score
        targets = np.column_stack([target, self.is_score])
        x, y = newton.solve(local, self.jacobian, self.surplus / self.prices, forces, targets, self.control)
        rise = (1 - self.prices[self.scores].sum() - y[self.scores, 0].sum()) / y[
            self.scores, 1
        ].sum()  # keeps the prices summing to 1
        dx = x[:, 0] + rise * x[:, 1]
        moves, d_cones = program.split(program.matrix @ dx)
        d_slack = d_cones * self.stretch + residual
        dual = centre - (scaling * d_slack).sum(axis=1)
        return dx, rise, y[:, 0] + rise * y[:, 1], d_slack, dual, moves[1:]

    def adapt_damping(self, move: Floats, distance: Floats) -> None:
        """More for a sample that overshoots or swings back; less for the rest."""
        swings = (move * self.last_move).sum(axis=0) < -0.4 * (self.last_move**2).sum(axis=0)
        factor = np.where(distance > _TRUST, np.minimum(2 * distance / _TRUST, 30), np.where(swings, 2.0, 0.6))
        self.damping = (self.damping * factor).clip(0.003, 1e4)
        self.last_move = move

    def gap(self) -> float:
        return float(self.surplus @ self.prices + (self.slack * self.dual).sum())

    def within_limits(self) -> bool:
        in_time = (self.rows[self.budgets] >= -_SLACK).all()
        return bool(in_time and (cones.depth(self.cones) >= -_SLACK * np.abs(self.cones[0])).all())

    def converged(self, enough: float) -> bool:
        error = max(self.gap(), self.unrest, self.level - self.rows[self.scores].min())
        return error < enough and self.within_limits()

    def solution(self) -> Solution:
        score = float(self.rows[self.scores].min()) if self.within_limits() else -np.inf
        prices = self.prices / self.prices[self.scores].sum()
        points, durations = self.program.unpack(self.x)
        return Solution(points, durations, prices[self.scores], self.rows[self.scores], score, prices[self.budgets])


def _room(values: Floats, step: Floats) -> float:
    return 1 / max(float((-step / values).max()), 1e-12)
