"""`analyze`: from a log and a job to what each receiver got."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable

import numpy as np

from ..model.arrays import Floats, batches, norms
from ..model.errors import InputError
from ..model.flight_log import FlightLog, Poses, Remarks
from ..model.plan import Plan
from ..model.radio.meter import EnergyMeter
from ..model.scenario import Scenario
from ..model.units import seconds, shortened
from . import against_plan
from .breaks import report_breaks
from .energy_by_time import add_planned, steps
from .flight_record import FlightRecord, Stint
from .placement import ground_level, is_adrift, placement, tell_of_local_zero
from .plan_matching import Commanded, commanded
from .roster import Roster, fixed_roster, recorded_roster
from .schedule import Schedule, find_schedule
from .settings import LogSettings
from .timeline import TIME, XYZ, Timeline, broken, typical_interval

_HISTORY_STEPS = 300
_NEAR_FIELD_M = 1.0
_FAR_M = 1000.0


def analyze(
    log: FlightLog,
    scenario: Scenario,
    plan: Plan | None = None,
    settings: LogSettings | None = None,
    *,
    recorded_receivers: bool = False,
) -> FlightRecord:
    """`plan` overrides any in the log. With `recorded_receivers`, the log's lists replace those of `scenario`."""
    settings = settings or LogSettings()
    placed = placement(log, scenario, plan, settings)
    line = timeline_of(log, scenario, settings, placed)
    told = _commanded(log, plan or log.main_plan, placed, line)
    if is_adrift(log, scenario, settings):
        tell_of_local_zero(log, scenario, None if told is None else told.zero)
        line.shift[:2] = 0 if told is None else -told.zero
    planned, commanded_z = bool(plan or log.plans), None if told is None else told.zero_z
    line.shift[2] = -ground_level(log, scenario, settings, line.sketch(), planned, commanded_z)
    whole = line.sketch()
    schedule = find_schedule(log, line, plan, settings, whole, None if told is None else told.start)
    stints = schedule.stints
    roster = recorded_roster(scenario, log, line, stints) if recorded_receivers else fixed_roster(scenario)
    edges = [time for stint in stints for time in (stint.begin, stint.end)]
    times = np.union1d(np.linspace(edges[0], edges[-1], _HISTORY_STEPS + 1), [*edges, *roster.since])
    times = times[(times >= edges[0]) & (times <= edges[-1])]
    history, counted_s = delivered(line, stints, roster, times)
    breaks = report_breaks(line, stints, log.remarks)
    sketch = line.sketch(edges[0], edges[-1])
    charging = np.searchsorted(edges, sketch[:, TIME], side="right") % 2 == 1
    charging |= np.isin(sketch[:, TIME], edges)
    if counted_s == 0 or not charging.any():
        span = f"from {seconds(line.stamp(edges[0]))} to {seconds(line.stamp(edges[-1]))}"
        raise InputError(f"{log.topic} has no poses within {seconds(line.max_gap)} of each other {span}; see --max-gap")
    warn_of_doubts(log.remarks, line, stints, roster.scenario, sketch[charging])
    flight = FlightRecord(
        log.name,
        log.topic,
        roster.scenario,
        stints,
        _windows(line, stints),
        counted_s,
        times,
        history,
        broken(sketch, charging),
        broken(whole),
        breaks,
        dict(line.dropped),
        log.remarks,
    )
    return flight if stints[0].plan is None else _compared(flight, log, line, schedule, roster, sketch)


def _commanded(log: FlightLog, plan: Plan | None, placed: Callable[[Poses], Poses], line: Timeline) -> Commanded | None:
    if log.setpoints is None or plan is None or len(line.epochs) > 1:
        return None
    setpoints = Timeline(map(placed, log.setpoints()), longest_step(log.setpoints()), plan.scenario.settings.speed)
    return commanded(plan.trajectory, setpoints.sketch()) if len(setpoints.epochs) == 1 else None


def timeline_of(
    log: FlightLog, scenario: Scenario, settings: LogSettings, placed: Callable[[Poses], Poses]
) -> Timeline:
    if settings.from_s is not None and settings.to_s is not None and settings.to_s <= settings.from_s:
        raise InputError(f"--to, {seconds(settings.to_s)}, must be later than --from, {seconds(settings.from_s)}")
    max_gap = settings.max_gap or longest_step(log.poses())
    if settings.max_gap is None and max_gap > 1:
        log.remarks.notes.append(f"the poses are sparse, so those up to {seconds(max_gap)} apart are joined")
    line = Timeline(map(placed, log.poses()), max_gap, scenario.settings.speed)
    if len(line) < 2:
        causes = "".join(f"; {count} left out: {cause}" for cause, count in line.dropped.items())
        raise InputError(f"{log.topic} has fewer than two usable poses{causes}")
    return line


def longest_step(poses: Iterable[Poses]) -> float:
    return max(1.0, 2.5 * typical_interval(poses))


def delivered(line: Timeline, stints: list[Stint], roster: Roster, times: Floats) -> tuple[Floats, float]:
    """Joules by each of `times`, and the seconds counted."""
    history, counted_s = np.zeros((len(times), len(roster.since))), 0.0
    meter, ids = EnergyMeter(), np.array(roster.scenario.receivers.ids, dtype=object)
    for chunk in steps(line, stints, times):
        counted_s += float(chunk.durations.sum())
        for slot in np.unique(chunk.slot):
            listed = roster.since <= times[slot]
            meter.measure(ids[listed].tolist(), roster.model(chunk.stint.plan, listed))
            meter.add_steps(chunk.straight(chunk.slot == slot))
            history[slot + 1, listed] = meter.energy()
    return np.maximum.accumulate(history), counted_s


def _windows(line: Timeline, stints: list[Stint]) -> list[tuple[float, float]]:
    """A replan starts a new stint, but not a new window."""
    spans: list[list[float]] = []
    for stint in stints:
        if not spans or stint.begin > spans[-1][1]:
            spans.append([stint.begin, stint.end])
        spans[-1][1] = stint.end
    return [(line.stamp(begin), line.stamp(end)) for begin, end in spans]


def warn_of_doubts(remarks: Remarks, line: Timeline, stints: list[Stint], scenario: Scenario, rows: Floats) -> None:
    unlogged = max(0.0, line.begin - stints[0].begin) + max(0.0, stints[-1].end - line.end)
    if unlogged > line.max_gap:
        remarks.warnings.append(f"{seconds(unlogged)} of charging lie outside the logged poses, and are not counted")
    receivers, positions = scenario.receivers, rows[:: math.ceil(len(rows) / 2000), XYZ]
    parts = batches(len(positions), len(receivers))
    nearest = np.min([norms(positions[part, None] - receivers.positions).min(axis=0) for part in parts], axis=0)
    if nearest.min() < min(_NEAR_FIELD_M, (scenario.floor.lowest(receivers.xy) - receivers.positions[:, 2]).min() / 2):
        remarks.warnings.append(
            f"the track passes {nearest.min():.2f} m from {shortened(receivers.ids[nearest.argmin()])}, where the "
            "free-space model overstates the energy; if the drone was on the ground, give --from and --to"
        )
    elif nearest.min() > max(_FAR_M, 10 * scenario.settings.altitude):
        remarks.warnings.append(
            f"the track stays {nearest.min():.0f} m from every receiver; see --origin and --anchor-local"
        )


def _compared(
    flight: FlightRecord, log: FlightLog, line: Timeline, schedule: Schedule, roster: Roster, sketch: Floats
) -> FlightRecord:
    gained, planned = np.zeros_like(flight.history), np.zeros((1, len(roster.since)))
    for stint in schedule.stints:
        add_planned(gained[1:], roster.model(stint.plan), roster.since, stint, flight.times)
    for promise in schedule.promises():
        add_planned(planned, roster.model(promise.plan), roster.since, promise, flight.times)
    return dataclasses.replace(
        flight,
        planned=planned[0],
        planned_history=gained.cumsum(axis=0),
        unflown=schedule.unflown(),
        upper_bound=_bound(flight, schedule),
        tracking=against_plan.tracking(log, line, schedule, sketch),
        shortfall=against_plan.shortfall(log, line, schedule, roster, flight.energies, planned[0]),
    )


def _bound(flight: FlightRecord, schedule: Schedule) -> float | None:
    """The plan's bound, where it is one for this flight: the same job, whole, and by one plan."""
    plan = flight.plans[0]
    whole = schedule.open_start and schedule.open_end and not plan.scenario.delivered_j
    return plan.upper_bound if bounds_it(plan, flight.scenario) and whole and len(schedule.passes()) == 1 else None


def bounds_it(plan: Plan, ours: Scenario) -> bool:
    """Whether the plan was made for these receivers and this radio."""
    theirs = plan.scenario
    return (
        np.array_equal(ours.receivers.positions, theirs.receivers.positions)
        and np.array_equal(ours.receivers.gain_db, theirs.receivers.gain_db)
        and ours.antennas == theirs.antennas
        and np.array_equal(ours.weights, theirs.weights)
        and (ours.harvester, ours.settings.watts_at_1m) == (theirs.harvester, theirs.settings.watts_at_1m)
    )
