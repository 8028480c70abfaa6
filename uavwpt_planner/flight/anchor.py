"""Where a plan lies in the autopilot's local frame. Local zero is the estimator's origin, not the launch spot."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..missions.heights import terrain_launch_z
from ..model.arrays import Floats, norms
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.receivers import Receivers, altered, reframed
from ..model.scenario import Scenario
from ..model.site.frames import LocalFrame
from .autopilots.interface import Autopilot
from .settings import ANCHORS, FlightSettings
from .vehicle import Setpoint, Telemetry

LatLon = tuple[float, float]
_SAME_GROUND_M = 3.0  # from the first launch spot
_DRIFTED_M, _OTHER_GROUND_M = 0.3, 1.0  # of height


@dataclasses.dataclass(frozen=True, eq=False)
class Anchor:
    """local = `matrix` @ plan + `offset`."""

    matrix: Floats
    offset: Floats

    def to_local(self, setpoint: Setpoint) -> Setpoint:
        position, velocity, acceleration = (self.matrix @ vector for vector in setpoint)
        return Setpoint(position + self.offset, velocity, acceleration)

    def to_plan(self, position: Floats) -> Floats:
        return np.linalg.solve(self.matrix, position - self.offset)


@dataclasses.dataclass(frozen=True, eq=False)
class FirstLaunch:
    """Where the first flight took off. Later ones are anchored by it, not by where the vehicle happened to land."""

    position: Floats
    place: LatLon | None
    restarts: int

    @classmethod
    def here(cls, telemetry: Telemetry, frame: LocalFrame | None) -> FirstLaunch:
        position = telemetry.standing.position
        place = None if frame is None else tuple(frame.to_geodetic(position[:2]).tolist())
        return cls(position, place, telemetry.restarts)

    def now(self, telemetry: Telemetry, frame: LocalFrame | None, settings: FlightSettings) -> Floats:
        """That spot in today's local frame. The ground level is taken anew only where the old cannot be right."""
        standing = telemetry.standing.position
        if telemetry.restarts != self.restarts:
            if frame is not None and self.place is not None:
                return np.append(frame.to_local(self.place), standing[2])
            if settings.launch_spot is not None:
                raise InputError("the autopilot may have restarted, and has no fix to anchor by: set launch_spot again")
            return standing
        rise = standing[2] - self.position[2]
        if norms(standing[:2] - self.position[:2]) < _SAME_GROUND_M:
            return np.append(self.position[:2], standing[2]) if abs(rise) > _DRIFTED_M else self.position
        if abs(rise) > _OTHER_GROUND_M:
            raise InputError(
                f"the vehicle stands {rise:+.1f} m from the first flight's ground level: carry it back to the launch "
                "spot, or set launch_height for where it is"
            )
        return self.position


def geodetic_anchor(plan: Plan, settings: FlightSettings) -> LatLon | None:
    """Latitude and longitude of the plan's x = y = 0; None if the anchor is local."""
    if settings.anchor_local is not None or settings.launch_spot is not None:
        return None
    origin = settings.anchor_geodetic or plan.scenario.origin
    if origin is None:
        raise InputError(f"the plan has no origin, so it needs an anchor: set one of {', '.join(ANCHORS)}")
    return origin


def place(plan: Plan, settings: FlightSettings, standing: Floats, frame: LocalFrame | None) -> Anchor:
    """`standing` is the launch spot's local position. A geodetic anchor needs the local `frame`."""
    matrix, offset = np.eye(3), np.zeros(3)
    origin = geodetic_anchor(plan, settings)
    if origin is not None:
        assert frame is not None
        # Over a few kilometres, the ellipsoid and an autopilot's sphere differ by a linear map, to a centimetre.
        centre = plan.trajectory.positions[:, :2].mean(axis=0)
        probes = LocalFrame(origin).to_geodetic(centre + 10 * np.array([[0, 0], [1, 0], [0, 1]]))
        local = frame.to_local(probes)
        matrix[:2, :2] = (local[1:] - local[0]).T / 10
        offset[:2] = local[0] - matrix[:2, :2] @ centre
    elif settings.launch_spot is not None:
        offset[:2] = standing[:2] - settings.launch_spot
    else:
        offset[:2] = settings.anchor_local
    offset[2] = standing[2] - launch_height(plan, settings, Anchor(matrix, offset).to_plan(standing)[:2])
    return Anchor(matrix, offset)


def autopilot_frame(autopilot: Autopilot, position: Floats, fix: LatLon) -> LocalFrame:
    """Its local frame, found from one place that is known both in it and by latitude and longitude."""
    frame = autopilot.local_frame(fix)
    for _ in range(4):
        latitude, longitude = frame.to_geodetic(frame.to_local(fix) - position[:2])
        frame = autopilot.local_frame((float(latitude), float(longitude)))
    return frame


def launch_height(plan: Plan, settings: FlightSettings, xy: Floats) -> float:
    """The plan's z of the vehicle on the ground at `xy`."""
    if plan.scenario.terrain is not None:
        return terrain_launch_z(plan.scenario, xy, settings.home_elevation) + settings.launch_height
    datum = plan.scenario.receivers.datum_m
    if datum is None:
        return settings.launch_height
    if settings.home_elevation is None:
        raise InputError(f"the plan's z = 0 is {datum:g} m above sea level: set home_elevation for the launch spot")
    return settings.home_elevation - datum + settings.launch_height


def in_frame_of(flown: Scenario, other: Scenario) -> Receivers:
    """The receivers of `other` in the flown plan's frame: a changed list may have been given another origin."""
    receivers, datum = other.receivers, flown.receivers.datum_m
    if (other.origin is None) != (flown.origin is None) or (receivers.datum_m is None) != (datum is None):
        raise InputError("the new receivers and the flown ones do not share a frame: only one has an origin or datum")
    return reframed(altered(receivers, origin=other.origin), flown.origin, datum)
