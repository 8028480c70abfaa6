"""A site that differs from its survey, and the readings that it would give."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..declare import Declared, setting
from ..radio.harvester import Harvester
from .readings import Kind, ReceiverReading

_CAPACITANCE_F, _EMPTY_V, _VOLTAGE_STEP_V = 0.01, 2.0, 1e-3


@dataclasses.dataclass(frozen=True, kw_only=True)
class ReportingSettings(Declared):
    reading_kind: str = setting(
        "received_w", "what the true receivers report", "text", choices=tuple(kind.name.lower() for kind in Kind)
    )
    reading_rate: float = setting(1.0, "readings a second from each", unit="Hz", low=0.01, high=20)
    reading_noise_db: float = setting(1.0, "noise of a reading of power", unit="dB", low=0, high=20)
    reading_threshold_dbm: float = setting(-14.0, "a receiver that gets less is silent", unit="dBm", low=-200, high=60)
    reading_loss: float = setting(0.0, "fraction of the readings that are lost", low=0, high=1)
    reading_seed: int = setting(0, "seed of the noise and the losses", "int", low=0, high=2**31 - 1)
    silent_receivers: str | None = setting(None, "ids, between commas, that charge but never report", "text")


class Reporters:
    """Stored energy is reported exactly, and a voltage to the millivolt."""

    def __init__(self, settings: ReportingSettings) -> None:
        self._settings, self._random = settings, np.random.default_rng(settings.reading_seed)
        self._silent = {name.strip() for name in (settings.silent_receivers or "").split(",")}
        self._round: int | None = None

    def due(self, stamp: float) -> bool:
        """True once in each period."""
        before, self._round = self._round, math.floor(stamp * self._settings.reading_rate + 1e-6)
        return self._round != before

    def readings(
        self, stamp: float, ids: Sequence[str], radio_w: Floats, energy_j: Floats, harvester: Harvester
    ) -> list[ReceiverReading]:
        settings, kind = self._settings, Kind[self._settings.reading_kind.upper()]
        noise = 10 ** (self._random.normal(0, settings.reading_noise_db, len(ids)) / 10)
        sent = radio_w >= 10 ** (settings.reading_threshold_dbm / 10 - 3)
        sent &= self._random.random(len(ids)) >= settings.reading_loss
        volts = np.sqrt(_EMPTY_V**2 + 2 * energy_j / _CAPACITANCE_F)
        values = {
            Kind.RECEIVED_W: radio_w * noise,
            Kind.HARVESTED_W: harvester.output(radio_w) * noise,
            Kind.ENERGY_J: energy_j,
            Kind.VOLTAGE_V: (volts / _VOLTAGE_STEP_V).round() * _VOLTAGE_STEP_V,
        }[kind]
        capacitance = _CAPACITANCE_F * (kind is Kind.VOLTAGE_V)
        return [
            ReceiverReading(stamp, ids[k], int(kind), float(values[k]), capacitance)
            for k in np.flatnonzero(sent).tolist()
            if ids[k] not in self._silent
        ]
