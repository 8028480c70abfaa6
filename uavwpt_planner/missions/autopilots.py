"""How each autopilot stores and flies a mission."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..model.arrays import Floats, norms
from ..model.errors import InputError
from ..model.trajectory import Pace, Trajectory, leg_times, stop_and_go
from .items import ACCEPTANCE_RADIUS_M, FRAME_ABOVE_HOME, FRAME_MISSION, NAV_DELAY, NAV_WAYPOINT, MissionItem

if TYPE_CHECKING:
    from .items import TransmitterOutput
    from .waypoints import Waypoints


class MissionRules(Protocol):
    name: str
    firmware: int  # MAV_AUTOPILOT
    home_row: bool  # whether it takes the first item for home
    any_yaw: float  # the heading that leaves the choice to it
    hardest_accel: float  # m/s2; holds are long enough for a vehicle that brakes this hard
    outputs: tuple[str, ...]  # the kinds of `TransmitterOutput` that it can switch
    left_on: str  # until when an interrupted mission leaves the transmitter on
    ground_s: float  # spinning up, leaving and meeting the ground gently, and disarming

    def stored(self, holds: Floats, spare_items: int) -> Floats:
        """The nearest holds that it can keep, with at most that many items besides one each."""

    def stop(self, hold: float, place: list[float]) -> list[MissionItem]:
        """For one of those holds, at a latitude, longitude and height."""

    def flown(self, waypoints: Waypoints, altitude: float, speed: float) -> Trajectory:
        """At the pace of its default parameters."""

    def return_s(self, distance: float, altitude: float) -> float:
        """What its own return from that far adds to a level flight home."""


class Px4Missions:
    name, firmware, home_row, any_yaw = "PX4", 12, False, math.nan
    hardest_accel = 3.0  # MPC_ACC_HOR
    outputs: tuple[str, ...] = ("actuator",)
    left_on = "the vehicle disarms"
    ground_s = 17.0
    # With jerk limits and drag it averages half that, and creeps into the acceptance radius before each hold starts.
    _MEAN_ACCEL, _SETTLE_S = 1.5, 1.3
    _RETURN_ALTITUDE_M, _RETURN_CLIMBS_BEYOND_M = 30.0, 10.0  # RTL_RETURN_ALT, RTL_MIN_DIST
    _RETURN_S_PER_M = 1.25  # up and down again

    def stored(self, holds: Floats, spare_items: int) -> Floats:
        return holds

    def stop(self, hold: float, place: list[float]) -> list[MissionItem]:
        return [MissionItem(NAV_WAYPOINT, FRAME_ABOVE_HOME, (hold, ACCEPTANCE_RADIUS_M, 0.0, self.any_yaw), *place)]

    def flown(self, waypoints: Waypoints, altitude: float, speed: float) -> Trajectory:
        holds = waypoints.holds + self._SETTLE_S * np.append(False, waypoints.holds[1:] > 0)
        return dataclasses.replace(waypoints, holds=holds).flown(altitude, speed, self._MEAN_ACCEL)

    def return_s(self, distance: float, altitude: float) -> float:
        climbs = distance > self._RETURN_CLIMBS_BEYOND_M
        return climbs * max(self._RETURN_ALTITUDE_M - altitude, 0) * self._RETURN_S_PER_M


class ArduPilotMissions:
    """A waypoint keeps only whole seconds and no radius. A delay after it keeps the rest, and makes it a full stop."""

    name, firmware, home_row, any_yaw = "ArduPilot", 3, True, 0.0
    hardest_accel = 5.0  # the top of WPNAV_ACCEL's range
    outputs: tuple[str, ...] = ("relay",)
    left_on = "it is switched off, even after landing"
    ground_s = 12.0
    _ACCEL, _VERTICAL_ACCEL, _JERK = 2.5, 1.0, 1.0  # WPNAV_ACCEL, WPNAV_ACCEL_Z, WPNAV_JERK
    _CLIMB, _DESCENT = 2.5, 1.5  # WPNAV_SPEED_UP, WPNAV_SPEED_DN
    _EASING_S = 0.3  # of each leg, as the jerk too builds up gradually
    _RETURN_ALTITUDE_M, _RETURN_SLOPE, _RETURN_WAIT_S = 15.0, 3.0, 5.0  # RTL_ALT, RTL_CONE_SLOPE, RTL_LOIT_TIME
    _RETURN_S_PER_M = 1.9  # up and down again
    _LONGEST_HOLD_S = 65535.0

    def stored(self, holds: Floats, spare_items: int) -> Floats:
        """Where items run out, the holds that are nearest to their next whole second are rounded up."""
        holds = holds.round(2)
        gains = np.where(holds > self._LONGEST_HOLD_S, 1.0, np.ceil(holds) - holds)
        rounded = np.argsort(-gains, kind="stable")[max(spare_items, 0) :]
        holds[rounded] = np.ceil(holds[rounded])
        return holds

    def stop(self, hold: float, place: list[float]) -> list[MissionItem]:
        whole = min(float(math.floor(hold)), self._LONGEST_HOLD_S)
        waypoint = MissionItem(NAV_WAYPOINT, FRAME_ABOVE_HOME, (whole, 0.0, 0.0, self.any_yaw), *place)
        delay = MissionItem(NAV_DELAY, FRAME_MISSION, (round(hold - whole, 2), -1.0, -1.0, -1.0))
        return [waypoint, delay] if hold > whole else [waypoint]

    def flown(self, waypoints: Waypoints, altitude: float, speed: float) -> Trajectory:
        """What the jerk limit adds to a leg is spent near its ends, so it counts as time at the waypoint."""
        points, pace = waypoints.points(altitude), Pace(speed, self._ACCEL, self._CLIMB, self._DESCENT)
        steps = np.diff(points, axis=0)
        lengths, speeds = np.maximum(norms(steps), 1e-9), pace.speeds(steps)
        accels = self._VERTICAL_ACCEL / np.maximum(np.abs(steps[:, 2]) / lengths, self._VERTICAL_ACCEL / self._ACCEL)
        peaks = np.minimum(speeds, np.minimum(np.cbrt(lengths**2 * self._JERK / 4), np.sqrt(lengths * accels)))
        accels = np.minimum(accels, np.sqrt(peaks * self._JERK))
        times = lengths / peaks + peaks / accels + accels / self._JERK + self._EASING_S
        added = (times - leg_times(lengths, speeds, self._ACCEL)).clip(0)
        return stop_and_go(points, waypoints.holds + np.append(0, added), pace)

    def return_s(self, distance: float, altitude: float) -> float:
        climb = min(self._RETURN_ALTITUDE_M, self._RETURN_SLOPE * distance) - altitude
        return self._RETURN_WAIT_S + max(climb, 0) * self._RETURN_S_PER_M


PX4, ARDUPILOT = Px4Missions(), ArduPilotMissions()
AUTOPILOTS: dict[str, MissionRules] = {"px4": PX4, "ardupilot": ARDUPILOT}


def check_switch(rules: MissionRules, output: TransmitterOutput | None) -> None:
    if output is not None and output.kind not in rules.outputs:
        kind = rules.outputs[0]
        article = "an" if kind[0] in "aeiou" else "a"
        raise InputError(f"{rules.name} cannot switch {output}; wire the transmitter to {article} {kind}")
