"""Known faults, and whether the shortfall is put down to them."""

import numpy as np
import pytest
from support.logs import T0, Bag, along, executor_bag, site_plan

PLAN = site_plan((6, 3, 6))
STAMPS, EXACT = along(PLAN)
WELL_HOVER = PLAN.trajectory.start_times[PLAN.trajectory.is_hover][1]
AT_WELL = (STAMPS - T0 >= WELL_HOVER) & (STAMPS - T0 <= WELL_HOVER + 3)


def main_cause(result, name):
    """Which must be nearly all of the shortfall, while all causes add up to it."""
    shortfall = result["shortfall"]
    assert shortfall["receiver"] == name
    assert shortfall["total_j"] == pytest.approx(result["planned_j"][name] - result["energy_j"][name])
    assert sum(shortfall["causes"].values()) == pytest.approx(shortfall["total_j"], rel=1e-4)
    cause, lost = max(shortfall["causes"].items(), key=lambda pair: abs(pair[1]))
    assert lost == pytest.approx(shortfall["total_j"], rel=0.02)
    return cause


@pytest.mark.parametrize(("offset", "cause"), [([0, 0, 2], "height"), ([0, 2, 0], "position")])
def test_an_error_in_one_hover_is_found_there(analyze, offset, cause):
    result = analyze(executor_bag(PLAN, EXACT + AT_WELL[:, None] * np.array(offset)))
    assert main_cause(result, "well") == cause
    worst = result["shortfall"]["stretches"][0]
    assert (worst["name"], worst["from_s"]) == ("hover 2", pytest.approx(T0 + WELL_HOVER))
    assert worst["planned_j"] == pytest.approx(3 * 4e-4)
    assert result["tracking"]["max_m"] == pytest.approx(2)
    assert result["tracking"]["rms_m"] == pytest.approx(2 * np.sqrt(3 / PLAN.duration), rel=0.02)
    assert 0 <= result["tracking"]["max_at_s"] - T0 - WELL_HOVER <= 3
    assert "was lost in hover 2" in analyze.out


def test_a_gap_is_not_blamed_on_the_drone(analyze):
    bag = executor_bag(PLAN)
    bag.entries = [entry for entry in bag.entries if entry[0] not in STAMPS[AT_WELL]]
    result = analyze(bag)
    assert main_cause(result, "well") == "no-poses"
    assert result["tracking"]["max_m"] < 0.01


def test_an_abort_leaves_the_rest_not_flown(analyze):
    result = analyze(Bag().plan(PLAN).poses(STAMPS, EXACT, "/plan_pose").switch(T0, True).switch(T0 + 14, False))
    assert main_cause(result, "barn") == "not-flown"


def test_the_part_of_a_plan_passed_over_with_the_transmitter_off_is_put_down_to_the_pause(analyze):
    pause = T0 + WELL_HOVER + 1
    bag = executor_bag(PLAN).switch(pause, False, pause - T0).switch(pause + 1, True, pause + 1 - T0)
    assert main_cause(analyze(bag), "well") == "pauses"


def test_charging_on_past_the_end_is_a_gain(analyze):
    stamps = T0 + np.arange(0, PLAN.duration + 2, 0.05)
    bag = Bag().plan(PLAN).poses(stamps, PLAN.trajectory.sample(stamps - T0)[0], "/plan_pose")
    result = analyze(bag.switch(T0, True).switch(stamps[-1], False))
    assert main_cause(result, "well") == "overtime"
    assert "more than planned" in analyze.out


def test_the_recorded_reference_comes_before_the_plans_own_times(analyze):
    eased = PLAN.trajectory.sample(STAMPS - T0 - 0.5)[0]
    bag = executor_bag(PLAN, eased)
    assert analyze(bag)["tracking"]["max_m"] == pytest.approx(2.5, abs=0.01)
    assert analyze(bag.poses(STAMPS, eased, "/plan_reference"))["tracking"]["max_m"] < 1e-6


def test_with_demands_the_worst_is_the_one_with_the_least_fraction_met(analyze):
    plan = site_plan((6, 3, 6), demand=[0, 1e-3, 1e-2], harvester="logistic")
    result = analyze(executor_bag(plan, EXACT + np.array([0, 0, 1])))
    assert (main_cause(result, "barn"), result["worst_receiver"]) == ("height", "barn")
    assert f"demand met      {100 * result['energy_j']['barn'] / 1e-2:.1f}%" in analyze.out


def test_for_the_total_energy_it_is_the_shortfall_of_all(analyze):
    result = analyze(executor_bag(site_plan((6, 3, 6), objective="sum-energy"), EXACT + np.array([0, 0, 1])))
    lost = sum(result["planned_j"].values()) - sum(result["energy_j"].values())
    assert result["shortfall"]["receiver"] is None
    assert result["shortfall"]["causes"]["height"] == pytest.approx(lost, rel=0.01)
