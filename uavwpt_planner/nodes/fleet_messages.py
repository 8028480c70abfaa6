"""A fleet's reports, orders and tallies to and from ROS messages, and their topics."""

from __future__ import annotations

import dataclasses
import hashlib
import math
from enum import Enum
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy

from uavwpt_msgs.msg import FleetOrder, FleetReport, JobPlan, Tally

from ..flight.fleet import ledger
from ..flight.fleet.reports import Order, Outcome, Report, Stage, Status

PLAN, ORDER, REPORTS, TALLIES = "job_plan", "fleet_order", "fleet_reports", "tallies"
# All of it is repeated. Best effort, as a reliable writer can be held up by a reader that has died.
REPEATED = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)
SAVE_PERIOD_S = 1.0

_WORDS: dict[str, Any] = {"status": Status, "outcome": Outcome, "stage": Stage}


def digest(message: JobPlan) -> str:
    return hashlib.sha256(message.plan_json.encode()).hexdigest()[:16]


def report_to_message(report: Report) -> FleetReport:
    return FleetReport(**_fields(report))


def order_to_message(order: Order) -> FleetOrder:
    return FleetOrder(**_fields(order))


def report_from_message(message: FleetReport) -> Report | None:
    """None if it is malformed: its sender then counts as silent."""
    report = _read(Report, message)
    if report is None or len(report.claim) % 2 or len(report.claim) == 2:
        return None
    numbers = (*report.claim, *report.position, *report.zero, report.age_s, report.start_s, report.progress_s)
    shaped = len(report.position) in (0, 3) and len(report.zero) in (0, 2) and bool(report.position) >= report.resting
    return report if shaped and math.isfinite(sum(numbers) + report.used_wh) else None


def order_from_message(message: FleetOrder) -> Order | None:
    order = _read(Order, message)
    return order if order and len(order.flights) == len(order.starts_s) == len(order.dismissed) else None


def tally_to_message(job: str, counter: str, tally: ledger.Tally) -> Tally:
    return Tally(job=job, counter=counter, charging_s=float(tally[0]), energy_j=tally[1].tolist())


def tally_from_message(message: Tally) -> ledger.Tally:
    return message.charging_s, np.array(message.energy_j)


def _fields(record: Any) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [plain(each) for each in value]
        return value.value if isinstance(value, Enum) else value.item() if isinstance(value, np.generic) else value

    return {field.name: plain(getattr(record, field.name)) for field in dataclasses.fields(record)}


def _read(kind: Any, message: Any) -> Any:
    values = {field.name: getattr(message, field.name) for field in dataclasses.fields(kind)}
    values = {name: value if isinstance(value, str | int | float) else tuple(value) for name, value in values.items()}
    try:
        return kind(**values | {name: _WORDS[name](values[name]) for name in _WORDS.keys() & values.keys()})
    except ValueError:
        return None
