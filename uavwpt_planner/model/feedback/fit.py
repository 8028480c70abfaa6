"""Each receiver's offset and gain, and the link's and the height's errors, fitted to observations.

Gauss-Newton on decibels. Readings have Student's t noise, and the wild ones no weight. A missing report was either
lost or below the threshold. The noise, the threshold and the share lost are all learned.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

from ..arrays import Bools, Floats, Ints, norms
from ..scenario import Scenario
from . import tuning
from .observations import DB, Observations, level
from .readings import Kind

_NUDGE = 1e-3
COMMON_PRIOR = np.diag(np.array([tuning.LINK_ERROR_DB, tuning.HEIGHT_ERROR_M]) ** -2.0)


class Fit:
    """`own` has a row of east, north and gain for each receiver, and `common` the link's dB and the drone's height.

    Near them, each observation asks for a level of `targets` with `weights`, and the model's level has `slopes` along
    those five. `errors` are the survey's, of position and gain. `threshold_w` is the least received power reported.
    """

    def __init__(self, scenario: Scenario, seen: Observations) -> None:
        self._scenario, self.seen, count = scenario, seen, len(scenario.receivers)
        settings, self._heard = scenario.settings, ~seen.silent
        usual = np.array([tuning.POSITION_ERROR_M, tuning.GAIN_ERROR_DB])
        stated = np.array([settings.position_error, settings.gain_error], dtype=float)
        self.errors = np.where(np.isnan(stated), usual, np.maximum(stated, tuning.LEAST_ERROR * usual))
        self._ground_slopes, self._levels = _ground_slopes(scenario), level(seen.values, seen.faint)
        self._noise = np.full(len(seen.values), tuning.NOISE_DB)
        self._ceilings, self._lost = np.full(len(seen.values), np.inf), np.zeros(len(seen.values))  # of each silence
        self._informed = np.bincount(seen.receivers, minlength=count) > 0
        self.own: Floats = np.zeros((count, 3))
        self.common: Floats = np.zeros(2)
        self.threshold_w: float | None = None
        self._start()
        for done in range(tuning.ROUNDS):
            self._improve(*self._linearised(with_silence=done >= tuning.ROUNDS_WITHOUT_SILENCE))
        self._linearised(with_silence=True)

    @property
    def agrees(self) -> Bools:
        """Which observations are readings near the fit."""
        return self._heard & (np.abs(self.targets - self.level(self.own, self.common)) < tuning.WILD * self._noise)

    def silence_cost(self, levels: Floats) -> Floats:
        """By observation, what `weights` times the squared miss of `targets` stands for only near the fit."""
        rows, costs = self.seen.silent, np.zeros(len(levels))
        below = ndtr((self._ceilings[rows] - levels[rows]) / self._noise[rows])
        costs[rows] = -2 * self.seen.weights[rows] * np.log(below + self._lost[rows] * (1 - below))
        return costs

    def positions(self, own: Floats) -> Floats:
        """A receiver that has moved still stands on the ground."""
        rise = (own[:, :2] * self._ground_slopes).sum(axis=1)
        return self._scenario.receivers.positions + np.column_stack([own[:, :2], rise])

    def predicted(self, own: Floats, common: Floats) -> Floats:
        positions = self.positions(own) - [0, 0, common[1]]
        return self.seen.predicted(self._scenario.energy_model, positions, own[:, 2] + common[0])

    def level(self, own: Floats, common: Floats) -> Floats:
        return level(self.predicted(own, common), self.seen.faint)

    def _start(self) -> None:
        """The best of some places around each receiver, as a descent from the survey may not find one that moved."""
        if not self._informed.any():
            return
        heard, count = self._heard, len(self.own)
        receivers = self.seen.receivers[heard]
        turns = np.exp(2j * np.pi * np.arange(tuning.START_BEARINGS) / tuning.START_BEARINGS)
        rings = np.outer(tuning.START_RINGS, turns).ravel() * self._scenario.settings.altitude
        least = np.full(count, np.inf)
        for offset in (0j, *rings):
            own = np.tile([offset.real, offset.imag, 0.0], (count, 1))
            misses = (self._levels - self.level(own, np.zeros(2)))[heard]
            gains = _medians(misses, receivers, count)
            if not offset:
                self.common[0] = np.median(np.append(gains[self._informed], 0))
            own[:, 2] = np.where(self._informed, gains - self.common[0], 0)
            cost = np.bincount(receivers, _surprise((misses - gains[receivers]) / tuning.NOISE_DB), count).astype(float)
            cost += 2 * _surprise(abs(offset) / self.errors[0]) + _surprise(own[:, 2] / self.errors[1])
            self.own[cost < least], least = own[cost < least], np.minimum(cost, least)

    def _linearised(self, with_silence: bool) -> tuple[Floats, Floats]:
        """The normal equations of each receiver's five unknowns."""
        seen, count, now = self.seen, len(self.own), self.level(self.own, self.common)
        nudged = [self.level(self.own + step[:3], self.common + step[3:]) for step in np.eye(5)[[0, 1, 2, 4]] * _NUDGE]
        slopes = ((np.array(nudged) - now) / _NUDGE)[[0, 1, 2, 2, 3]].T
        misses, weights = np.where(self._heard, self._levels - now, 0), np.zeros(len(now))
        for kind in np.unique(seen.kinds):
            heard, silent = self._heard & (seen.kinds == kind), seen.silent & (seen.kinds == kind)
            self._noise[heard] = noise = _noise(misses[heard], len(np.unique(seen.receivers[heard])))
            sizes = np.abs(misses[heard]) / noise
            weights[heard] = (sizes < tuning.WILD) * (tuning.TAILS + 1) / (tuning.TAILS + sizes**2) / noise**2
            if with_silence and kind < Kind.ENERGY_J and (sound := heard & (weights > 0)).any():
                self._weigh_silence(sound, silent, now + DB * np.log(seen.faint), misses, weights)
        weights *= seen.weights
        self.targets, self.weights, self.slopes = now + misses, weights, slopes
        unknowns = np.column_stack([self.own, np.tile(self.common, (count, 1))])
        targets = misses + (slopes * unknowns[seen.receivers]).sum(axis=1)
        columns = np.column_stack([slopes, targets]).T
        sums = [[np.bincount(seen.receivers, weights * row * column, count) for column in columns] for row in slopes.T]
        equations = np.moveaxis(np.array(sums), -1, 0)
        return equations[:, :, :5], equations[:, :, 5]

    def _weigh_silence(self, heard: Bools, silent: Bools, model_db: Floats, misses: Floats, weights: Floats) -> None:
        """Add to `misses` and `weights` what it says that reports did not come."""
        seen, noise = self.seen, float(self._noise[heard][0])
        weakest = float(np.quantile((model_db + misses)[heard], tuning.THRESHOLD_QUANTILE))
        clear = seen.weights * (model_db > weakest + tuning.CLEARLY_ABOVE * noise)
        lost = float(np.clip(clear[silent].sum() / (clear[silent | heard].sum() + 1), tuning.LEAST_LOSS, 0.99))
        thresholds = weakest + noise * np.array(tuning.THRESHOLDS)[:, None]
        came, missed = (ndtr((model_db[rows] - thresholds) / noise) * (1 - lost) for rows in (heard, silent))
        likelihoods = np.log(came + tuning.STRAY).sum(axis=1) + np.log1p(-missed) @ seen.weights[silent]
        threshold = float(thresholds[likelihoods.argmax(), 0])
        if seen.kinds[heard][0] == Kind.RECEIVED_W:
            self.threshold_w = 10 ** (threshold / 10)
        # Readings below the threshold show that the true power decides who reports, and not the noisy reading. Then a
        # hover's silences are all one event, and may only rule out what is clearly too strong.
        slack = tuning.SILENCE_SLACK * noise * (weakest < threshold - noise / 2)
        self._ceilings[silent] = threshold + slack - DB * np.log(seen.faint[silent])
        self._noise[silent], self._lost[silent] = noise, lost
        misses[silent], weights[silent] = _censored(model_db[silent] - threshold - slack, noise, lost)

    def _improve(self, normal: Floats, right: Floats) -> None:
        """One step, with each receiver's own unknowns eliminated. The survey's errors have heavy tails too."""
        sizes = np.column_stack([*[norms(self.own[:, :2])] * 2, self.own[:, 2]]) / self.errors[[0, 0, 1]]
        prior = tuning.SURVEY_TAILS / (tuning.SURVEY_TAILS + sizes**2) / self.errors[[0, 0, 1]] ** 2
        inverse, coupling = np.linalg.inv(normal[:, :3, :3] + np.eye(3) * prior[:, None]), normal[:, :3, 3:]
        drag = inverse @ coupling
        spread = np.linalg.inv(COMMON_PRIOR + (normal[:, 3:, 3:] - coupling.transpose(0, 2, 1) @ drag).sum(axis=0))
        common = spread @ (right[:, 3:].sum(axis=0) - np.einsum("kij,ki->j", drag, right[:, :3]))
        own = np.einsum("kij,kj->ki", inverse, right[:, :3]) - drag @ common
        self.place_covariance, self.common_covariance = inverse[:, :2, :2], spread
        longest = np.array([tuning.LONGEST_STEP_M, tuning.LONGEST_STEP_M, tuning.LONGEST_STEP_DB])
        step = own - self.own
        self.own = self.own + step / np.maximum(np.abs(step / longest).max(axis=1, keepdims=True), 1)
        self.common = self.common + (common - self.common).clip(-longest[:0:-1], longest[:0:-1])


def _censored(above_db: Floats, noise: float, lost: float) -> tuple[Floats, Floats]:
    """The miss and the weight that stand for a report that never came, when the model is so far above the threshold."""
    z = (-above_db / noise).clip(-30, 30)
    below = log_ndtr(z)
    hazard = np.exp(-(z**2) / 2 - below) / math.sqrt(2 * math.pi)
    not_lost = 1 - lost / (lost + (1 - lost) * np.exp(below))
    return -noise / (hazard + z), not_lost * hazard * (hazard + z) / noise**2


def _noise(misses: Floats, receivers: int) -> float:
    """From the median miss, allowing for what the fit has taken up."""
    free = max(len(misses) - 2 * receivers, 0)
    squares = (1.48 * np.median(np.abs(misses))) ** 2 * len(misses) + tuning.NOISE_READINGS * tuning.NOISE_DB**2
    return max(math.sqrt(squares / (free + tuning.NOISE_READINGS)), tuning.LEAST_NOISE_DB)


def _surprise(spreads: Floats | float) -> Floats:
    return np.asarray((tuning.TAILS + 1) / 2 * np.log1p(np.square(spreads) / tuning.TAILS))


def _medians(values: Floats, groups: Ints, count: int) -> Floats:
    sizes = np.bincount(groups, minlength=count)
    return np.append(values[np.lexsort([values, groups])], 0)[np.where(sizes, np.cumsum(sizes) - (sizes + 1) // 2, -1)]


def _ground_slopes(scenario: Scenario) -> Floats:
    ground, xy = scenario.floor.ground, scenario.receivers.xy
    slopes = np.column_stack([(ground.height(xy + step) - ground.height(xy - step)) / 2 for step in np.eye(2)])
    return np.where(np.isfinite(slopes), slopes, 0)
