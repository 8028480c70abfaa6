"""Readings of every kind, and the silences between them, as one table that the model can be set against."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..radio.energy import EnergyModel
from ..scenario import Scenario
from . import tuning
from .readings import FULL, KIND, RECEIVER, STAMP, VALUE, Kind
from .track import Track

DB = 10 / math.log(10)


def level(value: Floats, faint: Floats) -> Floats:
    """Decibels above `faint` for what is well above it, and linear through zero, where a logarithm would not do."""
    return DB * np.arcsinh(value / (2 * faint))


class _Part(NamedTuple):
    """One receiver's observations of one kind. `times` and `spans` have a row for each."""

    receiver: int
    kind: int
    faint: float
    values: Floats
    weights: Floats
    times: Floats
    spans: Floats


@dataclasses.dataclass(frozen=True, eq=False)
class Observations:
    """Each is a power or a rise in energy; or, where `values` is NaN, `weights` reports that never came.

    The model gives one as a sum over its samples: those whose `owner` it is, with the drones at `places` for `spans`.
    """

    receivers: Ints
    kinds: Ints
    faint: Floats
    values: Floats
    weights: Floats
    owner: Ints
    places: Floats
    spans: Floats

    @property
    def silent(self) -> Bools:
        return np.isnan(self.values)

    def predicted(self, model: EnergyModel, positions: Floats, gain_db: Floats) -> Floats:
        """Watts or joules, with the receivers at `positions` and `gain_db` beyond the gains of `model`."""
        own = self.receivers[self.owner]
        gains = 10 ** (gain_db / 10) * (1 if model.gains is None else model.gains)
        each = dataclasses.replace(model, receivers=positions[own], gains=gains[own])
        radio = np.nansum(each.own_radio_power(self.places), axis=1)
        watts = np.where(self.kinds[self.owner] == Kind.RECEIVED_W, radio, model.harvester.output(radio))
        return np.bincount(self.owner, watts * self.spans, len(self.values)).astype(float)


class Evidence:
    """By receiver: `counts` of usable readings, whether it is `full`, its `periods`, and when it was `last_heard`.

    `rows` are those of a `ReadingLog`. `dropped` counts the readings that are left out, by cause.
    """

    def __init__(self, scenario: Scenario, track: Track, rows: Floats, late_s: float) -> None:
        self._model, self._track, count = scenario.energy_model, track, len(scenario.receivers)
        self.times, self.steps = track.moments(tuning.MOMENT_S, most=tuning.MOST_MOMENTS)
        self.places = track.at(self.times)
        self.overdue = self.times < track.end - late_s
        self.dropped: Counter[str] = Counter()
        self.counts, self.full = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
        self.periods, self.last_heard = np.full(count, np.nan), np.full(count, -np.inf)
        overhead = np.column_stack([scenario.receivers.xy, scenario.floor.cruising(scenario.receivers.xy)[:, 2]])
        self.overhead_w = self._model.own_radio_power(overhead[:, None])[:, 0]
        parts, rows = list[_Part](), self._in_order(rows)
        for own in np.split(rows, np.flatnonzero(np.diff(rows[:, RECEIVER])) + 1) if len(rows) else ():
            parts += self._receiver(int(own[0, RECEIVER]), own)
        known = self.periods[~np.isnan(self.periods)]
        self.periods[np.isnan(self.periods)] = np.median(known) if len(known) else tuning.REPORT_PERIOD_S
        self.observations = self._table([part for part in parts if len(part.values)])

    def radio_w(self, k: int, model: EnergyModel | None = None) -> Floats:
        """What a receiver gets at each of `times`, by the survey unless another model is given."""
        model = model or self._model
        gains = None if model.gains is None else model.gains[[k]]
        one = dataclasses.replace(model, receivers=model.receivers[[k]], gains=gains)
        return np.nansum(one.radio_power(self.places), axis=(1, 2))

    def _in_order(self, rows: Floats) -> Floats:
        keys = np.column_stack([rows[:, RECEIVER], rows[:, STAMP].round(3), rows[:, KIND]])
        order = np.lexsort(keys.T[::-1])
        rows = self._kept(rows[order], (np.diff(keys[order], axis=0, prepend=np.nan) != 0).sum(axis=1) > 0, "repeated")
        begin = min((poses[0, 0] for poses in self._track.poses), default=math.inf)
        within = (rows[:, STAMP] >= begin - tuning.LATE_S) & (rows[:, STAMP] <= self._track.end + tuning.LATE_S)
        return self._kept(rows, within, "stamped outside the flight")

    def _kept(self, rows: Floats, keep: Bools, cause: str) -> Floats:
        self.dropped += Counter({cause: int((~keep).sum())})
        return rows[keep]

    def _receiver(self, k: int, rows: Floats) -> list[_Part]:
        nothing = (rows[:, KIND] == Kind.RECEIVED_W) & (rows[:, VALUE] < tuning.FAINT_RECEIVED * self.overhead_w[k])
        if not len(rows := rows[~nothing]):  # as some gateways log a silence
            return []
        radio, stamps = self.radio_w(k), np.unique(rows[:, STAMP])
        if len(stamps) >= tuning.FEWEST_READINGS:
            self.periods[k] = np.median(np.diff(stamps))
        self.last_heard[k] = stamps[-1]
        self.full[k] = len(rows) > 1 and rows[-2:, FULL].all()  # one flag may be a wild one
        parts = []
        for kind in map(int, np.unique(rows[:, KIND])):
            own = rows[(rows[:, KIND] == kind) & (rows[:, FULL] == 0)]
            if len(own) >= tuning.FEWEST_READINGS and radio.any():
                read = self._rises if kind >= Kind.ENERGY_J else self._powers
                parts += read(k, kind, own, radio)
        return parts

    def _powers(self, k: int, kind: int, rows: Floats, radio: Floats) -> list[_Part]:
        most, stamps = max(radio.max(), self.overhead_w[k]), rows[:, STAMP]
        rows = self._kept(rows, rows[:, VALUE] < most * 10 ** (tuning.ABSURD_DB / 10), "impossible value")
        rows = rows[~np.isnan(self._track.at(rows[:, STAMP])[:, :, 0]).all(axis=1)]
        if len(rows) < tuning.FEWEST_READINGS:
            return []
        self.counts[k] += len(rows)
        received, stride = kind == Kind.RECEIVED_W, math.ceil(len(rows) / tuning.MOST_READINGS)
        useful = most if received else float(self._model.harvester.output(np.array(most))) or most
        faint = useful * (tuning.FAINT_RECEIVED if received else tuning.FAINT)
        times, values = rows[::stride, STAMP, None], rows[::stride, VALUE]
        heard = _Part(k, kind, faint, values, np.ones(len(values)), times, np.ones_like(times))
        after = np.searchsorted(stamps, self.times).clip(1, len(stamps) - 1)
        nearest = stamps[after - (self.times - stamps[after - 1] < stamps[after] - self.times)]
        away = (self.times - nearest) / self.periods[k]
        due = nearest + away.round() * self.periods[k]  # when the report would have been taken
        missed = self.overdue & (np.abs(away) > tuning.PERIOD_JITTER / 2) & (radio > 0)
        weakest = np.quantile(np.interp(times[:, 0], self.times, radio), 0.1)
        missed &= radio > weakest * 10 ** (-tuning.SILENCE_REACH_DB / 10)
        missed &= self.times < (stamps[-1] if self.full[k] else np.inf)
        thinning = math.ceil(missed.sum() / tuning.MOST_SILENCES) or 1
        times, weights = due[missed][::thinning, None], self.steps[missed][::thinning] * thinning
        weights = weights / self.periods[k] / stride
        return [heard, _Part(k, kind, faint, weights * np.nan, weights, times, np.ones_like(times))]

    def _rises(self, k: int, kind: int, rows: Floats, radio: Floats) -> list[_Part]:
        """A counter's steps, each long enough to stand out from its noise."""
        stamps, joules = rows[:, STAMP], rows[:, VALUE]
        edges = np.column_stack([self.times - self.steps / 2, self.times + self.steps / 2]).ravel()
        gained = np.cumsum(self._model.harvester.output(radio) * self.steps)
        expected = np.interp(stamps, edges, np.column_stack([np.append(0, gained[:-1]), gained]).ravel())
        noise = _counter_noise(joules)
        if kind == Kind.VOLTAGE_V and (level_from := _plateau(joules, expected, noise)) is not None:
            self.full[k], stamps, joules, expected = True, *(each[:level_from] for each in (stamps, joules, expected))
        useful = float(self._model.harvester.output(self.overhead_w[[k]])[0]) or self.overhead_w[k]
        faint = max(tuning.COUNTER_FLOOR * noise, tuning.FAINT * useful * self.periods[k])
        rise = max(tuning.COUNTER_RISE * noise, faint, np.ptp(expected) / tuning.MOST_INTERVALS)
        cuts = np.unique((expected - expected[0]) // rise, return_index=True)[1]
        if len(cuts) <= tuning.FEWEST_READINGS:
            return []
        self.counts[k] += len(stamps)
        # Sampled where the energy is expected, as an interval may be long and mostly far away.
        shares = np.linspace(expected[cuts[:-1]], expected[cuts[1:]], 2 * tuning.INTERVAL_SAMPLES + 1).T[:, 1::2]
        moment = np.searchsorted(gained, shares).clip(0, len(gained) - 1)
        watts = np.maximum(self._model.harvester.output(radio[moment]), 1e-300)
        times = self.times[moment] + self.steps[moment] / 2 - (gained[moment] - shares) / watts
        spans = np.diff(expected[cuts])[:, None] / tuning.INTERVAL_SAMPLES / watts
        return [_Part(k, kind, faint, np.diff(joules[cuts]), np.ones(len(times)), times, spans)]

    def _table(self, parts: list[_Part]) -> Observations:
        def joined(name: str) -> Floats:
            return np.concatenate([[], *(getattr(part, name).ravel() for part in parts)])

        def repeated(values: list[float]) -> Floats:
            return np.repeat(np.array(values, dtype=float), np.array([len(part.values) for part in parts], dtype=int))

        samples = repeated([part.times.shape[1] for part in parts]).astype(int)
        return Observations(
            repeated([part.receiver for part in parts]).astype(int),
            repeated([part.kind for part in parts]).astype(int),
            repeated([part.faint for part in parts]),
            joined("values"),
            joined("weights"),
            np.repeat(np.arange(len(samples)), samples),
            self._track.at(joined("times")),
            joined("spans"),
        )


def _counter_noise(joules: Floats) -> float:
    """From its jitter, or else from the steps in which it counts."""
    steps = np.abs(np.diff(joules))
    coarse = steps[steps > 0].min() if 0 < np.count_nonzero(steps) < len(steps) else 0.0
    jitter = 1.48 * np.median(np.abs(np.diff(joules, 2))) / math.sqrt(6)
    return float(max(jitter, min(coarse, np.median(joules)) / math.sqrt(12)))


def _plateau(joules: Floats, expected: Floats, noise: float) -> int | None:
    """The reading from which a capacitor that had been rising has stayed level under the drone, if it has."""
    top = np.median(joules[-tuning.PLATEAU_READINGS :])
    first = int(np.argmax(np.abs(joules - top) <= 3 * noise + 1e-9 * top))
    risen = top - np.median(joules[: tuning.FEWEST_READINGS])
    if first < 2 or len(joules) - first < tuning.PLATEAU_READINGS or risen <= tuning.PLATEAU_RISE * noise:
        return None
    due = risen * (expected[-1] - expected[first]) / max(expected[first] - expected[0], 1e-300)
    return first if due > max(tuning.PLATEAU_SHARE * risen, tuning.PLATEAU_RISE * noise) else None
