"""PX4's modes, parameters and local frame."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import MappingProxyType

from ...missions.autopilots import PX4, MissionRules, check_switch
from ...missions.items import TransmitterOutput
from ...model.errors import InputError
from ...model.site.frames import LocalFrame
from .interface import Gains, Limit, Tuning

_LIMITS = {
    "speed": "MPC_XY_VEL_MAX",
    "accel": "MPC_ACC_HOR_MAX",
    "tilt": "MPC_TILTMAX_AIR",
    "climb": "MPC_Z_VEL_MAX_UP",
    "reach": "GF_MAX_HOR_DIST",
    "height": "GF_MAX_VER_DIST",
    "stream_timeout": "COM_OF_LOSS_T",
}
_REQUIRED = ("COM_OBL_RC_ACT", "GF_ACTION", *_LIMITS.values())
_RELIEF_LIMITS = {"descent": "MPC_Z_VEL_MAX_DN", "return_height": "RTL_RETURN_ALT"}  # level flight does without
_RANGE_SENSORS = "SYS_HAS_NUM_DIST"  # on the ground a sensor is too close to give a reading, so only this tells of it
_GAINS = {"MPC_XY_P": 0.95, "MPC_XY_VEL_P_ACC": 1.8, "MPC_XY_VEL_D_ACC": 0.0}  # with what to assume without them
_SIMULATED = "SIM_BAT_DRAIN"  # PX4 lists it only while its simulated battery runs
_LEAST_CHARGE = "SIM_BAT_MIN_PCT"
_SAFE_OFFBOARD_LOSS = {3: "Return", 4: "Land", 5: "Hold"}
_RETURNING = {"COM_OBL_RC_ACT": (3,), "COM_LOW_BAT_ACT": (1, 3)}
_GEOFENCE_WARNS = 1  # larger values of GF_ACTION take control


class Px4:
    name = "PX4"
    follow_mode, hold_mode, land_mode, return_mode = "OFFBOARD", "AUTO.LOITER", "AUTO.LAND", "AUTO.RTL"
    mission_mode = "AUTO.MISSION"
    own_modes: tuple[str, ...] = (
        *(follow_mode, hold_mode, land_mode, return_mode, mission_mode),
        *("MANUAL", "STABILIZED", "ALTCTL", "POSCTL", "AUTO.READY", "AUTO.TAKEOFF"),
    )
    still_modes: tuple[str, ...] = (follow_mode, hold_mode)
    spent_modes: tuple[str, ...] = (follow_mode, land_mode, return_mode)
    stream_s = 1.5
    harmless_gap_s = take_off_m = 0.0
    when_silent = "left to the offboard-loss action"
    missions: MissionRules = PX4
    messages: Mapping[int, float] = MappingProxyType({})
    parameters: tuple[str, ...] = (
        *_REQUIRED,
        *_RELIEF_LIMITS.values(),
        _RANGE_SENSORS,
        *_GAINS,
        _SIMULATED,
        _LEAST_CHARGE,
        "COM_LOW_BAT_ACT",
    )

    def tuning(self, parameters: Mapping[str, float], source: str) -> Tuning:
        missing = [name for name in _REQUIRED if name not in parameters]
        if missing:
            raise InputError(f"{source} has no {missing[0]}; MAVROS loads PX4's parameters 10 s after it connects")
        action = parameters["COM_OBL_RC_ACT"]
        if action not in _SAFE_OFFBOARD_LOSS:
            choices = ", ".join(f"{value} ({name})" for value, name in _SAFE_OFFBOARD_LOSS.items())
            raise InputError(
                f"COM_OBL_RC_ACT is {action:g}, which can drop the drone if setpoints stop; set it to {choices}"
            )
        limits = {field: Limit(parameters[name], name) for field, name in _LIMITS.items()}
        limits |= {field: Limit(parameters.get(name, math.inf), name) for field, name in _RELIEF_LIMITS.items()}
        limits["range_sensors"] = Limit(parameters.get(_RANGE_SENSORS, 0), _RANGE_SENSORS)
        for field in ("reach", "height"):
            if parameters["GF_ACTION"] <= _GEOFENCE_WARNS or limits[field].value <= 0:
                limits[field] = limits[field]._replace(value=math.inf)
        gains = Gains(*(parameters.get(*pair) for pair in _GAINS.items()))
        least_charge = parameters.get(_LEAST_CHARGE, 0) / 100 if self.is_simulator(parameters) else 0.0
        returning = next((name for name, values in _RETURNING.items() if parameters.get(name) in values), "")
        return Tuning(**limits, gains=gains, least_charge=least_charge, returns_alone=returning, shaping=None)

    def check_output(self, output: TransmitterOutput, parameters: Mapping[str, float]) -> None:
        check_switch(self.missions, output)

    def is_simulator(self, parameters: Mapping[str, float]) -> bool:
        return _SIMULATED in parameters

    def local_frame(self, origin: tuple[float, float]) -> LocalFrame:
        return LocalFrame(origin, px4=True)
