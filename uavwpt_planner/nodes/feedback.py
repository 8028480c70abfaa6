"""Readings in and estimates out, for an executor that flies alone and for a fleet's coordinator."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from uavwpt_msgs.msg import Reading, ReadingArray, SiteEstimate

from ..flight.feedback.listener import Listener
from ..model.feedback import estimate as fitted
from ..model.feedback.readings import ReceiverReading
from .messages import LATCHED, to_point, to_seconds, to_stamp

READINGS, ESTIMATE = "readings", "site_estimate"
BACKLOG = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)  # hears any publisher, and bags played fast


class FeedbackLink:
    """`stamp` gives the time on the poses' clock. Readings are kept only while there is a `listener`."""

    def __init__(self, node: Node, stamp: Callable[[], float]) -> None:
        self._node, self._stamp, self._worker = node, stamp, ThreadPoolExecutor(1)
        self._estimates = node.create_publisher(SiteEstimate, ESTIMATE, LATCHED)
        self._fitting: Future[tuple[fitted.SiteEstimate, SiteEstimate]] | None = None
        self.listener: Listener | None = None
        node.create_subscription(ReadingArray, READINGS, self._on_readings, BACKLOG)

    def poll(self, frame_id: str) -> fitted.SiteEstimate | None:
        """Starts a fit if one is due. Gives one that has just been finished."""
        if self._fitting is None and self.listener is not None and (fit := self.listener.fitting(self._stamp())):
            self._fitting = self._worker.submit(lambda: (found := fit(), estimate_to_message(found, frame_id)))
        if self._fitting is None or not self._fitting.done():
            return None
        done, self._fitting = self._fitting, None
        if (error := done.exception()) is not None:  # the flight goes on by what was known before
            self._node.get_logger().error(f"the readings could not be fitted: {error!r}", throttle_duration_sec=30)
            return None
        estimate, message = done.result()
        self._estimates.publish(message)
        return estimate

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _on_readings(self, message: ReadingArray) -> None:
        if self.listener is not None:
            sent = to_seconds(message.header.stamp) or self._stamp()
            for each in message.readings:
                stamp = to_seconds(each.stamp) or sent
                self.listener.readings.add(
                    ReceiverReading(stamp, each.id, each.kind, each.value, each.capacitance_f, each.full)
                )


def readings_to_message(readings: Iterable[ReceiverReading], header: Header) -> ReadingArray:
    rows = [Reading(**each._asdict() | {"stamp": to_stamp(each.stamp)}) for each in readings]
    return ReadingArray(header=header, readings=rows)


def estimate_to_message(estimate: fitted.SiteEstimate, frame_id: str) -> SiteEstimate:
    arrays = ("readings", "position_spread_m", "gain_db", "gain_spread_db", "measured_j", "modelled_j")
    return SiteEstimate(
        header=Header(stamp=to_stamp(estimate.until if math.isfinite(estimate.until) else 0), frame_id=frame_id),
        receiver_ids=list(estimate.survey.receivers.ids),
        status=estimate.statuses,
        positions=list(map(to_point, estimate.positions)),
        link_db=estimate.link_db,
        link_spread_db=estimate.link_spread_db,
        height_error_m=estimate.height_m,
        height_spread_m=estimate.height_spread_m,
        **{name: getattr(estimate, name).tolist() for name in arrays},
    )
