"""What the receivers' own readings say of a flight, beside what the model says; and the survey corrected by them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..analysis.flight_record import FlightRecord
from ..model.arrays import Floats
from ..model.feedback.estimate import VERDICTS, SiteEstimate, model_of
from ..model.receivers import MAX_GAIN_DB, Receivers, altered
from ..model.site.frames import LocalFrame
from ..model.units import figures, percent, prefixed, shortened

MEANING = (
    "Modelled energy is the free-space model's along the flown track, for the receivers as surveyed. Measured energy "
    "is a receiver's own count, or else the same track under the position and gain that fit its readings."
)
_MOST_NAMED = 12
_ADVICE = ("moved", "weak", "dead", "lost", "erratic", "full", "unheard")


def measured_j(flight: FlightRecord) -> Floats:
    """NaN for a receiver without readings."""
    assert flight.estimate is not None
    return flight.estimate.measured_j + flight.history[0]


def known(values: Floats, digits: int | None = None) -> list[float | None]:
    return [
        None if math.isnan(value) else value if digits is None else round(value, digits) + 0.0
        for value in values.tolist()
    ]


def common_errors(estimate: SiteEstimate) -> str:
    higher = "higher" if estimate.height_m >= 0 else "lower"
    return (
        f"All receivers get {estimate.link_db:+.1f} dB (\N{PLUS-MINUS SIGN}{estimate.link_spread_db:.1f}) beside the "
        f"link budget, and the drone flew {abs(estimate.height_m):.2f} m "
        f"(\N{PLUS-MINUS SIGN}{estimate.height_spread_m:.2f}) {higher} than its log says."
    )


def findings(estimate: SiteEstimate) -> list[str]:
    """A line for each verdict that some receiver has."""
    ids, own_db, lines = estimate.survey.receivers.ids, _own_db(estimate), []
    for verdict in _ADVICE:
        rows = np.flatnonzero(estimate.verdicts[verdict])
        sizes = {"moved": (estimate.moved_m, " ({:.1f} m)"), "weak": (own_db, " ({:+.1f} dB)")}
        size, form = sizes.get(verdict, (0 * own_db, ""))
        rows = rows[np.argsort(-np.abs(size[rows]), kind="stable")]
        names = ", ".join(shortened(ids[k], 32) + form.format(size[k]) for k in rows[:_MOST_NAMED])
        more = f" and {len(rows) - _MOST_NAMED} more" * (len(rows) > _MOST_NAMED)
        lines += [f"{verdict}: {names}{more}; {'each' if len(rows) > 1 else 'it'} {VERDICTS[verdict]}"] * bool(names)
    return lines or ["no receiver looks moved, weak or dead"]


def measured_table(flight: FlightRecord, most: int | None = None) -> list[list[str]]:
    """The heads, and then the receivers that are worst off first."""
    estimate, measured, scenario = flight.estimate, measured_j(flight), flight.scenario
    assert estimate is not None
    (factor, unit), statuses = prefixed(float(np.median(flight.energies)), "J"), estimate.statuses
    best = np.where(estimate.fitted, measured, flight.energies) / scenario.weights.clip(1e-200)
    table = [
        ["receiver", f"modelled {unit}", f"measured {unit}", "of modelled", "gain dB", "moved m", "readings", "looks"]
    ]
    for k in np.lexsort([best, ~estimate.verdicts["dead"]])[:most]:
        cells = ["-"] * 4
        if estimate.fitted[k]:
            cells = [
                figures(measured[k] * factor, 3),
                percent(measured[k] / flight.energies[k]) if flight.energies[k] else "-",
                f"{estimate.gain_db[k]:+.1f} \N{PLUS-MINUS SIGN}{estimate.gain_spread_db[k]:.1f}",
                f"{estimate.moved_m[k]:.1f} \N{PLUS-MINUS SIGN}{estimate.position_spread_m[k]:.1f}",
            ]
        name, modelled = shortened(scenario.receivers.ids[k], 32), figures(flight.energies[k] * factor, 3)
        table.append([name, modelled, *cells, str(estimate.readings[k]), statuses[k]])
    return table


def has_descent(estimate: SiteEstimate) -> Any:
    survey = estimate.survey
    stated = survey.receivers.descend_to
    return np.where(np.isnan(stated), survey.settings.descend_to or np.inf, stated) < survey.settings.altitude


def corrected_receivers(estimate: SiteEstimate) -> Receivers:
    """One with a descent keeps its surveyed spot, as only that is known to be clear, with the gain seen from there."""
    survey, stays = estimate.survey, has_descent(estimate)
    fitted = altered(survey.receivers, positions=estimate.positions, gain_db=estimate.gain_db)
    kept = altered(fitted, positions=np.where(stays[:, None], survey.receivers.positions, estimate.positions))
    lowest = np.column_stack([survey.receivers.xy, survey.floor.lowest(survey.receivers.xy)])[:, None]
    truly, seemingly = (model_of(survey, each).own_radio_power(lowest)[:, 0] for each in (fitted, kept))
    return altered(kept, gain_db=(estimate.gain_db + 10 * np.log10(truly / seemingly)).clip(-MAX_GAIN_DB, MAX_GAIN_DB))


def survey_columns(flight: FlightRecord) -> dict[str, list[Any]]:
    """Of the corrected receiver file, after its ids."""
    estimate, scenario = flight.estimate, flight.scenario
    assert estimate is not None
    receivers = corrected_receivers(estimate)
    heights = scenario.floor.height_of(scenario.receivers.positions)
    heights *= receivers.datum_m is None or scenario.terrain is not None  # otherwise z is all elevation
    columns: dict[str, list[Any]] = {
        axis: known(values, 3) for axis, values in zip("xyz", (*receivers.xy.T, heights), strict=True)
    }
    columns["gain_db"] = known(receivers.gain_db, 2)
    if scenario.origin is not None:
        places = LocalFrame(scenario.origin).to_geodetic(receivers.xy)
        columns |= {"latitude": known(places[:, 0], 9), "longitude": known(places[:, 1], 9)}
    if receivers.datum_m is not None:
        columns["elevation_m"] = known(receivers.datum_m + receivers.positions[:, 2] - heights, 3)
    for name in ("demand_j", "descend_to"):
        if not np.isnan(values := getattr(receivers, name)).all():
            columns[name] = known(values)
    unfitted = np.where(estimate.fitted, 0, np.nan)
    return columns | {
        "status": estimate.statuses,
        "readings": estimate.readings.tolist(),
        "moved_m": known(estimate.moved_m + unfitted, 2),
        "position_sd_m": known(estimate.position_spread_m + unfitted, 2),
        "gain_sd_db": known(estimate.gain_spread_db + unfitted, 2),
        "measured_energy_j": known(measured_j(flight)),
        "modelled_energy_j": flight.energies.tolist(),
    }


def _own_db(estimate: SiteEstimate) -> Floats:
    return estimate.gain_db - estimate.survey.receivers.gain_db - estimate.link_db
