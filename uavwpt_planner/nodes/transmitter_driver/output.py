"""The autopilot's output, switched through MAVROS."""

from __future__ import annotations

import math
import time
from typing import Any

from mavros_msgs.msg import State
from mavros_msgs.srv import CommandInt
from rclpy.node import Node

from ...flight.autopilots.known import AUTOPILOTS
from ...missions.items import TransmitterOutput
from ..messages import SENSOR
from ..settings import under

_REPEAT_S = 0.25
_REPEATS_OF_OFF = 12  # and no more, so that a mission can switch the same output
_LAST_WORDS, _LAST_WORDS_APART_S, _LAST_WORDS_S = 3, 0.1, 2.5
_UNSET = 2**31 - 1
_MISSION_MODES = [autopilot.mission_mode for autopilot in AUTOPILOTS]


class Output:
    """Commands go as COMMAND_INT, and are repeated in place of an answer.

    PX4 1.14 never answers this command, and MAVROS would hold back the next COMMAND_LONG for 5 s while it waited.
    """

    def __init__(self, node: Node, prefix: str, output: TransmitterOutput) -> None:
        self._node, self._output = node, output
        self._client = node.create_client(CommandInt, under(prefix, "cmd/command_int"))
        self._states = node.create_subscription(State, under(prefix, "state"), self._on_state, SENSOR)
        self._state = State()
        self._on, self._repeats, self._sent_at = False, _REPEATS_OF_OFF, -math.inf
        self._call: Any = None

    @property
    def fault(self) -> str | None:
        """Why the output cannot be switched now, if it cannot."""
        if not self._client.service_is_ready():
            return f"{self._node.resolve_service_name(self._client.srv_name)} is not available"
        return None if self._state.connected else f"{self._states.topic_name} shows no autopilot"

    def hold(self, on: bool, now: float) -> None:
        """Call it often. An off that cannot be sent is sent once the link is back."""
        if on != self._on:
            self._on, self._repeats, self._sent_at = on, _REPEATS_OF_OFF, -math.inf
        if (on or self._repeats) and not 0 <= now - self._sent_at < _REPEAT_S and self._client.service_is_ready():
            self._sent_at = now
            self._repeats -= self._state.connected and not on
            self._send()

    def close(self) -> None:
        """Leave it off, even if a mission is flying: nothing would be left to switch it off.

        Only an off that MAVROS has answered counts, as the death of a process can hold up the others' DDS.
        """
        self._on, self._repeats, answered, executor = False, 0, 0, self._node.executor
        deadline = time.monotonic() + _LAST_WORDS_S
        while answered < _LAST_WORDS and time.monotonic() < deadline and self._client.service_is_ready():
            self._send()
            call, again = self._call, time.monotonic() + _LAST_WORDS_APART_S
            while (left := again - time.monotonic()) > 0:
                executor.spin_once(timeout_sec=left)
            answered += call.done()

    def _send(self) -> None:
        item = self._output.item(self._on)
        request = CommandInt.Request(frame=item.frame, command=item.command, x=_UNSET, y=_UNSET)
        request.param1, request.param2, request.param3, request.param4 = item.params
        if self._call is not None:
            self._client.remove_pending_request(self._call)
        self._call = self._client.call_async(request)

    def _on_state(self, state: State) -> None:
        left_mission = self._state.mode in _MISSION_MODES and state.mode != self._state.mode  # it may have left it on
        if left_mission or state.connected != self._state.connected:
            self._repeats = _REPEATS_OF_OFF
        self._state = state
