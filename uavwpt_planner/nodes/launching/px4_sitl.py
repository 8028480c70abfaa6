"""The start-up script of a PX4 simulator, whichever release was built."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...model.errors import InputError

ENVIRONMENT = {"PX4_SYS_AUTOSTART": "10040", "PX4_SIMULATOR": "sihsim", "PX4_SIM_MODEL": "quadx"}
DEFAULT_PLACE = (47.397742, 8.545594)
FLEET_RATE = 25.0  # Hz of setpoints and poses, so that several simulators share two cores
_PORT, _REMOTE_PORT, _MOST_INSTANCES = 14580, 14540, 10
_OTHER_LINKS = (18570, 14280, 13030, 19450)
# MAVROS is the costliest process, and pays for each message: these are Hz, where PX4 would send up to 100.
_STREAM_RATES: dict[str, float] = {
    **dict.fromkeys(("HIGHRES_IMU", "ATTITUDE", "ODOMETRY", "TIMESYNC", "ATTITUDE_TARGET", "SERVO_OUTPUT_RAW_0"), 0),
    **dict.fromkeys(("VFR_HUD", "POSITION_TARGET_GLOBAL_INT", "POSITION_TARGET_LOCAL_NED"), 1),
    "ALTITUDE": 2,
    "GLOBAL_POSITION_INT": 10,
    "ATTITUDE_QUATERNION": 30,
}


def link(instance: int) -> dict[str, Any]:
    """MAVROS's parameters for one."""
    if instance >= _MOST_INSTANCES:
        raise InputError(f"PX4 has ports for {_MOST_INSTANCES} simulated vehicles, and no more")
    url = f"udp://127.0.0.1:{_REMOTE_PORT + instance}@127.0.0.1:{_PORT + instance}"
    return {"fcu_url": url, "tgt_system": instance + 1}


def startup_script(
    build: Path,
    parameter_file: Path,
    changes: str,
    place: Sequence[float] | None,
    elevation: float | None,
    member: int | None = None,
) -> str:
    """`changes` reads NAME=VALUE,... The vehicle stands at the latitude and longitude `place`.

    A `member` of a fleet is that instance. It keeps only its link to MAVROS, at lower rates.
    """
    if not (build / "bin" / "px4").is_file() or not (build / "parameters.json").is_file():
        raise InputError(f"there is no PX4 in {build}: set px4_dir, and run `make px4_sitl_default` there")
    listed = json.loads((build / "parameters.json").read_text("utf-8"))["parameters"]
    types = {parameter["name"]: parameter["type"] for parameter in listed}
    location = {} if elevation is None else {"SIH_LOC_H0": f"{elevation:.3f}"}
    for name, degrees in zip(("SIH_LOC_LAT0", "SIH_LOC_LON0"), place or (), strict=False):
        location[name] = f"{degrees * 1e7:.0f}" if types[name] == "Int32" else f"{degrees:.8f}"  # degrees from 1.16
    rows = [line.split() for line in parameter_file.read_text("utf-8").splitlines() if not line.startswith("#")]
    values = {row[2]: row[3] for row in rows if row and row[2] in types}  # the file serves several releases
    rates, instance = _STREAM_RATES, member or 0
    if member is not None:
        values["COM_LOW_BAT_ACT"] = "2"  # land, where some releases would return
        rates = rates | dict.fromkeys(("LOCAL_POSITION_NED", "ATTITUDE_QUATERNION"), FLEET_RATE)
        rates |= {"GLOBAL_POSITION_INT": 4}
    for change in changes.replace(",", " ").split():
        found = re.fullmatch(r"(\w+)=(-?\d+\.?\d*)", change)
        if found is None or found[1] not in types:
            raise InputError(f"px4_params must read NAME=NUMBER,... with names that this PX4 has, not {change!r}")
        values[found[1]] = found[2]
    lines = [
        ". px4-alias.sh",
        *(f"param set-default {name} {value}" for name, value in (location | values).items()),
        ". etc/init.d-posix/rcS",
        *(f"param set {name} {value}" for name, value in values.items()),  # PX4's own start-up sets some too
        *(f"mavlink stream -u {_PORT + instance} -s {name} -r {rate:g}" for name, rate in rates.items()),
        *(f"mavlink stop -u {port + instance}" for port in _OTHER_LINKS if member is not None),
    ]
    return "\n".join(lines) + "\n"
