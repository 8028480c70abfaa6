"""Energy delivered so far, by receiver id, along the track flown with the transmitter on."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats
from ..model.scenario import Scenario


class Ledger:
    """A receiver added in flight starts at nothing: it may have just been put there, and must not be undercharged."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._energy = scenario, np.array(scenario.delivered)
        self._earlier: dict[str, float] = {}
        self._last: tuple[float, Floats] | None = None

    def record(self, stamp: float, position: Floats, max_gap: float) -> None:
        """A pose with the transmitter on. Nothing is credited across a gap or a jump of the clock."""
        if self._last is not None and 0 < (dt := stamp - self._last[0]) <= max_gap:
            self._energy += dt * self._scenario.energy_model.power((position + self._last[1]) / 2)
        self._last = stamp, position

    def interrupt(self) -> None:
        """The transmitter is off."""
        self._last = None

    def count_for(self, scenario: Scenario) -> None:
        """Change the receivers. An id keeps its energy if it moves, or leaves the list and comes back."""
        self._earlier |= self.delivered_j
        self._scenario = scenario
        self._energy = np.array([self._earlier.get(name, 0.0) for name in scenario.receivers.ids])

    @property
    def delivered_j(self) -> dict[str, float]:
        return dict(zip(self._scenario.receivers.ids, self._energy.tolist(), strict=True))
