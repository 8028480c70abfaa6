"""A multicopter with lag and drag, under an autopilot that behaves as PX4 does where the executor can tell."""

import numpy as np

from uavwpt_planner.model.site.frames import LocalFrame

ORIGIN = (-33.9, 151.2)
STANDING = (7.0, -4.0, 1.2)  # local zero is not the launch spot
PARAMETERS = {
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
LAG_S = 0.15
SPOOL_UP_S = 1.0


class Px4:
    """Tests inject faults by setting attributes: `wind`, `battery`, `refuses`, `silent`, `linked`, `mode`."""

    def __init__(self, drag=0.3):
        self.drag, self.parameters, self.frame = drag, dict(PARAMETERS), LocalFrame(ORIGIN, px4=True)
        self.time, self.yaw = 0.0, 0.7
        self.position, self.ground = np.array(STANDING), STANDING[2]
        self.velocity, self.thrust, self.integral, self.wind, self.velocity_bias = np.zeros((5, 3))
        self.armed, self.mode, self.battery = False, "AUTO.LOITER", 0.9
        self.refuses, self.silent, self.linked = set(), set(), True
        self.commands, self.setpoints, self.track = [], [], []
        self._setpoint, self._setpoint_time, self._armed_time = None, -np.inf, 0.0
        self._hold, self._failsafe, self._next_heartbeat = self.position.copy(), False, 0.0

    @property
    def landed(self):
        return bool(self.position[2] <= self.ground)

    @property
    def reported_velocity(self):
        return self.velocity + self.velocity_bias

    @property
    def fix(self):
        return tuple(self.frame.to_geodetic(self.position[:2]).round(7).tolist())

    def sends(self, topic):
        return self.linked and topic not in self.silent

    def heartbeat_due(self):
        due = self.time >= self._next_heartbeat
        self._next_heartbeat += due
        return due

    def receive(self, position, velocity, acceleration):
        self.setpoints.append((self.time, position, velocity, acceleration))
        if self.linked:
            self._setpoint, self._setpoint_time = (position, velocity, acceleration), self.time

    def command(self, command):
        """A mode, "arm" or "disarm"; whether it was accepted."""
        self.commands.append(command)
        if command in self.refuses or not self.linked:
            return False
        if command == "arm":
            self.armed, self._armed_time = self.mode != "OFFBOARD" or self._streaming, self.time
            return self.armed
        if command == "disarm":
            self.armed = self.armed and not self.landed
            return not self.armed
        self.switch(command)
        return True

    def switch(self, mode):
        """As a pilot does."""
        self.mode, self._hold, self._failsafe = mode, self.position.copy(), False

    def step(self, dt):
        self.time += dt
        if self.armed and self.mode == "OFFBOARD" and not self._streaming:
            self.switch("AUTO.LOITER")
            self._failsafe = True
        elif self._failsafe and self._streaming:
            self.switch("OFFBOARD")
        if self.armed and self.time - self._armed_time > SPOOL_UP_S:
            self._move(dt)
        if self.mode == "AUTO.LAND" and self.landed:
            self.armed = False
        self.track.append((self.time, *self.position))

    @property
    def _streaming(self):
        return self.time - self._setpoint_time <= self.parameters["COM_OF_LOSS_T"]

    def _move(self, dt):
        position, velocity, acceleration = self._hold, np.zeros(3), np.zeros(3)
        if self.mode == "OFFBOARD":
            position, velocity, acceleration = self._setpoint
        elif self.mode == "AUTO.LAND":
            position, velocity = np.append(self._hold[:2], self.position[2]), np.array([0, 0, -1.5])
        error = velocity + 0.95 * (position - self.position) - self.reported_velocity
        self.integral = (self.integral + 0.4 * error * dt).clip(-3, 3)
        wanted = (acceleration + np.array([1.8, 1.8, 4.0]) * error + self.integral).clip(-9.8, 9.8)
        self.thrust = self.thrust + (wanted - self.thrust) * -np.expm1(-dt / LAG_S)
        before = self.velocity
        self.velocity = before + (self.thrust + self.drag * (self.wind - before)) * dt
        self.position = self.position + (before + self.velocity) / 2 * dt
        if self.landed:
            self.position[2], self.velocity, self.integral = self.ground, np.zeros(3), np.zeros(3)
