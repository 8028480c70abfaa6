"""Receiver files."""

from __future__ import annotations

import csv

from ..model.receivers import Receivers
from ..model.settings import Settings
from .files import PathLike
from .text import read_text


def read_receivers(path: PathLike, settings: Settings | None = None) -> Receivers:
    """Read a clean `id,x,y[,z][,demand_j]` table."""
    rows = list(csv.DictReader(read_text(path).splitlines()))
    return Receivers(
        [[row["x"], row["y"], row.get("z", 0)] for row in rows],
        [row["id"] for row in rows],
        demand_j=[row.get("demand_j") or "nan" for row in rows],
    )
