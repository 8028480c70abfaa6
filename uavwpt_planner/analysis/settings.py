"""The settings of an analysis, beyond those of the job."""

from __future__ import annotations

import dataclasses

from ..model.declare import Declared, setting
from ..model.feedback.readings import capacitance_setting


@dataclasses.dataclass(frozen=True, kw_only=True)
class LogSettings(Declared):
    from_s: float | None = setting(None, "count from this stamp of the log", unit="s")
    to_s: float | None = setting(None, "count up to this stamp of the log", unit="s")
    max_gap: float | None = setting(
        None, "poses further apart are not joined; 1 s, or 2.5 intervals of a slower log", unit="s", low=0, above=True
    )
    anchor_local: tuple[float, float] | None = setting(
        None, "east and north of the receivers' x = y = 0 in the log's local frame", "pair", unit="m"
    )
    ground: float | None = setting(
        None, "height of the receivers' z = 0 on the log's own vertical axis, upward", unit="m", low=-1e5, high=1e5
    )
    capacitance_f: float | None = capacitance_setting()
    clock: str = setting(
        "auto",
        "for a job's logs: stamps if they share a clock, plan to start each as planned, or auto to judge",
        "text",
        choices=("auto", "stamps", "plan"),
    )
