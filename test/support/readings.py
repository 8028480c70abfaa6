"""A surveyed site, true sites that differ from it, and the readings of a flight over one."""

import dataclasses

import numpy as np

from uavwpt_planner.model.feedback.estimate import estimate_site
from uavwpt_planner.model.feedback.readings import ReadingLog
from uavwpt_planner.model.feedback.track import planned_track
from uavwpt_planner.model.feedback.true_site import Reporters, ReportingSettings
from uavwpt_planner.model.plan import Plan
from uavwpt_planner.model.receivers import Receivers, altered
from uavwpt_planner.model.scenario import Scenario
from uavwpt_planner.model.settings import Settings
from uavwpt_planner.model.trajectory import Trajectory

PLACES = np.array([(0.0, 0.0), (11, 2), (19, 9), (12, 16), (2, 13), (7, 8)])


def tour(hover=12, receivers=None, **settings):
    """Hovers over each of `PLACES`."""
    path = Trajectory.through(5, PLACES, np.full(len(PLACES), hover), 5, 3)
    settings = Settings(**{"max_accel": 3, "duration": path.duration} | settings)
    return Plan.evaluate(Scenario(receivers or Receivers(PLACES), settings), path, 1.0)


def truly(scenario, moves=None, gains=None, link_db=0.0, rise=0.0):
    """`moves` and `gains` are by the receiver's number, from 0."""
    positions, gain_db = scenario.receivers.positions + np.array([0, 0, rise]), scenario.receivers.gain_db + link_db
    for k, move in (moves or {}).items():
        positions[k, :2] += move
    for k, gain in (gains or {}).items():
        gain_db[k] += gain
    return dataclasses.replace(scenario, receivers=altered(scenario.receivers, positions=positions, gain_db=gain_db))


def readings_of(plan, truth, start=0.0, **reporting):
    """Of a perfect flight, whose time 0 has the stamp `start`."""
    reporters, model = Reporters(ReportingSettings(**reporting)), truth.energy_model
    times = np.arange(0.05, plan.duration, 0.1)
    radio = np.nansum(model.radio_power(planned_track(plan.flights).at(times)), axis=1)
    watts = model.harvester.output(radio)
    joules = 0.1 * (watts.cumsum(axis=0) - watts / 2)
    return [
        reading
        for k, time in enumerate(times)
        if reporters.due(time)
        for reading in reporters.readings(start + time, truth.receivers.ids, radio[k], joules[k], model.harvester)
    ]


def fitted(plan, readings):
    log = ReadingLog(plan.scenario.receivers.ids)
    for reading in readings:
        log.add(reading)
    return estimate_site(plan.scenario, planned_track(plan.flights), log.rows(plan.scenario.receivers.ids))


class TrueSite:
    """Counts what the receivers truly get, and reports it to a listener. `radio` may lose, delay or garble that."""

    def __init__(self, truth, radio=None, **reporting):
        self.truth, self.radio = truth, radio or (lambda stamp, readings: readings)
        self.energy, self._reporters = np.zeros(len(truth.receivers)), Reporters(ReportingSettings(**reporting))

    def step(self, stamp, dt, transmitters, listener, learn):
        model = self.truth.energy_model
        radio = model.radio_power(np.reshape(transmitters, (-1, 3))).sum(axis=0)
        self.energy += dt * model.harvester.output(radio)
        if self._reporters.due(stamp):
            sent = self._reporters.readings(stamp, self.truth.receivers.ids, radio, self.energy, model.harvester)
            for reading in self.radio(stamp, sent):
                listener.readings.add(reading)
        if fit := listener.fitting(stamp):
            learn(fit())
