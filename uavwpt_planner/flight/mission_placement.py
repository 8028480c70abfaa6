"""The plan as a mission, placed where the executor itself would fly it."""

from __future__ import annotations

import dataclasses

from ..missions.mission import FRAME_ABOVE_HOME, Mission, build_mission
from ..model.plan import Plan
from .anchor import geodetic_anchor, place
from .preflight import check_reach, present_frame, standing_pose
from .settings import FlightSettings
from .vehicle import Telemetry


def place_mission(plan: Plan, settings: FlightSettings, telemetry: Telemetry, now: float) -> Mission:
    """From and back to the spot where the vehicle stands, disarmed."""
    origin = geodetic_anchor(plan, settings)
    autopilot = present_frame(standing_pose(settings, telemetry, now), telemetry, now)
    anchor = place(plan, settings, telemetry.standing, autopilot)
    launch = anchor.to_plan(telemetry.standing)
    check_reach("the plan", plan.trajectory, launch, settings)
    if origin is None:
        latitude, longitude = autopilot.to_geodetic(anchor.offset[:2]).tolist()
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
