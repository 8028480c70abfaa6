"""Fences as linear limits: around each leg, a convex cell that no fence edge enters."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Ints, batches, norms
from .field import Field
from .interior_point.program import Program

_MAX_WALLS = 10


def add_corridor(field: Field, program: Program, begins: Floats, ends: Floats, index: Ints, corners: Floats) -> None:
    """Keep each piece of a path in the cell around its clear leg, `begins` to `ends`.

    A piece lies in the hull of its corners, and `corners[piece, corner]` mixes the control points `index[piece]`.
    """
    airspace = field.scenario.airspace
    if airspace is None:
        return
    edges, begins, ends = field.scaled(airspace.edges), begins[:, :2], ends[:, :2]
    for rows in batches(len(begins), len(edges)):
        for piece, normals, floors, gaps in _walls(begins[rows], ends[rows], edges, 8 + float(np.ptp(field.xy)) / 4):
            # Half of the routes' clearance is given up, so that a leg along a fence is strictly inside its cell.
            floors = floors + np.minimum(0.5 * airspace.clearance / field.unit, 0.9 * gaps)
            for corner in range(corners.shape[1]):
                program.keep_beyond(index[rows][piece], corners[rows][piece, corner], normals, floors)


def _walls(begins: Floats, ends: Floats, edges: Floats, reach: float) -> list[tuple[Ints, Floats, Floats, Floats]]:
    """Rounds of legs with a wall each: its normal, its place along that, and its distance from the leg.

    A wall passes through the closest point of the closest edge that is not yet behind a wall.
    """
    begin, end, first, second = begins[:, None], ends[:, None], edges[:, 0], edges[:, 1]
    away = np.stack(
        [
            _offset(begin, first, second),
            _offset(end, first, second),
            -_offset(first, begin, end),
            -_offset(second, begin, end),
        ]
    )
    away = np.take_along_axis(away, norms(away).argmin(axis=0)[None, ..., None], axis=0)[0]
    distance = norms(away)
    distance[(distance > reach) | (distance == 0)] = np.inf
    walls: list[tuple[Ints, Floats, Floats, Floats]] = []
    for _ in range(_MAX_WALLS):
        leg = np.flatnonzero(np.isfinite(distance).any(axis=1))
        if not len(leg):
            break
        edge = distance[leg].argmin(axis=1)
        gaps = distance[leg, edge]
        normals = away[leg, edge] / gaps[:, None]
        extent = np.maximum(normals @ first.T, normals @ second.T)
        floors = extent[np.arange(len(leg)), edge]
        distance[leg] = np.where(extent <= floors[:, None] + 1e-9, np.inf, distance[leg])
        walls.append((leg, normals, floors, gaps))
    return walls


def _offset(point: Floats, begin: Floats, end: Floats) -> Floats:
    """To `point` from the closest place on the segment."""
    along, relative = end - begin, point - begin
    fraction = ((relative * along).sum(axis=-1) / np.maximum((along * along).sum(axis=-1), 1e-300)).clip(0, 1)
    return relative - fraction[..., None] * along
