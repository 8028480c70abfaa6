"""The executor node: flies `timed_path` on PX4 through MAVROS. The decisions are all in `flight`."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Future as Job
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from uavwpt_msgs.msg import TimedPath

from ...flight.mission_placement import place_mission
from ...flight.preflight import Clearance, clear_for_flight
from ...flight.state_machine import Flight
from ...flight.states import Phase
from ...flight.vehicle import PARAMETERS, SIMULATOR_PARAMETER, Pose
from ...formats.plan_file import read_plan
from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.plan import Plan
from ..messages import LATCHED, plan_from_message, plan_to_message
from ..parameters import Parameters, warn_of_misspellings
from .mavros import Mavros
from .replanner import Replanner
from .reporter import Reporter
from .settings import READ_ONLY, ExecutorSettings

_CHECK_PERIOD_S = 2.0
_UNDER_WAY = "a flight is under way"


class Executor(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("executor", **options)
        self._settings = Parameters(
            self,
            ExecutorSettings,
            read_only=READ_ONLY,
            refuse=lambda _: "parameters cannot change during a flight" if self._flying else None,
        )
        warn_of_misspellings(self)
        settings = self._settings.value
        # An onboard computer may set its wall clock in flight, when it first finds a time source.
        simulated = self.get_parameter("use_sim_time").value
        self._ticks = self.get_clock() if simulated else Clock(clock_type=ClockType.STEADY_TIME)
        self._worker = ThreadPoolExecutor(1)
        self._mavros = Mavros(self, settings.mavros, self._now, self._on_pose, self._on_motion)
        self._replanner = Replanner(self, self._worker)
        self._report = Reporter(self)
        self._flight: Flight | None = None
        self._offered: tuple[Plan, TimedPath] | None = None
        self._parsing: tuple[Job[Plan], TimedPath] | None = None
        self._auto_start, self._pushing = settings.auto_start, False
        self._refusal, self._checked = "", -math.inf
        self._changeovers = 0
        if settings.plan_file is not None:
            plan = read_plan(settings.plan_file)
            self._offered = plan, plan_to_message(plan, Header(frame_id=settings.frame_id))

        self._paths = self.create_subscription(TimedPath, "timed_path", self._on_path, LATCHED)
        self._serve("start", self._start)
        for call in (Flight.pause, Flight.resume, Flight.abort, Flight.replan):
            self._serve(call.__name__, lambda call=call: call(self._present_flight()))  # type: ignore[misc]
        # In a group of its own, so that all else goes on while it awaits the autopilot.
        self.create_service(Trigger, "~/push_mission", self._push, callback_group=MutuallyExclusiveCallbackGroup())
        self._report.transmitter(False, self._stamp(), 0.0)
        self.create_timer(1 / settings.setpoint_rate, self._tick, clock=self._ticks)

    def destroy_node(self) -> None:
        if self._flight is not None and self._report.transmitting:
            self._report.transmitter(False, self._stamp(), self._flight.charging.plan_time)
            self._report.flush()
        self._replanner.destroy()
        self._worker.shutdown(wait=False, cancel_futures=True)
        super().destroy_node()

    @property
    def _flying(self) -> bool:
        return self._flight is not None and self._flight.phase is not Phase.DONE

    def _now(self) -> float:
        return float(self._ticks.now().nanoseconds * 1e-9)

    def _stamp(self) -> float:
        """Now, on the poses' clock."""
        pose = self._mavros.telemetry.pose
        if pose.value is None:
            return 0.0
        return pose.value.stamp + self._now() - pose.time

    def _tick(self) -> None:
        self._mavros.expire()
        if self._flight is not None:
            self._fly(self._flight)
        if self._parsing is not None and self._parsing[0].done():
            (job, message), self._parsing = self._parsing, None
            self._take(job.result, message)
        landed = self._refusal == _UNDER_WAY and not self._flying
        if landed or not 0 <= self._now() - self._checked < _CHECK_PERIOD_S:
            self._check_readiness()
        refusal = _UNDER_WAY if self._flying else self._refusal
        self._report.state(self._flight, refusal, self._now(), self._stamp())

    def _fly(self, flight: Flight) -> None:
        setpoint, command = flight.step(self._now())
        if setpoint is not None:
            self._mavros.send_setpoint(setpoint, flight.clearance.yaw)
        if command is not None:
            self._mavros.command(command, flight.clearance.settings.command_timeout, flight.on_rejected)
        stamp, plan_time = self._stamp(), flight.charging.plan_time
        changed_over = flight.charging.changeovers != self._changeovers
        if changed_over:
            self._changeovers = flight.charging.changeovers
            self._report.activate(self._replanner.answer, stamp)
        if changed_over or flight.transmitting != self._report.transmitting:
            self._report.transmitter(flight.transmitting, stamp, plan_time)
        self._replanner.poll(flight, self._report.active)

    def _on_pose(self, pose: Pose, message: PoseStamped) -> None:
        if self._flight is not None and self._flying:
            self._flight.on_pose(pose, self._now())
            self._report.pose(self._flight, pose.stamp, message)

    def _on_motion(self, pose: Pose, velocity: Floats) -> None:
        if self._flight is not None:
            self._flight.bias.observe(pose, velocity)

    def _on_path(self, message: TimedPath) -> None:
        if self._flying:
            self._parsing = self._worker.submit(plan_from_message, message), message
        else:  # at once, so that a start call that follows cannot fly the plan before
            self._parsing = None
            self._take(lambda: plan_from_message(message), message)

    def _take(self, parse: Callable[[], Plan], message: TimedPath) -> None:
        try:
            plan = parse()
        except InputError as error:
            self.get_logger().error(f"ignored a message on {self._paths.topic_name}: {error}")
            return
        self._offered, self._checked = (plan, message), -math.inf
        if self._flight is not None and self._flying:
            self._flight.charging.offer(plan)

    def _check_readiness(self) -> None:
        self._checked = self._now()
        self._mavros.read_parameters((*PARAMETERS, SIMULATOR_PARAMETER) if self._auto_start else PARAMETERS)
        try:
            self._clear()
            if self._auto_start and self._mavros.telemetry.is_settled_simulator:
                self._start()
            elif self._auto_start and self._refusal:
                self.get_logger().info("auto_start waits until the vehicle has settled and proves to be PX4 SITL")
            self._refusal = _UNDER_WAY if self._flying else ""
        except InputError as error:
            self._refusal = str(error)

    def _waiting_plan(self) -> tuple[Plan, TimedPath]:
        if self._flying:
            raise InputError(_UNDER_WAY)
        if self._pushing:
            raise InputError("a mission is being pushed")
        if self._offered is None:
            raise InputError(f"no plan has come from {self._paths.topic_name}")
        return self._offered

    def _clear(self) -> Clearance:
        clearance = clear_for_flight(self._waiting_plan()[0], self._settings.value, self._mavros.telemetry, self._now())
        self._mavros.check_services()
        return clearance

    def _start(self) -> None:
        clearance, (_, message) = self._clear(), self._waiting_plan()
        self._auto_start, self._changeovers = False, 0
        self._flight = Flight(clearance, self._mavros.telemetry, self._now())
        self._report.activate(message, self._stamp())
        zero = ",".join(f"{value:.3f}" for value in clearance.anchor.offset)
        self.get_logger().info(f"starting a plan of {clearance.plan.duration:.1f} s, whose zero is at local {zero}")

    def _present_flight(self) -> Flight:
        if self._flight is None:
            raise InputError("no flight has been started")
        return self._flight

    def _serve(self, name: str, action: Callable[[], None]) -> None:
        def respond(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            try:
                action()
                response.success, response.message = True, self._present_flight().phase.value
            except InputError as error:
                response.message = str(error)
                self.get_logger().warning(f"{name} refused: {error}")
            return response

        self.create_service(Trigger, f"~/{name}", respond)

    async def _push(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            mission = place_mission(self._waiting_plan()[0], self._settings.value, self._mavros.telemetry, self._now())
        except InputError as error:
            response.message = str(error)
            return response
        answer, self._pushing = Future(executor=self.executor), True
        self._mavros.push(mission.items, answer.set_result)
        failure = await answer
        self._pushing, response.success = False, not failure
        response.message = failure or (
            f"pushed {len(mission.items)} items; about {mission.estimated_duration_s:.0f} s from take-off to landing, "
            "as a mission keeps hold times but not the schedule"
        )
        return response
