"""Switches the transmitter on only for as long as the executor keeps asking."""

from __future__ import annotations

import math
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from uavwpt_msgs.msg import Transmitter

from ...missions.items import TransmitterOutput
from ..messages import LATCHED, to_seconds, to_stamp
from ..parameters import Parameters, warn_of_misspellings
from ..settings import DriverSettings
from ..status import ERROR, OK, WARN, Status, timeout_clock
from .output import Output

SILENCE_S = 0.5
_CHECK_PERIOD_S = 0.1
_REPORT_PERIOD_S = 0.5


class TransmitterDriver(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("transmitter_driver", **options)
        settings = Parameters(self, DriverSettings, read_only=[spec.name for spec in DriverSettings.specs()]).value
        warn_of_misspellings(self)
        self._name = TransmitterOutput.named(settings.transmitter_output)
        self._output = None if self._name is None else Output(self, settings.mavros, self._name)
        self._ticks, self._status = timeout_clock(self), Status(self)
        self._reports = self.create_publisher(Transmitter, "transmitter_state", LATCHED)
        self._corrections = self.create_publisher(Transmitter, "transmitter", LATCHED)
        self._state = self._request = Transmitter()
        self._heard_at = self._reported_at = -math.inf
        self._overruled = self._has_overruled = False
        self._requests = self.create_subscription(Transmitter, "transmitter_request", self._on_request, 1)
        self._silence = self.create_timer(SILENCE_S, self._on_silence, clock=self._ticks)
        self.create_timer(_CHECK_PERIOD_S, self._check, clock=self._ticks)

    def destroy_node(self) -> None:
        self.destroy_subscription(self._requests)
        was_on = self._state.on
        self._on_silence()
        if self._output is not None:
            self._output.close()
        if was_on:
            self._corrections.wait_for_all_acked(Duration(seconds=0.3))
        super().destroy_node()

    def _now(self) -> float:
        return float(self._ticks.now().nanoseconds * 1e-9)

    def _on_request(self, request: Transmitter) -> None:
        self._silence.reset()
        self._request, self._heard_at, self._overruled = request, self._now(), False
        if request.on != self._state.on:
            self._switch(request)

    def _on_silence(self) -> None:
        if self._state.on:
            last, self._overruled, self._has_overruled = self._request, True, True
            off = Transmitter(on=False, plan_time_s=last.plan_time_s)
            off.header.frame_id = last.header.frame_id
            off.header.stamp = to_stamp(to_seconds(last.header.stamp) + self._now() - self._heard_at)
            self._switch(off)

    def _switch(self, state: Transmitter) -> None:
        self._state, self._reported_at = state, -math.inf
        self._check()
        if self._has_overruled:  # from then on it is latched here too, and must not go stale
            self._corrections.publish(state)

    def _check(self) -> None:
        now, fault = self._now(), None
        if self._output is not None:
            self._output.hold(self._state.on, now)
            fault = self._output.fault
        if fault is None and not 0 <= now - self._reported_at < _REPORT_PERIOD_S:
            self._reported_at = now
            self._reports.publish(self._state)
        self._status.set(*self._diagnose(fault))

    def _diagnose(self, fault: str | None) -> tuple[bytes, str]:
        if fault is not None:
            return (ERROR if self._state.on or self._overruled else WARN), f"cannot switch {self._name}: {fault}"
        if self._overruled:
            return ERROR, "switched off, as the executor has gone silent"
        state = "on" if self._state.on else "off"
        if self._name is None:
            return WARN, f"{state}, but no output is switched: transmitter_output is not set"
        return OK, f"{self._name} is {state}"
