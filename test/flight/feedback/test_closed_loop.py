"""One drone, with the real solver, over sites that are not as surveyed."""

import dataclasses
import math
from functools import cache

import numpy as np
import pytest
from support.readings import TrueSite, truly
from support.rig import Rig, assert_within_limits

from uavwpt_planner import InputError, Receivers, load_scenario, plan, replan
from uavwpt_planner.flight.states import Phase
from uavwpt_planner.formats.plan_file import plan_from_json, plan_to_json
from uavwpt_planner.model.site.fence import CircleZone

PLACES = ((0, 2), (20, 0), (22, 18))


@cache
def planned(**settings):
    return plan(load_scenario(Receivers(PLACES), **{"duration": 80, "max_accel": 3} | settings))


def off_survey(first):
    return truly(first.scenario, moves={0: (2, 1.5)}, gains={1: 2, 2: -4})


class Loop(Rig):
    """The planner answers so many `answers`, and then no more."""

    def __init__(self, first, truth, radio=None, answers=math.inf, reporting=None, **settings):
        self.site, self.answers, self.requests = TrueSite(truth, radio, **reporting or {}), answers, []
        super().__init__(first, dt=0.1, **{"feedback_period": 20} | settings)

    def fly(self):
        return self.start().until(Phase.STOPPING, limit=300)

    def _fly(self, flight):
        super()._fly(flight)
        charging = flight.charging
        self.site.step(
            self.px4.time, self.dt, [flight.position] * flight.transmitting, charging.listener, charging.learn
        )
        if (request := charging.request) and request not in self.requests:
            self.requests.append(request)
            try:
                if len(self.requests) <= self.answers:
                    charging.accept(request, request.vetted(self._answer(request), flight.clearance))
            except InputError as error:
                charging.decline(request, str(error))

    def _answer(self, request):
        position, velocity = request.state
        return replan(
            plan_from_json(plan_to_json(request.question)),
            plan_time=min(request.plan_time, request.flown.duration),
            position=position,
            velocity=velocity,
            delivered_j=request.expected_j(),
            time_left=request.first_pass_s or request.time_left,
        )


def bad_radio():
    """Loses a third, delays by up to 4 s, repeats, garbles a tenth, and overhears a neighbour."""
    random, queue = np.random.default_rng(3), []

    def radio(stamp, readings):
        for each in readings:
            garbled = each._replace(value=random.choice([0, 1e-9, 0.05, 1e9, math.nan]))
            copies = [garbled if random.random() < 0.1 else each] * random.choice([0, 1, 2])
            queue.extend((stamp + random.uniform(0, 4), copy) for copy in [*copies, each._replace(id="next door")])
        due = [each for when, each in queue if when <= stamp]
        queue[:] = [pair for pair in queue if pair[0] > stamp]
        return due

    return radio


@pytest.mark.parametrize("radio", [None, bad_radio()], ids=["clean", "lost, late, repeated and absurd"])
def test_it_gives_the_worst_receiver_most_of_what_a_plan_for_the_true_site_would(radio):
    first, truth = planned(), off_survey(planned())
    loop, best = Loop(first, truth, radio).fly(), plan(truth).score
    assert truth.energy_model.energy(first.trajectory).min() < 0.62 * best
    assert loop.site.energy.min() > 0.8 * best
    assert loop.requests[0].first_pass_s
    assert np.diff(loop.switches) == pytest.approx([80], abs=0.3)
    assert ("not in the plan: next door" in loop.flight.charging.listener.warning) == bool(radio)
    assert_within_limits(loop.px4)


def test_without_feedback_it_only_listens():
    loop = Loop(planned(), off_survey(planned()), feedback=False).fly()
    assert loop.requests == []
    assert loop.flight.charging.listener.estimate.named("weak") == ["r3"]


def test_a_dead_receiver_is_reported_and_gets_no_more_than_its_share():
    loop = Loop(planned(), truly(planned().scenario, gains={2: -60})).fly()
    assert "should be heard and are not, or take in nothing: r3" in loop.flight.charging.listener.warning
    assert loop.site.energy[:2].min() > 0.8 * planned().score


def test_a_planner_that_dies_after_the_first_pass_leaves_a_whole_flight():
    first = planned(end=(10, 5))
    loop = Loop(first, first.scenario, answers=1).fly()
    assert loop.flight.charging.changeovers == 1
    assert np.diff(loop.switches) == pytest.approx([80], abs=0.3)
    assert loop.flight.reference == pytest.approx((10, 5, 5), abs=0.05)
    assert loop.site.energy.min() > 0.5 * first.score
    assert_within_limits(loop.px4)


@pytest.mark.parametrize(("link_db", "shorter"), [(3, True), (-2, False)])
def test_a_job_with_demands_ends_when_they_are_truly_met(link_db, shorter):
    first = planned(objective="min-time", demand_j=0.006, duration=None)
    loop = Loop(first, truly(first.scenario, link_db=link_db), reporting={"reading_kind": "energy_j"}).fly()
    assert 0.99 < loop.site.energy.min() / 0.006 < 1.25
    assert (np.diff(loop.switches)[0] < first.duration) == shorter


def test_a_full_receiver_is_left():
    def radio(stamp, readings):
        return [each._replace(full=each.id == "r2") for each in readings]

    loop = Loop(planned(), planned().scenario, radio).fly()
    assert loop.flight.charging.plan.scenario.receivers.ids == ("r1", "r3")
    assert loop.site.energy[[0, 2]].min() > 1.1 * planned().score


def test_an_estimate_moves_neither_a_descent_nor_the_drone_past_a_fence():
    survey = load_scenario(Receivers(PLACES[:2]), duration=50, max_accel=3, descend_to=3)
    survey = dataclasses.replace(survey, zones=(CircleZone(False, (25.0, 0.0), 2.0),))
    loop = Loop(plan(survey), truly(survey, moves={0: (2.5, 0), 1: (3, 0)}), height_error=0).fly()
    flown = loop.flight.charging.plan.scenario
    assert (flown.receivers.xy - survey.receivers.xy)[:, 0].min() > 0.5
    assert flown.floor.spots.tolist() == survey.receivers.xy.tolist()
    times, places = (np.array([row[k] for row in loop.px4.setpoints]) for k in (0, 1))
    places = np.array([loop.flight.clearance.anchor.to_plan(place) for place in places[times > loop.switches[0]]])
    low = places[places[:, 2] < 4.95, :2]
    assert len(low) and np.linalg.norm(low[:, None] - survey.receivers.xy, axis=2).min(axis=1).max() < 1.02
    assert np.linalg.norm(places[:, :2] - (25, 0), axis=1).min() > 3.99
