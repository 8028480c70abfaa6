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
from .flights import DroneState
from .radio.antenna import Antennas, Isotropic, named_pattern
from .radio.energy import EnergyModel
from .radio.harvester import ConstantHarvester, Harvester, TableHarvester, named_harvester
from .receivers import MAX_EXTENT_M, Receivers, altered
from .settings import FILE_SETTINGS, Settings
from .site.fence import Zone
from .site.floor import Floor
from .site.terrain import LevelGround, Terrain

if TYPE_CHECKING:
    from .site.airspace import Airspace

_AROUND = (
    np.array([[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]]) * 0.51
)  # a cell has data out to half a step from its node


@dataclasses.dataclass(frozen=True, eq=False)
class Scenario:
    """Receivers and settings, with the files that the settings name already read. Build it with `load_scenario`.

    A job taken up in flight also has `start_velocity` (m/s at `settings.start`) and `delivered_j` (by id). Where
    the height is free, that velocity has a third part, and `start_z` says how high the job begins. With `terrain`,
    receivers whose z is a height above the ground are stood on it. A fleet's job that is taken up has one of
    `drone_states` for each drone.

    Where `receivers` are an estimate from readings, `surveyed` has them all as they were given. Only the survey says
    where the drone may fly.
    """

    receivers: Receivers
    settings: Settings
    harvester: Harvester = ConstantHarvester()
    zones: tuple[Zone, ...] = ()
    start_velocity: tuple[float, ...] = (0.0, 0.0)
    delivered_j: Mapping[str, float] = dataclasses.field(default_factory=dict)
    antennas: Antennas = Antennas()
    terrain: Terrain | None = None
    start_z: float | None = None
    drone_states: tuple[DroneState, ...] = ()
    surveyed: Receivers | None = None

    def __post_init__(self) -> None:
        if self.terrain is not None:
            object.__setattr__(self, "receivers", stood_on(self.terrain, self.receivers))
        receivers, settings = self.receivers, self.settings
        self._check_heights()
        if settings.origin and receivers.origin and settings.origin != tuple(receivers.origin):
            raise InputError("the receivers were placed about another origin; read them with the same one")
        self._check_fleet()
        for name, point in fixed_points(self):
            if np.abs(receivers.xy - point).max(axis=1).min() > MAX_EXTENT_M:
                raise InputError(f"{name} is out of reach: over {MAX_EXTENT_M / 1000:g} km from every receiver")
        if self.demand_j is not None and np.isnan(self.demand_j).any():
            name = receivers.ids[np.isnan(self.demand_j).argmax()]
            raise InputError(f"receiver {name!r} has no demand_j though others do; fill it in or set demand_j")
        if self.demand_j is not None and not self.demand_j.any():
            raise InputError("every receiver's demand_j is zero")
        if not all(0 <= energy < math.inf for energy in self.delivered_j.values()):
            raise InputError("energy delivered so far must be finite and not negative")
        if len(self.start_velocity) != 2 and (len(self.start_velocity) != 3 or self.is_level):
            raise InputError("a start velocity is x, y; or x, y, z with terrain or descents")
        if not math.isfinite(sum(self.start_velocity)) or (any(self.start_velocity) and settings.start is None):
            raise InputError("a start velocity must be finite, and needs a start")
        if self.start_z is not None and (settings.start is None or not math.isfinite(self.start_z)):
            raise InputError("a start height must be finite, and needs a start")

    def _check_fleet(self) -> None:
        settings, pads = self.settings, self.settings.pads or ()
        if self.is_one_path:
            return
        if settings.start or settings.end:
            raise InputError("start and end are for a single path; with drones, pads or sorties, give pads instead")
        if (pads or settings.sorties) and len(self.pads) < settings.drones:
            given = f"there {'is' if len(self.pads) == 1 else 'are'} {len(self.pads)}" if self.pads else "none is given"
            needs = "sorties need" if settings.drones == 1 else f"{settings.drones} drones need"
            raise InputError(f'{needs} a pad for each drone, and {given}: set --pads "X,Y;X,Y"')
        if len(set(self.pads)) < len(self.pads):
            raise InputError("two drones have the same pad")
        if self.drone_states and len(self.drone_states) != settings.drones:
            raise InputError(f"{settings.drones} drones need as many states, not {len(self.drone_states)}")

    def _check_heights(self) -> None:
        receivers, floor = self.surveyed or self.receivers, self.floor
        heights, least = floor.height_of(receivers.positions), floor.least_height(receivers.xy)
        k = int((heights - least).argmax())
        if heights[k] >= least[k]:
            limit = "the flight altitude" if least[k] == floor.altitude else "the descent height there"
            raise InputError(
                f"receiver {receivers.ids[k]!r} is {heights[k]:g} m high, at or above {limit} of {least[k]:g} m"
            )

    def with_settings(self, **changes: Any) -> Scenario:
        """The same job with other settings, except those that decide how its files were read."""
        settings = Settings.from_mapping(dataclasses.asdict(self.settings) | changes)
        read_with = [*FILE_SETTINGS, "elevations", "crs", "columns"]
        read_with += ["frequency_mhz"] * isinstance(self.harvester, TableHarvester)
        read_with += ["origin"] * (bool(self.zones) or self.terrain is not None)
        for name in read_with:
            if getattr(settings, name) != getattr(self.settings, name):
                raise InputError(f"{name} cannot be changed in a scenario; give it to load_scenario")
        return dataclasses.replace(self, settings=settings)

    def check_loaded(self) -> None:
        """Refuse settings that name a fence, harvester, pattern or terrain which this scenario does not hold."""
        settings, ideal = self.settings, ConstantHarvester()
        unread_harvester = (
            settings.harvester and self.harvester == ideal and named_harvester(settings.harvester) != ideal
        )
        patterns = (settings.tx_pattern, self.antennas.tx), (settings.rx_pattern, self.antennas.rx)
        for name, unread in {
            "harvester": unread_harvester,
            "fence": settings.fence is not None and not self.zones,
            "terrain": settings.terrain is not None and self.terrain is None,
            "antenna pattern": any(held == Isotropic() != named_pattern(named) for named, held in patterns),
        }.items():
            if unread:
                raise InputError(f"the {name} has not been read; use load_scenario")

    @property
    def origin(self) -> tuple[float, float] | None:
        """WGS-84 latitude and longitude of x = y = 0, if known."""
        return self.settings.origin or self.receivers.origin

    @property
    def pads(self) -> tuple[tuple[float, float], ...]:
        """One for each drone, or none. For sorties, home serves as one."""
        settings = self.settings
        return (settings.pads or ((settings.home,) if settings.home and settings.sorties else ()))[: settings.drones]

    @property
    def is_one_path(self) -> bool:
        """Whether the job is one drone's charging path, with no take-off or landing in it."""
        settings = self.settings
        return settings.drones == 1 and not (settings.pads or settings.sorties or self.drone_states)

    @cached_property
    def as_surveyed(self) -> Scenario:
        """The same job without any estimate in it."""
        return self if self.surveyed is None else dataclasses.replace(self, receivers=self.surveyed, surveyed=None)

    @cached_property
    def energy_model(self) -> EnergyModel:
        return energy_model(self.receivers, self.settings, self.harvester, self.antennas)

    @cached_property
    def floor(self) -> Floor:
        settings, survey = self.settings, self.surveyed or self.receivers
        heights = np.where(np.isnan(survey.descend_to), settings.descend_to or settings.altitude, survey.descend_to)
        low, ground = heights < settings.altitude, self.terrain or LevelGround()
        return Floor(ground, settings.altitude, survey.xy[low], heights[low], settings.descent_radius)

    @property
    def is_level(self) -> bool:
        """Whether the drone keeps to one z, the altitude. With terrain or descents, that is only its least height."""
        return self.terrain is None and not len(self.floor.spots) and self.start_z is None

    @cached_property
    def airspace(self) -> Airspace | None:
        """Where the fence allows flight and the ground is known; None if that is everywhere."""
        if not self.zones and self.terrain is None:
            return None
        from .site.airspace import Airspace  # only fenced jobs pay for loading the geometry library

        airspace = Airspace(self.zones, self.settings.fence_margin, None if self.terrain is None else self.terrain.area)
        anchors = [point for _, point in fixed_points(self)]
        survey = self.surveyed or self.receivers
        airspace.keep_part(np.array(anchors[: 1 if self.is_one_path else None]) if anchors else survey.xy)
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


def fixed_points(scenario: Scenario) -> list[tuple[str, tuple[float, float]]]:
    """The places that the settings fix, by name. A drone that is out of the job has no say in where it may go."""
    settings, states = scenario.settings, scenario.drone_states
    named = [(name, getattr(settings, name)) for name in ("start", "end", "home")]
    pads = [(f"uav{k}'s pad", pad) for k, pad in enumerate(scenario.pads) if not states or states[k].available]
    return pads or [(name, point) for name, point in named if point is not None]


def fixed_ends(scenario: Scenario) -> tuple[Floats | None, Floats | None]:
    """x, y, z of the start and of the end, where they are fixed."""
    settings, z = scenario.settings, scenario.start_z
    start, end = (None if xy is None else scenario.floor.cruising(xy) for xy in (settings.start, settings.end))
    return start if start is None or z is None else np.append(start[:2], z), end


def energy_model(receivers: Receivers, settings: Settings, harvester: Harvester, antennas: Antennas) -> EnergyModel:
    gains = 10 ** (receivers.gain_db / 10) if receivers.gain_db.any() else None
    return EnergyModel(receivers.positions, settings.watts_at_1m, harvester, antennas, gains)


def stood_on(terrain: Terrain, receivers: Receivers) -> Receivers:
    """With z counted from the terrain's datum, from heights above the ground or from another datum."""
    if receivers.datum_m == terrain.datum_m:
        return receivers
    positions = np.array(receivers.positions)
    if receivers.datum_m is not None:
        positions[:, 2] += receivers.datum_m - terrain.datum_m
    elif (unknown := ~terrain.known(receivers.xy[:, None] + _AROUND @ terrain.steps).any(axis=1)).any():
        raise InputError(f"the terrain has no data at receiver {receivers.ids[unknown.argmax()]!r}")
    else:
        positions[:, 2] += terrain.height(receivers.xy)
    return altered(receivers, positions=positions, datum_m=terrain.datum_m, elevation_m=None)
