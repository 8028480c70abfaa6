"""The parameters of the coordinator node."""

from __future__ import annotations

import dataclasses

from ...flight.feedback.settings import FeedbackSettings
from ...model.declare import setting

SET_BY_LAUNCH = ("vehicles", "frame_id", "plan_file", "state_dir")


@dataclasses.dataclass(frozen=True, kw_only=True)
class CoordinatorSettings(FeedbackSettings):
    vehicles: str | None = setting(None, "namespaces of the executors, as a,b,c; uav0, uav1 and so on if unset", "text")
    frame_id: str = setting("map", "name of the frame of plan_file", "text")
    plan_file: str | None = setting(None, "the job's saved plan; otherwise it is awaited on offered_job", "text")
    state_dir: str | None = setting(None, "folder in which the job is saved; one that holds a job is taken up", "text")
    patience: float = setting(
        10.0, "pause after which a vehicle's work goes to the others", unit="s", low=0, above=True, high=3600
    )
    replan_limit: float = setting(
        10.0, "time that the solver may take while vehicles hover", unit="s", low=0, above=True, high=600
    )
