"""The baseline that runs Algorithm 2 with a hover point above each receiver."""

from __future__ import annotations

import numpy as np

from ...model.scenario import Scenario
from ...model.trajectory import Trajectory
from ..bounds.relaxation import Relaxation
from ..control import Control
from . import hover_and_fly


def check(scenario: Scenario) -> None:
    hover_and_fly.check(scenario, "hover-over-receivers")


def solve(scenario: Scenario, relaxation: Relaxation, control: Control) -> Trajectory:
    check(scenario)
    return hover_and_fly.visit(scenario, np.unique(scenario.receivers.xy[scenario.weights > 0], axis=0), control)
