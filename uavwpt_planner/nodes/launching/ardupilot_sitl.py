"""The parameters and command line of an ArduCopter simulator."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...model.errors import InputError

DEFAULTS_FILE = "defaults.parm"
OUTPUT = "relay:0"
_PROGRAM, _OWN_DEFAULTS = "build/sitl/bin/arducopter", "Tools/autotest/default_params/copter.parm"
_PORT = 14600
_ELEVATION_M = 488.0
_SIMULATED = {
    "RELAY1_FUNCTION": "1",
    "RELAY1_PIN": "13",
    "BATT_CAPACITY": "100000",  # mAh; its own pack lasts for seven minutes, whatever the plan's
    "AUTO_OPTIONS": "3",  # a mission starts on arming in AUTO, as there is no throttle stick to raise
}


def link(instance: int) -> dict[str, Any]:
    """MAVROS's parameters for one. It listens, so that either may start first."""
    return {"fcu_url": f"udp://127.0.0.1:{_PORT + instance}@", "tgt_system": instance + 1}


def defaults(checkout: Path, parameter_file: Path, changes: str) -> str:
    """The text of `DEFAULTS_FILE`. `changes` reads NAME=VALUE,..."""
    if not (checkout / _PROGRAM).is_file() or not (checkout / _OWN_DEFAULTS).is_file():
        raise InputError(
            f"there is no {_PROGRAM} in {checkout}: set ardupilot_dir, and run "
            "`./waf configure --board sitl && ./waf copter` there"
        )
    values = _parameters(checkout / _OWN_DEFAULTS) | _parameters(parameter_file) | _SIMULATED
    for change in changes.replace(",", " ").split():
        found = re.fullmatch(r"(\w{1,16})=(-?\d+\.?\d*)", change)
        if found is None:
            raise InputError(f"ardupilot_params must read NAME=NUMBER,..., not {change!r}")
        values[found[1].upper()] = found[2]
    return "".join(f"{name} {value}\n" for name, value in values.items())


def command(checkout: Path, place: Sequence[float], elevation: float | None, instance: int) -> list[str]:
    """To run in the folder of `DEFAULTS_FILE`. The vehicle stands at the latitude and longitude `place`."""
    home = f"{place[0]:.8f},{place[1]:.8f},{_ELEVATION_M if elevation is None else elevation:.2f},0"
    return [
        *(str(checkout / _PROGRAM), "--wipe", "--model=quad", f"--home={home}", f"--defaults={DEFAULTS_FILE}"),
        *(f"--instance={instance}", f"--sysid={instance + 1}", f"--serial0=udpclient:127.0.0.1:{_PORT + instance}"),
        *("--serial1=none", "--serial2=none"),  # they would listen on every network
    ]


def _parameters(file: Path) -> dict[str, str]:
    rows = (line.partition("#")[0].replace(",", " ").split() for line in file.read_text("utf-8").splitlines())
    return {row[0]: row[1] for row in rows if len(row) > 1}
