"""The simulator node: what each receiver gets, along a plan that it flies itself or along a vehicle's poses."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from uavwpt_msgs.msg import EnergyReport, TimedPath, Transmitter

from ...formats.plan_file import read_plan
from ...model.errors import InputError
from ...model.plan import Plan
from ...model.radio.meter import EnergyMeter
from ...model.settings import LINK_SETTINGS, Settings
from ...model.trajectory import Trajectory
from ..markers import energy_markers
from ..messages import LATCHED, plan_from_message, pose_message, to_seconds, to_stamp, trajectory_from_message, xyz
from ..parameters import Parameters, warn_of_misspellings
from ..receivers import Source, check_frame, subscribe_to_receivers
from ..settings import SimulatorOptions
from ..status import ERROR, OK, WARN, Status, steady_timer
from ..subscribing import subscribe_to_any
from .site import Site, build_site

_POSE_QOS = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)  # deep, for bags played fast
_POSE_STEP_S = 0.1
_MAX_POSES_A_TICK = 200
_SILENT_S = 2.0
_FIXED = ("follow_pose", "use_transmitter", "report_rate", "plan_file", "frame_id")


class Simulator(Node):
    """Flying a path itself, each new path is a new job. Following poses, energy only ever adds up."""

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", **options)
        self._settings = Parameters(self, Settings, lambda _: self._take_receivers(self._source), only=LINK_SETTINGS)
        self._options = Parameters(self, SimulatorOptions, self._on_options, read_only=_FIXED)
        warn_of_misspellings(self)
        fixed = self._options.value
        self._follows, self._frame_id = fixed.follow_pose, fixed.frame_id
        self._meter = EnergyMeter(fixed.max_gap, on=not (fixed.follow_pose and fixed.use_transmitter))
        self._site: Site | None = None
        self._plan: Plan | None = None
        self._source: Source | None = None
        self._path: Trajectory | None = None
        self._last_path: TimedPath | None = None
        self._flown_s = self._began = self._clock_s = 0.0
        self._heard_at = self._reported_at = -math.inf
        self._switched, self._news, self._refusal, self._pose_frame = False, False, "", ""
        self._status = Status(self)
        self._energy = self.create_publisher(EnergyReport, "energy", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "energy_markers", LATCHED)
        self._connect(fixed)
        if fixed.plan_file is not None:
            plan = read_plan(fixed.plan_file)
            self._adopt(plan, plan.trajectory)
        self._take_receivers(fixed.receivers_file)
        steady_timer(self, 1 / fixed.report_rate, self._tick)

    def destroy_node(self) -> None:
        if self._follows and self._site is not None:
            self.get_logger().info(self._totals())
        super().destroy_node()

    def _connect(self, fixed: SimulatorOptions) -> None:
        subscribe_to_receivers(self, self._take_receivers)
        subscribe_to_any(self, TimedPath, "timed_path", self._on_path)
        if not fixed.follow_pose:
            self._poses = self.create_publisher(PoseStamped, "plan_pose", 2 * _MAX_POSES_A_TICK)
            return
        self.create_subscription(PoseStamped, "pose", self._on_pose, _POSE_QOS)
        if fixed.use_transmitter:
            subscribe_to_any(self, Transmitter, "transmitter", self._on_transmitter, depth=20)

    def _on_options(self, names: set[str]) -> None:
        self._meter.max_gap = self._options.value.max_gap
        if "receivers_file" in names:
            self._take_receivers(self._options.value.receivers_file)

    def _take_receivers(self, source: Source | None) -> None:
        try:
            self._use(build_site(self._plan, source, self._settings.value, self._frame_id))
            self._source = source
        except InputError as error:
            self._refusal = str(error)
            if self._site is None:
                self._source = source  # a plan or a setting may yet bring the origin or the altitude that it lacks

    def _on_path(self, message: TimedPath) -> None:
        if message == self._last_path:
            return
        try:
            check_frame(message.header, self._frame_id, "the timed path")
            plan = plan_from_message(message) if message.plan_json else None
            self._adopt(plan, trajectory_from_message(message) if plan is None else plan.trajectory)
            self._last_path = message
        except InputError as error:
            self._refusal = str(error)

    def _adopt(self, plan: Plan | None, path: Trajectory) -> None:
        self._plan, self._meter.planned_speed = plan, float(path.top_speeds.max())
        if not self._follows:
            self._path, self._flown_s, self._began = path, 0.0, self._meter.stamp
            self._meter, self._clock_s = EnergyMeter(), 0.0
        self._use(build_site(plan, None, self._settings.value, self._frame_id) or self._site)
        if plan is None or self._follows:
            self._take_receivers(self._source)

    def _use(self, site: Site | None) -> None:
        self._refusal = ""
        if site is not None:
            self._site, self._news = site, True
            self._meter.measure(site.receivers.ids, site.model)

    def _on_pose(self, message: PoseStamped) -> None:
        self._meter.follow(to_seconds(message.header.stamp), xyz(message.pose.position))
        self._heard_at, self._news, self._pose_frame = time.monotonic(), True, message.header.frame_id

    def _on_transmitter(self, message: Transmitter) -> None:
        self._meter.switch(message.on, to_seconds(message.header.stamp))
        self._switched = self._news = True

    @property
    def _complete(self) -> bool:
        return self._path is not None and self._flown_s >= self._path.duration

    def _tick(self) -> None:
        if self._site is not None:
            if self._path is not None and not self._complete:
                self._fly(self._path)
            if self._news or time.monotonic() - self._reported_at >= 1:
                self._report(self._site)
        self._status.values = {"charging_s": self._meter.charging_s, **self._meter.breaks, **self._meter.dropped}
        self._status.set(*self._diagnose())

    def _fly(self, path: Trajectory) -> None:
        last, self._clock_s = self._clock_s, self.get_clock().now().nanoseconds * 1e-9
        if last == 0 or self._clock_s <= last:  # the clock has only just begun, stands still, or jumped back
            return
        begin = self._flown_s
        end = min(path.duration, begin + (self._clock_s - last) * self._options.value.time_scale)
        if end <= begin:
            return
        if begin == 0:
            self._began = max(self._began, last)
        self._meter.fly([path.between(begin, end)], [begin], self._began + end)
        self._flown_s, self._news = end, True
        count = min(math.ceil((end - begin) / _POSE_STEP_S), _MAX_POSES_A_TICK)
        times = np.linspace(begin, end, count + 1)[begin > 0 :]
        for moment, position in zip(times, path.sample(times)[0], strict=True):
            self._poses.publish(pose_message(position, self._began + moment, self._frame_id))

    def _report(self, site: Site) -> None:
        meter, energy = self._meter, self._meter.energy()
        live = time.monotonic() - self._heard_at < _SILENT_S if self._follows else not self._complete
        report = EnergyReport(
            header=Header(stamp=to_stamp(meter.stamp), frame_id=self._frame_id),
            receiver_ids=list(site.receivers.ids),
            power_w=(meter.power() * live).tolist(),
            energy_j=energy.tolist(),
            demand_j=[] if np.isnan(site.demand_j).all() else site.demand_j.tolist(),
            demand_met=site.demand_met(energy),
            charging_s=float(meter.charging_s),
            breaks=meter.breaks.total(),
            complete=self._complete,
        )
        self._energy.publish(report)
        if not (live and self._news) or self._markers.get_subscription_count():  # costly, with many receivers
            self._markers.publish(energy_markers(site.receivers, site.filled(energy), meter.position, self._frame_id))
        self._news, self._reported_at = False, time.monotonic()

    def _diagnose(self) -> tuple[bytes, str]:
        topic = self.resolve_topic_name
        if self._refusal:
            return ERROR, self._refusal
        if self._site is None:
            return WARN, f"waiting for a plan on {topic('timed_path')} or receivers on {topic('receivers')}"
        if self._follows:
            return self._diagnose_following()
        if self._path is None:
            return WARN, f"waiting for a plan on {topic('timed_path')}"
        if self._complete:
            return OK, self._totals()
        if self._clock_s == 0 and self.get_parameter("use_sim_time").value:
            return WARN, "waiting for /clock"
        return OK, f"flying {self._path.duration:.4g} s at {self._options.value.time_scale:g} times real time"

    def _diagnose_following(self) -> tuple[bytes, str]:
        topic, meter = self.resolve_topic_name, self._meter
        if time.monotonic() - self._heard_at >= _SILENT_S:
            totals = "" if meter.position is None else f"; {self._totals()}"
            return WARN, f"no poses are coming on {topic('pose')}{totals}"
        if meter.position is None:
            return WARN, f"the poses on {topic('pose')} are unusable: {', '.join(meter.dropped)}"
        if self._options.value.use_transmitter and not self._switched:
            return WARN, f"counting nothing until {topic('transmitter')} says on"
        if self._pose_frame.lstrip("/") not in ("", self._frame_id.lstrip("/")):
            return WARN, f"taking poses in frame {self._pose_frame!r} to be in {self._frame_id!r}"
        if meter.breaks:
            return WARN, f"nothing was counted across breaks in the poses: {', '.join(meter.breaks)}"
        return OK, "charging" if meter.on else "the transmitter is off"

    def _totals(self) -> str:
        assert self._site is not None
        energy, ids = self._meter.energy(), self._site.receivers.ids
        met = self._site.demand_met(energy)
        return (
            f"after {self._meter.charging_s:.4g} s of charging the least energy is {energy.min():.6g} J "
            f"({ids[energy.argmin()]}), the total {energy.sum():.6g} J"
            + ("" if math.isnan(met) else f"; the worst demand is {met:.1%} met")
        )
