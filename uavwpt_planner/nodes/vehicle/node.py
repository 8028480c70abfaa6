"""The vehicle node: model drones that stand in for PX4 and MAVROS, in real time or on a faster clock of their own."""

from __future__ import annotations

import dataclasses
import math
import time
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from uavwpt_msgs.msg import FleetOrder, FlightState

from ...flight.charging import PLANNING
from ...flight.fleet.reports import Stage
from ...flight.rehearsal.px4 import Px4Model
from ...flight.states import IN_CONTROL, Phase
from ...model.declare import Declared, setting
from ...model.errors import InputError
from .. import fleet_messages as fleet
from ..messages import LATCHED, to_seconds, to_stamp
from ..parameters import Parameters, warn_of_misspellings
from ..settings import under
from ..status import steady_timer
from .mavros import MavrosStandIn

STEP_S = 0.1  # on its own clock; an executor's setpoint_rate should match
_PHYSICS_STEP_S = 0.025
_POLL_S = 0.02
_BEHIND_S = 0.65  # of the clock, for what reports twice a second
_PATIENCE_S = 0.5  # of real time, after which the clock moves on without an answer
_WHILE_PLANNING, _WHILE_HOLDING = 0.25, 1.0  # times real time: solvers take that, however fast the clock runs
_STREAMING = {phase.value for phase in (*IN_CONTROL, Phase.PAUSED, Phase.WAITING)}


@dataclasses.dataclass(frozen=True, kw_only=True)
class VehicleSettings(Declared):
    vehicles: str | None = setting(None, "a fleet's namespaces, between commas; one vehicle here if unset", "text")
    pads: tuple[tuple[float, float], ...] = setting(
        "0,0", "where each stands, east and north of origin", "pairs", unit="m"
    )
    origin: tuple[float, float] = setting((47.397742, 8.545594), "WGS-84 position of local zero", "latlon", unit="deg")
    mavros: str = setting("mavros", "prefix of MAVROS's topics and services", "text")
    wind: tuple[float, float] = setting((0.0, 0.0), "steady wind, towards east and north", "pair", unit="m/s")
    time_scale: float | None = setting(
        None, "publish /clock, up to so many times faster than real time, as the executors keep up", low=0.01, high=1000
    )


class Vehicle(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("vehicle", **options)
        names = [spec.name for spec in VehicleSettings.specs()]
        self._settings = settings = Parameters(self, VehicleSettings, read_only=names).value
        warn_of_misspellings(self)
        spaces = (settings.vehicles or "").replace(",", " ").split() or [""]
        if len(spaces) != len(settings.pads):
            raise InputError(f"{len(spaces)} vehicles need as many pads, not {len(settings.pads)}")
        self._links = {
            space: MavrosStandIn(self, under(space, settings.mavros), Px4Model(settings.origin, (*pad, 0.0)))
            for space, pad in zip(spaces, settings.pads, strict=True)
        }
        for link in self._links.values():
            link.px4.wind = np.append(settings.wind, 0.0)
        self._time, self._stepped_at = 0.0, time.monotonic()
        if settings.time_scale is None:
            steady_timer(self, _PHYSICS_STEP_S, self._keep_real_time)
            return
        self._states = dict.fromkeys(spaces, FlightState())
        self._heard = dict.fromkeys(spaces, -math.inf)
        self._order: FleetOrder | None = None
        self._clock_topic = self.create_publisher(Clock, "/clock", 1)
        for space, link in self._links.items():
            link.on_target = self._keep_in_step
            self.create_subscription(FlightState, under(space, "flight_state"), partial(self._on_state, space), LATCHED)
        self.create_subscription(FleetOrder, fleet.ORDER, partial(setattr, self, "_order"), fleet.REPEATED)
        steady_timer(self, _POLL_S, self._keep_in_step)

    def _on_state(self, space: str, state: FlightState) -> None:
        self._states[space], self._heard[space] = state, self._time

    def _keep_real_time(self) -> None:
        before, self._stepped_at = self._stepped_at, time.monotonic()
        self._step(min(self._stepped_at - before, 1.0))

    def _keep_in_step(self) -> None:
        scale, waited = self._settings.time_scale or 1.0, time.monotonic() - self._stepped_at
        if any(state.replan == PLANNING for state in self._states.values()):
            scale = min(scale, _WHILE_PLANNING)
        elif self._order is not None and self._order.stage == Stage.HOLDING.value:
            scale = min(scale, _WHILE_HOLDING)
        if waited >= STEP_S / scale and (waited > _PATIENCE_S or self._all_have_answered()):
            self._stepped_at = time.monotonic()
            self._step(STEP_S)
            self._clock_topic.publish(Clock(clock=to_stamp(self._time)))

    def _all_have_answered(self) -> bool:
        ordered = self._order is None or to_seconds(self._order.header.stamp) > self._time - _BEHIND_S
        return ordered and all(
            self._heard[space] > self._time - _BEHIND_S
            and (self._states[space].phase not in _STREAMING or link.target_time > self._time - STEP_S / 2)
            for space, link in self._links.items()
        )

    def _step(self, seconds: float) -> None:
        self._time, parts = round(self._time + seconds, 9), max(1, round(seconds / _PHYSICS_STEP_S))
        for link in self._links.values():
            for _ in range(parts):
                link.px4.step(seconds / parts)
            link.report()
