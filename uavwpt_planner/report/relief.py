"""The ground under the map, and the path's height over it."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.site.terrain import Terrain
from ..model.trajectory import Trajectory
from ..model.units import round_step, ticks
from . import palette
from .charts import Chart, Line, flight_lines
from .job_view import FlightView, JobView
from .receiver_levels import ReceiverLevels

_PIXELS = 360  # across the map
_MOST_CONTOURS = 12
_STEPS = 2000
_LIGHT = np.array([-0.5, 0.5, 0.7])  # from the north-west, as on printed maps
_LOW, _HIGH, _NO_DATA = np.array([[0.88, 0.93, 0.86], [0.97, 0.92, 0.82], [0.86, 0.87, 0.89]])


@dataclasses.dataclass(frozen=True, eq=False)
class Relief:
    """`shading` is rows of RGB from the north down. `contours` are x, y, broken by NaN rows, every `interval_m`."""

    shading: Floats
    contours: Floats
    interval_m: float
    has_gaps: bool

    @classmethod
    def of(cls, terrain: Terrain, low: Floats, high: Floats, offset: Floats) -> Relief:
        """For the map's corners, which count from `offset`."""
        from contourpy import contour_generator

        counts = np.ceil(_PIXELS * (high - low) / (high - low)[0]).astype(int)
        xs, ys = (a + (np.arange(n) + 0.5) * (b - a) / n for a, b, n in zip(low, high, counts, strict=True))
        xy = np.stack(np.meshgrid(xs, ys), axis=-1) + offset
        known, z = terrain.known(xy), terrain.height(xy) + terrain.datum_m
        span = (z[known].min(), z[known].max()) if known.any() else (0.0, 0.0)
        north, east = np.gradient(z, ys, xs)
        slopes = np.dstack([-east, -north]) @ _LIGHT[:2]
        light = 1 + 0.1 * np.tanh(slopes / max(2 * float(slopes.std()), 0.02))
        tint = _LOW + (_HIGH - _LOW) * ((z - span[0]) / max(span[1] - span[0], 1e-9)).clip(0, 1)[..., None]
        shading = np.where(known[..., None], tint * light[..., None], _NO_DATA).clip(0, 1)[::-1]
        interval = round_step(max((span[1] - span[0]) / _MOST_CONTOURS, 0.1))
        lines: Any = contour_generator(xs, ys, np.ma.masked_array(z, ~known), line_type="Separate")
        parts = [
            np.vstack([line, [np.nan, np.nan]]) for at in ticks(span[0], span[1], interval) for line in lines.lines(at)
        ]
        return cls(shading, np.vstack([np.empty((0, 2)), *parts]), interval, not known.all())

    @property
    def label(self) -> str:
        return f"contours, {self.interval_m:g} m apart"


def height_chart(outcome: ReceiverLevels) -> Chart | None:
    """The path over the ground beneath it, in time. None for level flight."""
    scenario, flight = outcome.scenario, outcome.flight
    if scenario.is_level:
        return None
    if outcome.job is not None:
        return _job_heights(outcome.job)
    floor, datum = scenario.floor, scenario.receivers.datum_m or 0.0
    if flight is None:
        assert outcome.plan is not None
        rows = _timed(outcome.plan.trajectory, 0.0)
        paths = [Line("planned", rows[:, 0], rows[:, 3] + datum, palette.PLAN)]
    else:
        parts = [_timed(stint.planned, stint.begin - flight.times[0]) for stint in flight.stints if stint.planned]
        planned = np.vstack([np.empty((0, 4)), *(np.vstack([part, np.full(4, np.nan)]) for part in parts)])
        rows = flight.track - np.array([flight.times[0], 0, 0, 0])
        paths = [Line("planned", planned[:, 0], planned[:, 3] + datum, palette.PLAN, dashed=True)] * bool(parts)
        paths.append(Line("flown", rows[:, 0], rows[:, 3] + datum, palette.FLOWN))
    rows = rows[~np.isnan(rows).any(axis=1)]
    times, ground = rows[:, 0], floor.ground.height(rows[:, 1:]) + datum
    lowest, highest = min(ground.min(), rows[:, 3].min() + datum), rows[:, 3].max() + datum
    bottom = float(lowest - 0.08 * (highest - lowest))
    lines = [
        Line("closer than allowed", times, ground + floor.least_height(rows[:, 1:]), palette.MEDIAN, floor=ground),
        Line("", times, ground, palette.GROUND, floor=np.full(len(times), bottom)),
        Line("ground", times, ground, palette.GROUND),
    ]
    unit = "height (m)" if scenario.receivers.datum_m is None else "elevation (m)"
    return Chart("Height over the ground", "time (s)", unit, lines + paths, bottom=bottom)


def _job_heights(job: JobView) -> Chart:
    """Each drone has other ground beneath it, so the heights count from that."""
    floor = job.scenario.floor

    def heights(flight: FlightView) -> Floats:
        times = np.union1d(np.linspace(*flight.span, max(2, _STEPS // len(job.flights))), flight.rows[:, 0])
        points = flight.at(times)
        known = ~np.isnan(points).any(axis=1)
        return np.column_stack([times, np.where(known, floor.height_of(np.nan_to_num(points)), np.nan)])

    altitude = Line("altitude", np.array([0, job.duration]), np.full(2, floor.altitude), palette.GROUND, dashed=True)
    lines = [*flight_lines(job, heights), altitude]
    bottom = min(float(np.nanmin(line.y, initial=0)) for line in lines)  # a log may begin below the plan's ground
    return Chart("Height over the ground", "time (s)", "height (m)", lines, bottom=bottom)


def _timed(trajectory: Trajectory, begin: float) -> Floats:
    """Rows of time, x, y, z."""
    times = np.union1d(np.linspace(0, trajectory.duration, _STEPS), trajectory.start_times)
    return np.column_stack([begin + times, trajectory.sample(times)[0]])
