"""Choosing among a job's flights, and what one of them owes the job when it is flown as a mission."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..model.errors import InputError
from ..model.flights import PlannedFlight
from ..model.plan import Plan, one_path
from ..model.receivers import altered
from ..model.units import counted


def chosen_flights(plan: Plan, uav: str | None, sortie: int | None) -> list[PlannedFlight]:
    """Those of that drone, by name or number, and of that sortie; None stands for any."""
    name = None if uav is None else uav.strip().lower()
    flights = [f for f in plan.flights if name in (None, f.uav, str(f.drone)) and sortie in (None, f.sortie)]
    if not flights:
        wanted = [repr(uav)] * (uav is not None) + [f"sortie {sortie}"] * (sortie is not None)
        raise InputError(f"the plan has no flight for {' '.join(wanted)}; it has {_listing(list(plan.flights))}")
    return flights


def only_flight(flights: list[PlannedFlight]) -> PlannedFlight:
    if len(flights) > 1:
        flags = ["--uav"] * (len({f.drone for f in flights}) > 1) + ["--sortie"] * (
            len({f.sortie for f in flights}) > 1
        )
        raise InputError(
            f"a mission is one flight, and there are {len(flights)}; choose with {' and '.join(flags)} "
            f"from {_listing(flights)}"
        )
    return flights[0]


def mission_plan(plan: Plan, flight: PlannedFlight) -> Plan:
    """The flight as a plan whose score falls as soon as any receiver gets less from it than was planned.

    What it gives in passing is judged against an even share of the job, so that a trifle cannot decide the mission.
    """
    alone = one_path(plan, flight)
    owed = np.maximum(alone.energies, plan.energies / len(plan.flights))
    if alone is plan or plan.scenario.settings.objective == "sum-energy" or not owed.any():
        return alone
    receivers = altered(alone.scenario.receivers, demand_j=owed)
    excused = dict(zip(receivers.ids, (owed - alone.energies).tolist(), strict=True))
    return dataclasses.replace(
        alone, scenario=dataclasses.replace(alone.scenario, receivers=receivers, delivered_j=excused)
    )


def _listing(flights: list[PlannedFlight]) -> str:
    parts = []
    for drone in sorted({flight.drone for flight in flights}):
        first, *later = (flight for flight in flights if flight.drone == drone)
        parts.append(f"{first.uav} sorties {first.sortie} to {later[-1].sortie}" if later else first.name)
    return ", ".join(parts[:6]) + (f" and {counted(len(parts) - 6, 'more drone')}" if len(parts) > 6 else "")
