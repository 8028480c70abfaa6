"""What the paper's methods share: the charging time, the objective's terms, and their refusals."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.radio.harvester import ConstantHarvester
from ...model.scenario import Scenario


def duration(scenario: Scenario) -> float:
    """T."""
    if scenario.settings.duration is None:
        raise InputError("the paper's methods need a duration")
    return scenario.settings.duration


def hover_scores(scenario: Scenario, xy: Floats) -> Floats:
    """T Q_k for rows of points, as the objective counts it; a column for each receiver that needs energy."""
    power = scenario.energy_model.power(np.column_stack([xy, np.full(len(xy), scenario.settings.altitude)]))
    needy = scenario.weights > 0
    return (duration(scenario) * power + scenario.delivered)[:, needy] / scenario.weights[needy]


def refusal(method: str, cause: str) -> InputError:
    return InputError(f"{method} {cause}; use method auto")


def require_plain_model(scenario: Scenario, method: str) -> None:
    """Refuse a job for which the method's mathematics does not hold."""
    if scenario.zones:
        raise refusal(method, "cannot keep to a fence")
    if not isinstance(scenario.harvester, ConstantHarvester):
        raise refusal(method, "cannot plan for a nonlinear harvester")
