import dataclasses

import numpy as np
import pytest
from support.plans import TABLE, summed_energy

from uavwpt_planner import InputError, Receivers, Trajectory, load_scenario
from uavwpt_planner.model.radio.antenna import Antennas, Beam, Dipole, Isotropic, TablePattern, named_pattern
from uavwpt_planner.model.radio.meter import EnergyMeter
from uavwpt_planner.model.trajectory import Pace, stop_and_go


def at(pattern, *degrees):
    return pattern.gain(np.cos(np.radians(degrees)))


def test_a_beam_halves_at_its_edge_and_a_whip_is_nearly_deaf_overhead():
    assert at(Beam(60), 0, 30, 90, 170) == pytest.approx([1, 0.505, 0.01, 0.01])
    assert at(Dipole(), 0, 60, 90, 120, 180) == pytest.approx([0.01, 0.67, 1, 0.67, 0.01])
    assert at(TablePattern((0, 40, 80), (0, -10, -20)), 0, 20, 80, 150) == pytest.approx([1, 10**-0.5, 0.01, 0.01])


def test_patterns_and_a_receivers_gain_multiply_before_the_harvester():
    receivers = Receivers([(0, 0), (5, 0)], gain_db=[3, 0])
    scenario = load_scenario(receivers, tx_pattern="beam:90", rx_pattern="beam:90", harvester="0.5")
    assert scenario.energy_model.power((0, 0, 5)) == pytest.approx([0.005 * 10**0.3 / 25, 0.005 * 0.505**2 / 50])


@pytest.mark.parametrize("table", [False, True])
@pytest.mark.parametrize(
    "patterns", [{}, {"tx_pattern": "beam:20"}, {"tx_pattern": "beam:100", "rx_pattern": "dipole"}]
)
def test_the_evaluator_and_the_meter_agree_with_a_fine_sum_on_a_path_that_climbs(patterns, table):
    receivers = Receivers([(0, 0, 0), (9, 3, 1), (14, -2, 4.5)], gain_db=[0, -4, 2])
    scenario = load_scenario(receivers, power_dbm=50, **patterns)
    scenario = dataclasses.replace(scenario, harvester=TABLE) if table else scenario
    corners = np.array([(-20, 1, 9), (0, 0, 2), (10, 3, 7), (20, -6, 3.0)])
    for accel in (None, 2):
        path = stop_and_go(corners, [0, 1, 2, 0], Pace(5, accel, 2, 1.5))
        expected = summed_energy(scenario, path, 20_000)
        assert scenario.energy_model.energy(path) == pytest.approx(expected, rel=3e-4)
    meter = EnergyMeter()
    meter.measure(scenario.receivers.ids, scenario.energy_model)
    for time in np.linspace(0, path.duration, 1500):
        meter.follow(1 + time, path.sample(time)[0])
    assert meter.energy() == pytest.approx(expected, rel=2e-3)


def test_a_gain_scales_the_closed_form_too():
    leg = Trajectory.through(5, [(-30, 0), (30, 0)], [0, 0], 5)
    plain, louder = (load_scenario(Receivers([(0, 2)], gain_db=gain)).energy_model.energy(leg) for gain in (0, 10))
    assert louder == pytest.approx(10 * plain)


def test_names():
    assert [named_pattern(name) for name in ("Isotropic", " dipole", "beam:60deg", "patch.csv")] == [
        Isotropic(),
        Dipole(),
        Beam(60),
        None,
    ]
    assert not Antennas().directional
    for name, cause in (
        ("beam", "beam:DEG"),
        ("beam:wide", "beam:DEG"),
        ("beam:180", "under 180"),
        ("beam:nan", "nan"),
    ):
        with pytest.raises(InputError, match=cause):
            named_pattern(name)
