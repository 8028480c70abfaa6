"""A plan in a few lines of text."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..model import units
from ..model.site.frames import LocalFrame
from ..model.trajectory import Trajectory

if TYPE_CHECKING:
    from ..model.plan import Plan
    from ..model.scenario import Scenario

_LISTED, _LISTED_FLIGHTS = 12, 24


def quantity(value: float, unit: str) -> str:
    """Four significant digits with an SI prefix, in ASCII."""
    return units.quantity(value, unit, 4).replace("\N{MICRO SIGN}", "u")


def summary(plan: Plan) -> str:
    facts = [f"{label:<16}{text}" for label, text in _facts(plan)]
    return "\n".join([*facts, "", *_flight_table(plan), *_receiver_table(plan)])


def job_facts(plan: Plan) -> list[tuple[str, str]]:
    """Of a plan with drones, pads or sorties."""
    from ..model.separation import closest_approach

    settings, drones = plan.scenario.settings, len({flight.drone for flight in plan.flights})
    flights = f"{len(plan.flights)} by {units.counted(drones, 'drone')}"
    flights += f" of {settings.drones}" if drones < settings.drones else ""
    flights += f", with {settings.swap_time:g} s or more for each swap" if len(plan.flights) > drones else ""
    facts = [("Flights", flights + ("" if plan.scenario.pads else "; charging paths only, as no --pads are given"))]
    if (closest := closest_approach(plan.flights)) is not None:
        pair = f"{closest.first.uav} and {closest.second.uav} at {closest.time_s:.1f} s"
        facts.append(("Closest", f"{closest.distance_m:.2f} m, {pair}; the separation is {settings.separation:g} m"))
    elif drones > 1:
        facts.append(("Closest", "no two drones are in the air together"))
    return facts


def _facts(plan: Plan) -> list[tuple[str, str]]:
    from ..report.headlines import heights, probable_facts

    scenario, settings = plan.scenario, plan.scenario.settings
    trajectory = Trajectory.joined([flight.path for flight in plan.flights])
    hovers = trajectory.hover_points()[1]
    job = f"{units.counted(len(scenario.receivers), 'receiver')}, {plan.duration:.6g} s at {heights(scenario)}"
    path = f"{units.counted(len(hovers), 'hover')} for {hovers.sum():.1f} s"
    path += f", {trajectory.length:.1f} m flown" if plan.flyable else "; NOT FLYABLE, as it ignores the speed limit"
    facts = [("Job", f"{job}, {settings.objective} by {settings.method}"), ("Path", path)]
    if plan.schedule:
        facts[1:] = [*job_facts(plan), ("Paths", path)]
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
    facts += [
        (fact.name.title(), f"{fact.value} {fact.detail}".replace("\N{MICRO SIGN}", "u"))
        for fact in probable_facts(plan)
    ]
    limit = f"can beat {bound}" if plan.lower_bound_s is None else f"can take less than {plan.lower_bound_s:.6g} s"
    facts.append(("Bound", f"no plan {limit}; gap {plan.gap:.2%}"))
    if plan.flyable:
        capacity = "" if settings.battery_wh is None else f" of {settings.battery_wh:g} Wh"
        used = f"{plan.battery.total_wh:.4g} Wh"
        if len(plan.flights) > 1:
            used += f" in all, and for one flight at most {max(_battery_wh(plan)):.4g} Wh"
        facts.append(("Battery", f"{used}{capacity}, with take-off and return"))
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
    floor, points = plan.scenario.floor, np.vstack([flight.path.outline()[1] for flight in plan.flights])
    above, highest = floor.height_of(points), max(floor.highest(flight.path)[1] for flight in plan.flights)
    text = f"{above.min():.1f} to {highest:.1f} m above the ground"
    if len(floor.spots):
        visited = set(floor.shafts(points, points).tolist()) - {-1}
        text += f"; descends at {len(visited)} of {units.counted(len(floor.spots), 'receiver')}"
    datum = plan.scenario.receivers.datum_m
    return text + ("" if datum is None else f"; z = 0 is at an elevation of {datum:g} m")


def _battery_wh(plan: Plan) -> list[float]:
    from ..model.battery import flight_battery

    return [flight_battery(plan.scenario, flight).total_wh for flight in plan.flights]


def _flight_table(plan: Plan) -> list[str]:
    from ..model.battery import usable_wh

    if not plan.schedule:
        return []
    settings = plan.scenario.settings
    rows = [("flight", "start", "end", "flown", "battery", "" if settings.battery_wh is None else "of usable")]
    for flight, used in zip(plan.flights[:_LISTED_FLIGHTS], _battery_wh(plan), strict=False):
        times = f"{flight.start_s:.1f} s", f"{flight.end_s:.1f} s"
        share = "" if settings.battery_wh is None else f"{used / usable_wh(settings):.1%}"
        rows.append((flight.name, *times, f"{flight.path.length:.0f} m", f"{used:.4g} Wh", share))
    width, more = max(len(row[0]) for row in rows), len(plan.flights) - _LISTED_FLIGHTS
    lines = [(name.ljust(width) + "".join(cell.rjust(12) for cell in cells)).rstrip() for name, *cells in rows]
    return [*lines, *[f"and {more} more; uavwpt report lists them all"] * (more > 0), ""]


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
