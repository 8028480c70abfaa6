"""The ground as rings about the receivers: the most power in each, and how many of them a path must cross."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints, batches, norms
from ..field import Field

_FINE_STEP, _FINE_RINGS, _GROWTH = 0.2, 10, 1.2  # in grains, and then each so much wider than the last
_NEIGHBOURS = 16  # whose power is worked out for each ring; the others' is for a few rings at once
_RINGS_AT_ONCE, _MOATS = 5, 5


@dataclasses.dataclass(frozen=True)
class Ends:
    """Where paths begin and end, in a field's units: at `pads` any number of times, once at each `fixed` place, and
    `free` times anywhere.
    """

    free: int
    fixed: Sequence[Floats] = ()
    pads: Sequence[Floats] = ()

    @classmethod
    def of(cls, field: Field) -> Ends:
        fixed = [point for point in (field.start, field.end) if point is not None]
        return cls(2 - len(fixed), fixed)


class Tree(NamedTuple):
    """Points in the order in which they join, the one that each joins, and the `lengths` of those legs."""

    order: Ints
    parents: Ints
    lengths: Floats


def spanning_tree(xy: Floats) -> Tree:
    """The shortest, by Prim's method."""
    places = xy @ [1, 1j]
    distance, nearest, joined = np.abs(places - places[0]), np.zeros(len(xy), dtype=int), np.arange(len(xy)) == 0
    order, lengths = np.zeros(len(xy) - 1, dtype=int), np.zeros(len(xy) - 1)
    for step in range(len(order)):
        order[step] = point = np.where(joined, np.inf, distance).argmin()
        lengths[step], joined[point], away = distance[point], True, np.abs(places - places[point])
        nearer = ~joined & (away < distance)
        distance[nearer], nearest[nearer] = away[nearer], point
    return Tree(order, nearest[order], lengths)


class Rings:
    """Ring l of receiver j is where j is the nearest, at a horizontal distance from `inner[l]` to `outer[l]`.

    Arrays over the rings have a row for each receiver.
    """

    def __init__(self, field: Field, tree: Tree, ends: Ends) -> None:
        self.field, self._ends, count = field, ends, len(field)
        step = _FINE_STEP * field.grain / field.scenario.antennas.detail
        wide = math.log(max(float(np.ptp(field.xy, axis=0).sum()) / (_FINE_RINGS * step), 1), _GROWTH)
        inner = step * np.append(np.arange(_FINE_RINGS), _FINE_RINGS * _GROWTH ** np.arange(wide + 1))
        self.inner, self.outer = inner, np.append(inner[1:], np.inf)
        self._least = field.least_distance2(0.0)
        apart = norms(field.xy[:, None] - field.xy)
        self._near = np.argsort(apart - np.eye(count), axis=1)[:, :_NEIGHBOURS]  # itself first
        self._apart = np.take_along_axis(apart, self._near, axis=1)[:, None]
        self._closest = np.maximum(inner[:, None], self._apart - self.outer[:, None])
        self._powers = self._power(self._closest, self._near[:, None])
        np.put_along_axis(apart, self._near, -1, axis=1)
        self._far = apart
        self._lay_moats(tree)

    def _lay_moats(self, tree: Tree) -> None:
        """Each ring as narrower moats. Receivers whose discs could touch are a group, with one moat around all."""
        count, rings = len(self.field), int(np.searchsorted(self.inner[:-1], self._widest(tree)))
        self._ring = np.repeat(np.arange(rings), _MOATS)
        self._width = (self.outer - self.inner)[self._ring] / _MOATS
        edge = self.inner[self._ring] + self._width * (1 + np.arange(len(self._ring)) % _MOATS)
        groups = np.tile(np.arange(count)[:, None], len(edge))
        for point, parent, length in zip(*tree, strict=True):
            groups[point] = np.where(length <= 2 * edge, groups[parent], point)
        self._groups = groups * len(edge) + np.arange(len(edge))  # as places in an array over the moats
        crossings = np.full(groups.size, 2)
        for place, ends in [*((place, 1) for place in self._ends.fixed), *((pad, 2) for pad in self._ends.pads)]:
            away = norms(self.field.xy - place[:2])
            crossings[self._groups[away.argmin(), away.min() <= edge]] -= ends
        self._crossings = crossings.clip(0).reshape(groups.shape)

    def _widest(self, tree: Tree) -> float:
        """Beyond this there is one group, with every end inside it."""
        ends = [norms(self.field.xy - place[:2]).min() for place in (*self._ends.fixed, *self._ends.pads)]
        return float(max([tree.lengths.max() / 2, *ends]))

    def worth(self, prices: Floats, beyond: Floats | None = None) -> Floats:
        """The most priced power in each ring from its receiver and the neighbours.

        With `beyond`, a price counts only that far from its receiver or more.
        """
        powers = self._powers
        if beyond is not None:
            least = beyond[self._near][:, None]
            reaches = self._apart + self.outer[:, None] > least
            powers = self._power(np.maximum(self._closest, np.where(reaches, least, 0)), self._near[:, None]) * reaches
        return np.einsum("jlk,jk->jl", powers, prices[self._near])

    def room_from(self, prices: Floats, room: Floats) -> Floats:
        """For each receiver, the radius from which its own priced power alone is within the `room` in its rings."""
        fits = prices[:, None] * self._powers[:, :, 0] <= room
        ring = np.where(fits.any(axis=1), fits.argmax(axis=1), len(self.inner) - 1)
        return self.inner[np.maximum(ring, 1)]

    def travel(self, loss: Floats, visited_at: Floats) -> tuple[float, Floats]:
        """The time lost in crossing the moats if every receiver is visited, and the part that each is answerable for.

        `loss` is the share of the time that is lost in each ring, and `visited_at` how near the path comes.
        """
        groups, active = self._groups, visited_at[:, None] <= self.inner[self._ring]
        members = np.bincount(groups.ravel(), active.ravel(), groups.size)
        least = np.where(members > 0, np.inf, 0.0)
        np.minimum.at(least, groups.ravel(), loss[:, self._ring].clip(0).ravel())
        costs = least.reshape(groups.shape) * self._width / self.field.speed
        each = np.vstack([costs * (self._crossings > 0), costs * (self._crossings > 1)])
        spared = np.sort(each, axis=0)[::-1][: self._ends.free].sum(axis=0)
        crossed = costs * self._crossings * (each.sum(axis=0) > spared * (1 + 1e-9))
        charges = (crossed.ravel() / members.clip(1))[groups] * active
        return float((crossed.sum(axis=0) - spared).clip(0).sum()), charges.sum(axis=1)

    def _power(self, across: Floats, which: Ints | slice) -> Floats:
        """The most that those receivers' profiles can be at that horizontal distance or more."""
        field, least = self.field, self._least[which]
        s = across**2 + least if field.dimensions == 2 else np.maximum(across**2, least)
        return field.profile.roof(
            s if field.link is None else np.maximum(s, field.link.nearest) / field.link.boost[which]
        )

    def from_afar(self, prices: Floats) -> Floats:
        """As `worth`, for all receivers but the neighbours, which is far more work."""
        worth = np.zeros((len(prices), len(self.inner)))
        for first in range(0, len(self.inner) * (len(prices) > _NEIGHBOURS), _RINGS_AT_ONCE):
            rings = slice(first, first + _RINGS_AT_ONCE)
            for rows in batches(len(prices), len(prices)):
                far = self._far[rows]
                across = np.maximum(self.inner[first], far - self.outer[rings][-1].clip(max=1e12))
                worth[rows, rings] = ((self._power(across, slice(None)) * (far >= 0)) @ prices)[:, None]
        return worth
