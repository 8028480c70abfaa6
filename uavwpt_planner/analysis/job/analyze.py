"""`analyze_job`: from several logs and a job to what each receiver got, and how each flight went."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.battery import flight_joules, transmitter_power
from ...model.errors import InputError
from ...model.flight_log import FlightLog, Remarks
from ...model.flights import PlannedFlight
from ...model.plan import Plan
from ...model.scenario import Scenario
from ...model.trajectory import Trajectory
from ...model.units import counted, seconds
from .. import against_plan
from ..analyze import bounds_it, delivered, warn_of_doubts
from ..breaks import report_breaks
from ..energy_by_time import planned_history
from ..flight_record import Shortfall, Stint, Stretch, Tracking
from ..roster import fixed_roster
from ..schedule import Schedule
from ..settings import LogSettings
from ..timeline import TIME, broken
from .clocks import set_clocks
from .record import Encounter, FlownFlight, JobRecord
from .routes import Routes
from .spells import flown_spells, number_sorties
from .together import added_together, closest_encounter
from .vehicle import Spell, Vehicle

_HISTORY_STEPS, _TRACK_ROWS, _LEAST_ROWS = 300, 40_000, 300
_BATTERY_STEP_S = 1.0  # over less, the noise of the poses would count as speeding up
_NEGLIGIBLE = 1e-6  # of the planned energy
_MOST_NAMED = 5
_BREAK = np.full((1, 4), np.nan)


def analyze_job(
    logs: Sequence[FlightLog], scenario: Scenario, job: Plan | None, settings: LogSettings, remarks: Remarks
) -> JobRecord:
    """`remarks` gets what is said of each log too, even if the analysis is refused."""
    try:
        routes, frame = None if job is None else Routes(job), job or logs[0].main_plan
        vehicles = [_vehicle(log, scenario, frame, routes, settings) for log in logs]
        spells = flown_spells(vehicles, routes, settings)
        if not any(spell.stints for spell in spells):
            cause = "is in the air" if not spells else "was charging" if job is None else "flies the plan's flights"
            raise InputError(f"no vehicle in the logs {cause}; see --origin, --anchor-local, --ground, --from and --to")
        plan_start = set_clocks(spells, settings.clock, remarks)
        number_sorties(spells)
        return _record(vehicles, spells, scenario, job, plan_start, remarks)
    finally:
        _gather(logs, remarks)


def _vehicle(
    log: FlightLog, scenario: Scenario, plan: Plan | None, routes: Routes | None, settings: LogSettings
) -> Vehicle:
    try:
        vehicle = Vehicle(log, scenario, plan, routes, settings)
        if not vehicle.spells:
            log.remarks.notes.append("it never leaves the ground")
    except InputError as error:
        raise InputError(f"{log.name}: {error}") from None
    return vehicle


def _gather(logs: Sequence[FlightLog], remarks: Remarks) -> None:
    """What is said of every log is said once."""
    for kind in ("notes", "warnings"):
        said = [dict.fromkeys(getattr(log.remarks, kind)) for log in logs]
        counts = Counter(line for lines in said for line in lines)
        lines = [
            line if len(logs) == 1 else f"{'every log' if counts[line] == len(logs) else log.label}: {line}"
            for log, lines in zip(logs, said, strict=True)
            for line in lines
        ]
        setattr(remarks, kind, list(dict.fromkeys([*lines, *getattr(remarks, kind)])))


def _record(
    vehicles: list[Vehicle],
    spells: list[Spell],
    scenario: Scenario,
    job: Plan | None,
    plan_start: float,
    remarks: Remarks,
) -> JobRecord:
    end = max(spell.end + spell.to_job for spell in spells)
    times = np.linspace(0, max(end, 0 if job is None else plan_start + job.duration), _HISTORY_STEPS + 1)
    gained = added_together(spells, scenario.energy_model, times)
    rows = max(_LEAST_ROWS, _TRACK_ROWS // len(spells))
    flights = [_flight(spell, scenario, times, gained, rows) for spell in spells]
    if not any(flight.counted_s for flight in flights):
        raise InputError("the logs have no poses close enough together to be joined while charging; see --max-gap")
    before = np.array([0.0 if job is None else job.scenario.delivered_j.get(k, 0.0) for k in scenario.receivers.ids])
    if before.any():
        remarks.notes.append("the plan takes up a job, so the energies include what was delivered before it")
    closest, flown = closest_encounter(spells), {spell.planned for spell in spells}
    unlogged = [flight for flight in (job.flights if job else ()) if flight not in flown]
    _warn(remarks, scenario, job, closest, unlogged)
    stints = sorted((stint for flight in flights for stint in flight.stints), key=lambda stint: stint.begin)
    breaks = []
    for vehicle in vehicles:
        if own := [stint for spell in vehicle.spells for stint in spell.stints]:
            breaks += report_breaks(vehicle.line, own, vehicle.log.remarks)
    record = JobRecord(
        ", ".join(dict.fromkeys(vehicle.log.name for vehicle in vehicles)),
        ", ".join(dict.fromkeys(vehicle.log.topic for vehicle in vehicles)),
        scenario,
        stints,
        [(stint.begin, stint.end) for stint in stints],
        sum(flight.counted_s for flight in flights),
        times,
        before + np.vstack([0 * gained[0], gained.cumsum(axis=0)]).clip(0),
        np.vstack([part for flight in flights for part in (flight.charging_track, _BREAK)]),
        np.vstack([part for flight in flights for part in (flight.track, _BREAK)]),
        breaks,
        dict(sum((vehicle.line.dropped for vehicle in vehicles), Counter())),
        remarks,
        tracking=_tracking(flights),
        job=job,
        flights=flights,
        unlogged=unlogged,
        closest=closest,
        plan_start_s=plan_start,
    )
    if job is None:
        return record
    planned = before + planned_history(scenario.energy_model, job.flights, np.append(0, times[1:] - plan_start).clip(0))
    record = dataclasses.replace(record, planned=planned[-1], planned_history=planned)
    as_planned = not before.any() and all(flight.planned is not None for flight in flights)
    bound = job.upper_bound if as_planned and bounds_it(job, scenario) else None
    return dataclasses.replace(record, upper_bound=bound, shortfall=_shortfall(record, planned[-1]))


def _flight(spell: Spell, scenario: Scenario, times: Floats, gained: Floats, most_rows: int) -> FlownFlight:
    """Adds its energy to `gained`, which has a row for each slot between `times`."""
    log, line, shift, sketch = spell.vehicle.log, spell.vehicle.line, spell.to_job, spell.sketch
    energies, counted_s, tracking = np.zeros(gained.shape[1]), 0.0, None
    if stints := spell.stints:
        edges = [time for stint in stints for time in (stint.begin, stint.end)]
        cuts = np.union1d(edges, (times - shift).clip(edges[0], edges[-1]))
        history, counted_s = delivered(line, stints, fixed_roster(scenario), cuts)
        slots = np.searchsorted(times, (cuts[:-1] + cuts[1:]) / 2 + shift) - 1
        np.add.at(gained, slots.clip(0, len(gained) - 1), np.diff(history, axis=0))
        energies, charging = history[-1], sketch[(sketch[:, TIME] >= edges[0]) & (sketch[:, TIME] <= edges[-1])]
        if counted_s and len(charging):
            warn_of_doubts(log.remarks, line, stints, scenario, charging)
            if stints[0].plan is not None:
                found = against_plan.tracking(log, line, Schedule(stints, spell.timed), charging)
                worst_at = found.max_at_s - spell.to_stamp + shift
                tracking = dataclasses.replace(found, max_at_s=worst_at, times=found.times + shift)
    path = _smoothed(sketch, spell)
    joules = flight_joules(scenario.settings, path) + transmitter_power(scenario.settings) * counted_s
    kept = np.union1d(np.arange(0, len(sketch), math.ceil(len(sketch) / most_rows)), len(sketch) - 1)
    return FlownFlight(
        spell.drone,
        spell.sortie,
        log.label,
        shift - spell.to_stamp,
        spell.begin + shift,
        spell.end + shift,
        [Stint(s.begin + shift, s.end + shift, s.plan, s.plan_time) for s in stints],
        counted_s,
        broken(sketch[kept]) + np.array([shift, 0, 0, 0]),
        path.length,
        joules / 3600,
        energies,
        spell.planned,
        None if spell.planned is None else scenario.energy_model.energy(spell.planned.path),
        tracking,
    )


def _smoothed(sketch: Floats, spell: Spell) -> Trajectory:
    times = np.linspace(spell.begin, spell.end, math.ceil((spell.end - spell.begin) / _BATTERY_STEP_S) + 1)
    points = np.column_stack([np.interp(times, sketch[:, TIME], sketch[:, axis]) for axis in (1, 2, 3)])
    velocities = np.diff(points, axis=0) / np.diff(times)[:, None]
    return Trajectory(np.diff(times), points[:-1], velocities, 0 * velocities)


def _tracking(flights: list[FlownFlight]) -> Tracking | None:
    parts = [(flight.tracking, flight.counted_s) for flight in flights if flight.tracking is not None]
    if not parts:
        return None
    rms = math.sqrt(np.average([part.rms_m**2 for part, _ in parts], weights=[time for _, time in parts]))
    worst = max((part for part, _ in parts), key=lambda part: part.max_m)
    return dataclasses.replace(worst, timed=all(part.timed for part, _ in parts), rms_m=rms)


def _warn(
    remarks: Remarks, scenario: Scenario, job: Plan | None, closest: Encounter | None, unlogged: list[PlannedFlight]
) -> None:
    if unlogged:
        names = ", ".join(flight.name for flight in unlogged[:_MOST_NAMED]) + " and more" * (
            len(unlogged) > _MOST_NAMED
        )
        remarks.warnings.append(
            f"no log holds {counted(len(unlogged), 'flight')} of the plan, and the planned energy is the whole "
            f"job's: {names}"
        )
    separation = scenario.settings.separation
    if job is not None and closest is not None and round(closest.distance_m, 2) < separation:
        remarks.warnings.append(
            "uav{} and uav{} came within ".format(*closest.drones)
            + f"{closest.distance_m:.2f} m at {seconds(closest.time_s)}, under the separation of {separation:g} m"
        )


def _shortfall(record: JobRecord, planned: Floats) -> Shortfall:
    """Each flight is judged by itself. What is left over is the difference in what drones added together."""
    scenario, columns, name = record.scenario, *against_plan.judged(record.scenario, record.energies)
    least, total = _NEGLIGIBLE * planned[columns].sum(), float((planned - record.energies)[columns].sum())
    causes, stretches, seen = dict.fromkeys(("flights", "other-flights"), 0.0), [], set()
    for flight in record.flights:
        got = float(flight.energies[columns].sum())
        if flight.planned_j is None or flight.planned in seen:
            causes["other-flights"] -= got
        else:
            stretches.append(Stretch(flight.name, flight.start_s, flight.end_s, flight.planned_j[columns].sum(), got))
            causes["flights"] += stretches[-1].planned_j - got
        seen.add(flight.planned)
    causes["no-log"] = sum(scenario.energy_model.energy(flight.path)[columns].sum() for flight in record.unlogged)
    causes["together"] = total - sum(causes.values())
    ranked = {cause: float(lost) for cause, lost in sorted(causes.items(), key=lambda c: -c[1]) if abs(lost) > least}
    losses = sorted(
        (s for s in stretches if s.planned_j - s.delivered_j > least), key=lambda s: s.delivered_j - s.planned_j
    )
    return Shortfall(name, total, ranked, losses[:_MOST_NAMED])
