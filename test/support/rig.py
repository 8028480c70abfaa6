"""Plans to fly, measures of a flight, and the state machine wired straight to the model vehicle."""

import numpy as np

from support.plans import straight_track
from support.px4_model import STANDING, Px4
from uavwpt_planner.flight.preflight import clear_for_flight
from uavwpt_planner.flight.settings import FlightSettings
from uavwpt_planner.flight.state_machine import Flight
from uavwpt_planner.flight.states import Phase
from uavwpt_planner.flight.vehicle import Pose, Status, Telemetry
from uavwpt_planner.model.plan import Plan
from uavwpt_planner.model.receivers import Receivers
from uavwpt_planner.model.scenario import Scenario
from uavwpt_planner.model.settings import Settings
from uavwpt_planner.model.trajectory import Trajectory

POINTS = [(2.0, 1.0), (18.0, 4.0), (15.0, 13.0)]  # no symmetry, so that a swapped axis shows
LAUNCH = (0.0, -1.0)
SHIFT = np.array(STANDING) - (*LAUNCH, 0)  # from the plan's frame to the local one
SPEED, ACCEL = 5.0, 3.0


def make_plan(points=POINTS, hover=2.0, receivers=None, zones=(), **settings):
    """Hovers at each point, by default over a receiver."""
    settings = Settings(**{"speed": SPEED, "max_accel": ACCEL, **settings})
    hovers = np.broadcast_to(hover, len(points))
    trajectory = Trajectory.through(settings.altitude, points, hovers, settings.speed, settings.max_accel)
    scenario = Scenario(receivers or Receivers(points), settings.replace(duration=trajectory.duration), zones=zones)
    return Plan.evaluate(scenario, trajectory, 1.0)


def flown_energy(px4, scenario, spans, shift=SHIFT):
    """Joules from the vehicle's own track, over the (on, off) times of the transmitter."""
    track = np.array(px4.track)
    parts = [track[(track[:, 0] >= on - 1e-6) & (track[:, 0] <= off + 1e-6)] for on, off in spans]
    tracks = [straight_track(part[:, 0], part[:, 1:] - shift) for part in parts if len(part) > 1]
    return sum(map(scenario.energy_model.energy, tracks))


def assert_within_limits(px4):
    """No airborne setpoint jumps in position or velocity, or passes the plan's speed or acceleration."""
    times, positions, velocities, _ = map(np.array, zip(*px4.setpoints, strict=True))
    airborne = positions[:, 2] > px4.ground
    times, positions, velocities = times[airborne], positions[airborne], velocities[airborne]
    dt = np.diff(times)[:, None]
    assert np.linalg.norm(velocities, axis=1).max() <= SPEED * (1 + 1e-4)
    assert np.linalg.norm(np.diff(velocities, axis=0) / dt, axis=1).max() <= ACCEL * (1 + 1e-3)
    jumps = np.diff(positions, axis=0) - (velocities[1:] + velocities[:-1]) / 2 * dt
    assert (np.abs(jumps) < ACCEL * dt**2 / 2).all()


class Rig:
    """`pace` is the vehicle's time per second of the executor's, as in a simulator that cannot keep up."""

    def __init__(self, plan=None, px4=None, *, dt=0.04, pace=1.0, **settings):
        self.plan, self.px4, self.dt, self.pace = plan or make_plan(), px4 or Px4(), dt, pace
        self.settings = FlightSettings(**{"launch_spot": LAUNCH, "settle_time": 0, **settings})
        self.telemetry, self.now, self.flight = Telemetry(), 1000.0, None
        self.phases, self.switches, self.errors = [], [], []
        self.step()

    def clear(self):
        first = self.flight and self.flight.clearance.first_launch
        return clear_for_flight(self.plan, self.settings, self.telemetry, self.now, first)

    def start(self):
        self.flight = Flight(self.clear(), self.telemetry, self.now)
        return self

    def charge(self, seconds=0.0):
        """Start, and fly that far into the plan."""
        return self.start().until(Phase.CHARGING).run(seconds)

    def run(self, seconds):
        for _ in range(round(seconds / self.dt)):
            self.step()
        return self

    def until(self, goal, limit=150):
        deadline = self.now + limit
        while not (goal() if callable(goal) else self.flight.phase is goal):
            assert self.now < deadline, f"{self.flight.phase} {self.flight.fault}: {self.flight.detail}"
            self.step()
        return self

    def energy(self, scenario=None):
        spans = zip(self.switches[::2], [*self.switches[1::2], self.px4.time], strict=False)
        return flown_energy(self.px4, scenario or self.plan.scenario, spans)

    def step(self):
        self.now += self.dt
        self.px4.step(self.dt * self.pace)
        self._report()
        if self.flight is not None:
            self._fly(self.flight)

    def _report(self):
        px4, telemetry, now = self.px4, self.telemetry, self.now
        if px4.heartbeat_due():
            slow = {
                "status": Status(True, px4.armed, px4.mode),
                "landed": px4.landed,
                "armable": px4.armable,
                "above_baro": px4.drift,
                "home": px4.home,
                "fix": px4.fix,
                "parameters": dict(px4.parameters),
            }
            for name in filter(px4.sends, slow):
                getattr(telemetry, name).set(slow[name], now)
            for pack, charge in px4.packs.items() if px4.sends("battery") else ():
                telemetry.add_charge(pack, charge, now)
        if px4.range is not None:
            telemetry.range.set(px4.range, now)
        if px4.sends("pose"):
            telemetry.add_pose(Pose(px4.time, px4.position.copy(), px4.yaw, px4.up), now)
            if self.flight is not None:
                self.flight.on_pose(telemetry.pose.value, now)
                self.flight.on_motion(telemetry.pose.value, px4.reported_velocity)

    def _fly(self, flight):
        setpoint, command = flight.step(self.now)
        if setpoint is not None:
            self.px4.receive(*setpoint)
        if command is not None and not self.px4.command(command) and command == "arm":
            flight.on_rejected(command, "denied")
        if self.phases[-1:] != [flight.phase]:
            self.phases.append(flight.phase)
        if flight.transmitting != len(self.switches) % 2:
            self.switches.append(self.px4.time)
        if flight.transmitting:
            self.errors.append(flight.tracking_error)
