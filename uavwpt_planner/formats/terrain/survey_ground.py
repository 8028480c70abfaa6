"""The survey's own elevations: as the ground where there is no raster, and as a check on one."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats, norms
from ...model.errors import InputError, warn
from ...model.receivers import Receivers
from .window import Window

_FOOT_M = 0.3048
_AGREEMENT_M, _AGREEMENT_CELLS = 5.0, 0.25  # a survey and a raster may differ by the larger of these
_COVERED_M = 2.0  # a surface this much more above a receiver than above the others is a tree or a roof
_FINEST_M, _MOST_NODES, _MOST_PAIRS = 0.5, 160_000, 2e8
_OVERRIDE = "or give --elevations ignore if the survey is the one at fault"


def surveyed_window(receivers: Receivers, low: Floats, high: Floats) -> Window:
    """A surface through the elevations that runs straight between neighbours and levels off beyond them."""
    from scipy.interpolate import RBFInterpolator

    elevations = receivers.elevation_m
    if np.isnan(elevations).any():
        who = "none has" if np.isnan(elevations).all() else f"{receivers.ids[np.isnan(elevations).argmax()]!r} has none"
        raise InputError(f"--terrain survey needs every receiver's elevation, and {who}; give elevation_m, or a raster")
    cell = max(_FINEST_M, math.sqrt(np.prod(high - low) / min(_MOST_NODES, _MOST_PAIRS / len(receivers))))
    shape = np.ceil((high - low) / cell).astype(int) + 1
    places = (receivers.xy - low) / cell
    # Of receivers in one cell, the highest speaks for all: between them the surface would overshoot.
    order = np.argsort(-elevations)
    chosen = order[np.unique(places[order].astype(int), axis=0, return_index=True)[1]]
    surface = RBFInterpolator(places[chosen], elevations[chosen], kernel="linear", degree=0)
    grid = surface(np.indices(shape).reshape(2, -1).T).reshape(shape)
    (i, j), (u, v) = places.astype(int).T, (places % 1).T
    corners = [(i, j), (i + 1, j), (i, j + 1), (i + 1, j + 1)]
    weights = [(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v]
    shaved = elevations - sum(grid[corner] * weight for corner, weight in zip(corners, weights, strict=True))
    raised = np.zeros_like(grid)
    for corner in corners:
        np.maximum.at(raised, corner, shaved)
    farthest = max(np.sort(norms(receivers.xy - xy))[:2][-1] for xy in receivers.xy)
    warn(
        f"the ground between the receivers is a guess from their elevations, and they are up to {farthest:.0f} m from "
        "a neighbour: a rise, tree or wire between them is unknown, so fly higher or give a raster"
    )
    return Window(grid + raised, low, cell * np.eye(2), elevations)


def check_agreement(receivers: Receivers, under: Floats, cell_m: float, source: str) -> None:
    """Refuse a raster whose heights `under` the receivers belie the survey. Trees may stand over many of them."""
    stated = np.flatnonzero(~np.isnan(receivers.elevation_m))
    if not len(stated):
        return
    surveyed, raster = receivers.elevation_m[stated], under[stated]
    allowed, above = max(_AGREEMENT_M, _AGREEMENT_CELLS * cell_m), raster - surveyed
    bare, typical = np.quantile(above, [0.2, 0.5], method="lower")
    for factor, culprit in ((_FOOT_M, "its heights look"), (1 / _FOOT_M, "the survey's elevations look")):
        if np.median(np.abs(raster * factor - surveyed)) < np.median(np.abs(above)) / 5 > _COVERED_M / 5:
            raise InputError(
                f"{culprit} like feet, not metres: it has {np.median(raster):.1f} where the survey has "
                f"{np.median(surveyed):.1f}; state the unit or convert them"
            )
    if bare > allowed or typical < -allowed:
        raise InputError(
            f"it lies {abs(typical):.1f} m {'above' if typical > 0 else 'below'} the survey's elevations, as when one "
            f"counts from the ellipsoid and the other from sea level; put both on one datum, {_OVERRIDE}"
        )
    worst = receivers.ids[stated[above.argmin()]]
    if bare < -allowed:
        raise InputError(
            f"its shape does not fit the survey's elevations, by {-above.min():.1f} m at receiver {worst!r}; check "
            f"both coordinate systems, {_OVERRIDE}"
        )
    if above.min() < -allowed:
        warn(f"{source}: receiver {worst!r} is surveyed {-above.min():.1f} m above it; is the ground higher there?")
    covered = above - min(bare, 0) > max(_COVERED_M, _AGREEMENT_CELLS * cell_m)
    if covered.any():
        name, others = receivers.ids[stated[above.argmax()]], int(covered.sum()) - 1
        warn(
            f"{source}: receiver {name!r} is surveyed {above.max():.1f} m below it"
            + f", and {others} more well below it," * bool(others)
            + " as under a tree; receivers are stood on the surface, so give such a one a negative height"
        )
