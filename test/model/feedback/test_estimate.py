import dataclasses
import math

import numpy as np
import pytest
from support.hand_jobs import hand_job
from support.readings import fitted, readings_of, tour, truly

from uavwpt_planner.model.feedback.estimate import estimate_site
from uavwpt_planner.model.feedback.readings import Kind, ReadingLog, ReceiverReading
from uavwpt_planner.model.feedback.track import TrackRecorder
from uavwpt_planner.model.plan import Plan, job_energy
from uavwpt_planner.model.radio.antenna import Antennas, Beam
from uavwpt_planner.model.radio.harvester import LogisticHarvester

PLAN = tour()
TRUTH = truly(PLAN.scenario, moves={1: (3, -2.5), 4: (0.7, 0.5)}, gains={2: -5, 3: 2, 5: 1}, link_db=-1)
READINGS = readings_of(PLAN, TRUTH)
TRUE_J = TRUTH.energy_model.energy(PLAN.trajectory)
CLEAN = fitted(PLAN, READINGS)


def errors_db(estimate, true_j=TRUE_J):
    return 10 * np.log10(estimate.energy_j / true_j)


@pytest.mark.parametrize("kind", [kind.name.lower() for kind in Kind])
def test_each_kind_of_reading_finds_the_moved_and_the_weak_receiver_and_every_energy(kind):
    estimate = fitted(PLAN, readings_of(PLAN, TRUTH, reading_kind=kind))
    assert np.abs(errors_db(estimate)).max() < 0.6  # three spreads of the weak one
    assert (estimate.named("moved"), estimate.named("weak")) == (["r2"], ["r3"])
    assert estimate.positions[1] == pytest.approx(TRUTH.receivers.positions[1], abs=1)
    assert estimate.modelled_j == pytest.approx(PLAN.energies, rel=2e-3)


def test_the_spreads_are_about_the_size_of_the_errors():
    sizes = []
    for seed in range(6):
        random = np.random.default_rng(seed)
        moves, gains = dict(enumerate(random.normal(0, 1.5, (6, 2)))), dict(enumerate(random.normal(0, 2, 6)))
        truth = truly(PLAN.scenario, moves, gains)
        estimate = fitted(PLAN, readings_of(PLAN, truth, reading_seed=seed))
        apart = np.linalg.norm(estimate.positions - truth.receivers.positions, axis=1) / math.sqrt(2)
        energy = errors_db(estimate, truth.energy_model.energy(PLAN.trajectory)) / estimate.energy_spread_db
        gain = (estimate.gain_db - truth.receivers.gain_db) / estimate.gain_spread_db
        sizes.append([energy, gain, apart / estimate.position_spread_m])
    assert np.sqrt(np.square(sizes).mean(axis=(0, 2))) == pytest.approx([1, 1, 1], abs=0.6)


def test_a_survey_that_was_right_is_left_as_it_is():
    estimate = fitted(PLAN, readings_of(PLAN, PLAN.scenario))
    assert set(estimate.statuses) == {"ok"}
    assert np.ptp(errors_db(estimate, PLAN.energies)) < 0.15
    assert estimate.moved_m.max() < 0.2


def test_what_is_common_to_all_is_told_from_each_ones_own():
    truth = truly(PLAN.scenario, link_db=-3, rise=-0.8)
    estimate = fitted(PLAN, readings_of(PLAN, truth, reading_noise_db=0.3, reading_threshold_dbm=-25))
    assert (estimate.link_db, estimate.height_m) == pytest.approx((-3, 0.8), abs=0.25)
    assert set(estimate.statuses) == {"ok"}


def test_the_order_of_the_readings_and_their_repeats_change_nothing():
    jumbled = [READINGS[k] for k in np.random.default_rng(0).permutation(2 * len(READINGS)) % len(READINGS)]
    estimate = fitted(PLAN, jumbled)
    assert estimate.energy_j == pytest.approx(CLEAN.energy_j)
    assert estimate.dropped["repeated"] == len(READINGS)


def test_lost_readings_are_not_taken_for_weakness():
    outage = [each for each in readings_of(PLAN, TRUTH, reading_loss=0.5) if not 30 < each.stamp < 40]
    estimate = fitted(PLAN, outage)
    assert abs(errors_db(estimate).mean()) < 0.3
    assert (estimate.named("weak"), estimate.named("dead")) == (["r3"], [])


def test_absurd_readings_do_not_move_the_estimate():
    random, wild = np.random.default_rng(1), list(READINGS)
    for k in random.choice(len(wild), len(wild) // 10, replace=False):
        wild[k] = wild[k]._replace(value=wild[k].value * random.choice([0, 1e-3, 0.03, 30, 1e3, 1e9, -1, math.nan]))
    estimate = fitted(PLAN, [*wild, READINGS[0]._replace(stamp=1e9)])
    assert estimate.energy_j == pytest.approx(CLEAN.energy_j, rel=0.05)
    assert estimate.statuses == CLEAN.statuses
    assert estimate.dropped["stamped outside the flight"] == 1


def test_one_reading_alone_moves_nothing():
    others = [each for each in READINGS if each.id != "r1"]
    estimate = fitted(PLAN, [*others, ReceiverReading(5.0, "r1", Kind.RECEIVED_W, 1e-5)])
    assert not estimate.fitted[0]
    assert estimate.gain_db[0] == estimate.link_db


@pytest.mark.parametrize("truncated", [False, True])
def test_silence_below_the_threshold_does_not_make_a_faint_receiver_seem_stronger(truncated):
    plan = tour(hover=25)
    truth = truly(plan.scenario, gains={2: -9.5})
    readings = readings_of(plan, truth, reading_threshold_dbm=-99 if truncated else -14)
    estimate = fitted(plan, [each for each in readings if each.value > 10**-4.4 or not truncated])
    assert errors_db(estimate, truth.energy_model.energy(plan.trajectory))[2] == pytest.approx(0, abs=0.6)


def test_the_silent_the_empty_and_the_erratic_are_named_and_left_to_the_model():
    random = np.random.default_rng(0)

    def spoiled(each):
        values = {"r2": 0.0, "r3": 10 ** random.uniform(-6, -1.5)}
        return each._replace(value=values.get(each.id, each.value))

    readings = readings_of(PLAN, PLAN.scenario, reading_kind="harvested_w", silent_receivers="r1")
    estimate = fitted(PLAN, [spoiled(each) for each in readings if each.id != "r5" or each.stamp < 50])
    assert estimate.statuses == ["dead", "dead", "erratic", "ok", "lost", "ok"]
    assert np.isnan(estimate.measured_j).tolist() == [True] * 3 + [False] * 3
    assert estimate.energy_j == pytest.approx(PLAN.energies, rel=0.1)


def test_a_receiver_that_the_drone_has_not_come_near_is_not_called_dead():
    start = Plan.evaluate(PLAN.scenario, PLAN.trajectory.between(0, 10), 1.0)
    assert fitted(start, readings_of(start, PLAN.scenario)).statuses[2] == "unheard"


def test_a_counter_may_start_anywhere_and_be_reset():
    def offset(each):
        return each._replace(value=each.value + (7.0 if each.stamp < 41 else 0.0))

    estimate = fitted(PLAN, map(offset, readings_of(PLAN, TRUTH, reading_kind="energy_j")))
    assert estimate.energy_j == pytest.approx(TRUE_J, rel=0.03)


def test_a_capacitor_that_stops_rising_is_full_and_not_weak():
    readings = readings_of(PLAN, PLAN.scenario, reading_kind="voltage_v")
    capped = [each._replace(value=min(each.value, 2.1)) if each.id == "r1" else each for each in readings]
    assert fitted(PLAN, capped).statuses == ["full"] + ["ok"] * 5


def test_it_fits_through_a_beam_and_a_harvester():
    survey = dataclasses.replace(
        PLAN.scenario, antennas=Antennas(Beam(100)), harvester=LogisticHarvester(4e-4, 4e3, 4e-4)
    )
    plan, truth = Plan.evaluate(survey, PLAN.trajectory, 1), truly(survey, {1: (2, 1)}, {2: -3})
    estimate = fitted(plan, readings_of(plan, truth, reading_kind="harvested_w", reading_threshold_dbm=-20))
    assert np.abs(errors_db(estimate, truth.energy_model.energy(plan.trajectory))).max() < 0.6


def test_the_powers_of_a_fleets_drones_add():
    job = hand_job(pads=True)
    truth = truly(job.scenario, gains={0: -4})
    estimate = fitted(job, readings_of(job, truth, reading_rate=4, reading_threshold_dbm=-30))
    assert np.abs(errors_db(estimate, job_energy(truth, job.flights))).max() < 0.4


def test_the_log_counts_what_it_cannot_use():
    log = ReadingLog(["a"])
    for name, kind, value in [("b", 0, 1.0), ("a", 9, 1.0), ("a", 0, math.inf), ("a", Kind.VOLTAGE_V, 3.0)]:
        log.add(ReceiverReading(1.0, name, kind, value))
    assert (len(log), log.strangers, sorted(log.dropped.values())) == (0, ["b"], [1] * 4)


def test_readings_that_come_before_any_charging_leave_the_survey_as_it_is():
    rows = np.array([[time, 0, Kind.ENERGY_J, 1.0, 0] for time in range(5)])
    estimate = estimate_site(PLAN.scenario, TrackRecorder().track(), rows)
    assert set(estimate.statuses) == {"unheard"}
    assert estimate.receivers() == PLAN.scenario.receivers
