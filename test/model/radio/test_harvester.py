import numpy as np
import pytest
from support.plans import TABLE

from uavwpt_planner import InputError
from uavwpt_planner.model.radio.harvester import ConstantHarvester, LogisticHarvester, named_harvester


def test_a_table_is_linear_in_dbm_zero_below_and_saturated_above():
    radio = 10 ** (np.array([-14.01, -10.5, 0, 10]) / 10) / 1000
    assert TABLE.output(radio) == pytest.approx([0, 0.285 * radio[1], 0.6e-3, 0.6e-3])


def test_the_logistic_model_is_a_sigmoid_through_zero():
    radio, zero = np.array([0, 1e-4, 0.014, 1]), 1 / (1 + np.exp(150 * 0.014))
    expected = 0.024 * (1 / (1 + np.exp(-150 * (radio - 0.014))) - zero) / (1 - zero)
    assert LogisticHarvester().output(radio) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["0.5", "50%", "constant:0.5"])
def test_a_constant_efficiency_has_several_spellings(name):
    assert named_harvester(name) == ConstantHarvester(0.5)


@pytest.mark.parametrize("name", ["50", "nan", "constant:x", "logistic:1,2", "logistic:24,150,0.014"])
def test_an_impossible_harvester_is_refused(name):
    with pytest.raises(InputError, match="harvester"):
        named_harvester(name)
