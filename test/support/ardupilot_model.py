"""The model multicopter under an autopilot that behaves as ArduPilot Copter does where the executor can tell."""

import math

import numpy as np

from support.px4_model import Px4
from uavwpt_planner.model.battery import GRAVITY
from uavwpt_planner.model.site.frames import LocalFrame

DEFAULTS = {
    "FORMAT_VERSION": 120,
    "GUID_TIMEOUT": 3.0,
    "GUID_OPTIONS": 0,
    "WPNAV_SPEED": 1000.0,
    "WPNAV_SPEED_UP": 250.0,
    "WPNAV_SPEED_DN": 150.0,
    "WPNAV_ACCEL": 250.0,
    "WPNAV_ACCEL_Z": 100.0,
    "PSC_JERK_XY": 5.0,
    "PSC_JERK_Z": 5.0,
    "ANGLE_MAX": 3000,
    "ATC_ACCEL_R_MAX": 110000.0,
    "ATC_ACCEL_P_MAX": 110000.0,
    "RTL_ALT": 1500,
    "FENCE_ENABLE": 0,
    "FENCE_TYPE": 7,
    "FENCE_RADIUS": 300.0,
    "FENCE_ALT_MAX": 100.0,
    "RELAY1_FUNCTION": 1,
    "RELAY2_FUNCTION": 0,
}
TUNED = {"GUID_TIMEOUT": 0.2, "WPNAV_ACCEL": 500.0, "PSC_JERK_XY": 20.0, "WPNAV_ACCEL_Z": 300.0, "PSC_JERK_Z": 15.0}
SPOOL_UP_S, IDLE_DISARM_S = 1.5, 10.0
MESSAGES = {"pose": 32, "velocity": 32, "fix": 33, "armable": 1, "landed": 245, "battery": 147, "range": 132}
LEVEL, UPWARD = slice(0, 2), slice(2, 3)


def closing(error, gain, limit):
    """A rate that is proportional to a small error, and from which a large one can still be stopped within `limit`."""
    size = max(math.hypot(*error), 1e-12)
    return error / size * (gain * size if size < limit / gain**2 else math.sqrt(2 * limit * size - (limit / gain) ** 2))


def capped(vector, most):
    return vector * (most / max(math.hypot(*vector), most))


class ArduPilot(Px4):
    """It follows a smoothed copy of its setpoints. `requested` has the messages asked for; None sends them unasked."""

    def __init__(self, tuning=TUNED, requested=None, **airframe):
        super().__init__(**airframe)
        self.parameters, self.mode, self.requested = DEFAULTS | tuning, "STABILIZE", requested
        self.frame = LocalFrame(self.frame.origin, radius=6_378_100)
        self._take_off = None  # when it was told to
        self._stand_still()

    @property
    def armable(self):
        return self.healthy

    @property
    def on_its_own(self):
        return self.landed or self._take_off is not None

    def sends(self, topic):
        asked = self.requested is None or topic not in MESSAGES or MESSAGES[topic] in self.requested
        return super().sends(topic) and asked and topic != "above_baro"

    def receive(self, position, velocity, acceleration):
        super().receive(position, velocity, acceleration)
        beyond = math.dist(position[:2], self.home[:2]) > self.parameters["FENCE_RADIUS"]
        if self.linked and self.mode == "GUIDED" and not (beyond and self.parameters["FENCE_ENABLE"]):
            self._target, self._heard, self._take_off = np.array(self._setpoint), self.time, None

    def command(self, command, height=1.5):
        if command != "take-off":
            return super().command(command) and (command != "arm" or self._check_mode())
        self.commands.append(command)
        accepted = self.linked and command not in self.refuses and self.armed and self.landed and self.mode == "GUIDED"
        if accepted:
            self._stand_still()
            self._take_off, self._target[0, 2] = self.time, self.ground + height
        return accepted

    def switch(self, mode):
        super().switch(mode)
        self._take_off = None
        self._stand_still()

    def step(self, dt):
        self.time += dt
        lifting = self._take_off is not None and self.time - self._take_off > SPOOL_UP_S
        if self.armed and (lifting or not self.landed):
            self._move(dt)
        elif self.mode in ("LAND", "RTL") or self.time - self._armed_time > IDLE_DISARM_S:
            self.armed = False
        self.battery -= self.drain * dt * self.armed
        self.track.append((self.time, *self.position))

    def _check_mode(self):
        self.armed = self.mode not in ("LAND", "RTL", "BRAKE")
        return self.armed

    def _stand_still(self):
        self._smooth = np.array([self.position, self.velocity, self._acceleration])
        self._target, self._heard = np.array([self.position, np.zeros(3), np.zeros(3)]), self.time

    def _aim(self, dt):
        target, here = self._target, self._smooth[0]
        if self.mode == "GUIDED":
            target[1:] *= self.time - self._heard <= self.parameters["GUID_TIMEOUT"] + 1e-9
            now = target.copy()
            target[:2] += target[1:] * dt
            return now
        away = (self.home - here) * (1, 1, 0) * (self.mode == "RTL")
        sinking = self.mode in ("LAND", "RTL") and math.hypot(*away) < 0.2
        return np.array([here + away, (0, 0, -1.0 * sinking), np.zeros(3)])

    def _follow_smoothly(self, target, dt):
        given, smooth = self.parameters, self._smooth
        accel = given["WPNAV_ACCEL"] / 100
        jerk = min(given["PSC_JERK_XY"], math.sqrt(accel * GRAVITY * math.radians(given["ATC_ACCEL_R_MAX"] / 100)) / 2)
        for axes, most, rate in ((LEVEL, accel, jerk), (UPWARD, given["WPNAV_ACCEL_Z"] / 100, given["PSC_JERK_Z"])):
            position, velocity, _ = (target - smooth)[:, axes]
            catching_up = closing(velocity + closing(position, rate / most / 2, most / 2), rate / most, rate)
            smooth[2, axes] += capped(target[2, axes] + capped(catching_up, most) - smooth[2, axes], rate * dt)
        smooth[0] += (smooth[1] + smooth[2] * dt / 2) * dt
        smooth[1] += smooth[2] * dt

    def _move(self, dt):
        position, velocity, _ = self._smooth.copy()
        self._follow_smoothly(self._aim(dt), dt)
        error = velocity + (position - self.position) - self.reported_velocity
        self.integral = (self.integral + np.array([1, 1, 2]) * error * dt).clip(-9, 9)
        wanted = self._smooth[2] + np.array([2, 2, 5]) * error + self.integral
        wanted[:2] += 0.25 * (self._smooth[2] - self._acceleration)[:2]
        most = GRAVITY * math.tan(math.radians(self.parameters["ANGLE_MAX"] / 100))
        if math.hypot(*wanted[:2]) > most:
            wanted[:2] = capped(wanted[:2], most)
            self.integral[:2] -= error[:2] * dt
        self._push(np.append(wanted[:2], np.clip(wanted[2], -8, 9.8)), dt)
