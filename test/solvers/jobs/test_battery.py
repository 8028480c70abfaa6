import re

import pytest
from support.plans import job, layout

from uavwpt_planner import InfeasibleError, plan


@pytest.mark.parametrize("ask", [{"duration": 600}, {"objective": "min-time", "demand_j": 0.05}])
def test_the_longest_duration_named_fits_and_a_little_more_does_not(ask):
    scenario = job(layout("random", 6), battery_wh=10, battery_reserve=0.3, home=(-50, 0), max_accel=3)
    with pytest.raises(InfeasibleError, match="7 Wh is left") as refusal:
        plan(scenario.with_settings(**ask))
    longest = float(re.search(r"fits is ([\d.]+) s", str(refusal.value))[1])
    assert plan(scenario.with_settings(duration=longest)).battery.total_wh <= 7
    with pytest.raises(InfeasibleError):
        plan(scenario.with_settings(duration=1.02 * longest))


def test_a_battery_that_cannot_even_take_off_is_said_to_fit_nothing():
    with pytest.raises(InfeasibleError, match="no duration fits"):
        plan(job([[0, 0]], duration=10, battery_wh=0.1))
