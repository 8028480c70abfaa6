"""The executor's side of a fleet: the topics that it shares with the others, and its own file of tallies."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from rclpy.node import Node

from uavwpt_msgs.msg import FleetOrder, FleetReport, JobPlan, Tally

from ...flight.fleet.assignments import Assignment
from ...flight.fleet.member import Member
from ...formats.fleet.job_state import Tallies, make_folder, read_own_tallies, write_own_tallies
from ...model.errors import InputError
from .. import fleet_messages as fleet
from ..messages import LATCHED, job_from_message


class FleetLink:
    """The shared topics are in the namespace above the node's. `warning` says why the tallies are not being saved."""

    def __init__(
        self, node: Node, member: Member, folder: str | None, worker: Executor, now: Callable[[], float]
    ) -> None:
        self._node, self._member, self._worker, self._now = node, member, worker, now
        self._folder = None if folder is None else Path(folder).expanduser()
        if self._folder is not None:
            make_folder(self._folder)
        self._uav = f"uav{member.drone}"
        self._counter = f"{self._uav}-{secrets.token_hex(4)}"
        self._disk = ThreadPoolExecutor(1)
        self._parsing: Future[Assignment] | None = None
        self._saving: Future[None] | None = None
        self._job, self._saved_s, self._tallied = "", 0.0, -math.inf
        self._earlier: Tallies = {}
        self.frame_id = self.warning = ""
        above = node.get_namespace().rpartition("/")[0]
        self._reports = node.create_publisher(FleetReport, f"{above}/{fleet.REPORTS}", fleet.REPEATED)
        self._tallies = node.create_publisher(Tally, f"{above}/{fleet.TALLIES}", fleet.REPEATED)
        node.create_subscription(FleetReport, f"{above}/{fleet.REPORTS}", self._on_report, fleet.REPEATED)
        node.create_subscription(FleetOrder, f"{above}/{fleet.ORDER}", self._on_order, fleet.REPEATED)
        node.create_subscription(JobPlan, f"{above}/{fleet.PLAN}", self._on_plan, LATCHED)

    def step(self) -> None:
        now, member = self._now(), self._member
        if self._parsing is not None and self._parsing.done():
            parsed, self._parsing = self._parsing, None
            try:
                member.take(parsed.result())
            except InputError as error:
                self._node.get_logger().error(f"ignored a plan on {fleet.PLAN}: {error}")
        reports = member.step(now)
        stopped = bool(reports) and not (member.flight and member.flight.transmitting) and self._has_news()
        if member.job and (stopped or not 0 <= now - self._tallied < fleet.SAVE_PERIOD_S):
            self._tallied = now
            self._tally()  # first, so that the coordinator has it by the time it hears that the vehicle rests
        for report in reports:
            self._reports.publish(fleet.report_to_message(report))

    def close(self) -> None:
        if self._saving is not None:
            self._saving.exception()
        if self._member.job:
            self._tally()
        self._disk.shutdown()

    def _has_news(self) -> bool:
        return self._member.count.charging_s != self._saved_s

    def _tally(self) -> None:
        job, own = self._member.job, self._member.count.tally
        if job != self._job:
            self._job, self._saved_s = job, 0.0
            self._earlier = {}
            with suppress(InputError):  # saving then fails too, and says why
                self._earlier = {} if self._folder is None else read_own_tallies(self._folder, job, self._uav)
        tallies = {**self._earlier, **({} if own is None else {self._counter: own})}
        for counter, tally in tallies.items():
            self._tallies.publish(fleet.tally_to_message(job, counter, tally))
        if self._saving is not None:
            if not self._saving.done():
                return
            self.warning, self._saving = str(self._saving.exception() or ""), None
        if self._folder is not None and (self._has_news() or self.warning):
            self._saving = self._disk.submit(write_own_tallies, self._folder, job, self._uav, tallies)
        self._saved_s = self._member.count.charging_s

    def _on_report(self, message: FleetReport) -> None:
        if (report := fleet.report_from_message(message)) is not None:
            self._member.hear(report, self._now())

    def _on_order(self, message: FleetOrder) -> None:
        if (order := fleet.order_from_message(message)) is not None:
            self._member.obey(order, self._now())

    def _on_plan(self, message: JobPlan) -> None:
        self.frame_id, drone = message.header.frame_id, self._member.drone
        self._parsing = self._worker.submit(lambda: Assignment(fleet.digest(message), job_from_message(message), drone))
