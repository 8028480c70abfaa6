"""Many visiting orders tried at once, to find the few that are worth optimising properly.

When there is little time to hover, a plan is a curve of given length with many local optima. Here a whole batch of
coarse curves climbs a softened minimum of the scores, at a small fraction of the cost of one exact search each.
Fences are ignored: what comes out is only a start.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Floats
from ..control import Control
from ..field import Field
from . import tuning
from .polyline import Polyline

Points = NDArray[np.complexfloating[Any, Any]]  # x + iy, a row a path


def screened(
    field: Field, stops: Floats, length: int, batch: int, rng: np.random.Generator, control: Control
) -> list[Polyline]:
    """Distinct curves grown from tours of up to `length` of the `stops`, the most promising first."""
    count = int(np.clip(2.2 * length, a_min=22, a_max=80))
    tours = _untangled(field, _scattered(stops, length, batch, 0.4 * field.speed / length, rng))
    along = np.cumsum(np.abs(np.diff(tours, axis=1, prepend=tours[:, :1])), axis=1)
    paths = np.array([np.interp(np.linspace(0, s[-1], count), s, tour) for s, tour in zip(along, tours, strict=True)])
    paths, merits, prices = _climb(field, paths, control)
    control.work += tuning.screening_work(batch, length, count, len(field))

    lines, left = list[Polyline](), np.argsort(-merits)
    while len(left) and len(lines) < 8:
        path = paths[left[0]]
        points = np.column_stack([path.real, path.imag]).astype(float)
        lines.append(Polyline(points, np.ones(count), prices[left[0]].astype(float), float(merits[left[0]])))
        apart = np.minimum(*(np.abs(paths[left] - way).max(axis=1) for way in (path, path[::-1])))
        left = left[apart > 2.5 * min(field.speed, along[:, -1].mean()) / count]
    return lines


def _scattered(stops: Floats, length: int, batch: int, jitter: float, rng: np.random.Generator) -> Points:
    """Random choices of stops, shaken about: the best curve is often not a shortest tour of any true ones."""
    chosen: Points = (stops[:, 0] + 1j * stops[:, 1])[np.argsort(rng.random((batch, len(stops))), axis=1)[:, :length]]
    chosen = chosen + rng.normal(0, jitter, (batch, length, 2)) @ [1, 1j]
    sizes = rng.integers(max(3, length // 2), length + 1, (batch, 1))
    return np.take_along_axis(chosen, np.arange(length) % sizes, axis=1)  # repeats pad the shorter rows


def _untangled(field: Field, tours: Points) -> Points:
    """Each row by steepest 2-opt, with the fixed ends added."""
    batch, length = tours.shape
    ends = [np.full((batch, 1), 0j if point is None else complex(*point)) for point in (field.start, field.end)]
    tours, place = np.hstack([ends[0], tours, ends[1]]).astype(np.complex64), np.arange(length + 2)
    real = np.array([field.start is not None, *[True] * length, field.end is not None])
    counted, moves = np.outer(real, real).astype(np.float32), np.triu(np.ones((length + 1,) * 2, np.float32), 2)
    active = np.arange(batch)
    for _ in range(2 * length):
        distance = np.abs(tours[active, :, None] - tours[active, None]) * counted
        edge = distance[:, place[:-1], place[1:]]
        gain = (edge[:, :, None] + edge[:, None] - distance[:, :-1, :-1] - distance[:, 1:, 1:]) * moves
        gain = gain.reshape(len(active), -1)
        pays = gain.max(axis=1) > 1e-5 * distance.max()
        if not pays.any():
            break
        active, (i, j) = active[pays], np.divmod(gain[pays].argmax(axis=1)[:, None], length + 1)
        tours[active] = tours[active[:, None], np.where((place > i) & (place <= j), i + j + 1 - place, place)]
    return tours[:, real]


def _climb(field: Field, paths: Points, control: Control) -> tuple[Points, Floats, Floats]:
    """Momentum steps on each path's centre and velocities, which keeps the speed limit a matter of clipping."""
    batch, count = paths.shape
    stride, single = field.speed / count, np.float32
    summing = np.triu(np.ones((count - 1, count)), 1)
    centred = summing - summing.mean(axis=1, keepdims=True)
    basis = (np.vstack([np.full(count, 3), centred]) * stride).astype(np.complex64)
    state = (np.hstack([paths.mean(axis=1, keepdims=True) / 3, np.diff(paths, axis=1)]) / stride).astype(np.complex64)
    # Squared distances are one matrix product. The added height stands for the stretch between two samples.
    radius2 = (field.xy**2).sum(axis=1)
    blur = stride**2 / 30 + 1e-5 * radius2.max()
    receivers = np.vstack([np.ones(len(field)), -2 * field.xy.T, radius2 + field.height2 + blur]).astype(single)
    moments = np.column_stack([field.gain, field.gain[:, None] * field.xy]).astype(single)
    base, gain, mean = field.base.astype(single), field.gain.astype(single), np.full(count, 1 / count, single)
    terms, log_prices = np.ones((batch, count, 4), single), np.zeros((batch, len(field)), single)
    fixed = [(place, complex(*point)) for place, point in ((0, field.start), (-1, field.end)) if point is not None]
    drift, size = np.zeros_like(state), np.full((batch, 1), 1e-20, single)
    for step in range(tuning.SCREENING_STEPS):
        control.check()
        state[:, 1:] /= np.maximum(np.abs(state[:, 1:]), 1)
        paths = state @ basis
        terms[..., 0], terms[..., 1], terms[..., 2] = paths.real**2 + paths.imag**2, paths.real, paths.imag
        s = (terms.reshape(-1, 4) @ receivers).reshape(batch, count, -1)
        g, slope = field.profile.with_slope(s) if field.link is None else field.derivatives(field.xy, s)[:2]
        scores = base + gain * (mean @ g)
        logs = np.log(scores)
        prices = log_prices - tuning.SCREENING_SHARPNESS * logs
        prices = np.exp(prices - prices.max(axis=1, keepdims=True))
        prices /= prices.sum(axis=1, keepdims=True)
        level = (prices * logs).sum(axis=1, keepdims=True)
        log_prices = log_prices - 0.35 * (logs - level)
        log_prices = np.maximum(log_prices - log_prices.max(axis=1, keepdims=True), -6)

        sums = slope @ ((prices / scores)[:, :, None] * moments)
        pull = sums[..., 0] * paths - sums[..., 1] - 1j * sums[..., 2]
        for place, point in fixed:
            miss = point - paths[:, place]
            pull[:, place] += 2 / stride * miss / np.maximum(np.abs(miss), stride)
        gradient = pull @ basis.T
        drift = tuning.SCREENING_MOMENTUM * drift + gradient
        size = np.maximum(np.sqrt((np.abs(gradient) ** 2).mean(axis=1, keepdims=True)), 0.9 * size)
        pace = 0.033 * (1 - 0.8 * step / tuning.SCREENING_STEPS)
        state += pace * (gradient + tuning.SCREENING_MOMENTUM * drift) / size
    misses = sum(np.abs(point - paths[:, place]) for place, point in fixed)
    return paths, np.exp(0.8 * level[:, 0] + 0.2 * logs.min(axis=1) - 2 * misses / field.speed), prices
