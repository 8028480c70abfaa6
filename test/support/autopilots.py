"""What a test must know to put either autopilot's model through the same faults."""

from typing import NamedTuple

from support.ardupilot_model import ArduPilot
from support.px4_model import Px4
from support.rig import Rig


class Kind(NamedTuple):
    """The modes by their use; `abandoned` is where it stays once setpoints stop, after the parameter `timeout`."""

    model: type
    follow: str
    hold: str
    land: str
    home: str
    pilot: str
    abandoned: str
    timeout: str
    launch: tuple  # the commands that get it into the air

    def rig(self, plan=None, airframe=None, **settings):
        return Rig(plan, self.model(**airframe or {}), **settings)


KINDS = {
    "px4": Kind(
        *(Px4, "OFFBOARD", "AUTO.LOITER", "AUTO.LAND", "AUTO.RTL", "POSCTL", "AUTO.LOITER", "COM_OF_LOSS_T"),
        ("OFFBOARD", "arm"),
    ),
    "ardupilot": Kind(
        *(ArduPilot, "GUIDED", "BRAKE", "LAND", "RTL", "LOITER", "GUIDED", "GUID_TIMEOUT"),
        ("GUIDED", "arm", "take-off"),
    ),
}
