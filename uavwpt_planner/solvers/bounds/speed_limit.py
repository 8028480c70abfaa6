"""Upper bounds that know the speed limit, and so beat the dual bound when the duration is short."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, norms
from ..field import Field
from ..power_curve import InverseSquare

_STEPS = np.linspace(0, 1, 201)
_PAIRED = 300  # receivers whose pairs are tried; the outermost matter


def speed_bound(field: Field) -> float:
    """Joules that no plan within the speed limit can score above."""
    return min(_reach_bound(field), _pair_bound(field)) * field.joules * (1 + 1e-9)


def _reach_bound(field: Field) -> float:
    """Each receiver alone, with the drone as near to it at every instant as the fixed ends allow."""
    distance = np.zeros((len(_STEPS) - 1, len(field.xy)))
    for point, elapsed in ((field.start, _STEPS[1:]), (field.end, 1 - _STEPS[:-1])):
        if point is not None:
            distance = np.maximum(distance, norms(field.xy - point[:2]) - field.speed * elapsed[:, None])
    best = field.most_power(distance**2).mean(axis=0)
    return float((field.base + field.pool(best * field.gain)).min())


def _pair_bound(field: Field) -> float:
    """The two-receiver optimum of Proposition 5.2, each pair taking the better height, gain and base of its two."""
    if field.pooled or field.dimensions == 3 or not isinstance(field.profile, InverseSquare):
        return np.inf
    gain = field.gain if field.link is None else field.gain * field.link.boost  # a pattern only takes away
    outer = np.argsort(-norms(field.xy))[:_PAIRED]
    i, j = (outer[index] for index in np.triu_indices(len(outer)))
    half, height2 = norms(field.xy[i] - field.xy[j]) / 2, np.minimum(field.height2[i], field.height2[j])
    height = np.sqrt(height2)

    def mean_power(x: Floats) -> Floats:
        return (1 / ((x - half) ** 2 + height2) + 1 / ((x + half) ** 2 + height2)) / 2

    slant = np.sqrt(half**2 + height2)
    turn = np.minimum(np.sqrt(np.maximum(slant * (2 * half - slant), 0)), field.speed / 2)  # xi, if it can be reached
    swept = np.arctan2(2 * turn * height, height2 + half**2 - turn**2) / (height * max(field.speed, 1e-300))
    best = swept + (1 - 2 * turn / max(field.speed, 1e-300)) * mean_power(turn)
    return float((np.maximum(field.base[i], field.base[j]) + best * np.maximum(gain[i], gain[j])).min())
