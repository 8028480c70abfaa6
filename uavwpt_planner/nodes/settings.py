"""The parameters of the nodes, beside the planning and flight settings."""

from __future__ import annotations

import dataclasses

from ..missions.items import transmitter_output_setting
from ..model.declare import Declared, setting
from ..model.feedback.true_site import ReportingSettings
from ..model.settings import LINK_SETTINGS, Settings


@dataclasses.dataclass(frozen=True, kw_only=True)
class SiteOptions(Declared):
    receivers_file: str | None = setting(None, "receivers to use until a list arrives on a topic", "text")
    frame_id: str = setting("map", "frame of all positions; receivers in another are refused", "text")


@dataclasses.dataclass(frozen=True, kw_only=True)
class SimulatorOptions(SiteOptions):
    plan_file: str | None = setting(None, "saved plan to use until one arrives on timed_path", "text")
    follow_pose: bool = setting(False, "count energy along the pose topic instead of flying timed_path", "bool")
    use_transmitter: bool = setting(False, "with follow_pose, count only while the transmitter topic says on", "bool")
    vehicles: str | None = setting(
        None, "with follow_pose, a fleet's namespaces, between commas; uav0, uav1, ... of the job if unset", "text"
    )
    max_gap: float = setting(1.0, "poses further apart than this are not joined", unit="s", low=0, above=True, high=1e4)
    time_scale: float = setting(1.0, "how many times faster than the clock to fly", low=0, above=True, high=1e9)
    report_rate: float = setting(10.0, "energy reports a second", unit="Hz", low=0.1, high=100)
    truth_file: str | None = setting(
        None, "where the receivers really are, and their gains: count for those, and publish their readings", "text"
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class DriverSettings(Declared):
    transmitter_output: str | None = transmitter_output_setting()
    mavros: str = setting("mavros", "prefix of MAVROS's topics and services", "text")


PLANNER_SPECS = (*SiteOptions.specs(), *Settings.specs())
SIMULATOR_SPECS = (
    *SimulatorOptions.specs(),
    *ReportingSettings.specs(),
    *(spec for spec in Settings.specs() if spec.name in LINK_SETTINGS),
)


def under(prefix: str, name: str) -> str:
    """A name below a prefix, which may be empty."""
    return f"{prefix.rstrip('/')}/{name}" if prefix else name
