"""An antenna's gain against the angle from its axis, from a datasheet's table."""

from __future__ import annotations

import logging

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError, warn
from ..model.radio.antenna import TablePattern
from .files import PathLike
from .text.datasheet import read_datasheet
from .text.decoding import about, listed, shown
from .text.headers import find_roles, heading, only_column
from .text.quantities import LATITUDE, Dimension, read_number, unit_of
from .text.tables import Table

MAX_TABLE_ROWS = 10_000
_ALIASES = {
    "angle": "angle theta θ offaxis offaxisangle zenith zenithangle polar polarangle deg degrees winkel",
    "elevation": "elevation elevationangle el elev",
    "gain": "gain gaindb gaindbi gaindbd gaindbic gainlinear db dbi attenuation attenuationdb loss lossdb gewinn",
}
_FILLERS = {"antenna", "relative", "normalized", "normalised", "realized", "total", "from", "boresight", "axis", "in"}
_DECIBELS = ("db", "dbi", "dbd", "dbic")
_GAIN = Dimension("dB", dict.fromkeys(_DECIBELS, 1.0))
_DEEPEST_DB = -60.0
_LOPSIDED_DB, _MAIN_LOBE_DB = 3.0, -10.0


def read_pattern_table(path: PathLike) -> TablePattern:
    """Of a cut's two sides, the weaker counts, as the drone's heading is not planned."""
    hint = "a pattern is isotropic, beam:DEG, dipole, or a table file"
    table, source = read_datasheet(path, _is_header, MAX_TABLE_ROWS, hint), str(path)
    with about(source):
        return _pattern(table, source)


def _is_header(names: list[str]) -> bool:
    roles = find_roles(names, _ALIASES, _FILLERS)
    return "gain" in roles and len(roles) > 1


def _pattern(table: Table, source: str) -> TablePattern:
    if table.header is None and len(table.rows[0].cells) == 2:
        warn(f"{source} has no header; its columns are taken as degrees from the antenna's axis, then gain")
        table = Table(["angle_deg", "gain"], table.rows, separator=table.separator)
    names = table.header or []
    if not _is_header(names):
        found = f"; it has {listed(names)}" if names else ""
        raise InputError(f"a pattern table needs a header with the columns angle_deg and gain_db{found}")
    if len(table.rows) < 2:
        raise InputError("it needs two or more rows of data")
    columns = {role: only_column(names, fits, role) for role, fits in find_roles(names, _ALIASES, _FILLERS).items()}
    marks, column = table.marks(columns.values()), columns.get("angle", columns.get("elevation", 0))
    name, unit = names[column], heading(names[column]).unit
    angles = np.array([read_number(r.cells[column], LATITUDE, unit, f"{r.place}: {name}", marks) for r in table.rows])
    if np.abs(angles).max() > 360:
        raise InputError(f"{table.rows[np.abs(angles).argmax()].place}: {name} is beyond 360 degrees")
    if not unit and np.abs(angles).max() < 6.3:
        raise InputError(f"the unit of {shown(name)} is not clear; add _deg or _rad to its name")
    if "angle" not in columns:
        warn(f"{source}: {name} is taken as degrees from the horizon, so that 90 is along the antenna's axis")
        angles = 90 - angles
    gains = _decibels(table, columns["gain"], marks, source)
    peak = float(gains.max())
    pattern = _folded((angles + 180) % 360 - 180, np.maximum(gains - peak, _DEEPEST_DB), table, source)
    note = "%s: %d angles up to %g degrees; gains count from its peak of %.3g dB, which beta0 or the antenna gain gives"
    logging.getLogger(__name__).info(note, source, len(pattern.angle_deg), pattern.angle_deg[-1], peak)
    return pattern


def _decibels(table: Table, column: int, marks: str, source: str) -> Floats:
    name = (table.header or [])[column]
    values = np.array([read_number(r.cells[column], _GAIN, "", f"{r.place}: {name}", marks) for r in table.rows])
    parts = heading(name)
    words = {*parts.words, *parts.remarks, parts.unit.lower()}
    if words & {"attenuation", "loss"}:
        return -np.abs(values)
    logarithmic = "".join(parts.words).endswith(_DECIBELS) or words.intersection(_DECIBELS)
    if logarithmic or any(map(unit_of, table.column(column))):
        return values
    if not words & {"linear", "ratio", "fraction"}:
        if values.min() < 0:
            return values
        if values.max() > 1:
            raise InputError(f"the unit of {shown(name)} is not clear; name it gain_db or gain_linear")
        warn(f"{source}: {name} is taken as a ratio of powers; name it gain_db if it is in decibels")
    if values.min() < 0 or values.max() == 0:
        raise InputError(f"{table.rows[values.argmin()].place}: a ratio of powers cannot be {values.min():g}")
    return 10 * np.log10(np.maximum(values, 1e-30))


def _folded(angles: Floats, gains: Floats, table: Table, source: str) -> TablePattern:
    """From angles between -180 and 180 degrees."""
    angles = angles.round(6)
    order = np.argsort(angles, kind="stable")
    clash = (np.diff(angles[order]) == 0) & (np.abs(np.diff(gains[order])) > _LOPSIDED_DB)
    if clash.any():
        one, other = (table.rows[order[clash.argmax() + step]].place for step in (0, 1))
        raise InputError(f"{one} and {other} give different gains at one angle; keep one cut at one frequency")
    folded, sides = np.unique(np.abs(angles)), []
    for side in (order[angles[order] >= 0], order[angles[order] <= 0][::-1]):
        if len(side):
            sides.append(np.interp(folded, np.abs(angles[side]), gains[side], left=np.nan, right=np.nan))
    weaker, stronger = np.nanmin(sides, axis=0), np.nanmax(sides, axis=0)
    if ((stronger - weaker)[stronger > _MAIN_LOBE_DB] > _LOPSIDED_DB).any():
        warn(f"{source}: its two sides differ by over {_LOPSIDED_DB:g} dB; the weaker is used in every direction")
    if folded[0] > 10 or folded[-1] < 80:
        warn(f"{source} covers only {folded[0]:g} to {folded[-1]:g} degrees from the axis; beyond, its end values hold")
    return TablePattern(tuple(folded), tuple(weaker))
