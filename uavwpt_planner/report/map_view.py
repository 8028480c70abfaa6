"""What the map shows, whatever draws it."""

from __future__ import annotations

import dataclasses
import math
import unicodedata

import numpy as np

from ..model.arrays import Floats, norms
from ..model.site.fence import outline
from ..model.trajectory import Trajectory
from ..model.units import shortened
from . import palette
from .receiver_levels import ReceiverLevels
from .relief import Relief

_MOST_LABELS = 30
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))
_FAR_M = 10_000.0  # past this, tick labels are too long to read unless an offset is taken out


@dataclasses.dataclass(frozen=True)
class Label:
    """Text by receiver `index`, to its right (1, 0), left (-1, 0), above (0, 1) or below (0, -1)."""

    index: int
    text: str
    side: tuple[int, int]


@dataclasses.dataclass(frozen=True, eq=False)
class MapLine:
    """With a `label` it is in the legend. `flight` is its place among a job's flights."""

    points: Floats
    colour: str
    label: str = ""
    flown: bool = False
    faint: bool = False
    flight: int | None = None


class MapView:
    """Rows of x, y in metres from `offset`, within the corners `low` and `high`. NaN rows break a line."""

    def __init__(self, outcome: ReceiverLevels) -> None:
        self.outcome = outcome
        scenario, flight = outcome.scenario, outcome.flight
        self.offset = _offset(scenario.receivers.xy)
        self.receivers = scenario.receivers.xy - self.offset
        parts = [part.shifted([*-self.offset, 0]) for part in _planned_parts(outcome)]
        flyable = outcome.plan is not None and outcome.plan.flyable
        tolerance = max(0.01, float(np.ptp(self.receivers, axis=0).max()) / 5000)
        self.paths = [part.outline(tolerance)[1][:, :2] for part in parts if flyable]
        job, one_path = outcome.job, outcome.job is None and self.paths
        self.marks = [("start", self.paths[0][0]), ("end", self.paths[-1][-1])] if one_path else []
        self.marks += [("start", path[0]) for path in self.paths if job is not None and not scenario.pads]
        self.marks += [("pad", np.array(pad) - self.offset) for pad in scenario.pads]
        if scenario.settings.home is not None and not scenario.pads:
            self.marks.append(("home", np.array(scenario.settings.home) - self.offset))
        self.closest = np.empty((0, 2)) if job is None else job.closest_places - self.offset
        self.closest_label = f"closest approach, {job.closest.distance_m:.2f} m" if job and job.closest else ""
        self.hovers, self.hover_s = _hovers(parts)
        self.zones = [(zone.keep_in, outline(zone, sides=120) - self.offset) for zone in scenario.zones]
        self.track = np.empty((0, 2)) if flight is None else flight.track[:, 1:3] - self.offset
        self.transit = np.empty((0, 2)) if flight is None else flight.transit[:, 1:3] - self.offset
        self.low, self.high = self._corners()
        self.relief = (
            None if scenario.terrain is None else Relief.of(scenario.terrain, self.low, self.high, self.offset)
        )

    @property
    def lines(self) -> list[MapLine]:
        """The paths and tracks, the lowest first."""
        job = self.outcome.job
        planned = [
            MapLine(path, palette.PLAN if job is None else palette.MEDIAN, "planned path") for path in self.paths
        ]
        if job is None:
            flown = [
                MapLine(self.transit, palette.FLOWN, faint=True),
                MapLine(self.track, palette.FLOWN, "flown", True),
            ]
            return planned + flown * bool(len(self.track))
        labels = {flight: label for label, own in job.groups.items() for flight in own if label in job.keys}
        lines = [
            MapLine(flight.rows[:, 1:3] - self.offset, job.colour(flight), labels.get(flight, ""), job.flown, flight=k)
            for k, flight in enumerate(job.flights)
        ]
        return planned * job.flown + sorted(lines, key=lambda line: job.flights[line.flight or 0].drone)

    @property
    def axis_labels(self) -> list[str]:
        return [
            f"{name} of {offset:,.0f} (m)".replace(",", " ") if offset else f"{name} (m)"
            for name, offset in zip(("east", "north"), self.offset, strict=True)
        ]

    @property
    def colour_range(self) -> tuple[float, float]:
        """At least a tenth wide, so that receivers with the same energy but for rounding look the same."""
        low, high = float(np.nanmin(self.outcome.levels)), float(np.nanmax(self.outcome.levels))
        return low, max(high, 1.1 * low) or 1.0

    @property
    def receiver_radius(self) -> float:
        """As a fraction of the map's width."""
        return float(np.clip(0.14 / math.sqrt(len(self.receivers)), 0.003, 0.013))

    @property
    def hover_radii(self) -> Floats:
        """As fractions of the map's width; the area goes with the time."""
        largest = np.clip(0.2 / math.sqrt(max(1, len(self.hovers))), 0.008, 0.045)
        return largest * np.sqrt(self.hover_s / self.hover_s.max(initial=1e-300))

    def labels(self, width: float) -> list[Label]:
        """The ids that fit without touching on a map `width` letter heights wide; in a crowd, only the worst's."""
        scale = width / (self.high - self.low)[0]
        points, limit = (self.receivers - self.low) * scale, (self.high - self.low) * scale
        radius = self.receiver_radius * width
        crowded = len(points) > _MOST_LABELS
        taken = np.empty((0, 4)) if crowded else np.hstack([points - radius, points + radius])
        labels, lines = [], (np.vstack([self.track, self._dotted_paths]) - self.low) * scale
        for index in self.outcome.order[: 1 if crowded else None]:
            text = shortened(self.outcome.scenario.receivers.ids[index])
            half = np.array([sum(0.52 if unicodedata.east_asian_width(c) in "WF" else 0.32 for c in text), 0.6])
            centres = {side: points[index] + np.array(side) * (half + radius + 0.5) for side in _SIDES}
            crossings = {side: (np.abs(lines - centre) < half).all(axis=1).any() for side, centre in centres.items()}
            for side in sorted(_SIDES, key=crossings.__getitem__):
                centre = centres[side]
                low, high = centre - half, centre + half
                clear = ((taken[:, :2] >= high) | (taken[:, 2:] <= low)).any(axis=1).all()
                if clear and (low >= 0).all() and (high <= limit).all():
                    taken = np.vstack([taken, [*low, *high]])
                    labels.append(Label(int(index), text, side))
                    break
        return labels

    def hides_receiver(self, point: Floats) -> bool:
        """Whether a mark here should be drawn larger and beneath, so that the receiver's colour shows."""
        near = norms(self.receivers - point).min() < 0.6 * self.receiver_radius * (self.high - self.low)[0]
        return bool(near) and len(self.receivers) <= _MOST_LABELS

    @property
    def _dotted_paths(self) -> Floats:
        dots = [np.empty((0, 2))]
        for path in self.paths:
            along = np.append(0, norms(np.diff(path, axis=0)).cumsum())
            dots.append(np.column_stack([np.interp(np.linspace(0, along[-1], 1000), along, axis) for axis in path.T]))
        return np.vstack(dots)

    def _corners(self) -> tuple[Floats, Floats]:
        """Around the job, taking in fences and home unless they would shrink it to a speck."""
        tracks = self.track if self.outcome.job is None else self.transit
        points = np.vstack([self.receivers, self.hovers, tracks, *self.paths])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        widest = 2.5 * max(10.0, (high - low).max())
        for extra in [*(ring for _, ring in self.zones), *(point[None] for _, point in self.marks)]:
            wider = np.minimum(low, extra.min(axis=0)), np.maximum(high, extra.max(axis=0))
            if (wider[1] - wider[0]).max() <= widest:
                low, high = wider
        size = high - low + 0.14 * max(10.0, (high - low).max())
        size = np.maximum(size, [max(10.0, 1.1 * size[1]), max(6.0, 0.5 * size[0])])
        return (low + high - size) / 2, (low + high + size) / 2


def _planned_parts(outcome: ReceiverLevels) -> list[Trajectory]:
    """The plan or, after replanning, the part of each plan that was in force."""
    if outcome.flight is None or len(outcome.flight.plans) < 2:
        return [] if outcome.plan is None else [flight.path for flight in outcome.plan.flights]
    parts = [*(stint.planned for stint in outcome.flight.stints), outcome.flight.unflown]
    return [part for part in parts if part is not None]


def _offset(xy: Floats) -> Floats:
    unit = 10.0 ** math.ceil(math.log10(max(100.0, np.ptp(xy, axis=0).max())))
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    return np.where(np.abs(middle) > max(_FAR_M, unit), np.floor(middle / unit) * unit, 0.0)


def _hovers(parts: list[Trajectory]) -> tuple[Floats, Floats]:
    """Hovers at one place count as one."""
    totals: dict[tuple[float, float], float] = {}
    for part in parts:
        for (x, y, _), duration in zip(*part.hover_points(), strict=True):
            place = round(x, 2), round(y, 2)
            totals[place] = totals.get(place, 0.0) + duration
    return np.array(list(totals)).reshape(-1, 2), np.array(list(totals.values()))
