"""What one vehicle has delivered to a job, and drawn from its battery."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats, norms
from ...model.battery import propulsion_power, transmitter_power
from ..state_machine import Flight
from .ledger import Tally, joint_gain


class Count:
    """`used_wh` is for the present flight, by the plan's model of the airframe."""

    def __init__(self) -> None:
        self.used_wh = 0.0
        self._flight: Flight | None = None
        self._earlier: Tally | None = None
        self._offset: Floats = np.zeros(0)  # to the flight's own meter

    @property
    def charging_s(self) -> float:
        earlier = 0.0 if self._earlier is None else self._earlier[0]
        return earlier + (0.0 if self._flight is None else self._flight.charging.meter.charging_s)

    @property
    def tally(self) -> Tally | None:
        """Of all its flights; None before the first."""
        if self._flight is None:
            return None
        joules = (self._flight.charging.meter.energy() + self._offset).clip(0)
        return self.charging_s, joules if self._earlier is None else self._earlier[1] + joules

    def follow(self, flight: Flight, dt: float, others: Sequence[Sequence[float]]) -> None:
        """`others` are where other drones are transmitting."""
        scenario = flight.clearance.plan.scenario.as_surveyed
        if flight is not self._flight:
            self._earlier, self._flight, self._offset, self.used_wh = self.tally, flight, -scenario.delivered, 0.0
        if flight.transmitting and others:
            self._offset = self._offset + dt * joint_gain(scenario.energy_model, flight.position, others)
        if flight.took_off and flight.in_control:
            settings, velocity = scenario.settings, flight.leg.setpoint.velocity
            watts = float(propulsion_power(settings, norms(velocity[:2])) + settings.weight * max(velocity[2], 0))
            self.used_wh += (watts + transmitter_power(settings) * flight.transmitting) * dt / 3600
