import numpy as np
import pytest
from support.ground import ground_at, slope, stops_over
from support.logs import T0, along, executor_bag, write_ulog

from uavwpt_planner import Receivers
from uavwpt_planner.analysis.plan_matching import path_distance

GROUND, UP = slope(0.3), np.array([0, 0, 1])
RECEIVERS = Receivers([(0, 0), (25, 8), (50, -5)], ["gate", "well", "barn"], gain_db=[0, -3, 2])
PLAN = stops_over(GROUND, RECEIVERS, descend_to=2, tx_pattern="beam:90")


def from_the_ground(launch, zero):
    """Standing at `launch`, climbing and flying the plan, in a frame whose z = 0 is `zero` below the plan's."""
    stamps, flown = along(PLAN, 10)
    spot = np.append(launch, ground_at(GROUND, launch))
    corners = np.array([spot, spot, spot + 9 * UP, flown[0] + 9 * UP, flown[0]])
    before = np.arange(T0 - 30, T0, 0.1)
    approach = np.column_stack([np.interp(before, T0 - np.array([30, 25, 18, 7, 0]), axis) for axis in corners.T])
    return np.append(before, stamps), np.vstack([approach, flown]) + zero * UP, spot[2] + zero


def test_the_executors_bag_needs_no_other_file_and_tells_the_least_height(analyze, tmp_path):
    result = analyze(executor_bag(PLAN, along(PLAN)[1] - [0, 0, 0.25]).write(tmp_path / "bag"))
    assert result["least_height_m"] == pytest.approx(1.75, abs=0.01) and "at most 0.25 m too low" in analyze.out
    assert (
        1.2 < result["fraction_of_plan"] < (2 / 1.75) ** 2
        and max(result["shortfall"]["causes"], key=lambda c: abs(result["shortfall"]["causes"][c])) == "height"
    )


@pytest.mark.parametrize("has_home", [True, False])
def test_a_logs_heights_are_placed_by_the_terrain_where_the_drone_stood(analyze, tmp_path, has_home):
    stamps, positions, standing = from_the_ground((40, 20), zero=-11.3)
    write_ulog(tmp_path / "flight.ulg", stamps, positions, home_z=standing if has_home else None)
    result = analyze(tmp_path / "flight.ulg", plan=PLAN)
    assert result["energy_j"] == pytest.approx(dict(PLAN.energy_j), rel=5e-3)
    assert any("z = 0 is at -11.30 m" in note for note in result["notes"])


def test_another_antenna_can_be_tried_on_a_flight_but_not_other_ground(analyze, tmp_path):
    bag = executor_bag(PLAN).write(tmp_path / "bag")
    assert analyze(bag, "--rx-pattern", "dipole")["energy_j"]["gate"] < 0.1 * PLAN.energy_j["gate"]
    assert "--terrain is the plan's own" in analyze.refusal(bag, "--terrain", "survey")


def test_the_distance_to_a_path_that_climbs():
    assert path_distance(PLAN.trajectory, np.array([(0, -0.4, 4.0), (50, -5, 16), (25, 8, 9.5)])) == pytest.approx(
        [0.4, 1, 0], abs=1e-6
    )
