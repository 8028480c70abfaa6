"""One vehicle's log in the job's frame, and the spells that it spent in the air."""

from __future__ import annotations

import dataclasses
from functools import cached_property

import numpy as np

from ...model.arrays import Floats
from ...model.flight_log import FlightLog
from ...model.flights import PlannedFlight
from ...model.plan import Plan
from ...model.scenario import Scenario
from ..analyze import longest_step, timeline_of
from ..flight_record import Stint
from ..placement import ground_level, is_adrift, placement, tell_of_local_zero
from ..plan_matching import commanded, fitted_zero
from ..schedule import recorded_stints
from ..settings import LogSettings
from ..timeline import TIME, XYZ, Timeline
from .routes import Routes

_AIRBORNE_M, _AIRBORNE_SHARE = 1.5, 0.4  # the lower of that height, and that share of the least height allowed there
_STANDING_M, _LIFT_OFF_S = 0.1, 6.0  # a flight reaches back that long for a height so near to the ground's
_LEAST_FLIGHT_S = 1.0
_IN_PLACE_M = 1.0  # a track this near to the plan's paths needs no other zero


@dataclasses.dataclass(eq=False)
class Spell:
    """One flight, on its vehicle's timeline, as it is worked out. Adding `to_job` puts a time on the job's clock."""

    vehicle: Vehicle
    begin: float
    end: float
    stints: list[Stint]
    timed: bool = True
    planned: PlannedFlight | None = None
    drone: int = 0
    sortie: int = 0
    to_job: float = 0.0

    @property
    def sketch(self) -> Floats:
        return self.vehicle.line.sketch(self.begin, self.end)

    @property
    def to_stamp(self) -> float:
        middle = (self.begin + self.end) / 2
        return self.vehicle.line.stamp(middle) - middle


class Vehicle:
    """`plan` gives the frame, and `routes` the job's paths if there is a job."""

    def __init__(
        self, log: FlightLog, scenario: Scenario, plan: Plan | None, routes: Routes | None, settings: LogSettings
    ) -> None:
        self.log, self._scenario = log, scenario
        self._placed = placement(log, scenario, plan, settings)
        self.line = line = timeline_of(log, scenario, settings, self._placed)
        self._adrift = is_adrift(log, scenario, settings)
        self._ground_is_open = scenario.terrain is not None and settings.ground is None
        self._zero_note = ""
        if self._adrift and routes is not None:
            self._find_zero(routes)
        elif self._adrift:
            tell_of_local_zero(log, scenario, None)
        line.shift[2] = -ground_level(log, scenario, settings, line.sketch(), plan is not None, None)

    @cached_property
    def spells(self) -> list[Spell]:
        """A spell of charging is never cut, however low the drone seems to be."""
        stints = recorded_stints(self.log, self.line)
        spans = [*self._airborne(), *((max(s.begin, self.line.begin), min(s.end, self.line.end)) for s in stints)]
        joined: list[list[float]] = []
        for begin, end in sorted(spans):
            if not joined or begin > joined[-1][1]:
                joined.append([begin, end])
            joined[-1][1] = max(end, joined[-1][1])
        return [Spell(self, a, b, [s for s in stints if s.begin < b and s.end > a]) for a, b in joined if b > a]

    def commanded_start(self, spell: Spell, flight: PlannedFlight) -> float | None:
        """When the logged setpoints began the flight's path. They also tell best where the job's zero was put."""
        told = (
            None if self._setpoints is None else commanded(flight.path, self._setpoints.sketch(spell.begin, spell.end))
        )
        if told is not None and self._adrift:
            self._adrift, self.line.shift[:2] = False, -told.zero
            for remarks in (self.log.remarks.notes, self.log.remarks.warnings):
                remarks[:] = [remark for remark in remarks if remark != self._zero_note]
            tell_of_local_zero(self.log, self._scenario, told.zero)
        if told is not None and self._ground_is_open:
            self._ground_is_open, self.line.shift[2] = False, -told.zero_z
            self.log.remarks.notes.append(f"its setpoints put z = 0 at {told.zero_z:.2f} m, and that is used")
        return None if told is None else told.start

    @cached_property
    def _setpoints(self) -> Timeline | None:
        if self.log.setpoints is None or len(self.line.epochs) > 1:
            return None
        line = Timeline(
            map(self._placed, self.log.setpoints()), longest_step(self.log.setpoints()), self._scenario.settings.speed
        )
        return line if len(line.epochs) == 1 else None

    def _find_zero(self, routes: Routes) -> None:
        """The log starts on a pad, or shares the job's zero, or else is laid where it fits a flight best."""
        sketch, remarks = self.line.sketch(), self.log.remarks
        track = sketch[sketch[:, 3] >= min(sketch[:, 3].min() + _AIRBORNE_M, np.median(sketch[:, 3])), 1:3]
        pads = {k: sketch[0, 1:3] - pad for k, pad in enumerate(routes.job.scenario.pads)}
        misses = {k: routes.miss(track - zero, k) for k, zero in pads.items()}
        as_logged, best = routes.miss(track), min(misses, key=misses.__getitem__, default=None)
        if best is not None and misses[best] <= max(as_logged, _IN_PLACE_M):
            self.line.shift[:2] = -pads[best]
            self._zero_note = f"the log is taken to begin on uav{best}'s pad, as its track fits that best"
            remarks.notes.append(self._zero_note)
            return
        movers = [flight for flight in routes.job.flights if flight.path.length > _IN_PLACE_M and not pads]
        fits = [fitted_zero(flight.path, sketch) for flight in movers if as_logged > _IN_PLACE_M]
        miss, zero = min(fits, key=lambda fit: fit[0], default=(np.inf, np.zeros(2)))
        if miss < min(as_logged / 2, 2 * _IN_PLACE_M):
            self.line.shift[:2] = -zero
            self._zero_note = (
                "nothing places the log, so the job's zero is put where its track fits the plan best, at local "
                "{:.2f},{:.2f}; a constant error of position cannot be seen".format(*zero)
            )
            remarks.warnings.append(self._zero_note)
        else:
            tell_of_local_zero(self.log, self._scenario, None)

    def _airborne(self) -> list[tuple[float, float]]:
        sketch, floor = self.line.sketch(), self._scenario.floor
        times, heights = sketch[:, TIME], floor.height_of(sketch[:, XYZ])
        up = heights > np.minimum(_AIRBORNE_M, _AIRBORNE_SHARE * floor.least_height(sketch[:, XYZ]))
        edges = np.flatnonzero(np.diff(up, prepend=False, append=False)).reshape(-1, 2) - [0, 1]

        def on_ground(index: int, way: int) -> float:
            limit = int(np.searchsorted(times, times[index] + way * _LIFT_OFF_S))
            near = np.arange(index, limit - (way < 0), way)
            return float(times[near[np.argmax(heights[near] <= heights[near].min() + _STANDING_M)]])

        return [(on_ground(a, -1), on_ground(b, 1)) for a, b in edges if times[b] - times[a] >= _LEAST_FLIGHT_S]
