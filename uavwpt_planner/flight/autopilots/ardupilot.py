"""ArduPilot Copter's modes, parameters and local frame."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import MappingProxyType

from ...missions.autopilots import ARDUPILOT, MissionRules, check_switch
from ...missions.items import TransmitterOutput
from ...model.battery import GRAVITY
from ...model.errors import InputError
from ...model.site.frames import ARDUPILOT_EARTH_RADIUS_M, LocalFrame
from .interface import Gains, Limit, Shaping, Tuning

_CENTI = 0.01
# Each quantity's names, the newest first, with what one of its units is in SI units or degrees. 4.7 renamed most.
_REQUIRED: dict[str, dict[str, float]] = {
    "stream_timeout": {"GUID_TIMEOUT": 1},
    "speed": {"WP_SPD": 1, "WPNAV_SPEED": _CENTI},
    "accel": {"WP_ACC": 1, "WPNAV_ACCEL": _CENTI},
    "tilt": {"ATC_ANGLE_MAX": 1, "ANGLE_MAX": _CENTI},
    "jerk": {"PSC_NE_JERK": 1, "PSC_JERK_NE": 1, "PSC_JERK_XY": 1},
}
_OPTIONAL: dict[str, dict[str, float]] = {
    "climb": {"WP_SPD_UP": 1, "WPNAV_SPEED_UP": _CENTI},
    "descent": {"WP_SPD_DN": 1, "WPNAV_SPEED_DN": _CENTI},
    "vertical_accel": {"WP_ACC_Z": 1, "WPNAV_ACCEL_Z": _CENTI},
    "vertical_jerk": {"PSC_D_JERK": 1, "PSC_JERK_D": 1, "PSC_JERK_Z": 1},
    "return_height": {"RTL_ALT_M": 1, "RTL_ALT": _CENTI},
    "own_tilt": {"PSC_ANGLE_MAX": 1},
    "roll_rate": {"ATC_RATE_R_MAX": 1},
    "pitch_rate": {"ATC_RATE_P_MAX": 1},
    "roll_accel": {"ATC_ACC_R_MAX": 1, "ATC_ACCEL_R_MAX": _CENTI},
    "pitch_accel": {"ATC_ACC_P_MAX": 1, "ATC_ACCEL_P_MAX": _CENTI},
    "reach": {"FENCE_RADIUS": 1},
    "height": {"FENCE_ALT_MAX": 1},
}
_ZERO_IS_UNSET = ("own_tilt", "roll_rate", "pitch_rate", "roll_accel", "pitch_accel")
_DEFAULT_ACCEL, _DEFAULT_TILT_ACCEL = 2.5, 1100.0  # m/s2 and degrees/s2
_SHORTEST_TIMEOUT_S, _LEAST_JERK = 0.1, 0.01
_FENCE_BITS = {"height": 1, "reach": 2}  # of FENCE_TYPE
_NO_POSITION_CONTROL = 0b110000  # of GUID_OPTIONS
_RETURNING = {"BATT_FS_LOW_ACT": (2, 3, 4, 6), "BATT_FS_CRT_ACT": (2, 3, 4, 6), "FS_GCS_ENABLE": (1, 2, 3, 4, 6)}
_RELAYS = tuple(f"RELAY{number}_FUNCTION" for number in range(1, 17))
_PLAIN_RELAY = 1
_SIMULATED = "SIM_SPEEDUP"
_ANY_VEHICLE = "FORMAT_VERSION"  # Plane and Rover have it too, and so are refused as ArduPilot's
_GAINS = {  # with what to assume without them
    ("PSC_NE_POS_P", "PSC_POSXY_P"): 1.0,
    ("PSC_NE_VEL_P", "PSC_VELXY_P"): 2.0,
    ("PSC_NE_VEL_D", "PSC_VELXY_D"): 0.25,
    ("PSC_NE_VEL_I", "PSC_VELXY_I"): 1.0,
}


class ArduPilot:
    name = "ArduPilot"
    follow_mode, hold_mode, land_mode, return_mode = "GUIDED", "BRAKE", "LAND", "RTL"  # LOITER obeys the throttle stick
    mission_mode = "AUTO"
    own_modes: tuple[str, ...] = (
        *(follow_mode, hold_mode, land_mode, return_mode, mission_mode),
        *("STABILIZE", "ALT_HOLD", "LOITER", "POSHOLD", "CIRCLE", "DRIFT", "SPORT", "AUTOTUNE", "GUIDED_NOGPS"),
    )
    still_modes: tuple[str, ...] = (follow_mode, hold_mode)
    spent_modes: tuple[str, ...] = ()
    stream_s = 0.0
    harmless_gap_s = 1.0
    take_off_m = 1.5
    when_silent = "it stops where it is"
    missions: MissionRules = ARDUPILOT
    # Local position, attitude, global position, GPS, status, landed state, battery, origin and range
    messages: Mapping[int, float] = MappingProxyType(
        {32: 25, 30: 25, 33: 5, 24: 1, 1: 1, 245: 4, 147: 1, 49: 0.2, 132: 10}
    )
    parameters: tuple[str, ...] = (
        *(name for names in (*_REQUIRED.values(), *_OPTIONAL.values(), *_GAINS) for name in names),
        *("FENCE_ENABLE", "FENCE_AUTOENABLE", "FENCE_TYPE", "GUID_OPTIONS", _SIMULATED, _ANY_VEHICLE),
        *_RETURNING,
        *_RELAYS,
    )

    def tuning(self, parameters: Mapping[str, float], source: str) -> Tuning:
        limits = {field: _limit(parameters, names) for field, names in (_REQUIRED | _OPTIONAL).items()}
        for field, names in _REQUIRED.items():
            if limits[field].value == math.inf:
                raise InputError(
                    f"{source} has no {' or '.join(names)}; MAVROS loads ArduPilot's parameters from 10 s after it "
                    "connects, and only Copter can be flown"
                )
        if (options := int(parameters.get("GUID_OPTIONS", 0))) & _NO_POSITION_CONTROL:
            wanted = options & ~_NO_POSITION_CONTROL
            raise InputError(f"GUID_OPTIONS is {options}, which makes GUIDED ignore positions; set it to {wanted}")
        for field, value in {
            "accel": _DEFAULT_ACCEL,
            "jerk": _LEAST_JERK,
            **dict.fromkeys(_ZERO_IS_UNSET, math.inf),
        }.items():
            if limits[field].value <= 0:
                limits[field] = limits[field]._replace(value=value)
        fenced = parameters.get("FENCE_ENABLE") or parameters.get("FENCE_AUTOENABLE")
        for field, bit in _FENCE_BITS.items():  # whatever its action, setpoints beyond it are dropped
            if not (fenced and int(parameters.get("FENCE_TYPE", 0)) & bit):
                limits[field] = limits[field]._replace(value=math.inf)
        if limits["own_tilt"].value < math.inf:
            limits["tilt"] = limits["own_tilt"]
        timeout = limits["stream_timeout"]
        return Tuning(
            **{field: limits[field] for field in ("speed", "accel", "tilt", "climb", "descent", "reach", "height")},
            return_height=limits["return_height"],
            range_sensors=Limit(0, ""),  # it reports a sensor on the ground too
            stream_timeout=timeout._replace(value=max(timeout.value, _SHORTEST_TIMEOUT_S)),
            gains=Gains(*(parameters.get(new, parameters.get(old, usual)) for (new, old), usual in _GAINS.items())),
            least_charge=0.0,
            returns_alone=next((name for name, values in _RETURNING.items() if parameters.get(name) in values), ""),
            shaping=_shaping(limits, parameters),
        )

    def check_output(self, output: TransmitterOutput, parameters: Mapping[str, float]) -> None:
        check_switch(self.missions, output)
        name = _RELAYS[output.number]
        if _RELAYS[0] in parameters and parameters.get(name) != _PLAIN_RELAY:
            raise InputError(f"ArduPilot would ignore {output}: set {name} to 1, and RELAY{output.number + 1}_PIN")

    def is_simulator(self, parameters: Mapping[str, float]) -> bool:
        return _SIMULATED in parameters

    def local_frame(self, origin: tuple[float, float]) -> LocalFrame:
        return LocalFrame(origin, radius=ARDUPILOT_EARTH_RADIUS_M)


def _limit(parameters: Mapping[str, float], names: Mapping[str, float]) -> Limit:
    """Infinite if the vehicle has none of the names."""
    name = next((name for name in names if name in parameters), next(iter(names)))
    return Limit(parameters.get(name, math.inf) * names[name], name, names[name])


def _shaping(limits: Mapping[str, Limit], parameters: Mapping[str, float]) -> Shaping:
    rate = min(limits["roll_rate"].value, limits["pitch_rate"].value)
    turning = min(limits["roll_accel"].value, limits["pitch_accel"].value)
    if limits["roll_accel"].name not in parameters:
        turning = min(turning, _DEFAULT_TILT_ACCEL)
    jerk, vertical_accel, vertical_jerk = (limits[field] for field in ("jerk", "vertical_accel", "vertical_jerk"))
    return Shaping(jerk, GRAVITY * math.radians(rate), GRAVITY * math.radians(turning), vertical_accel, vertical_jerk)
