"""Many curves of one length improved at once, by cheap first-order steps on a softened minimum of the scores."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Floats
from ..control import Control
from ..field import Field
from . import tuning

Points = NDArray[np.complexfloating[Any, Any]]  # x + iy, a row a path

_AT_LIMIT = 0.98  # of the speed


def climbed(
    field: Field, paths: Points, log_prices: Floats, climb: tuning.Climb, control: Control
) -> tuple[Points, Floats, Floats]:
    """The paths, an estimate of each one's score, and the logarithms of its prices.

    Momentum steps move each path's centre and velocities, which keeps the speed limit a matter of clipping.
    """
    batch, count = paths.shape
    stride, single, centre = field.speed / count, np.float32, tuning.CENTRE_WEIGHT
    summing = np.triu(np.ones((count - 1, count)), 1)
    centred = summing - summing.mean(axis=1, keepdims=True)
    basis = (np.vstack([np.full(count, centre), centred]) * stride).astype(np.complex64)
    state = (np.hstack([paths.mean(axis=1, keepdims=True) / centre, np.diff(paths)]) / stride).astype(np.complex64)
    velocities, high_pass = state[:, 1:], _high_pass(count - 1)
    # Squared distances are one matrix product. The added height stands for the stretch between two samples.
    radius2 = (field.xy**2).sum(axis=1)
    blur = stride**2 / 30 + 1e-5 * radius2.max()
    receivers = np.vstack([np.ones(len(field)), -2 * field.xy.T, radius2 + field.height2 + blur]).astype(single)
    moments = (field.gain[:, None] * field.moments[:, :3]).astype(single)
    base, gain, mean = field.base.astype(single), field.gain.astype(single), np.full(count, 1 / count, single)
    terms, log_prices = np.ones((batch, count, 4), single), log_prices.astype(single)
    fixed = [(place, complex(*point)) for place, point in ((0, field.start), (-1, field.end)) if point is not None]
    drift, size = np.zeros_like(state), np.full((batch, 1), 1e-20, single)
    first, last = np.transpose([climb.sharpness, climb.learning, (climb.pace, 0)])
    for sharpness, learning, pace in np.linspace(first, last, climb.steps, endpoint=False).tolist():
        control.check()
        speeds = np.abs(velocities)
        velocities /= np.maximum(speeds, 1)
        paths = state @ basis
        terms[..., 0], terms[..., 1], terms[..., 2] = paths.real**2 + paths.imag**2, paths.real, paths.imag
        s = (terms.reshape(-1, 4) @ receivers).reshape(batch, count, -1)
        g, slope = field.profile.with_slope(s) if field.link is None else field.derivatives(field.xy, s)[:2]
        scores = base + gain * (mean @ g)
        logs = np.log(scores)
        prices = log_prices - sharpness * logs
        prices = np.exp(prices - prices.max(axis=1, keepdims=True))
        prices /= prices.sum(axis=1, keepdims=True)
        log_prices -= learning * logs
        log_prices = np.maximum(log_prices - log_prices.max(axis=1, keepdims=True), -tuning.PRICE_RANGE)

        sums = slope @ ((prices / scores)[:, :, None] * moments)
        pull = sums[..., 0] * paths - sums[..., 1] - 1j * sums[..., 2]
        for place, point in fixed:
            miss = point - paths[:, place]
            pull[:, place] += 2 / stride * miss / np.maximum(np.abs(miss), stride)
        gradient = pull @ basis.T
        outward = np.maximum((gradient[:, 1:] * velocities.conj()).real, 0) * (speeds > _AT_LIMIT) * velocities
        gradient[:, 1:] = (gradient[:, 1:] - outward) @ high_pass + tuning.OUTWARD_WEIGHT * outward
        drift = tuning.MOMENTUM * drift + gradient
        size = np.maximum(np.sqrt((np.abs(gradient) ** 2).mean(axis=1, keepdims=True)), 0.9 * size)
        state += (gradient + tuning.MOMENTUM * drift) * (pace / size)
    misses = sum(np.abs(point - paths[:, place]) for place, point in fixed)
    merits = np.exp(0.8 * (prices * logs).sum(axis=1) + 0.2 * logs.min(axis=1) - 2 * misses / field.speed)
    return paths, merits, log_prices


@cache
def _high_pass(count: int) -> Points:
    """Damps the slow waves in a change of velocities: they swing whole stretches, and would force tiny steps."""
    waves = np.cos(np.pi / count * np.outer(np.arange(count) + 0.5, np.arange(count)))
    waves /= np.linalg.norm(waves, axis=0)
    passed = np.minimum(np.arange(count).clip(1) / (tuning.SLOW_WAVES * count), 1) ** tuning.WAVE_DAMPING
    return np.asarray((waves * passed) @ waves.T, np.complex64)
