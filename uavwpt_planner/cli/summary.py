"""A plan in a few lines of text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..model import units
from ..model.site.frames import LocalFrame

if TYPE_CHECKING:
    from ..model.plan import Plan
    from ..model.scenario import Scenario

_LISTED = 12


def quantity(value: float, unit: str) -> str:
    """Four significant digits with an SI prefix, in ASCII."""
    return units.quantity(value, unit, 4).replace("\N{MICRO SIGN}", "u")


def summary(plan: Plan) -> str:
    return "\n".join([*(f"{label:<16}{text}" for label, text in _facts(plan)), "", *_receiver_table(plan)])


def _facts(plan: Plan) -> list[tuple[str, str]]:
    from ..report.headlines import heights

    scenario, settings, trajectory = plan.scenario, plan.scenario.settings, plan.trajectory
    hovers = trajectory.hover_points()[1]
    job = f"{units.counted(len(scenario.receivers), 'receiver')}, {plan.duration:.6g} s at {heights(scenario)}"
    path = f"{units.counted(len(hovers), 'hover')} for {hovers.sum():.1f} s"
    path += f", {trajectory.length:.1f} m flown" if plan.flyable else "; NOT FLYABLE, as it ignores the speed limit"
    facts = [("Job", f"{job}, {settings.objective} by {settings.method}"), ("Path", path)]
    if not scenario.is_level:
        facts.append(("Height", _height(plan)))
    if plan.flyable and settings.max_accel is None and not trajectory.is_hover.all():
        facts.append(("", "velocity jumps at its corners: give --max-accel for a plan that a drone can follow"))
    energy = f"{quantity(plan.score, 'J')}, a mean of {quantity(plan.score / plan.duration, 'W')}"
    bound = quantity(plan.upper_bound, "J")
    if settings.objective == "sum-energy":
        facts.append(("Total energy", energy))
    elif scenario.demand_j is None:
        facts.append(("Worst receiver", energy))
    else:
        facts.append(("Worst receiver", f"{plan.demand_met:.1%} of its demand"))
        bound = f"{plan.upper_bound / scenario.demand_j.max():.1%}"
    limit = f"can beat {bound}" if plan.lower_bound_s is None else f"can take less than {plan.lower_bound_s:.6g} s"
    facts.append(("Bound", f"no plan {limit}; gap {plan.gap:.2%}"))
    if plan.flyable:
        capacity = "" if settings.battery_wh is None else f" of {settings.battery_wh:g} Wh"
        facts.append(("Battery", f"{plan.battery.total_wh:.4g} Wh{capacity}, with take-off and return"))
    return [*facts, *_site(scenario), ("Solved in", f"{plan.solve_time_s:.2f} s")]


def _site(scenario: Scenario) -> list[tuple[str, str]]:
    """Where the receivers are and how far they spread, so that a misread survey shows before take-off."""
    low, high = scenario.receivers.xy.min(axis=0), scenario.receivers.xy.max(axis=0)
    size = "{:.1f} m east to west by {:.1f} m north to south".format(*(high - low))
    if scenario.origin is None:
        return [("Site", f"{size}, in local metres: --crs or --origin would place it on Earth")]
    latitude, longitude = LocalFrame(scenario.origin).to_geodetic((low + high) / 2)
    place = f"{abs(latitude):.5f} {'NS'[bool(latitude < 0)]}, {abs(longitude):.5f} {'EW'[bool(longitude < 0)]}"
    return [
        ("Site", f"{size}, at {place}"),
        ("", f"https://www.openstreetmap.org/?mlat={latitude:.5f}&mlon={longitude:.5f}&zoom=17"),
        ("Origin", "{:.8f},{:.8f}".format(*scenario.origin)),
    ]


def _height(plan: Plan) -> str:
    floor, points = plan.scenario.floor, plan.trajectory.outline()[1]
    above, highest = floor.height_of(points), floor.highest(plan.trajectory)[1]
    text = f"{above.min():.1f} to {highest:.1f} m above the ground"
    if len(floor.spots):
        visited = set(floor.shafts(points, points).tolist()) - {-1}
        text += f"; descends at {len(visited)} of {units.counted(len(floor.spots), 'receiver')}"
    datum = plan.scenario.receivers.datum_m
    return text + ("" if datum is None else f"; z = 0 is at an elevation of {datum:g} m")


def _receiver_table(plan: Plan) -> list[str]:
    """Every receiver, or the worst off when there are many."""
    ids, demands = plan.scenario.receivers.ids, plan.scenario.demand_j
    shown = list(range(len(ids)))
    if len(ids) > _LISTED:
        shown = (plan.energies / plan.scenario.weights.clip(1e-200)).argsort()[: _LISTED - 2].tolist()
    rows = [("receiver", "energy", "mean power", "" if demands is None else "of demand")]
    for k in shown:
        energy, name = plan.energies[k], units.printable(ids[k])
        met = "" if demands is None or not demands[k] else f"{energy / demands[k]:.1%}"
        rows.append((name, quantity(energy, "J"), quantity(energy / plan.duration, "W"), met))
    width = max(len(row[0]) for row in rows)
    lines = [f"{name:<{width}} {energy:>11} {power:>12} {met:>11}".rstrip() for name, energy, power, met in rows]
    return lines + [f"and {len(ids) - len(shown)} more that are no worse off"] * (len(shown) < len(ids))
