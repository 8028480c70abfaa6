"""Layouts and checks shared by the tests of the paper's methods."""

import numpy as np

from support.checkout import ROOT
from uavwpt_planner import Receivers, Scenario, Settings, read_receivers
from uavwpt_planner.model.radio.harvester import ConstantHarvester
from uavwpt_planner.solvers.bounds import relaxation as fast
from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.field import Field
from uavwpt_planner.solvers.limits import within_limits

TEN = read_receivers(ROOT / "docs/figures/paper-layout.csv").xy
GROUPS = [[0, 1], [2], [3, 4, 5], [6, 7, 8, 9]]


def job(points, demands=None, zones=(), harvester=None, delivered=None, **settings):
    receivers = Receivers(points, demand_j=demands)
    return Scenario(
        receivers, Settings(**settings), harvester or ConstantHarvester(), zones, delivered_j=delivered or {}
    )


def scattered(seed, count, width=35):
    return np.random.default_rng(seed).uniform(0, width, (count, 2))


def solved(method, scenario, control=None):
    """Called directly, as `plan` would hide a trajectory that breaks a limit behind its fallback."""
    relaxation = relax(scenario, Control())
    trajectory = method.solve(scenario, relaxation, control or Control())
    assert within_limits(scenario, trajectory)
    assert score(scenario, trajectory) <= relaxation.upper_bound * (1 + 1e-9)
    return trajectory


def score(scenario, trajectory):
    return scenario.score(scenario.energy_model.energy(trajectory))


def relax(scenario, control):
    return fast.relax(Field(scenario), control)
