"""The phases and faults of a flight, spelled as in uavwpt_msgs/FlightState."""

from enum import Enum


class Phase(Enum):
    IDLE = "idle"
    STREAMING = "streaming"
    SWITCHING = "switching"
    ARMING = "arming"
    CLIMBING = "climbing"
    TRANSIT = "transit"
    CHARGING = "charging"
    PAUSED = "paused"
    WAITING = "waiting"  # only in a fleet, and newer than the message
    STOPPING = "stopping"
    RETURNING = "returning"
    HANDING_OVER = "handing_over"
    LANDING = "landing"
    RELEASED = "released"
    DONE = "done"


class Fault(Enum):
    NONE = ""
    STALE_POSE = "stale_pose"
    LOST_LINK = "lost_link"
    TRACKING_ERROR = "tracking_error"
    LOW_BATTERY = "low_battery"
    REJECTED = "rejected"
    TAKEOVER = "takeover"
    STALLED = "stalled"
    ABORTED = "aborted"


ON_GROUND = (Phase.STREAMING, Phase.SWITCHING, Phase.ARMING)
UNDER_WAY = (Phase.CLIMBING, Phase.TRANSIT, Phase.CHARGING, Phase.STOPPING, Phase.RETURNING)
IN_CONTROL = (*ON_GROUND, *UNDER_WAY, Phase.HANDING_OVER)
JOB_OPEN = (*ON_GROUND, Phase.CLIMBING, Phase.TRANSIT, Phase.CHARGING)  # there is still charging to do
