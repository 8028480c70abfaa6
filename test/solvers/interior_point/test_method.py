import numpy as np
import pytest
from support.plans import layout

from uavwpt_planner import Receivers, load_scenario
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.interior_point import newton
from uavwpt_planner.solvers.interior_point.method import Effort, optimise
from uavwpt_planner.solvers.interior_point.program import Program
from uavwpt_planner.solvers.interior_point.scores import Scores
from uavwpt_planner.solvers.relief_field import field_of

THOROUGH = Effort(first_gap=0.2, last_gap=1e-6, steps=60)


def hovers(count, time=0.9, **settings):
    """A field, and a program with a hover near each of its receivers."""
    field = field_of(load_scenario(Receivers(layout("random", count, seed=count)), duration=60, **settings))
    points, each = field.vantage + np.random.default_rng(0).uniform(0.1, 0.3, field.vantage.shape), np.arange(count)
    program = Program(points, np.full(count, time / count), np.zeros(count, bool))
    program.add_hovers(each, each)
    return field, program.close(), np.full(len(field), 1 / len(field))


@pytest.mark.parametrize(
    "settings", [{}, {"objective": "sum-energy"}, {"tx_pattern": "beam:120"}, {"descend_to": 2}], ids=str
)
def test_the_gradients_are_those_of_the_scores(settings):
    field, program, prices = hovers(9, **settings)
    gradients = np.zeros((len(program.initial), len(field)))
    scores = Scores(field, program, gradients, Control())

    def at(x):
        return scores.at(program.split(program.matrix @ x + program.constant)[0], prices)[0]

    steps = 1e-4 * np.eye(len(program.initial))
    differences = np.array([at(program.initial + step) - at(program.initial - step) for step in steps]) / 2e-4
    at(program.initial)
    np.testing.assert_allclose(gradients, differences, atol=1e-3 * np.abs(differences).max())


def test_either_side_of_the_newton_system_gives_the_same_optimum(monkeypatch):
    found = []
    for always_dense in (0, 1000):
        monkeypatch.setattr(newton, "_ALWAYS_DENSE", always_dense)
        found.append(optimise(*hovers(30), THOROUGH, Control()))
    assert found[0].score == pytest.approx(found[1].score, rel=1e-5) and found[0].score > 0


def test_a_start_outside_its_limits_gets_more_steps_to_come_within_them():
    def scores(steps):
        seen = []
        optimise(*hovers(12, time=3), Effort(0.2, 1e-6, steps), Control(), on_step=lambda best: seen.append(best.score))
        return np.array(seen)

    needed = int(np.isfinite(scores(60)).argmax()) + 1
    assert needed > 1 and np.isfinite(scores(needed - 1)).tolist() == [False] * (needed - 1) + [True]


def test_a_search_is_given_up_early_only_if_its_rival_is_out_of_reach():
    def run(rival):
        seen = []
        found = optimise(*hovers(12), Effort(0.2, 1e-6, 60, rival), Control(), on_step=seen.append)
        return found.score, len(seen)

    score, steps = run(-np.inf)
    assert run(0.99 * score) == (score, steps) and run(1.05 * score)[1] < steps / 2
