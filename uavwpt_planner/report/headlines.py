"""The figures and sentences that the report and the terminal summary share."""

from __future__ import annotations

import dataclasses
from pathlib import PurePath

import numpy as np

from ..analysis.flight_record import FlightRecord, Shortfall
from ..model.battery import usable_wh
from ..model.feedback.probable import probable_score
from ..model.plan import Plan
from ..model.radio.harvester import ConstantHarvester, LogisticHarvester
from ..model.scenario import Scenario
from ..model.settings import FLEET_SETTINGS
from ..model.units import counted, figures, percent, quantity, seconds, shortened
from .job_view import JobView
from .measured import measured_j
from .receiver_levels import ReceiverLevels

_NEAR_SHAFT_M = 0.5  # a drone this near to a descent's edge is tracking it, and not metres too low
CAUSES = {
    "position": "horizontal error",
    "height": "height error",
    "no-poses": "no poses logged",
    "not-flown": "not flown",
    "pauses": "easing in and out of pauses",
    "overtime": "charging past the plan's end",
    "flights": "flights against their own plans",
    "other-flights": "flights that the plan does not have",
    "no-log": "flights that no log holds",
    "together": "what drones add together",
}


@dataclasses.dataclass(frozen=True)
class Fact:
    name: str
    value: str
    detail: str


def headline(outcome: ReceiverLevels) -> list[Fact]:
    """The few figures that say how good a plan or a flight is."""
    name, energy = shortened(outcome.scenario.receivers.ids[outcome.worst], 24), outcome.energies[outcome.worst]
    kind = "received" if outcome.scenario.harvester == ConstantHarvester() else "harvested"
    measured = outcome.flight is not None and outcome.flight.estimate is not None
    facts = [Fact("worst receiver", quantity(energy, "J"), f"{kind} by {name}" + ", as modelled" * measured)]
    if outcome.flight is not None and measured:
        facts.insert(0, _worst_measured(outcome.flight))
    if outcome.is_total:
        facts.insert(
            0,
            Fact("total energy", quantity(outcome.energies.sum(), "J"), f"{kind} by all" + ", as modelled" * measured),
        )
    if outcome.scenario.demand_j is not None:
        met = int((~(outcome.levels < 100 - 1e-6)).sum())
        detail = f"at worst; {met} of {len(outcome.levels)} met in full" + ", as modelled" * measured
        facts.append(Fact("demand met", percent(outcome.levels[outcome.worst] / 100), detail))
    if outcome.flight is not None:
        facts += _flight_facts(outcome.flight)
    elif outcome.plan is not None:
        facts += [*probable_facts(outcome.plan), _gap(outcome.plan)]
    if outcome.job is not None:
        return facts + _job_facts(outcome.job)
    if outcome.flight is not None:
        return [*facts, _charging(outcome.flight)]
    assert outcome.plan is not None
    return facts + _path_facts(outcome.plan)


def probable_facts(plan: Plan) -> list[Fact]:
    """None unless the plan says how well its receivers are known."""
    if (probable := probable_score(plan)) is None:
        return []
    settings, demand = plan.scenario.settings, plan.scenario.demand_j
    total = settings.objective == "sum-energy"
    low, median, high = (
        quantity(each, "J") if demand is None or total else percent(each / demand.max()) for each in probable
    )
    what = "in total" if total else "for the worst receiver" if demand is None else "of the worst demand"
    errors = f"{settings.position_error or 0:g} m and {settings.gain_error or 0:g} dB"
    return [
        Fact("probably", median, f"{what} without feedback, given errors of {errors}; {low} to {high} in 8 of 10 sites")
    ]


def _worst_measured(flight: FlightRecord) -> Fact:
    joules, scenario = measured_j(flight), flight.scenario
    heard = np.flatnonzero(~np.isnan(joules))
    k = heard[(joules / scenario.weights.clip(1e-200))[heard].argmin()]
    among = f"of the {len(heard)} that were heard" if len(heard) < len(joules) else "by its readings"
    return Fact("worst measured", quantity(joules[k], "J"), f"at {shortened(scenario.receivers.ids[k], 24)}, {among}")


def heights(scenario: Scenario, level: str = "{}") -> str:
    """How high the job is flown, in a few words. `level` is the form for one height over level ground."""
    floor = scenario.floor
    words = (level if scenario.terrain is None else "{} or more above the ground").format(f"{floor.altitude:g} m")
    return words + (f", down to {floor.spot_heights.min():g} m at receivers" if len(floor.spots) else "")


def least_height(flight: FlightRecord) -> tuple[float, float] | None:
    """While charging: the least height above the ground, and the most under the height allowed. None if level."""
    if flight.scenario.is_level:
        return None
    floor, points = flight.scenario.floor, flight.track[~np.isnan(flight.track).any(axis=1), 1:]
    if not len(points):
        return None
    above = floor.height_of(points)
    return float(above.min()), max(0.0, float((floor.least_height(points, _NEAR_SHAFT_M) - above).max()))


def score_ratio(flight: FlightRecord) -> float | None:
    """The objective as flown over the objective as planned."""
    planned = 0.0 if flight.planned is None else flight.scenario.score(flight.planned)
    return flight.scenario.score(flight.energies) / planned if planned > 0 else None


def shortfall_sentence(shortfall: Shortfall) -> str:
    who = "All receivers together" if shortfall.receiver is None else shortened(shortfall.receiver, 24)
    return (
        f"{who} got {quantity(abs(shortfall.total_j), 'J')} {'less' if shortfall.total_j > 0 else 'more'} than planned"
    )


def battery_rows(plan: Plan) -> list[tuple[str, str]]:
    use, settings = plan.battery, plan.scenario.settings
    rows = {"flying the plan": use.flight_wh, "transmitter": use.transmitter_wh}
    rows |= {"take-off, transit and landing": use.transit_wh, "total": use.total_wh}
    if settings.battery_wh is not None and len(plan.flights) == 1:
        rows["left above the reserve"] = usable_wh(settings) - use.total_wh
    return [(name, f"{figures(value)} Wh") for name, value in rows.items()]


def settings_rows(scenario: Scenario, planned: bool) -> dict[str, list[tuple[str, str]]]:
    """By group, the settings that are set. Without a plan, only those that bear on the energy."""
    settings = scenario.settings
    shown = {"beta0_db": round(settings.channel_gain_db, 2), "harvester": _harvester(scenario)}
    shown |= {"origin": scenario.origin, "fence": _fence(scenario)}
    shown |= {} if scenario.zones else {"fence_margin": None}
    shown |= {"elevations": None} if settings.elevations == "check" else {}
    shown |= dict.fromkeys(("max_climb", "max_descent") * scenario.is_level)
    shown |= {} if len(scenario.floor.spots) else {"descent_radius": None}
    shown |= {} if scenario.antennas.directional else dict.fromkeys(("tx_pattern", "rx_pattern"))
    shown |= dict.fromkeys(FLEET_SETTINGS * scenario.is_one_path)
    shown |= dict.fromkeys(["separation"] * (settings.drones == 1) + ["swap_time"] * (not settings.sorties))
    shown |= {"pads": "; ".join(f"{x:.10g}, {y:.10g}" for x, y in settings.pads)} if settings.pads else {}
    if scenario.terrain is not None:
        shown["terrain"] = f"{PurePath(settings.terrain or 'given').name}, {figures(scenario.terrain.cell_m)} m cells"
    groups: dict[str, list[tuple[str, str]]] = {}
    for spec in settings.specs():
        value = shown.get(spec.name, getattr(settings, spec.name))
        if value is not None and (planned or spec.group in ("radio", "site") or spec.name == "demand_j"):
            parts = value if isinstance(value, tuple) else (value,)
            words = ", ".join(
                f"{part:.{6 if len(parts) == 1 else 10}g}" if isinstance(part, float) else str(part) for part in parts
            )
            groups.setdefault(spec.group, []).append((spec.flag[2:], f"{words} {spec.unit}".strip()))
    return groups


def _gap(plan: Plan) -> Fact:
    if plan.lower_bound_s is not None:
        gap = Fact("gap to the bound", percent(plan.gap), f"no plan is shorter than {seconds(plan.lower_bound_s)}")
    elif plan.scenario.demand_j is not None and plan.scenario.settings.objective != "sum-energy":
        most = percent(plan.upper_bound / plan.scenario.demand_j.max())
        gap = Fact("gap to the bound", percent(plan.gap), f"no plan meets more than {most}")
    else:
        gap = Fact("gap to the bound", percent(plan.gap), f"no plan gives more than {quantity(plan.upper_bound, 'J')}")
    return gap


def _job_facts(job: JobView) -> list[Fact]:
    flights, drones = job.flights, len({flight.drone for flight in job.flights})
    route = f"{counted(len(flights), 'flight')} by {counted(drones, 'drone')}, {sum(f.length_m for f in flights):.0f} m"
    most = max(flight.battery_wh for flight in flights)
    share = "" if job.usable_wh is None else f": {percent(most / job.usable_wh)} of {figures(job.usable_wh)} Wh usable"
    facts = [
        Fact("duration", seconds(round(max(flight.span[1] for flight in flights), 1)), f"for {route}"),
        Fact("battery", f"{figures(most)} Wh", f"at most for a flight{share}"),
    ]
    if job.closest is not None:
        pair = "between uav{} and uav{}".format(*sorted(job.closest.drones))
        facts.append(Fact("closest", f"{job.closest.distance_m:.2f} m", f"{pair} at {job.closest.time_s:.1f} s"))
    elif drones > 1:
        facts.append(Fact("closest", "none", "as no two drones are in the air together"))
    return facts


def _path_facts(plan: Plan) -> list[Fact]:
    hovers = counted(int(plan.trajectory.is_hover.sum()), "hover")
    route = f"{hovers}, {plan.trajectory.length:.0f} m flown" if plan.flyable else f"{hovers}; not flyable"
    usable = usable_wh(plan.scenario.settings)
    share = "take-off and return included"
    if plan.scenario.settings.battery_wh is not None:
        share = f"{percent(plan.battery.total_wh / usable)} of {figures(usable)} Wh usable"
    battery = Fact("battery", f"{figures(plan.battery.total_wh)} Wh", share)
    return [Fact("duration", seconds(plan.duration), route), battery]


def _flight_facts(flight: FlightRecord) -> list[Fact]:
    facts, ratio = [], score_ratio(flight)
    if flight.planned is not None and ratio is not None:
        scenario, promised = flight.scenario, flight.scenario.score(flight.planned)
        demand = None if scenario.settings.objective == "sum-energy" else scenario.demand_j
        promise = quantity(promised, "J") if demand is None else f"{percent(promised / demand.max())} of demand"
        facts.append(
            Fact("delivered", percent(ratio), f"of the planned {promise}" + ", as modelled" * bool(flight.estimate))
        )
    if flight.tracking is not None:
        name, worst = "tracking error" if flight.tracking.timed else "path error", flight.tracking.max_m
        facts.append(Fact(name, f"{flight.tracking.rms_m:.2f} m", f"RMS; at most {worst:.2f} m"))
    if (least := least_height(flight)) is not None:
        facts.append(Fact("least height", f"{least[0]:.2f} m", f"above the ground; at most {least[1]:.2f} m too low"))
    return facts


def _charging(flight: FlightRecord) -> Fact:
    span = f"from {seconds(flight.windows[0][0])} to {seconds(flight.windows[-1][1])}"
    extras = [counted(len(flight.windows) - 1, "pause")] * (len(flight.windows) > 1)
    extras += [counted(len(flight.plans) - 1, "replan")] * (len(flight.plans) > 1)
    return Fact("charging", seconds(flight.counted_s), ", ".join([span, *extras]))


def _harvester(scenario: Scenario) -> str:
    harvester = scenario.harvester
    if isinstance(harvester, ConstantHarvester):
        return "none: radio energy" if harvester.efficiency == 1 else f"constant, {percent(harvester.efficiency)}"
    if isinstance(harvester, LogisticHarvester):
        return f"logistic, up to {quantity(harvester.max_w, 'W')}, half at {quantity(harvester.midpoint_w, 'W')}"
    levels = f"{harvester.level_dbm[0]:g} to {harvester.level_dbm[-1]:g} dBm"
    return f"measured, {levels}, up to {percent(max(harvester.efficiency))}"


def _fence(scenario: Scenario) -> str | None:
    inside = sum(zone.keep_in for zone in scenario.zones)
    return f"{inside} keep-in, {len(scenario.zones) - inside} keep-out" if scenario.zones else None
