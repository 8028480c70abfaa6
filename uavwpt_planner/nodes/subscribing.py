"""Hear a topic whatever QoS its publisher chose."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_COPIES_WITHIN_S = 5.0


def subscribe_to_any(node: Node, kind: Any, topic: str, callback: Callable[[Any], None], depth: int = 1) -> None:
    """Call back once for each message of a latched, a volatile or a best-effort publisher.

    No one subscription gets both a latched publisher's history and a volatile one's messages, and a best-effort one
    may lose a long list. So there are three, and the copies are dropped.
    """
    recent: deque[tuple[float, int, set[int]]] = deque(maxlen=4 * depth + 16)

    def hear(subscription: int, data: bytes) -> None:
        now, digest = time.monotonic(), hash(data)
        for when, heard, by in recent:
            if heard == digest and subscription not in by and now - when < _COPIES_WITHIN_S:
                by.add(subscription)
                return
        recent.append((now, digest, {subscription}))
        callback(deserialize_message(data, kind))

    profiles = (
        QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL),
        QoSProfile(depth=depth),
        QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT),
    )
    for index, qos in enumerate(profiles):
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)  # a mismatch with one of them is no fault
        node.create_subscription(kind, topic, partial(hear, index), qos, raw=True, event_callbacks=quiet)
