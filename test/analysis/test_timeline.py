"""Stamps as they really come. The drone hovers 5 m over `gate`, which so gets 0.4 mJ for each second counted."""

import tracemalloc

import numpy as np
import pytest
from support.logs import SITE_CSV, T0, Bag, site_plan, write_ulog

from uavwpt_planner.analysis.analyze import analyze as analyze_log
from uavwpt_planner.model.flight_log import BATCH_ROWS, FlightLog, Poses

TEN_SECONDS = T0 + np.arange(101) / 10


def overhead(count):
    return np.tile([0.0, 0.0, 5.0], (count, 1))


def hovering(stamps, **options):
    return Bag().poses(stamps, overhead(len(stamps)), at=T0 + np.arange(len(stamps)) / 50, **options)


def seconds_counted(result):
    assert result["energy_j"]["gate"] == pytest.approx(4e-4 * result["charging_s"])
    return result["charging_s"]


@pytest.mark.parametrize("kind", ["PoseStamped", "Odometry", "PoseWithCovarianceStamped"])
def test_time_is_that_of_the_stamps_and_not_the_recorders(analyze, kind):
    result = analyze(hovering(TEN_SECONDS, kind=kind), receivers=SITE_CSV)
    assert seconds_counted(result) == pytest.approx(10)
    assert result["warnings"] == []


def test_from_and_to_cut_between_poses(analyze):
    result = analyze(hovering(TEN_SECONDS), "--from", T0 + 2.03, "--to", T0 + 5.07, receivers=SITE_CSV)
    assert seconds_counted(result) == pytest.approx(3.04)


def test_a_window_off_the_logs_clock_is_refused_with_the_range_of_its_stamps(analyze):
    line = analyze.refusal(hovering(TEN_SECONDS), "--from", 2, "--to", 5, receivers=SITE_CSV)
    assert "from 1000.00 to 1010.00 s" in line
    assert "must be later" in analyze.refusal(hovering(TEN_SECONDS), "--from", 5, "--to", 2, receivers=SITE_CSV)


def test_a_gap_is_reported_and_bridged_only_on_request(analyze):
    bag = hovering(np.delete(TEN_SECONDS, slice(31, 60)))
    result = analyze(bag, receivers=SITE_CSV)
    assert seconds_counted(result) == pytest.approx(7)
    assert result["breaks"] == [{"kind": "gap", "from_s": 1003, "to_s": 1006, "distance_m": 0, "charging": True}]
    assert "warning: 1 gap in the poses while charging: from 1003 s to 1006 s" in analyze.err
    assert seconds_counted(analyze(bag, "--max-gap", 4, receivers=SITE_CSV)) == pytest.approx(10)
    assert analyze(bag, "--from", 1007, receivers=SITE_CSV)["warnings"] == []
    assert "no poses within 1 s" in analyze.refusal(bag, "--from", 1004, "--to", 1005, receivers=SITE_CSV)


def test_a_slow_log_is_not_all_gaps(analyze):
    assert seconds_counted(analyze(hovering(T0 + 2.0 * np.arange(6)), receivers=SITE_CSV)) == pytest.approx(10)
    assert "sparse" in analyze.err


@pytest.mark.parametrize(
    ("stamps", "left_out"),
    [
        ([0, 0, 0, *TEN_SECONDS], {"zero stamp": 3}),
        (np.insert(TEN_SECONDS, [20, 40], TEN_SECONDS[[19, 37]]), {"repeated or out-of-order stamp": 2}),
        (np.insert(TEN_SECONDS, [20, 40], [T0 + 500, 3.0]), {"stray stamp": 2}),
    ],
)
def test_bad_stamps_are_left_out_and_counted(analyze, stamps, left_out):
    result = analyze(hovering(stamps), receivers=SITE_CSV)
    assert seconds_counted(result) == pytest.approx(10)
    assert result["poses_left_out"] == left_out
    assert "left out" in result["warnings"][0]


def test_with_no_stamps_at_all_the_recorders_clock_is_used_with_a_warning(analyze):
    result = analyze(hovering(np.zeros(101)), receivers=SITE_CSV)
    assert seconds_counted(result) == pytest.approx(2, rel=1e-4)
    assert "every stamp on /pose is zero" in result["warnings"][0]


@pytest.mark.parametrize("jump", [-995, -4, 1.7e9])
def test_both_sides_of_a_clock_jump_count_but_not_the_jump(analyze, jump):
    result = analyze(hovering([*TEN_SECONDS, *(TEN_SECONDS + jump)]), receivers=SITE_CSV)
    assert seconds_counted(result) == pytest.approx(20)
    assert [(found["kind"], found["from_s"]) for found in result["breaks"]] == [("clock-jump", 1010)]
    assert result["breaks"][0]["to_s"] == pytest.approx(T0 + jump)
    assert "1 jump of the clock while charging" in result["warnings"][0]


def test_the_transmitter_belongs_to_the_run_of_the_clock_in_which_it_was_recorded(analyze):
    bag = hovering([*TEN_SECONDS, *TEN_SECONDS])
    bag.switch(T0 + 2, True, at=T0 + 121 / 50).switch(T0 + 5, False, at=T0 + 151 / 50)
    result = analyze(bag, receivers=SITE_CSV)
    assert seconds_counted(result) == pytest.approx(3)
    assert result["warnings"] == []


def test_two_publishers_on_different_clocks_are_refused(analyze):
    stamps = np.arange(1, 900) / 100 + 5000 * (np.arange(1, 900) // 2 % 2)
    assert "two nodes" in analyze.refusal(hovering(stamps), receivers=SITE_CSV)


def test_a_leap_in_position_is_not_flown_and_nan_is_left_out(analyze):
    positions = overhead(101)
    positions[50:, 0], positions[20] = 300, np.nan
    result = analyze(Bag().poses(TEN_SECONDS, positions), receivers=SITE_CSV)
    assert result["charging_s"] == pytest.approx(9.9)
    assert [(found["kind"], found["distance_m"]) for found in result["breaks"]] == [("position-jump", 300)]
    assert result["poses_left_out"] == {"no valid position": 1}


def test_an_estimator_reset_is_reported_even_if_its_own_pose_is_invalid(analyze, tmp_path):
    counter, valid = np.where(np.arange(101) < 50, 255, 0), np.arange(101) != 50
    log = write_ulog(tmp_path / "a.ulg", TEN_SECONDS, overhead(101), z_reset_counter=counter, xy_valid=valid)
    result = analyze(log, receivers=SITE_CSV)
    assert seconds_counted(result) == pytest.approx(9.8)
    assert "1 reset of the estimator while charging" in result["warnings"][0]


def test_one_pose_is_not_a_flight(analyze):
    assert "fewer than two usable poses" in analyze.refusal(hovering([0, T0]), receivers=SITE_CSV)


def test_memory_does_not_grow_with_the_log_and_no_step_is_lost_between_batches(monkeypatch):
    monkeypatch.setattr("uavwpt_planner.analysis.timeline._SKETCH_ROWS", 1000)
    scenario = site_plan().scenario

    def peak(batches):
        def poses():
            for k in range(batches):
                yield Poses(1 + (k * BATCH_ROWS + np.arange(BATCH_ROWS)) / 50, overhead(BATCH_ROWS))

        tracemalloc.start()
        flight = analyze_log(FlightLog("log", "/pose", "local", poses), scenario)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert flight.energies[0] == pytest.approx(4e-4 * (batches * BATCH_ROWS - 1) / 50, rel=1e-9)
        return highest

    assert peak(6) < 1.05 * peak(3)
