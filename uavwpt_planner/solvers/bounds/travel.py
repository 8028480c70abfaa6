"""A bound that charges for flying between the receivers. docs/bound.md has the proof.

Prices turn energy into time: where the priced power is at most 1, a job takes at least its priced needs, plus the time
that it spends where that power is less. A path that comes near every receiver must cross the ground between them. One
that stays away from a receiver lets that receiver's price be raised by a surcharge, which costs more than it saves.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats
from ..control import Control
from ..field import Field
from .relaxation import Relaxation
from .rings import Ends, Rings, spanning_tree

_MOST_RECEIVERS = 1500  # the work grows with their square
_ROUNDS, _LEVELLINGS = 3, 8
_WIDER = (1.0, 2.5, 6.0, 15.0)  # times the least radius at which a receiver counts as visited; clusters need more
_NEAR = 4.0  # grains: flying less far than this loses next to nothing
_CLUSTERED = 0.1  # of the receivers: if more have a neighbour that near, the rings alone overrate their power
_WORTH = 0.005  # of the hovering: with less flying than this, the bound could gain nothing that shows
_LEAST_HOVERING = 0.05  # of the duration, for the first guess at what can be met
_ROUNDING = 1 - 1e-9


@dataclasses.dataclass(frozen=True)
class _Bound:
    """In durations. `charges` is the part of `travel` that staying away from each receiver can save."""

    prices: Floats
    surcharges: Floats
    charges: Floats
    travel: float

    def least_time(self, needs: Floats) -> float:
        """No paths whose profiles add up to `needs` take less in all."""
        unpaid = (self.charges - self.surcharges * needs).clip(0).sum()
        return float(self.prices @ needs + max(self.travel - unpaid, 0)) * _ROUNDING


def most_score(field: Field, relaxation: Relaxation, ends: Ends, control: Control) -> float:
    """Joules that no paths which last the field's duration in all can score above."""
    best = relaxation.upper_bound / field.joules
    for bound in _bounds(field, relaxation, ends, None, control):
        low = 0.0
        for _ in range(30):
            middle = (low + best) / 2
            low, best = (low, middle) if bound.least_time(_needs(field, middle)) > 1 else (middle, best)
    return min(best * field.joules, relaxation.upper_bound)


def least_time(field: Field, relaxation: Relaxation, ends: Ends, joules: float, control: Control) -> float:
    """Seconds that paths must last in all to score that much; 0 if travel adds nothing."""
    needs = _needs(field, joules / field.joules)
    found = (bound.least_time(needs) for bound in _bounds(field, relaxation, ends, needs, control))
    return max(found, default=0.0) * field.duration


def _needs(field: Field, score: float) -> Floats:
    return (score - field.base).clip(0) / field.gain


def _bounds(
    field: Field, relaxation: Relaxation, ends: Ends, needs: Floats | None, control: Control
) -> Iterator[_Bound]:
    """Each holds for any needs, but is made for these, or for about what can be met in the field's duration."""
    if field.pooled or not 1 < len(field) <= _MOST_RECEIVERS or not field.speed or control.stopped():
        return
    tree, best = spanning_tree(field.xy), field.most_power()
    flying = float((tree.lengths - _NEAR * field.grain).clip(0).sum()) / field.speed
    if not best.all() or flying < _WORTH * (1.0 if needs is None else (needs / best).sum()):
        return
    if needs is None:
        needs = _needs(field, relaxation.upper_bound / field.joules) * max(1 - flying, _LEAST_HOVERING)
    if not needs.any():
        return
    rings = Rings(field, tree, ends)
    yield _bound(rings, needs, (needs > 0) / best, False, 1.0)
    clustered = np.quantile(tree.lengths, _CLUSTERED) < _NEAR * field.grain
    if relaxation.proof is not None and (clustered or field.link is not None):
        for wider in _WIDER if clustered else _WIDER[:2]:
            if not control.stopped():
                yield _bound(rings, needs, relaxation.proof, True, wider)


def _bound(rings: Rings, needs: Floats, prices: Floats, proven: bool, wider: float) -> _Bound:
    """Prices that are `proven` to give at most 1 everywhere are kept; others are levelled until they do."""
    surcharges, visited_at = np.zeros(len(needs)), np.where(needs > 0, 0, np.inf)
    highest, afar, raised = prices, rings.from_afar(prices), 0 * prices[:, None]  # prices only fall, so `afar` holds
    for done in range(_ROUNDS):
        worth = np.minimum(rings.worth(prices) + afar, 1)
        charges = rings.travel(1 - worth - raised, visited_at)[1]
        surcharges = charges / np.where(needs > 0, needs, np.inf)
        visited_at = np.where(needs > 0, wider * rings.room_from(surcharges, 1 - worth), np.inf)
        raised = rings.worth(surcharges, visited_at)
        if done == _ROUNDS - 1:
            raised += rings.from_afar(surcharges)
        for _ in range(0 if proven else _LEVELLINGS * (1 + 2 * done)):
            prices = prices / (rings.worth(prices) + afar + raised).max(axis=1).clip(0.5, 2)
            prices = np.minimum(prices, highest)
    worth = np.minimum(rings.worth(prices) + afar, 1 if proven else np.inf) + raised
    ceiling = worth.max()
    travel, charges = rings.travel(1 - worth / ceiling, visited_at)
    return _Bound(prices / ceiling, surcharges / ceiling, charges, travel)
