"""The planning methods side by side, as rows and as a figure."""

from __future__ import annotations

import dataclasses
import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..model.plan import Plan
from ..model.units import figures, prefixed, seconds
from . import palette

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STYLES = {
    "auto": (palette.FLOWN, "o"),
    "scp": (palette.SERIES[0], "s"),
    "hover-and-fly": (palette.SERIES[1], "^"),
    "hover-over-receivers": (palette.SERIES[2], "v"),
    "single-hover": (palette.SERIES[3], "D"),
    "multi-hover": (palette.MUTED, "x"),
}
_BOUND_STYLE: Any = {"color": palette.BOUND, "lw": 1, "ls": (0, (4, 2))}


@dataclasses.dataclass(frozen=True)
class Row:
    """One method's result for one duration; a refusal has only its cause. The field names are a file format.

    The bounds are the tightest that any flyable plan of the same request proves.
    """

    method: str
    duration_s: float | None
    score_j: float | None = None
    mean_power_w: float | None = None
    upper_bound_j: float | None = None
    lower_bound_s: float | None = None
    demand_met: float | None = None
    flown_m: float | None = None
    flyable: bool | None = None
    solve_time_s: float | None = None
    refused: str | None = None


def compared(outcomes: Mapping[str, Plan | str], duration: float | None) -> list[Row]:
    """Rows for one request, from each method's plan or the cause of its refusal."""
    plans = [plan for plan in outcomes.values() if isinstance(plan, Plan)]
    proofs = [plan for plan in plans if plan.flyable] or plans
    lower = max((plan.lower_bound_s for plan in proofs if plan.lower_bound_s is not None), default=None)
    upper = min((plan.upper_bound for plan in proofs), default=None) if lower is None else None
    asked = duration if lower is None else None  # for min-time it is only a cap

    def row(method: str, plan: Plan) -> Row:
        took = asked or plan.duration
        flown = sum(flight.path.length for flight in plan.flights) if plan.flyable else None
        results = (plan.score, plan.score / took, upper, lower, plan.demand_met, flown, plan.flyable)
        return Row(method, took, *results, plan.solve_time_s)

    return [
        row(method, outcome) if isinstance(outcome, Plan) else Row(method, asked, refused=outcome)
        for method, outcome in outcomes.items()
    ]


def figure_bytes(rows: Sequence[Row], subject: str, kind: str) -> bytes:
    """The comparison as `png` or `svg`."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"font.size": 9, "svg.hashsalt": "uavwpt", "text.usetex": False}):
        figure = Figure(figsize=(7, 4), layout="constrained")
        draw_comparison(figure.subplots(), rows, subject)
        output = io.BytesIO()
        figure.savefig(output, format=kind, dpi=160, metadata={"Date": None} if kind == "svg" else None)
    return output.getvalue()


def draw_comparison(axes: Axes, rows: Sequence[Row], subject: str) -> None:
    """A line a method over several durations, or else a bar a method. `subject` says whose power is shown."""
    factor, unit = prefixed(max(row.mean_power_w or 0 for row in rows), "W")
    label = f"mean power, {subject} ({unit})"
    lower = next((row.lower_bound_s for row in rows if row.lower_bound_s is not None), None)
    if lower is not None:
        _draw_bars(axes, rows, [row.duration_s or 0 for row in rows], lower, "lower bound")
        axes.set_xlabel("time to meet every demand (s)")
    elif len({row.duration_s for row in rows}) > 1:
        _draw_lines(axes, rows, factor)
        axes.set(xlabel="duration (s)", ylabel=label)
    else:
        bound = factor * max(_bound_powers(rows).values())
        _draw_bars(axes, rows, [factor * (row.mean_power_w or 0) for row in rows], bound, "upper bound")
        axes.set_xlabel(label)
        axes.set_title(f"Charging for {seconds(rows[0].duration_s or 0)}", loc="left")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _bound_powers(rows: Sequence[Row]) -> dict[float, float]:
    return {r.duration_s: r.upper_bound_j / r.duration_s for r in rows if r.duration_s and r.upper_bound_j is not None}


def _name(row: Row) -> str:
    return row.method if row.flyable is not False else f"{row.method}\n(not flyable)"


def _draw_lines(axes: Axes, rows: Sequence[Row], factor: float) -> None:
    bounds = _bound_powers(rows)
    axes.plot(list(bounds), [factor * power for power in bounds.values()], label="upper bound", **_BOUND_STYLE)
    for method, (colour, marker) in STYLES.items():
        if solved := [row for row in rows if row.method == method and row.refused is None]:
            times, powers = zip(*((row.duration_s, factor * (row.mean_power_w or 0)) for row in solved), strict=True)
            size = 2.2 if method == "auto" else 1.1  # scp often lies on top of it
            axes.plot(
                times, powers, color=colour, marker=marker, ms=4 * size, mfc="none", lw=size, label=_name(solved[0])
            )
    if max(bounds) > 30 * min(bounds):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_ylim(0, axes.get_ylim()[1] * 1.03)
    axes.grid(color=palette.GRID)


def _draw_bars(axes: Axes, rows: Sequence[Row], values: list[float], bound: float, bound_name: str) -> None:
    lengths = [0 if row.refused else value for row, value in zip(rows, values, strict=True)]
    bars = axes.barh([_name(row) for row in rows], lengths, 0.6, color=[STYLES[row.method][0] for row in rows])
    texts = ["refused" if row.refused else figures(value, 4) for row, value in zip(rows, values, strict=True)]
    axes.bar_label(bars, texts, padding=4, bbox={"color": "white", "pad": 1})
    axes.axvline(bound, label=bound_name, **_BOUND_STYLE)
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.grid(axis="x", color=palette.GRID)
