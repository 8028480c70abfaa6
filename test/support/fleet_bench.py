"""Executors and a coordinator as real processes, and model vehicles, over real DDS in lockstep on simulated time."""

import math
import time
from itertools import pairwise

from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from support.bench import EPOCH_NS, STEP_NS
from support.fleet_rig import closest, on_pad
from support.px4_model import STANDING
from support.rig import flown_energy
from support.ros import PATIENCE_S
from support.vehicle_node import Vehicle
from uavwpt_msgs.msg import FleetOrder, FleetReport, Transmitter
from uavwpt_planner.nodes.fleet_messages import ORDER, REPEATED, REPORTS
from uavwpt_planner.nodes.messages import to_seconds

_LOST_S = 2.0  # of real time, after which a best-effort message is not waited for


class FleetBench:
    """`reports` has each executor's latest, and `closest` the least distance yet between two airborne vehicles."""

    def __init__(self, ros, plan, state_dir):
        self.ros, self.plan, self.now_ns, self.closest = ros, plan, EPOCH_NS, math.inf
        self._shared = {"remap": {"/clock": f"{ros.namespace}/clock"}, "use_sim_time": True, "state_dir": state_dir}
        self.px4s = [on_pad(pad) for pad in plan.scenario.pads]
        self._vehicles = [
            ros.add(lambda px4=px4, **options: Vehicle(px4=px4, **options), below=f"/uav{drone}")
            for drone, px4 in enumerate(self.px4s)
        ]
        self._switches = [ros.listen(Transmitter, f"uav{drone}/transmitter") for drone in range(len(self.px4s))]
        self._orders, self._clock = ros.listen(FleetOrder, ORDER, REPEATED), ros.publisher(Clock, "clock", 1)
        self.executors, self.coordinator, self.reports, self._awaited = {}, None, {}, set()
        ros.probe.create_subscription(FleetReport, REPORTS, self._hear, REPEATED)

    @property
    def order(self):
        return self._orders[-1] if self._orders else FleetOrder()

    def place(self, drone):
        return (self.px4s[drone].position - STANDING)[:2]

    def start_executor(self, drone):
        parameters = {"drone": drone, "settle_time": 0, "setpoint_rate": 1e9 / STEP_NS, "max_wait": 8}
        self.executors[drone] = self.ros.start("executor", below=f"/uav{drone}", **self._shared, **parameters)

    def start_coordinator(self, **parameters):
        self.coordinator = self.ros.start("coordinator", **self._shared, **parameters)

    def kill_executor(self, drone):
        """Its transmitter goes off, as its driver would see to."""
        _kill(self.executors.pop(drone))
        self.ros.executor.spin_once(timeout_sec=0.1)
        self.reports.pop(drone)
        off = Transmitter(on=False)
        off.header.stamp = Time(seconds=self.px4s[drone].time).to_msg()
        self._switches[drone].append(off)

    def kill_coordinator(self):
        _kill(self.coordinator)
        self.coordinator = None
        self._orders.clear()

    def carry_home(self, drone):
        """As a pilot would fly it."""
        px4 = self.px4s[drone]
        px4.switch("AUTO.LOITER")
        px4.armed, px4.position, px4.velocity = False, px4.home.copy(), 0 * px4.velocity

    def do(self, service):
        response = self.ros.call(Trigger, service)
        assert response.success, response.message

    def energy(self):
        """From the vehicles' own tracks, while their transmitter topics said on."""
        total = 0
        for px4, switches in zip(self.px4s, self._switches, strict=True):
            stamps = [(to_seconds(switch.header.stamp), switch.on) for switch in switches]
            spans = [(begin, end) for (begin, on), (end, _) in pairwise(stamps) if on]
            total += flown_energy(px4, self.plan.scenario, spans, STANDING)
        return total

    def on_ground(self, condition):
        """Start-up, discovery and solving take real time, so simulated time sets no limit here."""
        deadline = time.monotonic() + 2 * PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, (self.order, self.reports)
            self.step()
            self._wait(lambda: False, 0.08)

    def run(self, seconds):
        for _ in range(round(seconds * 1e9 / STEP_NS)):
            self.step()

    def until(self, condition, limit=120):
        deadline = self.px4s[0].time + limit
        while not condition():
            assert self.px4s[0].time < deadline, (self.order, self.reports)
            self.step()

    def step(self):
        for vehicle in self._vehicles:
            vehicle.px4.step(STEP_NS * 1e-9 / 2)
            vehicle.px4.step(STEP_NS * 1e-9 / 2)
            vehicle.report()
        self.closest = min(self.closest, closest(self.px4s))
        self.now_ns += STEP_NS
        self._awaited = self.reports.keys() & self.executors.keys()
        self._clock.publish(Clock(clock=Time(nanoseconds=self.now_ns).to_msg()))
        self._wait(self._stepped, _LOST_S)
        for _ in self._vehicles:  # their setpoints
            self.ros.executor.spin_once(timeout_sec=0)

    def _stepped(self):
        ordered = not (self.coordinator and self._orders)
        return not self._awaited and (ordered or to_seconds(self.order.header.stamp) > self.now_ns * 1e-9 - 0.35)

    def _hear(self, report):
        if report.witness == FleetReport.DIRECT and report.drone in self.executors:
            self.reports[report.drone] = report
            self._awaited.discard(report.drone)

    def _wait(self, condition, seconds):
        end = time.monotonic() + seconds
        self.ros.until(lambda: condition() or time.monotonic() > end)


def _kill(process):
    process.kill()
    process.wait()
