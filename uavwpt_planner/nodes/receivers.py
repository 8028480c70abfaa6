"""Receivers from messages. They are kept as messages until used, as geodetic ones depend on the origin."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from geometry_msgs.msg import PoseArray
from rclpy.node import Node
from std_msgs.msg import Header

from uavwpt_msgs.msg import Receiver, ReceiverArray

from ..formats.surveys.receivers import listed_receivers, read_receivers
from ..model.errors import InputError
from ..model.receivers import Receivers
from ..model.settings import Settings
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
    return listed_receivers(source.receivers, settings.origin)


def load_for_plan(source: Source, settings: Settings, frame_id: str) -> Receivers:
    """Receivers in the frame of an existing plan, whose origin is in `settings`; it may have none."""
    receivers = load_receivers(source, settings, frame_id)
    if receivers.origin is not None and settings.origin is None:
        raise InputError("receivers in latitude and longitude cannot be placed in a plan that has no origin")
    return receivers
