"""Every planning setting. The defaults are those of the paper's numerical results."""

from __future__ import annotations

import dataclasses
import math
import re
from functools import partial

from .declare import Declared, setting
from .errors import InputError
from .flights import MAX_DRONES, MAX_FLIGHTS
from .trajectory import Pace

OBJECTIVES = ("min-energy", "sum-energy", "min-time")
METHODS = ("auto", "single-hover", "multi-hover", "hover-and-fly", "hover-over-receivers", "scp")
ELEVATIONS = ("check", "ignore", "above-highest")
MAX_DURATION_S = 1e7
_LIGHT_SPEED = 299_792_458.0
_PATTERNS = "isotropic, beam:DEG, dipole, or a table file of angle and gain"

_job = partial(setting, group="job")
_flight = partial(setting, group="flight")
_site = partial(setting, group="site")
_radio = partial(setting, group="radio")
_battery = partial(setting, group="battery")
_fleet = partial(setting, group="fleet")
_airframe = partial(setting, group="airframe", low=0, above=True)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings(Declared):
    """What to plan and under which limits. Invalid values raise `InputError`."""

    duration: float | None = _job(
        None, "charging time T; with min-time, the longest allowed", unit="s", low=0, above=True, high=MAX_DURATION_S
    )
    objective: str = _job(
        "min-energy",
        "raise the worst receiver's energy, raise the total, or meet every demand soonest",
        "text",
        choices=OBJECTIVES,
    )
    method: str = _job("auto", "auto is the best; the others are the paper's", "text", choices=METHODS)
    demand_j: float | None = _job(
        None, "energy needed by each receiver that states no demand of its own", unit="J", low=0, above=True, high=1e9
    )
    time_limit: float | None = _job(None, "return the best plan found by then", unit="s", low=0, above=True, high=1e6)
    seed: int = _job(0, "seed of the search", "int", low=0, high=2**31 - 1)

    speed: float = _flight(5.0, "top horizontal speed V", unit="m/s", low=0, high=1000)
    altitude: float = _flight(
        5.0,
        "flight height H above z = 0; with terrain, the least height above the ground",
        unit="m",
        low=0,
        above=True,
        high=10_000,
    )
    max_accel: float | None = _flight(
        None, "acceleration limit; makes velocity continuous, from rest to rest", unit="m/s2", low=0.01, high=1000
    )
    max_climb: float = _flight(2.0, "top rate of climb", unit="m/s", low=0.01, high=1000)
    max_descent: float = _flight(1.5, "top rate of descent", unit="m/s", low=0.01, high=1000)
    descend_to: float | None = _flight(
        None, "least height near each receiver that states none of its own", unit="m", low=0.1, high=10_000
    )
    descent_radius: float = _flight(1.0, "how near to a receiver descend_to holds", unit="m", low=0.05, high=1000)
    start: tuple[float, float] | None = _flight(None, "where charging starts; free if unset", "pair", unit="m")
    end: tuple[float, float] | None = _flight(None, "where charging ends; free if unset", "pair", unit="m")

    crs: str | None = _site(
        None, "the survey's coordinate system: EPSG code, PROJ string, WKT or local; the file's own if unset", "text"
    )
    columns: str | None = _site(
        None, "which column is what, by name or number: x=E,y=N,id=Name; guessed if unset", "text", mapping=True
    )
    origin: tuple[float, float] | None = _site(None, "WGS-84 position of x = y = 0", "latlon", unit="deg")
    elevations: str = _site(
        "check",
        "for sea-level elevations: check that the relief is flyable, ignore them, or fly above the highest",
        "text",
        choices=ELEVATIONS,
    )
    terrain: str | None = _site(
        None, "the ground: a GeoTIFF, SRTM .hgt or ESRI ASCII file, or survey for the receivers' elevations", "text"
    )
    fence: str | None = _site(
        None, "keep-in and keep-out zones: a ground station's fence, GeoJSON, KML or a GIS layer", "text"
    )
    fence_margin: float = _site(2.0, "distance kept from every fence", unit="m", low=0, high=1000)
    position_error: float | None = _site(
        None, "how far the surveyed positions are off: one standard deviation on each axis", unit="m", low=0, high=100
    )
    gain_error: float | None = _site(
        None, "how far the receivers' gains are off: one standard deviation", unit="dB", low=0, high=20
    )

    power_dbm: float = _radio(40.0, "transmit power P", unit="dBm", low=-30, high=90)
    beta0_db: float | None = _radio(
        None, "channel gain at 1 m; -30 unless antenna gains are given", unit="dB", low=-120, high=30
    )
    frequency_mhz: float | None = _radio(
        None, "carrier; picks the harvester curve and, with antenna gains, sets beta0", unit="MHz", low=1, high=3e5
    )
    tx_gain_dbi: float | None = _radio(None, "transmit antenna gain", unit="dBi", low=-30, high=50)
    rx_gain_dbi: float | None = _radio(None, "receive antenna gain", unit="dBi", low=-30, high=50)
    tx_pattern: str = _radio("isotropic", f"the drone's antenna, facing down: {_PATTERNS}", "text")
    rx_pattern: str = _radio("isotropic", f"the receivers' antennas, facing up: {_PATTERNS}", "text")
    harvester: str | None = _radio(
        None, "an efficiency such as 0.5, logistic, logistic:MAX_W,A,B, or a measured table file", "text"
    )

    battery_wh: float | None = _battery(
        None, "capacity; a plan that does not fit is refused", unit="Wh", low=0, above=True, high=1e6
    )
    battery_reserve: float = _battery(0.2, "fraction of the capacity left unused", low=0, high=0.99)
    home: tuple[float, float] | None = _battery(
        None, "take-off and landing spot; below the plan's first point if unset", "pair", unit="m"
    )
    transmitter_efficiency: float = _battery(0.5, "radiated power over power drawn", low=0, above=True, high=1)
    climb_speed: float = _battery(1.5, "speed of the take-off climb", unit="m/s", low=0, above=True, high=50)
    landing_speed: float = _battery(0.7, "speed of the final descent", unit="m/s", low=0, above=True, high=50)

    drones: int = _fleet(1, "how many drones share the job", "int", low=1, high=MAX_DRONES)
    separation: float = _fleet(5.0, "least horizontal distance between airborne drones", unit="m", low=0, high=1000)
    pads: tuple[tuple[float, float], ...] | None = _fleet(
        None, "a take-off spot for each drone; the plan then holds whole flights, ground to ground", "pairs", unit="m"
    )
    sorties: str | None = _fleet(
        None, "flights for each drone: auto for as many as it takes, or at most N; one if unset", "text"
    )
    swap_time: float = _fleet(60.0, "time on the pad between two sorties", unit="s", low=0, high=1e6)

    weight: float = _airframe(20.0, "take-off weight W", unit="N", high=1e5)
    rotor_radius: float = _airframe(0.4, "radius R of one rotor with the area of all", unit="m", high=20)
    tip_speed: float = _airframe(120.0, "blade tip speed", unit="m/s", high=400)
    rotor_solidity: float = _airframe(0.05, "blade area over disc area", high=1)
    blade_drag: float = _airframe(0.012, "profile drag coefficient", high=1)
    fuselage_drag: float = _airframe(0.6, "flat-plate area over blade area", high=100)
    induced_correction: float = _airframe(0.1, "induced power above the ideal, as a fraction", above=False, high=10)
    air_density: float = _airframe(1.225, "density of the air", unit="kg/m3", high=10)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tx_gain_dbi is not None or self.rx_gain_dbi is not None:
            if self.beta0_db is not None:
                raise InputError("give either beta0_db or antenna gains, not both")
            if self.frequency_mhz is None:
                raise InputError("antenna gains need frequency_mhz")
        if self.descend_to is not None and self.descend_to > self.altitude:
            raise InputError(f"descend_to, {self.descend_to:g} m, is above the altitude of {self.altitude:g} m")
        if self.sorties is not None:
            object.__setattr__(self, "sorties", _sorties(self.sorties))

    @property
    def most_sorties(self) -> int:
        return MAX_FLIGHTS if self.sorties == "auto" else int(self.sorties or 1)

    @property
    def pace(self) -> Pace:
        return Pace(self.speed, self.max_accel, self.max_climb, self.max_descent)

    @property
    def transmit_w(self) -> float:
        return 10 ** ((self.power_dbm - 30) / 10)

    @property
    def channel_gain_db(self) -> float:
        """beta0. A frequency alone leaves it be, as it may only be picking a harvester curve."""
        if self.frequency_mhz is None or (self.tx_gain_dbi is None and self.rx_gain_dbi is None):
            return -30.0 if self.beta0_db is None else self.beta0_db
        wavelength = _LIGHT_SPEED / (self.frequency_mhz * 1e6)
        return 20 * math.log10(wavelength / (4 * math.pi)) + (self.tx_gain_dbi or 0) + (self.rx_gain_dbi or 0)

    @property
    def watts_at_1m(self) -> float:
        """beta0 * P."""
        return self.transmit_w * 10 ** (self.channel_gain_db / 10)


def _sorties(text: str) -> str:
    word = text.strip().lower().removesuffix(".0")
    if word != "auto" and not (re.fullmatch("[0-9]{1,9}", word) and 1 <= int(word) <= MAX_FLIGHTS):
        raise InputError(f"sorties must be auto, or a whole number from 1 to {MAX_FLIGHTS}, not {text!r}")
    return word


def is_survey(terrain: str | None) -> bool:
    """Whether that setting asks for a surface through the receivers' elevations, and not a file."""
    return (terrain or "").strip().lower() == "survey"


FLEET_SETTINGS = tuple(spec.name for spec in Settings.specs() if spec.group == "fleet")
FILE_SETTINGS = ("fence", "harvester", "terrain", "tx_pattern", "rx_pattern")  # those that may name a file
# Those that bear on the energy along a given track, for a simulation or an analysis that has no plan.
LINK_SETTINGS = {"demand_j", "altitude", "crs", "columns", "origin", "elevations", "terrain"}
LINK_SETTINGS |= {spec.name for spec in Settings.specs() if spec.group == "radio"}
