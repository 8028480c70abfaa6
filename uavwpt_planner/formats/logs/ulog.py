"""A flight from a PX4 ULog."""

from __future__ import annotations

import contextlib
import io
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from ...model.errors import InputError
from ...model.flight_log import BATCH_ROWS, Clock, FlightLog, Poses, Remarks, home_correction
from .px4_messages import enu
from .standing import standing_level

_TOPIC = "vehicle_local_position"
_SETPOINTS = "trajectory_setpoint"
_FIXES = ("vehicle_gps_position", "sensor_gps")
_DATED_US = 1e15  # a receiver that has no time yet reports less
_ARMED = 2
_HOME_SET_S, _TAKE_OFF_S = 1.0, 10.0  # PX4 sets home within these times of arming: at once, and on leaving the ground
Columns = dict[str, Any]


class _WatchedFile(io.BufferedReader):
    """pyulog stops without a word at a message that is cut off, so the reads are watched for one."""

    cut = False

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if size is not None and len(data) < size and (data or size != 3):  # 3 is the header that follows the last
            self.cut = True
        return data


def read_ulog(path: Path, topic: str | None = None) -> FlightLog:
    """`topic` may name another local position, such as a simulator's ground truth."""
    topic, remarks = topic or _TOPIC, Remarks()
    tables = _tables(path, [topic, _SETPOINTS, "home_position", "vehicle_status", *_FIXES], remarks)
    if not {"timestamp", "x", "y", "z"} <= tables.get(topic, {}).keys():
        others = [name for name in _tables(path, None, Remarks()) if "local_position" in name and name != topic]
        hint = f"choose with --topic from {', '.join(others)}" if others else "it holds no local position at all"
        raise InputError(f"{path}{' is cut short, and' if remarks.warnings else ''} has no x, y, z in {topic}; {hint}")
    columns = tables[topic]
    origins = _origins(columns)
    remarks.notes.append(f"poses from {topic}, turned from north-east-down to east-north-up")
    launch_z, home_steps = _home(tables, remarks) if topic == _TOPIC else (None, [])
    setpoints = _setpoints(tables.get(_SETPOINTS, {})) if topic == _TOPIC else None
    return FlightLog(
        path.name,
        topic,
        "local",
        lambda: _batches(columns, origins),
        has_origin=origins[0][1] is not None,
        launch_z=launch_z,
        setpoints=None if setpoints is None else lambda: _batches(setpoints, [(0, *origins[-1][1:])]),
        home_steps=home_steps,
        remarks=remarks,
        clock=_satellite_clock(tables),
    )


def _satellite_clock(tables: dict[str, Columns]) -> Clock | None:
    for fixes in (tables.get(name, {}) for name in _FIXES):
        if "time_utc_usec" in fixes and (dated := fixes["time_utc_usec"] > _DATED_US).any():
            ahead = (
                fixes["time_utc_usec"] / 1e6 - fixes["timestamp"] / 1e6 - fixes.get("timestamp_time_relative", 0) / 1e6
            )
            return Clock("UTC", float(np.median(ahead[dated])))
    return None


def _tables(path: Path, names: list[str] | None, remarks: Remarks) -> dict[str, Columns]:
    """The first instance of each topic."""
    with _WatchedFile(io.FileIO(path)) as file, contextlib.redirect_stdout(io.StringIO()):  # pyulog prints complaints
        try:
            log = ULog(file, names)
        except Exception as error:  # their types differ between its releases
            raise InputError(f"cannot read {path} as a ULog: {error}") from None
    if log.file_corruption:
        remarks.warnings.append(f"{path.name} is damaged; the parts that could be read are used")
    elif file.cut:
        remarks.warnings.append(f"{path.name} is cut short; it is used up to {log.last_timestamp / 1e6:.2f} s")
    return {table.name: table.data for table in sorted(log.data_list, key=lambda table: -table.multi_id)}


def _origins(columns: Columns) -> list[tuple[int, tuple[float, float] | None, float | None]]:
    """The row at which each origin comes into force, with its elevation. The first holds from the start."""
    count = len(columns["x"])
    places = np.column_stack([columns.get(name, np.full(count, np.nan)) for name in ("ref_lat", "ref_lon", "ref_alt")])
    known = (np.abs(places[:, :2]) <= (90, 180)).all(axis=1) & places[:, :2].any(axis=1)
    rows = np.flatnonzero(known & (columns.get("xy_global", 1) != 0))
    if not len(rows):
        return [(0, None, None)]
    changes = rows[1:][np.diff(np.nan_to_num(places[rows]), axis=0).any(axis=1)].tolist()
    return [
        (first, (latitude, longitude), elevation if np.isfinite(elevation) else None)
        for first, (latitude, longitude, elevation) in zip(
            [0, *changes], places[[rows[0], *changes]].tolist(), strict=True
        )
    ]


def _batches(columns: Columns, origins: list[tuple[int, Any, Any]]) -> Iterator[Poses]:
    count = len(columns["x"])
    resets = np.zeros(count, dtype=bool)
    for counter in columns.keys() & {"xy_reset_counter", "z_reset_counter"}:
        resets[1:] |= columns[counter][1:] != columns[counter][:-1]
    for (begin, origin, elevation), (end, _, _) in itertools.pairwise([*origins, (count, None, None)]):
        for first in range(begin, end, BATCH_ROWS):
            rows = slice(first, min(first + BATCH_ROWS, end))
            positions = np.column_stack(enu(*(columns[axis][rows] for axis in "xyz"))).astype(float)
            for flag in columns.keys() & {"xy_valid", "z_valid"}:
                positions[columns[flag][rows] == 0] = np.nan
            yield Poses(columns["timestamp"][rows] / 1e6, positions, origin, elevation, resets[rows])


def _setpoints(columns: Columns) -> Columns | None:
    """With x, y and z, as releases before 1.14 name them."""
    named = columns | {axis: columns[key] for k, axis in enumerate("xyz") if (key := f"position[{k}]") in columns}
    return named if {"timestamp", "x", "y", "z"} <= named.keys() else None


def _home(tables: dict[str, Columns], remarks: Remarks) -> tuple[float | None, list[tuple[float, float]]]:
    """The ground level at the last take-off, and home's corrections since. PX4 sets it anew on landing."""
    home, status = tables.get("home_position", {}), tables.get("vehicle_status", {})
    if "z" not in home:
        return None, []
    rows = np.flatnonzero(np.isfinite(home["z"]) & (home.get("valid_lpos", 1) != 0))
    if not len(rows):
        return None, []
    places = np.column_stack(enu(*(home.get(axis, 0 * home["z"])[rows].astype(float) for axis in "xyz")))
    is_armed = status.get("arming_state", np.empty(0)) == _ARMED
    if not is_armed.any():
        return float(places[0, 2]), []
    times, status_times = home["timestamp"][rows] / 1e6, status["timestamp"] / 1e6
    arming = float(status_times[np.diff(is_armed.astype(int), prepend=0) == 1][-1])
    disarming = min(status_times[status_times > status_times[is_armed][-1]], default=np.inf)
    level, steps = float(places[0, 2]), []
    for before, place, time in zip(places, places[1:], times[1:].tolist(), strict=False):
        if arming + _HOME_SET_S < time < disarming and (rise := home_correction(before, place)):
            steps.append((time, rise))
        elif time < min(arming + _TAKE_OFF_S, disarming) and not steps:
            level = float(place[2])
    poses = tables[_TOPIC]
    ago, heights = arming - poses["timestamp"] / 1e6, -poses["z"]
    valid, resets = poses.get("z_valid", np.ones(len(ago))) != 0, poses.get("z_reset_counter", np.zeros(len(ago)))
    return standing_level(ago, heights, valid, resets, level, "SDLOG_MODE", remarks), steps
