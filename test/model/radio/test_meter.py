import math

import numpy as np
import pytest
from support.hand_jobs import hand_job

from uavwpt_planner.model.radio.energy import EnergyModel
from uavwpt_planner.model.radio.meter import EnergyMeter
from uavwpt_planner.model.trajectory import Trajectory

PLACES = {"a": (0.0, 0.0, 0.0), "b": (12.0, 3.0, 1.0), "c": (5.0, -4.0, 0.0)}
EPOCH = 1_700_000_000.0


def model(ids="ab", watts=0.01):
    return EnergyModel(np.array([PLACES[name] for name in ids]), watts)


def meter(**options):
    result = EnergyMeter(**options)
    result.measure("ab", model())
    return result


def fly(meter, begin, end, clock=EPOCH):
    """East at 2 m/s, a pose each quarter second."""
    for t in np.arange(begin, end + 0.01, 0.25):
        meter.follow(clock + t, (2 * t, 0, 5))


def exact(*windows, ids="ab"):
    energy = []
    for x, y, z in map(PLACES.get, ids):
        miss = math.hypot(y, 5 - z)
        angle = sum(math.atan((2 * end - x) / miss) - math.atan((2 * begin - x) / miss) for begin, end in windows)
        energy.append(0.01 * angle / (2 * miss))
    return pytest.approx(energy, rel=1e-6)


def test_poses_give_the_energy_of_the_straight_flight_between_them():
    counter = meter()
    fly(counter, 0, 10)
    assert counter.energy() == exact((0, 10))
    assert counter.charging_s == pytest.approx(10)
    assert counter.power() == pytest.approx([0.01 / 425, 0.01 / 89])


def test_pieces_of_a_path_add_up_to_the_whole():
    counter, path = meter(), Trajectory.through(5, [(0, 0), (9, 4), (12, -1)], [2, 0, 3], 4, max_accel=2)
    for begin in np.arange(0, path.duration, 0.37):
        counter.fly([path.between(begin, begin + 0.37)], [begin], begin + 0.37)
    assert counter.energy() == pytest.approx(model().energy(path), rel=1e-8)


def test_unusable_poses_are_dropped_without_a_break():
    counter = meter()
    counter.follow(0, (0, 0, 1))
    fly(counter, 0, 4)
    counter.follow(0, (8, 0, 5))
    counter.follow(EPOCH + 3.5, (7, 0, 5))
    counter.follow(EPOCH + 4.1, (math.nan, 0, 5))
    fly(counter, 4, 10)
    assert counter.energy() == exact((0, 10))
    assert counter.dropped == {"zero stamp": 2, "out of order": 2, "invalid position": 1}
    assert not counter.breaks


@pytest.mark.parametrize(("clock", "cause"), [(EPOCH, "gap"), (EPOCH + 1e6, "gap"), (50, "clock jump")])
def test_nothing_is_counted_across_a_break(clock, cause):
    counter = meter()
    fly(counter, 0, 3)
    fly(counter, 5, 10, clock)
    assert counter.energy() == exact((0, 3), (5, 10))
    assert counter.breaks == counter.lossy_breaks == {cause: 1}


@pytest.mark.parametrize(("off", "on", "lossy"), [(2, 6, False), (4, 6, True), (2, 4, True)])
def test_a_gap_loses_energy_only_with_the_transmitter_on(off, on, lossy):
    counter = meter()
    counter.switch(False, EPOCH + off)
    counter.switch(True, EPOCH + on)
    fly(counter, 0, 3)
    fly(counter, 5, 10)
    assert (counter.breaks.total(), counter.lossy_breaks.total()) == (1, lossy)


def test_a_position_that_jumps_is_not_flown():
    counter = meter()
    fly(counter, 0, 3)
    fly(counter, 20, 22, EPOCH - 16.9)
    assert counter.energy() == exact((0, 3), (20, 22))
    assert counter.breaks == {"position jump": 1}


@pytest.mark.parametrize("heard_at", [0, 2, 4, 7, 10])
def test_switches_count_by_their_stamps_however_early_or_late_they_arrive(heard_at):
    counter = meter(on=False)
    fly(counter, 0, heard_at)
    counter.energy()
    for on, stamp in [(True, 2.1), (True, 3), (False, 5.55), (True, 5.6), (False, 8.9)]:
        counter.switch(on, EPOCH + stamp)
    fly(counter, heard_at, 10)
    assert counter.energy() == exact((2.1, 5.55), (5.6, 8.9))
    assert counter.charging_s == pytest.approx(6.75)
    assert not counter.power().any()


def test_a_late_off_takes_back_what_was_counted_after_it():
    counter = meter()
    fly(counter, 0, 10)
    assert counter.energy() == exact((0, 10))
    counter.switch(False, EPOCH + 6.1)
    assert counter.energy() == exact((0, 6.1))


@pytest.mark.parametrize("stamp", [0, EPOCH])
def test_a_switch_that_is_undated_or_on_another_clock_acts_on_arrival(stamp):
    counter = meter(on=False)
    fly(counter, 0, 4, clock=100)
    counter.switch(True, stamp)
    fly(counter, 4, 10, clock=100)
    assert counter.energy() == exact((4, 10))


def test_switches_still_work_when_the_clock_starts_again():
    counter = meter(on=False)
    for _ in range(2):
        fly(counter, 0, 1)
        counter.switch(True, EPOCH + 2)
        fly(counter, 1, 7)
        counter.switch(False, EPOCH + 6)
        fly(counter, 7, 10)
    assert counter.energy() == exact((2, 6), (2, 6))


def test_energy_stays_with_its_id_as_receivers_come_and_go():
    counter = meter()
    fly(counter, 0, 3)
    counter.measure("cb", model("cb"))
    fly(counter, 3, 6)
    counter.measure("abc", model("abc"))
    fly(counter, 6, 10)
    a, b, c = counter.energy()
    assert [a] == exact((0, 3), (6, 10), ids="a")
    assert [b] == exact((0, 10), ids="b")
    assert [c] == exact((3, 10), ids="c")


def test_poses_that_come_before_the_first_receivers_are_counted_for_them():
    counter = EnergyMeter()
    fly(counter, 0, 10)
    counter.measure("ab", model())
    assert counter.energy() == exact((0, 10))


@pytest.mark.parametrize(("pose_delay", "switch_delay"), [(0, 0), (0.3, -2), (6, 1), (0, 9), (200, 300)])
def test_drones_powers_add_before_the_harvester_however_late_one_is_heard(pose_delay, switch_delay):
    plan = hand_job()
    model, counter, news = plan.scenario.energy_model, EnergyMeter(on=False), []
    counter.measure(plan.scenario.receivers.ids, model)
    for flight in plan.flights:
        times = np.arange(0, flight.trajectory.duration, 0.05 + 0.02 * flight.drone)
        for time, place in zip(flight.start_s + times, flight.trajectory.sample(times)[0], strict=True):
            news.append((time + pose_delay * flight.drone, counter.follow, (EPOCH + time, place, flight.uav)))
        for on, time in (True, flight.path_start_s), (False, flight.path_start_s + flight.path.duration):
            news.append((time + switch_delay * flight.drone, counter.switch, (on, EPOCH + time, flight.uav)))
    for count, (_, tell, what) in enumerate(sorted(news, key=lambda each: each[0])):
        tell(*what)
        if count % 25 == 0:
            counter.measure(plan.scenario.receivers.ids, model)
    assert counter.energy() == pytest.approx(plan.energies, rel=1e-3)
    assert (sum(model.energy(flight.path) for flight in plan.flights) / plan.energies).min() < 0.95
    assert counter.charging_s == pytest.approx(sum(flight.path.duration for flight in plan.flights))
