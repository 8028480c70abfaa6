"""What a receiver file says, before it is judged and placed."""

from __future__ import annotations

import dataclasses

from ...model.arrays import Floats


@dataclasses.dataclass(frozen=True)
class Vertical:
    """A column of metres, NaN where a receiver has none."""

    name: str
    values: Floats


@dataclasses.dataclass(frozen=True)
class Survey:
    """`points` are rows of latitude, longitude if `geodetic`, else of x, y. `places` name the rows in messages."""

    places: list[str]
    ids: list[str]
    points: Floats
    geodetic: bool
    demand_j: Floats | None = None
    height: Vertical | None = None  # above the ground
    elevation: Vertical | None = None  # above the sea
    z: Vertical | None = None  # a height, unless the user says that it is an elevation
    altitude: Vertical | None = None  # an elevation, unless it lies below the flight altitude
    terrain: Vertical | None = None  # an elevation that the file's own format says to disregard
    gain_db: Floats | None = None
    descend_to: Floats | None = None

    def row(self, index: int) -> str:
        """A receiver's place in the file, with its id."""
        return f"{self.places[index]} ({self.ids[index][:40]!r})"
