"""The flight against its plan: the tracking error, and where energy was lost."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.arrays import Floats, norms
from ..model.flight_log import FlightLog
from ..model.scenario import Scenario
from ..model.trajectory import Trajectory
from .energy_by_time import Steps, add_by_slot, add_planned, steps
from .flight_record import Shortfall, Stint, Stretch, Tracking
from .plan_matching import path_distance
from .roster import Roster
from .schedule import Schedule
from .timeline import TIME, XYZ, Timeline

_ERROR_SLOTS = 600
_MOST_STRETCHES = 5
_OVERTIME = "past the plan's end"
_ROUNDING = 1e-3  # of the planned energy; joining poses by straight lines cuts corners
_NEGLIGIBLE = 1e-6  # of the planned energy


class _Reference:
    """Where the drone was meant to be, asked for at rising times.

    The executor's recorded reference comes first, since it eases the plan's clock down and up around a pause.
    """

    def __init__(self, log: FlightLog, line: Timeline, recorded: bool) -> None:
        self._line = line
        self._rows = np.empty((0, 4))
        self._more: Iterator[Floats] = log.references.batches() if log.references and recorded else iter(())

    def at(self, chunk: Steps) -> tuple[Floats, Floats]:
        """For both ends of each step: by the plan's own times, and as recorded where it was."""
        assert chunk.stint.plan is not None
        nominal = chunk.stint.plan.trajectory.sample(chunk.times - chunk.stint.begin + chunk.stint.plan_time)[0]
        rows = self._around(chunk.times[0, 0], chunk.times[1, -1])
        if len(rows) < 2:
            return nominal, nominal
        after = np.searchsorted(rows[:, 0], chunk.times).clip(1, len(rows) - 1)
        known = (chunk.times >= rows[0, 0]) & (chunk.times <= rows[-1, 0])
        known &= rows[after, 0] - rows[after - 1, 0] <= self._line.max_gap
        recorded = np.stack([np.interp(chunk.times, rows[:, 0], column) for column in rows[:, 1:].T], axis=-1)
        return nominal, np.where(known.all(axis=0)[:, None], recorded, nominal)

    def _around(self, begin: float, end: float) -> Floats:
        while True:
            self._rows = self._rows[max(0, int(np.searchsorted(self._rows[:, 0], begin)) - 1) :]
            if (len(self._rows) and self._rows[-1, 0] >= end) or (batch := next(self._more, None)) is None:
                return self._rows
            batch = batch[(batch[:, 0] != 0) & np.isfinite(batch).all(axis=1)]
            rows = np.vstack(
                [self._rows, np.column_stack([self._line.times_of(batch[:, 0], batch[:, 4]), batch[:, 1:4]])]
            )
            self._rows = rows[np.unique(rows[:, 0], return_index=True)[1]]


def _reference(log: FlightLog, line: Timeline, schedule: Schedule) -> _Reference:
    own = not log.plans or any(recorded.plan is schedule.stints[0].plan for recorded in log.plans)
    return _Reference(log, line, recorded=own and log.frame == "plan")


def tracking(log: FlightLog, line: Timeline, schedule: Schedule, sketch: Floats) -> Tracking:
    """`sketch` has the rows of the time of charging."""
    stints = schedule.stints
    if not schedule.timed:
        assert stints[0].plan is not None
        times, errors = sketch[:, TIME], path_distance(stints[0].plan.trajectory, sketch[:, XYZ])
        rms = float(np.sqrt(np.mean(errors**2)))
        return Tracking(False, rms, float(errors.max()), line.stamp(times[errors.argmax()]), times, errors)
    reference, edges = _reference(log, line, schedule), np.unique([(stint.begin, stint.end) for stint in stints])
    slots = int(np.clip(len(sketch) // 3, 1, _ERROR_SLOTS))
    width, peaks = (edges[-1] - edges[0]) / slots, np.full(slots, np.nan)
    squares, duration, worst = 0.0, 0.0, (0.0, edges[0])
    for chunk in steps(line, stints, edges):
        errors = norms(chunk.positions - reference.at(chunk)[1])
        squares, duration = squares + (errors**2).mean(axis=0) @ chunk.durations, duration + chunk.durations.sum()
        worst = max(worst, (errors.max(), chunk.times.flat[errors.argmax()]))
        np.fmax.at(peaks, ((chunk.times - edges[0]) / width).astype(int).clip(0, slots - 1), errors)
    times = edges[0] + (np.arange(slots) + 0.5) * width
    return Tracking(True, float(np.sqrt(squares / duration)), float(worst[0]), line.stamp(worst[1]), times, peaks)


def judged(scenario: Scenario, energies: Floats) -> tuple[slice, str | None]:
    """The receiver that ended worst off and its id, or all together if the objective is their sum."""
    if scenario.settings.objective == "sum-energy":
        return slice(None), None
    needy = np.flatnonzero(scenario.weights)
    worst = int(needy[(energies[needy] / scenario.weights[needy]).argmin()])
    return slice(worst, worst + 1), scenario.receivers.ids[worst]


def shortfall(
    log: FlightLog, line: Timeline, schedule: Schedule, roster: Roster, energies: Floats, planned: Floats
) -> Shortfall:
    stints, (columns, name) = schedule.stints, judged(roster.scenario, energies)
    promised, total = float(planned[columns].sum()), float((planned - energies)[columns].sum())
    if not schedule.timed:
        return Shortfall(name, total, {}, [])
    phases = [phase for stint in stints for phase in _phases(stint, stints)]
    cuts = np.unique([*(time for phase in phases for time in (phase.from_s, phase.to_s)), *roster.since])
    cuts = cuts[cuts >= stints[0].begin]
    flown, level, steered, nominal, exact, logged_s = _ladder(log, line, schedule, roster, columns, cuts)
    overtime = [phase for phase in phases if phase.name.endswith(_OVERTIME)]
    within = ~np.isin(cuts[:-1], [phase.from_s for phase in overtime])
    unlogged = within & (logged_s < np.diff(cuts) - 1e-4)
    rest = schedule.unflown()
    causes = {
        "position": (steered - level)[within].sum(),
        "height": (level - flown)[within].sum(),
        "no-poses": (exact - nominal)[unlogged].sum(),
        "not-flown": 0.0 if rest is None else roster.model(stints[-1].plan, columns).energy(rest).sum(),
        "overtime": -flown[~within].sum(),
    }
    remainder = total - sum(causes.values())  # where the plan's clock was eased, or its start was missed
    cause = "position" if abs(remainder) < _ROUNDING * promised else "pauses" if len(stints) > 1 else "not-flown"
    causes[cause] = causes.get(cause, 0.0) + remainder
    ranked = sorted(causes.items(), key=lambda pair: -pair[1])
    notable = {cause: float(lost) for cause, lost in ranked if abs(lost) > _NEGLIGIBLE * promised}
    return Shortfall(name, total, notable, _worst_stretches(phases, cuts, exact, flown, line, promised))


def _ladder(
    log: FlightLog, line: Timeline, schedule: Schedule, roster: Roster, columns: slice, cuts: Floats
) -> list[Floats]:
    """Joules by slot, putting right one thing at a time; then the seconds of each slot that were logged.

    As flown; at the planned height; at the reference; by the plan's own times; and by the plan, logged or not.
    """
    reference, since = _reference(log, line, schedule), roster.since[columns]
    totals, logged_s = np.zeros((5, len(cuts) - 1, 1)), np.zeros(len(cuts) - 1)
    models = {stint.plan: roster.model(stint.plan, columns) for stint in schedule.stints}
    for chunk in steps(line, schedule.stints, cuts):
        nominal, steered = reference.at(chunk)
        level = np.concatenate([chunk.positions[..., :2], steered[..., 2:]], axis=-1)
        for rung, positions in zip(totals, (chunk.positions, level, steered, nominal), strict=False):
            pieces = chunk.straight(positions=positions)
            add_by_slot(rung, chunk.slot, models[chunk.stint.plan], pieces, chunk.times.mean(axis=0), since)
        logged_s += np.bincount(chunk.slot, chunk.durations, len(logged_s))
    for stint in schedule.stints:
        add_planned(totals[4], models[stint.plan], since, stint, cuts)
    return [*totals[..., 0], logged_s]


def _phases(stint: Stint, stints: list[Stint]) -> Iterator[Stretch]:
    """The hovers and legs in a stint, timed on the timeline, and any time past the plan's end."""
    assert stint.plan is not None
    plans = list(dict.fromkeys(other.plan for other in stints))
    prefix = f"plan {plans.index(stint.plan) + 1}, " if len(plans) > 1 else ""
    starts, names = _named_phases(stint.plan.trajectory)
    edges = np.clip([*(starts - stint.plan_time + stint.begin), np.inf], stint.begin, stint.end)
    edges[0] = stint.begin
    for name, begin, end in zip(names, edges, edges[1:], strict=False):
        if end > begin:
            yield Stretch(prefix + name, float(begin), float(end), 0.0, 0.0)


def _named_phases(trajectory: Trajectory) -> tuple[Floats, list[str]]:
    hover = trajectory.is_hover
    firsts = np.flatnonzero(np.concatenate([[True], hover[1:] | hover[:-1]]))
    numbers, names = np.cumsum(hover), []
    for first in firsts:
        if hover[first]:
            names.append(f"hover {numbers[first]}")
        else:
            names.append(f"leg to hover {numbers[first] + 1}" if numbers[first] < numbers[-1] else "last leg")
    return np.append(trajectory.start_times[firsts], trajectory.duration), [*names, _OVERTIME]


def _worst_stretches(
    phases: list[Stretch], cuts: Floats, planned: Floats, flown: Floats, line: Timeline, promised: float
) -> list[Stretch]:
    stretches = []
    for phase in phases:
        slots = slice(*np.searchsorted(cuts, [phase.from_s, phase.to_s]))
        energies = float(planned[slots].sum()), float(flown[slots].sum())
        if energies[0] - energies[1] > _NEGLIGIBLE * promised:
            stretches.append(Stretch(phase.name, line.stamp(phase.from_s), line.stamp(phase.to_s), *energies))
    return sorted(stretches, key=lambda stretch: stretch.delivered_j - stretch.planned_j)[:_MOST_STRETCHES]
