"""The ellipsoid method's one step."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...model.arrays import Floats


@dataclasses.dataclass
class Ellipsoid:
    """The points `centre + axes @ u` with |u| <= 1. The paper's A is axes @ axes.T, so it stays positive."""

    centre: Floats
    axes: Floats

    def reach(self, direction: Floats) -> float:
        """The most that `direction @ x` differs from its value at the centre."""
        return float(np.linalg.norm(direction @ self.axes))

    def cut(self, direction: Floats) -> None:
        """Shrink to the smallest ellipsoid around the half that `direction` points away from."""
        n = self.axes.shape[1]
        unit = direction @ self.axes / self.reach(direction)
        step = self.axes @ unit
        across = n / math.sqrt(n * n - 1) if n > 1 else 1.0
        self.centre = self.centre - step / (n + 1)
        self.axes = across * self.axes + np.outer((n / (n + 1) - across) * step, unit)
