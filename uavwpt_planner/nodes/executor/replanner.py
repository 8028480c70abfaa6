"""Carries the executor's replan requests to the planner's action and back, never holding up a setpoint."""

from __future__ import annotations

import math
from collections.abc import Generator
from concurrent.futures import Executor
from typing import Any

import numpy as np
from rclpy.action import ActionClient
from rclpy.node import Node

from uavwpt_msgs.action import PlanPath
from uavwpt_msgs.msg import Receiver, ReceiverArray, TimedPath

from ...flight.preflight import Clearance
from ...flight.replanning import ReplanRequest
from ...flight.state_machine import Flight
from ...model.errors import InputError
from ...model.plan import Plan
from ...model.receivers import with_details_of
from ..messages import plan_from_message, plan_to_message, to_point, to_vector


class Replanner:
    """`answer` is the message of the plan last accepted. Whatever grows with the site is done on `worker`."""

    def __init__(self, node: Node, worker: Executor) -> None:
        self._client, self._worker = ActionClient(node, PlanPath, "plan_path"), worker
        self._name = node.resolve_topic_name("plan_path")
        self._request: ReplanRequest | None = None
        self._exchange: Generator[None, None, None] | None = None
        self.answer = TimedPath()

    def poll(self, flight: Flight, flown: TimedPath) -> None:
        request = flight.charging.request
        if request is not self._request:
            if self._exchange is not None:
                self._exchange.close()
            self._request = request
            self._exchange = None if request is None else self._ask(flight, request, flown)
        if self._exchange is not None:
            next(self._exchange, None)

    def destroy(self) -> None:
        if self._exchange is not None:
            self._exchange.close()
        self._client.destroy()

    def _ask(self, flight: Flight, request: ReplanRequest, flown: TimedPath) -> Generator[None, None, None]:
        try:
            if not self._client.server_is_ready():
                raise InputError(f"no planner serves {self._name}")
            goal = yield from _result(self._worker.submit(_goal, request, flown))
            result = yield from self._plan(goal)
            plan, answer = yield from _result(self._worker.submit(_vetted, result, request, flight.clearance))
        except Exception as error:  # whatever went wrong, the old plan is still good
            flight.charging.decline(request, str(error) if isinstance(error, InputError) else repr(error))
        else:
            self.answer = answer
            flight.charging.accept(request, plan)

    def _plan(self, goal: PlanPath.Goal) -> Generator[None, None, PlanPath.Result]:
        handle = yield from _result(self._client.send_goal_async(goal))
        if not handle.accepted:
            raise InputError(f"{self._name} rejected the goal")
        try:
            return (yield from _result(handle.get_result_async())).result
        except GeneratorExit:
            handle.cancel_goal_async()
            raise


def _result(future: Any) -> Generator[None, None, Any]:
    while not future.done():
        yield
    return future.result()


def _goal(request: ReplanRequest, flown: TimedPath) -> PlanPath.Goal:
    receivers, expected = request.receivers, request.expected_j()
    estimated, job = request.surveyed is not None, request.flown.scenario
    if estimated or job.surveyed or with_details_of(receivers, job.receivers) != receivers:
        flown = plan_to_message(request.question, flown.header)  # only a plan can carry those
    places = np.column_stack([receivers.xy, job.floor.height_of(receivers.positions)])
    rows = zip(receivers.ids, places, receivers.demand_j.tolist(), strict=True)
    position, velocity = request.state
    return PlanPath.Goal(
        receivers=ReceiverArray(
            receivers=[
                Receiver(id=name, position=to_point(point), demand_j=-1.0 if math.isnan(demand) else demand)
                for name, point, demand in rows
                if not estimated
            ]
        ),
        duration_s=request.first_pass_s or request.time_left or 0.0,
        time_limit_s=request.time_limit,
        flown=flown,
        plan_time_s=min(request.plan_time, request.flown.duration),
        position=to_point(position),
        velocity=to_vector(velocity),
        delivered_ids=list(expected),
        delivered_j=list(expected.values()),
    )


def _vetted(result: PlanPath.Result, request: ReplanRequest, clearance: Clearance) -> tuple[Plan, TimedPath]:
    if result.error_code != PlanPath.Result.NONE:
        raise InputError(f"the planner failed: {result.error_msg}")
    answer = plan_from_message(result.timed_path)
    plan = request.vetted(answer, clearance)
    return plan, result.timed_path if plan is answer else plan_to_message(plan, result.timed_path.header)
