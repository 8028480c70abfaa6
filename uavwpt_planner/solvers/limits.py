"""What a flyable trajectory must keep to, and the plainest one that does."""

from __future__ import annotations

import math

import numpy as np

from ..model.arrays import Bools, Floats, norms
from ..model.errors import InfeasibleError, UnreachableError
from ..model.scenario import Scenario, fixed_ends, fixed_points
from ..model.site.floor import TOLERANCE_M
from ..model.site.routes import route
from ..model.trajectory import JOIN_TOLERANCE, Trajectory, segments, stop_and_go
from .vantage import vantage_points

_ROUNDING = 1 + 5e-7


def within_limits(scenario: Scenario, trajectory: Trajectory) -> bool:
    settings = scenario.settings
    wanted = list(zip(fixed_ends(scenario), (trajectory.positions[0], trajectory.end_positions[-1]), strict=True))
    return math.isclose(trajectory.duration, settings.duration or 0, rel_tol=1e-8) and may_fly(
        scenario, trajectory, wanted
    )


def may_fly(scenario: Scenario, trajectory: Trajectory, wanted: list[tuple[Floats | None, Floats]]) -> bool:
    """Whatever its duration. `wanted` pairs the places that it should begin and end at with those that it does."""
    settings = scenario.settings
    if settings.max_accel is not None:
        wanted = [*wanted, (_start_velocity(scenario), trajectory.velocities[0])]
        if not trajectory.is_smooth or norms(trajectory.accelerations).max() > settings.max_accel * _ROUNDING:
            return False
    return (
        trajectory.is_continuous
        and settings.pace.admits(np.vstack([trajectory.velocities, trajectory.end_velocities]), _ROUNDING)
        and all(goal is None or math.dist(goal, actual) < JOIN_TOLERANCE / 2 for goal, actual in wanted)
        and (scenario.airspace is None or scenario.airspace.allows(trajectory))
        and (scenario.is_level or scenario.floor.allows(trajectory))
    )


def check_ends(scenario: Scenario) -> None:
    floor, start = scenario.floor, fixed_ends(scenario)[0]
    for name, point in fixed_points(scenario):
        if scenario.airspace is not None and not scenario.airspace.contains(point):
            cause = f"outside the fence or within {scenario.settings.fence_margin:g} m of it"
            cause = cause if scenario.zones and floor.ground.known(point) else "where the terrain has no data"
            raise InfeasibleError(f"{name} {point[0]:g},{point[1]:g} is {cause}")
    if start is not None and start[2] < floor.lowest(start) - TOLERANCE_M:
        raise InfeasibleError(
            f"the start is {floor.height_of(start):.2f} m above the ground, "
            f"below the least height there of {floor.least_height(start):g} m"
        )


def dark_receivers(scenario: Scenario, boost: float = 1.0) -> Bools:
    """Those that need energy and harvest none wherever the drone is, even with `boost` times its power."""
    watts = np.geomspace(1e-6, 1, 200)[:, None] * vantage_points(scenario)[1] * boost
    dark = ~scenario.harvester.output(watts).any(axis=0)
    return np.asarray(dark & (dark.all() if scenario.settings.objective == "sum-energy" else scenario.weights > 0))


def check_range(scenario: Scenario, boost: float = 1.0) -> None:
    receivers, airspace, dark = scenario.receivers, scenario.airspace, dark_receivers(scenario, boost)
    if dark.any():
        k = dark.argmax()
        dbm = 10 * math.log10(vantage_points(scenario)[1][k] * boost) + 30
        place = "where it is best placed" if scenario.antennas.directional else "overhead"
        if airspace is not None and (standoff := airspace.standoff(receivers.xy[[k]])[0]):
            place = f"as near as {airspace.name} allows, {standoff:.1f} m aside"
        raise UnreachableError(
            f"receiver {receivers.ids[k]!r} harvests nothing from the {dbm:.1f} dBm that it gets with "
            f"{'the drone ' + place if boost == 1 else 'all drones around it'}; fly lower or transmit more",
            [name for name, own in zip(receivers.ids, dark, strict=True) if own],
        )


def braking(scenario: Scenario) -> Trajectory | None:
    """The straight stop from the start velocity; None if there is no need of one."""
    settings, velocity = scenario.settings, np.array(scenario.start_velocity)
    if settings.max_accel is None or not velocity.any():
        return None
    time = float(norms(velocity)) / settings.max_accel
    return segments([time], np.array([fixed_ends(scenario)[0]]), [velocity], [-velocity / time])


def shortest_duration(scenario: Scenario) -> float:
    """Seconds that the plainest flight from the start to the end takes."""
    stop = braking(scenario)
    return float(scenario.settings.pace.times(_direct_route(scenario)).sum()) + (0 if stop is None else stop.duration)


def plainest(scenario: Scenario) -> Trajectory:
    """Stop, fly the shortest way to the end, and hover there."""
    settings, corners, stop = scenario.settings, _direct_route(scenario), braking(scenario)
    assert settings.duration is not None
    needed = shortest_duration(scenario)
    if needed > settings.duration * (1 + 1e-9):
        goal = "stopping" if settings.end is None else "the end point"
        cost = "the speed is 0" if math.isinf(needed) else f"it takes {needed:.4g} s, not {settings.duration:g} s"
        raise InfeasibleError(f"{goal} is out of reach: {cost}")
    hovers = np.append(np.zeros(len(corners) - 1), max(settings.duration - needed, 0))
    if stop is not None and len(corners) == 1 and not hovers.any():
        return stop
    rest = stop_and_go(corners, hovers, settings.pace)
    return rest if stop is None else Trajectory.joined([stop, rest])


def held(trajectory: Trajectory, seconds: float) -> Trajectory:
    """With a hover added where it ends."""
    end = trajectory.end_positions[-1]
    return Trajectory.joined([trajectory, Trajectory.hovering(end[2], end[:2], seconds)])


def _start_velocity(scenario: Scenario) -> Floats:
    return np.append(scenario.start_velocity, 0)[:3]


def _direct_route(scenario: Scenario) -> Floats:
    airspace, stop, (start, end) = scenario.airspace, braking(scenario), fixed_ends(scenario)
    ends = np.array([point for point in (start if stop is None else stop.end_positions[0], end) if point is not None])
    if not len(ends):
        middle = (scenario.receivers.xy.min(axis=0) + scenario.receivers.xy.max(axis=0))[None] / 2
        return scenario.floor.cruising(middle if airspace is None else airspace.nearest(middle))
    if len(ends) == 1 or (airspace is not None and not airspace.contains(ends[0])):
        return ends
    return route(scenario, *ends)
