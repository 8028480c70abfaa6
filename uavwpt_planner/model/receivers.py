"""The energy receivers of one site."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, frozen
from .errors import InputError
from .site.frames import LocalFrame

MAX_RECEIVERS = 5000
MAX_EXTENT_M = 100_000.0
MAX_COORDINATE_M = 1e8  # past this a double no longer holds a path together to micrometres


class Receivers:
    """Receivers in local east-north-up metres.

    `positions` has rows x, y or x, y, z. Missing `ids` become r1, r2 and so on. A NaN in `demand_j` means that the
    receiver states none. `origin` is the WGS-84 position of x = y = 0, and `datum_m` the sea-level elevation of
    z = 0 where heights came from elevations.
    """

    def __init__(
        self,
        positions: ArrayLike,
        ids: Sequence[str] | None = None,
        *,
        demand_j: ArrayLike | None = None,
        origin: tuple[float, float] | None = None,
        datum_m: float | None = None,
    ) -> None:
        points = _numbers(positions, "positions")
        if points.size == 0:
            raise InputError("there are no receivers")
        if points.ndim != 2 or points.shape[1] not in (2, 3):
            raise InputError("receiver positions must be rows of x, y or of x, y, z")
        count = len(points)
        if count > MAX_RECEIVERS:
            raise InputError(f"{count} receivers are more than the limit of {MAX_RECEIVERS}")
        self.ids: tuple[str, ...] = tuple(f"r{k + 1}" for k in range(count)) if ids is None else tuple(map(str, ids))
        self.positions: Floats = frozen(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))))
        demands = _numbers(np.nan if demand_j is None else demand_j, "demands")
        self.demand_j: Floats = frozen(demands if demands.ndim else np.full(count, demands))
        self.origin = origin
        self.datum_m = datum_m
        if len(self.ids) != count or self.demand_j.shape != (count,):
            raise InputError(f"{count} receiver positions need as many ids and demands")
        self._validate()

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<{len(self)} receivers>"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Receivers)
            and (self.ids, self.origin, self.datum_m) == (other.ids, other.origin, other.datum_m)
            and np.array_equal(self.positions, other.positions)
            and np.array_equal(self.demand_j, other.demand_j, equal_nan=True)
        )

    @property
    def xy(self) -> Floats:
        return self.positions[:, :2]

    def _validate(self) -> None:
        ((name, repeats),) = Counter(self.ids).most_common(1)
        if repeats > 1:
            raise InputError(f"duplicate receiver id {name!r}: it is used {repeats} times")
        for faulty, cause in (
            (~np.isfinite(self.positions).all(axis=1), "has a coordinate that is not a finite number"),
            ((np.abs(self.positions) > MAX_COORDINATE_M).any(axis=1), f"lies beyond {MAX_COORDINATE_M:g} m"),
            ((self.demand_j < 0) | np.isinf(self.demand_j), "has a negative or infinite demand"),
        ):
            if faulty.any():
                raise InputError(f"receiver {self.ids[faulty.argmax()]!r} {cause}")
        extent = np.ptp(self.positions, axis=0).max()
        if extent > MAX_EXTENT_M:
            farthest = np.abs(self.positions - np.median(self.positions, axis=0)).max(axis=1).argmax()
            raise InputError(
                f"the field is {extent / 1000:.6g} km across, past the limit of {MAX_EXTENT_M / 1000:g} km; "
                f"receiver {self.ids[farthest]!r} is the farthest out"
            )


def altered(receivers: Receivers, **changes: Any) -> Receivers:
    """A copy with other arguments."""
    return Receivers(**vars(receivers) | changes)


def reframed(receivers: Receivers, origin: tuple[float, float] | None, datum_m: float | None) -> Receivers:
    """The same places in metres about another origin and datum, as far as both are known."""
    positions = np.array(receivers.positions)
    if origin and receivers.origin and origin != receivers.origin:
        positions[:, :2] = LocalFrame(origin).to_local(LocalFrame(receivers.origin).to_geodetic(receivers.xy))
    if datum_m is not None and receivers.datum_m is not None:
        positions[:, 2] += receivers.datum_m - datum_m
    return altered(receivers, positions=positions, origin=origin, datum_m=datum_m)


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"receiver {what} must be a table of numbers") from None
