import numpy as np
import pytest
from support.plans import job, layout

from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.field import Field
from uavwpt_planner.solvers.hover_times import allocate, balance, share_time


@pytest.mark.parametrize("power_dbm", [-20, 40, 80])
def test_energy_received_in_flight_is_counted_at_any_scale(power_dbm):
    scenario = job([[0, 0], [5000, 0]], duration=20, power_dbm=power_dbm)
    head_start = np.array([4 * scenario.settings.watts_at_1m / 25, 0])
    assert allocate(scenario, scenario.receivers.xy, head_start, 10) == pytest.approx([3, 7], rel=1e-4)


def test_first_order_balancing_comes_close_to_the_exact_programme():
    field = Field(job(layout("random", 80, side=120), duration=1))
    rates = field.rates(field.xy)
    exact = (share_time(rates, field.base, Control()) @ rates).min()
    shares, prices = balance(rates, field.base, 1000, Control())
    assert 0.997 * exact <= (shares @ rates).min() <= exact <= (rates @ prices).max() <= 1.003 * exact
