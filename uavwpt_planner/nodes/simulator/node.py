"""The simulator node: what each receiver gets, along a plan that it flies itself or along vehicles' poses."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from uavwpt_msgs.msg import EnergyReport, JobPlan, ReadingArray, TimedPath, Transmitter

from ...formats.plan_file import read_plan
from ...model.errors import InputError
from ...model.feedback.true_site import Reporters, ReportingSettings
from ...model.flights import PlannedFlight
from ...model.plan import Plan
from ...model.radio.meter import EnergyMeter
from ...model.settings import LINK_SETTINGS, Settings
from ..feedback import BACKLOG, READINGS, readings_to_message
from ..markers import energy_markers
from ..messages import (
    LATCHED,
    job_from_message,
    plan_from_message,
    pose_message,
    to_seconds,
    to_stamp,
    trajectory_from_message,
    xyz,
)
from ..parameters import Parameters, warn_of_misspellings
from ..receivers import Source, check_frame, subscribe_to_receivers
from ..settings import SimulatorOptions, under
from ..status import ERROR, OK, WARN, Status, steady_timer
from ..subscribing import subscribe_to_any
from .playback import MAX_POSES_A_TICK, Playback
from .site import Site, build_site

_READINGS_DEPTH, _MOST_READINGS_A_TICK = 1000, 500
_SILENT_S = 2.0
_FIXED = ("follow_pose", "use_transmitter", "vehicles", "report_rate", "plan_file", "frame_id", "truth_file")


class Simulator(Node):
    """Flying a path itself, each new path is a new job. Following poses, energy only ever adds up."""

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", **options)
        self._settings = Parameters(self, Settings, lambda _: self._take_receivers(self._source), only=LINK_SETTINGS)
        self._options = Parameters(self, SimulatorOptions, self._on_options, read_only=_FIXED)
        reporting = Parameters(self, ReportingSettings, read_only=[spec.name for spec in ReportingSettings.specs()])
        warn_of_misspellings(self)
        fixed, self._reading_rate = self._options.value, reporting.value.reading_rate
        self._truth_file, self._reporters = fixed.truth_file, Reporters(reporting.value)
        self._readings = fixed.truth_file and self.create_publisher(ReadingArray, READINGS, _READINGS_DEPTH)
        self._follows, self._frame_id = fixed.follow_pose, fixed.frame_id
        self._meter = EnergyMeter(fixed.max_gap, on=False)
        self._meter.on = not fixed.use_transmitter
        self._site: Site | None = None
        self._plan: Plan | None = None
        self._source: Source | None = None
        self._playback: Playback | None = None
        self._last_plan: Any = None
        self._poses: dict[str, Any] = {}
        self._vehicles: list[str] = []  # "" stands for the one on `pose`, which is not among them
        self._heard_at: dict[str, float] = {}
        self._switched: set[str] = set()
        self._reported_at = -math.inf
        self._news, self._refusal, self._pose_frame = False, "", ""
        self._status = Status(self)
        self._energy = self.create_publisher(EnergyReport, "energy", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "energy_markers", LATCHED)
        self._connect(fixed)
        if fixed.plan_file is not None:
            plan = read_plan(fixed.plan_file)
            self._adopt(plan, plan.flights)
        self._take_receivers(fixed.receivers_file)
        steady_timer(self, 1 / fixed.report_rate, self._tick)

    def destroy_node(self) -> None:
        if self._follows and self._site is not None:
            self.get_logger().info(self._totals())
        super().destroy_node()

    def _connect(self, fixed: SimulatorOptions) -> None:
        subscribe_to_receivers(self, self._take_receivers)
        subscribe_to_any(self, TimedPath, "timed_path", self._on_path)
        subscribe_to_any(self, JobPlan, "job_plan", self._on_job)
        if not fixed.follow_pose:
            self._advertise([""])
            return
        self.create_subscription(PoseStamped, "pose", partial(self._on_pose, ""), BACKLOG)
        if fixed.use_transmitter:
            subscribe_to_any(self, Transmitter, "transmitter", partial(self._on_transmitter, ""), depth=20)
        self._follow((fixed.vehicles or "").replace(",", " ").split())

    def _advertise(self, names: Iterable[str]) -> None:
        for name in set(names) - set(self._poses):
            self._poses[name] = self.create_publisher(PoseStamped, under(name, "plan_pose"), 2 * MAX_POSES_A_TICK)

    def _follow(self, namespaces: Iterable[str]) -> None:
        for name in namespaces:
            try:
                validate_topic_name(topic := under(name, "plan_pose"))
            except InvalidTopicNameException:
                raise InputError(f"vehicles must be namespaces between commas, and {name!r} is not one") from None
            if self.resolve_topic_name(topic) not in map(self._pose_topic, ["", *self._vehicles]):
                self._vehicles.append(name)
                self.create_subscription(PoseStamped, topic, partial(self._on_pose, name), BACKLOG)
                switched = partial(self._on_transmitter, name)
                subscribe_to_any(self, Transmitter, under(name, "transmitter"), switched, depth=20)

    def _pose_topic(self, vehicle: str) -> str:
        return str(self.resolve_topic_name(under(vehicle, "plan_pose") if vehicle else "pose"))

    def _on_options(self, names: set[str]) -> None:
        self._meter.max_gap = self._options.value.max_gap
        if "receivers_file" in names:
            self._take_receivers(self._options.value.receivers_file)

    def _take_receivers(self, source: Source | None) -> None:
        try:
            self._use(build_site(self._plan, source, self._settings.value, self._frame_id, self._truth_file))
            self._source = source
        except InputError as error:
            self._refusal = str(error)
            if self._site is None:
                self._source = source  # a plan or a setting may yet bring the origin or the altitude that it lacks

    def _on_job(self, message: JobPlan) -> None:
        """One path is left to `timed_path`, which in flight is the executor's and not the planner's."""
        if len(message.flights) != 1 or not all(message.flights[0].transmit):
            self._on_path(message)

    def _on_path(self, message: TimedPath | JobPlan) -> None:
        is_job = isinstance(message, JobPlan)
        bare = not is_job and not message.plan_json
        told = message if bare or (not is_job and message.segments) else (message.header, message.plan_json)
        if told == self._last_plan:  # the planner tells of a job on both topics
            return
        try:
            check_frame(message.header, self._frame_id, "the job plan" if is_job else "the timed path")
            if bare:
                self._adopt(None, (PlannedFlight(0, 1, 0.0, trajectory_from_message(message)),))
            else:
                plan = job_from_message(message) if is_job else plan_from_message(message, or_job=True)
                self._adopt(plan, plan.flights)
            self._last_plan = told
        except InputError as error:
            self._refusal = str(error)

    def _adopt(self, plan: Plan | None, flights: tuple[PlannedFlight, ...]) -> None:
        self._plan, self._meter.planned_speed = plan, max(float(f.path.top_speeds.max()) for f in flights)
        is_job = plan is not None and bool(plan.schedule)
        if not self._follows:
            self._playback, self._meter = Playback(flights, is_job, self._meter.stamp), EnergyMeter()
            self._advertise(self._playback.names.values())
        elif is_job and self._options.value.vehicles is None:
            self._follow(flight.uav for flight in flights)
        self._use(build_site(plan, None, self._settings.value, self._frame_id, self._truth_file) or self._site)
        if plan is None or self._follows:
            self._take_receivers(self._source)

    def _use(self, site: Site | None) -> None:
        self._refusal = ""
        if site is not None:
            self._site, self._news = site, True
            self._meter.measure(site.receivers.ids, site.model)

    def _on_pose(self, vehicle: str, message: PoseStamped) -> None:
        self._meter.follow(to_seconds(message.header.stamp), xyz(message.pose.position), vehicle)
        self._heard_at[vehicle], self._news, self._pose_frame = time.monotonic(), True, message.header.frame_id
        self._publish_readings()

    def _publish_readings(self) -> None:
        meter, site = self._meter, self._site
        if self._readings and site is not None and self._reporters.due(meter.stamp):
            radio_w, ids = meter.radio_power(self._live), site.receivers.ids
            if readings := self._reporters.readings(meter.stamp, ids, radio_w, meter.energy(), site.model.harvester):
                header = Header(stamp=to_stamp(meter.stamp), frame_id=self._frame_id)
                self._readings.publish(readings_to_message(readings, header))

    def _on_transmitter(self, vehicle: str, message: Transmitter) -> None:
        self._meter.switch(message.on, to_seconds(message.header.stamp), vehicle)
        self._switched.add(vehicle)
        self._news = True

    @property
    def _complete(self) -> bool:
        return self._playback is not None and self._playback.complete

    @property
    def _live(self) -> list[str]:
        """The drones whose last position is where they are now."""
        if not self._follows:
            return [] if self._playback is None or self._complete else list(self._playback.names.values())
        return [vehicle for vehicle, when in self._heard_at.items() if time.monotonic() - when < _SILENT_S]

    def _tick(self) -> None:
        if self._site is not None:
            if self._playback is not None and not self._complete:
                self._fly(self._playback)
            if self._news or time.monotonic() - self._reported_at >= 1:
                self._report(self._site)
        self._status.values = {"charging_s": self._meter.charging_s, **self._meter.breaks, **self._meter.dropped}
        self._status.set(*self._diagnose())

    def _fly(self, playback: Playback) -> None:
        now, before = self.get_clock().now().nanoseconds * 1e-9, playback.flown_s
        due = playback.due(now, self._options.value.time_scale)
        step = max(1 / self._reading_rate, (due - before) / _MOST_READINGS_A_TICK) if self._readings else math.inf
        while playback.flown_s < due:
            for name, stamp, position in playback.advance(min(due, playback.flown_s + step), self._meter):
                self._poses[name].publish(pose_message(position, stamp, self._frame_id))
            self._publish_readings()
        self._news |= playback.flown_s > before

    def _report(self, site: Site) -> None:
        meter, energy, live = self._meter, self._meter.energy(), self._live
        report = EnergyReport(
            header=Header(stamp=to_stamp(meter.stamp), frame_id=self._frame_id),
            receiver_ids=list(site.receivers.ids),
            power_w=meter.power(live).tolist(),
            energy_j=energy.tolist(),
            demand_j=[] if np.isnan(site.demand_j).all() else site.demand_j.tolist(),
            demand_met=site.demand_met(energy),
            charging_s=float(meter.charging_s),
            breaks=meter.breaks.total(),
            complete=self._complete,
        )
        self._energy.publish(report)
        if not (live and self._news) or self._markers.get_subscription_count():  # costly, with many receivers
            drones = meter.positions.values()
            self._markers.publish(energy_markers(site.receivers, site.filled(energy), drones, self._frame_id))
        self._news, self._reported_at = False, time.monotonic()

    def _diagnose(self) -> tuple[bytes, str]:
        topic = self.resolve_topic_name
        if self._refusal:
            return ERROR, self._refusal
        if self._site is None:
            return WARN, f"waiting for a plan on {topic('timed_path')} or receivers on {topic('receivers')}"
        if self._follows:
            return self._diagnose_following()
        if self._playback is None:
            return WARN, f"waiting for a plan on {topic('timed_path')}"
        if self._complete:
            return OK, self._totals()
        if self._playback.clock_s == 0 and self.get_parameter("use_sim_time").value:
            return WARN, "waiting for /clock"
        return OK, f"flying {self._playback.duration:.4g} s at {self._options.value.time_scale:g} times real time"

    def _diagnose_following(self) -> tuple[bytes, str]:
        meter, live = self._meter, self._live
        alone = not self._vehicles or "" in self._heard_at
        drones = [""] * alone + ([] if alone and len(self._vehicles) == 1 else self._vehicles)
        if silent := [self._pose_topic(name) for name in drones if name not in live]:
            return WARN, f"no poses are coming on {', '.join(silent)}" + (
                f"; {self._totals()}" if meter.positions else ""
            )
        if unusable := [self._pose_topic(name) for name in drones if name not in meter.positions]:
            return WARN, f"the poses on {', '.join(unusable)} are unusable: {', '.join(meter.dropped)}"
        for name in drones:
            if (name or self._options.value.use_transmitter) and name not in self._switched:
                return WARN, f"counting nothing until {self.resolve_topic_name(under(name, 'transmitter'))} says on"
        if self._pose_frame.lstrip("/") not in ("", self._frame_id.lstrip("/")):
            return WARN, f"taking poses in frame {self._pose_frame!r} to be in {self._frame_id!r}"
        if meter.lossy_breaks:
            return WARN, f"nothing was counted across breaks in the poses: {', '.join(meter.lossy_breaks)}"
        on = sum(meter.transmitter(name).on for name in drones)
        if len(drones) > 1:
            return OK, f"{on} of {len(drones)} drones are charging"
        return OK, "charging" if on else "the transmitter is off"

    def _totals(self) -> str:
        assert self._site is not None
        energy, ids = self._meter.energy(), self._site.receivers.ids
        met = self._site.demand_met(energy)
        return (
            f"after {self._meter.charging_s:.4g} s of charging the least energy is {energy.min():.6g} J "
            f"({ids[energy.argmin()]}), the total {energy.sum():.6g} J"
            + ("" if math.isnan(met) else f"; the worst demand is {met:.1%} met")
        )
