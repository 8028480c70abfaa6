"""The web page's map and charts, as inline SVG.

Marks are placed in percentages and lines are stretched, so a drawing fits any screen while its text keeps its size.
"""

from __future__ import annotations

import base64
import html
import io
import math

import numpy as np

from ..model.arrays import Floats
from ..model.units import figures, printable, quantity, round_step, seconds, ticks
from . import palette
from .charts import Chart
from .map_view import MapView

_UNITS = 5000  # of a line's coordinates across the drawing
_LETTERS_ACROSS = {"narrow": 26, "wide": 48}  # the map's width in label heights on a phone and on a desktop
_GLYPHS = {"start": "M-3.7-5.6L6.5 0-3.7 5.6z", "end": "M-4-4h8v8h-8z", "home": "M-5 5V-1L0-6 5-1V5z"}
_GLYPHS["pad"] = _GLYPHS["home"]


def text(value: object) -> str:
    """Anything of the user's, made safe between tags and within quotes."""
    return html.escape(printable(str(value)))


class Canvas:
    def __init__(self, low: Floats, high: Floats) -> None:
        self.low, self.high = low, high
        self.parts: list[str] = []

    def percent(self, points: Floats) -> Floats:
        share = (np.asarray(points, dtype=float) - self.low) / (self.high - self.low)
        return np.array([0, 100]) + share * [100, -100]

    def grid(self, square: bool = False, rows: bool = True) -> None:
        x_step, y_step = (round_step(side / 7) for side in self.high - self.low)
        for x in ticks(self.low[0], self.high[0], x_step):
            at = f"{self.percent(np.array([x, 0]))[0]:.2f}%"
            self.parts.append(f'<line class="grid" x1="{at}" x2="{at}" y2="100%"/>')
            self.parts.append(f'<text class="tick x" x="{at}" y="100%" dy="16">{_tick(x)}</text>')
        for y in ticks(self.low[1], self.high[1], x_step if square else y_step) if rows else ():
            at = f"{self.percent(np.array([0, y]))[1]:.2f}%"
            self.parts.append(f'<line class="grid" y1="{at}" y2="{at}" x2="100%"/>')
            self.parts.append(f'<text class="tick y" x="-7" y="{at}" dy="4">{_tick(y)}</text>')

    def line(self, points: Floats, style: str, colour: str, *, closed: bool = False, flight: int | None = None) -> None:
        steps, last = [], None
        for x, y in np.rint(self.percent(points).clip(-1e5, 1e5) * _UNITS / 100).tolist():
            if math.isnan(x + y):
                last = None
            elif (x, y) != last:
                steps.append(f"{'M' if last is None else 'L'}{x:.0f} {y:.0f}")
                last = x, y
        if steps:
            whose = "" if flight is None else f' data-flight="{flight}"'
            self.parts.append(
                f'<svg viewBox="0 0 {_UNITS} {_UNITS}" preserveAspectRatio="none" class="layer">'
                f'<path class="{style}" color="{colour}"{whose} d="{"".join(steps)}{"z" if closed else ""}"/></svg>'
            )

    def radius(self, fraction: float) -> float:
        """From a fraction of the width; SVG takes a percentage of the root mean square side."""
        width, height = self.high - self.low
        return float(100 * fraction * width / math.hypot(width, height) * math.sqrt(2))

    def disc(self, point: Floats, radius: float, attributes: str, tip: str = "") -> None:
        """`radius` is a fraction of the width."""
        (x, y), r = self.percent(point), self.radius(radius)
        title = f"<title>{text(tip)}</title>" if tip else ""
        self.parts.append(f'<circle cx="{x:.2f}%" cy="{y:.2f}%" r="{r:.2f}%" {attributes}>{title}</circle>')

    def glyph(self, point: Floats, name: str, style: str) -> None:
        x, y = self.percent(point)
        if 0 <= x <= 100 and 0 <= y <= 100:
            self.parts.append(f'<svg x="{x:.2f}%" y="{y:.2f}%"><path class="{style}" d="{_GLYPHS[name]}"/></svg>')

    def framed(self, title: str, x_label: str, y_label: str, style: str = "") -> str:
        return (
            f'<p class="axis y">{text(y_label)}</p><div class="plot"><div class="area" style="{style}">'
            f'<svg role="img" aria-label="{text(title)}">{"".join(self.parts)}</svg></div></div>'
            f'<p class="axis x">{text(x_label)}</p>'
        )


def chart_svg(chart: Chart) -> str:
    right, top = chart.limits
    canvas, keys = Canvas(np.array([0, chart.bottom]), np.array([right, top])), []
    for begin, end in chart.pauses:
        canvas.line(np.array([[begin, 0], [end, 0], [end, top], [begin, top]]), "band", palette.MUTED, closed=True)
    canvas.grid()
    for line in chart.lines:
        style = "band" if line.floor is not None else "stroke dashed" if line.dashed else "stroke"
        points = np.column_stack([line.x, line.y])
        if line.floor is not None:
            points = np.vstack([points, np.column_stack([line.x, line.floor])[::-1]])
            points = points[~np.isnan(points).any(axis=1)]
        canvas.line(points, style, line.colour, closed=line.floor is not None)
        keys += [key(line.label, style, line.colour)] if line.label else []
    keys += [key("paused", "band", palette.MUTED)] if chart.pauses else []
    return canvas.framed(chart.title, chart.x_label, chart.y_label) + legend(keys)


def map_svg(view: MapView) -> str:
    canvas = Canvas(view.low, view.high)
    ground = _draw_relief(canvas, view)
    canvas.grid(square=True)
    keys = _draw_zones(canvas, view) | _draw_paths(canvas, view) | ground
    for name, point in view.marks:
        if view.hides_receiver(point):
            canvas.glyph(point, name, "glyph beneath")
    _draw_receivers(canvas, view)
    for name, point in view.marks:
        if not view.hides_receiver(point):
            canvas.glyph(point, name, "glyph")
        keys[name] = _key(name, f'<path class="glyph" transform="translate(11 7)" d="{_GLYPHS[name]}"/>')
    if len(view.closest):
        canvas.line(view.closest, "stroke dashed", palette.KEEP_OUT)
        for point in view.closest:
            canvas.disc(point, 0.004, f'fill="{palette.KEEP_OUT}"', view.closest_label)
        keys["closest"] = key(view.closest_label, "stroke dashed", palette.KEEP_OUT)
    _draw_labels(canvas, view)
    width, height = view.high - view.low
    east, north = view.axis_labels
    drawing = canvas.framed("Map", east, north, f"aspect-ratio:{width / height:.5f}")
    return f"{drawing}{legend(list(keys.values()))}{_colour_bar(view)}"


def key(label: str, style: str, colour: str) -> str:
    shape = "M1 7h20" if "stroke" in style else "M11 0v14" if "upright" in style else "M2 2h18v10H2z"
    return _key(label, f'<path class="{style}" color="{colour}" d="{shape}"/>')


def legend(keys: list[str]) -> str:
    return f'<ul class="legend">{"".join(keys)}</ul>'


def _key(label: str, mark: str) -> str:
    return f'<li><svg width="22" height="14" aria-hidden="true">{mark}</svg><span>{text(label)}</span></li>'


def _tick(value: float) -> str:
    digits = f"{value + 0.0:.10g}" if abs(value) < 1e6 else f"{value:.3g}".replace("e+0", "e").replace("e+", "e")
    return digits.replace("-", "\N{MINUS SIGN}")


def _draw_relief(canvas: Canvas, view: MapView) -> dict[str, str]:
    if view.relief is None:
        return {}
    from matplotlib.image import imsave

    imsave(picture := io.BytesIO(), view.relief.shading, format="png")
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode("ascii")
    canvas.parts.append(f'<image width="100%" height="100%" preserveAspectRatio="none" href="{source}"/>')
    canvas.line(view.relief.contours, "stroke faint", palette.GROUND)
    keys = {"relief": key(view.relief.label, "stroke faint", palette.GROUND)}
    return keys | ({"gaps": key("no data", "band", palette.MUTED)} if view.relief.has_gaps else {})


def _draw_zones(canvas: Canvas, view: MapView) -> dict[str, str]:
    keys = {}
    for keep_in, ring in view.zones:
        name, style = ("keep in", "stroke dashed") if keep_in else ("keep out", "zone")
        colour = palette.KEEP_IN if keep_in else palette.KEEP_OUT
        canvas.line(ring, style, colour, closed=True)
        keys[name] = key(name, style, colour)
    return keys


def _draw_paths(canvas: Canvas, view: MapView) -> dict[str, str]:
    keys: dict[str, str] = {}
    style = "stroke" if len(view.receivers) <= 200 else "stroke fine"
    for point, radius, duration in zip(view.hovers, view.hover_radii, view.hover_s, strict=True):
        canvas.disc(point, radius, f'class="hover" color="{palette.PLAN}"', f"hover for {seconds(duration)}")
    for line in view.lines:
        look = "stroke faint" if line.faint else style + " track" * line.flown
        canvas.line(line.points, look, line.colour, flight=line.flight)
        keys |= {line.label: key(line.label, style, line.colour)} if line.label else {}
    if len(view.hovers):
        mark = f'<circle class="hover" color="{palette.PLAN}" cx="11" cy="7" r="6.5"/>'
        keys["hover"] = _key(f"hover (largest {figures(view.hover_s.max())} s)", mark)
    return keys


def _draw_receivers(canvas: Canvas, view: MapView) -> None:
    outcome, (low, high) = view.outcome, view.colour_range
    for index in outcome.order[::-1]:
        colour = palette.ramp_colour((outcome.levels[index] - low) / (high - low))
        tip = f"{outcome.scenario.receivers.ids[index]}: {quantity(outcome.energies[index], 'J')}"
        canvas.disc(view.receivers[index], view.receiver_radius, f'class="receiver" fill="{colour}"', tip)
    canvas.disc(view.receivers[outcome.worst], view.receiver_radius + 0.005, 'class="worst"')


def _draw_labels(canvas: Canvas, view: MapView) -> None:
    radius = view.receiver_radius * (view.high - view.low)[0]
    for screen, letters in _LETTERS_ACROSS.items():
        for label in view.labels(letters):
            dx, dy = label.side
            x, y = canvas.percent(view.receivers[label.index] + radius * np.array(label.side))
            canvas.parts.append(
                f'<text class="name {screen}" x="{x:.2f}%" y="{y:.2f}%" dx="{6 * dx}" dy="{4 - 12 * dy}" '
                f'text-anchor="{("middle", "start", "end")[dx]}">{text(label.text)}</text>'
            )


def _colour_bar(view: MapView) -> str:
    low, high = view.colour_range
    return (
        f'<p class="ramp"><span>{figures(low)}</span>'
        f'<i style="background:linear-gradient(90deg,{",".join(palette.RAMP)})"></i>'
        f"<span>{figures(high)} {view.outcome.unit}</span></p>"
    )
