"""Where a file gives each position twice, rounded degrees or a wrong system show as a difference."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats, norms
from ....model.errors import InputError, warn
from ....model.site.frames import LocalFrame
from ...text.decoding import listed
from ..cells import DEGREES, GRID, XY
from .stated import FAR_FROM_ZERO
from .system import LOCAL
from .table_systems import TableSystems

_SHAPE_SLACK_M, _DATUM_SLACK_M = 1.0, 15.0
_CURVATURE = 1e-3  # of a site's width: how far a map may differ from true metres, once turned and stretched


def check_agreement(systems: TableSystems, lat_lon: Floats) -> None:
    """`lat_lon` is from the columns that are used."""
    cells, layout, system = systems.cells, systems.layout, systems.system or LOCAL
    if not layout.spare or layout.is_position_chosen or not (np.abs(lat_lon) <= (90, 360)).all():
        return
    other, frame = cells.spare_points(system.unit_m), LocalFrame((lat_lon[0, 0], lat_lon[0, 1]))
    used, names = frame.to_local(lat_lon), listed([layout.names[column] for column in layout.spare.values()])
    if system.projected and other.any():
        pairs = [pair for pair in (DEGREES, GRID, XY, (XY[1], XY[0])) if pair[0] in layout.spare]
        readings = (frame.to_local(systems.placed(pair, layout.spare, quiet=True)) for pair in pairs)
        gaps = min((np.nan_to_num(xy - used, nan=1e7) for xy in readings), key=lambda gaps: norms(gaps).max())
        is_warped = not systems.is_given and norms(gaps - gaps.mean(axis=0)).max() > _SHAPE_SLACK_M
        if is_warped or norms(gaps).max() > _DATUM_SLACK_M:
            raise InputError(
                f"in {system.name}, {names} lie up to {norms(gaps).max():.3g} m from {cells.pair_names}; "
                f"check the system, or say which to use with {layout.flag()} or {layout.flag(layout.spare)}"
            )
    elif np.abs(other).min(axis=0).max() >= FAR_FROM_ZERO and (misfit := _misfit(other, used)) > _SHAPE_SLACK_M:
        warn(f"{systems.source}: {cells.pair_names} are used, but differ from {names} by {misfit:.3g} m; see --crs")


def _misfit(grid: Floats, metres: Floats) -> float:
    """What is left after the best turn, stretch and shift."""
    basis = np.column_stack([grid - grid.mean(axis=0), np.ones(len(grid))])
    residuals = metres - basis @ np.linalg.lstsq(basis, metres, rcond=None)[0]
    return float(norms(residuals).max() - _CURVATURE * np.ptp(metres, axis=0).max())
