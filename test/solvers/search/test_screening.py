import numpy as np
from support.plans import layout

from uavwpt_planner import Receivers, load_scenario
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.field import Field
from uavwpt_planner.solvers.search import tuning
from uavwpt_planner.solvers.search.polyline import polished
from uavwpt_planner.solvers.search.screening import Screen


def screen(**settings):
    field = Field(load_scenario(Receivers(layout("random", 30, seed=3)), duration=18, **settings))
    return field, Screen(field, field.xy, 14, np.random.default_rng(0), Control())


def test_a_screened_curve_keeps_the_speed_and_its_merit_foretells_its_optimum():
    field, curves = screen()
    best = curves.promising([])[0]
    assert best.lengths.sum() <= field.speed * 1.0001
    assert 0.95 < best.score / polished(field, best, tuning.NEAR, Control()).score < 1.02


def test_no_curve_is_given_twice():
    _, curves = screen()
    given = curves.promising([])
    first = len(given)
    for _ in range(4):
        given += curves.promising(given[:1])
    assert len(given) > first
    for index, line in enumerate(given):
        for other in given[:index]:
            assert min(np.abs(line.points - way).max() for way in (other.points, other.points[::-1])) > 0.2


def test_curves_are_drawn_to_fixed_ends():
    field, curves = screen(start=(0, 0), end=(20, 30))
    best = curves.promising([])[0]
    assert np.abs(best.points[[0, -1]] - [field.start, field.end]).max() < 0.5
