"""A harvester's measured efficiency against input level, from a table."""

from __future__ import annotations

import logging
import re

import numpy as np

from ..model.arrays import Bools, Floats
from ..model.errors import InputError, warn
from ..model.radio.harvester import TableHarvester
from .files import PathLike
from .text.datasheet import read_datasheet
from .text.decoding import about, listed, shown
from .text.headers import find_roles, heading, only_column
from .text.quantities import FREQUENCY, LEVEL, RATIO, Dimension, read_number, unit_of
from .text.tables import Row, Table, text_table

MAX_TABLE_ROWS = 20_000
_ALIASES = {
    "input level": "level pin powerin inputpower inputlevel inputpowerlevel powerlevel input rfin prf power p dbm",
    "efficiency": "efficiency eff eta η pce",
    "frequency": "frequency freq f carrier mhz",
}
_FILLERS = {"rf", "dc", "to", "conversion", "harvester", "harvesting", "measured", "received", "incident", "in"}
_NOISE = 0.02  # of efficiency: how far below zero a reading may lie, and how far two readings may differ
_SAME_BAND = 0.01


def read_harvester_table(path: PathLike, frequency_mhz: float | None = None) -> TableHarvester:
    """`frequency_mhz` picks the curve where the table has several."""
    hint = "a harvester is an efficiency such as 0.5, logistic, or a table file"
    table, source = read_datasheet(path, _is_header, MAX_TABLE_ROWS, hint, _digitized), str(path)
    with about(source):
        return _harvester(table, frequency_mhz, source)


def _digitized(text: str, source: str) -> Table | None:
    """WebPlotDigitizer's export: each curve's name above a pair of columns, both called X and Y."""
    names, axes = ([re.split("[,;\t]", line.strip()) for line in text.strip().split("\n", 2)[:2]] + [[]])[:2]
    if not axes or axes != ["X", "Y"] * (len(axes) // 2):
        return None
    bands = [re.search(r"(?i)\d[\d.]* ?[gm]hz", name) for name in names[::2]]
    if len(axes) > 2 and not all(bands):
        raise InputError(
            f"it has the curves {listed(names[::2])}; name each by its frequency, as 915 MHz, "
            "or keep one, in columns called level_dbm and efficiency"
        )
    table = text_table(text, source, lambda header: header == axes, MAX_TABLE_ROWS)
    warn(f"{source}: X is taken as the input level and Y as the efficiency; if not, name them level_dbm and efficiency")
    rows = [
        Row(row.place, [*row.cells[2 * k : 2 * k + 2], *([band[0]] if band else [])])
        for k, band in enumerate(bands[: len(axes) // 2])
        for row in table.rows
        if row.cells[2 * k] != ""
    ]
    return Table(["level", "efficiency", "frequency"][: 2 + bool(bands[0])], rows, separator=table.separator)


def _is_header(names: list[str]) -> bool:
    return {"input level", "efficiency"} <= find_roles(names, _ALIASES, _FILLERS).keys()


def _harvester(table: Table, frequency_mhz: float | None, source: str) -> TableHarvester:
    if table.header is None and len(table.rows[0].cells) == 2:
        warn(f"{source} has no header; its columns are taken as input level in dBm, then efficiency")
        table = Table(["level_dbm", "efficiency"], table.rows, separator=table.separator)
    names = table.header or []
    if not _is_header(names):
        found = f"; it has {listed(names)}" if names else ""
        raise InputError(f"a harvester table needs a header with the columns level_dbm and efficiency{found}")
    if not table.rows:
        raise InputError("it has no rows of data")
    columns = {role: only_column(names, fits, role) for role, fits in find_roles(names, _ALIASES, _FILLERS).items()}
    marks = table.marks(columns.values())
    levels = _numbers(table, columns["input level"], LEVEL, marks)
    if not _has_unit(table, columns["input level"]) and levels.min() >= 0:
        raise InputError(
            f"the unit of {shown(names[columns['input level']])} is not clear; add _dbm or _mw to its name"
        )
    efficiency, scale = _efficiency(table, columns["efficiency"], marks, source)
    chosen, band = np.ones(len(levels), dtype=bool), ""
    if "frequency" in columns:
        chosen, band = _band(_numbers(table, columns["frequency"], FREQUENCY, marks), frequency_mhz)
    harvester = _curve(
        levels[chosen], efficiency[chosen], [r.place for r, c in zip(table.rows, chosen, strict=True) if c]
    )
    logging.getLogger(__name__).info(
        "%s: columns used: %s, %s (%s); %d levels from %.4g to %.4g dBm%s",
        *(source, names[columns["input level"]], names[columns["efficiency"]], scale),
        *(len(harvester.level_dbm), harvester.level_dbm[0], harvester.level_dbm[-1], band),
    )
    return harvester


def _numbers(table: Table, column: int, dimension: Dimension, marks: str) -> Floats:
    name = (table.header or [])[column]
    unit = heading(name).unit or ("" if dimension is RATIO else " ".join(heading(name).remarks))
    return np.array([read_number(r.cells[column], dimension, unit, f"{r.place}: {name}", marks) for r in table.rows])


def _has_unit(table: Table, column: int) -> bool:
    name = heading((table.header or [])[column])
    return bool(name.unit or name.words == ("dbm",) or all(map(unit_of, table.column(column))))


def _efficiency(table: Table, column: int, marks: str, source: str) -> tuple[Floats, str]:
    """Fractions, and what the file has them as."""
    values, scale = _numbers(table, column, RATIO, marks), "as stated"
    if not _has_unit(table, column):
        bare = np.array([not unit_of(cell) for cell in table.column(column)])
        high = np.flatnonzero(values > 1)
        if len(high) and (values.max() < 2 or (len(high) == 1 and np.count_nonzero(values > 0.1) > 3)):
            raise InputError(
                f"{table.rows[high[0]].place}: the efficiency is {values[high[0]]:g}, yet the others look like "
                "fractions; correct it, or name the column efficiency_percent"
            )
        scale = "percent" if len(high) or not bare.all() else "fraction"
        values = np.where(bare & (scale == "percent"), values / 100, values)
    elif 0 < values.max() <= 0.01:
        warn(f"{source}: the efficiency never exceeds 1%; are these fractions in a column marked as percent?")
    for row, value in zip(table.rows, values, strict=True):
        if not -_NOISE <= value <= 1:
            raise InputError(f"{row.place}: an efficiency of {value:.1%} is not possible")
    return values.clip(0), scale


def _band(frequencies: Floats, wanted: float | None) -> tuple[Bools, str]:
    bands = np.unique(frequencies.round(6))
    offered = ", ".join(f"{band:g}" for band in bands[:12]) + (" and more" if len(bands) > 12 else "")
    if wanted is None and len(bands) > 1:
        raise InputError(f"it has curves for {offered} MHz; choose one with --frequency-mhz")
    band = bands[0] if wanted is None else bands[np.abs(bands - wanted).argmin()]
    if wanted is not None and abs(band - wanted) > _SAME_BAND * wanted:
        raise InputError(f"it has no curve for {wanted:g} MHz, only for {offered} MHz")
    return frequencies.round(6) == band, f" at {band:g} MHz"


def _curve(levels: Floats, efficiency: Floats, places: list[str]) -> TableHarvester:
    """Sorted by level, with repeated readings averaged."""
    distinct, first, group = np.unique(levels, return_index=True, return_inverse=True)
    apart = np.abs(efficiency - efficiency[first][group])
    if apart.max() > _NOISE:
        row = apart.argmax()
        raise InputError(
            f"{places[first[group[row]]]} and {places[row]} give different efficiencies at {levels[row]:g} dBm; "
            "keep one curve for each frequency"
        )
    return TableHarvester(tuple(distinct), tuple(np.bincount(group, efficiency) / np.bincount(group)))
