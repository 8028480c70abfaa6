"""The plan as a mission, placed where the executor itself would fly it."""

from __future__ import annotations

import dataclasses

from ..missions.items import FRAME_ABOVE_HOME
from ..missions.mission import Mission, build_mission
from ..model.plan import Plan
from .anchor import FirstLaunch, geodetic_anchor
from .ground_checks import check_descents
from .preflight import anchored, check_reach, known_autopilot, lone_flight, required, transmitter_output
from .settings import FlightSettings
from .vehicle import Telemetry


def place_mission(
    plan: Plan, settings: FlightSettings, telemetry: Telemetry, now: float, first: FirstLaunch | None = None
) -> Mission:
    """From and back to the spot where the vehicle stands, disarmed."""
    plan, settings = lone_flight(plan, settings)
    anchor, _, frame = anchored(plan, settings, telemetry, now, first)
    required(telemetry.fix, now)
    assert frame is not None
    launch = anchor.to_plan(telemetry.standing.position)
    check_reach("the plan", plan.trajectory, launch, settings, plan.scenario.terrain is None)
    check_descents(plan, settings, "a mission uses no range sensor")
    origin = geodetic_anchor(plan, settings) or tuple(frame.to_geodetic(anchor.offset[:2]).tolist())
    mission = build_mission(
        plan,
        origin,
        home=tuple(launch[:2].tolist()),
        home_elevation=settings.home_elevation,
        max_items=settings.max_mission_items,
        transmitter=transmitter_output(settings, telemetry),
        autopilot=known_autopilot(telemetry, now).missions,
    )
    items = tuple(
        dataclasses.replace(item, altitude=item.altitude - settings.launch_height)
        if item.frame == FRAME_ABOVE_HOME
        else item
        for item in mission.items
    )
    return dataclasses.replace(mission, items=items)
