"""The settings of the closed loop, for an executor that flies alone and for a fleet's coordinator."""

from __future__ import annotations

import dataclasses

from ...model.declare import Declared, setting
from ...model.feedback.readings import capacitance_setting


@dataclasses.dataclass(frozen=True, kw_only=True)
class FeedbackSettings(Declared):
    feedback: bool = setting(True, "replan by the receivers' readings, if any come; if false, only report them", "bool")
    feedback_period: float = setting(6.0, "least time between two such replans", unit="s", low=1, high=1e5)
    first_pass: float = setting(
        0.25, "share of the time in which to hear from every receiver first; 0 for none", low=0, high=0.5
    )
    capacitance_f: float | None = capacitance_setting()
