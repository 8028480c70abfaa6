"""Battery energy of a mission, by the rotary-wing model of Zeng, Xu and Zhang (2019)."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, gauss_legendre, norms
from .flights import PlannedFlight
from .scenario import Scenario
from .settings import Settings
from .site.routes import transit
from .trajectory import Trajectory, stop_and_go

_NODES, _WEIGHTS = gauss_legendre(6)
GRAVITY = 9.80665
SLOWEST_TRANSIT = 1.0  # m/s; a plan that only hovers may have speed 0, yet must be flown to


@dataclasses.dataclass(frozen=True)
class BatteryUse:
    """Watt-hours drawn: flying the plan, transmitting, and getting from the ground at home and back."""

    flight_wh: float
    transmitter_wh: float
    transit_wh: float

    @property
    def total_wh(self) -> float:
        return self.flight_wh + self.transmitter_wh + self.transit_wh


def propulsion_power(settings: Settings, speed: ArrayLike) -> Floats:
    """Watts in steady level flight: blade profile, induced and parasite power."""
    v = np.asarray(speed, dtype=float)
    disc = math.pi * settings.rotor_radius**2
    blades = settings.air_density * settings.rotor_solidity * disc
    hover_inflow = math.sqrt(settings.weight / (2 * settings.air_density * disc))
    ratio = v**2 / (2 * hover_inflow**2)
    profile = settings.blade_drag / 8 * blades * settings.tip_speed**3 * (1 + 3 * (v / settings.tip_speed) ** 2)
    induced = (1 + settings.induced_correction) * settings.weight * hover_inflow / np.sqrt(np.hypot(1, ratio) + ratio)
    return profile + induced + settings.fuselage_drag * blades * v**3 / 2


def transmitter_power(settings: Settings) -> float:
    return settings.transmit_w / settings.transmitter_efficiency


def usable_wh(settings: Settings) -> float:
    """The capacity less the reserve; infinite if no capacity is given."""
    return math.inf if settings.battery_wh is None else settings.battery_wh * (1 - settings.battery_reserve)


def flight_battery(scenario: Scenario, flight: PlannedFlight) -> BatteryUse:
    """A flight from a pad holds all that it flies. Without one, getting there and back is added."""
    if flight.landing is None:
        return battery_use(scenario, flight.path)
    settings = scenario.settings
    transit_j = sum(flight_joules(settings, part) for part in (flight.take_off, flight.landing) if part is not None)
    transmitter_j = transmitter_power(settings) * flight.path.duration
    return BatteryUse(flight_joules(settings, flight.path) / 3600, transmitter_j / 3600, transit_j / 3600)


def battery_use(scenario: Scenario, trajectory: Trajectory) -> BatteryUse:
    """Take-off, transit, the trajectory, return and landing. Climbing costs the weight lifted; nothing is regained."""
    settings = scenario.settings
    first, last = trajectory.positions[0], trajectory.end_positions[-1]
    home = scenario.floor.cruising(first if settings.home is None else settings.home)
    hover_w = float(propulsion_power(settings, 0))
    transit_j = settings.altitude * (
        hover_w / settings.climb_speed + settings.weight + hover_w / settings.landing_speed
    )
    pace = dataclasses.replace(settings.pace, speed=max(settings.speed, SLOWEST_TRANSIT))
    for begin, end in ((home, first), (last, home)):
        if (begin != end)[: 2 if scenario.is_level else 3].any():
            route = transit(scenario, begin, end)
            transit_j += flight_joules(settings, stop_and_go(route, np.zeros(len(route)), pace))
    transmitter_j = transmitter_power(settings) * trajectory.duration
    return BatteryUse(flight_joules(settings, trajectory) / 3600, transmitter_j / 3600, transit_j / 3600)


def flight_joules(settings: Settings, trajectory: Trajectory) -> float:
    """Level-flight power at each instant's horizontal speed, plus the weight lifted and every speed-up."""
    t = trajectory.durations[:, None, None] * _NODES[:, None]
    velocities = trajectory.velocities[:, None] + trajectory.accelerations[:, None] * t
    watts = propulsion_power(settings, norms(velocities[..., :2])) + settings.weight * velocities[..., 2].clip(0)
    history = np.column_stack([norms(trajectory.velocities), norms(velocities), norms(trajectory.end_velocities)])
    gained = np.diff(history.ravel() ** 2, prepend=0).clip(0).sum()
    return float(trajectory.durations @ (watts @ _WEIGHTS) + settings.weight / GRAVITY * gained / 2)
