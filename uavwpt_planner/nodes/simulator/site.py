"""Which receivers the simulator counts for, and over which link."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...formats.scenario import load_antennas, load_harvester
from ...formats.terrain.ground import load_terrain
from ...model.arrays import Floats
from ...model.plan import Plan
from ...model.radio.energy import EnergyModel
from ...model.receivers import Receivers, with_details_of
from ...model.scenario import energy_model, stood_on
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
        settings, receivers = scenario.settings.replace(origin=scenario.origin), scenario.receivers
        harvester, antennas = scenario.harvester, scenario.antennas
        if source is not None:
            stated = load_for_plan(source, settings, frame_id)
            stated = stated if isinstance(source, str) else with_details_of(stated, receivers)
            receivers = _merged(receivers, stated if scenario.terrain is None else stood_on(scenario.terrain, stated))
    elif source is not None:
        receivers, harvester = load_receivers(source, settings, frame_id), load_harvester(settings)
        antennas = load_antennas(settings)
        if settings.terrain is not None:
            receivers = load_terrain(receivers, settings)[1]
    else:
        return None
    demand = np.where(np.isnan(receivers.demand_j), settings.demand_j or np.nan, receivers.demand_j)
    planned = [0.0 if plan is None else plan.energy_j.get(name, 0.0) for name in receivers.ids]
    model = energy_model(receivers, settings, harvester, antennas)
    return Site(receivers, model, demand, np.where(demand > 0, demand, planned))


def _merged(planned: Receivers, stated: Receivers) -> Receivers:
    rows: dict[str, Floats] = {}
    for each in (planned, stated):
        rows.update(zip(each.ids, np.column_stack([each.positions, each.demand_j, each.gain_db]), strict=True))
    table = np.array(list(rows.values()))
    return Receivers(table[:, :3], list(rows), demand_j=table[:, 3], gain_db=table[:, 4])
