"""The floor as linear limits, which hold while no control point moves far.

Each piece of a path gets a parabola that is above the ground along it, tilted sideways as the ground is and raised by
as much as the ground can differ from that within the move allowed. Shorter moves need less room, so a few rounds with
shrinking moves end on the floor itself.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Ints, counted_out, norms
from ..model.site.floor import RIM_M, Floor
from .interior_point.program import Program
from .relief_field import ReliefField

_ROOM = 0.1  # of the move that is asked for: more room than this shortens the move instead
_SHARPEST_BULGE, _FREE_BULGE_M = 4.0, 0.1  # past so many times the ground's own, and this, a piece's ends rise too
_WASTE, _HALVINGS = 0.01, 4  # a piece whose parabola wastes more clearances than this is halved, so often at most
_LOOKS = np.outer([1, 0.6, 0.3, 0.1], np.exp(2j * np.pi * np.arange(8) / 8)).ravel()  # around a piece, in moves


def add_floor(
    field: ReliefField,
    program: Program,
    index: Ints,
    corners: Floats,
    legs: Floats,
    cuts: tuple[Ints, Floats, Floats],
    move: float,
) -> None:
    """Keep curves above the floor, and those whose straight `legs` are down a shaft inside it.

    A curve's three Bezier points are the mixes `corners` of the control points `index`. `cuts` are its pieces: the
    curve, and start and size as fractions of it. Control points move `move` times their distance to a receiver at most.
    """
    floor, unit, points = field.floor, field.unit, field.metres(program.points)
    shafts = floor.shafts(*field.metres(legs).transpose(1, 0, 2))
    down = np.flatnonzero(shafts >= 0)
    radii = np.full(len(down), (floor.radius - 1.5 * RIM_M) / unit)
    for corner in range(3):
        program.keep_near(index[down], corners[down, corner], field.scaled(floor.spots[shafts[down]]), radii)

    curve, first, size = cuts
    for halvings_left in range(_HALVINGS, -1, -1):
        mixes = blossoms(first, first + size) @ corners[curve]
        bezier = mixes @ points[index[curve]]
        ground, waste, slope, roughness = _envelopes(floor, bezier)
        wasteful = waste > _WASTE * unit * field.clearance(field.scaled(bezier[:, 1]))
        if not halvings_left or not wasteful.any():
            break
        piece, half = counted_out(1 + wasteful)
        curve, size = curve[piece], (size / (1 + wasteful))[piece]
        first = first[piece] + half * size
    index, moves = index[curve], move * unit * field.clearance(program.points) * ~program.still
    shares = (mixes * moves[index][:, None]).sum(axis=2)
    least = ground + np.append(floor.spot_heights, floor.altitude)[shafts[curve], None]
    if floor.ground.steepest:
        roughness = np.maximum(roughness, _rise_beside(floor, bezier[..., :2], slope, shares.max(axis=1)))
        room = _ROOM * shares.max(axis=1) + (bezier[..., 2] - least).min(axis=1).clip(0)
        share = np.ones(len(points))
        np.minimum.at(share, index, (room / (roughness * shares.max(axis=1) + 1e-300))[:, None].clip(1e-3))
        moves *= share
        least += roughness[:, None] * (mixes * moves[index][:, None]).sum(axis=2)
        free = np.flatnonzero(~program.pinned)
        program.keep_near(free[:, None], np.ones((len(free), 1)), program.points[free, :2], moves[free] / unit)
    normals = np.column_stack([-slope, np.ones(len(slope))])
    floors = (least - np.einsum("pci,pi->pc", bezier[..., :2] - field.centre[:2], slope)) / unit
    for corner in range(3):
        program.keep_beyond(index, mixes[:, corner], normals, floors[:, corner])


def blossoms(begin: Floats, end: Floats) -> Floats:
    """The Bezier points of the part of a parabola from `begin` to `end`, as mixes of its own."""
    u, v = np.column_stack([begin, begin, end]), np.column_stack([begin, end, end])
    return np.stack([(1 - u) * (1 - v), u + v - 2 * u * v, u * v], axis=-1)


def _envelopes(floor: Floor, bezier: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """For each piece: Bezier heights of a parabola above the ground, the height it wastes, a slope and its error."""
    ground, count = floor.ground, len(bezier)
    parts = floor.chords(2 * (bezier[:, 0] - 2 * bezier[:, 1] + bezier[:, 2]))
    piece, within = counted_out(parts)
    begins, _, ends = (blossoms(within / parts[piece], (within + 1) / parts[piece]) @ bezier[piece]).transpose(1, 0, 2)
    chord, along = ground.stations(begins[:, :2], ends[:, :2])
    xy = (begins[chord] + (ends - begins)[chord] * along[:, None])[:, :2]
    piece, u = piece[chord], (within[chord] + along) / parts[piece[chord]]
    firsts = np.searchsorted(piece, np.arange(count))

    first, last = ground.height(bezier[:, 0]), ground.height(bezier[:, 2])
    excess, arch = ground.height(xy) - (first[piece] + (last - first)[piece] * u), 2 * u * (1 - u)
    most = np.maximum.reduceat(excess, firsts).clip(0)
    bulge = np.maximum.reduceat(np.where(arch > 1e-6, excess / np.maximum(arch, 1e-6), -np.inf), firsts)
    bulge = np.where(np.isfinite(bulge), bulge, 0).clip(0, _SHARPEST_BULGE * most + _FREE_BULGE_M)
    lift = np.maximum.reduceat(excess - bulge[piece] * arch, firsts).clip(0)
    heights = np.column_stack([first, (first + last) / 2 + bulge, last]) + lift[:, None]

    same = np.append(np.diff(piece) == 0, False)
    slopes = ground.slope(np.where(same[:, None], (xy + np.roll(xy, -1, axis=0)) / 2, xy))
    slope = (np.maximum.reduceat(slopes, firsts) + np.minimum.reduceat(slopes, firsts)) / 2
    waste = lift + (bulge / 2 - most).clip(0)
    return heights, waste, slope, np.maximum.reduceat(norms(slopes - slope[piece]), firsts)


def _rise_beside(floor: Floor, corners: Floats, slope: Floats, move: Floats) -> Floats:
    """How much more steeply than `slope` the ground is seen to rise within each piece's move."""
    aside = np.column_stack([_LOOKS.real, _LOOKS.imag]) * np.maximum(move, 1e-9)[:, None, None]
    rise = floor.ground.height(corners[:, :, None] + aside[:, None]) - floor.ground.height(corners)[..., None]
    return ((rise.max(axis=1) - (aside * slope[:, None]).sum(axis=2)) / norms(aside)).max(axis=1)
