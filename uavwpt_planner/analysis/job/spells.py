"""Which drone and sortie each spell in the air was, and when it was charging."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...model.arrays import norms
from ...model.flights import PlannedFlight
from ...model.plan import Plan, one_path
from ...model.units import seconds
from ..flight_record import Stint
from ..plan_matching import scheduled_start, visit
from ..schedule import same_path
from ..settings import LogSettings
from ..timeline import TIME
from .clocks import date_of
from .routes import Routes
from .vehicle import Spell, Vehicle

_AS_GOOD = 0.3  # of two flights whose misfits are this near, the earlier one that is still unflown is taken


def flown_spells(vehicles: list[Vehicle], routes: Routes | None, settings: LogSettings) -> list[Spell]:
    spells = sorted((spell for vehicle in vehicles for spell in vehicle.spells), key=lambda s: date_of(s) or 0)
    if routes is not None:
        taken: set[PlannedFlight | None] = set()
        for spell in spells:
            spell.planned = _flight_of(spell, routes, taken)
            taken.add(spell.planned)
    for spell in spells:
        _find_charging(spell, None if routes is None else routes.job)
        low, high = (
            -math.inf if settings.from_s is None else settings.from_s,
            math.inf if settings.to_s is None else settings.to_s,
        )
        parts = [stint.between(*span) for stint in spell.stints for span in spell.vehicle.line.spans(low, high)]
        spell.stints = [part for part in parts if part.end > part.begin]
    _name_drones(spells, vehicles, None if routes is None else routes.job)
    return spells


def number_sorties(spells: list[Spell]) -> None:
    """As planned where that keeps them in order. The spells are on the job's clock."""
    latest: dict[int, int] = {}
    for spell in spells:
        planned = 0 if spell.planned is None else spell.planned.sortie
        spell.sortie = latest[spell.drone] = max(planned, latest.get(spell.drone, 0) + 1)


def _flight_of(spell: Spell, routes: Routes, taken: set[PlannedFlight | None]) -> PlannedFlight | None:
    recorded = next((stint.plan for stint in spell.stints if stint.plan is not None), None)
    fits = {f: 0.0 for f in routes.job.flights if recorded is not None and same_path(f.path, recorded.trajectory)}
    sketch = spell.sketch
    if not fits and (spell.stints or not spell.vehicle.log.switches):
        begin, end = (spell.stints[0].begin, spell.stints[-1].end) if spell.stints else (spell.begin, spell.end)
        xy = sketch[(sketch[:, TIME] >= begin) & (sketch[:, TIME] <= end), 1:3]
        fits = routes.misfits(xy, end - begin, sketch[0, 1:3]) if len(xy) else {}
        if recorded is not None:  # it flew a path of its own, which stands for a planned flight only once
            drone = _pad_of(spell, routes.job)
            fits = {f: misfit for f, misfit in fits.items() if f not in taken and drone in (None, f.drone)}
    best = [flight for flight, misfit in fits.items() if misfit <= min(fits.values()) + _AS_GOOD]
    return next((flight for flight in best if flight not in taken), best[0] if best else None)


def _find_charging(spell: Spell, job: Plan | None) -> None:
    vehicle, remarks = spell.vehicle, spell.vehicle.log.remarks
    path = None if job is None or spell.planned is None else one_path(job, spell.planned)
    if spell.stints or vehicle.log.switches or vehicle.log.references is not None:
        spell.stints = [dataclasses.replace(stint, plan=stint.plan or path) for stint in spell.stints]
    elif path is not None and spell.planned is not None:
        start, how = vehicle.commanded_start(spell, spell.planned), "its setpoints"
        if start is None:
            start, how = scheduled_start(path.trajectory, spell.sketch), "its track, which hides any constant lag"
        if start is None:
            spell.stints, spell.timed = [Stint(*visit(path.trajectory, spell.sketch), path)], False
            remarks.warnings.append(
                "no charging window is recorded and the track does not keep the plan's times, as in a mission; "
                "charging is taken to last from reaching the path to leaving it"
            )
        else:
            spell.stints = [Stint(start, start + path.duration, path).between(spell.begin, spell.end)]
            remarks.notes.append(f"no charging window is recorded; each flight's start is found from {how}")
    elif job is not None:
        began = seconds(vehicle.line.stamp(spell.begin))
        remarks.warnings.append(
            f"the flight from {began} is none of the plan's, and no transmitter is recorded, so it counts no energy"
        )
    else:
        spell.stints = [Stint(spell.begin, spell.end)]
        remarks.notes.append("no charging window is recorded, so all the time in the air counts")


def _name_drones(spells: list[Spell], vehicles: list[Vehicle], job: Plan | None) -> None:
    """A log is one drone: that of its first planned flight, or of the pad that it left, or else one of its own."""
    spare = 0 if job is None else job.scenario.settings.drones
    for vehicle in vehicles:
        own = [spell for spell in spells if spell.vehicle is vehicle]
        drone = next((spell.planned.drone for spell in own if spell.planned is not None), None)
        if drone is None and own and (drone := _pad_of(own[0], job)) is None:
            drone, spare = spare, spare + 1
        for spell in own:
            spell.drone = drone or 0


def _pad_of(spell: Spell, job: Plan | None) -> int | None:
    if job is None or not job.scenario.pads:
        return None
    return int(norms(np.array(job.scenario.pads) - spell.sketch[0, 1:3]).argmin())
