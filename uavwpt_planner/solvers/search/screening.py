"""Many visiting orders tried at once, to find the few that are worth optimising properly.

When there is little time to hover, a plan is a curve of given length with many local optima. Here a whole batch of
coarse curves climbs a softened minimum of the scores, at a small fraction of the cost of one exact search each.
The best climb on with twice the vertices, and later batches also vary the best paths so far. Fences are ignored: what
comes out is only a start.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats
from ..control import Control
from ..field import Field
from . import tuning
from .climbing import Points, climbed
from .polyline import Polyline, between_ends
from .tours import open_tour


class Screen:
    """Curves grown from tours of up to `length` of the `stops`."""

    def __init__(self, field: Field, stops: Floats, length: int, rng: np.random.Generator, control: Control) -> None:
        self.field, self.stops, self.length, self.rng, self.control = field, stops, length, rng, control
        self.count = int(np.clip(2.2 * length, a_min=22, a_max=2 * max(length, tuning.SHORT_TOUR)))
        self.batch = int(np.clip(tuning.SCREENED_PAIRS / (len(field) * self.count), *tuning.SCREENED_BATCH))
        self.most = 3 + len(field) // 12  # starts from one batch
        self._refined: Points = np.empty((0, self.count), complex)  # as they left the first climb
        self._given: Points = self._refined
        self._record = 0.0

    def promising(self, found: Sequence[Polyline], besides: Sequence[Floats] = ()) -> list[Polyline]:
        """The best of a new batch, and of paths given by their corners. `found` are the best paths so far."""
        self.control.work += tuning.batch_work(self.batch, self.length)
        return self.best_of([*self._batch(found), *besides], found)

    def best_of(self, corners: Sequence[Floats], found: Sequence[Polyline]) -> list[Polyline]:
        """The best curves that these paths grow into and that were not given before, best first."""
        field, control = self.field, self.control
        paths = np.array([_evenly(_as_complex(path), self.count) for path in corners])
        heat, final = (climb.for_vertices(self.count) for climb in (tuning.HEAT, tuning.FINAL))
        alike = tuning.ALIKE * min(field.speed, np.abs(np.diff(paths)).sum(axis=1).mean()) / self.count
        control.work += tuning.climbing_work(len(paths), self.count, len(field))
        paths, merits, log_prices = climbed(field, paths, np.zeros((len(paths), len(field))), heat, control)
        kept = _distinct(paths, merits, self._refined, alike, tuning.finalists(len(paths)))
        if not kept:
            return []
        self._refined = np.vstack([self._refined, paths[kept]])
        doubled = paths[kept].repeat(2, axis=1)
        finer: Points = (doubled[:, :-1] + doubled[:, 1:]) / 2
        finer, merits, log_prices = climbed(field, finer, log_prices[kept], final, control)
        paths, prices = finer[:, ::2], np.exp(log_prices.astype(float))

        self._record = max(self._record, merits.max())
        least = tuning.WORTH_SCREENED * min(self._record, found[0].score if found else np.inf)
        rows = [row for row in _distinct(paths, merits, self._given, alike, self.most) if merits[row] > least]
        self._given = np.vstack([self._given, paths[rows]])
        points = _as_pairs(paths)
        return [Polyline(points[k], np.ones(self.count), prices[k] / prices[k].sum(), float(merits[k])) for k in rows]

    def _batch(self, found: Sequence[Polyline]) -> list[Floats]:
        rng, jitter = self.rng, 0.4 * self.field.speed / self.length
        shaking = tuning.VARIED_JITTER * jitter * min(1, (tuning.SHORT_TOUR / self.length) ** 0.5)
        tours = _scattered(self.stops, self.length, self.batch, jitter, rng)
        for row in range(int(tuning.VARIED_SHARE * self.batch) if found else 0):
            parent = favourite(found, tuning.PARENT_ODDS, rng)
            tours[row] = _varied(_as_complex(parent.points), self.length, shaking, rng)
        ordered = _untangled(self.field, tours) if self.length <= tuning.SHORT_TOUR else map(self._toured, tours)
        return [_as_pairs(tour) for tour in ordered]

    def _toured(self, places: Points) -> Points:
        """As `_untangled`, for tours too long to compare all their pairs of legs at each move."""
        first, last = self.field.start is not None, self.field.end is not None
        places = _as_complex(between_ends(self.field, _as_pairs(np.unique(places))))
        return places[open_tour(np.abs(places[:, None] - places), first, last, 0, self.rng, self.control)]


def favourite(found: Sequence[Polyline], odds: float, rng: np.random.Generator) -> Polyline:
    """Each in turn, best first, is drawn with these odds."""
    return found[min(int(rng.geometric(odds)), len(found)) - 1]


def _as_complex(points: Floats) -> Points:
    return np.asarray(points[:, 0] + 1j * points[:, 1], complex)


def _as_pairs(points: Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1).astype(float)


def _distinct(paths: Points, merits: Floats, known: Points, alike: float, most: int) -> list[int]:
    """The best rows that are somewhere further than `alike` from every known path and from each other."""
    rows, known = list[int](), np.vstack([known, known[:, ::-1]]).astype(paths.dtype)
    for row in np.argsort(-merits):
        if len(rows) < most and (np.abs(known - paths[row]).max(axis=1) > alike).all():
            rows, known = [*rows, row], np.vstack([known, paths[row], paths[row, ::-1]])
    return rows


def _evenly(path: Points, count: int) -> Points:
    """So many points, equally far apart along a path."""
    along = np.cumsum(np.abs(np.diff(path, prepend=path[:1])))
    return np.asarray(np.interp(np.linspace(0, along[-1], count), along, path))


def _varied(path: Points, length: int, jitter: float, rng: np.random.Generator) -> Points:
    """So many places along a path, shaken, with two stretches swapped, its ends joined, or its ends turned round."""
    tour = _evenly(path, length) + rng.normal(0, jitter, (length, 2)) @ [1, 1j]
    first, second, third = np.sort(rng.integers(0, length + 1, 3))
    kind = rng.integers(3)
    if kind == 0:
        return np.concatenate([tour[:first], tour[second:third], tour[first:second], tour[third:]])
    if kind == 1:
        return np.roll(tour, second)
    return np.concatenate([tour[:first][::-1], tour[first:third], tour[third:][::-1]])


def _scattered(stops: Floats, length: int, batch: int, jitter: float, rng: np.random.Generator) -> Points:
    """Random choices of stops, shaken about: the best curve is often not a shortest tour of any true ones."""
    chosen: Points = _as_complex(stops)[np.argsort(rng.random((batch, len(stops))), axis=1)[:, :length]]
    chosen = chosen + rng.normal(0, jitter, (batch, length, 2)) @ [1, 1j]
    sizes = rng.integers(max(3, length // 2), length + 1, (batch, 1))
    return np.take_along_axis(chosen, np.arange(length) % sizes, axis=1)  # repeats pad the shorter rows


def _untangled(field: Field, tours: Points) -> Points:
    """Each row by steepest 2-opt, with the fixed ends added."""
    batch, length = tours.shape
    ends = [np.full((batch, 1), 0j if point is None else complex(*point)) for point in (field.start, field.end)]
    tours, place = np.hstack([ends[0], tours, ends[1]]).astype(np.complex64), np.arange(length + 2)
    real = np.array([field.start is not None, *[True] * length, field.end is not None])
    moves, active = np.triu(np.ones((length + 1,) * 2, np.float32), 2), np.arange(batch)
    least = 1e-5 * np.abs(tours - tours[:, 1:2]).max()
    for _ in range(2 * length):
        across, up = (part[:, :, None] - part[:, None] for part in (tours.real[active], tours.imag[active]))
        distance = np.sqrt(across * across + up * up)
        distance[:, ~real] = distance[:, :, ~real] = 0
        edge = distance[:, place[:-1], place[1:]]
        gain = (edge[:, :, None] + edge[:, None] - distance[:, :-1, :-1] - distance[:, 1:, 1:]) * moves
        gain = gain.reshape(len(active), -1)
        best = gain.argmax(axis=1)
        pays = gain[np.arange(len(active)), best] > least
        if not pays.any():
            break
        active, (i, j) = active[pays], np.divmod(best[pays, None], length + 1)
        tours[active] = tours[active[:, None], np.where((place > i) & (place <= j), i + j + 1 - place, place)]
    return tours[:, real]
