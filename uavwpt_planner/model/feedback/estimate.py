"""The site as its readings show it: where each receiver is, what it has had, and which ones need a visit."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np

from ..arrays import Bools, Floats, Ints, norms
from ..radio.energy import EnergyModel
from ..receivers import MAX_GAIN_DB, Receivers, altered
from ..scenario import Scenario, energy_model
from . import tuning
from .observations import Evidence
from .readings import Kind
from .track import Track

VERDICTS = {
    "moved": "stands away from where it was surveyed",
    "weak": "gets much less than the others would in its place",
    "full": "can store no more",
    "lost": "was heard, and has fallen silent under the drone",
    "dead": "takes in next to nothing, or was silent under the drone (as is one that has no radio)",
    "erratic": "reports what fits no place and gain",
    "unheard": "has not had the drone near for long enough to tell",
}


@dataclasses.dataclass(frozen=True, eq=False)
class SiteEstimate:
    """Arrays are in the order of `survey`'s receivers, and spreads are standard deviations.

    Receivers that are not `fitted` are as surveyed, but for what is common to all. `gain_db` includes `link_db`.
    `energy_j` is the best figure for the track up to the stamp `until`: measured where `fitted`, and to within
    `energy_spread_db`. `modelled_j` is by the survey alone. `height_m` is how much higher the drone was than it knew.
    """

    survey: Scenario
    until: float
    fitted: Bools
    readings: Ints
    positions: Floats
    position_spread_m: Floats
    gain_db: Floats
    gain_spread_db: Floats
    link_db: float
    link_spread_db: float
    height_m: float
    height_spread_m: float
    energy_j: Floats
    energy_spread_db: Floats
    modelled_j: Floats
    verdicts: Mapping[str, Bools]
    dropped: Mapping[str, int]

    @property
    def measured_j(self) -> Floats:
        """NaN without readings to go by."""
        return np.where(self.fitted, self.energy_j, np.nan)

    @property
    def moved_m(self) -> Floats:
        return norms(self.positions[:, :2] - self.survey.receivers.xy)

    @property
    def statuses(self) -> list[str]:
        return [" ".join(name for name in VERDICTS if self.verdicts[name][k]) or "ok" for k in range(len(self.fitted))]

    def named(self, verdict: str) -> list[str]:
        return [self.survey.receivers.ids[k] for k in np.flatnonzero(self.verdicts[verdict])]

    def receivers(self, margin_db: Floats | float = 0.0) -> Receivers:
        """As this flight's drones find them, so with the error of height in their z."""
        return _as_found(self.survey, self.positions, self.gain_db - margin_db, self.height_m)


def estimate_site(survey: Scenario, track: Track, rows: Floats, late_s: float = 0.0) -> SiteEstimate:
    """`rows` are a `ReadingLog`'s. Readings of the last `late_s` seconds may yet come."""
    from .fit import Fit  # only flights with readings pay for loading SciPy
    from .posterior import Posterior

    evidence = Evidence(survey, track, rows, late_s)
    seen, count = evidence.observations, len(survey.receivers)
    fit = Fit(survey, seen)
    mean, agrees = Posterior(fit), fit.agrees
    heard = np.bincount(seen.receivers, ~seen.silent, count)
    agreeing = np.bincount(seen.receivers, agrees, count)
    dead = (heard > 0) & (fit.own[:, 2] < tuning.DEAD_DB)
    erratic = ~dead & ((agreeing < tuning.LEAST_AGREEING * heard) | (fit.own[:, 2] > tuning.TOO_STRONG_DB))
    fitted = (heard > 0) & ~dead & ~erratic
    own, (link, height) = mean.own * fitted[:, None], mean.common.tolist()
    positions, gain_db = (
        fit.positions(own),
        (survey.receivers.gain_db + own[:, 2] + link).clip(-MAX_GAIN_DB, MAX_GAIN_DB),
    )
    model = model_of(survey, _as_found(survey, positions, gain_db, height))
    energy = track.energy(model)
    counted = agrees & (seen.kinds >= Kind.ENERGY_J)  # a counter's own word goes before the fit's
    energy += fitted * np.bincount(
        seen.receivers[counted], (seen.values - fit.predicted(own, mean.common))[counted], count
    )
    missed = _missed_reports(evidence, model, fit.threshold_w)
    quiet = (heard == 0) & ~evidence.full
    verdicts = {
        "moved": (norms(own[:, :2]) > tuning.MOVED_M) & (mean.sureness > tuning.SURE),
        "weak": own[:, 2] < np.minimum(tuning.WEAK_DB, -tuning.SURE * mean.energy_spread_db),
        "full": evidence.full,
        "lost": fitted & ~evidence.full & (missed >= tuning.MISSED_AT_THE_END),
        "dead": (dead & ~evidence.full) | (quiet & (missed >= tuning.MISSED_REPORTS)),
        "erratic": erratic,
        "unheard": quiet & (missed < tuning.MISSED_REPORTS),
    }
    wild = int((~seen.silent & ~agrees).sum())
    return SiteEstimate(
        survey,
        track.end,
        fitted,
        evidence.counts,
        positions,
        mean.position_spread_m,
        gain_db,
        mean.gain_spread_db,
        link,
        float(mean.common_spread[0]),
        height,
        float(mean.common_spread[1]),
        energy.clip(0),
        mean.energy_spread_db,
        track.energy(survey.energy_model),
        verdicts,
        dict(evidence.dropped) | ({"far from the fit": wild} if wild else {}),
    )


def model_of(survey: Scenario, receivers: Receivers) -> EnergyModel:
    return energy_model(receivers, survey.settings, survey.harvester, survey.antennas)


def _as_found(survey: Scenario, positions: Floats, gain_db: Floats, height_m: float) -> Receivers:
    surveyed, floor = survey.receivers, survey.floor
    clearance = floor.least_height(surveyed.xy) - floor.height_of(surveyed.positions)
    rise = np.minimum(-height_m, (1 - tuning.LEAST_CLEARANCE) * clearance)
    gain_db = gain_db.clip(-MAX_GAIN_DB, MAX_GAIN_DB)
    return altered(surveyed, positions=positions + rise[:, None] * [0, 0, 1], gain_db=gain_db)


def _missed_reports(evidence: Evidence, model: EnergyModel, threshold_w: float | None) -> Floats:
    """How many each receiver should have sent since it was last heard."""
    surely = evidence.overhead_w * 10 ** (-tuning.NEAR_BEST_DB / 10)
    if threshold_w is not None:
        surely = np.minimum(surely, threshold_w * 10 ** (tuning.AUDIBLE_DB / 10)).clip(threshold_w)
    missed = np.zeros(len(surely))
    for k, since in enumerate(evidence.last_heard):
        since = since if evidence.counts[k] else -np.inf
        due = evidence.overdue & (evidence.times > since) & (evidence.radio_w(k, model) > surely[k])
        missed[k] = evidence.steps[due].sum() / evidence.periods[k]
    return missed
