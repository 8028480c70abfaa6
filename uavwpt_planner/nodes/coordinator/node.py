"""The coordinator's topics and services, and the saving of its job."""

from __future__ import annotations

import math
import secrets
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from uavwpt_msgs.msg import EnergyReport, FleetOrder, FleetReport, JobPlan, Tally, Transmitter

from ...flight.fleet.assignments import check_job
from ...flight.fleet.coordination import Coordination
from ...flight.fleet.ledger import Ledger
from ...flight.fleet.reports import Order, Stage
from ...formats.fleet import job_state
from ...formats.plan_file import plan_to_json, read_plan
from ...model.errors import InputError
from ...model.plan import Plan
from .. import fleet_messages as fleet
from ..feedback import BACKLOG, FeedbackLink
from ..messages import LATCHED, job_from_message, job_to_message, to_seconds, xyz
from ..parameters import Parameters, warn_of_misspellings
from ..status import ERROR, OK, WARN, Status, timeout_clock
from ..subscribing import subscribe_to_any
from ..triggers import serve
from .settings import CoordinatorSettings
from .solving import Solving

_PERIOD_S = 0.2


class Coordinator(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("coordinator", **options)
        names = [spec.name for spec in CoordinatorSettings.specs()]
        self._settings = settings = Parameters(self, CoordinatorSettings, read_only=names).value
        warn_of_misspellings(self)
        if settings.state_dir is None:
            raise InputError("the coordinator needs a state_dir in which to save the job")
        self._folder = Path(settings.state_dir).expanduser()
        job_state.make_folder(self._folder)
        self._ticks, self._status = timeout_clock(self), Status(self)
        self._plans = self.create_publisher(JobPlan, fleet.PLAN, LATCHED)
        self._orders = self.create_publisher(FleetOrder, fleet.ORDER, fleet.REPEATED)
        self._relays = self.create_publisher(FleetReport, fleet.REPORTS, fleet.REPEATED)
        self._energy = self.create_publisher(EnergyReport, "~/energy", LATCHED)
        self._coordination: Coordination | None = None
        self._solving: Solving | None = None
        self._starts: list[Any] = []
        self._frame_id, self._stamp = settings.frame_id, 0.0
        self._feedback = FeedbackLink(self, lambda: self._stamp)
        self._on_disk, self._unsaved = job_state.holds_job(self._folder), False
        self._saved_at, self._disk_fault, self._idle = -math.inf, "", "waiting for a plan on offered_job"
        self._load()
        self.create_subscription(FleetReport, fleet.REPORTS, self._on_report, fleet.REPEATED)
        self.create_subscription(Tally, fleet.TALLIES, self._on_tally, fleet.REPEATED)
        serve(self, "start", self._start)
        serve(self, "replan", self._replan)
        self.create_timer(_PERIOD_S, self._tick, clock=self._ticks)

    def destroy_node(self) -> None:
        if self._solving is not None:
            self._solving.close()
        if self._coordination is not None:
            self._save(self._coordination)
        self._feedback.close()
        super().destroy_node()

    def _now(self) -> float:
        return float(self._ticks.now().nanoseconds * 1e-9)

    def _load(self) -> None:
        plan = None if self._settings.plan_file is None else read_plan(self._settings.plan_file)
        if self._on_disk:
            saved = job_state.read_job(self._folder)
            if plan is not None and plan_to_json(plan) != plan_to_json(saved.plan):
                raise InputError(f"{self._folder} holds another job than {self._settings.plan_file}; name a new folder")
            self._adopt(saved.job, Ledger(saved.plan, saved.tallies))
            self.get_logger().info(f"taking up the job in {self._folder}: {self._job().ledger}")
        elif plan is not None:
            self._adopt(secrets.token_hex(8), Ledger(plan))
        else:
            self.create_subscription(JobPlan, "offered_job", self._on_offer, LATCHED)

    def _on_offer(self, message: JobPlan) -> None:
        try:
            if self._on_disk:
                raise InputError("the job has begun")
            plan, self._frame_id = job_from_message(message), message.header.frame_id
            self._adopt(secrets.token_hex(8), Ledger(plan))
        except InputError as error:
            self._idle = f"ignored a plan on offered_job: {error}"
            self.get_logger().error(self._idle)

    def _adopt(self, job: str, ledger: Ledger) -> None:
        names = [name.strip() for name in (self._settings.vehicles or "").split(",") if name.strip()]
        names = names or [f"uav{drone}" for drone in range(len(self._starts) or ledger.plan.scenario.settings.drones)]
        check_job(ledger.plan, len(names))
        message = self._publish(ledger.plan)
        self._unsaved, settings = True, self._settings
        self._coordination = Coordination(
            job, ledger, fleet.digest(message), self._on_disk, settings.patience, settings
        )
        self._feedback.listener = self._coordination.guidance.listener
        for drone, name in list(enumerate(names))[len(self._starts) :]:
            self._starts.append(self.create_client(Trigger, f"{name}/executor/start"))
            serve(self, f"withdraw/{name}", partial(self._withdraw, drone))
            self.create_subscription(PoseStamped, f"{name}/plan_pose", partial(self._on_pose, name), BACKLOG)
            subscribe_to_any(self, Transmitter, f"{name}/transmitter", partial(self._on_switch, name), depth=20)

    def _publish(self, plan: Plan) -> JobPlan:
        message = job_to_message(plan, self._header())
        self._plans.publish(message)
        return message

    def _header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame_id)

    def _job(self) -> Coordination:
        if self._coordination is None:
            raise InputError(self._idle)
        return self._coordination

    def _start(self) -> str:
        """The job begins once they all report that they are ready."""
        drones = self._job().start(self._now())
        for drone in drones:
            if not self._starts[drone].service_is_ready():
                raise InputError(f"{self._starts[drone].srv_name} is not available")
        for drone in drones:
            self._starts[drone].call_async(Trigger.Request())
        return f"started {', '.join(f'uav{drone}' for drone in drones) or 'no vehicle'}"

    def _replan(self) -> str:
        self._job().replan()
        return Stage.HOLDING.value

    def _withdraw(self, drone: int) -> str:
        self._job().withdraw(drone, self._now())
        return f"uav{drone} counts as on the ground, and gets no work until its executor is started"

    def _on_report(self, message: FleetReport) -> None:
        if self._coordination is not None and (report := fleet.report_from_message(message)) is not None:
            self._coordination.hear(report, self._now())

    def _on_pose(self, vehicle: str, message: PoseStamped) -> None:
        self._stamp = to_seconds(message.header.stamp)
        self._job().guidance.listener.recorder.follow(self._stamp, xyz(message.pose.position), vehicle)

    def _on_switch(self, vehicle: str, message: Transmitter) -> None:
        self._job().guidance.listener.recorder.switch(message.on, to_seconds(message.header.stamp), vehicle)

    def _on_tally(self, message: Tally) -> None:
        if self._coordination is not None and message.job == self._coordination.job:
            self._unsaved |= self._coordination.ledger.add(message.counter, fleet.tally_from_message(message))

    def _tick(self) -> None:
        coordination, now = self._coordination, self._now()
        if coordination is None:
            self._status.set(WARN, self._idle)
            return
        if (estimate := self._feedback.poll(self._frame_id)) is not None:
            coordination.guidance.learn(estimate)
        self._solve(coordination)
        order, relays = coordination.step(now)
        if not 0 <= now - self._saved_at < fleet.SAVE_PERIOD_S or (
            order.stage is not Stage.WAITING and not self._on_disk
        ):
            self._saved_at = now
            self._save(coordination)
        if self._on_disk or order.stage is Stage.WAITING:  # no job begins that cannot be saved
            message = fleet.order_to_message(order)
            message.header = self._header()
            self._orders.publish(message)
        for report in relays:
            self._relays.publish(fleet.report_to_message(report))
        self._diagnose(order, coordination)

    def _solve(self, coordination: Coordination) -> None:
        if (request := coordination.request) is None:
            return
        if self._solving is None:
            hovering = any(state.position is not None for state in request.drones)
            self._solving = Solving(
                plan_to_json(coordination.question), request, self._settings.replan_limit if hovering else None
            )
        try:
            if (plan := self._solving.plan()) is None:
                return
            check_job(plan, len(self._starts))
            coordination.accept(plan, fleet.digest(self._publish(plan)))
        except InputError as error:
            coordination.decline(str(error))
        self._solving.close()
        self._solving = None

    def _save(self, coordination: Coordination) -> None:
        ledger = coordination.ledger
        try:
            if not self._on_disk and coordination.stage is not Stage.WAITING:
                job_state.begin_job(self._folder, coordination.job, ledger.plan)
                self._on_disk = True
                self.get_logger().info(f"the job is saved in {self._folder} as it goes")
            if self._unsaved:
                self._energy.publish(_energy_report(ledger, self._header()))
                if self._on_disk:
                    job_state.write_job(
                        self._folder, coordination.job, ledger.tallies, ledger.plan.scenario.receivers.ids
                    )
            self._unsaved, self._disk_fault = False, ""
        except InputError as error:
            self._disk_fault = str(error)

    def _diagnose(self, order: Order, coordination: Coordination) -> None:
        self._status.values = {"job": coordination.ledger} | {
            report.uav: f"{report.status.value} {report.note}".strip() for report in coordination.reports.values()
        }
        if self._disk_fault:
            self._status.set(ERROR, self._disk_fault)
        else:
            short = order.stage is Stage.FINISHED and not coordination.ledger.complete
            warning = coordination.guidance.listener.warning
            told = "; ".join(filter(None, (order.note, warning)))
            self._status.set(
                WARN if short or warning or order.stage is Stage.HOLDING else OK, f"{order.stage.value}: {told}"
            )


def _energy_report(ledger: Ledger, header: Header) -> EnergyReport:
    scenario, met = ledger.plan.scenario, ledger.demand_met
    return EnergyReport(
        header=header,
        receiver_ids=list(scenario.receivers.ids),
        power_w=[math.nan] * len(scenario.receivers),
        energy_j=ledger.delivered.tolist(),
        demand_j=[] if scenario.demand_j is None else scenario.demand_j.tolist(),
        demand_met=math.nan if met is None else met,
        charging_s=float(ledger.charging_s),
        complete=ledger.complete,
    )
