"""The best valid trajectory so far. Nothing gets in without exact energies and a check of every limit."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.trajectory import Trajectory, segments
from ..control import Control
from ..field import Field
from ..hover_times import EXACT_SIZE, exact_rates, share_time
from ..limits import within_limits
from .evaluation import exact_energy, exact_scores

_NO_TIME = 1e-5  # of the duration; less spare time than this is not worth a hover


class BestPath:
    def __init__(self, field: Field, first: Trajectory, control: Control) -> None:
        self.field, self.control = field, control
        self.trajectory, self.energy = first, field.scenario.energy_model.energy(first)
        self.score = field.scenario.score(self.energy)
        if not within_limits(field.scenario, first):  # braking in a straight line can cross a fence
            self.energy, self.score = 0 * self.energy, 0.0

    def offer(self, trajectory: Trajectory) -> None:
        """In metres and seconds."""
        scenario = self.field.scenario
        if within_limits(scenario, trajectory):
            energy = exact_energy(self.field, trajectory, self.control)
            # Where a harvester leaves someone with nothing either way, reaching more receivers is still better.
            if (scenario.score(energy), np.count_nonzero(energy)) > (self.score, np.count_nonzero(self.energy)):
                self.trajectory, self.energy, self.score = trajectory, energy, scenario.score(energy)

    def offer_flight(self, flight: Trajectory | None, before: Ints, stops: Floats, hovers: Floats | None) -> None:
        """A flight in the field's units, with the rest of the time spent at `stops`, ahead of the segments `before`.

        Hover times come from the exact linear programme, or where that is too large from `hovers`, if given.
        """
        field = self.field
        spare = 1 - (0 if flight is None else flight.duration)
        if flight is not None and -1e-7 < spare < _NO_TIME and not any(field.scenario.start_velocity):
            self.offer(field.flown(flight.slowed(1 / flight.duration)))
        elif spare > 0:
            if hovers is None or not hovers.any() or len(stops) * len(field) <= EXACT_SIZE:
                fixed = field.base if flight is None else exact_scores(field, flight, self.control)
                hovers = share_time(exact_rates(field, stops, self.control), fixed / spare, self.control)
            hovers = np.where(hovers > 1e-3 * hovers.mean(), hovers, 0)
            self.offer(field.flown(with_hovers(flight, before, stops, hovers * spare / hovers.sum())))


def with_hovers(flight: Trajectory | None, before: Ints, stops: Floats, times: Floats) -> Trajectory:
    """A flight with hovers at `stops`, ahead of its segments `before`."""
    if flight is None:
        return segments(times, stops, 0 * stops, 0 * stops)
    columns = (flight.positions, stops), (flight.velocities, 0), (flight.accelerations, 0)
    rows = (np.insert(column[:, : stops.shape[1]], before, new, axis=0) for column, new in columns)
    return segments(np.insert(flight.durations, before, times), *rows)
