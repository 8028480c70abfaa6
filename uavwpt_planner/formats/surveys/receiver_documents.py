"""Receivers in JSON and YAML, however they are nested, laid out as a table."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Iterable, Iterator, Sized
from itertools import islice
from typing import Any

from ...model.errors import InputError, warn
from ...model.receivers import MAX_RECEIVERS
from ..text.decoding import listed, shown
from ..text.quantities import is_number
from ..text.tables import MAX_COLUMNS, IsHeader, Row, Table, find_table
from .columns.names import is_position, is_system

LISTS = ("receivers", "sensors", "nodes", "devices", "points", "positions", "poses", "locations", "waypoints", "data")
Record = tuple[str, dict[str, Any]]
_SAMPLED = 20  # items of a list, to see whether it is one of receivers


def document_table(document: Any, source: str, is_header: IsHeader) -> tuple[Table, Any]:
    """The table in parsed JSON or YAML, and the origin that the document states, if any."""
    if isinstance(document, dict) and (document.get("fileType") == "Plan" or document.get("format") == "uavwpt-plan"):
        raise InputError("it is a mission or a plan, not a list of receivers")
    found, context = _receiver_list(document, is_header)
    table = _listed_table(found, source, is_header)
    if str(context.get("frame", context.get("frame_id"))).lower().endswith("ned"):
        raise InputError("its frame is north-east-down; give x east, y north and z up")
    stated = {key: value for key, value in _flattened(_shallow(context)) if is_system(key) and value != ""}
    notes = [
        (f"the key {shown(key)}", f"{'UTM' if 'zone' in key else 'crs:'} {value}") for key, value in stated.items()
    ]
    understood = ("origin", "unit", "units", *(key.partition(".")[0] for key in stated))
    if unused := [name for name in context if name not in understood]:
        logging.getLogger(__name__).info("%s: keys not used: %s", source, listed(unused))
    unit = context.get("units", context.get("unit"))
    return dataclasses.replace(table, unit="" if unit is None else str(unit), notes=notes), context.get("origin")


def _shallow(context: dict[str, Any]) -> dict[str, Any]:
    """With GeoJSON's way to name a system, or Esri's, as plain text."""
    plain = dict(context)
    for key, value in context.items():
        if is_system(key) and isinstance(value, dict):
            named = {name.rpartition(".")[2].lower(): cell for name, cell in _flattened(value)}
            plain[key] = next(
                (named[k] for k in ("latestwkid", "wkid", "epsg", "code", "wkt", "name") if k in named), str(value)
            )
    return plain


def record_table(records: Iterable[Record]) -> Table:
    rows = list(islice(records, MAX_RECEIVERS + 1))
    _check_count(rows)
    if not rows:
        raise InputError("there are no receivers in it: it holds no points")
    flat = [dict(_flattened(record)) for _, record in rows]
    spelling = {key.lower(): key for record in reversed(flat) for key in record}
    header = list({spelling[key.lower()]: None for record in flat for key in record})
    if len(header) > MAX_COLUMNS:
        raise InputError(f"its receivers have more keys than the limit of {MAX_COLUMNS}")
    lowered = [{key.lower(): value for key, value in record.items()} for record in flat]
    cells = [[record.get(name.lower(), "") for name in header] for record in lowered]
    return Table(header, [Row(place, row) for (place, _), row in zip(rows, cells, strict=True)])


def _check_count(receivers: Sized) -> None:
    if len(receivers) > MAX_RECEIVERS:
        raise InputError(f"it has more receivers than the limit of {MAX_RECEIVERS}")


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and value.get("type") == "Point" and isinstance(value.get("coordinates"), list):
            names = ("easting", "northing", "altitude") if "crs" in value else ("longitude", "latitude", "altitude")
            yield from zip((f"{prefix}{key}.{name}" for name in names), map(_cell, value["coordinates"]), strict=False)
            yield from _shallow({"crs": value["crs"]} if "crs" in value else {}).items()
        elif isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            yield from _flattened(value[0], f"{prefix}{key}.")
        elif isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is None and key.isdigit():
            raise InputError(f"a stray {key} follows a comma; write numbers with a decimal point")
        else:
            yield prefix + key.strip(), _cell(value)


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return "; ".join(map(str, value))
    return "" if value is None else value if type(value) in (int, float) else str(value).strip()


def _receiver_list(document: Any, is_header: IsHeader) -> tuple[Any, dict[str, Any]]:
    """Goes down through wrapping keys to the receivers, gathering the keys that stand beside them."""
    context: dict[str, Any] = {}
    while isinstance(document, dict):
        _check_count(document)
        nested = [key for key, value in document.items() if isinstance(value, (dict, list)) and key != "origin"]
        nested = [key for key in nested if not is_system(key)]
        named = [key for name in LISTS for key in nested if key.lower() == name]
        holding = [key for key in nested if _holds_receivers(document[key], is_header)]
        named = [key for key in named if key in holding] or (named if not holding else [])
        is_mapping = all(_is_receiver(document[key], is_header) for key in nested)  # from id to receiver
        if not named and (is_mapping or (not holding and is_header(list(document)))):
            break
        if not named and len(holding or nested) > 1:
            raise InputError(
                f"it is not clear which of {listed(holding or nested)} holds the receivers; name that key receivers"
            )
        key = (named or holding or nested)[0]
        context |= {name.lower(): value for name, value in document.items() if name != key}
        document = document[key]
    return document, context


def _is_receiver(value: Any, is_header: IsHeader) -> bool:
    if isinstance(value, list):
        return 2 <= len(value) <= 3 and all(map(is_number, value))
    if not isinstance(value, dict):
        return False
    own = {
        key: part
        for key, part in value.items()
        if not isinstance(part, dict) or is_position(key) or key.lower() == "locations"
    }
    return is_header(["id", *(name for name, _ in islice(_flattened(own), MAX_COLUMNS))])


def _holds_receivers(value: Any, is_header: IsHeader) -> bool:
    """Whether there is a list of objects with positions somewhere in it."""
    if isinstance(value, dict):
        return any(_holds_receivers(part, is_header) for part in islice(value.values(), MAX_COLUMNS))
    items = [item for item in value[:_SAMPLED] if isinstance(item, dict)] if isinstance(value, list) else []
    return any(_has_position(item, is_header) or _holds_receivers(item, is_header) for item in items)


def _has_position(item: dict[str, Any], is_header: IsHeader) -> bool:
    return is_header(["id", *(name for name, _ in islice(_flattened(item), MAX_COLUMNS))])


def _members(items: list[Any], source: str, is_header: IsHeader, within: str = "") -> Iterator[Record]:
    """The items; or, where each is a group such as a field or a gateway, the receivers that they list."""
    _check_count(items)
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError(f"{within}item {number} is {shown(item)}, not a receiver with named coordinates")
    lists = [(key, part) for item in items[:_SAMPLED] for key, part in item.items() if isinstance(part, list)]
    is_placed = any(
        _has_position({k: v for k, v in item.items() if not _is_group(k, v)}, is_header) for item in items[:_SAMPLED]
    )
    keys = list({key: None for key, part in lists if _is_group(key, part) and _holds_receivers(part, is_header)})
    keys = [key for key in keys if key.lower() in LISTS[:4]] or ([] if is_placed else keys)
    if keys[1:]:
        raise InputError(f"it is not clear which of {listed(keys)} holds the receivers; name that key receivers")
    if keys and is_placed and not within:
        warn(f"{source}: the receivers are taken to be those under {shown(keys[0])}, and not the items that list them")
    for number, item in enumerate(items, 1):
        if not keys:
            yield f"{within}item {number}", item
        elif isinstance(item.get(keys[0]), list):
            shared = {key: part for key, part in item.items() if is_system(key) or key.lower() in ("unit", "units")}
            for place, member in _members(item[keys[0]], source, is_header, f"{within}item {number}, {keys[0][:20]} "):
                yield place, shared | member


def _is_group(key: str, value: Any) -> bool:
    """Not so a device's one location, which some services put in a list."""
    return isinstance(value, list) and not (len(value) == 1 and "loc" in key.lower()) and not is_position(key)


def _listed_table(found: Any, source: str, is_header: IsHeader) -> Table:
    if isinstance(found, dict) and is_header(list(found)):
        found = _from_columns(found, is_header)
    if isinstance(found, dict):
        return record_table((f"entry {shown(key)}", {"id": key, **_record(value, key)}) for key, value in found.items())
    if not isinstance(found, list) or not found:
        raise InputError("there are no receivers in it; list them as `- {id: a, x: 0, y: 0}`")
    if all(isinstance(item, list) for item in found):
        rows = (Row(f"item {number}", list(map(_cell, item))) for number, item in enumerate(found, 1))
        if not any(isinstance(cell, str) and not is_number(cell) for cell in found[0]) and len(found[0]) < 4:
            return record_table((f"item {number}", {"position": item}) for number, item in enumerate(found, 1))
        for number, item in enumerate(found, 1):
            if len(item) != len(found[0]) or (number > 1 and sum(map(is_number, item)) < 2):
                raise InputError(f"item {number} is {shown(item)}, not a receiver like the first")
        return find_table(rows, source, is_header, MAX_RECEIVERS)
    return record_table(_members(found, source, is_header))


def _from_columns(columns: dict[str, Any], is_header: IsHeader) -> list[Any]:
    """One receiver, or a list of values under each name, or pandas' mapping from row to value under each."""
    series = {
        k: list(v.values()) if isinstance(v, dict) else v for k, v in columns.items() if isinstance(v, (dict, list))
    }
    if not is_header(list(series)) or is_header([name for name in columns if name not in series]):
        return [columns]
    if len({len(values) for values in series.values()}) > 1:
        raise InputError(f"the lists {listed(list(series))} differ in length")
    _check_count(next(iter(series.values())))
    shared = {name: value for name, value in columns.items() if name.lower() in ("unit", "units")}
    return [shared | dict(zip(series, row, strict=True)) for row in zip(*series.values(), strict=True)]


def _record(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, (dict, list)):
        raise InputError(f"the entry {shown(key)} is {shown(value)}, not a receiver with coordinates")
    return value if isinstance(value, dict) else {"position": value}
