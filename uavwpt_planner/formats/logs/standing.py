"""The ground level in an autopilot's own log."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Floats
from ...model.flight_log import Remarks

_STANDING_S, _LEAST_STANDING_S, _NEAR_HOME_M = 20.0, 2.0, 1.0


def standing_level(
    ago: Floats, heights: Floats, valid: Bools, resets: Floats, home_level: float, parameter: str, remarks: Remarks
) -> float:
    """The median before arming, as the executor takes it. Home is one noisy sample, and 0.1 m is 4% at 5 m.

    `ago` is each height's seconds before arming, and `resets` counts the estimator's. `parameter` makes it log then.
    """
    stood = valid & (ago >= 0) & (ago <= _STANDING_S) & (np.abs(heights - home_level) < _NEAR_HOME_M)
    if stood.any():
        stood &= resets == resets[stood][-1]
        if np.ptp(ago[stood]) >= _LEAST_STANDING_S:
            return float(np.median(heights[stood]))
    remarks.notes.append(
        f"the log shows no time on the ground before arming (see {parameter}), so the ground is home's"
    )
    return home_level
