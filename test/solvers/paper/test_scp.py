import numpy as np
import pytest
from support.paper import TEN, job, scattered, score, solved

from uavwpt_planner import InputError, plan
from uavwpt_planner.model.radio.harvester import ConstantHarvester, LogisticHarvester
from uavwpt_planner.model.site.fence import CircleZone
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.jobs import fixed_time
from uavwpt_planner.solvers.limits import within_limits
from uavwpt_planner.solvers.paper import hover_and_fly, scp
from uavwpt_planner.solvers.paper.slots import Slots


def test_the_lower_bound_holds_everywhere_and_touches_where_it_is_taken():
    random = np.random.default_rng(0)
    offsets, heights = random.normal(0, 2, (500, 2)), random.uniform(0.2, 2, 500)
    slope, curvature = scp.lower_bound_terms(offsets, heights)

    def slack(moves):
        before, after = (1 / ((at**2).sum(axis=1) + heights**2) for at in (offsets, offsets + moves))
        return after - before + (slope * moves).sum(axis=1) + curvature * (moves**2).sum(axis=1)

    assert slack(random.normal(0, 2, (500, 2))).min() >= 0
    assert np.abs(slack(random.normal(0, 1e-6, (500, 2)))).max() < 1e-9


def test_it_escapes_far_from_a_shrunken_path():
    scenario = job(scattered(8, 15, 50), duration=22)
    assert score(scenario, solved(scp, scenario)) > 1.3 * score(scenario, solved(hover_and_fly, scenario))


def test_under_an_acceleration_limit_it_keeps_moving_through_corners():
    free = job(TEN, duration=16)
    limited = free.with_settings(max_accel=3)
    smooth = score(limited, solved(scp, limited))
    assert 1.1 * score(limited, solved(hover_and_fly, limited)) < smooth
    assert smooth > 0.97 * score(free, solved(scp, free))


def test_slots_at_one_place_become_one_hover():
    points, times = solved(scp, job(TEN, duration=200)).hover_points()
    assert len(points) == 4
    assert times.sum() > 180


def test_a_constant_efficiency_only_scales_the_energy():
    whole, part = (job(TEN, harvester=ConstantHarvester(share), duration=8) for share in (1, 0.01))
    assert score(part, solved(scp, part)) == pytest.approx(0.01 * score(whole, solved(scp, whole)), rel=1e-3)


@pytest.mark.parametrize("fault", ["fails", "misleads"])
def test_a_bad_solver_answer_never_makes_it_worse(monkeypatch, fault):
    def run(problem, control):
        for variable in problem.variables():
            variable.value = np.random.default_rng(0).normal(0, 3, variable.shape)
        return fault == "misleads"

    monkeypatch.setattr(scp, "_run", run)
    scenario = job(TEN, duration=20)
    assert score(scenario, solved(scp, scenario)) == score(scenario, solved(hover_and_fly, scenario))


def test_a_stop_keeps_the_iterations_so_far():
    scenario, seen = job(scattered(8, 15, 50), duration=22), []
    control = Control(stop=lambda: any(now.stage == "convex programming" for now in seen), progress=seen.append)
    early = score(scenario, solved(scp, scenario, control))
    assert score(scenario, solved(hover_and_fly, scenario)) < early < score(scenario, solved(scp, scenario))


@pytest.mark.parametrize("max_accel", [None, 2])
@pytest.mark.parametrize("ends", [{}, {"start": (1, 2)}, {"end": (9, 4)}, {"start": (1, 2), "end": (9, 4)}])
@pytest.mark.parametrize("noise", [0, 0.5, 20])
def test_repair_makes_any_velocities_valid(noise, ends, max_accel):
    scenario = job(TEN, duration=10, max_accel=max_accel, **ends)
    velocities = np.random.default_rng(1).normal(0, noise, (30 + (max_accel is not None), 2))
    assert within_limits(scenario, Slots(scenario, 30).repair(np.zeros(2), velocities))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"zones": (CircleZone(False, (9, 9), 2),)}, "fence"),
        ({"harvester": LogisticHarvester()}, "nonlinear harvester"),
        ({"duration": 1e6}, "limit of 5,000 slots"),
        ({"points": scattered(0, 1000, 500), "duration": 300}, "200,000 slots times receivers"),
    ],
)
def test_what_it_cannot_honour_is_refused_before_any_solving(monkeypatch, changes, cause):
    monkeypatch.setattr(fixed_time, "relax", None)
    with pytest.raises(InputError, match=f"^scp .*{cause}.*use method auto"):
        plan(job(**{"points": TEN, "duration": 20, "method": "scp"} | changes))
