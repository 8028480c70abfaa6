"""What each drone can still do: where it begins, how often it may fly, and with how much battery."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...model.arrays import Floats
from ...model.battery import flight_joules, propulsion_power, transmitter_power, usable_wh
from ...model.errors import InfeasibleError
from ...model.flights import DroneState, PlannedFlight, vertical
from ...model.scenario import Scenario
from ...model.settings import Settings
from ...model.site.routes import route
from ...model.trajectory import Trajectory, stop_and_go

_GIVING_WAY_S = 30.0
_HOMEWARD_SPARE = 1.05  # a drone in the air may fly home, whatever its battery or the clock says


@dataclasses.dataclass(frozen=True, eq=False)
class Drone:
    """In metres, seconds and joules. A flight that is `aloft` begins at `start`; the others begin at `overhead`.

    Without a pad, `overhead` is None: a flight begins and ends anywhere, and the battery is checked afterwards.
    """

    number: int
    state: DroneState
    most_flights: int
    swap_s: float
    start: Floats | None = None
    overhead: Floats | None = None
    take_off: Trajectory | None = None
    landing: Trajectory | None = None
    fresh_j: float = math.inf
    aloft_j: float = math.inf
    homeward_s: float = 0.0
    giving_way_j: float = 0.0  # what a flight that is aloft may take in any case, to wait for others and fly home

    def begins(self, aloft: bool) -> Floats | None:
        return self.start if aloft else self.overhead

    def capacity_j(self, aloft: bool) -> float:
        """For a flight's path."""
        return self.aloft_j if aloft else self.fresh_j

    @property
    def take_off_s(self) -> float:
        return 0.0 if self.take_off is None else self.take_off.duration

    @property
    def landing_s(self) -> float:
        return 0.0 if self.landing is None else self.landing.duration

    def idle_s(self, flights: int) -> float:
        """The time that so many flights take beside their paths."""
        first = self.state.ready_s + self.take_off_s if self.start is None else 0.0
        return first + flights * self.landing_s + (flights - 1) * (self.swap_s + self.take_off_s)

    def flight(self, turn: int, start_s: float, path: Trajectory) -> PlannedFlight:
        """`turn` counts its flights in this plan, from 0."""
        take_off = None if turn == 0 and self.start is not None else self.take_off
        return PlannedFlight(self.number, self.state.sorties_flown + turn + 1, start_s, path, take_off, self.landing)


def drones_of(scenario: Scenario) -> list[Drone]:
    """Those that can fly."""
    states = scenario.drone_states or (DroneState(),) * scenario.settings.drones
    drones = [_drone(scenario, number, state) for number, state in enumerate(states) if state.available]
    drones = [drone for drone in drones if drone.most_flights > 0]
    if not drones:
        raise InfeasibleError("no drone is left that has a sortie to fly")
    return drones


def path_joules(settings: Settings, path: Trajectory) -> float:
    return flight_joules(settings, path) + transmitter_power(settings) * path.duration


def charging_watts(settings: Settings, speed: float = 0.0) -> float:
    return float(propulsion_power(settings, speed)) + transmitter_power(settings)


def _drone(scenario: Scenario, number: int, state: DroneState) -> Drone:
    settings, floor = scenario.settings, scenario.floor
    start = None if state.position is None else np.array(state.position)
    if start is not None:
        start[2] = settings.altitude if scenario.is_level else max(start[2], floor.lowest(start))
        if scenario.airspace is not None and not scenario.airspace.contains(start[:2]):
            raise InfeasibleError(f"uav{number} is outside {scenario.airspace.name}, or within its margin")
    most = max(settings.most_sorties - state.sorties_flown, start is not None)
    drone = Drone(number, state, most, settings.swap_time, start)
    if not scenario.pads:
        return drone
    overhead = floor.cruising(scenario.pads[number])
    ground = overhead - [0, 0, settings.altitude]
    take_off = vertical(ground, overhead, min(settings.climb_speed, settings.max_climb), settings.max_accel)
    landing = vertical(overhead, ground, min(settings.landing_speed, settings.max_descent), settings.max_accel)
    spare_j = usable_wh(settings) * 3600 - flight_joules(settings, landing)
    fresh_j, aloft_j, homeward_s = spare_j - flight_joules(settings, take_off), spare_j - state.used_wh * 3600, 0.0
    giving_way_j = 0.0
    if start is not None:
        corners = route(scenario, start, overhead)
        homeward = stop_and_go(corners, np.eye(len(corners))[0], settings.pace)
        aloft_j = max(aloft_j, _HOMEWARD_SPARE * path_joules(settings, homeward))
        giving_way_j = path_joules(settings, homeward) + _GIVING_WAY_S * charging_watts(settings)
        homeward_s = _HOMEWARD_SPARE * homeward.duration + landing.duration
    elif fresh_j <= 0:
        raise InfeasibleError(
            f"the battery is too small: {usable_wh(settings):.4g} Wh is left above the reserve, "
            f"and taking off and landing alone need {usable_wh(settings) - fresh_j / 3600:.4g} Wh"
        )
    drone = dataclasses.replace(drone, overhead=overhead, take_off=take_off, landing=landing, homeward_s=homeward_s)
    return dataclasses.replace(drone, fresh_j=fresh_j, aloft_j=aloft_j, giving_way_j=giving_way_j)
