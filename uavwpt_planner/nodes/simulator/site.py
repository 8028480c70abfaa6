"""Which receivers the simulator counts for, and over which link."""

from __future__ import annotations

import dataclasses
from functools import lru_cache

import numpy as np

from ...formats.scenario import load_antennas, load_harvester
from ...formats.terrain.ground import load_terrain
from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.plan import Plan
from ...model.radio.energy import EnergyModel
from ...model.receivers import Receivers, altered, with_details_of
from ...model.scenario import energy_model, stood_on
from ...model.settings import Settings
from ...model.site.terrain import Terrain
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


def build_site(
    plan: Plan | None, source: Source | None, settings: Settings, frame_id: str, truth_file: str | None
) -> Site | None:
    """The receivers of `source` and of `plan` together, over the plan's link, or that of `settings` without one.

    Those that `truth_file` lists are where it says, with its gains.
    """
    if plan is not None:
        scenario = plan.scenario.as_surveyed
        settings, receivers = scenario.settings.replace(origin=scenario.origin), scenario.receivers
        harvester, antennas, terrain = scenario.harvester, scenario.antennas, scenario.terrain
        if source is not None:
            stated = load_for_plan(source, settings, frame_id)
            stated = stated if isinstance(source, str) else with_details_of(stated, receivers)
            receivers = _merged(receivers, stated if scenario.terrain is None else stood_on(scenario.terrain, stated))
    elif source is not None:
        receivers, harvester = load_receivers(source, settings, frame_id), load_harvester(settings)
        antennas, terrain = load_antennas(settings), None
        if settings.terrain is not None:
            terrain, receivers = load_terrain(receivers, settings)
    else:
        return None
    if truth_file is not None:
        receivers = true_receivers(receivers, read_truth(truth_file, settings.origin or receivers.origin), terrain)
    demand = np.where(np.isnan(receivers.demand_j), settings.demand_j or np.nan, receivers.demand_j)
    planned = [0.0 if plan is None else plan.energy_j.get(name, 0.0) for name in receivers.ids]
    model = energy_model(receivers, settings, harvester, antennas)
    return Site(receivers, model, demand, np.where(demand > 0, demand, planned))


@lru_cache(maxsize=1)  # each replan brings a plan
def read_truth(path: str, origin: tuple[float, float] | None) -> Receivers:
    return load_for_plan(path, Settings(origin=origin, altitude=10_000, elevations="ignore"), "")


def true_receivers(surveyed: Receivers, truth: Receivers, terrain: Terrain | None) -> Receivers:
    """Unless the truth has heights, each stands as high above the ground as it was surveyed."""
    rows = {name: k for k, name in enumerate(surveyed.ids)}
    own = [k for k, name in enumerate(truth.ids) if name in rows]
    if not own:
        raise InputError(f"the true site has none of the receivers' ids, such as {surveyed.ids[0]!r}")
    index, positions, gains = [rows[truth.ids[k]] for k in own], surveyed.positions.copy(), surveyed.gain_db.copy()
    before, after = (0.0 if terrain is None else terrain.height(xy) for xy in (positions[index, :2], truth.xy[own]))
    heights = truth.positions[own, 2] if truth.positions[:, 2].any() else positions[index, 2] - before
    positions[index], gains[index] = np.column_stack([truth.xy[own], heights + after]), truth.gain_db[own]
    return altered(surveyed, positions=positions, gain_db=gains)


def _merged(planned: Receivers, stated: Receivers) -> Receivers:
    rows: dict[str, Floats] = {}
    for each in (planned, stated):
        rows.update(zip(each.ids, np.column_stack([each.positions, each.demand_j, each.gain_db]), strict=True))
    table = np.array(list(rows.values()))
    return Receivers(table[:, :3], list(rows), demand_j=table[:, 3], gain_db=table[:, 4])
