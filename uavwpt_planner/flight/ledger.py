"""Energy delivered so far, by receiver id, from the track flown with the transmitter on."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..model.arrays import Floats
from ..model.receivers import Receivers
from ..model.scenario import Scenario

_BATCH = 50_000  # receiver-steps counted in one call: a few milliseconds, so that no setpoint is late


class Ledger:
    """Keeps the whole track, so that a receiver added later is credited with what it has already had."""

    def __init__(self, scenario: Scenario) -> None:
        self._model = scenario.energy_model
        self._steps: list[tuple[float, ...]] = []  # seconds, and the middle x, y, z
        self._last: tuple[float, Floats] | None = None
        self._accounts = {name: (energy, 0) for name, energy in scenario.delivered_j.items()}  # joules, steps counted
        self._open(scenario.receivers)

    def record(self, stamp: float, position: Floats, max_gap: float) -> None:
        """A pose with the transmitter on. Nothing is credited across a gap or a jump of the clock."""
        if self._last is not None and 0 < stamp - self._last[0] <= max_gap:
            self._steps.append((stamp - self._last[0], *((position + self._last[1]) / 2).tolist()))
        self._last = stamp, position

    def interrupt(self) -> None:
        """The transmitter is off."""
        self._last = None

    def count_for(self, receivers: Receivers) -> None:
        """Change the receivers. One that keeps its id keeps its energy."""
        rows = zip(self._energy.tolist(), self._counted.tolist(), strict=True)
        self._accounts.update(zip(self._receivers.ids, rows, strict=True))
        self._open(receivers)

    def catch_up(self) -> bool:
        """Count one batch; True once the whole track is counted."""
        first = int(self._counted.min())
        behind = self._counted == first
        last = min(int(self._counted[~behind].min(initial=len(self._steps))), first + max(1, _BATCH // behind.sum()))
        if last > first:
            steps = np.array(self._steps[first:last])
            model = dataclasses.replace(self._model, receivers=self._receivers.positions[behind])
            self._energy[behind] += steps[:, 0] @ model.power(steps[:, 1:])
            self._counted[behind] = last
        return bool(self._counted.min() == len(self._steps))

    @property
    def delivered_j(self) -> dict[str, float]:
        """As far as it is counted."""
        return dict(zip(self._receivers.ids, self._energy.tolist(), strict=True))

    def _open(self, receivers: Receivers) -> None:
        energy, counted = zip(*(self._accounts.get(name, (0.0, 0)) for name in receivers.ids), strict=True)
        self._receivers, self._energy, self._counted = receivers, np.array(energy, dtype=float), np.array(counted)
