"""Every setting of a flight. What is flown, and how fast, comes with the plan."""

from __future__ import annotations

import dataclasses
from functools import partial

from ..missions.items import TransmitterOutput, max_items_setting, transmitter_output_setting
from ..model.declare import setting
from ..model.errors import InputError
from .feedback.settings import FeedbackSettings

ENDINGS = ("return", "land", "hold")
ANCHORS = ("anchor_geodetic", "anchor_local", "launch_spot")
PLACEMENT = (*ANCHORS, "launch_height", "home_elevation")  # setting one places the plan afresh

_positive = partial(setting, low=0, above=True)


@dataclasses.dataclass(frozen=True, kw_only=True)
class FlightSettings(FeedbackSettings):
    """Where a plan lies in the world, how it is flown and what counts as a fault."""

    anchor_geodetic: tuple[float, float] | None = setting(
        None, "WGS-84 position of the plan's x = y = 0; with no anchor set, the plan's own origin", "latlon", unit="deg"
    )
    anchor_local: tuple[float, float] | None = setting(
        None, "east and north of the plan's x = y = 0 in the autopilot's local frame", "pair", unit="m"
    )
    launch_spot: tuple[float, float] | None = setting(
        None, "where the vehicle stands at the first start call, in the plan's x and y", "pair", unit="m"
    )
    launch_height: float = setting(
        0.0, "height of the antenna above the plan's ground before take-off", unit="m", low=-1000, high=1000
    )
    home_elevation: float | None = setting(
        None, "the launch spot's ground above sea level, for plans made from elevations", unit="m", low=-500, high=9000
    )

    on_finish: str = setting("return", "what follows the plan", "text", choices=ENDINGS)
    on_abort: str = setting("return", "what follows an abort", "text", choices=ENDINGS)
    transit_speed: float = _positive(3.0, "speed to the plan's first point and back", unit="m/s", high=30)
    transit_accel: float = _positive(1.5, "acceleration when climbing and in transit", unit="m/s2", high=10)
    drag: float | None = setting(
        None, "deceleration by drag per unit of speed, fed forward; learned if unset", unit="1/s", low=0, high=3
    )
    lookahead: float | None = setting(
        None, "time over which acceleration is averaged ahead; learned if unset", unit="s", low=0, high=1
    )
    bias_time: float = setting(
        0.7,
        "smoothing of the velocity estimate's bias, which is fed forward; 0 turns that off",
        unit="s",
        low=0,
        high=60,
    )

    max_range: float = _positive(500.0, "refuse a plan that goes farther from the launch spot", unit="m", high=1e5)
    max_tracking_error: float = _positive(3.0, "distance from the setpoint that is a fault", unit="m", high=100)
    height_error: float = setting(
        1.5, "the most that the height estimate may be off; it limits blind descents", unit="m", low=0, high=100
    )
    range_sensor: bool = setting(True, "fly descents by the vehicle's downward range sensor, if it has one", "bool")
    min_battery: float = setting(0.2, "fraction of charge to land with; 0 ignores the battery", low=0, high=1)
    settle_time: float = setting(
        15.0, "time the position estimate must rest before take-off; 0 skips the check", unit="s", low=0, high=600
    )
    pose_timeout: float = _positive(0.5, "age at which the pose is stale", unit="s", high=10)
    link_timeout: float = _positive(1.5, "silence that means a lost link; twice this for `state`", unit="s", high=30)
    command_timeout: float = _positive(5.0, "time for a mode change or arming to show", unit="s", high=60)
    fault_timeout: float = _positive(
        5.0, "time a stale pose or tracking error may last before the autopilot is told to hold", unit="s", high=600
    )

    auto_replan: bool = setting(True, "replan after a pause and when the receivers change", "bool")
    replan_time: float = setting(3.0, "time from asking for a plan to changing over", unit="s", low=0.5, high=120)
    keep_deadline: bool = setting(False, "time spent paused comes out of the plan's duration", "bool")

    tracking_allowance: float = setting(
        2.0, "in a fleet, by how much two vehicles may come nearer than the separation", unit="m", low=1, high=100
    )
    max_wait: float = _positive(60.0, "in a fleet, time kept standing by others before going home", unit="s", high=3600)

    transmitter_output: str | None = transmitter_output_setting()
    max_mission_items: int = max_items_setting()

    def __post_init__(self) -> None:
        super().__post_init__()
        TransmitterOutput.named(self.transmitter_output)
        given = [name for name in ANCHORS if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"set one anchor, not {' and '.join(given)}")
