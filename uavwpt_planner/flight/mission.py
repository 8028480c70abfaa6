"""The plan as a mission, placed where the executor itself would fly it."""

from __future__ import annotations

import dataclasses

from ..model.mission import FRAME_ABOVE_HOME, Mission, build_mission
from ..model.plan import Plan
from .anchor import autopilot_frame, geodetic_anchor, place
from .preflight import check_reach, present_fix, standing_pose
from .settings import FlightSettings
from .vehicle import Telemetry


def place_mission(plan: Plan, settings: FlightSettings, telemetry: Telemetry, now: float) -> Mission:
    """From and back to the spot where the vehicle stands, disarmed."""
    origin = geodetic_anchor(plan, settings)
    standing, fix = standing_pose(settings, telemetry, now).position, present_fix(telemetry, now)
    anchor = place(plan, settings, standing, fix)
    launch = anchor.to_plan(standing)
    check_reach("the plan", plan.trajectory, launch, settings)
    if origin is None:
        latitude, longitude = autopilot_frame(standing, fix).to_geodetic(anchor.offset[:2]).tolist()
        origin = latitude, longitude
    x, y = launch[:2].tolist()
    mission = build_mission(plan, origin, home=(x, y), home_elevation=settings.home_elevation)
    items = tuple(
        dataclasses.replace(item, altitude=item.altitude - settings.launch_height)
        if item.frame == FRAME_ABOVE_HOME
        else item
        for item in mission.items
    )
    return dataclasses.replace(mission, items=items)
