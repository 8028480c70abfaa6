"""Everything that a solver needs to know about a job."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Floats
from .errors import InputError
from .radio.energy import EnergyModel
from .radio.harvester import ConstantHarvester, Harvester, TableHarvester, named_harvester
from .receivers import MAX_EXTENT_M, Receivers
from .settings import Settings
from .site.fence import Zone

if TYPE_CHECKING:
    from .site.airspace import Airspace


@dataclasses.dataclass(frozen=True, eq=False)
class Scenario:
    """Receivers and settings, with the files that the settings name already read. Build it with `load_scenario`.

    A job taken up in flight also has `start_velocity` (m/s at `settings.start`) and `delivered_j` (by id).
    """

    receivers: Receivers
    settings: Settings
    harvester: Harvester = ConstantHarvester()
    zones: tuple[Zone, ...] = ()
    start_velocity: tuple[float, float] = (0.0, 0.0)
    delivered_j: Mapping[str, float] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        receivers, settings = self.receivers, self.settings
        highest = receivers.positions[:, 2].argmax()
        if receivers.positions[highest, 2] >= settings.altitude:
            raise InputError(
                f"receiver {receivers.ids[highest]!r} is {receivers.positions[highest, 2]:g} m high, "
                f"at or above the flight altitude of {settings.altitude:g} m"
            )
        if settings.origin and receivers.origin and settings.origin != tuple(receivers.origin):
            raise InputError("the receivers were placed about another origin; read them with the same one")
        for name in ("start", "end", "home"):
            point = getattr(settings, name)
            if point is not None and np.abs(receivers.xy - point).max(axis=1).min() > MAX_EXTENT_M:
                raise InputError(f"{name} is out of reach: over {MAX_EXTENT_M / 1000:g} km from every receiver")
        if self.demand_j is not None and np.isnan(self.demand_j).any():
            name = receivers.ids[np.isnan(self.demand_j).argmax()]
            raise InputError(f"receiver {name!r} has no demand_j though others do; fill it in or set demand_j")
        if self.demand_j is not None and not self.demand_j.any():
            raise InputError("every receiver's demand_j is zero")
        if not all(0 <= energy < math.inf for energy in self.delivered_j.values()):
            raise InputError("energy delivered so far must be finite and not negative")
        if not math.isfinite(sum(self.start_velocity)) or (any(self.start_velocity) and settings.start is None):
            raise InputError("a start velocity must be finite, and needs a start")

    def with_settings(self, **changes: Any) -> Scenario:
        """The same job with other settings, except those that decide how its files were read."""
        settings = Settings.from_mapping(dataclasses.asdict(self.settings) | changes)
        read_with = ["fence", "harvester", "elevations", "crs", "columns"]
        read_with += ["frequency_mhz"] * isinstance(self.harvester, TableHarvester) + ["origin"] * bool(self.zones)
        for name in read_with:
            if getattr(settings, name) != getattr(self.settings, name):
                raise InputError(f"{name} cannot be changed in a scenario; give it to load_scenario")
        return dataclasses.replace(self, settings=settings)

    def check_loaded(self) -> None:
        """Refuse settings that name a fence or a harvester which this scenario does not hold."""
        settings, ideal = self.settings, ConstantHarvester()
        unread_harvester = (
            settings.harvester and self.harvester == ideal and named_harvester(settings.harvester) != ideal
        )
        if unread_harvester or (settings.fence is not None and not self.zones):
            raise InputError(f"the {'harvester' if unread_harvester else 'fence'} has not been read; use load_scenario")

    @property
    def origin(self) -> tuple[float, float] | None:
        """WGS-84 latitude and longitude of x = y = 0, if known."""
        return self.settings.origin or self.receivers.origin

    @cached_property
    def energy_model(self) -> EnergyModel:
        return EnergyModel(self.receivers.positions, self.settings.watts_at_1m, self.harvester)

    @cached_property
    def airspace(self) -> Airspace | None:
        """Where the fence allows flight; None without a fence."""
        if not self.zones:
            return None
        from .site.airspace import Airspace  # only fenced jobs pay for loading the geometry library

        airspace = Airspace(self.zones, self.settings.fence_margin)
        anchor = self.settings.start or self.settings.end or self.settings.home
        airspace.keep_part(self.receivers.xy if anchor is None else np.array([anchor]))
        return airspace

    @cached_property
    def demand_j(self) -> Floats | None:
        """Each receiver's demand, or None if none is stated."""
        stated = self.receivers.demand_j
        if self.settings.demand_j is not None:
            return np.where(np.isnan(stated), self.settings.demand_j, stated)
        return None if np.isnan(stated).all() else stated

    @cached_property
    def weights(self) -> Floats:
        """Each receiver's demand over the largest; all 1 without demands."""
        return np.ones(len(self.receivers)) if self.demand_j is None else self.demand_j / self.demand_j.max()

    @cached_property
    def delivered(self) -> Floats:
        """`delivered_j` in the receivers' order."""
        return np.array([self.delivered_j.get(name, 0.0) for name in self.receivers.ids])

    def score(self, energy: Floats) -> float:
        """What planning raises, in joules, given each receiver's energy from the plan.

        It is the total for sum-energy. Otherwise it is the worst receiver's energy, counting what was delivered
        before and, with demands, scaled up to the largest demand.
        """
        if self.settings.objective == "sum-energy":
            return float(energy.sum())
        needy = self.weights > 0
        return float(((energy + self.delivered)[needy] / self.weights[needy]).min())
