"""Receivers' readings from a table: a time, an id, and a power, an energy or a voltage in each row."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...model.errors import InputError
from ...model.feedback.readings import Kind, ReceiverReading
from ..files import PathLike
from ..surveys.receiver_table import id_text
from ..text.datasheet import read_datasheet
from ..text.decoding import about, listed, shown
from ..text.headers import find_roles, heading, only_column
from ..text.quantities import ENERGY, Dimension, read_number, unit_of
from ..text.tables import Table

MAX_ROWS = 500_000
_ALIASES = {
    "time": "time t stamp timestamp",
    "id": "id receiver receiverid name sensor sensorid node nodeid device deviceid",
    "power": "power received receivedpower rxpower rfpower rssi",
    "harvested": "harvested harvestedpower",
    "energy": "energy harvestedenergy storedenergy",
    "voltage": "voltage storagevoltage capacitorvoltage vcap",
    "capacitance": "capacitance",
    "full": "full",
}
_POWER = Dimension(
    "W or dBm",
    {"w": 1.0, "mw": 1e-3, "uw": 1e-6, "nw": 1e-9, "dbm": lambda level: 10 ** (min(level, 300) / 10 - 3)},
)
_DIMENSIONS = {
    "time": Dimension("s", {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}),
    "power": _POWER,
    "harvested": _POWER,
    "energy": ENERGY,
    "voltage": Dimension("V", {"v": 1.0, "volts": 1.0, "mv": 1e-3}),
    "capacitance": Dimension("F", {"f": 1.0, "mf": 1e-3, "uf": 1e-6}),
}
_UNITS = frozenset(unit for dimension in _DIMENSIONS.values() for unit in dimension.units)
_KINDS = {"power": Kind.RECEIVED_W, "harvested": Kind.HARVESTED_W, "energy": Kind.ENERGY_J, "voltage": Kind.VOLTAGE_V}
_COLUMNS = "time_s, id, and one of power_w, power_dbm, harvested_w, energy_j and voltage_v"
_YES = ("1", "1.0", "true", "yes")


def read_readings(path: PathLike) -> list[ReceiverReading]:
    """A cell that is no number gives a NaN, as one garbled packet should not cost the rest. An empty one gives none."""
    table = read_datasheet(path, _is_header, MAX_ROWS, f"readings are a table of {_COLUMNS}")
    with about(str(path)):
        return _readings(table)


def _roles(names: list[str]) -> dict[str, list[int]]:
    return find_roles(names, _ALIASES, _UNITS)


def _is_header(names: list[str]) -> bool:
    roles = _roles(names).keys()
    return {"time", "id"} <= roles and bool(roles & _KINDS.keys())


def _readings(table: Table) -> list[ReceiverReading]:
    names = table.header or []
    if not _is_header(names):
        raise InputError(f"readings need a header with {_COLUMNS}" + f"; it has {listed(names)}" * bool(names))
    if not table.rows:
        raise InputError("it has a header, but no readings")
    columns = {role: only_column(names, found, role) for role, found in _roles(names).items()}
    read = {role: _reader(table, columns[role], role) for role in columns.keys() & _DIMENSIONS.keys()}
    readings = []
    for row in table.rows:
        cells = {role: row.cells[column] for role, column in columns.items() if row.cells[column] != ""}
        stamp, name = read["time"](cells.get("time", "")), id_text(cells.get("id", ""))
        capacitance = read["capacitance"](cells["capacitance"]) if "capacitance" in cells else 0.0
        full = str(cells.get("full", "")).lower() in _YES
        for role in filter(cells.__contains__, _KINDS):
            readings.append(ReceiverReading(stamp, name, _KINDS[role], read[role](cells[role]), capacitance, full))
    for role in read.keys() & {"time", *_KINDS}:
        filled = [(row.place, row.cells[columns[role]]) for row in table.rows if row.cells[columns[role]] != ""]
        if filled and all(math.isnan(read[role](cell)) for _, cell in filled):
            place, cell = filled[0]
            raise InputError(f"{place}: {names[columns[role]]} is {shown(cell)}, and no row has a number there")
    return readings


def _reader(table: Table, column: int, role: str) -> Callable[[Any], float]:
    name, dimension = (table.header or [])[column], _DIMENSIONS[role]
    said, marks = heading(name), table.marks([column])
    unit = said.unit or next((word for word in (*said.words[1:], *said.remarks) if word in _UNITS), "")
    unit = unit or "dbm" * ("rssi" in said.words)
    if unit and not dimension.knows(unit):
        raise InputError(f"the column {shown(name)} is in {shown(unit)}; give it in {dimension.unit}")
    if not unit and dimension is _POWER and not unit_of(table.rows[0].cells[column]):
        raise InputError(f"the column {shown(name)} has no unit; name it {role}_w or {role}_dbm")

    def read(cell: Any) -> float:
        with suppress(ValueError):
            if "," not in marks:  # most tables are plain, and may be long
                return dimension.convert(float(cell), unit)
        with suppress(InputError):
            return read_number(cell, dimension, unit, name, marks)
        return math.nan

    return read
