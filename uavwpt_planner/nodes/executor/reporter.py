"""What the executor tells others: the transmitter, the active plan, poses in its frame, state and diagnostics."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Header

from uavwpt_msgs.msg import FlightState, TimedPath, Transmitter

from ...flight.state_machine import Flight
from ...flight.states import Fault, Phase
from ..messages import LATCHED, pose_message, to_stamp
from ..status import ERROR, OK, WARN, diagnostics

_PERIOD_S = 0.5
_REQUEST_PERIOD_S = 0.04  # the driver's half second of patience counts from the last
_POSE_DEPTH = 50  # reliable, so that a recorder or an energy count misses nothing


class Reporter:
    """Stamps are seconds on the poses' clock."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._transmitter = node.create_publisher(Transmitter, "transmitter", LATCHED)
        self._requests = node.create_publisher(Transmitter, "transmitter_request", 1)
        self._active_path = node.create_publisher(TimedPath, "active_path", LATCHED)
        self._pose = node.create_publisher(PoseStamped, "plan_pose", _POSE_DEPTH)
        self._reference = node.create_publisher(PoseStamped, "plan_reference", _POSE_DEPTH)
        self._state = node.create_publisher(FlightState, "flight_state", LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "diagnostics", 10)
        self.active = TimedPath()
        self.transmitting = False
        self._said: tuple[str, ...] = ()
        self._said_at = self._requested_at = 0.0

    def transmitter(self, on: bool, stamp: float, plan_time: float) -> None:
        self.transmitting = on
        for publisher in (self._requests, self._transmitter):
            publisher.publish(Transmitter(header=self._header(stamp), on=on, plan_time_s=plan_time))

    def keep_transmitting(self, stamp: float, plan_time: float) -> None:
        if self.transmitting and not 0 <= stamp - self._requested_at < _REQUEST_PERIOD_S:
            self._requested_at = stamp
            self._requests.publish(Transmitter(header=self._header(stamp), on=True, plan_time_s=plan_time))

    def flush(self) -> None:
        """Before the node goes: give the last word to the transmitter time to arrive."""
        self._transmitter.wait_for_all_acked(Duration(seconds=1))

    def activate(self, path: TimedPath, stamp: float) -> None:
        self.active = path
        path.header.stamp = to_stamp(stamp)
        self._active_path.publish(path)

    def pose(self, flight: Flight, stamp: float, original: PoseStamped) -> None:
        frame = self.active.header.frame_id
        message = pose_message(flight.position, stamp, frame)
        message.pose.orientation = original.pose.orientation
        self._pose.publish(message)
        if flight.transmitting:
            self._reference.publish(pose_message(flight.reference_at(stamp), stamp, frame))

    def state(self, flight: Flight | None, refusal: str, warning: str, waiting: str, now: float, stamp: float) -> None:
        """Publish if anything has changed, or a period has passed. `waiting` is what a fleet's vehicle waits for."""
        said = ("idle", "", "", "")
        if flight is not None:
            said = flight.phase.value, flight.fault.value, flight.detail, flight.charging.note
        changed = (*said, refusal, warning, waiting) != self._said
        if not changed and 0 <= now - self._said_at < _PERIOD_S:
            return
        phase, fault, detail, replan = said
        told = "; ".join(filter(None, (detail, warning, waiting)))
        state = FlightState(
            header=self._header(stamp),
            phase=phase,
            fault=fault,
            detail=told,
            refusal=refusal,
            replan=replan,
        )
        if flight is not None:
            state.plan_time_s, state.plan_duration_s = flight.charging.plan_time, flight.charging.plan.duration
            state.tracking_error_m, state.changeovers = flight.tracking_error, flight.charging.changeovers
        self._log(state, detail, warning, waiting)
        self._said, self._said_at = (*said, refusal, warning, waiting), now
        self._state.publish(state)
        self._diagnostics.publish(self._diagnose(state, warning, flight))

    def _log(self, state: FlightState, cause: str, warning: str, waiting: str) -> None:
        logger = self._node.get_logger()
        phase, fault, detail, replan, refusal, warned, waited = self._said or ("",) * 7
        if warning and warning != warned:
            logger.warning(warning)
        if state.fault and (state.fault, cause) != (fault, detail):
            logger.warning(f"{state.fault}: {cause}")
        if state.phase != phase:
            logger.info(state.phase)
        if waiting and waiting != waited:
            logger.info(waiting)
        if state.replan and state.replan != replan:
            logger.info(f"replan: {state.replan}")
        if state.refusal != refusal and state.phase in (FlightState.IDLE, FlightState.DONE):
            logger.info(f"not ready: {state.refusal}" if state.refusal else "ready to start")

    def _diagnose(self, state: FlightState, warning: str, flight: Flight | None) -> DiagnosticArray:
        waiting = state.phase in (FlightState.IDLE, FlightState.DONE) and state.refusal
        level, message = OK, state.phase
        if state.fault:
            level = WARN if state.fault == Fault.ABORTED.value else ERROR
            message = f"{state.phase}; {state.fault}: {state.detail}"
        elif warning:
            level, message = WARN, f"{state.phase}; {warning}"
        elif waiting:
            level, message = WARN, f"{state.phase}; not ready: {state.refusal}"
        elif state.phase == Phase.PAUSED.value:
            level = WARN
        values = {
            "phase": state.phase,
            "fault": state.fault,
            "transmitter": "on" if self.transmitting else "off",
            "plan_time_s": f"{state.plan_time_s:.1f}",
            "tracking_error_m": f"{state.tracking_error_m:.2f}",
            "replan": state.replan,
        }
        if flight is not None:
            learned = flight.feed_forward.airframe
            values |= {
                "drag": f"{learned.drag:.2f}",
                "lag_s": f"{learned.lag:.2f}",
                "delay_s": f"{flight.feed_forward.delay:.3f}",
            }
            values |= {"wind_push": "{:.2f},{:.2f}".format(*learned.wind), "warning": warning}
        return diagnostics(self._node, level, message, values)

    def _header(self, stamp: float) -> Header:
        return Header(stamp=to_stamp(stamp), frame_id=self.active.header.frame_id)
