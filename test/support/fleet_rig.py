"""Jobs to fly, and a fleet's members and coordination wired straight to model vehicles, over a radio that can fail."""

import dataclasses
import itertools
from collections import defaultdict, deque
from contextlib import suppress

import numpy as np

from support.px4_model import STANDING, Px4
from support.rig import ACCEL, SPEED, Rig
from uavwpt_planner.flight.fleet.assignments import Assignment
from uavwpt_planner.flight.fleet.coordination import Coordination
from uavwpt_planner.flight.fleet.ledger import Ledger, with_margin
from uavwpt_planner.flight.fleet.member import Member
from uavwpt_planner.flight.fleet.reports import COORDINATOR, Order, Stage
from uavwpt_planner.flight.preflight import clear_for_flight
from uavwpt_planner.flight.recall import standby_mode
from uavwpt_planner.flight.settings import FlightSettings
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.model.flights import PlannedFlight, vertical
from uavwpt_planner.model.plan import plan_of
from uavwpt_planner.model.receivers import Receivers
from uavwpt_planner.model.scenario import Scenario
from uavwpt_planner.model.separation import are_separated
from uavwpt_planner.model.settings import Settings
from uavwpt_planner.model.trajectory import Trajectory

ALTITUDE, SEPARATION = 3.0, 5.0
LEAST_M = SEPARATION - FlightSettings().tracking_allowance
DT = 0.1


def job(pads, tours, starts=None, **settings):
    """Each tour is a drone and its hovers, as {(x, y): seconds}, over a receiver each that needs what it then gets.

    Without `starts`, each flight takes off as early as keeps it separated from those before.
    """
    fixed = {"altitude": ALTITUDE, "speed": SPEED, "max_accel": ACCEL, "objective": "min-time", "swap_time": 5}
    settings = Settings(**fixed | {"drones": len(pads), "pads": pads, "sorties": "auto"} | settings)
    flights = []
    for number, (drone, hovers) in enumerate(tours):
        ground, above = (np.array([*pads[drone], z]) for z in (0, ALTITUDE))
        path = Trajectory.through(ALTITUDE, [pads[drone], *hovers, pads[drone]], [0, *hovers.values(), 0], SPEED, ACCEL)
        ends = vertical(ground, above, 1.5, ACCEL), vertical(above, ground, 0.7, ACCEL)
        own = [flight.end_s + settings.swap_time for flight in flights if flight.drone == drone]
        times = itertools.count(max(own, default=0.0), 0.25) if starts is None else [starts[number]]
        candidates = (PlannedFlight(drone, len(own) + 1, start, path, *ends) for start in times)
        flights.append(next(each for each in candidates if are_separated([*flights, each], settings.separation)))
    places = list(dict.fromkeys(place for _, hovers in tours for place in hovers))
    energies = plan_of(Scenario(Receivers(places), settings), flights, 1.0).energies
    return plan_of(Scenario(Receivers(places, demand_j=0.9 * energies), settings), flights, 1.0)


def on_pad(pad, model=Px4):
    return model(standing=np.add(STANDING, (*pad, 0)))


def closest(vehicles):
    """The least horizontal distance between two of these models while both are off the ground."""
    pairs = [np.inf]
    for one, other in itertools.combinations(vehicles, 2):
        if min(one.position[2], other.position[2]) > STANDING[2]:
            pairs.append(np.linalg.norm((one.position - other.position)[:2]))
    return min(pairs)


class Drone(Rig):
    """`member` is None while its executor is dead."""

    def __init__(self, index, plan, model=Px4, **settings):
        self.index, self.member, self._boots = index, None, 0
        super().__init__(plan, on_pad(plan.scenario.pads[index], model), dt=DT, **{"launch_spot": None} | settings)
        self.boot()

    @property
    def place(self):
        return (self.px4.position - STANDING)[:2]

    def boot(self):
        def clear(plan, settings):
            return clear_for_flight(plan, settings, self.telemetry, self.now, self.flight and self._first_launch)

        self._boots += 1
        self.counter, self.flight, self.digest = f"uav{self.index}-{self._boots}", None, None
        self.member = Member(self.index, self.telemetry, lambda: self.settings, clear, self._boots * 10**6)

    def kill(self):
        self.member = self.flight = None

    def step(self):
        self.now += DT
        self.px4.step(DT / 2)
        self.px4.step(DT / 2)
        self._report()
        if self.flight is not None:
            self._first_launch = self.flight.clearance.first_launch
            self._fly(self.flight)


class Fleet:
    """`cut` has the (sender, listener) pairs that pass nothing; others take `delay` steps, and lose a share `loss`.

    `solver` answers the coordinator's requests; by default it declines them. `auto` is an operator who starts each
    sortie at once.
    """

    def __init__(self, plan, *, ledger=None, solver=None, auto=True, delay=1, loss=0.0, seed=0, **settings):
        self.plan, self.solver, self.auto, self.delay, self.loss = plan, solver, auto, delay, loss
        self.drones = [Drone(index, plan, **settings) for index in range(plan.scenario.settings.drones)]
        self.ledger, self.plans, self.requests = ledger or Ledger(plan), {"first": plan}, []
        self.coordination = Coordination("job", self.ledger, "first", ledger is not None, patience=5)
        self.cut, self.closest, self.order, self.steps = set(), np.inf, None, 0
        self._random, self._air = np.random.default_rng(seed), defaultdict(deque)

    def __getitem__(self, index):
        return self.drones[index]

    @property
    def now(self):
        return self[0].now

    @property
    def landed(self):
        return not any(drone.px4.armed for drone in self.drones)

    def isolate(self, who):
        everyone = [COORDINATOR, *range(len(self.drones))]
        self.cut |= {pair for other in everyone for pair in ((who, other), (other, who))}

    def run(self, seconds):
        for _ in range(round(seconds / DT)):
            self.step()
        return self

    def until(self, goal, limit=200):
        deadline = self.now + limit
        while not goal():
            assert self.now < deadline, self
            self.step()
        return self

    def finish(self, limit=300):
        return self.until(lambda: self.order and self.order.stage is Stage.FINISHED, limit)

    def charging(self, index):
        return self.until(lambda: self[index].flight is not None and self[index].flight.transmitting)

    def step(self):
        self.steps += 1
        for drone in self.drones:
            drone.step()
            if drone.member is not None:
                self._step_member(drone, drone.member)
        if self.coordination is not None:
            self._coordinate(self.coordination)
        self.closest = min(self.closest, closest([drone.px4 for drone in self.drones]))

    def __repr__(self):
        members = [(each.member.note or each.member.refusal, each.phases[-3:]) for each in self.drones if each.member]
        return f"{self.order}; {members}"

    def _step_member(self, drone, member):
        for message in self._arrived(drone.index):
            if not isinstance(message, Order):
                member.hear(message, self.now)
                continue
            member.obey(message, self.now)
            if message.plan != drone.digest:
                drone.digest = message.plan
                member.take(Assignment(message.plan, self.plans[message.plan], drone.index))
        if self.steps % 20 == 15:
            if not member.flying and (mode := standby_mode(drone.settings, drone.telemetry, self.now)):
                drone.px4.command(mode)
            with suppress(InputError):
                (member.permit if self.auto and member.wanted else member.check)(self.now)
        self._send(drone.index, member.step(self.now))
        drone.flight = member.flight or drone.flight
        if self.steps % 5 == 0 and member.count.tally is not None:
            self.ledger.add(drone.counter, member.count.tally)

    def _coordinate(self, coordination):
        for report in self._arrived(COORDINATOR):
            coordination.hear(report, self.now)
        if (request := coordination.request) is not None:
            self.requests.append(request)
            try:
                if self.solver is None:
                    raise InputError("there is no solver")
                digest = f"plan {len(self.plans)}"
                self.plans[digest] = self.solver(
                    with_margin(coordination.question, request.delivered_j), **vars(request)
                )
                coordination.accept(self.plans[digest], digest)
            except InputError as error:
                coordination.decline(str(error))
        if self.steps % 2:
            self.order, relays = coordination.step(self.now)
            self._send(COORDINATOR, [self.order, *relays])

    def _send(self, sender, messages):
        for listener, message in itertools.product([COORDINATOR, *range(len(self.drones))], messages):
            if listener != sender and (sender, listener) not in self.cut and self._random.random() >= self.loss:
                self._air[listener].append((self.steps + self.delay, dataclasses.replace(message)))

    def _arrived(self, listener):
        queue = self._air[listener]
        while queue and queue[0][0] <= self.steps:
            when, message = queue.popleft()
            if when > self.steps - 2:  # what came for a dead process is lost
                yield message
