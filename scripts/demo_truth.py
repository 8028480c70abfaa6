"""The demo's closed loop: the real executor flies model drones over a true site that only the simulator knows."""

from __future__ import annotations

import math
import time
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from demo_bag import recording
from demo_graph import DISCOVERY_S, Graph, Job
from std_srvs.srv import Trigger

from uavwpt_msgs.msg import EnergyReport, FleetOrder, FlightState, SiteEstimate
from uavwpt_planner import InputError, Plan, Scenario
from uavwpt_planner.cli.summary import quantity
from uavwpt_planner.flight.fleet.reports import Stage
from uavwpt_planner.model.units import printable
from uavwpt_planner.nodes import fleet_messages as fleet
from uavwpt_planner.nodes.messages import to_seconds
from uavwpt_planner.nodes.vehicle.node import STEP_S

TIME_SCALE = 20.0  # at most
READY_S = 30.0  # on the vehicle's clock, after which a refusal to start is final
SETTLE_S = 0.5  # for the simulator's last report
# The model's poses are exact, it stands still from the start, and its battery never runs down.
EXECUTOR = {"settle_time": 0, "height_error": 0, "range_sensor": False, "min_battery": 0, "max_range": 1e5}


def rehearse(graph: Graph, job: Job, simulator: dict[str, Any], loop: dict[str, Any], bag: str | None) -> Plan:
    """Gives the first plan, once all have landed. `loop` has the feedback's parameters."""
    scenario = job.scenario
    alone = scenario.settings.drones == 1 and not scenario.settings.sorties
    if not alone and not scenario.pads:
        raise InputError('to be flown, a fleet needs a pad for each drone: set --pads "X,Y;X,Y"')
    spaces = [""] if alone else [f"uav{drone}" for drone in range(scenario.settings.drones)]
    graph.watch(EnergyReport, "energy")
    graph.watch(SiteEstimate, "site_estimate")
    if alone or job.saved is None:  # a lone executor replans through it
        graph.start("planner", job.planner, remap={} if alone else {"job_plan": "offered_job"})
    simulator = simulator | {"follow_pose": True, "use_transmitter": True, "report_rate": 4}
    timed = {"use_sim_time": True}
    if alone:
        counted = {"pose": "plan_pose", "timed_path": "active_path", "job_plan": "active_job"}
        graph.start("simulator", simulator, remap=counted)
    else:
        graph.start("simulator", simulator | {"vehicles": ",".join(spaces)}, remap={"timed_path": "active_path"})
        graph.start("coordinator", loop | timed | job.source | {"state_dir": graph.scratch / "job"})
        graph.watch(FleetOrder, fleet.ORDER, fleet.REPEATED)
    plan = graph.first_plan(job)
    pads = scenario.pads or (scenario.settings.home or tuple(plan.trajectory.positions[0, :2].tolist()),)
    for drone, (space, pad) in enumerate(zip(spaces, pads, strict=True)):
        own = loop | job.source if alone else {"drone": drone}
        graph.start("executor", EXECUTOR | timed | standing(scenario, pad) | own | {"setpoint_rate": 1 / STEP_S}, space)
        graph.watch(FlightState, f"{space}/flight_state".lstrip("/"))
    graph.start("vehicle", {"vehicles": ",".join(spaces), "pads": pads, "time_scale": TIME_SCALE})
    operator = Operator(graph, spaces, scenario.settings.swap_time)
    with recording(graph.node, spaces, Path(bag)) if bag else nullcontext():
        graph.until(operator.step)
        landed = time.monotonic()
        graph.until(lambda: time.monotonic() > landed + SETTLE_S)
    return plan


def standing(scenario: Scenario, pad: tuple[float, ...]) -> dict[str, Any]:
    """The model's world is flat, so over terrain it stands for the lowest ground."""
    datum, terrain = scenario.receivers.datum_m, scenario.terrain
    if terrain is None:
        return {"launch_spot": pad} | ({} if datum is None else {"home_elevation": datum})
    here, lowest = float(terrain.height(np.array(pad))), float(np.nanmin(terrain.heights))
    return {"launch_spot": pad, "home_elevation": terrain.datum_m + here, "launch_height": lowest - here}


class Operator:
    """Starts each vehicle when it is ready, and again after each swap for which the job has another flight."""

    def __init__(self, graph: Graph, spaces: list[str], swap_time: float) -> None:
        self._graph, self._spaces, self._swap_time = graph, spaces, swap_time
        self._starts = [graph.node.create_client(Trigger, f"{space}/executor/start".lstrip("/")) for space in spaces]
        self._due = [0.0 for _ in spaces]  # infinite from a start until its landing
        self._calls: dict[int, Any] = {}
        self._flew: set[int] = set()
        self._began = time.monotonic()

    def step(self) -> bool:
        """Whether the job is over."""
        states = [self._graph.latest.get(f"{space}/flight_state".lstrip("/")) for space in self._spaces]
        order = self._graph.latest.get(fleet.ORDER)
        for drone, state in enumerate(states):
            if state is not None:
                self._tend(drone, state, order)
        down = all(state and state.phase in (FlightState.IDLE, FlightState.DONE) for state in states)
        if self._spaces == [""]:
            return down and states[0].phase == FlightState.DONE
        return down and order is not None and order.stage == Stage.FINISHED.value

    def _tend(self, drone: int, state: FlightState, order: FleetOrder | None) -> None:
        now = to_seconds(state.header.stamp)
        if state.phase not in (FlightState.IDLE, FlightState.DONE):
            self._flew.add(drone)
        elif drone in self._flew:
            self._flew.discard(drone)
            self._due[drone] = now + self._swap_time if order is not None else math.inf
        elif drone in self._calls:
            if self._calls[drone].done() and self._calls.pop(drone).result().success:
                self._due[drone] = math.inf
        elif now < self._due[drone] or (state.phase == FlightState.DONE and order and order.flights[drone] < 0):
            pass
        elif not state.refusal and self._starts[drone].service_is_ready():
            self._calls[drone] = self._starts[drone].call_async(Trigger.Request())
        elif state.phase == FlightState.IDLE and now > READY_S and time.monotonic() > self._began + DISCOVERY_S / 4:
            raise InputError(f"the executor will not start: {state.refusal}")


def print_outcome(plan: Plan, report: EnergyReport, estimate: SiteEstimate | None) -> None:
    """The last line is for scripts to read."""
    true = dict(zip(report.receiver_ids, report.energy_j, strict=True))
    ids, measured, statuses = (
        (estimate.receiver_ids, estimate.measured_j, estimate.status) if estimate else ([], [], [])
    )
    heard = dict(zip(ids, zip(measured, statuses, strict=True), strict=True))
    width = max(len("receiver"), *(len(printable(name)) for name in plan.energy_j))
    print(f"\n{'receiver':<{width}} {'planned J':>13} {'measured J':>13} {'true J':>13}  looks")
    for name, planned in plan.energy_j.items():
        joules, status = heard.get(name, (math.nan, "unheard"))
        shown = "-" if math.isnan(joules) else f"{joules:.6e}"
        print(f"{printable(name):<{width}} {planned:13.6e} {shown:>13} {true[name]:13.6e}  {status}")
    print("\nPlanned is by the survey, measured by the readings, and true by the site that only the simulator knows.")
    met = "" if math.isnan(report.demand_met) else f" The worst demand is truly {report.demand_met:.1%} met."
    promised = quantity(min(plan.energy_j.values()), "J")
    print(f"The plan promised at least {promised}, and charging took {report.charging_s:.1f} s.{met}")
    print(f"worst true energy: {min(true.values()):.6g} J")
