"""Where a plan lies in the autopilot's local frame. Local zero is the estimator's origin, not the launch spot."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.receivers import Receivers, altered, reframed
from ..model.scenario import Scenario
from ..model.site.frames import LocalFrame
from .settings import ANCHORS, FlightSettings
from .vehicle import Setpoint

LatLon = tuple[float, float]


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


def geodetic_anchor(plan: Plan, settings: FlightSettings) -> LatLon | None:
    """Latitude and longitude of the plan's x = y = 0; None if the anchor is local."""
    if settings.anchor_local is not None or settings.launch_spot is not None:
        return None
    origin = settings.anchor_geodetic or plan.scenario.origin
    if origin is None:
        raise InputError(f"the plan has no origin, so it needs an anchor: set one of {', '.join(ANCHORS)}")
    return origin


def place(plan: Plan, settings: FlightSettings, standing: Floats, autopilot: LocalFrame | None) -> Anchor:
    """Anchor a plan for a vehicle on the ground at the local position `standing`. A geodetic anchor needs its frame."""
    matrix, offset = np.eye(3), np.zeros(3)
    offset[2] = standing[2] - launch_height(plan, settings)
    origin = geodetic_anchor(plan, settings)
    if origin is not None:
        assert autopilot is not None
        # Over a few kilometres, the ellipsoid differs from PX4's sphere by a linear map to within a centimetre.
        centre = plan.trajectory.positions[:, :2].mean(axis=0)
        probes = LocalFrame(origin).to_geodetic(centre + 10 * np.array([[0, 0], [1, 0], [0, 1]]))
        local = autopilot.to_local(probes)
        matrix[:2, :2] = (local[1:] - local[0]).T / 10
        offset[:2] = local[0] - matrix[:2, :2] @ centre
    elif settings.launch_spot is not None:
        offset[:2] = standing[:2] - settings.launch_spot
    else:
        offset[:2] = settings.anchor_local
    return Anchor(matrix, offset)


def autopilot_frame(position: Floats, fix: LatLon) -> LocalFrame:
    """PX4's local frame, found from one place that is known both in it and by latitude and longitude."""
    frame = LocalFrame(fix, px4=True)
    for _ in range(4):
        latitude, longitude = frame.to_geodetic(frame.to_local(fix) - position[:2])
        frame = LocalFrame((float(latitude), float(longitude)), px4=True)
    return frame


def launch_height(plan: Plan, settings: FlightSettings) -> float:
    """The plan's z of the vehicle on the ground."""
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
