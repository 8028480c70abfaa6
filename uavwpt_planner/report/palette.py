"""The colours that the web page and the figures share."""

from __future__ import annotations

import numpy as np

INK = "#1b2430"
MUTED = "#5a6575"
GRID = "#e6e9ee"
PLAN = "#34558b"
FLOWN = "#d9530f"
BOUND = "#1b2430"
KEEP_IN = "#2e7d4f"
KEEP_OUT = "#c0304a"
GROUND = "#8a6d3b"
MEDIAN = "#98a1ae"
SERIES = ("#56b4e9", "#c779a7", "#d4a017", "#7d5fc2", "#98a1ae")
DRONES = ("#0072b2", "#d55e00", "#009e73", "#b8549b", "#b58900", "#6a4fc4", "#3aa6dd", "#7a5230")
# Lightness falls steadily, so that the order survives colour blindness and a grey printer.
RAMP = ("#fbe36b", "#9bd06b", "#35a98b", "#247a93", "#27336e")


def ramp_colour(fraction: float) -> str:
    """The colour that far along `RAMP`; white for NaN."""
    if np.isnan(fraction):
        return "#ffffff"
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in RAMP])
    return "#" + bytes(round(np.interp(fraction, np.linspace(0, 1, len(RAMP)), part)) for part in stops.T).hex()
