import numpy as np
import pytest
from support.paper import TEN, job, relax, scattered, score

from uavwpt_planner import InputError, Trajectory
from uavwpt_planner.model.site.fence import CircleZone
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.paper import ellipsoid

JOBS = {
    "one": job([[3, 4]], duration=7),
    "coincident": job([[3, 4]] * 3, duration=7),
    "collinear": job([[0, 2], [7, 2], [19, 2], [22, 2]], duration=7),
    "scattered": job(scattered(3, 12), duration=7),
    "heights": job([[0, 0, 2], [8, 3, 0], [2, 11, -3]], duration=7),
    "far away": job(TEN + np.array([4e6, -7e6]), duration=7),
    "demands": job(TEN[:5], demands=[1, 0, 3, 2, 1], delivered={"r3": 1e-3}, duration=7),
}


def achieved(scenario, relaxation):
    assert relaxation.times.sum() == pytest.approx(scenario.settings.duration)
    return score(scenario, Trajectory.hovering(5, relaxation.points, relaxation.times))


@pytest.mark.parametrize("name", JOBS)
def test_the_reference_and_the_fast_solver_confirm_each_other(name):
    scenario = JOBS[name]
    reference, fast = ellipsoid.solve(scenario, Control()), relax(scenario, Control())
    assert achieved(scenario, fast) <= reference.upper_bound <= fast.upper_bound * 1.002
    assert fast.upper_bound * 0.998 <= achieved(scenario, reference) <= fast.upper_bound


def test_a_coarse_grid_still_gives_a_true_bound(monkeypatch):
    monkeypatch.setattr(ellipsoid, "MAX_GRID_VALUES", 1500)
    scenario = job(TEN, duration=7)
    assert ellipsoid.solve(scenario, Control()).upper_bound >= achieved(scenario, relax(scenario, Control()))


def test_stopped_at_once_it_fills_the_duration_and_its_bound_is_true():
    scenario = job(TEN, duration=7)
    early = ellipsoid.solve(scenario, Control(stop=lambda: True))
    assert 0 < achieved(scenario, early) < achieved(scenario, relax(scenario, Control())) < early.upper_bound


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (job(scattered(0, 101), duration=1), "at most 100 receivers"),
        (job([[0, 0], [9e4, 9e4]], duration=1), "grid points"),
        (job(TEN, zones=(CircleZone(False, (9, 9), 2),), duration=1), "fence"),
    ],
)
def test_refusals_name_the_cause(scenario, cause):
    with pytest.raises(InputError, match=f"{cause}.*use method auto"):
        ellipsoid.solve(scenario, Control())
