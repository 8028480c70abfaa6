"""What each chart shows, whatever draws it."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

from ..model.arrays import Floats, norms
from ..model.trajectory import Trajectory
from ..model.units import figures, shortened
from . import palette
from .job_view import FlightView, JobView
from .receiver_levels import ReceiverLevels

_STEPS = 300
_MOST_SWINGS = 70
_MEANS = 60
_SPEED_STEP_S = 0.25  # differences of neighbouring poses mostly show jitter in the stamps
_LEAST_ERROR_M = 0.1  # that the axis spans, so that rounding does not look like an error
_FINE_STEPS = 40  # within each of the steps, so that a brief pass of two drones shows
_APART_SHOWN = 6  # separations; further apart is of no interest, and would flatten what is


@dataclasses.dataclass(frozen=True, eq=False)
class Line:
    """NaN breaks the line. With `floor`, it is the top of a filled band."""

    label: str
    x: Floats
    y: Floats
    colour: str
    dashed: bool = False
    floor: Floats | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class Chart:
    """x starts at zero, and y at `bottom`. `pauses` are spans of x with the transmitter off."""

    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    pauses: list[tuple[float, float]] = dataclasses.field(default_factory=list)
    bottom: float = 0.0
    least_span: float = 0.0

    @property
    def limits(self) -> tuple[float, float]:
        right = max(np.nanmax(line.x, initial=0) for line in self.lines)
        span = max(np.nanmax(line.y, initial=self.bottom) for line in self.lines) - self.bottom
        return float(right) or 1.0, self.bottom + max(self.least_span, 1.08 * float(span) if span > 1e-6 else 1.0)


def ranking_chart(outcome: ReceiverLevels) -> Chart:
    """Every receiver's level, from the worst off to the best, for when there are too many to name."""
    count = len(outcome.order)
    x = np.repeat(np.arange(count + 1.0), 2)[1:-1]
    y = np.repeat(outcome.levels[outcome.order], 2)
    label, colour = ("planned", palette.PLAN) if outcome.flight is None else ("delivered", palette.FLOWN)
    lines = [Line("", x, y, colour, floor=0 * y), Line(label, x, y, colour)]
    if outcome.planned is not None:
        lines.insert(1, Line("planned, ranked", x, np.repeat(np.sort(outcome.level(outcome.planned)), 2), palette.PLAN))
    return Chart("Energy per receiver", "receivers, worst off first", outcome.unit, lines + _targets(outcome, count))


def time_charts(outcome: ReceiverLevels) -> list[Chart]:
    """Energy, speed and, for a flight with a plan, tracking error."""
    flight = outcome.flight
    if outcome.job is not None:
        return [Chart("Energy over time", "time (s)", outcome.unit, _energy_lines(outcome)), *_job_charts(outcome.job)]
    charts = [
        ("Energy over time", outcome.unit, _energy_lines(outcome)),
        ("Speed", "m/s", _calmed(_speed_lines(outcome))),
    ]
    pauses = []
    if flight is not None:
        start = flight.times[0]
        pauses = [(a.end - start, b.begin - start) for a, b in itertools.pairwise(flight.stints) if b.begin > a.end]
        if flight.tracking is not None:
            label = "from the planned position" if flight.tracking.timed else "from the planned path"
            line = Line(label, flight.tracking.times - start, flight.tracking.errors, palette.FLOWN)
            charts.append(("Tracking error", "m", _calmed([line])))
    return [Chart(title, "time (s)", unit, lines, pauses) for title, unit, lines in charts]


def flight_lines(job: JobView, values: Callable[[FlightView], Floats]) -> list[Line]:
    """A line for each colour of the job, from each flight's rows of time and value."""
    lines = []
    for label, flights in job.groups.items():
        x, y = np.vstack([part for flight in flights for part in (values(flight), np.full((1, 2), np.nan))]).T
        lines.append(Line(label if len(job.drones) > 1 and label in job.keys else "", x, y, job.colour(flights[0])))
    return lines


def _job_charts(job: JobView) -> list[Chart]:
    step = max(_SPEED_STEP_S, job.duration / _STEPS * len(job.drones))

    def speeds(flight: FlightView) -> Floats:
        rows = flight.rows[~np.isnan(flight.rows).any(axis=1)]
        along = np.append(0, norms(np.diff(rows[:, 1:], axis=0)).cumsum())
        times = np.linspace(*flight.span, 3 + int((flight.span[1] - flight.span[0]) / step))
        moved = np.diff(np.interp(times, rows[:, 0], along))
        return np.column_stack([(times[1:] + times[:-1]) / 2, moved / np.diff(times)])

    def errors(flight: FlightView) -> Floats:
        found = flight.tracking
        return np.empty((0, 2)) if found is None else np.column_stack([found.times, found.errors])

    unit = "m/s" + f", mean over {figures(step, 2)} s" * (step > 1)
    charts = [Chart("Speed", "time (s)", unit, flight_lines(job, speeds))]
    if job.closest is not None:
        charts.insert(0, Chart("Distance between drones", "time (s)", "m", _apart_lines(job, *job.closest[:2])))
    if any(flight.tracking for flight in job.flights):
        charts.append(Chart("Tracking error", "time (s)", "m", flight_lines(job, errors), least_span=_LEAST_ERROR_M))
    return charts


def _apart_lines(job: JobView, closest_m: float, closest_s: float) -> list[Line]:
    times = np.linspace(0, job.duration, _STEPS * _FINE_STEPS)
    places = {drone: np.full((len(times), 2), np.nan) for drone in job.drones}
    for flight in job.flights:
        during = slice(*np.searchsorted(times, flight.span))
        places[flight.drone][during] = flight.at(times[during])[:, :2]
    least = np.full(len(times), np.nan)
    for one, other in itertools.combinations(places.values(), 2):
        least = np.fmin(least, norms(one - other))
    least[np.abs(times - closest_s).argmin()] = closest_m
    separation = job.scenario.settings.separation
    top = max(_APART_SHOWN * separation, 2 * closest_m, 1.0)
    label = "nearest two" + f", up to {figures(top, 2)} m" * bool(np.nanmax(least) > top)
    least = np.fmin.reduce(least.reshape(_STEPS, -1), axis=1).clip(closest_m, top)
    return [
        Line(label, times.reshape(_STEPS, -1).mean(axis=1), least, palette.PLAN),
        Line("separation", times[[0, -1]], np.full(2, separation), palette.KEEP_OUT, dashed=True),
    ]


def _calmed(lines: list[Line]) -> list[Line]:
    """Lines that swing too often to be told from a block of ink become their means, with the last one's range."""
    swings = max(np.nansum(np.abs(np.diff(line.y))) / (np.nanmax(line.y, initial=0) or 1) for line in lines)
    if swings < _MOST_SWINGS:
        return lines
    right, calm = max(np.nanmax(line.x, initial=0) for line in lines), []
    x = np.linspace(0, right, _MEANS * 400).reshape(_MEANS, -1)
    for line in lines:
        rising = np.maximum.accumulate(np.nan_to_num(line.x))  # a break keeps its NaN in y, and so stays one
        values = np.ma.masked_invalid(np.interp(x, rising, line.y, np.nan, np.nan) if len(rising) else x * np.nan)
        low, mean, high = (np.ma.filled(part, np.nan) for part in (values.min(1), values.mean(1), values.max(1)))
        label = line.label and f"{line.label}, mean over {figures(float(right) / _MEANS, 2)} s"
        calm.append(Line(label, x.mean(axis=1), mean, line.colour, line.dashed))
    return [Line("range", x.mean(axis=1), high, lines[-1].colour, floor=low), *calm]


def _targets(outcome: ReceiverLevels, right: float) -> list[Line]:
    x, lines = np.array([0, right], dtype=float), []
    if outcome.scenario.demand_j is not None:
        lines.append(Line("demand", x, np.full(2, 100.0), palette.KEEP_IN))
    if outcome.bound is not None:
        lines.append(Line(outcome.bound[0], x, np.full(2, outcome.bound[1]), palette.BOUND, dashed=True))
    return lines


def _energy_lines(outcome: ReceiverLevels) -> list[Line]:
    flight, worst, ids = outcome.flight, outcome.worst, outcome.scenario.receivers.ids
    (times, history), colour = outcome.history, palette.PLAN if flight is None else palette.FLOWN
    levels = outcome.level(history)
    others = [index for index in outcome.order[1:] if not np.isnan(outcome.levels[index])]
    if len(others) <= len(palette.SERIES):
        lines = [Line(shortened(ids[k]), times, levels[:, k], c) for k, c in zip(others, palette.SERIES, strict=False)]
    else:
        low, middle, high = np.percentile(levels[:, [worst, *others]], [0, 50, 100], axis=1)
        lines = [Line("all receivers", times, high, palette.MUTED, floor=low)]
        lines.append(Line("median", times, middle, palette.MEDIAN))
    name = shortened(ids[worst])
    if flight is not None and flight.planned_history is not None:
        planned = outcome.level(flight.planned_history)[:, worst]
        lines.append(Line(f"{name} as planned", times, planned, palette.PLAN, dashed=True))
    return [*lines, Line(f"{name} (worst)", times, levels[:, worst], colour), *_targets(outcome, times[-1])]


def _speed_lines(outcome: ReceiverLevels) -> list[Line]:
    flight = outcome.flight
    if flight is None:
        assert outcome.plan is not None
        times, speeds = _speeds(outcome.plan.trajectory).T
        return [Line("planned", times, speeds, palette.PLAN)]
    lines, start = [], flight.times[0]
    if flight.planned_history is not None:
        parts = [(stint.begin - start, stint.planned) for stint in flight.stints]
        rows = [np.vstack([_speeds(part) + np.array([at, 0]), [np.nan, np.nan]]) for at, part in parts if part]
        times, speeds = np.vstack([np.empty((0, 2)), *rows]).T
        lines.append(Line("planned", times, speeds, palette.PLAN, dashed=True))
    times = flight.track[:, 0]
    lag = int(np.clip(_SPEED_STEP_S * len(times) / flight.counted_s, 1, max(1, len(times) // 4)))
    steps = flight.track[lag:] - flight.track[:-lag]
    breaks = np.isnan(times).cumsum()
    broken = breaks[lag:] != breaks[:-lag]
    speeds = np.where(broken, np.nan, norms(steps[:, 1:]) / np.maximum(steps[:, 0], 1e-9))
    return [*lines, Line("flown", times[:-lag] + steps[:, 0] / 2 - start, speeds, palette.FLOWN)]


def _speeds(trajectory: Trajectory) -> Floats:
    """Rows of time and speed, with both sides of any instant change."""
    t = trajectory.durations[:, None] * np.linspace(0, 1, 7 if len(trajectory) < 500 else 2)
    speeds = norms(trajectory.velocities[:, None] + trajectory.accelerations[:, None] * t[..., None])
    return np.column_stack([(trajectory.start_times[:, None] + t).ravel(), speeds.ravel()])
