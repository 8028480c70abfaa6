"""Jobs of several flights, built by hand, so that tests of what reads a plan need no solver."""

import dataclasses

import numpy as np

from support.plans import TABLE
from uavwpt_planner import PlannedFlight, Receivers, Trajectory, load_scenario
from uavwpt_planner.model.flights import vertical
from uavwpt_planner.model.plan import plan_of

PLACES = {"a": (0, 12), "b": (7, 14), "c": (15, 22), "d": (-6, 24)}
PADS = ((0.0, 0.0), (8.0, 0.0))
# The drone, the sortie, the start, and where it hovers for how long.
FLIGHTS = (
    (0, 1, 0.0, {(0, 12): 9, (-6, 24): 3}),
    (1, 1, 1.5, {(7, 14): 8, (15, 22): 5}),
    (0, 2, 55.0, {(-6, 24): 7}),
)


def hand_job(pads=True, places=PLACES, **settings):
    """Two drones that charge side by side through a harvester with a threshold. With pads, one then flies again."""
    fleet = {"pads": PADS, "sorties": "2", "swap_time": 10, "battery_wh": 5} if pads else {}
    settings = {"drones": 2, "duration": 100, "max_accel": 3, **fleet, **settings}
    scenario = load_scenario(Receivers(list(places.values()), list(places)), **settings)
    flights = []
    for drone, sortie, start, hovers in FLIGHTS[: 3 if pads else 2]:
        if pads:
            path = Trajectory.through(5, [PADS[drone], *hovers, PADS[drone]], [0, *hovers.values(), 0], 5, 3)
            ground, above = np.array([*PADS[drone], 0]), np.array([*PADS[drone], 5])
            ends = vertical(ground, above, 1.5, 3), vertical(above, ground, 0.7, 3)
            flights.append(PlannedFlight(drone, sortie, start, path, *ends))
        else:
            flights.append(PlannedFlight(drone, 1, 0.0, Trajectory.through(5, list(hovers), [*hovers.values()], 5, 3)))
    return plan_of(dataclasses.replace(scenario, harvester=TABLE), flights, 1.0)
