"""A plan for maps and spreadsheets: GeoJSON, KML and CSV. These hold the planned path itself, not a mission."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...model.arrays import Bools, Floats, batches, norms
from ...model.battery import flight_battery
from ...model.flights import PlannedFlight
from ...model.plan import Plan
from ...model.site.fence import CircleZone, outline
from ...model.site.frames import LocalFrame
from ..text.csv_cells import csv_text, safe_cell

_DIGITS = 8  # of a degree: a millimetre
_TOLERANCE_M = 0.02
_CIRCLE_SIDES = 72
_KML_COLOURS = {
    "receiver": "ff00d7ff",
    "path": "ffff9020",
    "hover": "ffff9020",
    "keep-in": "ff40c040",
    "keep-out": "ff3030e0",
}
_KML_DRONES = ("ffff9020", "ff2080ff", "ffd060e0", "ffe0e030", "ff60ffc0", "ffffffff", "ffff6090", "ffb0b0ff")
_Shape = tuple[str, Floats, dict[str, Any]]  # geometry type, rows of x, y and any z, properties


def geojson(plan: Plan, flights: Sequence[PlannedFlight], frame: LocalFrame) -> str:
    """Heights are properties, since a third coordinate would mean height above the ellipsoid."""
    features = []
    for kind, xy, properties in _shapes(plan, flights):
        points = _lon_lat(frame, xy)
        coordinates = {"Point": points[0], "LineString": points, "Polygon": [points]}[kind]
        geometry = {"type": kind, "coordinates": coordinates}
        features.append(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def kml(plan: Plan, flights: Sequence[PlannedFlight], frame: LocalFrame) -> str:
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", "uavwpt plan")
    drones = {f.uav: _KML_DRONES[f.drone % len(_KML_DRONES)] for f in flights if plan.schedule}
    for name, colour in (_KML_COLOURS | drones).items():
        style = _add(document, "Style", id=name)
        _add(_add(style, "IconStyle"), "color", colour)
        line = _add(style, "LineStyle")
        _add(line, "color", colour)
        _add(line, "width", 3)
        _add(_add(style, "PolyStyle"), "fill", 0)
    for shape in _shapes(plan, flights):
        _placemark(_add(document, "Placemark"), shape, frame, plan.scenario.receivers.datum_m)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def path_csv(plan: Plan, flights: Sequence[PlannedFlight], frame: LocalFrame | None) -> str:
    """A row for each point of the path: wait `hold_s` there, then go straight on to arrive at the next `time_s`.

    A job has one flight's rows after another's, on the job's clock; `transmit` holds until the next row.
    """
    paths = [_path(flight) for flight in flights]
    times, points, holds, transmits = map(np.concatenate, zip(*paths, strict=True))
    receivers = plan.scenario.receivers
    rows = batches(len(points), len(receivers))
    nearest = np.concatenate([norms(points[part, None] - receivers.positions).argmin(axis=1) for part in rows])
    columns = {"time_s": times, "x_m": points[:, 0], "y_m": points[:, 1], "z_m": points[:, 2], "hold_s": holds}
    cells = {name: [f"{value:.4f}" for value in values.round(4) + 0.0] for name, values in columns.items()}
    if frame is not None:
        for name, values in zip(("latitude", "longitude"), frame.to_geodetic(points[:, :2]).T, strict=True):
            cells[name] = [f"{value:.{_DIGITS}f}" for value in values]
    if plan.scenario.terrain is not None:
        heights = points[:, 2] + plan.scenario.terrain.datum_m, plan.scenario.floor.height_of(points)
        for name, values in zip(("elevation_m", "above_ground_m"), heights, strict=True):
            cells[name] = [f"{value:.3f}" for value in values]
    cells["nearest_receiver"] = [safe_cell(_printable(receivers.ids[index])) for index in nearest]
    if plan.schedule:
        owners = [flight for flight, path in zip(flights, paths, strict=True) for _ in path[0]]
        cells = {"uav": [f.uav for f in owners], "sortie": [str(f.sortie) for f in owners]} | cells
        cells["transmit"] = [str(int(on)) for on in transmits]
    return csv_text(cells)


def _path(flight: PlannedFlight) -> tuple[Floats, Floats, Floats, Bools]:
    """Times of arrival, distinct positions, the wait at each, and whether the transmitter is on from there."""
    trajectory = flight.trajectory
    times, points = trajectory.outline(_TOLERANCE_M)
    segment = np.searchsorted(trajectory.start_times, times[:-1], side="right") - 1
    waits, on = np.append(np.diff(times) * trajectory.is_hover[segment], 0), flight.transmits[segment]
    moves = (waits[:-1] == 0) | (norms(np.diff(points, axis=0)) > 1e-6) | np.append(on[1:] != on[:-1], False)
    arrives = np.flatnonzero(np.append(True, moves))
    on = np.append(on, False)
    return flight.start_s + times[arrives], points[arrives], np.add.reduceat(waits, arrives), on[arrives]


def _flight_shapes(plan: Plan, flight: PlannedFlight) -> Iterator[_Shape]:
    times, points, holds, _ = _path(flight)
    whose = {"uav": flight.uav, "sortie": flight.sortie} if plan.schedule else {}
    level = plan.scenario.is_level and flight.landing is None
    path = {"kind": "path", **whose, "duration_s": flight.trajectory.duration}
    if plan.schedule:
        path |= {"start_s": flight.start_s, "battery_wh": flight_battery(plan.scenario, flight).total_wh}
    if plan.flyable and len(points) > 1:
        yield "LineString", points, path | {"z_m": points[0, 2] if level else points[:, 2].round(3).tolist()}
    for index in np.flatnonzero(holds).tolist():
        hover = {"kind": "hover", **whose, "time_s": times[index], "hold_s": holds[index], "z_m": points[index, 2]}
        yield "Point", points[[index]], hover


def _shapes(plan: Plan, flights: Sequence[PlannedFlight]) -> Iterator[_Shape]:
    scenario = plan.scenario
    for index, name in enumerate(scenario.receivers.ids):
        properties = {"kind": "receiver", "id": name, "z_m": scenario.receivers.positions[index, 2]}
        demand = {} if scenario.demand_j is None else {"demand_j": scenario.demand_j[index]}
        yield "Point", scenario.receivers.positions[[index]], properties | {"energy_j": plan.energy_j[name]} | demand
    for flight in flights:
        yield from _flight_shapes(plan, flight)
    for zone in scenario.zones:
        around = isinstance(zone, CircleZone) and not zone.keep_in and zone.radius / np.cos(np.pi / _CIRCLE_SIDES)
        ring = outline(zone, _CIRCLE_SIDES, around or None)
        x, y = (ring - ring[0]).T
        ring = ring if x[:-1] @ y[1:] > y[:-1] @ x[1:] else ring[::-1]  # both formats ask for anticlockwise
        yield "Polygon", np.vstack([ring, ring[0]]), {"kind": "keep-in" if zone.keep_in else "keep-out"}


def _lon_lat(frame: LocalFrame, xy: Floats) -> list[list[float]]:
    return frame.to_geodetic(xy[:, :2])[:, ::-1].round(_DIGITS).tolist()


def _placemark(placemark: ElementTree.Element, shape: _Shape, frame: LocalFrame, datum: float | None) -> None:
    kind, xy, properties = shape
    label = f"hover {properties['hold_s']:.1f} s" if "hold_s" in properties else properties["kind"]
    if "uav" in properties and kind == "LineString":
        label = f"{properties['uav']} sortie {properties['sortie']}"
    _add(placemark, "name", properties.get("id", label))
    _add(placemark, "styleUrl", "#" + (properties.get("uav") or properties["kind"]))
    data = _add(placemark, "ExtendedData")
    for name, value in properties.items():
        if name not in ("id", "z_m"):  # viewers show these values as HTML, so no user's text goes here
            _add(_add(data, "Data", name=name), "value", value)
    geometry, heights = _add(placemark, kind), [""] * len(xy)
    if kind == "Polygon":
        geometry = _add(_add(geometry, "outerBoundaryIs"), "LinearRing")
    else:
        _add(geometry, "altitudeMode", "relativeToGround" if datum is None else "absolute")
        heights = [f",{z + (datum or 0):.3f}" for z in xy[:, 2]]
    points = (
        f"{lon:.{_DIGITS}f},{lat:.{_DIGITS}f}{z}" for (lon, lat), z in zip(_lon_lat(frame, xy), heights, strict=True)
    )
    _add(geometry, "coordinates", " ".join(points))


def _add(parent: ElementTree.Element, tag: str, text: object = None, /, **attributes: str) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag, attributes)
    element.text = None if text is None else _printable(str(text))
    return element


def _printable(text: str) -> str:
    """Without the characters that XML and UTF-8 cannot hold."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
