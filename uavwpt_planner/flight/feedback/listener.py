"""Gathers readings and the track, has them fitted now and then, and says what to plan on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.feedback.estimate import SiteEstimate, estimate_site, model_of
from ...model.feedback.readings import ReadingLog
from ...model.feedback.track import TrackRecorder
from ...model.feedback.tuning import LATE_S
from ...model.receivers import COLUMNS, Receivers, altered
from ...model.scenario import Scenario
from ...model.units import shortened

_FIT_PERIOD_S, _FIT_PERIOD_SHARE = 2.0, 0.01  # at least; and of the time so far, as each fit takes in all of that
_FIT_S_EACH = 0.05  # and for each receiver, which keeps fitting to about a tenth of one core
# Spreads by which a receiver is taken to have had less than it seems, and to get less from now on. The second keeps
# time in hand for those that are served last.
_CAUTION, _CAUTION_AHEAD = 1.0, 1.0
_SIDE_SLOPE_DB = 4.0  # by which power changes over one flight height, for a drone somewhat to the side
_LEAST_YIELD = 0.05  # of the harvest that it would have as surveyed: one with less would swallow the flight
_MOST_NAMED = 5
_TROUBLES = {
    "dead": "should be heard and are not, or take in nothing",
    "lost": "have fallen silent",
    "erratic": "report nonsense",
}


class Outlook(NamedTuple):
    """The `receivers` that can take more, cautiously estimated; None if there are none.

    `met` says that none needs more. `modelled_j` is what `delivered_j` would be by the survey alone.
    """

    receivers: Receivers | None
    delivered_j: dict[str, float]
    met: bool
    modelled_j: Floats


class Listener:
    """Feed `readings` and `recorder`. Run what `fitting` gives, off any thread that steers, and `take` its result."""

    def __init__(self, survey: Scenario, capacitance_f: float | None) -> None:
        self.survey = survey
        self.readings, self.recorder = ReadingLog(survey.receivers.ids, capacitance_f), TrackRecorder()
        self.estimate: SiteEstimate | None = None
        self._joined: dict[str, float] = {}
        self._began, self._fitted_at = math.inf, -math.inf

    @property
    def informed(self) -> bool:
        """Whether any receiver is known better than from the survey."""
        return self.estimate is not None and bool((self.estimate.fitted | self.estimate.verdicts["full"]).any())

    @property
    def dropped(self) -> Counter[str]:
        return self.readings.dropped + Counter({} if self.estimate is None else self.estimate.dropped)

    @property
    def warning(self) -> str:
        lists = [(self.readings.strangers, "are not in the plan")]
        if self.estimate is not None:
            lists += [(self.estimate.named(verdict), words) for verdict, words in _TROUBLES.items()]
        told = [f"receivers that {words}: {_some(names)}" for names, words in lists if names]
        if self.estimate is None or (self.estimate.modelled_j.any() and not self.informed):
            told += [f"readings are left out: {cause}" for cause in self.dropped if cause != "unknown id"][:1]
        return "; ".join(told)

    def resurvey(self, survey: Scenario, stamp: float) -> None:
        """Other receivers from now on. One that is new has had nothing so far."""
        self._joined |= dict.fromkeys(set(survey.receivers.ids) - set(self.survey.receivers.ids), stamp)
        self.survey, self.estimate, self._fitted_at = survey, None, -math.inf
        self.readings.expect(survey.receivers.ids)

    def fitting(self, stamp: float) -> Callable[[], SiteEstimate] | None:
        """The next fit, if one is due at that stamp of the poses."""
        self._began = min(self._began, stamp)
        period = max(_FIT_PERIOD_S, _FIT_PERIOD_SHARE * (stamp - self._began), _FIT_S_EACH * len(self.survey.receivers))
        if not len(self.readings) or 0 <= stamp - self._fitted_at < period:
            return None
        self._fitted_at, rows = stamp, self.readings.rows(self.survey.receivers.ids)
        return partial(estimate_site, self.survey, self.recorder.track(), rows, LATE_S)

    def take(self, estimate: SiteEstimate) -> None:
        if estimate.survey is self.survey:
            self.estimate = estimate

    def outlook(self) -> Outlook:
        """Up to the latest pose. Call it only once `informed`."""
        estimate, survey, track = self.estimate, self.survey, self.recorder.track()
        assert estimate is not None
        doubted = estimate.fitted | estimate.verdicts["unheard"]
        margin = _CAUTION * estimate.energy_spread_db * doubted
        sideways = _SIDE_SLOPE_DB * estimate.position_spread_m / survey.settings.altitude
        receivers = estimate.receivers(_CAUTION_AHEAD * np.hypot(estimate.gain_spread_db, sideways) * doubted)
        plain = survey.receivers.gain_db + estimate.link_db
        hopeless = _harvest(survey, receivers) < _LEAST_YIELD * _harvest(survey, altered(receivers, gain_db=plain))
        receivers = altered(receivers, gain_db=np.where(hopeless, plain, receivers.gain_db))
        model = model_of(survey, receivers)
        earlier = np.where(hopeless, estimate.modelled_j, estimate.energy_j * 10 ** (-margin / 10))
        joules = earlier + track.energy(model, estimate.until)
        for since in set(self._joined.values()):
            joined = [self._joined.get(name) == since for name in receivers.ids]
            joules = np.where(joined, track.energy(model, since), joules)
        joules, needy = joules + survey.delivered, ~estimate.verdicts["full"] & (survey.weights > 0)
        met = not needy.any() or (survey.demand_j is not None and bool((joules >= survey.demand_j)[needy].all()))
        listed = _only(receivers, np.flatnonzero(~estimate.verdicts["full"])) if needy.any() else None
        modelled = survey.delivered + estimate.modelled_j + track.energy(survey.energy_model, estimate.until)
        return Outlook(listed, dict(zip(receivers.ids, joules.tolist(), strict=True)), met, modelled)


def _harvest(survey: Scenario, receivers: Receivers) -> Floats:
    """Watts with the drone as low as it may be over each receiver's surveyed spot, or over the receiver."""
    spots = np.stack([survey.receivers.xy, receivers.xy], axis=1)
    model, places = model_of(survey, receivers), np.dstack([spots, survey.floor.lowest(spots)])
    return model.harvester.output(np.nan_to_num(model.own_radio_power(places)).max(axis=1))


def _only(receivers: Receivers, rows: np.ndarray) -> Receivers:
    columns = {name: getattr(receivers, name)[rows] for name in ("positions", *COLUMNS)}
    return altered(receivers, ids=[receivers.ids[k] for k in rows], **columns)


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(map(shortened, names[:_MOST_NAMED])) + f" and {more} more" * (more > 0)
