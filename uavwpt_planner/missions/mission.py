"""A plan as a MAVLink mission: take-off, speed, waypoints with hold times, return."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, norms
from ..model.battery import SLOWEST_TRANSIT, battery_use, usable_wh
from ..model.errors import InfeasibleError, InputError, warn
from ..model.plan import Plan
from ..model.receivers import MAX_EXTENT_M
from ..model.site.floor import SHALLOW_M, warn_of_height
from ..model.site.frames import LocalFrame
from ..model.site.routes import transit
from ..model.trajectory import Pace, Trajectory, stop_and_go
from .autopilots import PX4, MissionRules
from .heights import home_z
from .items import (
    ACCEPTANCE_RADIUS_M,
    DO_CHANGE_SPEED,
    FRAME_ABOVE_HOME,
    FRAME_MISSION,
    FRAME_SEA_LEVEL,
    MAX_ITEMS,
    NAV_RETURN_TO_LAUNCH,
    NAV_TAKEOFF,
    NAV_WAYPOINT,
    MissionItem,
    TransmitterOutput,
)
from .waypoints import SHORTEST_HOLD_S, Waypoints, reduce_path

_BRISK_ACCEL = 1.5  # m/s2; an autopilot outruns a plan that is gentler
# After flying through a waypoint, PX4 meets the next off its line, misses the radius and circles metres wide of it.
# ArduPilot would cut the corner by its own radius, 2 m by default.
_LEAST_HOLD_S = 0.1
_REACHES = (0.4, 0.2, 0.1, 0.05)  # of the height above the highest receiver, over which power changes
_GOOD_SHARE = 0.99  # of the plan's score; below it, holds are lengthened
_SMALL_TOP_UP, _LARGEST_TOP_UP = 0.01, 0.1  # of the plan's duration


@dataclasses.dataclass(frozen=True, eq=False)
class Mission:
    """Items for the autopilot, with no home row, and what to expect of them.

    `estimated_duration_s` is from arming to disarming on the autopilot's defaults, and `charging_duration_s` the part
    from the plan's first point to its last. `energy_share` is the plan's score when `waypoints` are flown at full
    speed, as a fraction of the planned one; the items also stop briefly at each corner, which only adds to it.
    """

    items: tuple[MissionItem, ...]
    waypoints: Waypoints
    frame: LocalFrame
    home: tuple[float, float]  # latitude, longitude
    home_elevation: float | None
    speed: float
    estimated_duration_s: float
    charging_duration_s: float
    energy_share: float
    autopilot: MissionRules

    @property
    def home_item(self) -> MissionItem:
        return MissionItem(NAV_WAYPOINT, FRAME_SEA_LEVEL, (0, 0, 0, 0), *self.home, self.home_elevation or 0)

    @property
    def uploaded(self) -> tuple[MissionItem, ...]:
        """As the autopilot must be sent them."""
        return (self.home_item, *self.items) if self.autopilot.home_row else self.items


def build_mission(
    plan: Plan,
    origin: tuple[float, float] | None = None,
    *,
    home: tuple[float, float] | None = None,
    home_elevation: float | None = None,
    max_items: int = MAX_ITEMS,
    transmitter: TransmitterOutput | None = None,
    autopilot: MissionRules = PX4,
) -> Mission:
    """`origin` and `home` (x, y) default to the plan's; `home_elevation` is metres above sea level.

    `transmitter` is switched on at the plan's first point, and off after its last.
    """
    settings = plan.scenario.settings
    if plan.schedule:
        raise InputError("a mission is one flight, and this plan is a job with drones, pads or sorties")
    if not plan.flyable:
        raise InputError("this plan jumps between its points and cannot be flown; plan with --method auto")
    frame = plan_frame(plan, origin)
    speed, scenario = _speed(plan), plan.scenario
    launch = _launch(plan, home or settings.home)
    zero = home_z(plan, launch, home_elevation)
    other_items = 3 + 3 * bool(transmitter) + autopilot.home_row
    waypoints, share, out, back = _fitted(plan, speed, launch, home or settings.home, max_items, other_items, autopilot)
    if share < _GOOD_SHARE:
        warn(f"as a mission this plan keeps only {share:.0%} of its energy; the executor flies it as planned")

    places = np.vstack([launch, out, waypoints.points(settings.altitude), back])
    holds = np.concatenate([np.zeros(len(out)), waypoints.holds, np.zeros(len(back))]).clip(_LEAST_HOLD_S)
    first, last = len(out), len(holds) - len(back)
    spare_items = max_items - other_items - len(holds)
    *stored, arrival = autopilot.stored(np.append(holds, _LEAST_HOLD_S if transmitter else 0), spare_items).tolist()
    _warn_of_heights(plan, places)
    (home_lat, home_lon, altitude), *points = np.column_stack(
        [frame.to_geodetic(places[:, :2]), places[:, 2] - zero]
    ).tolist()
    stops = [autopilot.stop(hold, point) for hold, point in zip(stored, points, strict=True)]
    if transmitter is not None:  # an item runs once the hold before it is over, so the first point comes twice
        switch_on = [*autopilot.stop(arrival, points[first]), transmitter.item(on=True)]
        stops[first:last] = [switch_on, *stops[first:last], [transmitter.item(on=False)]]
    items = (
        MissionItem(NAV_TAKEOFF, FRAME_ABOVE_HOME, (0.0, 0.0, 0.0, autopilot.any_yaw), home_lat, home_lon, altitude),
        MissionItem(DO_CHANGE_SPEED, FRAME_MISSION, (1.0, speed, -1.0, 0.0)),
        *(item for stop in stops for item in stop),
        MissionItem(NAV_RETURN_TO_LAUNCH, FRAME_MISSION, (0.0, 0.0, 0.0, 0.0)),
    )
    charging = autopilot.flown(dataclasses.replace(waypoints, holds=np.array(stored[first:last])), altitude, speed)
    _check_battery(plan, charging, altitude, home or settings.home)
    there_and_back = np.vstack([places, launch])
    heights = None if scenario.is_level else there_and_back[:, 2]
    round_trip = autopilot.flown(Waypoints(there_and_back[:, :2], np.pad(stored, 1), heights), altitude, speed)
    if scenario.terrain is not None:
        home_elevation = zero + scenario.terrain.datum_m
    vertical_s = altitude * (1 / settings.climb_speed + 1 / settings.landing_speed)
    vertical_s += autopilot.return_s(float(norms(places[-1, :2] - launch[:2])), altitude)
    total = round_trip.duration + vertical_s + autopilot.ground_s
    return Mission(
        items, waypoints, frame, (home_lat, home_lon), home_elevation, speed, total, charging.duration, share, autopilot
    )


def plan_frame(plan: Plan, origin: tuple[float, float] | None = None) -> LocalFrame:
    """The frame that puts a plan on the Earth: about `origin`, or else about the plan's own."""
    own = plan.scenario.origin
    origin = origin or own
    if origin is None:
        raise InputError("the plan is in local metres only; give --origin LAT,LON, the position of x = y = 0")
    farthest = max(np.abs(np.vstack([f.path.positions, f.path.end_positions])[:, :2]).max() for f in plan.flights)
    if farthest > MAX_EXTENT_M:
        raise InputError(
            f"the plan lies {farthest / 1000:.0f} km from its origin, past the limit of {MAX_EXTENT_M / 1000:g} km; "
            "for map coordinates such as UTM, plan from latitude and longitude, or from metres about a point on site"
        )
    frame = LocalFrame(origin)
    moved = 0.0 if own is None else float(norms(frame.to_local(own)))
    if own is not None and moved > 0.05:
        warn(f"this origin moves the plan, with its receivers and fence, {moved:.1f} m from {own[0]},{own[1]}")
    return frame


def _speed(plan: Plan) -> float:
    """The speed limit; but the path's own top speed where the autopilot would otherwise outrun it."""
    settings, top = plan.scenario.settings, plan.trajectory.top_rates[0]
    brisk = settings.max_accel is not None and settings.max_accel >= _BRISK_ACCEL
    if top > 1.01 * settings.speed + 1e-3:
        raise InputError(f"the path reaches {top:.3g} m/s, above the plan's speed limit of {settings.speed:g} m/s")
    if brisk or top < SLOWEST_TRANSIT or top > 0.95 * settings.speed:
        return settings.speed or SLOWEST_TRANSIT
    return round(top, 2)


def _launch(plan: Plan, home: tuple[float, float] | None) -> Floats:
    """Where the take-off ends: above home, or else above the plan's first point."""
    scenario, first, airspace = plan.scenario, plan.trajectory.positions[0, :2], plan.scenario.airspace
    if home is not None and not norms(first - home) <= MAX_EXTENT_M:
        raise InputError(f"home is over {MAX_EXTENT_M / 1000:g} km from the plan")
    if airspace is not None and not airspace.allows(plan.trajectory):
        raise InfeasibleError(f"the plan's path leaves its {'fence' if scenario.zones else 'ground'}")
    if scenario.zones and scenario.settings.fence_margin < ACCEPTANCE_RADIUS_M:
        warn(f"a mission may cut corners by {ACCEPTANCE_RADIUS_M:g} m, which is more than the fence margin")
    if airspace is not None and home is None:
        risk = (
            "the way there and back may cross the fence" if scenario.terrain is None else "every height will be wrong"
        )
        warn(f"home is not set: take off below the plan's first point, or {risk}")
    elif airspace is not None and home is not None and not airspace.contains(home):
        raise InfeasibleError(f"home, at {home[0]:g},{home[1]:g}, is outside {airspace.name} or within its margin")
    return scenario.floor.cruising(first if home is None else home)


def _fitted(
    plan: Plan,
    speed: float,
    launch: Floats,
    home: tuple[float, float] | None,
    max_items: int,
    other_items: int,
    autopilot: MissionRules,
) -> tuple[Waypoints, float, Floats, Floats]:
    """The waypoints and their share of the energy, and the corners that lead from the take-off to them and back.

    The autopilot's own return is a straight line after a climb, so unless nothing is in its way, waypoints lead back.
    """
    scenario = plan.scenario

    def transits(first: Floats, last: Floats) -> tuple[Floats, Floats]:
        free = home is None and scenario.airspace is None
        back = transit(scenario, last, scenario.floor.cruising(last) if free else launch)
        return transit(scenario, launch, first)[1:-1], back[1:] if norms(back[-1] - back[0]) > 1e-3 else back[:0]

    corners = sum(map(len, transits(plan.trajectory.positions[0], plan.trajectory.end_positions[-1])))
    other_items += corners + 2 * (not scenario.is_level)
    waypoints, share, _ = _reduction(plan, speed, autopilot.hardest_accel, max_items, other_items)
    return waypoints, share, *transits(*waypoints.points(scenario.settings.altitude)[[0, -1]])


def _warn_of_heights(plan: Plan, places: Floats) -> None:
    floor = plan.scenario.floor
    if plan.scenario.is_level:
        return
    if (lowest := floor.height_of(places).min()) < floor.altitude - SHALLOW_M:
        warn(f"a mission descends to {lowest:.1f} m by the height estimate alone; the executor can use a range sensor")
    warn_of_height(floor, stop_and_go(places, np.ones(len(places)), Pace(1.0)), "the mission")


class _Reduction(NamedTuple):
    waypoints: Waypoints
    share: float
    added: float  # hold time that makes up for lost energy, as a fraction of the plan's duration


def _reduction(plan: Plan, speed: float, hardest_accel: float, max_items: int, other_items: int) -> _Reduction:
    """The coarsest one that needs little added time. True hovers are merged only to fit the item limit."""
    scenario, settings = plan.scenario, plan.scenario.settings
    floor = None if scenario.is_level else scenario.floor
    height = (scenario.floor.lowest(scenario.receivers.xy) - scenario.receivers.positions[:, 2]).min()
    height *= scenario.antennas.detail
    accel = None if settings.max_accel is None else max(settings.max_accel, hardest_accel)
    fitting: list[_Reduction] = []
    needed = 0
    for keep_hovers, reaches in ((True, _REACHES), (False, (1.6, 1.2, 0.8, *_REACHES))):
        for reach in reaches:
            waypoints = reduce_path(
                plan.trajectory, speed, accel, reach * height, scenario.airspace, keep_hovers=keep_hovers, floor=floor
            )
            if len(waypoints) + other_items > max_items:
                needed = needed or len(waypoints) + other_items
                break
            fitting.append(_topped_up(plan, waypoints, speed, accel))
            if fitting[-1].added <= _SMALL_TOP_UP:
                return fitting[-1]
        if not needed:
            break
    least = min((reduction.added for reduction in fitting), default=0)
    best = next((reduction for reduction in fitting if reduction.added <= least + _SMALL_TOP_UP), None)
    if best is None or (needed and best.added > _LARGEST_TOP_UP):
        raise InfeasibleError(
            f"the mission needs {needed} items, more than the limit of {max_items}; split the site, "
            "fly it with the executor, or raise --max-items if the autopilot stores more"
        )
    return best


def _topped_up(plan: Plan, waypoints: Waypoints, speed: float, accel: float | None) -> _Reduction:
    """While a receiver is left short, hold longer at the waypoint that serves it best."""
    scenario, altitude = plan.scenario, plan.scenario.settings.altitude
    if plan.score == 0:
        return _Reduction(waypoints, 1.0, 0.0)
    energy = scenario.energy_model.energy(waypoints.flown(altitude, speed, accel))
    if scenario.score(energy) >= _GOOD_SHARE * plan.score:
        return _Reduction(waypoints, scenario.score(energy) / plan.score, 0.0)
    power = scenario.energy_model.power(waypoints.points(altitude))
    short = plan.score * scenario.weights - scenario.delivered - energy
    if scenario.settings.objective == "sum-energy":
        power, short = power.sum(axis=1, keepdims=True), np.array([plan.score - energy.sum()])
    best, extra = power.argmax(axis=0), np.zeros(len(waypoints))
    rates = power.max(axis=0)
    if (short[rates == 0] > 0).any():
        return _Reduction(waypoints, scenario.score(energy) / plan.score, math.inf)
    while (waits := short / np.where(rates > 0, rates, np.inf)).max() > 1e-6:
        index, wait = best[waits.argmax()], max(waits.max(), SHORTEST_HOLD_S)
        extra[index] += wait
        short -= wait * power[index]
    longer = dataclasses.replace(waypoints, holds=waypoints.holds + extra)
    energy = scenario.energy_model.energy(longer.flown(altitude, speed, accel))
    return _Reduction(longer, scenario.score(energy) / plan.score, float(extra.sum()) / plan.duration)


def _check_battery(plan: Plan, flight: Trajectory, altitude: float, home: tuple[float, float] | None) -> None:
    """A plan that just fits the battery no longer does when a mission stretches it."""
    settings = plan.scenario.settings
    if settings.battery_wh is None:
        return
    altitude = max(altitude, settings.altitude) if plan.scenario.is_level else settings.altitude
    needed = battery_use(plan.scenario.with_settings(home=home, altitude=altitude), flight).total_wh
    capacity, usable, planned = settings.battery_wh, usable_wh(settings), plan.battery.total_wh
    if needed <= usable:
        return
    # The stops cost about the same however long the holds are. Where they alone are too much, all must shrink.
    allowed = usable - (needed - planned) if needed - planned < usable / 2 else planned * usable / needed
    reserve = min(math.ceil(100 * (1 - allowed / capacity)), 99) / 100
    cause = (
        f"a mission stops at every waypoint, so this one charges for about {flight.duration:.0f} s and takes "
        f"{needed:.3g} Wh, not the planned {planned:.3g} Wh"
    )
    advice = (
        f"to land with {settings.battery_reserve:.0%}, plan shorter flights with --battery-reserve {reserve:g}, "
        "or fly this one with the executor"
    )
    if needed > capacity:
        raise InfeasibleError(f"{cause}, which is more than the battery's {capacity:g} Wh; {advice}")
    warn(f"{cause}. That cuts into the battery's reserve and leaves {1 - needed / capacity:.0%}; {advice}")
