"""The executor and the test vehicle over real DDS, in lockstep on simulated time: a busy machine changes nothing."""

import time
from itertools import pairwise

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from support.px4_model import Px4
from support.rig import LAUNCH, flown_energy, make_plan
from support.ros import PATIENCE_S
from support.vehicle_node import Vehicle
from uavwpt_msgs.msg import FlightState, TimedPath, Transmitter
from uavwpt_planner.nodes.executor.node import Executor
from uavwpt_planner.nodes.messages import plan_to_message, to_seconds

STEP_NS = 100_000_000
EPOCH_NS = 5000 * 10**9
NOT_STREAMING = ("idle", "landing", "released", "done")
SHORT_PLAN = make_plan([(0, 0), (16, 3), (13, 12)], hover=[0.5, 1, 1], altitude=3)


class Bench:
    """`process` runs the executor as a process of its own. Other keywords are its parameters."""

    def __init__(self, ros, plan=SHORT_PLAN, *, process=False, prefix="mavros", model=Px4, **parameters):
        self.ros, self.plan, self.now_ns, self.patient = ros, plan, EPOCH_NS, True
        self.vehicle = ros.add(lambda **options: Vehicle(prefix, model(), **options))
        self.px4 = self.vehicle.px4
        self.states = ros.listen(FlightState, "flight_state")
        self.switches = ros.listen(Transmitter, "transmitter")
        self.active = ros.listen(TimedPath, "active_path")
        self.diagnostics = ros.listen(DiagnosticArray, "diagnostics", 50)
        self.poses = ros.listen(PoseStamped, "plan_pose", 50)
        self._clock = ros.publisher(Clock, "clock", 1)
        defaults = {"launch_spot": list(LAUNCH), "settle_time": 0, "transit_speed": 5.0, "transit_accel": 3.0}
        parameters = {**defaults, "use_sim_time": True, "setpoint_rate": 1e9 / STEP_NS, **parameters}
        remap = {"/clock": "clock"}
        self.executor = (
            ros.start("executor", remap, **parameters) if process else ros.add(Executor, remap, **parameters)
        )
        if plan is not None:
            self._paths = ros.publisher(TimedPath, "timed_path")
            self.publish(plan)
        ros.until(self._clock.get_subscription_count)
        while not (self.states and self.diagnostics and self.switches):
            assert self.now_ns < EPOCH_NS + 1200 * STEP_NS, "the executor did not come up"
            self.now_ns += STEP_NS
            self._tell_time()
            self._linger(0.05)

    @property
    def state(self):
        return self.states[-1]

    @property
    def diagnosis(self):
        return self.diagnostics[-1].status[0]

    @property
    def transmitting(self):
        return self.switches[-1].on

    def publish(self, plan):
        self._paths.publish(plan_to_message(plan, Header(frame_id="site")))

    def call(self, service):
        return self.ros.call(Trigger, f"executor/{service}")

    def do(self, service):
        response = self.call(service)
        assert response.success, response.message
        return self

    def on_ground(self, condition):
        """Discovery takes real time, so simulated time sets no limit here."""
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, self.state
            self.step()
        return self

    def ready(self):
        return self.on_ground(lambda: not self.state.refusal)

    def charge(self, seconds=0.0):
        return self.ready().do("start").until("charging").run(seconds)

    def run(self, seconds):
        for _ in range(round(seconds * 1e9 / STEP_NS)):
            self.step()
        return self

    def until(self, goal, limit=120):
        deadline = self.px4.time + limit
        while not (goal() if callable(goal) else self.state.phase == goal):
            assert self.px4.time < deadline, self.state
            self.step()
        return self

    def energy(self, scenario, since=0.0):
        """From the vehicle's own track, while the transmitter topic said on."""
        stamps = [(to_seconds(switch.header.stamp), switch.on) for switch in self.switches]
        return flown_energy(
            self.px4, scenario, [(t0, t1) for (t0, on), (t1, _) in pairwise(stamps) if on and t0 >= since]
        )

    def step(self, steps=1):
        """With several `steps`, the executor sees none but the last, as if it had hung."""
        for _ in range(steps):
            self.px4.step(STEP_NS * 1e-9 / 2)
            self.px4.step(STEP_NS * 1e-9 / 2)
        self.now_ns += steps * STEP_NS
        self._repeat(self._tell_time, self._stepped)
        self._repeat(self.vehicle.report, self._heard)
        if self.patient and self.state.replan == "waiting for the planner":
            self._linger(0.4)  # solving takes real time

    def _tell_time(self):
        self._clock.publish(Clock(clock=Time(nanoseconds=self.now_ns).to_msg()))

    def _stepped(self):
        now = self.now_ns * 1e-9
        reported = to_seconds(self.diagnostics[-1].header.stamp) > now - 0.55
        return reported and (
            self.state.phase in NOT_STREAMING or self.vehicle.target_time > now - 1e-3 or self._lifting()
        )

    def _lifting(self):
        """ArduPilot gets no setpoints until it has left the ground by itself, so only the clock shows the step."""
        if not getattr(self.px4, "on_its_own", False) or self.executor.get_clock().now().nanoseconds < self.now_ns:
            return False
        for _ in range(12):
            self.ros.executor.spin_once(timeout_sec=0)
        return True

    def _heard(self):
        if self.state.phase in NOT_STREAMING or not self.px4.sends("pose"):
            for _ in range(6):
                self.ros.executor.spin_once(timeout_sec=0)
            return True
        return self.poses and to_seconds(self.poses[-1].header.stamp) > self.px4.time - 1e-3

    def _repeat(self, send, arrived):
        """Best-effort messages may be lost, so send until there is a sign that one arrived."""
        deadline, again = time.monotonic() + PATIENCE_S, 0
        while again == 0 or not arrived():
            assert time.monotonic() < deadline, f"the executor has stopped: {self.state}"
            if time.monotonic() > again:
                send()
                again = time.monotonic() + 0.5
            else:
                self.ros.executor.spin_once(timeout_sec=0.02)

    def _linger(self, seconds):
        end = time.monotonic() + seconds
        self.ros.until(lambda: time.monotonic() > end)
