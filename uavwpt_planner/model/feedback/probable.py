"""What a plan will probably deliver, given how well the receivers' positions and gains are known."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from ..plan import Plan
from .track import planned_track

_MOST_SITES, _FEWEST_SITES, _PAIRS = 400, 40, 2e7  # sites drawn; times moments and receivers
_MOST_MOMENTS, _MOMENT_S = 2000, 0.25


class Probable(NamedTuple):
    """Scores in joules, flown without feedback. Nine sites in ten give more than `low`, and one more than `high`."""

    low: float
    median: float
    high: float


def probable_score(plan: Plan) -> Probable | None:
    """Over sites drawn with independent normal errors; None if the plan states no errors."""
    scenario, settings = plan.scenario, plan.scenario.settings
    if settings.position_error is None and settings.gain_error is None:
        return None
    track, model, count = planned_track(plan.flights), scenario.energy_model, len(scenario.receivers)
    times, steps = track.moments(_MOMENT_S, most=_MOST_MOMENTS)
    # A hover is many moments at one place.
    places, which = np.unique(np.nan_to_num(track.at(times), nan=1e12).round(3), axis=0, return_inverse=True)
    seconds, ground = np.bincount(which.ravel(), steps), scenario.floor.ground

    def sampled(offsets: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
        xy = scenario.receivers.xy
        rise = np.nan_to_num(ground.height(xy + offsets) - ground.height(xy), posinf=0, neginf=0)
        gains = 10 ** ((scenario.receivers.gain_db + gain_db) / 10)
        site = dataclasses.replace(model, receivers=model.receivers + np.column_stack([offsets, rise]), gains=gains)
        return np.asarray(seconds @ model.harvester.output(site.radio_power(places).sum(axis=1)))

    nominal = sampled(np.zeros((count, 2)), np.zeros(count))
    exact = np.divide(plan.energies, nominal, out=np.ones(count), where=nominal > 0)  # undoes the sampling's error
    random, scores = np.random.default_rng(settings.seed), []
    for _ in range(int(np.clip(_PAIRS / (places[..., 0].size * count), _FEWEST_SITES, _MOST_SITES))):
        offsets = random.normal(0, settings.position_error or 0, (count, 2))
        scores.append(scenario.score(exact * sampled(offsets, random.normal(0, settings.gain_error or 0, count))))
    return Probable(*np.quantile(scores, [0.1, 0.5, 0.9]).tolist())
