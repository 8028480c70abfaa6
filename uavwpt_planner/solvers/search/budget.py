"""When to stop trying starts: once the work allowed is done, or much of it has gone by without a gain."""

from __future__ import annotations

from ..control import Control
from . import tuning


class Budget:
    """`work` is in counted seconds, from now."""

    def __init__(self, work: float, control: Control) -> None:
        self.work, self._control = work, control
        self._began = self._gained = control.work

    @property
    def spent(self) -> float:
        return self._control.work - self._began

    def note_gain(self) -> None:
        self._gained = self._control.work

    def covers(self, more: float, load: float, gap: float) -> bool:
        """Whether `more` work is worth doing, where a tour takes `load` of the time and the bound is `gap` away."""
        allowed = self.work * (1 + tuning.BUDGET_PER_GAP * min(gap, tuning.BUDGET_GAP_CAP))
        allowed *= tuning.LIGHT_BUDGET if load < tuning.LIGHT_LOAD else 1
        return self.spent + more <= allowed and self._control.work + more - self._gained <= allowed * tuning.PATIENCE
