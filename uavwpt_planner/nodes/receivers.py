"""Receivers from messages. They are kept as messages until used, as geodetic ones depend on the origin."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from geometry_msgs.msg import PoseArray
from rclpy.node import Node
from std_msgs.msg import Header

from uavwpt_msgs.msg import Receiver, ReceiverArray

from ..formats.surveys.receiver_table import numbered_ids
from ..formats.surveys.receivers import geodetic_receivers, read_receivers
from ..model.errors import InputError
from ..model.receivers import Receivers
from ..model.settings import Settings
from .messages import xyz
from .subscribing import subscribe_to_any

Source: TypeAlias = ReceiverArray | str  # a message or a file


class WrongFrameError(InputError):
    """Positions in a frame other than the node's."""


def check_frame(header: Header, frame_id: str, what: str) -> None:
    if header.frame_id and header.frame_id.lstrip("/") != frame_id.lstrip("/"):
        raise WrongFrameError(f"frame {header.frame_id!r} of {what} is not this node's frame_id, {frame_id!r}")


def subscribe_to_receivers(node: Node, callback: Callable[[ReceiverArray], None]) -> None:
    """Both receiver topics, with poses turned into numbered receivers."""

    def convert(poses: PoseArray) -> None:
        callback(ReceiverArray(header=poses.header, receivers=[Receiver(position=p.position) for p in poses.poses]))

    subscribe_to_any(node, ReceiverArray, "receivers", callback)
    subscribe_to_any(node, PoseArray, "receiver_poses", convert)


def load_receivers(source: Source, settings: Settings, frame_id: str) -> Receivers:
    if isinstance(source, str):
        return read_receivers(source, settings)
    if not source.receivers or not all(row.geodetic for row in source.receivers):
        check_frame(source.header, frame_id, "the receivers")
    return receivers_from_message(source, settings.origin)


def receivers_from_message(message: ReceiverArray, origin: tuple[float, float] | None) -> Receivers:
    """Geodetic receivers are placed about `origin`, or about one chosen for them if it is None."""
    rows = message.receivers
    ids = numbered_ids([row.id for row in rows])
    for name, row in zip(ids, rows, strict=True):
        if (row.latitude or row.longitude) and not row.geodetic and not (row.position.x or row.position.y):
            raise InputError(f"receiver {name!r} has a latitude and longitude but no x or y; set geodetic to use them")
    positions = np.array([xyz(row.position) for row in rows])
    demands = [row.demand_j if row.demand_j >= 0 else math.nan for row in rows]
    geodetic = [index for index, row in enumerate(rows) if row.geodetic]
    if not geodetic:
        return Receivers(positions, ids, demand_j=demands)
    if origin is None and len(geodetic) < len(rows):
        raise InputError(
            "receivers in metres and receivers in latitude and longitude can only be mixed given an origin"
        )
    lat_lon = [(rows[index].latitude, rows[index].longitude) for index in geodetic]
    placed = geodetic_receivers(lat_lon, [ids[index] for index in geodetic], origin=origin)
    positions[geodetic, :2] = placed.xy
    return Receivers(positions, ids, demand_j=demands, origin=placed.origin)


def load_for_plan(source: Source, settings: Settings, frame_id: str) -> Receivers:
    """Receivers in the frame of an existing plan, whose origin is in `settings`; it may have none."""
    receivers = load_receivers(source, settings, frame_id)
    if receivers.origin is not None and settings.origin is None:
        raise InputError("receivers in latitude and longitude cannot be placed in a plan that has no origin")
    return receivers
