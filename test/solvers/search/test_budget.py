from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.search.budget import Budget


def starts_tried(load, gap, gains):
    control = Control()
    budget, tried = Budget(1.0, control), 0
    while budget.covers(0.01, load, gap):
        control.work, tried = control.work + 0.01, tried + 1
        if gains:
            budget.note_gain()
    return tried


def test_a_search_goes_on_longer_while_it_gains_but_not_for_ever():
    assert starts_tried(2, 0, gains=False) < starts_tried(2, 0, gains=True) <= 100


def test_more_is_tried_where_time_is_short_or_the_bound_is_far():
    assert starts_tried(0.2, 0, True) < starts_tried(2, 0, True) < starts_tried(2, 0.5, True)
