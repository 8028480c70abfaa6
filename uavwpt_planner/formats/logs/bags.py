"""A flight from a ROS 2 bag, read in one pass and without ROS."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.feedback.readings import ReceiverReading
from ...model.flight_log import (
    BATCH_ROWS,
    Clock,
    FlightLog,
    Poses,
    RecordedPlan,
    RecordedReceivers,
    Remarks,
    Spool,
    Switch,
    home_correction,
)
from ...model.plan import Plan
from ...model.site.frames import LocalFrame
from ..plan_file import plan_from_json
from ..surveys.receivers import listed_receivers
from . import px4_messages as px4
from .bag_salvage import Topic
from .bag_storage import BagFile, open_bag, unpacked
from .bag_topics import (
    FIX,
    POSE,
    PX4_POSES,
    companions,
    fix_topic,
    is_plan_pose,
    is_px4,
    own_topics,
    typestore,
    vehicle_poses,
)

_INVALID = (math.nan,) * 3
_SAMPLED = 16
_LATENCY_S = 0.5  # stamps that were recorded together and differ by less are on one clock


def read_bag(path: Path, topic: str) -> FlightLog:
    """Of the vehicle whose poses are on that topic."""
    return read_vehicles(path, [topic], of_job=False)[0]


def read_vehicles(path: Path, topics: Sequence[str], of_job: bool) -> list[FlightLog]:
    """A log for each vehicle. `path` is a bag's folder or one of its files. `topics` are looked for if not given."""
    remarks, readers = Remarks(), []
    plans: dict[str, Plan] = {}
    with open_bag(path, remarks) as files:
        counts = _counts(files)
        if remarks.warnings and not counts.total():
            raise InputError(f"{path} is cut short or damaged, and no message in it could be recovered")
        poses = vehicle_poses(counts, topics, str(path), of_job)
        for pose in poses:
            if pose.type == px4.ODOMETRY and not pose.definition:
                raise InputError(f"{path} does not define {pose.name}'s message; record vehicle_local_position too")
            own = own_topics(counts, pose, poses) if of_job or len(poses) > 1 else counts
            readers.append(reader := _FlightReader(path.resolve().name, pose, fix_topic(own, pose), plans))
            reader.read(files, {"pose": pose, **companions(own, pose)})
    logs, common = [reader.finished() for reader in readers], readers[0].recording_times()
    for log, reader in zip(logs, readers, strict=True):
        log.remarks = Remarks(remarks.notes + log.remarks.notes, remarks.warnings + log.remarks.warnings)
        log.clock = Clock(str(path.resolve()), _clock_offset(reader.recording_times(), common))
    return logs


def _clock_offset(own: Floats, common: Floats) -> float:
    """What puts one vehicle's stamps on another's clock, by rows of the time of recording and the stamp."""
    if not len(own) or not len(common):
        return 0.0
    both = own[(own[:, 0] >= common[0, 0]) & (own[:, 0] <= common[-1, 0])]
    if len(both):
        offset = np.median(np.interp(both[:, 0], *common.T) - both[:, 1])
    else:
        offset = np.median(np.diff(common)) - np.median(np.diff(own))
    return 0.0 if abs(offset) < _LATENCY_S else float(offset)


def _counts(files: list[BagFile]) -> Counter[Topic]:
    """Over all files, though only some may hold a topic's definition."""
    topics = {topic[:2]: topic for topic in sorted(topic for file in files for topic in file.counts)}
    counts: Counter[Topic] = Counter()
    for file in files:
        for topic, count in file.counts.items():
            counts[topics[topic[:2]]] += count
    return counts


class _FlightReader:
    """Has a method for each role that a topic can play."""

    def __init__(self, name: str, pose: Topic, fixes: str | None, plans: dict[str, Plan]) -> None:
        frame: Any = "fixes" if pose.type == FIX else "plan" if is_plan_pose(pose) else "local"
        self._log = FlightLog(name, pose.name, frame, self._batches, fix_topic=fixes)
        self._type = pose.type
        self._rows = Spool(6)  # stamp, three coordinates, time of recording, whether it follows a reset
        self._setpoints = Spool(4)
        self._resets: int | None = None
        self._last_home: tuple[float, float, float] | None = None
        self._zero_elevations: dict[int, float] = {}
        self._stamped = 0
        self._recorded = self._pose_stamp = 0.0
        self._origins: dict[int, tuple[float, float]] = {}  # by the number of poses before each
        self._plans = plans  # by their text, as a fleet hears the same ones

    def read(self, files: list[BagFile], roles: dict[str, Topic]) -> None:
        store = typestore(roles.values())
        handlers = {topic[:2]: getattr(self, f"_{role}") for role, topic in roles.items()}
        undefined = roles["pose"][:2] if is_px4(roles["pose"]) and not roles["pose"].definition else None
        unreadable: Counter[str] = Counter()
        for file in files:
            for topic, recorded, data in file.messages({topic.name for topic in roles.values()}):
                try:
                    handler, data = handlers[topic[:2]], unpacked(data)
                    if topic[:2] == undefined:
                        message: Any = px4.undefined_local_position(data)
                    else:
                        message = store.deserialize_cdr(data, topic.type)
                except Exception:  # the generated decoders raise whatever the bytes lead them to
                    unreadable[topic.name] += 1
                    continue
                self._recorded = recorded * 1e-9
                handler(message, message.timestamp / 1e6 if is_px4(topic) else _seconds(message.header.stamp))
        for name, count in unreadable.items():
            self._log.remarks.warnings.append(f"{count} messages on {name} could not be decoded and are left out")
        also = ", ".join(topic.name for role, topic in roles.items() if role != "pose")
        self._log.remarks.notes.append(f"poses from {self._log.topic}" + (f"; also read {also}" if also else ""))

    def finished(self) -> FlightLog:
        log = self._log
        if log.frame == "plan":
            plan = log.main_plan or log.main_job
            origin = None if plan is None else plan.scenario.origin
            self._origins = {} if origin is None else {0: origin}
        if len(self._rows) and not self._stamped:
            log.remarks.warnings.append(f"every stamp on {log.topic} is zero; the times of recording are used instead")
        log.has_origin = bool(self._origins)
        log.setpoints = self._setpoint_batches if len(self._setpoints) else None
        return log

    def recording_times(self) -> Floats:
        """A sample of the poses: the time of recording, and the stamp."""
        rows = np.vstack([np.empty((0, 6)), *(batch[::_SAMPLED] for batch in self._rows.batches())])
        rows = rows[:, [4, 0 if self._stamped else 4]]
        return rows[rows[:, 1] != 0]

    def _pose(self, message: Any, stamp: float) -> None:
        self._stamped += stamp != 0
        self._pose_stamp = stamp or self._recorded
        if self._type in PX4_POSES:
            self._px4_pose(message, stamp)
        else:
            position = self._fix(message) if self._type == FIX else self._position(message)
            self._rows.append(stamp, *position, self._recorded, False)

    def _px4_pose(self, message: Any, stamp: float) -> None:
        origin = getattr(message, "ref_lat", 0.0), getattr(message, "ref_lon", 0.0)
        if getattr(message, "xy_global", True) and _on_earth(*origin) and origin != self._latest_origin:
            first = len(self._rows) if self._origins else 0
            self._origins[first] = origin
            if math.isfinite(elevation := getattr(message, "ref_alt", math.nan)):
                self._zero_elevations[first] = elevation
        before, self._resets = self._resets, px4.resets(message)
        self._rows.append(stamp, *px4.position(message), self._recorded, before not in (None, self._resets))

    def _position(self, message: Any) -> tuple[float, float, float]:
        point = message.pose.position if self._type == POSE else message.pose.pose.position
        return px4.enu(*_xyz(point)) if message.header.frame_id.endswith("_ned") else _xyz(point)

    def _fix(self, message: Any) -> tuple[float, float, float]:
        if message.status.status < 0 or not _on_earth(message.latitude, message.longitude):
            return _INVALID
        self._origins.setdefault(0, (message.latitude, message.longitude))
        return message.latitude, message.longitude, message.altitude

    def _gp_origin(self, message: Any, stamp: float) -> None:
        origin = message.position.latitude, message.position.longitude
        if self._log.frame == "local" and _on_earth(*origin):
            self._origins[len(self._rows) if self._origins else 0] = origin

    def _home(self, message: Any, stamp: float) -> None:
        self._home_at(_xyz(message.position), stamp)

    def _home_position(self, message: Any, stamp: float) -> None:
        self._home_at(px4.position(message), stamp)

    def _home_at(self, position: tuple[float, float, float], stamp: float) -> None:
        before, self._last_home = self._last_home, position
        if before is not None and self._log.frame != "plan" and (rise := home_correction(before, position)):
            self._log.home_steps.append((stamp, rise))

    def _trajectory_setpoint(self, message: Any, stamp: float) -> None:
        self._setpoints.append(stamp, *px4.position(message))

    def _plan_reference(self, message: Any, stamp: float) -> None:
        if self._log.references is None:
            self._log.references = Spool(5)
        point = message.pose.position
        self._log.references.append(stamp, point.x, point.y, point.z, len(self._rows))

    def _transmitter(self, message: Any, stamp: float) -> None:
        plan_time = message.plan_time_s if 0 <= message.plan_time_s < math.inf else 0.0
        last = self._log.switches[-1] if self._log.switches else None
        # A recorder may write a latched message again at the start of each file.
        if last is None or (last.stamp, last.on, last.plan_time) != (stamp, message.on, plan_time):
            self._log.switches.append(Switch(stamp, len(self._rows), bool(message.on), plan_time))

    def _active_path(self, message: Any, stamp: float) -> None:
        self._timed_path(message, stamp, active=True)

    def _job_plan(self, message: Any, stamp: float) -> None:
        self._timed_path(message, stamp)

    def _timed_path(self, message: Any, stamp: float, active: bool = False) -> None:
        try:
            plan = self._plans.get(message.plan_json) or plan_from_json(message.plan_json, "its plan_json")
        except InputError as error:
            self._log.remarks.warnings.append(f"a recorded plan is left out: {error}")
            return
        self._plans[message.plan_json] = plan
        plans = self._log.jobs if plan.schedule else self._log.plans
        if plan is not next((earlier.plan for earlier in plans[::-1] if earlier.active == active), None):
            plans.append(RecordedPlan(stamp, len(self._rows), plan, active))

    def _receivers(self, message: Any, stamp: float) -> None:
        try:
            receivers = listed_receivers(message.receivers, None)
        except InputError as error:
            self._log.remarks.notes.append(f"a recorded receiver list is left out: {error}")
            return
        if not self._log.receivers or receivers != self._log.receivers[-1].receivers:
            self._log.receivers.append(RecordedReceivers(stamp, len(self._rows), receivers))

    def _readings(self, message: Any, stamp: float) -> None:
        for each in message.readings:
            taken = _seconds(each.stamp) or stamp or self._pose_stamp
            self._log.readings.append(
                ReceiverReading(taken, each.id, each.kind, each.value, each.capacitance_f, each.full)
            )

    @property
    def _latest_origin(self) -> tuple[float, float] | None:
        return next(reversed(self._origins.values()), None)

    def _setpoint_batches(self) -> Iterator[Poses]:
        return (Poses(rows[:, 0], rows[:, 1:], self._latest_origin) for rows in self._setpoints.batches())

    def _batches(self) -> Iterator[Poses]:
        """A batch ends wherever the origin changes."""
        changes, count = list(self._origins), len(self._rows)
        firsts = sorted({*range(0, count, BATCH_ROWS), *(first for first in changes if first < count), count})
        for first, end in itertools.pairwise(firsts):
            rows = self._rows.rows(first, end - first)
            change = changes[bisect.bisect_right(changes, first) - 1] if changes else 0
            origin, elevation = self._origins.get(change), self._zero_elevations.get(change)
            if self._type == FIX and origin is not None:
                rows[:, 1:3] = LocalFrame(origin).to_local(rows[:, 1:3])
            yield Poses(rows[:, 0 if self._stamped else 4], rows[:, 1:4], origin, elevation, rows[:, 5] != 0)


def _seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def _xyz(point: Any) -> tuple[float, float, float]:
    return point.x, point.y, point.z


def _on_earth(latitude: float, longitude: float) -> bool:
    """Receivers without a fix report 0, 0."""
    return abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude, longitude) != (0, 0)
