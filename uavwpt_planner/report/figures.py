"""Figures for papers, drawn with Matplotlib."""

from __future__ import annotations

import io
import warnings
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from ..analysis.flight_record import FlightRecord
from ..model.errors import warn
from ..model.plan import Plan
from ..model.units import figures, shortened
from . import palette
from .charts import Chart, ranking_chart, time_charts
from .job_view import JobView
from .map_view import MapView
from .receiver_levels import ReceiverLevels
from .relief import height_chart

_MOST_BARS = 20
_TEXT_PT = 8
# With their size beneath a receiver.
_MARKERS = {"start": ((3, 0, -90), 18), "end": ("s", 10), "home": ("D", 10), "pad": ("D", 10)}
_DASHES = (0, (4, 2))
_PHASES = {"charging": 0.8, "transmitter off": 0.3}  # with their opacity on the timeline


def figure_bytes(subject: Plan | FlightRecord, kind: str) -> bytes:
    """The map, energy per receiver, any job's flights, and energy, speed and any height over time: `png` or `svg`."""
    outcome = ReceiverLevels.of(subject)
    view = MapView(outcome)
    width, height = view.high - view.low
    top = float(np.clip(3.9 * height / width + 1.1, 3.2, 4.7))
    fonts = _fonts("".join(outcome.scenario.receivers.ids))
    style: Any = {"font.size": _TEXT_PT, "font.family": fonts, "svg.hashsalt": "uavwpt", "text.usetex": False}
    with matplotlib.rc_context(style), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        profile = height_chart(outcome)
        job, charts = outcome.job, time_charts(outcome)
        crowded = len(charts) > 3  # their legends then go in one column
        rows = [top, 3.4 if crowded else 2.7] + [2.4] * (profile is not None)
        rows += [] if job is None else [max(2.4, 1.2 + 0.18 * len(job.drones))]
        figure: Any = Figure(figsize=(9, sum(rows)), layout="constrained")
        upper, lower, *lowest = figure.subfigures(len(rows), 1, height_ratios=rows)
        if job is not None:
            timeline, batteries = lowest[-1].subplots(1, 2, width_ratios=[1.4, 1])
            _draw_timeline(timeline, job)
            _draw_batteries(batteries, job)
        if profile is not None:
            _draw_chart(lowest[0].subplots(), profile, columns=4)
        left, right = upper.subfigures(1, 2, width_ratios=[1.4, 1])
        _title(map_axes := left.subplots(), "Plan" if outcome.flight is None else "Flight" if job is None else "Job")
        _draw_map(map_axes, view)
        if len(outcome.energies) <= _MOST_BARS:
            _draw_bars(right.subplots(), outcome)
        else:
            _draw_chart(right.subplots(), ranking_chart(outcome))
        for panel, chart in zip(lower.subplots(1, len(charts)), charts, strict=True):
            _draw_chart(panel, chart, columns=1 if crowded else 2)
        output = io.BytesIO()
        figure.savefig(output, format=kind, dpi=200, metadata={"Date": None} if kind == "svg" else None)
    if any("Glyph" in str(warning.message) for warning in caught):
        warn("no installed font has every letter of the receivers' ids; install Noto fonts, or write .html")
    return output.getvalue()


def draw_map(
    axes: Axes, subject: Plan | FlightRecord, *, legend: bool = True, colorbar: bool = True, labels: bool = True
) -> None:
    """The path, hover points sized by time, receivers coloured by energy, fences and any flown track."""
    _draw_map(axes, MapView(ReceiverLevels.of(subject)), legend, colorbar, labels)


def _draw_map(axes: Axes, view: MapView, legend: bool = True, colorbar: bool = True, labels: bool = True) -> None:
    _tidy(axes, *view.axis_labels)
    axes.set(xlim=(view.low[0], view.high[0]), ylim=(view.low[1], view.high[1]), aspect="equal")
    handles = _draw_zones(axes, view) + _draw_paths(axes, view) + _draw_relief(axes, view)
    dots = _discs(axes, view, view.receivers, view.receiver_radius, edgecolors=palette.INK, linewidths=0.4, zorder=5)
    dots.set_array(np.ma.masked_invalid(view.outcome.levels))
    dots.set_cmap(LinearSegmentedColormap.from_list("energy", palette.RAMP).with_extremes(bad="white"))
    dots.set_clim(*view.colour_range)
    if labels:
        _draw_labels(axes, view)
    if colorbar:
        bar: Any = axes.figure.colorbar(dots, cax=axes.inset_axes((1.03, 0, 0.03, 1)))
        bar.set_label(f"energy ({view.outcome.unit})", color=palette.MUTED, size=_TEXT_PT)
        bar.outline.set_visible(False)
        bar.ax.tick_params(length=0, colors=palette.MUTED, labelsize=_TEXT_PT)
    if legend:
        _legend(axes, handles, 3)


def _draw_relief(axes: Axes, view: MapView) -> list[Any]:
    if view.relief is None:
        return []
    axes.imshow(view.relief.shading, extent=(view.low[0], view.high[0], view.low[1], view.high[1]), zorder=0)
    lines = axes.plot(*view.relief.contours.T, color=palette.GROUND, lw=0.5, alpha=0.45, zorder=0.6)
    lines[0].set_label(view.relief.label)
    return [*lines, *[Patch(color=to_rgba(palette.MUTED, 0.2), lw=0, label="no data")] * view.relief.has_gaps]


def _draw_zones(axes: Axes, view: MapView) -> list[Any]:
    handles = {}
    for keep_in, ring in view.zones:
        name, colour = ("keep in", palette.KEEP_IN) if keep_in else ("keep out", palette.KEEP_OUT)
        fill = to_rgba(colour, 0 if keep_in else 0.14)
        style: Any = {"facecolor": fill, "edgecolor": colour, "linestyle": "--" if keep_in else "-", "linewidth": 0.9}
        axes.add_patch(Polygon(ring, **style))
        handles[name] = Patch(label=name, **style)
    return list(handles.values())


def _draw_paths(axes: Axes, view: MapView) -> list[Any]:
    weight = 1.2 if len(view.receivers) <= 200 else 0.7
    labelled: dict[str, Any] = {}
    for line in view.lines:
        look: Any = {"lw": 0.6, "alpha": 0.35} if line.faint else {"lw": weight, "zorder": 2 + line.flown}
        labelled[line.label] = axes.plot(*line.points.T, color=line.colour, label=line.label, **look)[0]
    if len(view.closest):
        look = {"color": palette.KEEP_OUT, "lw": 1, "ls": ":", "marker": "o", "ms": 2.5, "zorder": 6}
        labelled[view.closest_label] = axes.plot(*view.closest.T, label=view.closest_label, **look)[0]
    if len(view.hovers):
        fill = to_rgba(palette.PLAN, 0.16)
        _discs(axes, view, view.hovers, view.hover_radii, facecolors=[fill], edgecolors=palette.PLAN, linewidths=0.6)
        label = f"hover (largest {figures(view.hover_s.max())} s)"
        labelled[label] = Line2D([], [], ls="", marker="o", ms=9, mfc=fill, mec=palette.PLAN, mew=0.6, label=label)
    for name, point in view.marks:
        marker, beneath = _MARKERS[name]
        style: Any = {"ls": "", "marker": marker, "mfc": "white", "mec": palette.INK, "mew": 0.8}
        size, layer = (beneath, 4) if view.hides_receiver(point) else (5, 6)
        axes.plot(*point, ms=size, zorder=layer, **style)
        labelled[name] = Line2D([], [], ms=5, label=name, **style)
    return [handle for label, handle in labelled.items() if label]


def _discs(axes: Axes, view: MapView, centres: Any, radii: Any, **style: Any) -> EllipseCollection:
    """In metres, so that they keep their proportion to the map at any figure size."""
    size = np.broadcast_to(2 * radii * (view.high - view.low)[0], len(centres))
    discs = EllipseCollection(size, size, 0, units="xy", offsets=centres, offset_transform=axes.transData, **style)
    axes.add_collection(discs, autolim=False)
    return discs


def _draw_labels(axes: Axes, view: MapView) -> None:
    width = 0.85 * axes.get_window_extent().width * 72 / axes.figure.dpi
    for label in view.labels(width / 7):
        dx, dy = label.side
        x, y = view.receivers[label.index] + np.array(label.side) * view.receiver_radius * (view.high - view.low)[0]
        axes.annotate(
            label.text,
            (x, y),
            (3.5 * dx, 3.5 * dy),
            textcoords="offset points",
            ha=("center", "left", "right")[dx],
            va=("center", "bottom", "top")[dy],
            size=7,
            color=palette.INK,
            parse_math=False,
            path_effects=[patheffects.withStroke(linewidth=2, foreground="white")],
            zorder=7,
        )


def _draw_bars(axes: Axes, outcome: ReceiverLevels) -> None:
    order, rows = outcome.order, np.arange(len(outcome.order))
    label, colour = ("planned", palette.PLAN) if outcome.flight is None else ("delivered", palette.FLOWN)
    handles: list[Any] = [
        axes.barh(rows, np.nan_to_num(outcome.levels[order]), 0.6, color=colour, alpha=0.6, label=label)
    ]
    if outcome.planned is not None:
        planned = outcome.level(outcome.planned)[order]
        handles.append(axes.vlines(planned, rows - 0.42, rows + 0.42, color=palette.PLAN, lw=2, label="planned"))
    if outcome.scenario.demand_j is not None:
        handles.append(axes.axvline(100, color=palette.KEEP_IN, lw=1, label="demand"))
    if outcome.bound is not None:
        handles.append(axes.axvline(outcome.bound[1], color=palette.BOUND, lw=1, ls=_DASHES, label=outcome.bound[0]))
    axes.set_yticks(rows, [shortened(outcome.scenario.receivers.ids[k]) for k in order], parse_math=False)
    margin = max(0.6, (7 - len(rows)) / 2)
    axes.set_ylim(len(rows) - 1 + margin, -margin)
    _tidy(axes, f"energy ({outcome.unit})", "")
    axes.grid(False, axis="y")
    _title(axes, "Energy per receiver")
    _legend(axes, handles, 2)


def _draw_timeline(axes: Axes, job: JobView) -> None:
    def bars(drone: int, spans: list[tuple[float, float]], top: float, height: float, **style: Any) -> None:
        axes.broken_barh([(a, b - a) for a, b in spans], (job.drones.index(drone) + top, height), lw=0, **style)

    for flight in job.flights:
        bars(flight.drone, [flight.span], -0.3, 0.55, color=job.colour(flight), alpha=0.3)
        bars(flight.drone, flight.charging, -0.3, 0.55, color=job.colour(flight), alpha=0.8)
    for drone, span in job.planned_spans:
        bars(drone, [span], 0.3, 0.08, color=palette.MEDIAN)
    handles: list[Any] = [Patch(color=palette.MUTED, alpha=a, lw=0, label=name) for name, a in _PHASES.items()]
    handles += [Line2D([], [], color=palette.MEDIAN, label="as planned")] * bool(job.planned_spans)
    if job.closest is not None:
        style: Any = {"color": palette.KEEP_OUT, "lw": 1, "ls": _DASHES, "label": "closest approach"}
        handles.append(axes.axvline(job.closest.time_s, **style))
    axes.set_yticks(range(len(job.drones)), [f"uav{drone}" for drone in job.drones])
    axes.set(xlim=(0, job.duration), ylim=(len(job.drones) - 0.4, -0.6))
    _tidy(axes, "time (s)", "")
    axes.grid(False, axis="y")
    _title(axes, "Timeline")
    _legend(axes, handles, 4)


def _draw_batteries(axes: Axes, job: JobView) -> None:
    flights, places = job.flights, np.arange(1, len(job.flights) + 1)
    axes.bar(places, [f.battery_wh for f in flights], 0.7, color=[job.colour(f) for f in flights], alpha=0.8)
    handles: list[Any] = []
    if any(planned := [flight.planned_wh or 0 for flight in flights]):
        levels = np.where(planned, planned, np.nan)
        handles.append(axes.hlines(levels, places - 0.42, places + 0.42, color=palette.INK, lw=1.5, label="planned"))
    if job.usable_wh is not None:
        handles.append(axes.axhline(job.usable_wh, color=palette.BOUND, lw=1, ls=_DASHES, label="usable"))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set_xlim(0.4, len(flights) + 0.6)
    _tidy(axes, "flights, in the order in which they start", "Wh")
    axes.grid(False, axis="x")
    _title(axes, "Battery per flight")
    _legend(axes, handles, 2)


def _draw_chart(axes: Axes, chart: Chart, columns: int = 2) -> None:
    handles: list[Any] = []
    for line in chart.lines:
        style: Any = {"color": line.colour, "label": line.label}
        if line.floor is not None:
            handles.append(axes.fill_between(line.x, line.floor, line.y, alpha=0.16, lw=0, **style))
        else:
            handles += axes.plot(line.x, line.y, lw=1.1, ls=_DASHES if line.dashed else "-", **style)
    handles = [handle for handle, line in zip(handles, chart.lines, strict=True) if line.label]
    spans = [axes.axvspan(*pause, color=palette.GRID, lw=0, zorder=0, label="paused") for pause in chart.pauses]
    right, top = chart.limits
    axes.set(xlim=(0, right), ylim=(chart.bottom - 0.01 * (top - chart.bottom), top))
    _tidy(axes, chart.x_label, chart.y_label)
    _title(axes, chart.title)
    _legend(axes, handles + spans[:1], columns)


def _tidy(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set_xlabel(x_label, color=palette.MUTED, size=_TEXT_PT)
    axes.set_ylabel(y_label, color=palette.MUTED, size=_TEXT_PT)
    axes.grid(color=palette.GRID, lw=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(length=0, colors=palette.MUTED, labelsize=_TEXT_PT)
    for spine in axes.spines.values():
        spine.set_color(palette.GRID)


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", size=10, weight="bold", color=palette.INK)


def _legend(axes: Axes, handles: list[Any], columns: int) -> None:
    """Below the axis label, where it hides no data."""
    if not handles:
        return
    style: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 3.6, "frameon": False}
    legend = axes.legend(handles, [""] * len(handles), ncol=columns, fontsize=_TEXT_PT, columnspacing=1.2, **style)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), parse_math=False, color=palette.INK)


@cache
def _fonts(text: str) -> list[str]:
    """Matplotlib's own font, then installed ones for the letters that it lacks."""
    families = ["DejaVu Sans"]
    missing = set(map(ord, text)) - FT2Font(font_manager.findfont(families[0])).get_charmap().keys()
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if missing and font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name:
            try:
                found = missing & FT2Font(font.fname).get_charmap().keys()
            except (OSError, RuntimeError):
                continue  # Matplotlib's list of fonts outlives the files
            families += [font.name] if found else []
            missing -= found
    return families
