"""Which of a job's flights a track is, judged by its shape, since a mission keeps no times."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ...model.arrays import Floats, norms
from ...model.flights import PlannedFlight
from ...model.plan import Plan

_PROBES, _MOST_POINTS, _SPACING_M = 200, 5000, 0.25
_ON_ROUTE_M, _FAR_M = 3.0, 10.0
# Beside the mean distance from the route, in metres: the part of the route that was not flown, which a flight cut
# short also has; the distance from its pad; and the logarithm of the time spent on it over the time planned.
_UNFLOWN_WEIGHT, _PAD_WEIGHT, _DURATION_WEIGHT = 0.5, 0.1, 1.0


class Routes:
    def __init__(self, job: Plan) -> None:
        self.job = job
        self._lines = {flight: cKDTree(_dotted(flight.path.outline()[1][:, :2])) for flight in job.flights}
        self._probes = {f: f.path.sample(np.linspace(0, f.path.duration, _PROBES))[0][:, :2] for f in job.flights}

    def miss(self, xy: Floats, drone: int | None = None) -> float:
        """The mean distance of a track from the paths of that drone, or of any."""
        probes = _thinned(xy)
        distances = [line.query(probes)[0] for flight, line in self._lines.items() if drone in (None, flight.drone)]
        return float(np.min(distances, axis=0).clip(max=_FAR_M).mean()) if distances else math.inf

    def misfits(self, xy: Floats, duration: float, start: Floats) -> dict[PlannedFlight, float]:
        """For each flight that the track may be, in the job's order. The lowest fits best."""
        probes, track, found = _thinned(xy), cKDTree(_dotted(xy)), {}
        for flight, line in self._lines.items():
            astray = line.query(probes, distance_upper_bound=_FAR_M)[0].clip(max=_FAR_M)
            unflown = track.query(self._probes[flight], distance_upper_bound=_FAR_M)[0].clip(max=_FAR_M)
            if min(np.median(astray), np.median(unflown)) <= _ON_ROUTE_M:
                on_route_s = max(duration * (astray <= _ON_ROUTE_M).mean(), 1e-3)
                from_pad = 0.0 if flight.take_off is None else min(math.dist(start, self._probes[flight][0]), _FAR_M)
                found[flight] = float(
                    astray.mean()
                    + _UNFLOWN_WEIGHT * unflown.mean()
                    + _PAD_WEIGHT * from_pad
                    + _DURATION_WEIGHT * abs(math.log(on_route_s / flight.path.duration))
                )
        return found


def _thinned(xy: Floats) -> Floats:
    return xy[:: math.ceil(len(xy) / _PROBES)]


def _dotted(xy: Floats) -> Floats:
    """Points at even steps along a polyline."""
    along = np.append(0, norms(np.diff(xy, axis=0)).cumsum())
    at = np.linspace(0, along[-1], min(_MOST_POINTS, math.ceil(along[-1] / _SPACING_M) + 1))
    return np.column_stack([np.interp(at, along, axis) for axis in xy.T])
