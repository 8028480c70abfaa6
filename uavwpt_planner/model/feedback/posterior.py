"""From the best fit to an average over every place where each receiver could be, and how good the survey seems.

A hover and one straight pass leave a ring or a mirror pair of places, which no single fit and its curvature describe.
So places are sampled, and at each the gain is solved for exactly. A survey that the readings bear out is left as it
is, so that their noise does not steer the flight; and yet one receiver that was carried off is found.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import softmax

from ..arrays import Floats
from . import tuning
from .fit import COMMON_PRIOR, Fit

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Posterior:
    """`own` and `common` are as in `Fit`. Each gain is the one that gives the mean energy from the mean place.

    Spreads are by receiver; the gain's includes the link's. `sureness` is of a move, in spreads along its direction.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit, self._count = fit, len(fit.own)
        places, self._priors = self._places()
        weights, tilts = fit.weights, fit.slopes[:, 3:].T
        shares = np.where(fit.seen.silent, 0, fit.predicted(fit.own, fit.common) * (weights > 0))
        shares /= np.maximum(self._sum(shares), 1e-300)[fit.seen.receivers]
        # Levels are linear enough in the gain and in what is common: at each place, `misses` is what they must explain.
        sums, taken = [], np.column_stack([fit.own[:, 2] + fit.common[0], np.full(self._count, fit.common[1])])
        explained = (tilts * taken[fit.seen.receivers].T).sum(axis=0)
        normal = np.moveaxis(np.array([[self._sum(weights * a * b) for b in tilts] for a in tilts]), -1, 0)
        for place in places.transpose(1, 0, 2):
            levels = fit.level(np.column_stack([place, fit.own[:, 2]]), fit.common) - explained
            misses = fit.targets - levels
            step = self._sum(weights * tilts[0] * (misses - explained)) / (normal[:, 0, 0] + fit.errors[1] ** -2)
            best = levels + explained + tilts[0] * step[fit.seen.receivers]
            costs = weights * misses**2 + fit.silence_cost(best) - fit.seen.silent * weights * (fit.targets - best) ** 2
            sums.append([self._sum(each) for each in (costs, *(weights * misses * tilts), shares * levels)])
        squares, *pulls, energies = np.transpose(sums, (1, 2, 0))
        chances, gains, variances = self._solve(squares, np.stack(pulls, axis=-1), normal)

        def mean(values: Floats) -> Floats:
            return np.asarray((chances * values).sum(axis=(1, 2)))

        at_place, slope = chances.sum(axis=2), self._sum(shares * tilts[0])
        place = np.einsum("kp,kpi->ki", at_place, places)
        self.own = np.column_stack([place, mean(gains)])
        levels = energies[..., None] + slope[:, None, None] * gains
        there = self._sum(shares * (fit.level(np.column_stack([place, fit.own[:, 2]]), fit.common) - explained))
        self.own[:, 2] = np.where(slope > tuning.LEAST_SLOPE, (mean(levels) - there) / slope.clip(1e-9), self.own[:, 2])
        # The link's doubt is all that an unheard receiver has, and next to none of one whose own gain is free.
        link = self.common_spread[0] ** 2 * mean(1 - variances * normal[:, :1, :1]) ** 2
        gain_variance = mean((gains - self.own[:, 2, None, None]) ** 2 + variances) + link
        energy_variance = mean((levels - mean(levels)[:, None, None]) ** 2) + slope**2 * mean(variances)
        self.gain_spread_db = np.sqrt(gain_variance)
        self.energy_spread_db = np.sqrt(np.where(slope > 0, energy_variance, gain_variance))
        apart = places - place[:, None]
        unsampled = tuning.UNSAMPLED_DOUBT * np.einsum("kii->k", fit.place_covariance) * (1 - at_place[:, 0])
        self.position_spread_m = np.sqrt((np.einsum("kp,kpi->k", at_place, apart**2) + unsampled) / 2)
        along = np.einsum("kp,kp->k", at_place, np.einsum("kpi,ki->kp", apart, place) ** 2)
        self.sureness = (place**2).sum(axis=1) / np.sqrt(along + 1e-12)

    def _sum(self, values: Floats) -> Floats:
        return np.bincount(self._fit.seen.receivers, values, self._count).astype(float)

    def _places(self) -> tuple[Floats, Floats]:
        """Offsets by receiver and sample, the first being none; and each one's chance under each scale of error."""
        fit, spreads = self._fit, self._fit.errors[0] * np.array(tuning.SCALES[1:])
        near = tuning.SAMPLE_WIDENING * np.linalg.cholesky(fit.place_covariance)
        clouds = [(fit.own[:, :2], near, tuning.SAMPLES_NEAR)]
        for spread, count in zip(spreads, tuning.SAMPLES_BY_SCALE, strict=True):
            clouds.append((np.zeros((self._count, 2)), np.broadcast_to(spread * np.eye(2), near.shape), count))
        places = np.hstack(
            [centre[:, None] + _normal_points(n) @ shape.transpose(0, 2, 1) for centre, shape, n in clouds]
        )
        densities = [_density(places, centre, shape) for centre, shape, _ in clouds]
        drawn = sum(count * density for density, (_, _, count) in zip(densities, clouds, strict=True))
        priors = np.zeros((self._count, places.shape[1] + 1, len(tuning.SCALES)))
        priors[:, 0, 0], priors[:, 1:, 1:] = 1, np.stack([density / drawn for density in densities[1:]], axis=-1)
        return np.pad(places, ((0, 0), (1, 0), (0, 0))), priors / priors.sum(axis=1, keepdims=True)

    def _solve(self, squares: Floats, pulls: Floats, normal: Floats) -> tuple[Floats, Floats, Floats]:
        """By receiver, place and scale of the gain's error: the chance, and the gain's mean and variance."""
        prior = (self._fit.errors[1] * np.array(tuning.SCALES)) ** 2
        variances = prior / (1 + prior * normal[:, :1, :1])
        surveys, common = np.array(tuning.SURVEYS), self._fit.common
        for _ in range(tuning.COMMON_ROUNDS):
            left = pulls - (normal @ common)[:, None]
            gains = variances * left[..., :1]
            fits = gains * left[..., :1] - (squares - (pulls + left) @ common)[..., None]
            likelihoods = softmax((fits - np.log1p(prior * normal[:, :1, :1])) / 2, axis=(1, 2))
            by_survey = surveys @ np.einsum("kpi,kpj->kij", self._priors, likelihoods) @ surveys.T + 1e-300
            odds = np.log(by_survey).sum(axis=0) + np.log(np.outer(tuning.SURVEY_ODDS, tuning.SURVEY_ODDS))
            scales = surveys.T @ (softmax(odds) / by_survey) @ surveys
            chances = likelihoods * (self._priors @ scales)
            chances /= chances.sum(axis=(1, 2), keepdims=True)
            lever = normal[:, 0]
            taken_up = (chances * variances).sum(axis=(1, 2))[:, None, None] * lever[:, :, None] * lever[:, None]
            spread = np.linalg.inv(COMMON_PRIOR + (normal - taken_up).sum(axis=0))
            pull = np.einsum("kpj,kpi->i", chances, left) - (chances * gains).sum(axis=(1, 2)) @ lever
            self.common, common = common, common + spread @ (pull - COMMON_PRIOR @ common)
        self.common_spread = np.sqrt(np.diag(spread + self._fit.common_covariance * tuning.UNSAMPLED_DOUBT))
        return chances, gains, variances


def _normal_points(count: int) -> Floats:
    """Spread evenly over a standard normal in the plane."""
    radii, angles = np.sqrt(-2 * np.log1p(-(np.arange(count) + 0.5) / count)), _GOLDEN_ANGLE * np.arange(count)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def _density(places: Floats, centre: Floats, shape: Floats) -> Floats:
    standard = (places - centre[:, None]) @ np.linalg.inv(shape).transpose(0, 2, 1)
    return np.asarray(np.exp(-(standard**2).sum(axis=-1) / 2) / np.linalg.det(shape)[:, None])
