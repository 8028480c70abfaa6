"""A mission as ground stations load it: QGroundControl's .plan and the plain WPL 110."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

from ...missions.items import FRAME_ABOVE_HOME, MissionItem
from ...missions.mission import Mission
from ...model.site.fence import CircleZone, PolygonZone, Zone

_QUADROTOR = 2  # MAV_TYPE
_RELATIVE_ALTITUDE = 1  # QGroundControl's altitude mode
_DIGITS = 8  # of a degree: a millimetre


def qgc_plan(mission: Mission, zones: Sequence[Zone]) -> str:
    """The fence goes in as it was drawn, so the margin lies between it and the path."""
    frame = mission.frame
    polygons = [
        {"inclusion": zone.keep_in, "polygon": frame.to_geodetic(zone.vertices).round(_DIGITS).tolist(), "version": 1}
        for zone in zones
        if isinstance(zone, PolygonZone)
    ]
    circles = [
        {
            "circle": {"center": frame.to_geodetic(zone.centre).round(_DIGITS).tolist(), "radius": zone.radius},
            "inclusion": zone.keep_in,
            "version": 1,
        }
        for zone in zones
        if isinstance(zone, CircleZone)
    ]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uavwpt",
        "mission": {
            "version": 2,
            "firmwareType": mission.autopilot.firmware,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": mission.speed,
            "hoverSpeed": mission.speed,
            "globalPlanAltitudeMode": _RELATIVE_ALTITUDE,
            "plannedHomePosition": [*(round(angle, _DIGITS) for angle in mission.home), mission.home_elevation or 0],
            "items": [_qgc_item(item, number) for number, item in enumerate(mission.items, 1)],
        },
        "geoFence": {"circles": circles, "polygons": polygons, "version": 2},
        "rallyPoints": {"points": [], "version": 2},
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def wpl(mission: Mission) -> str:
    """Row 0 is home, as ground stations expect of this format."""
    lines = ["QGC WPL 110"]
    for number, item in enumerate((mission.home_item, *mission.items)):
        values = ("NaN" if value is None else f"{value:.{_DIGITS}f}" for value in _values(item))
        lines.append("\t".join(map(str, (number, int(number == 0), item.frame, item.command, *values, 1))))
    return "\n".join(lines) + "\n"


def _values(item: MissionItem) -> list[float | None]:
    values = (*item.params, item.latitude, item.longitude, item.altitude)
    return [None if math.isnan(value) else round(value, _DIGITS) for value in values]


def _qgc_item(item: MissionItem, number: int) -> dict[str, Any]:
    entry = {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "params": _values(item),
        "autoContinue": True,
    }
    if item.frame == FRAME_ABOVE_HOME:
        entry |= {"Altitude": _values(item)[-1], "AltitudeMode": _RELATIVE_ALTITUDE, "AMSLAltAboveTerrain": None}
    return entry
