"""What the paper reports for ten receivers."""

import subprocess
import sys

import numpy as np
import pytest
from support.paper import GROUPS, ROOT, TEN, job, relax, scattered, score, solved

from uavwpt_planner import plan
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.paper import ellipsoid, hover_and_fly, scp


@pytest.mark.parametrize("solve", [ellipsoid.solve, relax])
def test_ten_receivers_in_four_groups_have_a_hover_point_near_each_group(solve):
    points = solve(job(TEN, duration=20), Control()).points
    assert len(points) == 4
    for group in GROUPS:
        assert np.linalg.norm(points - TEN[group].mean(axis=0), axis=1).min() < 2


def test_sum_energy_hovers_once_by_the_largest_group_and_starves_the_rest():
    result = plan(job(TEN, duration=20, objective="sum-energy"))
    assert result.trajectory.is_hover.tolist() == [True]
    assert result.energies[6:].min() > 8 * result.energies[:6].max()


@pytest.mark.parametrize("duration", [3, 12, 40])
@pytest.mark.parametrize("points", [TEN, scattered(1, 7), scattered(2, 12)], ids=["ten", "seven", "twelve"])
def test_hover_and_fly_is_below_scp_which_is_below_the_bound(points, duration):
    scenario = job(points, duration=duration)
    first, refined = (score(scenario, solved(method, scenario)) for method in (hover_and_fly, scp))
    assert first < refined <= plan(scenario.with_settings(method="multi-hover")).upper_bound


@pytest.mark.parametrize("method", ["hover-and-fly", "scp"])
def test_longer_durations_converge_to_the_bound(method):
    plans = [plan(job(TEN, duration=duration, method=method)) for duration in (15, 60, 240, 960)]
    gaps = [result.gap for result in plans]
    assert (np.divide(gaps[1:], gaps[:-1]) < 0.3).all()
    assert all(result.gap < result.trajectory.length / 5 / result.duration for result in plans)  # T_fly / T


def test_given_time_hover_and_fly_beats_both_baselines():
    methods = ("single-hover", "hover-over-receivers", "hover-and-fly")
    single, over, proposed = (plan(job(TEN, duration=60, method=method)).score for method in methods)
    assert 1.5 * single < over < 0.99 * proposed


def test_one_command_redraws_every_figure_that_the_page_shows(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/figures", "--only", "paper", tmp_path], check=True)
    page = (ROOT / "docs/paper.md").read_text("utf-8")
    drawn = sorted(path.name for path in tmp_path.iterdir())
    assert drawn == sorted(path.name for path in (ROOT / "docs/figures").glob("*.png"))
    assert all(f"figures/{name}" in page for name in drawn)
