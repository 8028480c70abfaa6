"""Which receivers the simulator counts for, and over which link."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...formats.scenario import load_harvester
from ...model.arrays import Floats
from ...model.plan import Plan
from ...model.radio.energy import EnergyModel
from ...model.receivers import Receivers
from ...model.settings import Settings
from ..receivers import Source, load_for_plan, load_receivers


@dataclasses.dataclass(frozen=True, eq=False)
class Site:
    """`demand_j` is NaN where none is stated. `goal_j` is what a full receiver has got, for the markers."""

    receivers: Receivers
    model: EnergyModel
    demand_j: Floats
    goal_j: Floats

    def demand_met(self, energy: Floats) -> float:
        needy = self.demand_j > 0
        return float((energy[needy] / self.demand_j[needy]).min()) if needy.any() else np.nan

    def filled(self, energy: Floats) -> Floats:
        return energy / np.where(self.goal_j > 0, self.goal_j, max(energy.max(), 1e-300))


def build_site(plan: Plan | None, source: Source | None, settings: Settings, frame_id: str) -> Site | None:
    """The receivers of `source` and of `plan` together, over the plan's link, or that of `settings` without one."""
    if plan is not None:
        scenario = plan.scenario
        settings, harvester = scenario.settings.replace(origin=scenario.origin), scenario.harvester
        receivers = scenario.receivers
        if source is not None:
            receivers = _merged(receivers, load_for_plan(source, settings, frame_id))
    elif source is not None:
        receivers, harvester = load_receivers(source, settings, frame_id), load_harvester(settings)
    else:
        return None
    demand = np.where(np.isnan(receivers.demand_j), settings.demand_j or np.nan, receivers.demand_j)
    planned = [0.0 if plan is None else plan.energy_j.get(name, 0.0) for name in receivers.ids]
    model = EnergyModel(receivers.positions, settings.watts_at_1m, harvester)
    return Site(receivers, model, demand, np.where(demand > 0, demand, planned))


def _merged(planned: Receivers, stated: Receivers) -> Receivers:
    rows: dict[str, Floats] = {}
    for receivers in (planned, stated):
        rows.update(zip(receivers.ids, np.column_stack([receivers.positions, receivers.demand_j]), strict=True))
    table = np.array(list(rows.values()))
    return Receivers(table[:, :3], list(rows), demand_j=table[:, 3])
