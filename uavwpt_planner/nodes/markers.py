"""RViz markers. Their stamps are zero, so they show whatever the clock says."""

from __future__ import annotations

import colorsys
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Pose
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ..model.arrays import Floats
from ..model.plan import Plan
from ..model.receivers import Receivers
from ..model.site.fence import outline
from ..model.site.terrain import Terrain
from .messages import to_point, to_vector

_MAX_LABELS = 100  # more cannot be read, and each is a marker of its own
_MAX_HOVERS, _MESH_LINES = 300, 30
_EARTH = (0.6, 0.5, 0.35, 0.7)
_EMPTY, _FULL = np.array([0.35, 0.3, 0.75, 1]), np.array([1.0, 0.9, 0.15, 1])
_WHITE, _BLUE, _GREEN, _RED = (1, 1, 1, 1), (0.2, 0.65, 1, 0.8), (0.2, 0.8, 0.4, 1), (1, 0.3, 0.25, 1)


def plan_markers(plan: Plan, frame_id: str) -> MarkerArray:
    """Each flight, hovers whose area is their time, pads, the receivers with their ids, the fence and the ground."""
    receivers = plan.scenario.receivers
    size = _size(receivers)
    markers = [Marker(header=Header(frame_id=frame_id), action=Marker.DELETEALL)]

    def add(namespace: str, kind: int, scale: float, colour: Any, **details: Any) -> None:
        markers.append(_marker(frame_id, namespace, kind, scale, colour, id=len(markers), **details))

    if plan.flyable:
        for flight in plan.flights:
            points = _points(flight.trajectory.outline()[1])
            add("path", Marker.LINE_STRIP, size / 5, _drone_colour(flight.drone), points=points)
    hovers = [(t, f.drone, place) for f in plan.flights for place, t in zip(*f.path.hover_points(), strict=True)]
    hovers.sort(key=lambda hover: -hover[0])
    for time, drone, place in hovers[:_MAX_HOVERS]:
        diameter = size * max(0.3, 2.5 * np.sqrt(time / hovers[0][0]))
        add("hovers", Marker.SPHERE, diameter, _drone_colour(drone), pose=Pose(position=to_point(place)))
    for drone, pad in enumerate(plan.scenario.pads):
        pose = Pose(position=to_point([*pad, plan.scenario.floor.ground.height(np.array(pad))]))
        add("pads", Marker.TEXT_VIEW_FACING, size, _drone_colour(drone), text=f"uav{drone}", pose=pose)
    add("receivers", Marker.CUBE_LIST, size / 2, _WHITE, points=_points(receivers.positions))
    if len(receivers) <= _MAX_LABELS:
        for name, place in zip(receivers.ids, receivers.positions + np.array([0, -1.5 * size, 0]), strict=True):
            add("ids", Marker.TEXT_VIEW_FACING, size, _WHITE, text=name, pose=Pose(position=to_point(place)))
    for zone in plan.scenario.zones:
        ring = outline(zone, sides=64)
        ring = np.column_stack([ring, plan.scenario.floor.ground.height(ring)])
        colour = _GREEN if zone.keep_in else _RED
        add("fence", Marker.LINE_STRIP, size / 4, colour, points=_points(np.vstack([ring, ring[0]])))
    if plan.scenario.terrain is not None:
        add("ground", Marker.LINE_LIST, size / 20, _EARTH, points=_points(_mesh(plan.scenario.terrain)))
    return MarkerArray(markers=markers)


def _drone_colour(drone: int) -> tuple[float, ...]:
    """Blue, and on round the hues by the golden angle, which keeps any number apart."""
    hue, saturation, value = colorsys.rgb_to_hsv(*_BLUE[:3])
    return *colorsys.hsv_to_rgb((hue + 0.382 * drone) % 1, saturation, value), _BLUE[3]


def _mesh(terrain: Terrain) -> Floats:
    """The ends of short lines that drape a coarse net over the known ground."""
    stride = -(-max(terrain.heights.shape) // _MESH_LINES)
    z = terrain.heights[::stride, ::stride]
    nodes = np.dstack([terrain.corner + stride * np.indices(z.shape).transpose(1, 2, 0) @ terrain.steps, z])
    lines = np.vstack([np.dstack([net[:-1], net[1:]]).reshape(-1, 6) for net in (nodes, nodes.transpose(1, 0, 2))])
    return lines[~np.isnan(lines).any(axis=1)].reshape(-1, 3)


def energy_markers(receivers: Receivers, filled: Floats, drones: Iterable[Floats], frame_id: str) -> MarkerArray:
    """Receivers from violet to yellow as `filled` goes from 0 to 1, and the drones."""
    size = _size(receivers)
    colours = [_colour(row) for row in _EMPTY + np.clip(filled, 0, 1)[:, None] * (_FULL - _EMPTY)]
    points = _points(receivers.positions)
    markers = [_marker(frame_id, "energy", Marker.SPHERE_LIST, size, _WHITE, points=points, colors=colours)]
    for number, place in enumerate(drones):
        pose = Pose(position=to_point(place))
        markers.append(_marker(frame_id, "drone", Marker.CUBE, size, _RED, id=number, pose=pose))
    return MarkerArray(markers=markers)


def _marker(frame_id: str, namespace: str, kind: int, scale: float, colour: Any, **details: Any) -> Marker:
    axes = {Marker.LINE_STRIP: (1, 0, 0), Marker.TEXT_VIEW_FACING: (0, 0, 1)}.get(kind, (1, 1, 1))
    size = to_vector(scale * np.array(axes))
    return Marker(
        header=Header(frame_id=frame_id), ns=namespace, type=kind, scale=size, color=_colour(colour), **details
    )


def _size(receivers: Receivers) -> float:
    return max(0.5, float(np.ptp(receivers.xy, axis=0).max()) / max(40, 4 * len(receivers) ** 0.5))


def _colour(values: Any) -> ColorRGBA:
    r, g, b, a = map(float, values)
    return ColorRGBA(r=r, g=g, b=b, a=a)


def _points(rows: Floats) -> list[Any]:
    return [to_point(row) for row in rows.tolist()]
