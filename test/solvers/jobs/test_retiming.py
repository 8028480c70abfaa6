import dataclasses

import numpy as np
import pytest
from support.readings import tour, truly

from uavwpt_planner import replan
from uavwpt_planner.solvers.jobs.retiming import or_retimed


def test_a_replan_with_no_time_to_search_still_gives_a_weak_receiver_more_of_the_hovering():
    first = tour()
    flown = dataclasses.replace(first, scenario=truly(first.scenario, gains={4: -5}))
    position, velocity, _ = flown.trajectory.sample(14)
    found = replan(flown, plan_time=14, position=position, velocity=velocity, delivered_j={"r1": 1}, stop=lambda: True)
    retimed = or_retimed(found, flown, 14)
    carrying_on = found.scenario.score(flown.scenario.energy_model.energy(flown.trajectory.between(14, 999)))
    assert retimed.score > max(found.score, 1.5 * carrying_on)
    assert retimed.duration == pytest.approx(flown.duration - 14)
    assert retimed.trajectory.is_smooth
    assert np.allclose(retimed.trajectory.velocities[0], velocity)
