"""Vehicles keep clear of one another, by the model's own positions, whatever becomes of one of them."""

import numpy as np
import pytest
from support.ardupilot_model import ArduPilot
from support.fleet_rig import LEAST_M, SEPARATION, Fleet, job

from uavwpt_planner.flight.fleet.reports import COORDINATOR
from uavwpt_planner.flight.states import Fault, Phase

# uav0 flies east through the place where uav1, flying north, has just been.
CROSSING = job([(-20, 0), (0, -12)], [(0, {(16, 0): 1}), (1, {(0, 14): 9})], starts=[0, 0])
THREE = job([(-20, 0), (0, -12), (30, 30)], [(0, {(16, 0): 1}), (1, {(0, 14): 9}), (2, {(30, 32): 20})], [0, 0, 0])


def at_the_crossing(plan=CROSSING, **options):
    fleet = Fleet(plan, **options).charging(1)
    return fleet.until(lambda: fleet[1].place[1] > -4.5)


def test_a_plan_flown_side_by_side_at_exactly_its_separation_starts_together_and_is_not_slowed():
    plan = job([(0, 0), (5, 0)], [(0, {(0, 25): 1}), (1, {(5, 25): 1})], starts=[0, 0])
    fleet = Fleet(plan).finish()
    (on, off), (other_on, other_off) = (drone.switches for drone in fleet.drones)
    assert (on, off) == pytest.approx((other_on, other_off), abs=0.11)
    assert off - on == pytest.approx(plan.flights[0].path.duration, abs=0.3)
    assert fleet.closest > SEPARATION - 0.3 and fleet.ledger.complete


def test_one_that_follows_in_the_wake_of_another_falls_back_and_loses_no_energy():
    plan = job([(0, 5), (0, 0)], [(0, {(0, 35): 1}), (1, {(0, 30): 1})], starts=[0, 0])
    fleet = Fleet(plan).finish()
    assert all(drone.flight.fault is Fault.NONE for drone in fleet.drones) and not fleet.requests
    assert fleet.closest > SEPARATION - 0.5
    assert (fleet.ledger.delivered > plan.energies).all()
    assert fleet.ledger.charging_s < 2 * (plan.flights[0].path.duration + 8)


def test_a_paused_vehicle_is_waited_for_in_silence_and_both_go_on_with_no_coordinator():
    fleet = at_the_crossing()
    fleet[1].flight.pause()
    fleet.coordination = None
    fleet.run(12)
    assert (fleet[0].flight.phase, fleet[0].member.note) == (Phase.WAITING, "waiting for uav1")
    assert not fleet[0].flight.transmitting
    fleet[1].flight.resume()
    fleet.until(lambda: fleet.landed)
    assert fleet.closest > SEPARATION - 0.5 and fleet.ledger.complete


def test_a_vehicle_kept_waiting_for_max_wait_goes_home_round_the_one_in_its_way():
    fleet = Fleet(job([(-12, 0), (0, -12)], [(0, {(14, 0): 6}), (1, {(0, 0): 1})], [0, 4]), max_wait=3).charging(1)
    fleet.until(lambda: fleet[1].place[1] > -0.3)[1].flight.pause()
    fleet.coordination = None
    fleet.until(lambda: not fleet[0].px4.armed)
    assert "waited for uav1 for longer than max_wait" in fleet[0].flight.detail
    assert fleet[0].place == pytest.approx((-12, 0), abs=0.5) and fleet.closest > LEAST_M + 1


def test_two_that_abort_towards_each_other_pass_and_reach_their_pads():
    tours = [(0, {(6, 9): 0, (6, 1): 9, (5, 9): 0}), (1, {(-6, -9): 0, (-6, -1): 9, (-5, -9): 0})]
    fleet = Fleet(job([(-12, 0), (12, 0)], tours, [0, 0]))
    fleet.until(lambda: np.linalg.norm(fleet[0].place - (6, 1)) < 0.3)
    for drone in fleet.drones:
        drone.flight.abort()
    fleet.until(lambda: fleet.landed, 60)
    assert np.array([drone.place for drone in fleet.drones]) == pytest.approx(np.array([(-12, 0), (12, 0)]), abs=0.5)
    assert fleet.closest > LEAST_M + 1


def test_of_two_groups_that_cannot_hear_each_other_only_the_larger_flies_on():
    fleet = at_the_crossing(THREE, min_battery=0.2)
    fleet.isolate(2)
    fleet.coordination = None
    fleet.until(lambda: not (fleet[0].px4.armed or fleet[1].px4.armed))
    assert [drone.flight.fault for drone in fleet.drones[:2]] == [Fault.NONE] * 2
    fleet.run(3)
    assert fleet[2].flight.phase is Phase.WAITING and "to answer" in fleet[2].member.note
    fleet[2].px4.battery = 0.2  # it cannot go home, so it lands where it is
    fleet.until(lambda: fleet.landed, 30)
    assert fleet[2].place == pytest.approx((30, 32), abs=0.7)


@pytest.mark.parametrize("witnessed", [True, False])
def test_one_of_two_goes_on_past_a_silent_vehicle_only_on_the_coordinators_word(witnessed):
    fleet = Fleet(job([(0, 0), (40, 0)], [(0, {(0, 20): 1}), (1, {(40, 20): 1})])).charging(1)
    fleet[1].kill()
    if not witnessed:
        fleet.isolate(COORDINATOR)
    fleet.run(30)
    assert fleet[0].px4.armed != witnessed


def test_a_hovering_vehicle_gives_way_to_one_that_its_autopilot_flies_home():
    fleet = Fleet(job([(0, 0), (12, 12)], [(0, {(0, 32): 30}), (1, {(0, 10): 30})])).charging(1).run(9)
    fleet[0].px4.switch("AUTO.RTL")
    fleet.until(lambda: fleet.landed, 80)
    assert "uav0 is flown by a pilot or a failsafe" in fleet[1].flight.detail
    assert fleet.closest > LEAST_M and fleet[1].place == pytest.approx((12, 12), abs=0.5)


def test_a_restarted_executor_tells_where_its_vehicle_hangs_and_arms_nothing_after_it_lands():
    fleet = at_the_crossing(auto=True)
    fleet[1].kill()
    fleet.auto = False
    fleet.run(6)[1].boot()
    report = fleet.run(5).coordination.reports[1]
    assert (report.status.value, report.area.area < 1) == ("held", True)
    assert report.position[:2] == pytest.approx(fleet[1].place, abs=0.2)
    fleet[1].px4.switch("AUTO.LAND")
    fleet.finish().run(15)
    assert fleet[1].px4.commands.count("arm") == 1 and fleet.closest > LEAST_M


FAULTS = {
    "pause": lambda fleet, drone: drone.flight.pause(),
    "abort": lambda fleet, drone: drone.flight.abort(),
    "land": lambda fleet, drone: drone.flight.come_down("land"),
    "kill": lambda fleet, drone: drone.kill(),
    "hold": lambda fleet, drone: drone.px4.switch(drone.telemetry.autopilot.hold_mode),
    "unplug": lambda fleet, drone: setattr(drone.px4, "linked", False),
    "drain": lambda fleet, drone: setattr(drone.px4, "battery", 0.19),
    "isolate": lambda fleet, drone: fleet.isolate(drone.index),
    "deafen": lambda fleet, drone: fleet.cut.update((other, drone.index) for other in range(3)),
    "mute": lambda fleet, drone: fleet.cut.add((drone.index, (drone.index + 1) % 3)),
    "orphan": lambda fleet, drone: setattr(fleet, "coordination", None),
}


def fly_with_faults(seed, **options):
    """Three tours across one small field, and two faults, each when its vehicle is fast and heading for another."""
    random = np.random.default_rng(seed)
    pads = [(-14, 0), (14, 0), (0, 16)]
    tours = [
        (k, {tuple(random.uniform(-9, 9, 2).round(1) - pads[k] * np.array(0.4)): 1 for _ in "ab"}) for k in range(3)
    ]
    fleet = Fleet(
        job(pads, tours), delay=random.integers(1, 4), loss=random.uniform(0, 0.2), seed=seed, max_wait=8, **options
    )
    fleet.until(lambda: any(drone.switches for drone in fleet.drones)).run(random.uniform(0, 6))

    def closing():
        for drone in fleet.drones:
            ahead = drone.place + 2 * drone.px4.velocity[:2]
            near = [
                np.linalg.norm(ahead - other.place) for other in fleet.drones if other is not drone and other.px4.armed
            ]
            if drone.flight and drone.flight.transmitting and min(near, default=99) < 8:
                return drone
        return None

    names = [list(FAULTS)[seed % len(FAULTS)], random.choice(list(FAULTS))]
    for name in names:
        deadline = fleet.now + 12
        fleet.until(lambda deadline=deadline: closing() or fleet.now > deadline)
        if drone := closing():
            FAULTS[name](fleet, drone)
        fleet.run(random.uniform(0, 2))
    return fleet.run(14), names


@pytest.mark.parametrize("seed", [1, 2, 5, 7, 14])
def test_no_two_come_nearer_than_the_separation_less_the_allowance_under_random_faults(seed):
    fleet, names = fly_with_faults(seed)
    assert LEAST_M < fleet.closest < 20, names


@pytest.mark.parametrize("seed", [3, 5])
def test_nor_do_ardupilot_vehicles_which_brake_later(seed):
    fleet, names = fly_with_faults(seed, model=ArduPilot)
    assert LEAST_M < fleet.closest < 20, names
