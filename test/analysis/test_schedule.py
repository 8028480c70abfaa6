"""The charging window and the plan in force."""

import numpy as np
import pytest
from support.logs import IDS, SITE, SITE_CSV, T0, Bag, along, executor_bag, site_plan, whole_flight

from uavwpt_planner.model.site.frames import LocalFrame

PLAN = site_plan()
END = T0 + PLAN.duration


def energy(plan, begin, end):
    values = plan.scenario.energy_model.energy(plan.trajectory.between(begin, end))
    return dict(zip(plan.scenario.receivers.ids, values, strict=True))


@pytest.mark.parametrize("namespace", ["", "/fleet/uav7"])
def test_a_bag_from_the_executor_needs_no_other_file(analyze, namespace):
    result = analyze(executor_bag(PLAN, namespace=namespace))
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=1e-3)
    assert result["planned_j"] == pytest.approx(PLAN.energy_j, rel=1e-6)
    assert result["fraction_of_plan"] == pytest.approx(1, abs=1e-3)
    assert result["windows_s"] == [pytest.approx([T0, END])]
    assert result["warnings"] == []


def test_only_time_with_the_transmitter_on_counts_and_the_plan_is_the_latest_before_it(analyze):
    bag = Bag().poses(*whole_flight(PLAN)).switch(0, False, at=T0 - 15).switch(T0, True).switch(END, False)
    bag.plan(site_plan((9, 9, 9)), T0 - 13, "/timed_path").plan(PLAN, T0 - 12, "/timed_path")
    result = analyze(bag.plan(site_plan((1, 1, 1), power_dbm=20), END + 3, "/timed_path"))
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=2e-3)
    assert result["planned_j"] == pytest.approx(PLAN.energy_j)


def paused_flight(at=2.0, pause=10.0):
    times = np.arange(0, PLAN.duration + pause + 0.05, 0.05)
    positions = PLAN.trajectory.sample(np.where(times < at, times, np.maximum(at, times - pause)))[0]
    return Bag().plan(PLAN).poses(T0 + times, positions, "/plan_pose"), times, positions


def test_a_pause_counts_nothing_and_the_plan_goes_on_where_it_stopped(analyze):
    bag, _, _ = paused_flight()
    result = analyze(bag.switch(T0, True).switch(T0 + 2, False, 2).switch(T0 + 12, True, 2).switch(END + 10, False))
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=1e-3)
    assert result["planned_j"] == pytest.approx(PLAN.energy_j)
    assert result["tracking"]["max_m"] < 0.01
    assert np.ravel(result["windows_s"]) == pytest.approx([T0, T0 + 2, T0 + 12, END + 10])
    assert "1 pause" in analyze.out


def test_without_the_transmitter_the_reference_tells_when_it_was_charging(analyze):
    bag, times, positions = paused_flight()
    charging = (times < 2.001) | (times > 11.999)
    result = analyze(bag.poses(T0 + times[charging], positions[charging], "/plan_reference"))
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=1e-2)
    assert len(result["windows_s"]) == 2


def replanned_flight(second, announce):
    """The second plan takes over 2 s into the first hover."""
    stamps, positions = along(second)
    bag = Bag().plan(PLAN).plan(second, T0 + 2).switch(T0, True).switch(T0 + 2 + second.duration, False)
    bag.poses([*(T0 + np.arange(40) / 20), *(stamps + 2)], [*[positions[0]] * 40, *positions], "/plan_pose")
    return bag.switch(T0 + 2.01, True, 0.01) if announce else bag


@pytest.mark.parametrize("announce", [True, False])
def test_after_a_replan_the_promise_is_the_part_flown_of_the_old_plan_and_all_of_the_new(analyze, announce):
    second = site_plan((1, 6, 2), stops=SITE[[0, 2, 1]])
    expected = {name: value + second.energy_j[name] for name, value in energy(PLAN, 0, 2).items()}
    for given in (None, PLAN):
        result = analyze(replanned_flight(second, announce), plan=given)
        assert result["planned_j"] == pytest.approx(expected, rel=3e-3)
        assert result["energy_j"] == pytest.approx(expected, rel=1e-3)
        assert (result["plans_flown"], len(result["windows_s"])) == (2, 1)
        assert result["tracking"]["max_m"] < 0.01


def test_a_receiver_added_in_flight_counts_from_when_it_was_announced(analyze):
    wider = np.vstack([SITE[:2], [[0.0, 5.0]]])
    second = site_plan((1, 2, 2), wider, ["gate", "well", "new"])
    bag = replanned_flight(second, True).receivers(T0 - 30, IDS, SITE)
    result = analyze(bag.receivers(T0 + 1.501, second.scenario.receivers.ids, wider))
    assert list(result["energy_j"]) == ["gate", "well", "new"]
    assert result["energy_j"]["new"] == pytest.approx(0.5 * 0.01 / 50 + second.energy_j["new"], rel=1e-3)
    assert "added in flight count from 1001.5 s: new" in analyze.err
    assert "removed in flight are left out: barn" in analyze.err


def test_a_receiver_added_in_a_pause_is_promised_all_that_follows_it(analyze):
    bag, _, _ = paused_flight()
    bag.switch(T0, True).switch(T0 + 2, False, 2).switch(T0 + 12, True, 2).switch(END + 10, False)
    result = analyze(bag.receivers(T0 + 8, [*IDS, "new"], [*SITE, [0.0, 1.0]]))
    expected = energy(site_plan(xy=[[0.0, 1.0]], ids=["new"], stops=SITE), 2, PLAN.duration)["new"]
    assert [result["planned_j"]["new"], result["energy_j"]["new"]] == pytest.approx([expected] * 2, rel=1e-3)


def test_a_receiver_that_was_moved_is_where_each_plan_had_it(analyze):
    second = site_plan((1, 2, 2), SITE + np.array([[0, 5], [0, 0], [0, 0]]), stops=SITE)
    result = analyze(replanned_flight(second, True))
    assert result["energy_j"]["gate"] == pytest.approx(2 * 4e-4 + second.energy_j["gate"], rel=2e-3)


def test_recorded_receivers_are_enough_without_a_plan(analyze):
    result = analyze(Bag().poses(*along(PLAN)).receivers(T0 - 1, IDS, SITE))
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=1e-3)
    assert result["planned_j"] is None
    assert "--plan PLAN.json or --receivers FILE" in analyze.refusal(Bag().poses(*along(PLAN)))


def test_a_geodetic_list_sent_in_flight_is_put_in_the_frame_of_the_plan(analyze):
    plan, wider = site_plan(origin=(47.0, 8.0)), np.vstack([SITE, [[30.0, -9.0]]])
    places = LocalFrame((47.0, 8.0)).to_geodetic(wider)
    result = analyze(executor_bag(plan).receivers(T0 + 1, [*IDS, "new"], places, geodetic=True))
    expected = energy(site_plan(xy=wider, ids=[*IDS, "new"], stops=SITE), 1, plan.duration)["new"]
    assert result["energy_j"] == pytest.approx({**plan.energy_j, "new": expected}, rel=2e-3)


def test_from_and_to_cut_a_recorded_flight_and_its_plan_alike(analyze):
    result = analyze(executor_bag(PLAN), "--from", T0 + 3, "--to", T0 + 12)
    assert result["planned_j"] == pytest.approx(energy(PLAN, 3, 12))
    assert result["energy_j"] == pytest.approx(energy(PLAN, 3, 12), rel=1e-3)


def test_a_recording_begun_late_and_cut_short_says_both(analyze):
    stamps, positions = along(PLAN)
    bag = Bag().poses(stamps[60:300], positions[60:300], "/plan_pose").switch(T0, True, at=T0 + 3.1)
    result = analyze(bag.plan(PLAN, at=T0 + 3.2))
    assert result["energy_j"] == pytest.approx(energy(PLAN, stamps[60] - T0, stamps[299] - T0), rel=1e-3)
    assert result["planned_j"] == pytest.approx(PLAN.energy_j)
    assert ["still on" in result["warnings"][0], "3 s of charging lie outside" in result["warnings"][1]] == [True] * 2


def test_a_transmitter_never_on_or_on_another_clock_is_refused(analyze):
    assert "never on" in analyze.refusal(Bag().poses(*along(PLAN)).switch(T0, False), plan=PLAN)
    other = Bag().poses(*along(PLAN)).switch(1.7e9, True, at=T0).switch(1.7e9 + 9, False, at=T0 + 9)
    assert "another clock" in analyze.refusal(other, plan=PLAN)


@pytest.mark.parametrize("lag", [0, 0.8])
def test_the_window_is_found_from_the_track_when_none_is_recorded(analyze, lag):
    stamps, positions = whole_flight(PLAN, lag=lag)
    noise = np.random.default_rng(0).normal(0, 0.03, positions.shape)
    result = analyze(Bag().poses(stamps, positions + noise), plan=PLAN)
    assert result["windows_s"] == [pytest.approx([T0 + lag, END + lag], abs=0.02)]
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=0.02)
    assert "the track fits the plan best from" in analyze.err


def test_it_is_found_for_long_hovers_in_a_log_cut_short_and_among_several_plans(analyze):
    plan = site_plan((200, 30, 100))
    stamps, positions = whole_flight(plan, rate=4)
    bag = Bag().poses(stamps[:1100], positions[:1100]).plan(plan, topic="/timed_path")
    result = analyze(bag.plan(site_plan(stops=SITE + 30, power_dbm=20), T0 + 300, "/timed_path"))
    assert result["planned_j"] == pytest.approx(plan.energy_j)
    assert result["windows_s"][0][0] == pytest.approx(T0, abs=0.02)
    assert next(iter(result["shortfall"]["causes"])) == "no-poses"


def test_a_single_hover_is_placed_within_the_time_spent_there_and_called_a_guess(analyze):
    plan = site_plan([10], stops=[[5.0, 5.0]])
    assert analyze(Bag().poses(*whole_flight(plan)), plan=plan)["energy_j"] == pytest.approx(plan.energy_j, rel=1e-3)
    assert "a guess" in analyze.err


def test_a_mission_that_keeps_no_schedule_counts_from_arriving_to_leaving(analyze):
    stamps, positions = whole_flight(PLAN)
    result = analyze(Bag().poses(T0 + 1.6 * (stamps - T0), positions), plan=PLAN)
    (begin, end), last = result["windows_s"][0], T0 + 1.6 * PLAN.duration
    assert T0 - 7 < begin < T0 and last < end < last + 4
    assert "does not keep the plan's times" in result["warnings"][0]
    assert not result["tracking"]["timed"] and result["tracking"]["max_m"] < 1.1


def test_from_says_when_the_plan_began(analyze):
    result = analyze(Bag().poses(*whole_flight(PLAN)), "--from", T0 + 1, plan=PLAN)
    assert result["windows_s"] == [pytest.approx([T0 + 1, END + 1])]
    assert result["tracking"]["max_m"] == pytest.approx(5, abs=0.05)


def test_another_plan_than_the_recorded_one_is_used_with_a_warning(analyze):
    other = site_plan((5, 3, 4))
    result = analyze(executor_bag(PLAN), plan=other)
    assert result["planned_j"] == pytest.approx(other.energy_j)
    assert "not the one recorded" in result["warnings"][0]


def test_other_receivers_are_compared_with_what_the_same_path_would_give_them(analyze):
    result = analyze(executor_bag(PLAN), receivers=SITE_CSV + "shed,10,10\n")
    assert result["energy_j"] == pytest.approx(result["planned_j"], rel=1e-3)
    assert list(result["energy_j"]) == [*IDS, "shed"]
