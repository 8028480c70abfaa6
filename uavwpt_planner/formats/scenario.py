"""From receivers and settings to a scenario, reading the files that they name."""

from __future__ import annotations

import dataclasses
import os
from typing import Any

from ..model.errors import InputError
from ..model.radio.antenna import Antennas, Pattern, named_pattern
from ..model.radio.harvester import ConstantHarvester, Harvester, named_harvester
from ..model.receivers import Receivers
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.site.fence import Zone
from .files import PathLike
from .surveys.receivers import read_receivers


def load_scenario(receivers: Receivers | PathLike, settings: Settings | None = None, **changes: Any) -> Scenario:
    """The job for these receivers, or this receiver file. Keywords are settings, and override `settings`."""
    settings = Settings.from_mapping({**dataclasses.asdict(settings or Settings()), **changes})
    if isinstance(receivers, str | os.PathLike):
        receivers = read_receivers(receivers, settings)
    elif not isinstance(receivers, Receivers):
        raise InputError(f"receivers must be a file's path or Receivers(positions), not {type(receivers).__name__}")
    harvester, antennas, terrain = load_harvester(settings), load_antennas(settings), None
    zones: tuple[Zone, ...] = ()
    if settings.fence is not None:
        from .surveys.fences import read_fence

        zones = read_fence(settings.fence, settings.origin or receivers.origin, receivers.xy, settings.crs)
    if settings.terrain is not None:
        from .terrain.ground import load_terrain

        terrain, receivers = load_terrain(receivers, settings, zones)
    return Scenario(receivers, settings, harvester, zones, antennas=antennas, terrain=terrain)


def load_antennas(settings: Settings) -> Antennas:
    return Antennas(load_pattern(settings.tx_pattern), load_pattern(settings.rx_pattern))


def load_pattern(name: str) -> Pattern:
    named = named_pattern(name)
    if named is not None:
        return named
    from .pattern_table import read_pattern_table

    return read_pattern_table(name)


def load_harvester(settings: Settings) -> Harvester:
    if settings.harvester is None:
        return ConstantHarvester()
    named = named_harvester(settings.harvester)
    if named is not None:
        return named
    from .harvester_table import read_harvester_table

    return read_harvester_table(settings.harvester, settings.frequency_mhz)
