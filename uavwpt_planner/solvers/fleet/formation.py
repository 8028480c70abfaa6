"""All drones around one receiver at a time, which pays where a harvester does much better with more power."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.radio.harvester import ConstantHarvester
from ...model.scenario import Scenario
from ...model.settings import Settings
from ..control import Control
from ..field import Field
from ..power_curve import Tabulated
from ..search import tuning
from ..search.polyline import Polyline, routed
from ..search.spline import rounded
from ..vantage import vantage_points
from .best_job import BestJob
from .courses import INSTANT, Course, course_of, with_ends_of
from .drones import Drone
from .goal import Goal
from .hover_times import retimed
from .joint import Layout, battery_time
from .parting import Parting
from .starts.layouts import Layouts


def ring_radius(drones: int, separation: float) -> float:
    return separation / (2 * math.sin(math.pi / drones)) * tuning.RING_SPARE


def ring_boost(scenario: Scenario, drones: int) -> float:
    """The radio power from a ring of drones over that from one at its centre, for a typical receiver."""
    places, model = vantage_points(scenario)[0], scenario.energy_model
    ring = np.pad(_ring(drones, scenario.settings.separation), ((0, 0), (0, 1)))
    points = np.concatenate([places[:, None], places[:, None] + ring], axis=1)
    points[..., 2] = np.maximum(points[..., 2], scenario.floor.lowest(points))
    watts = model.own_radio_power(points)
    return float(np.median(watts[:, 1:].sum(axis=1) / watts[:, 0]))


def formation_pays(scenario: Scenario, drones: int, boost: float) -> bool:
    """Whether a ring would meet the receivers' needs sooner than the drones can one by one."""
    if drones == 1 or isinstance(scenario.harvester, ConstantHarvester):
        return False
    watts, output = vantage_points(scenario)[1], scenario.harvester.output
    together, apart = (
        (scenario.weights / (rate + 1e-30)).sum() for rate in (output(boost * watts), drones * output(watts))
    )
    return bool(together * tuning.WORTH_FORMING < apart)


def boosted(settings: Settings, boost: float) -> Settings:
    """For the one drone that stands for a ring."""
    gain_db = min(settings.channel_gain_db + 10 * math.log10(boost), 30)
    return settings.replace(beta0_db=gain_db, tx_gain_dbi=None, rx_gain_dbi=None)


def leader_of(drones: Sequence[Drone]) -> Drone:
    """The drone whose flights all can follow, with a little battery left over for their different ways."""
    first = max(drones, key=lambda drone: drone.state.ready_s)
    most, fresh_j = min(drone.most_flights for drone in drones), first.fresh_j * (1 - tuning.FORMATION_SPARE)
    return dataclasses.replace(first, most_flights=most, fresh_j=fresh_j)


def fly_in_formation(lead: Layouts, field: Field, drones: Sequence[Drone], best: BestJob, control: Control) -> None:
    """`lead` lays out the leader's flights, in a field of the same units as the fleet's `field`."""
    field = copy.copy(field)
    if isinstance(field.profile, Tabulated):  # each counts for its share of what all give when equally near
        field.profile = Tabulated(field.scenario.harvester, field.watts * len(drones), field.least_loss)
    parting, share = Parting(Goal(field, best.need and best.need / field.joules), best, control), 1.0
    for _ in range(tuning.FORMATION_TRIES if best.need else 1):
        split = lead.best_split(share * tuning.HOVER_SPARE)
        layout = lead.layout(lead.workload, split.trips, split.horizon, stopping=True)
        layout = layout and (
            retimed(lead.field, layout, best.need and share * best.need / lead.field.joules, control) or layout
        )
        if layout is None:
            return
        flights = [_following(field, course, drones, best.separation) for course in layout.courses]
        turns = _fitted(parting, dataclasses.replace(layout, horizon=best.horizon), flights)
        score = -math.inf if turns is None else parting.swerve(*turns).score
        if not best.need or score <= 0 or 0 <= score * field.joules / best.need - 1 < tuning.DRAFT_CLOSE:
            return
        share *= best.need / (score * field.joules) * tuning.HOVER_SPARE


def _ring(drones: int, separation: float) -> Floats:
    angles = 2 * np.pi * np.arange(drones) / drones
    return ring_radius(drones, separation) * np.column_stack([np.cos(angles), np.sin(angles)])


def _following(field: Field, lead: Course, drones: Sequence[Drone], separation: float) -> list[Course]:
    """A course for each drone, beside the leader's stops and on the same clock."""
    from scipy.optimize import linear_sum_assignment

    assert isinstance(lead.shape, Polyline)
    stays = lead.shape.hovers >= min(tuning.FORMATION_STOP * lead.shape.hovers.mean(), lead.shape.hovers.max())
    stops, hovers = lead.shape.points[stays], lead.shape.hovers[stays]
    ring = np.pad(_ring(len(drones), separation) / field.unit, ((0, 0), (0, field.dimensions - 2)))
    ends = [with_ends_of(field, drone, False).start for drone in drones]
    if ends[0] is not None:  # the shortest ways to the ring, by their squares, cross least
        ring, hovers = (
            ring[linear_sum_assignment(-np.array(ends) @ ring.T)[1]],
            np.pad(hovers, 1, constant_values=INSTANT),
        )
    courses = []
    for drone, end, offset in zip(drones, ends, ring, strict=True):
        points = np.vstack(
            [*([] if end is None else [end]), field.inside(stops + offset), *([] if end is None else [end])]
        )
        line = routed(field, Polyline(points, np.ones(len(points)), lead.shape.prices))
        smooth = field.accel is not None and len(points) > 1
        shape = rounded(field, line, np.zeros(field.dimensions), tuning.SEGMENT) if smooth else line
        courses.append(course_of(field, drone, False, shape))
    halts = [
        np.flatnonzero(c.track.hovers)[c.shape.hovers > 0 if isinstance(c.shape, Polyline) else slice(None)]
        for c in courses
    ]
    legs = [np.searchsorted(halt, np.arange(len(c.track.durations))) for c, halt in zip(courses, halts, strict=True)]
    times = [np.bincount(leg, c.track.durations * ~c.track.hovers) for c, leg in zip(courses, legs, strict=True)]
    slowest = tuning.FORMATION_PACE * np.max(times, axis=0)
    for number, (course, halt, leg, own) in enumerate(zip(courses, halts, legs, times, strict=True)):
        durations = course.track.durations * ~course.track.hovers * (slowest / (own + 1e-300))[leg]
        durations[halt] = hovers
        courses[number] = course.moved(course.track.points, np.maximum(durations, INSTANT))
    return courses


def _fitted(parting: Parting, layout: Layout, flights: list[list[Course]]) -> tuple[Layout, list[float]] | None:
    """With hovers cut to the batteries and the horizon, alike for all drones, and the waits at the pads."""
    field = parting.field
    times = np.array(
        [min(min(c.time, battery_time(field, c, tuning.FORMATION_SPARE / 2)) for c in own) for own in flights]
    )
    travel, latest = np.array([own[0].travel for own in flights]), max(c.drone.state.ready_s for c in flights[0])
    for _ in range(tuning.STAGGERINGS):
        layout = dataclasses.replace(
            layout, courses=[c.lasting(t) for own, t in zip(flights, times, strict=True) for c in own]
        )
        slots = parting.slots(layout)
        if slots is None or (times <= travel).any():
            break
        early = [
            (latest - layout.courses[slot.number].drone.state.ready_s) * (slot.number < len(flights[0]))
            for slot in slots
        ]
        late = max(slot.flight.end_s for slot in slots) - layout.horizon
        if late <= 0:
            layout, waits = parting.placed(layout, slots)
            return layout, np.add(waits, early).tolist()
        times = times - (times - travel) / (times - travel).sum() * (late + tuning.WAIT_SPARE_S) / field.duration
    return None
