"""A flight from an ArduPilot DataFlash log."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...model.arrays import Bools, Floats
from ...model.errors import InputError
from ...model.flight_log import BATCH_ROWS, Clock, FlightLog, Poses, Remarks
from ...model.site.frames import ARDUPILOT_EARTH_RADIUS_M, LocalFrame
from .dataflash_records import Columns, Table, read_tables
from .standing import standing_level

_ESTIMATE, _OTHER_TRACKS = "POS", ("SIM", "GPS", "AHR2")
_FIELDS = {
    **dict.fromkeys((_ESTIMATE, *_OTHER_TRACKS), ("TimeUS", "Lat", "Lng", "Alt")),
    "ORGN": ("Type", "Lat", "Lng", "Alt"),
    "ARM": ("TimeUS", "ArmState"),
    "XKF4": ("TimeUS", "C", "PI", "OFN", "OFE"),
    "GUIP": ("TimeUS", "pX", "pY", "pZ"),
    "FMTU": ("FmtType", "MultIds"),
}
_GPS_EPOCH_S, _WEEK_S, _LEAP_S = 315_964_800, 604_800, 18
_FIX_3D = 3
_HOME_SET_S = 0.5  # after arming


def read_dataflash(path: Path, topic: str | None = None) -> FlightLog:
    """`topic` may name another record with a position, such as a simulator's ground truth, SIM."""
    topic, remarks = topic or _ESTIMATE, Remarks()
    tables = read_tables(path, _FIELDS, remarks)
    usable = {name: table.columns for name, table in tables.items() if set(_FIELDS[name]) <= table.columns.keys()}
    tracks = {name: track for name in (_ESTIMATE, *_OTHER_TRACKS) if (track := _track(usable.get(name, {})))}
    if topic not in tracks:
        hint = f"choose with --topic from {', '.join(tracks)}" if tracks else "it holds no position at all"
        raise InputError(f"{path}{' is damaged, and' if remarks.warnings else ''} has no position in {topic}; {hint}")
    track, estimated = tracks[topic], topic == _ESTIMATE
    origin, elevation = _origin(usable.get("ORGN", {}), track, remarks)
    stamps, places = track["TimeUS"] / 1e6, np.column_stack([track["Lat"], track["Lng"]])
    heights = track.get("RelOriginAlt", np.full(len(stamps), np.nan))
    heights = np.where(np.isfinite(heights), heights, track["Alt"] - elevation)
    positions = np.column_stack([LocalFrame(origin, radius=ARDUPILOT_EARTH_RADIUS_M).to_local(places), heights])
    resets = _resets(usable.get("XKF4", {}) if estimated else {}, stamps)
    remarks.notes.append(f"poses from {topic}, about the estimator's origin")
    batches, setpoints = partial(_batches, origin, elevation), None
    if estimated and "GUIP" in usable:
        setpoints = _setpoints(tables["GUIP"], usable.get("FMTU", {}), stamps, heights)
    return FlightLog(
        path.name,
        topic,
        "local",
        partial(batches, stamps, positions, resets),
        has_origin=True,
        launch_z=_launch_z(track, usable.get("ARM", {}), heights, resets, remarks),
        setpoints=None if setpoints is None else partial(batches, *setpoints, None),
        remarks=remarks,
        clock=_satellite_clock(tracks.get("GPS", {})),
        radius_m=ARDUPILOT_EARTH_RADIUS_M,
    )


def _is_placed(columns: Columns) -> Bools:
    latitudes, longitudes = columns["Lat"], columns["Lng"]
    on_earth = (np.abs(latitudes) <= 90) & (np.abs(longitudes) <= 180) & np.isfinite(columns["Alt"])
    return np.asarray(on_earth & ((latitudes != 0) | (longitudes != 0)))


def _track(columns: Columns) -> Columns:
    """The rows that have a place; of satellite receivers, the first one's with a fix."""
    if not columns:
        return {}
    rows = _is_placed(columns) & (columns.get("I", 0) == 0) & (columns.get("Status", _FIX_3D) >= _FIX_3D)
    return {name: values[rows] for name, values in columns.items()} if rows.any() else {}


def _origin(origins: Columns, track: Columns, remarks: Remarks) -> tuple[tuple[float, float], float]:
    """The estimator's, with its elevation. It is set once; the other type of ORGN is home."""
    rows = np.flatnonzero(_is_placed(origins) & (origins["Type"] == 0) if origins else [])
    if not len(rows):
        remarks.notes.append("the log has no ORGN, so its first position is taken for the estimator's origin")
    source, row = (origins, rows[0]) if len(rows) else (track, 0)
    return (float(source["Lat"][row]), float(source["Lng"][row])), float(source["Alt"][row])


def _resets(filters: Columns, stamps: Floats) -> Bools:
    """The first pose after the estimator in use was changed for another, or moved its position by a step."""
    resets = np.zeros(len(stamps), dtype=bool)
    if filters:
        used = filters["C"] == filters["PI"]
        states = np.column_stack([filters[name][used] for name in ("C", "OFN", "OFE")])
        times = filters["TimeUS"][used][1:][np.diff(np.nan_to_num(states), axis=0).any(axis=1)] / 1e6
        rows = np.searchsorted(stamps, times - 1e-3)  # the records of one cycle are stamped microseconds apart
        resets[rows[rows < len(stamps)]] = True
    return resets


def _launch_z(track: Columns, armings: Columns, heights: Floats, resets: Bools, remarks: Remarks) -> float | None:
    """At the last arming, which sets home. A log that begins with the arming has no record of it."""
    stamps, levels = track["TimeUS"] / 1e6, heights - track.get("RelHomeAlt", np.nan)
    times = armings["TimeUS"][armings["ArmState"] == 1] / 1e6 if armings else []
    arming = float(times[-1] if len(times) else stamps[0])
    after = levels[(stamps >= arming + _HOME_SET_S) & np.isfinite(levels)]
    if not len(after):
        return None
    valid = np.isfinite(heights)
    return standing_level(arming - stamps, heights, valid, resets.cumsum(), float(after[0]), "LOG_DISARMED", remarks)


def _setpoints(targets: Table, units: Columns, stamps: Floats, heights: Floats) -> tuple[Floats, Floats] | None:
    """Releases log them in centimetres or metres, which they state, and upward or downward, which they do not."""
    columns = targets.columns
    stated = units["MultIds"][units["FmtType"] == targets.kind] if units else []
    index = list(columns).index("pX")
    scale = 0.01 if len(stated) and stated[0][index : index + 1] == b"B" else 1.0
    positions = scale * np.column_stack([columns["pY"], columns["pX"], columns["pZ"]])
    rows = positions.any(axis=1) & np.isfinite(positions).all(axis=1) & (columns.get("Terrain", 0) == 0)
    if rows.sum() < 2:  # a target of velocity alone has zeros
        return None
    times, positions = columns["TimeUS"][rows] / 1e6, positions[rows]
    if positions[:, 2] @ np.nan_to_num(np.interp(times, stamps, heights)) < 0:
        positions[:, 2] *= -1
    return times, positions


def _batches(
    origin: tuple[float, float], elevation: float, stamps: Floats, positions: Floats, resets: Bools | None
) -> Iterator[Poses]:
    for first in range(0, len(stamps), BATCH_ROWS):
        rows = slice(first, first + BATCH_ROWS)
        yield Poses(stamps[rows], positions[rows].copy(), origin, elevation, None if resets is None else resets[rows])


def _satellite_clock(fixes: Columns) -> Clock | None:
    if not {"GWk", "GMS"} <= fixes.keys() or not (dated := fixes["GWk"] > 0).any():
        return None
    utc = _GPS_EPOCH_S + fixes["GWk"] * _WEEK_S + fixes["GMS"] / 1e3 - _LEAP_S
    return Clock("UTC", float(np.median((utc - fixes["TimeUS"] / 1e6)[dated])))
