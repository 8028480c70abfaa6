"""The report as one web page that needs no other file and no network."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from importlib.resources import files

import numpy as np

from ..analysis.flight_record import FlightRecord
from ..analysis.job.record import JobRecord
from ..model.plan import Plan
from ..model.units import counted, figures, percent, quantity, seconds, shortened
from . import palette
from .charts import Chart, Line, ranking_chart, time_charts
from .headlines import CAUSES, battery_rows, headline, heights, settings_rows, shortfall_sentence
from .job_page import flights_html, player_html, timeline_html
from .job_view import JobView
from .map_view import MapView
from .measured import MEANING, common_errors, findings, measured_table
from .receiver_levels import ReceiverLevels
from .relief import height_chart
from .svg import chart_svg, key, legend, map_svg, text

_MOST_BARS = 20
_FEW = 10  # so few bars leave room beside the map for another card
_WORST_SHOWN = 6
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"


def report_page(subject: Plan | FlightRecord, name: str) -> str:
    """`name` is that of the plan file or the log."""
    outcome = ReceiverLevels.of(subject)
    title = "Charging plan" if outcome.flight is None else "Charging flight" if outcome.job is None else "Charging job"
    charts = "".join(_card(chart.title, chart_svg(chart)) for chart in time_charts(outcome))
    hint = '<p class="readout" aria-live="polite">The ring marks the worst-off receiver.</p>'
    cards = list(filter(None, [_shortfall(outcome.flight), _battery(outcome), _harvester(outcome)]))
    beside = len(outcome.order) <= _FEW
    side, rest = _receivers(outcome) + "".join(cards[:beside]), "".join(cards[beside:])
    view = MapView(outcome)
    body = [
        f'<header><p class="kind">{title}</p><h1>{text(name)}</h1><p>{text(_subtitle(outcome))}</p></header>',
        _headline(outcome),
        _warnings(outcome),
        f'<div class="row lead">{_card("Map", map_svg(view) + player_html(view) + hint, "map")}'
        f'<div class="side">{side}</div></div>',
        _measured(outcome.flight),
        _flights(outcome.job),
        _all_receivers(outcome),
        "" if (profile := height_chart(outcome)) is None else _card(profile.title, chart_svg(profile), "profile"),
        f'<div class="row">{charts}</div>',
        f'<div class="row">{rest}{_reading(outcome.flight)}</div>',
        _settings(outcome),
        f"<footer>Made by uavwpt. Energies{' not marked as measured' * _is_measured(outcome)} come from the "
        "free-space model; they are not measurements.</footer>",
    ]
    style, script = (files(__package__).joinpath(file).read_text("utf-8") for file in ("page.css", "page.js"))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'
        f"<title>{title}: {text(name)}</title><style>{style}</style></head>\n"
        f"<body><main>{''.join(body)}</main><script>{script}</script></body></html>\n"
    )


def _card(title: str, content: str, kind: str = "") -> str:
    return f'<section class="card {kind}"><h2>{title}</h2>{content}</section>\n'


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Of plain text. The first column names each row."""
    head = "".join(f'<th scope="col">{text(cell)}</th>' for cell in heads)
    body = "".join(
        f'<tr><th scope="row">{text(name)}</th>{"".join(f"<td>{text(cell)}</td>" for cell in cells)}</tr>'
        for name, *cells in rows
    )
    return f"<table>{f'<thead><tr>{head}</tr></thead>' if heads else ''}<tbody>{body}</tbody></table>"


def _subtitle(outcome: ReceiverLevels) -> str:
    settings, parts = outcome.scenario.settings, [counted(len(outcome.energies), "receiver")]
    if outcome.plan is not None:
        parts += [f"{settings.objective} by {settings.method}", heights(outcome.scenario, "{} altitude")]
    return " · ".join(parts + ([] if outcome.flight is None else [shortened(outcome.flight.topic, 120)]))


def _headline(outcome: ReceiverLevels) -> str:
    tiles = (
        f'<div><dt>{fact.name}</dt><dd class="value">{text(fact.value)}</dd><dd>{text(fact.detail)}</dd></div>'
        for fact in headline(outcome)
    )
    return f'<dl class="headline">{"".join(tiles)}</dl>'


def _warnings(outcome: ReceiverLevels) -> str:
    warnings = [] if outcome.flight is None else list(outcome.flight.remarks.warnings)
    if outcome.plan is not None and not outcome.plan.flyable:
        warnings.append("this plan cannot be flown: it ignores the speed limit and jumps between its hover points")
    return f'<ul class="warnings">{_sentences(warnings)}</ul>' if warnings else ""


def _sentences(lines: Iterable[str]) -> str:
    return "".join(f"<li>{text(line)}</li>" for line in lines)


def _is_measured(outcome: ReceiverLevels) -> bool:
    return outcome.flight is not None and outcome.flight.estimate is not None


def _measured(flight: FlightRecord | None) -> str:
    if flight is None or flight.estimate is None:
        return ""
    heads, *rows = measured_table(flight)
    tables = [f'<div class="scroll">{_table(heads, part)}</div>' for part in (rows[:_MOST_BARS], rows[_MOST_BARS:])]
    rest = f"<details><summary>The other {len(rows) - _MOST_BARS}</summary>{tables[1]}</details>"
    words = f"<p>{MEANING} {common_errors(flight.estimate)}</p>"
    found = f'<ul class="notes">{_sentences(findings(flight.estimate))}</ul>'
    return _card("Measured beside modelled", words + found + tables[0] + rest * (len(rows) > _MOST_BARS), "measured")


def _flights(job: JobView | None) -> str:
    if job is None:
        return ""
    return _card("Timeline", timeline_html(job), "timeline") + _card("Battery per flight", flights_html(job), "flights")


def _receivers(outcome: ReceiverLevels) -> str:
    title = "Modelled energy per receiver" if _is_measured(outcome) else "Energy per receiver"
    if len(outcome.order) <= _MOST_BARS:
        return _card(title, _bars(outcome, outcome.order.tolist()) + _bar_legend(outcome), "receivers")
    worst = f"<h3>Worst off</h3>{_bars(outcome, outcome.order[:_WORST_SHOWN].tolist())}"
    return _card(title, chart_svg(ranking_chart(outcome)) + worst, "receivers")


def _all_receivers(outcome: ReceiverLevels) -> str:
    if len(outcome.order) <= _MOST_BARS:
        return ""
    table = _bar_legend(outcome) + _bars(outcome, outcome.order.tolist())
    return f'<details class="card all"><summary>All {len(outcome.order)} receivers</summary>{table}</details>'


def _bars(outcome: ReceiverLevels, indices: list[int]) -> str:
    """A row a receiver: its id, its level as a bar with marks for plan, demand and bound, and its figures."""
    (factor, unit), demand, count = outcome.energy_unit, outcome.scenario.demand_j, len(outcome.order)
    marks = {"bar": outcome.levels}
    columns = {unit: [figures(energy * factor) for energy in outcome.energies]}
    if outcome.planned is not None:
        marks["planned"] = outcome.level(outcome.planned)
        columns["of plan"] = [_share(*pair) for pair in zip(outcome.energies, outcome.planned, strict=True)]
    if demand is not None:
        marks["demand"] = np.full(count, 100.0)
        columns["of demand"] = [_share(*pair) for pair in zip(outcome.energies, demand, strict=True)]
    if outcome.bound is not None:
        marks["bound"] = np.full(count, outcome.bound[1])
    full = 1.02 * max(np.nanmax(levels[indices], initial=0) for levels in marks.values()) or 1.0
    rows = []
    for k in indices:
        drawn = (
            f'<i class="{mark}" style="width:{100 * levels[k] / full:.2f}%"></i>'
            for mark, levels in marks.items()
            if not np.isnan(levels[k])
        )
        cells = "".join(f"<td>{column[k]}</td>" for column in columns.values())
        name = text(outcome.scenario.receivers.ids[k])
        rows.append(f'<tr><th scope="row"><bdi>{name}</bdi></th><td class="track">{"".join(drawn)}</td>{cells}</tr>')
    head = "".join(f'<th scope="col">{name}</th>' for name in columns)
    colours = f"--bar:{_bar_colour(outcome)};--planned:{palette.PLAN};--demand:{palette.KEEP_IN}"
    return (
        f'<table class="bars" style="{colours}"><thead><tr><th scope="col">id</th><td></td>{head}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table>"
    )


def _bar_colour(outcome: ReceiverLevels) -> str:
    return palette.PLAN if outcome.flight is None else palette.FLOWN


def _bar_legend(outcome: ReceiverLevels) -> str:
    keys = [key("planned" if outcome.flight is None else "delivered", "solid", _bar_colour(outcome))]
    if outcome.planned is not None:
        keys.append(key("planned", "upright", palette.PLAN))
    if outcome.scenario.demand_j is not None:
        keys.append(key("demand", "upright", palette.KEEP_IN))
    if outcome.bound is not None:
        name, level = outcome.bound
        keys.append(key(f"{name}, {figures(level)} {outcome.unit}", "upright dashed", palette.BOUND))
    return legend(keys)


def _share(part: float, whole: float) -> str:
    return percent(part / whole) if whole > 0 else "\N{EN DASH}"


def _change(joules: float) -> str:
    sign = "\N{MINUS SIGN}" if joules < 0 else "+"
    return sign + quantity(abs(joules), "J")


def _shortfall(flight: FlightRecord | None) -> str:
    if flight is None or flight.shortfall is None:
        return ""
    shortfall = flight.shortfall
    start = 0.0 if isinstance(flight, JobRecord) else flight.windows[0][0]
    causes = [(CAUSES[cause], _change(-lost)) for cause, lost in shortfall.causes.items()]
    stretches = [(s.name, seconds(s.from_s - start), _change(s.delivered_j - s.planned_j)) for s in shortfall.stretches]
    tables = _table(("cause", "change"), causes) if causes else ""
    tables += _table(("largest losses", "after", "change"), stretches) if stretches else ""
    content = f'<p>{text(shortfall_sentence(shortfall))}.</p><div class="columns two">{tables}</div>'
    return _card("Where the shortfall arose" if shortfall.total_j > 0 else "Against the plan", content, "shortfall")


def _battery(outcome: ReceiverLevels) -> str:
    """Of the first plan, as later ones count only the rest of the job."""
    if outcome.plan is None:
        return ""
    plan = outcome.plan if outcome.flight is None else outcome.flight.plans[0]
    title = "Battery, as planned" + (f", for all {len(plan.flights)} flights" if len(plan.flights) > 1 else "")
    return _card(title, _table((), battery_rows(plan)))


def _harvester(outcome: ReceiverLevels) -> str:
    scenario = outcome.scenario
    if scenario.harvester.kind == "constant":
        return ""
    reach = np.linspace(0, 6 * scenario.settings.altitude, 241)
    distance2 = reach**2 + scenario.settings.altitude**2
    gain = scenario.antennas.gain(scenario.settings.altitude / np.sqrt(distance2))
    radio = scenario.settings.watts_at_1m * gain / distance2
    line = Line(
        "harvested share of the radio power", reach, 100 * scenario.harvester.output(radio) / radio, palette.PLAN
    )
    chart = Chart("Harvester", "distance along the ground (m)", "%", [line])
    return _card(chart.title, chart_svg(chart))


def _reading(flight: FlightRecord | None) -> str:
    if flight is None or not flight.remarks.notes:
        return ""
    return _card("How the log was read", f'<ul class="notes">{_sentences(flight.remarks.notes)}</ul>')


def _settings(outcome: ReceiverLevels) -> str:
    groups = settings_rows(outcome.scenario, outcome.plan is not None)
    tables = "".join(f"<div><h3>{group}</h3>{_table((), rows)}</div>" for group, rows in groups.items())
    return _card("Settings", f'<div class="columns">{tables}</div>', "settings")
