import numpy as np
import pytest

from uavwpt_planner import Receivers, load_scenario, plan
from uavwpt_planner.solvers.field import Field
from uavwpt_planner.solvers.search import starts, tuning
from uavwpt_planner.solvers.search.sweeps import sweeps


def turned(points, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.asarray(points) @ [[cos, sin], [-sin, cos]]


def rows(count, each, apart=30, step=15):
    return np.array([(step * place, apart * row) for row in range(count) for place in range(each)], float)


def swept(points, **settings):
    """In metres."""
    field = Field(load_scenario(Receivers(points), speed=5, **settings))
    return [field.metres(corners) for corners in sweeps(field)]


def length(corners):
    return np.linalg.norm(np.diff(corners, axis=0), axis=1).sum()


@pytest.mark.parametrize("degrees", [0, 23, 90, 141])
def test_with_time_for_every_other_row_one_sweep_flies_between_the_pairs(degrees):
    found = [turned(corners, -degrees) for corners in swept(turned(rows(6, 15), degrees), duration=165)]
    assert all(length(corners) < 165 * 5 for corners in found)
    lanes = [sorted(corners[:, 1].round(3).tolist()) for corners in found]
    assert [15, 15, 75, 75, 135, 135] in lanes
    assert any(np.ptp(corners[:2, 0]) < 1e-6 for corners in found), "another crosses the rows"


@pytest.mark.parametrize("start", [(-10, -10), (220, -10), (-10, 160), (220, 160)])
def test_a_sweep_begins_at_the_corner_nearest_a_fixed_start(start):
    found = swept(rows(6, 15), duration=180, start=start)
    assert found
    for corners in found:
        assert corners[0] == pytest.approx(start)
        assert length(corners[:2]) < 65


def test_there_is_none_without_time_for_two_lanes():
    assert swept(rows(6, 15), duration=40) == []


def test_a_single_row_is_swept_along():
    found = swept(rows(1, 15), duration=60)
    assert found
    assert all(np.abs(corners[:, 1]).max() < 1e-6 for corners in found)


@pytest.mark.parametrize(("count", "each", "duration"), [(10, 20, 330), (14, 29, 850)], ids=["screened", "too large"])
def test_on_rows_the_first_starts_give_a_better_plan_with_sweeps(monkeypatch, count, each, duration):
    points = turned(rows(count, each), 30) + np.random.default_rng(0).normal(0, 1.5, (count * each, 2))
    job = load_scenario(Receivers(points), speed=5, duration=duration)
    monkeypatch.setattr(tuning, "start_budget", lambda field: 1e-9)
    score = plan(job).score
    monkeypatch.setattr(starts, "sweeps", lambda field: [])
    assert score > 1.005 * plan(job).score
