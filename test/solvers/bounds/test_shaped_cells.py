import dataclasses

import numpy as np
import pytest
from support.ground import KINDS, job_over, rough, scattered
from support.plans import TABLE, radio_power

from uavwpt_planner import Receivers
from uavwpt_planner.model.radio.antenna import Antennas, Beam, Dipole, TablePattern
from uavwpt_planner.solvers.bounds.certificate import certify
from uavwpt_planner.solvers.bounds.shaped_cells import ShapedSources
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.relief_field import field_of

LOBED = TablePattern((0, 20, 35, 50, 90, 130), (-2, 0, -25, -8, -30, -12))
ANTENNAS = [
    Antennas(),
    Antennas(Beam(40)),
    Antennas(rx=Dipole()),
    Antennas(LOBED, Dipole()),
    Antennas(Beam(150), LOBED),
]


def case(seed):
    rng, terrain = (
        np.random.default_rng(seed),
        (None, *(rough(kind, seed, 30, relief=25) for kind in KINDS[:3]))[seed % 4],
    )
    receivers = Receivers(scattered(terrain, 5, seed, 30), gain_db=rng.normal(0, 3, 5))
    scenario = job_over(terrain, receivers, duration=1, power_dbm=47, descend_to=2 if seed % 3 == 1 else None)
    scenario = dataclasses.replace(scenario, antennas=ANTENNAS[seed % 5])
    return (
        field_of(dataclasses.replace(scenario, harvester=TABLE) if seed % 7 > 4 else scenario),
        rng.dirichlet(np.ones(5)),
        rng,
    )


def worth(field, prices, metres):
    return field.scenario.harvester.output(radio_power(field.scenario, metres)) @ prices


def on_or_above_floor(field, count, rng):
    floor, xy = field.scenario.floor, field.scenario.receivers.xy
    xy = xy[rng.integers(5, size=count)] + rng.normal(0, 1, (count, 2)) * rng.choice([0.5, 3, 9], (count, 1))
    raised = rng.choice([0, 0, 0.3, 5], count) * rng.random(count) * (field.dimensions == 3)
    return np.column_stack([xy, floor.lowest(xy) + raised])


@pytest.mark.parametrize("seed", range(20))
def test_no_point_that_may_be_flown_is_worth_more_than_its_cells_bound(seed):
    field, prices, rng = case(seed)
    sources, metres = ShapedSources(field, prices > 0, prices), on_or_above_floor(field, 1500, rng)
    points, true = field.scaled(metres[:, : field.dimensions]), worth(field, prices, metres)
    for half in (4, 0.5, 0.1, 0.02, 1e-3):
        tops = sources.top(points + half * rng.uniform(-1.5, 1.5, points.shape).clip(-1, 1), half)[0] * field.joules
        assert (true <= tops * (1 + 1e-9)).all()
    assert np.median(tops[true > 0] / true[true > 0]) < 1.05


@pytest.mark.parametrize("seed", range(10))
def test_the_certificate_is_above_a_dense_search_and_near_the_best_that_it_saw(seed):
    field, prices, rng = case(seed)
    found = certify(field, prices, field.inside(field.vantage), 1e-3, Control())
    metres = on_or_above_floor(field, 100_000, rng)
    sampled = worth(field, prices, metres[field.scenario.floor.ground.known(metres)]).max()
    seen = worth(field, prices, field.places(field.inside(found.peaks))).max()
    assert sampled <= found.bound * field.joules <= 1.03 * max(seen, sampled)
