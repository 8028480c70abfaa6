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
MAX_GAIN_DB = 60.0
COLUMNS = ("demand_j", "gain_db", "descend_to", "elevation_m")  # a value for each receiver, beside its position
MAX_COORDINATE_M = 1e8  # past this a double no longer holds a path together to micrometres


class Receivers:
    """Receivers in local east-north-up metres.

    `positions` has rows x, y or x, y, z. Missing `ids` become r1, r2 and so on. A NaN in `demand_j` means that the
    receiver states none. `origin` is the WGS-84 position of x = y = 0, and `datum_m` the sea-level elevation of
    z = 0 where heights came from elevations; without it, z is the height above the ground.

    `gain_db` scales a receiver's radio power. `descend_to` is the least height near it, and `elevation_m` that of the
    ground below it as surveyed, for use with terrain; NaN states none.
    """

    def __init__(
        self,
        positions: ArrayLike,
        ids: Sequence[str] | None = None,
        *,
        demand_j: ArrayLike | None = None,
        origin: tuple[float, float] | None = None,
        datum_m: float | None = None,
        gain_db: ArrayLike | None = None,
        descend_to: ArrayLike | None = None,
        elevation_m: ArrayLike | None = None,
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
        self.demand_j = _column(demand_j, count, "demands")
        gains = _column(gain_db, count, "gains")
        self.gain_db = frozen(np.where(np.isnan(gains), 0, gains))
        self.descend_to = _column(descend_to, count, "descent heights")
        self.elevation_m = _column(elevation_m, count, "elevations")
        self.origin = origin
        self.datum_m = datum_m
        if len(self.ids) != count:
            raise InputError(f"{count} receiver positions need as many ids")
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
            and all(np.array_equal(getattr(self, name), getattr(other, name), equal_nan=True) for name in COLUMNS)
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
            (np.abs(self.gain_db) > MAX_GAIN_DB, f"has a gain_db beyond {MAX_GAIN_DB:g} dB"),
            ((self.descend_to <= 0) | np.isinf(self.descend_to), "has a descend_to that is not above the ground"),
            (np.isinf(self.elevation_m), "has an infinite elevation"),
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


def with_details_of(receivers: Receivers, known: Receivers) -> Receivers:
    """With the gains and descent heights that those ids have in `known`, for a list from a message, which has none."""
    rows = {name: row for row, name in enumerate(known.ids)}
    index = [rows.get(name, len(known)) for name in receivers.ids]
    details = {name: np.append(getattr(known, name), np.nan)[index] for name in ("gain_db", "descend_to")}
    return altered(receivers, **details)


def reframed(receivers: Receivers, origin: tuple[float, float] | None, datum_m: float | None) -> Receivers:
    """The same places in metres about another origin and datum, as far as both are known."""
    positions = np.array(receivers.positions)
    if origin and receivers.origin and origin != receivers.origin:
        positions[:, :2] = LocalFrame(origin).to_local(LocalFrame(receivers.origin).to_geodetic(receivers.xy))
    if datum_m is not None and receivers.datum_m is not None:
        positions[:, 2] += receivers.datum_m - datum_m
    return altered(receivers, positions=positions, origin=origin, datum_m=datum_m)


def _column(values: ArrayLike | None, count: int, what: str) -> Floats:
    numbers = _numbers(np.nan if values is None else values, what)
    if numbers.shape not in ((), (count,)):
        raise InputError(f"{count} receiver positions need as many ids and {what}")
    return frozen(np.broadcast_to(numbers, count))


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"receiver {what} must be a table of numbers") from None
