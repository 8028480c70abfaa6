"""Replanning in flight, with the real planner node as a process of its own."""

import signal

import numpy as np
import pytest
from support.bench import Bench
from support.rig import ACCEL, SPEED, assert_within_limits

from uavwpt_msgs.msg import Receiver, ReceiverArray, TimedPath
from uavwpt_planner.nodes.messages import plan_from_message, to_point, to_seconds

FIELD = {"gate": (1, 2, 0), "pump": (17, 4, 0), "tank": (13, 19, 0)}
ADDED = {"shed": (30, 15, 0)}
DURATION_S, HOLD_S = 50.0, 10.0


def site(places):
    rows = [Receiver(id=name, position=to_point(place)) for name, place in places.items()]
    return ReceiverArray(receivers=rows)


class Job:
    def __init__(self, ros, **parameters):
        self.planner = ros.start("planner", duration=DURATION_S, speed=SPEED, max_accel=ACCEL)
        self.paths = ros.listen(TimedPath, "timed_path")
        self.receivers = ros.publisher(ReceiverArray, "receivers", subscribers=1)
        self.ros = ros
        self.plan = self.announce(FIELD)
        self.bench = Bench(ros, None, on_finish="land", **parameters)

    def announce(self, places):
        self.receivers.publish(site(places))
        self.ros.until(lambda: self.paths and self.paths[-1].receiver_ids == list(places))
        return plan_from_message(self.paths[-1])


def test_after_a_hold_and_a_new_receiver_replanning_beats_carrying_on(ros):
    job = Job(ros, keep_deadline=True, replan_time=6.0)
    bench = job.bench.charge(8).do("pause").run(HOLD_S / 2)
    scenario = job.announce(FIELD | ADDED).scenario
    added_at = bench.px4.time
    bench.run(HOLD_S / 2).do("resume").until("done")

    assert bench.state.changeovers == 1, bench.state.replan
    replanned = bench.energy(scenario)
    replanned[-1] = bench.energy(scenario, since=added_at)[-1]
    # The best that carrying on could do: the whole old plan, as if the hold had cost no time and the new receiver
    # had been there from the start.
    carrying_on = scenario.energy_model.energy(job.plan.trajectory)
    print(f"worst receiver: {replanned.min() * 1e3:.2f} mJ replanned, {carrying_on.min() * 1e3:.2f} mJ carrying on")
    assert replanned.min() > 1.5 * carrying_on.min()
    assert_within_limits(bench.px4)

    _, began, _, _, changed, ended = bench.switches
    assert to_seconds(ended.header.stamp) - to_seconds(began.header.stamp) == pytest.approx(DURATION_S, abs=0.25)
    assert (changed.on, changed.header.stamp) == (True, bench.active[-1].header.stamp)
    promised = plan_from_message(bench.active[-1])
    assert replanned == pytest.approx(promised.energies + promised.scenario.delivered, rel=0.03)


def test_a_planner_that_hangs_and_then_dies_never_interrupts_the_setpoints(ros):
    job = Job(ros, replan_time=2.0)
    bench = job.bench.charge(1)
    bench.patient = False
    job.planner.send_signal(signal.SIGSTOP)
    try:
        bench.do("replan").until(lambda: "did not answer" in bench.state.replan, limit=3)
        bench.do("replan").run(0.5)
    finally:
        job.planner.kill()
    bench.until("landing")
    assert (bench.state.changeovers, bench.state.fault) == (0, "")
    assert np.diff([row[0] for row in bench.px4.setpoints]).max() == pytest.approx(0.1)
    assert bench.energy(job.plan.scenario) == pytest.approx(job.plan.energies, rel=0.02)
