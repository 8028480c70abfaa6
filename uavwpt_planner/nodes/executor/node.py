"""The executor's services, and its loop between MAVROS and the flight."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable
from concurrent.futures import Future as Job
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from uavwpt_msgs.msg import TimedPath

from ...flight.anchor import FirstLaunch
from ...flight.fleet.member import Member
from ...flight.mission_placement import place_mission
from ...flight.preflight import Clearance, clear_for_flight
from ...flight.recall import Recall, standby_mode
from ...flight.settings import PLACEMENT, FlightSettings
from ...flight.state_machine import Flight
from ...flight.states import Phase
from ...flight.vehicle import Pose
from ...formats.plan_file import read_plan
from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.plan import Plan
from ..feedback import FeedbackLink
from ..messages import LATCHED, plan_from_message, plan_to_message
from ..parameters import Parameters, warn_of_misspellings
from ..status import timeout_clock
from ..triggers import serve
from .companions import Companions
from .fleet_link import FleetLink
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
            self._on_settings,
            read_only=READ_ONLY,
            refuse=lambda _: "parameters cannot change during a flight" if self._flying else None,
        )
        warn_of_misspellings(self)
        settings = self._settings.value
        self._ticks = timeout_clock(self)
        self._worker = ThreadPoolExecutor(1)
        self._mavros = Mavros(self, settings.mavros, self._now, self._on_pose, self._on_motion)
        self._replanner = Replanner(self, self._worker)
        self._report = Reporter(self)
        self._companions = Companions(self, settings, self._now)
        self._flight: Flight | None = None
        self._first_launch: FirstLaunch | None = None
        self._recall: Recall | None = None
        self._offered: tuple[Plan, TimedPath] | None = None
        self._parsing: tuple[Job[Plan], TimedPath] | None = None
        self._auto_start, self._pushing = settings.auto_start, False
        self._refusal, self._checked = "", -math.inf
        self._changeovers = 0
        if settings.plan_file is not None:
            plan = read_plan(settings.plan_file)
            self._offered = plan, plan_to_message(plan, Header(frame_id=settings.frame_id))

        self._member: Member | None = None
        self._fleet: FleetLink | None = None
        self._feedback = FeedbackLink(self, self._stamp) if settings.drone is None else None  # or the coordinator's
        if settings.drone is not None:
            telemetry, serial = self._mavros.telemetry, secrets.randbits(62)
            self._member = Member(settings.drone, telemetry, lambda: self._settings.value, self._clear, serial)
            self._fleet = FleetLink(self, self._member, settings.state_dir, self._worker, self._now)

        self._paths = self.create_subscription(TimedPath, "timed_path", self._on_path, LATCHED)
        for action in (self._start, self._abort, self._replan):
            serve(self, action.__name__.lstrip("_"), action)
        for call in (Flight.pause, Flight.resume):
            serve(self, call.__name__, partial(self._operate, call))
        for ending in ("land", "return"):
            serve(self, ending, partial(self._come_down, ending))
        # In a group of its own, so that all else goes on while it awaits the autopilot.
        self.create_service(Trigger, "~/push_mission", self._push, callback_group=MutuallyExclusiveCallbackGroup())
        self._report.transmitter(False, self._stamp(), 0.0)
        self.create_timer(1 / settings.setpoint_rate, self._tick, clock=self._ticks)

    def destroy_node(self) -> None:
        if self._flight is not None and self._report.transmitting:
            self._report.transmitter(False, self._stamp(), self._flight.charging.plan_time)
            self._report.flush()
        if self._fleet is not None:
            self._fleet.close()
        if self._feedback is not None:
            self._feedback.close()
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

    def _on_settings(self, names: set[str]) -> None:
        if names & set(PLACEMENT):
            self._first_launch = None

    def _tick(self) -> None:
        self._mavros.expire()
        if self._flight is not None:
            self._fly(self._flight)
        if self._member is not None and self._fleet is not None:
            self._fleet.step()
            if self._member.flight is not None and self._member.flight is not self._flight:
                self._begin(self._member.flight)
        if self._parsing is not None and self._parsing[0].done():
            (job, message), self._parsing = self._parsing, None
            self._take(job.result, message)
        landed = self._refusal == _UNDER_WAY and not self._flying
        if landed or not 0 <= self._now() - self._checked < _CHECK_PERIOD_S:
            self._check_readiness()
        refusal = _UNDER_WAY if self._flying else self._refusal
        unheeded = self._recall and self._recall.failure(self._now())
        warning = unheeded or ("" if self._flight is None else self._flight.warning)
        if self._flight is not None:
            warning = "; ".join(filter(None, (warning, self._flight.charging.listener.warning)))
        waiting = ""
        if self._member is not None and self._fleet is not None:
            warning, waiting = warning or self._fleet.warning, self._member.note
        self._report.state(self._flight, refusal, warning, waiting, self._now(), self._stamp())

    def _fly(self, flight: Flight) -> None:
        if flight.job_open and (fault := self._companions.driver_fault()):
            flight.abort(fault)
        setpoint, command = flight.step(self._now())
        if flight.took_off and self._flying:
            self._first_launch = flight.clearance.first_launch
        if setpoint is not None:
            self._mavros.send_setpoint(setpoint, flight.clearance.yaw)
        if command is not None:
            self._mavros.command(command, flight.clearance.settings.command_timeout, flight.on_rejected)
        stamp, plan_time = self._stamp(), flight.charging.plan_time
        changed_over = flight.charging.changeovers != self._changeovers
        if changed_over:
            self._changeovers = flight.charging.changeovers
            answer = self._replanner.answer if self._fleet is None else self._path_message(flight.charging.plan)
            self._report.activate(answer, stamp)
        if changed_over or flight.transmitting != self._report.transmitting:
            self._report.transmitter(flight.transmitting, stamp, plan_time)
        self._report.keep_transmitting(stamp, plan_time)
        self._replanner.poll(flight, self._report.active)
        if self._feedback is not None:
            self._feedback.listener = flight.charging.listener if flight.aloft and self._flying else None
            if (estimate := self._feedback.poll(self._report.active.header.frame_id)) is not None:
                flight.charging.learn(estimate)

    def _on_pose(self, pose: Pose, message: PoseStamped) -> None:
        if self._flight is not None and self._flying:
            self._flight.on_pose(pose, self._now())
            self._report.pose(self._flight, pose.stamp, message)

    def _on_motion(self, pose: Pose, velocity: Floats) -> None:
        if self._flight is not None:
            self._flight.on_motion(pose, velocity)

    def _on_path(self, message: TimedPath) -> None:
        if self._fleet is not None:
            return
        if self._flying:
            self._parsing = self._worker.submit(plan_from_message, message, or_job=True), message
        else:  # at once, so that a start call that follows cannot fly the plan before
            self._parsing = None
            self._take(lambda: plan_from_message(message, or_job=True), message)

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
        self._mavros.poll()
        settings, telemetry = self._settings.value, self._mavros.telemetry
        if not self._flying and (mode := standby_mode(settings, telemetry, self._now())):
            self._mavros.command(mode, settings.command_timeout, lambda *_: None)  # the refusal tells if it fails
        try:
            if self._member is None:
                self._clear(self._waiting_plan()[0], settings)
            else:
                self._member.check(self._now())
            wanted = self._auto_start and (self._member is None or self._member.wanted)
            if wanted and telemetry.autopilot.is_simulator(telemetry.parameters.value or {}):
                self._start()
            elif wanted and self._refusal:
                self.get_logger().info("auto_start waits until the vehicle proves to be a simulator")
            self._refusal = _UNDER_WAY if self._flying else ""
        except InputError as error:
            self._refusal = str(error)

    def _waiting_plan(self) -> tuple[Plan, TimedPath]:
        if self._flying:
            raise InputError(_UNDER_WAY)
        if self._fleet is not None:
            raise InputError("a mission keeps no separation, so a vehicle of a fleet takes none")
        if self._pushing:
            raise InputError("a mission is being pushed")
        if self._offered is None:
            raise InputError(f"no plan has come from {self._paths.topic_name}")
        return self._offered

    def _clear(self, plan: Plan, settings: FlightSettings) -> Clearance:
        if self._settings.value.vehicle_clock:
            self._mavros.use_vehicle_clock()
        clearance = clear_for_flight(plan, settings, self._mavros.telemetry, self._now(), self._first_launch)
        self._mavros.check_services()
        self._companions.check()
        return clearance

    def _start(self) -> str:
        if self._member is not None:
            self._member.permit(self._now())
            return "it will arm and take off when its next flight is due; abort takes that back"
        plan, message = self._waiting_plan()
        flight = Flight(self._clear(plan, self._settings.value), self._mavros.telemetry, self._now())
        self._auto_start = False
        self._begin(flight, None if plan.schedule else message)
        return flight.phase.value

    def _begin(self, flight: Flight, message: TimedPath | None = None) -> None:
        self._flight, self._changeovers, self._recall, clearance = flight, 0, None, flight.clearance
        self._report.activate(message or self._path_message(clearance.plan), self._stamp())
        zero = ",".join(f"{value:.3f}" for value in clearance.anchor.offset)
        kept = "" if self._first_launch is None else "; it is anchored by the first flight's launch spot"
        self.get_logger().info(
            f"starting a plan of {clearance.plan.duration:.1f} s, whose zero is at local {zero}{kept}"
        )

    def _path_message(self, plan: Plan) -> TimedPath:
        """For one flight of a job."""
        offered = "" if self._offered is None else self._offered[1].header.frame_id
        frame_id = offered if self._fleet is None else self._fleet.frame_id
        return plan_to_message(plan, Header(frame_id=frame_id))

    def _abort(self) -> str:
        if self._member is not None:
            self._auto_start = False
            if self._member.withdraw():
                return "it will not take off"
        return self._operate(Flight.abort)

    def _replan(self) -> str:
        if self._member is not None:
            raise InputError("a fleet is replanned as a whole: call coordinator/replan")
        return self._operate(Flight.replan)

    def _operate(self, call: Callable[[Flight], None]) -> str:
        if self._flight is None:
            raise InputError("no flight has been started")
        call(self._flight)
        return self._flight.phase.value

    def _come_down(self, ending: str) -> str:
        """By the executor while it is flying, round the plan's fences; otherwise in the autopilot's own way."""
        if self._flight is not None and self._flight.come_down(ending):
            return self._flight.phase.value
        settings, telemetry = self._settings.value, self._mavros.telemetry
        mode = telemetry.autopilot.land_mode if ending == "land" else telemetry.autopilot.return_mode
        self._mavros.check_services()
        self._recall = Recall(mode, settings, telemetry, self._now())
        self._mavros.command(mode, settings.command_timeout, lambda *_: None)  # `Recall` tells if it fails
        return f"asked {telemetry.autopilot.name} for {mode}" + ", which ignores the plan's fence" * (ending != "land")

    async def _push(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            plan, telemetry = self._waiting_plan()[0], self._mavros.telemetry
            mission = place_mission(plan, self._settings.value, telemetry, self._now(), self._first_launch)
        except InputError as error:
            response.message = str(error)
            return response
        answer, self._pushing = Future(executor=self.executor), True
        self._mavros.push(mission.uploaded, answer.set_result)
        failure = await answer
        self._pushing, response.success = False, not failure
        response.message = failure or (
            f"pushed {len(mission.items)} items; about {mission.estimated_duration_s:.0f} s from take-off to landing, "
            "as a mission keeps hold times but not the schedule"
        )
        return response
