"""Other vehicles' claims as keep-out zones, and ways round them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import shapely

from ...model.arrays import Floats, norms
from ...model.errors import InputError
from ...model.scenario import Scenario
from ...model.site.airspace import Airspace
from ...model.site.fence import PolygonZone, Zone
from ...model.site.routes import transit
from .reports import Report

_THINNEST_M = 0.05
_SPREAD_ROUNDS, _SPARE_M = 30, 0.05


def keep_out(scenario: Scenario, vehicles: Iterable[Report], gap: float) -> tuple[Zone, ...]:
    """Zones that, with the fence's margin, keep a path `gap` from those vehicles' claims."""
    grown = max(gap - scenario.settings.fence_margin, _THINNEST_M)
    areas = (each.area.buffer(grown + _THINNEST_M, quad_segs=4).simplify(_THINNEST_M) for each in vehicles)
    return tuple(PolygonZone(False, shapely.get_coordinates(area)[:-1].tolist()) for area in areas)


def way_round(scenario: Scenario, begin: Floats, end: Floats, zones: Sequence[Zone]) -> Floats:
    """Corners from one x, y, z to another: out of the zones, and then round them if they leave a way."""
    fenced = dataclasses.replace(scenario, zones=(*scenario.zones, *zones))
    free = begin
    with suppress(InputError):
        if (outside := _nearest(scenario, zones, begin[None, :2])[0]).tolist() != begin[:2].tolist():
            free = scenario.floor.cruising(outside)
    onward = None
    with suppress(InputError):
        onward = transit(fenced, free, end)
    onward = transit(scenario, free, end) if onward is None else onward
    return onward if free is begin else np.vstack([transit(scenario, begin, free)[:-1], onward])


def spread(scenario: Scenario, positions: Floats, zones: Sequence[Zone]) -> Floats:
    """The nearest places from which a plan can start: vehicles that stopped for each other are a little too near."""
    xy, separation = positions[:, :2], scenario.settings.separation
    for _ in range(_SPREAD_ROUNDS):
        xy = _nearest(scenario, zones, xy)
        offsets = xy[:, None] - xy
        distances = norms(offsets) + np.diag(np.full(len(xy), np.inf))
        if (distances >= separation).all():
            break
        pushes = (separation + _SPARE_M - distances).clip(0) / np.maximum(distances, _SPARE_M)
        xy = xy + (offsets * pushes[..., None]).sum(axis=1) / 2
    moved = (xy != positions[:, :2]).any(axis=1)
    return np.where(moved[:, None], scenario.floor.cruising(xy), positions)


def _nearest(scenario: Scenario, zones: Sequence[Zone], xy: Floats) -> Floats:
    if not zones and scenario.airspace is None:
        return xy
    known = None if scenario.terrain is None else scenario.terrain.area
    airspace = Airspace((*scenario.zones, *zones), scenario.settings.fence_margin, known)
    return np.where(airspace.contains(xy)[:, None], xy, airspace.nearest(xy))
