"""A job's plan as one vehicle holds it, and the checks that a fleet adds before a take-off."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

from ...model.arrays import norms
from ...model.errors import InputError
from ...model.flights import PlannedFlight
from ...model.plan import Plan, one_path
from ...model.site.frames import LocalFrame
from ...model.trajectory import Trajectory
from ..anchor import geodetic_anchor
from ..preflight import Clearance, path_fault, required
from ..vehicle import Telemetry
from .reports import NO_FLIGHT, Report

_SAME_PLACE_M = 3.0  # by satellite fixes


def check_job(plan: Plan, drones: int) -> None:
    """Refuse a plan that so many vehicles cannot fly as a job."""
    if not plan.scenario.pads:
        raise InputError("the plan has no pads, so it does not say where or when to take off; plan it with --pads")
    if plan.scenario.settings.drones != drones:
        listed = f"{drones} vehicle{' is' if drones == 1 else 's are'} listed"
        raise InputError(f"the plan is for {plan.scenario.settings.drones} drones, but {listed}")
    for flight in plan.flights:
        if fault := path_fault(dataclasses.replace(plan, trajectory=flight.path, schedule=())):
            raise InputError(f"{flight.name}: {fault}")


class Assignment:
    """`paths` has each of the drone's flights as a plan of its own, by index; a hover over its pad stands for none.

    Making one takes a while, as the energies are evaluated.
    """

    def __init__(self, digest: str, plan: Plan, drone: int) -> None:
        scenario = plan.scenario
        if drone >= len(scenario.pads):
            raise InputError(f"the plan has no pad for uav{drone}")
        self.digest, self.plan, self.drone, self.pad = digest, plan, drone, scenario.pads[drone]
        self.paths = {k: one_path(plan, flight) for k, flight in enumerate(plan.flights) if flight.drone == drone}
        hover = Trajectory.hovering(float(scenario.floor.cruising(self.pad)[2]), self.pad, 1.0)
        self.paths[NO_FLIGHT] = one_path(plan, PlannedFlight(drone, 1, 0.0, hover))
        from scipy.sparse import csgraph  # noqa: F401  (now, rather than on the first detour)


@dataclasses.dataclass(frozen=True, eq=False)
class Task:
    """A flight of an assignment, and when it takes off on that plan's clock."""

    assignment: Assignment
    index: int
    start_s: float

    @property
    def path(self) -> Plan:
        return self.assignment.paths[self.index]

    @property
    def climb_s(self) -> float:
        flight = self.assignment.plan.flights[self.index]
        return flight.path_start_s - flight.start_s


def check_in_fleet(
    clearance: Clearance, assignment: Assignment, telemetry: Telemetry, now: float, others: Iterable[Report]
) -> tuple[float, ...]:
    """Gives the latitude and longitude at which the vehicle places the plan's x = y = 0, if others need them."""
    settings, job = clearance.settings, assignment.plan.scenario.settings
    if (off := float(norms(clearance.launch[:2] - assignment.pad))) > _SAME_PLACE_M:
        x, y = assignment.pad
        raise InputError(f"the vehicle stands {off:.1f} m from uav{assignment.drone}'s pad at {x:g},{y:g}")
    if job.drones == 1:
        return ()
    if job.separation <= settings.tracking_allowance:
        allowance = f"tracking_allowance of {settings.tracking_allowance:g} m"
        raise InputError(f"the plan's separation of {job.separation:g} m leaves nothing after a {allowance}")
    if failsafe := clearance.tuning.returns_alone:
        raise InputError(f"{failsafe} would fly the vehicle home unseen if its executor died; set it to hold or land")
    fix = required(telemetry.fix, now)
    zero = geodetic_anchor(clearance.plan, settings) or LocalFrame(fix).to_geodetic(-clearance.launch[:2]).tolist()
    for other in others:
        if other.zero and (apart := float(norms(LocalFrame((zero[0], zero[1])).to_local(other.zero)))) > _SAME_PLACE_M:
            raise InputError(f"this vehicle and {other.uav} place the plan {apart:.1f} m apart; is each on its pad?")
    return tuple(zero)
