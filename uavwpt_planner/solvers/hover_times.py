"""Sharing time among hover points: the linear programmes (22) and (25)."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, batches
from ..model.scenario import Scenario
from .control import Control
from .field import Field, precision

EXACT_SIZE = 60_000  # coefficients that the simplex method gets through in a fraction of a second


def allocate(
    scenario: Scenario, points: Floats, fixed_energy: Floats, total_time: float, control: Control | None = None
) -> Floats:
    """Seconds at each point (metres), `total_time` in all, given the joules that each receiver gets in flight."""
    field = Field(scenario)
    fixed = field.base + field.scores(fixed_energy)
    rates = exact_rates(field, field.scaled(points), Control()) * (total_time / field.duration)
    return share_time(rates, fixed, control or Control()) * total_time


def exact_rates(field: Field, points: Floats, control: Control) -> Floats:
    """As `Field.rates`, but from the evaluator rather than from the smoothed curve."""
    places = field.places(points)
    rates = np.empty((len(points), len(field)), precision(len(points) * len(field)))
    for rows in batches(len(points), len(field.xy)):
        if rows.start:  # a small job is finished even after a stop
            control.check()
        rates[rows] = field.scores(field.scenario.energy_model.power(places[rows]) * field.duration)
    return rates


def share_time(rates: Floats, fixed: Floats, control: Control) -> Floats:
    """Shares, summing to 1, that maximise the lowest of `fixed + shares @ rates`."""
    shares = _simplex(rates, fixed) if rates.size <= EXACT_SIZE else None
    return balance(rates, fixed, int(min(1500, 100 + 3e8 / rates.size)), control)[0] if shares is None else shares


def _simplex(rates: Floats, fixed: Floats) -> Floats | None:
    import highspy

    points, rows = rates.shape
    scale = rates.mean(axis=0).min() + 1e-6 * rates.max()
    if not scale > 0:
        return None
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("small_matrix_value", 1e-12)
    solver.addVars(points + 1, np.zeros(points + 1), np.full(points + 1, np.inf))
    solver.changeColCost(points, -1.0)
    matrix = np.block([[rates.T / scale, -np.ones((rows, 1))], [np.ones(points), 0]])
    lower, upper = np.append((fixed.min() - fixed) / scale, 1), np.append(np.full(rows, np.inf), 1)
    starts, columns = np.arange(rows + 1) * (points + 1), np.tile(np.arange(points + 1), rows + 1)
    solver.addRows(rows + 1, lower, upper, matrix.size, starts, columns, matrix.ravel())
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    shares = np.array(solver.getSolution().col_value[:points]).clip(0)
    return shares / shares.sum()


def balance(
    rates: Floats, fixed: Floats, steps: int, control: Control, start: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """Nearly the best shares, and their dual prices, by optimistic multiplicative weights.

    A step is two matrix-vector products, so this reaches sizes that no factorisation does.
    """
    points, rows = rates.shape
    shares, prices = start or (np.full(points, 1 / points), np.full(rows, 1 / rows))
    best_shares, best_prices = _BestMean(shares), _BestMean(prices)
    last_gain, last_need = np.zeros(points), np.zeros(rows)
    for _ in range(steps):
        if control.stopped():
            break
        scores, worth = fixed + shares.astype(rates.dtype) @ rates, rates @ prices.astype(rates.dtype)
        best_shares.add(shares, scores)
        best_prices.add(prices, -worth - prices @ fixed)
        size = shares @ worth + 1e-300
        gain, need = (worth / size - 1).clip(-1, 1), ((prices @ scores - scores) / size).clip(-1, 1)
        shares = _normalised(shares * np.exp(0.5 * (2 * gain - last_gain)))
        prices = _normalised(prices * np.exp(0.5 * (2 * need - last_need)))
        last_gain, last_need = gain, need
    return best_shares.best, best_prices.best


class _BestMean:
    """The running mean whose lowest outcome was highest. Steps circle the optimum, so their mean is far nearer."""

    def __init__(self, first: Floats) -> None:
        self.best, self._mean, self._outcomes = first, first, np.zeros(1)
        self._record, self._count = -np.inf, 0

    def add(self, values: Floats, outcomes: Floats) -> None:
        """`outcomes` are linear in `values`."""
        weight, self._count = 4 / (self._count + 4), self._count + 1
        self._mean = self._mean + weight * (values - self._mean)
        self._outcomes = self._outcomes + weight * (outcomes - self._outcomes)
        if self._outcomes.min() > self._record:
            self.best, self._record = self._mean, self._outcomes.min()


def _normalised(values: Floats) -> Floats:
    values = np.maximum(values, 1e-9 * values.mean())  # what has died out can come back
    return values / values.sum()
