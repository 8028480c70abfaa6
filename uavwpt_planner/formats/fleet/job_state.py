"""A job's saved state: a folder with its plan, and a file of tallies from each process that counts.

Each file has one writer and is replaced in one step, so the folder is whole whichever of them dies, and when.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError, warn
from ...model.plan import Plan
from ..files import PathLike, write_atomically
from ..plan_file import read_plan, write_plan
from ..text.decoding import about, read_text, shown
from ..text.documents import parse_json

FORMAT, VERSION = "uavwpt-job-state", 1
JOB_FILE, PLAN_FILE = "job.json", "plan.json"

Tallies = Mapping[str, tuple[float, Floats]]  # by counter: seconds of charging, and joules for each receiver


class SavedJob(NamedTuple):
    """`tallies` has those of each file. They overlap."""

    job: str
    plan: Plan
    tallies: list[Tallies]


def holds_job(folder: PathLike) -> bool:
    return (Path(folder) / JOB_FILE).exists()


def make_folder(folder: PathLike) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot save the job in {folder}: {error.strerror}") from None


def begin_job(folder: PathLike, job: str, plan: Plan) -> None:
    make_folder(folder)
    write_plan(plan, Path(folder) / PLAN_FILE)
    write_job(folder, job, {}, plan.scenario.receivers.ids)


def write_job(folder: PathLike, job: str, tallies: Tallies, ids: tuple[str, ...]) -> None:
    """The coordinator's file."""
    _write(Path(folder) / JOB_FILE, job, tallies, receiver_ids=ids)


def write_own_tallies(folder: PathLike, job: str, uav: str, tallies: Tallies) -> None:
    _write(_own_file(folder, job, uav), job, tallies)


def read_own_tallies(folder: PathLike, job: str, uav: str) -> Tallies:
    """What earlier runs of that vehicle's executor counted for the job."""
    path = _own_file(folder, job, uav)
    return _readable_tallies(path, None) if path.exists() else {}


def read_job(folder: PathLike) -> SavedJob:
    """`folder` may also be named by its job.json."""
    folder = Path(folder).parent if Path(folder).name == JOB_FILE else Path(folder)
    if not holds_job(folder):
        raise InputError(f"{folder} is not a job's saved state: it has no {JOB_FILE}")
    plan, path = read_plan(folder / PLAN_FILE), folder / JOB_FILE
    ids = list(plan.scenario.receivers.ids)
    with about(str(path)):
        document = _document(path)
        if document.get("receiver_ids") != ids:
            raise InputError(f"its receivers are not those of {PLAN_FILE}")
        job, tallies = document["job"], _tallies(document, len(ids))
        others = sorted(folder.glob(_own_file(folder, job, "uav*").name))
    return SavedJob(job, plan, [tallies, *(_readable_tallies(each, len(ids)) for each in others)])


def _own_file(folder: PathLike, job: str, uav: str) -> Path:
    if not re.fullmatch("[0-9a-f]{1,32}", job):
        raise InputError(f"a job is named by hexadecimal digits, not {shown(job)}")
    return Path(folder) / f"{uav}-{job}.json"


def _write(path: Path, job: str, tallies: Tallies, **more: Any) -> None:
    counted = {
        name: {"charging_s": seconds, "energy_j": joules.tolist()} for name, (seconds, joules) in tallies.items()
    }
    write_atomically(path, json.dumps({"format": FORMAT, "version": VERSION, "job": job, **more, "tallies": counted}))


def _document(path: Path) -> dict[str, Any]:
    document = parse_json(read_text(path), str(path))
    if not isinstance(document, dict) or document.get("format") != FORMAT or not isinstance(document.get("job"), str):
        raise InputError(f'not a job\'s saved state: it lacks "format": "{FORMAT}" or a "job"')
    if document.get("version") != VERSION:
        raise InputError(f"its format version is {shown(document.get('version'))}; this uavwpt reads {VERSION}")
    return document


def _readable_tallies(path: Path, receivers: int | None) -> Tallies:
    """To leave a vehicle's file out errs on the side of charging again."""
    try:
        with about(str(path)):
            return _tallies(_document(path), receivers)
    except InputError as error:
        warn(f"{error}; what only that file counted will be delivered again")
        return {}


def _tallies(document: dict[str, Any], receivers: int | None) -> Tallies:
    try:
        entries = document["tallies"].items()
        tallies = {name: (float(each["charging_s"]), np.array(each["energy_j"], float)) for name, each in entries}
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError("its tallies must each have charging_s and a list energy_j") from None
    for name, (seconds, joules) in tallies.items():
        if joules.ndim != 1 or receivers not in (None, len(joules)):
            raise InputError(f"the tally {shown(name)} does not have one energy for each receiver")
        if not all(0 <= amount < math.inf for amount in (seconds, *joules)):
            raise InputError(f"the tally {shown(name)} has an amount that is negative or not finite")
    return tallies
