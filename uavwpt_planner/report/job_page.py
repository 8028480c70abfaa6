"""The parts of the web page that tell of several flights, and playing a job or a path back on the map."""

from __future__ import annotations

import json

import numpy as np

from ..model.arrays import Floats
from ..model.units import figures, percent, seconds
from . import palette
from .job_view import JobView, planned_view
from .map_view import MapView
from .svg import Canvas, key, legend, text

_ROW_PX = 30
_FILL_STEPS, _FILL_VALUES = 100, 20_000  # moments at which the receivers' fill is stored, for all of them together
_MOST_ROWS = 4000  # of one flight's track
_NONE = "\N{EN DASH}"


def timeline_html(job: JobView) -> str:
    """A row a drone, with each flight pale from take-off to landing and solid while it transmits."""
    drones = job.drones
    canvas = Canvas(np.zeros(2), np.array([job.duration, 1.0]))
    canvas.grid(rows=False)

    def bar(drone: int, span: tuple[float, float], style: str, top: float, height: float, tip: str) -> None:
        left, width = 100 * span[0] / job.duration, 100 * (span[1] - span[0]) / job.duration
        canvas.parts.append(
            f'<rect {style} x="{left:.3f}%" width="{width:.3f}%" y="{_ROW_PX * drones.index(drone) + top}" '
            f'height="{height}"><title>{text(tip)}: {seconds(span[0])} to {seconds(span[1])}</title></rect>'
        )

    for number, flight in enumerate(job.flights):
        mark = f'color="{job.colour(flight)}" data-flight="{number}"'
        bar(flight.drone, flight.span, f'class="airborne" {mark}', 5, 16, flight.name)
        for span in flight.charging:
            bar(flight.drone, span, f'class="solid" {mark}', 5, 16, f"{flight.name}, charging")
    for drone, span in job.planned_spans:
        bar(drone, span, f'class="solid" color="{palette.MEDIAN}"', 23, 3, "as planned")
    for row, drone in enumerate(drones):
        canvas.parts.append(f'<text class="tick y" x="-5" y="{_ROW_PX * row + 17}">uav{drone}</text>')
    keys = [key("charging", "solid", palette.MUTED), key("in the air, transmitter off", "airborne", palette.MUTED)]
    keys += [key("as planned", "stroke", palette.MEDIAN)] * bool(job.planned_spans)
    if job.closest is not None:
        at = f"{100 * job.closest.time_s / job.duration:.3f}%"
        canvas.parts.append(f'<line class="upright dashed" color="{palette.KEEP_OUT}" x1="{at}" x2="{at}" y2="100%"/>')
        keys.append(key("closest approach", "upright dashed", palette.KEEP_OUT))
    canvas.parts.append('<line class="cursor" y2="100%"/>')
    return canvas.framed("Timeline", "time (s)", "", f"height:{_ROW_PX * len(drones)}px") + legend(keys)


def flights_html(job: JobView) -> str:
    """A row a flight, with its battery as a bar against what may be used."""
    flights, usable = job.flights, job.usable_wh
    full = 1.02 * max(usable or 0, *(max(f.battery_wh, f.planned_wh or 0) for f in flights))
    columns = {"Wh": [figures(f.battery_wh) for f in flights]}
    if usable is not None:
        columns["of usable"] = [percent(f.battery_wh / usable) for f in flights]
    narrow = len(columns)
    columns["start (s)"] = [f"{f.span[0]:.1f}" for f in flights]
    columns["lasts (s)"] = [f"{f.span[1] - f.span[0]:.1f}" for f in flights]
    columns["flown (m)"] = [f"{f.length_m:.0f}" for f in flights]
    if any(f.of_plan is not None for f in flights):
        columns["energy of plan"] = [_NONE if f.of_plan is None else percent(f.of_plan) for f in flights]
    if any(f.tracking for f in flights):
        columns["RMS error (m)"] = [_NONE if f.tracking is None else f"{f.tracking.rms_m:.2f}" for f in flights]
    styles = [""] * narrow + [' class="wide"'] * (len(columns) - narrow)
    rows = []
    for k, flight in enumerate(flights):
        marks = {"bar": flight.battery_wh, "planned": flight.planned_wh, "bound": usable}
        drawn = "".join(
            f'<i class="{mark}" style="width:{100 * wh / full:.2f}%"></i>' for mark, wh in marks.items() if wh
        )
        cells = "".join(f"<td{style}>{column[k]}</td>" for style, column in zip(styles, columns.values(), strict=True))
        rows.append(
            f'<tr data-flight="{k}" tabindex="0" style="--bar:{job.colour(flight)}"><th scope="row">{flight.name}</th>'
            f'<td class="track">{drawn}</td>{cells}</tr>'
        )
    head = "".join(f'<th scope="col"{style}>{name}</th>' for style, name in zip(styles, columns, strict=True))
    keys = [key("battery, by the model along the track" if job.flown else "battery", "solid", palette.MUTED)]
    keys += [key("planned", "upright", palette.INK)] * any(f.planned_wh for f in flights)
    keys += [] if usable is None else [key(f"usable, {figures(usable)} Wh", "upright dashed", palette.BOUND)]
    return (
        f'<div class="scroll"><table class="bars" style="--planned:{palette.INK}">'
        '<thead><tr><th scope="col">flight</th>'
        f"<td></td>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>{legend(keys)}"
    )


def player_html(view: MapView) -> str:
    """The controls, which the page's script shows, with where each drone is and how full each receiver."""
    outcome, job = view.outcome, view.outcome.job
    if outcome.flight is None and not (outcome.plan and outcome.plan.flyable):
        return ""
    canvas, (times, history) = Canvas(view.low, view.high), outcome.history
    if job is not None:
        flights = [(f"uav{f.drone}", job.colour(f), f.rows, f.charging) for f in job.flights]
    elif outcome.flight is not None:
        start = outcome.flight.times[0]
        spans = [(stint.begin - start, stint.end - start) for stint in outcome.flight.stints]
        flights = [("", palette.FLOWN, outcome.flight.track - np.array([start, 0, 0, 0]), spans)]
    else:
        assert outcome.plan is not None
        only = planned_view(outcome.scenario, outcome.plan.flights[0])
        flights = [("", palette.PLAN, only.rows, only.charging)]

    def frames(rows: Floats) -> list[list[float]]:
        rows = rows[~np.isnan(rows).any(axis=1)]
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROWS)).round().astype(int))]
        return np.vstack([rows[:, 0], canvas.percent(rows[:, 1:3] - view.offset).T]).round(2).tolist()

    moments = np.linspace(0, times[-1], min(_FILL_STEPS, max(2, _FILL_VALUES // history.shape[1])) + 1)
    nearest = np.interp(moments, times, np.arange(len(times))).round().astype(int)
    filled = (history / np.where(history[-1] > 0, history[-1], 1))[nearest][:, outcome.order[::-1]]
    apart = outcome.scenario.settings.separation if job is not None and len(job.drones) > 1 else 0
    data = {
        "duration": float(times[-1]),
        "ring": canvas.radius(apart / 2 / (view.high - view.low)[0]),
        "flights": [
            {"name": name, "colour": colour, "frames": frames(rows), "charging": np.round(spans, 2).tolist()}
            for name, colour, rows, spans in flights
        ],
        "filled": np.rint(100 * filled).astype(int).tolist(),
    }
    return (
        f"<div class=\"player\" hidden data-job='{json.dumps(data, separators=(',', ':'))}'>"
        '<button type="button">Play</button><input type="range" value="0" step="any" aria-label="time">'
        '<select aria-label="speed"></select><output></output></div>'
    )
