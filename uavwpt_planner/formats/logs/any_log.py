"""Flight logs of any kind, told apart by their content."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...model.errors import InputError
from ...model.flight_log import FlightLog
from ..files import PathLike
from .dataflash_records import MAGIC as DATAFLASH_MAGIC

_OTHER_LOGS = {
    b"#ROSBAG": "is a ROS 1 bag; convert it with rosbags-convert",
    b"\x1f\x8b": "is a gzip archive; unpack it first",
    b"PK\x03\x04": "is a zip archive; unpack it first",
    b"FMT,": "is an ArduPilot log that was converted to text; give the .bin file that it came from",
}


def read_logs(path: PathLike, topics: Sequence[str] = (), of_job: bool = False) -> list[FlightLog]:
    """A ROS 2 bag (its folder, its metadata.yaml or one storage file), a ULog or a DataFlash log: one for each vehicle.

    `topics` have the poses. Among the logs `of_job`, each has those of them that it holds.
    """
    path = Path(path)
    try:
        return _read(path.parent if path.name == "metadata.yaml" and path.exists() else path, topics, of_job)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None
    except ModuleNotFoundError as error:
        raise InputError(f"reading {path} needs the Python package {error.name}; install it with pip") from None


def _read(path: Path, topics: Sequence[str], of_job: bool) -> list[FlightLog]:
    magic = b""
    if not path.is_dir():
        with path.open("rb") as file:
            magic = file.read(16)
    own_topic = next((topic for topic in topics if not (of_job and "/" in topic)), None)
    if magic.startswith(DATAFLASH_MAGIC):
        from .dataflash import read_dataflash

        log = read_dataflash(path, own_topic)
        log.name = str(path) if of_job else log.name  # every vehicle numbers its logs from 1
        return [log]
    if magic.startswith(b"ULog"):
        from .ulog import read_ulog

        return [read_ulog(path, own_topic)]
    from .bag_storage import BAG_MAGICS
    from .bags import read_vehicles

    if path.is_dir() or magic.startswith(BAG_MAGICS):
        return read_vehicles(path, topics, of_job)
    cause = next((cause for start, cause in _OTHER_LOGS.items() if magic.startswith(start)), None)
    unknown = "is neither a ROS 2 bag nor a PX4 ULog nor an ArduPilot DataFlash log" if magic else "is empty"
    raise InputError(f"{path} {cause or unknown}")
