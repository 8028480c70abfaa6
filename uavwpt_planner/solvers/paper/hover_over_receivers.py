"""The baseline that runs Algorithm 2 with a hover point above each receiver."""

from __future__ import annotations

import numpy as np

from ...model.scenario import Scenario
from ...model.trajectory import Trajectory
from ..control import Control
from ..relaxation import Relaxation
from .common import refusal
from .hover_and_fly import visit

MAX_RECEIVERS = 1000  # the tour and the LP grow with the square of this


def check(scenario: Scenario) -> None:
    """Refuse a job that is too large, before any work is done."""
    count = len(scenario.receivers)
    if count > MAX_RECEIVERS:
        raise refusal("hover-over-receivers", f"takes at most {MAX_RECEIVERS} receivers, not {count}")


def solve(scenario: Scenario, relaxation: Relaxation, control: Control) -> Trajectory:
    check(scenario)
    points = np.unique(scenario.receivers.xy[scenario.weights > 0], axis=0)
    return visit(scenario, points, np.ones(len(points)), control)
