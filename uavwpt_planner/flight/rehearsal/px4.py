"""A multicopter with lag and drag, under an autopilot that behaves as PX4 does where the executor can tell."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Floats
from ...model.battery import GRAVITY
from ...model.site.frames import LocalFrame

PARAMETERS: dict[str, float] = {
    "COM_OBL_RC_ACT": 5,
    "COM_OF_LOSS_T": 1.0,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "MPC_ACC_HOR_MAX": 5.0,
    "MPC_TILTMAX_AIR": 45.0,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_Z_VEL_MAX_UP": 3.0,
}
TAKE_OFF_S, TAKE_OFF_TILT = 3.0, 12.0  # PX4 hardly tilts at first
SPOOL_UP_S = 1.0
_MOST_UNDER_WAY = 100  # setpoints


class Px4Model:
    """Inject faults by setting attributes: `wind`, `battery`, `refuses`, `silent`, `linked`, `mode` and so on.

    `position` is the estimate. `drift` is how far its height has strayed upward, and `drain` is charge a second.
    It begins at `standing`, in local metres about the latitude and longitude `origin`.
    """

    def __init__(
        self,
        origin: tuple[float, float],
        standing: ArrayLike,
        drag: float = 0.3,
        lag: float = 0.15,
        square_drag: float = 0.0,
    ) -> None:
        self.lag, self.square_drag = lag, square_drag
        self.healthy, self.drain, self.other_packs = True, 0.0, dict[str, float]()
        # With a range sensor: the ground's local z, less the drift, at an x, y.
        self.true_ground: Callable[[Floats], float] | None = None
        self.drift, self.home = 0.0, np.array(standing, dtype=float)
        self.drag, self.parameters, self.frame = drag, dict(PARAMETERS), LocalFrame(origin, px4=True)
        self.time, self.yaw = 0.0, 0.7
        self.position, self.ground = self.home.copy(), float(self.home[2])
        self.velocity, self.thrust, self.integral, self.wind, self.velocity_bias = np.zeros((5, 3))
        self._acceleration = np.zeros(3)
        self.late_by = 0  # setpoints under way on the link
        self.armed, self.mode, self.battery = False, "AUTO.LOITER", 0.9
        self.refuses, self.silent, self.linked = set[str](), set[str](), True
        self._under_way: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=_MOST_UNDER_WAY)
        self._setpoint: tuple[Floats, Floats, Floats] = self.position.copy(), np.zeros(3), np.zeros(3)
        self._setpoint_time, self._armed_time = -np.inf, 0.0
        self._hold, self._failsafe, self._next_heartbeat = self.position.copy(), False, 0.0

    @property
    def landed(self) -> bool:
        return bool(self.position[2] <= self.ground)

    @property
    def reported_velocity(self) -> Floats:
        return self.velocity + self.velocity_bias

    @property
    def fix(self) -> tuple[float, ...]:
        return tuple(self.frame.to_geodetic(self.position[:2]).round(7).tolist())

    @property
    def up(self) -> Floats:
        axis = np.array([*self.thrust[:2], GRAVITY + self.thrust[2]])
        return axis / np.linalg.norm(axis)

    @property
    def range(self) -> float | None:
        """As from PX4: nothing without a sensor, nor on the ground."""
        if self.true_ground is None or self.landed or not self.sends("range"):
            return None
        return float(self.position[2] - self.drift - self.true_ground(self.position[:2]))

    @property
    def armable(self) -> bool:
        modeless = self.mode in ("AUTO.LAND", "AUTO.RTL") or (self.mode == "OFFBOARD" and not self._streaming)
        return self.healthy and not modeless

    @property
    def packs(self) -> dict[str, float]:
        return {name: round(charge, 2) for name, charge in {"id0": self.battery, **self.other_packs}.items()}

    def let_height_drift(self, metres: float) -> None:
        self.drift, self.ground = self.drift + metres, self.ground + metres
        self.position = self.position + np.array([0, 0, metres])

    def sends(self, topic: str) -> bool:
        return self.linked and topic not in self.silent

    def heartbeat_due(self) -> bool:
        due = self.time >= self._next_heartbeat
        self._next_heartbeat += due
        return due

    def receive(self, position: Floats, velocity: Floats, acceleration: Floats) -> None:
        self._under_way.append((position, velocity, acceleration))
        if self.linked:
            self._setpoint = self._under_way[max(-1 - self.late_by, -len(self._under_way))]
            self._setpoint_time = self.time

    def command(self, command: str) -> bool:
        """A mode, "arm" or "disarm"; whether it was accepted."""
        if command in self.refuses or not self.linked:
            return False
        if command == "arm":
            self.armed, self._armed_time = self.armable, self.time
            return self.armed
        if command == "disarm":
            self.armed = self.armed and not self.landed
            return not self.armed
        self.switch(command)
        return True

    def switch(self, mode: str) -> None:
        """As a pilot does."""
        self.mode, self._hold, self._failsafe = mode, self.position.copy(), False

    def step(self, dt: float) -> None:
        self.time += dt
        if self.armed and self.mode == "OFFBOARD" and not self._streaming:
            self.switch("AUTO.LOITER")
            self._failsafe = True
        elif self._failsafe and self._streaming:
            self.switch("OFFBOARD")
        if self.armed and self.time - self._armed_time > SPOOL_UP_S:
            self._move(dt)
        self.battery -= self.drain * dt * self.armed
        if self.mode in ("AUTO.LAND", "AUTO.RTL") and self.landed:
            self.armed = False

    @property
    def _streaming(self) -> bool:
        return self.time - self._setpoint_time <= self.parameters["COM_OF_LOSS_T"]

    def _move(self, dt: float) -> None:
        still: Floats = np.zeros(3)
        position, velocity, acceleration = self._hold, still, still
        if self.mode == "OFFBOARD":
            position, velocity, acceleration = self._setpoint
        elif self.mode == "AUTO.RTL" and np.linalg.norm((self.home - self.position)[:2]) > 0.3:
            position = np.append(self.position[:2] + (self.home - self.position)[:2].clip(-3, 3), self._hold[2])
        elif self.mode == "AUTO.RTL":
            position, velocity = np.append(self.home[:2], self.position[2]), np.array([0, 0, -1.5])
        elif self.mode == "AUTO.LAND":
            position, velocity = np.append(self._hold[:2], self.position[2]), np.array([0, 0, -1.5])
        gains = self.parameters.get("MPC_XY_VEL_P_ACC", 1.8) * np.array([1, 1, 0]) + (0, 0, 4.0)
        error = velocity + 0.95 * (position - self.position) - self.reported_velocity
        self.integral = (self.integral + np.array([0.4, 0.4, 2.0]) * error * dt).clip(-9, 9)
        wanted = acceleration + gains * error + self.integral
        wanted[:2] -= self.parameters.get("MPC_XY_VEL_D_ACC", 0.0) * self._acceleration[:2]
        taking_off = self.time - self._armed_time < SPOOL_UP_S + TAKE_OFF_S
        most = GRAVITY * np.tan(np.radians(TAKE_OFF_TILT if taking_off else self.parameters["MPC_TILTMAX_AIR"]))
        if (push := np.hypot(*wanted[:2])) > most:
            wanted[:2] *= most / push
            self.integral[:2] -= 0.4 * error[:2] * dt
        wanted[2] = np.clip(wanted[2], -8, 9.8)
        wanted[:2] *= 1 + wanted[2] / GRAVITY  # the tilt was chosen as if the thrust were the weight
        self._push(wanted, dt)

    def _push(self, wanted: Floats, dt: float) -> None:
        """The airframe, given the acceleration that its controller asks for."""
        self.thrust = self.thrust + (wanted - self.thrust) * -np.expm1(-dt / self.lag)
        before, air = self.velocity, self.wind - self.velocity
        self._acceleration = self.thrust + (self.drag + self.square_drag * np.linalg.norm(air)) * air
        self.velocity = before + self._acceleration * dt
        self.position = self.position + (before + self.velocity) / 2 * dt
        if self.landed:
            self.position[2], self.velocity, self.integral = self.ground, np.zeros(3), np.zeros(3)
