import dataclasses

import numpy as np
import pytest
from support.rig import ACCEL, POINTS, SPEED, Rig, assert_within_limits, make_plan

from uavwpt_planner.flight.states import Phase
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.model.plan import Plan
from uavwpt_planner.model.radio.harvester import named_harvester
from uavwpt_planner.model.receivers import Receivers
from uavwpt_planner.model.site.fence import CircleZone
from uavwpt_planner.model.trajectory import Trajectory

ADDED = (24.0, 12.0)
MORE = make_plan([*POINTS, ADDED])


def answer(request, target=ADDED):
    """Brake, fly to `target` and stay there."""
    position, velocity = (vector[:2] for vector in request.state)
    braking = max(np.linalg.norm(velocity) / ACCEL, 0.01)
    stop = Trajectory.level(5, [braking], [position], [velocity], [-velocity / braking])
    leg = Trajectory.through(5, [stop.end_positions[0, :2], target], [0, 1000], SPEED, ACCEL)
    scenario = dataclasses.replace(request.flown.scenario, receivers=request.receivers)
    return Plan.evaluate(scenario, Trajectory.joined([stop, leg]).between(0, request.time_left or 12), 1.0)


def asked(rig):
    return rig.until(lambda: rig.flight.charging.request, limit=5).flight.charging.request


def after_adding_a_receiver(plan=None, **settings):
    rig = Rig(plan, **settings).charge(1)
    rig.flight.charging.offer(MORE)
    return rig, asked(rig)


def test_it_changes_over_at_full_speed_without_a_jump_and_ends_on_time():
    rig, request = after_adding_a_receiver()
    assert np.linalg.norm(request.state[1]) == pytest.approx(SPEED)
    plan = answer(request)
    request.vetted(plan, rig.flight.clearance)
    rig.flight.charging.accept(request, plan)
    assert rig.run(2.9).flight.charging.plan is rig.plan
    assert rig.run(0.2).flight.charging.plan is plan
    rig.until(Phase.STOPPING)
    assert rig.flight.reference == pytest.approx((*ADDED, 5))
    assert np.diff(rig.switches) == pytest.approx([rig.plan.duration], abs=rig.dt)
    assert_within_limits(rig.until(Phase.DONE).px4)


def test_the_request_holds_what_each_receiver_will_have_had_counting_a_new_one_from_its_arrival():
    rig = Rig().charge(3)
    rig.flight.pause()
    rig.run(5).flight.charging.offer(MORE)
    before = rig.energy(MORE.scenario) * (0, 0, 0, 1)
    rig.flight.resume()
    request = asked(rig)
    rig.until(lambda: rig.flight.charging.plan_time >= request.plan_time)
    expected = request.expected_j()
    assert list(expected) == ["r1", "r2", "r3", "r4"]
    assert list(expected.values()) == pytest.approx(rig.energy(MORE.scenario) - before, rel=0.02)


@pytest.mark.parametrize("declined", [False, True], ids=["late", "failed"])
def test_the_old_plan_goes_on_when_the_new_one_is_late_or_fails(declined):
    rig, request = after_adding_a_receiver()
    charging = rig.flight.charging
    if declined:
        charging.decline(request, "it broke")
    rig.run(3.1)
    charging.accept(request, answer(request))
    rig.until(Phase.STOPPING)
    assert (charging.plan, charging.changeovers) == (rig.plan, 0)
    assert ("it broke" if declined else "did not answer within replan_time") in charging.note
    assert rig.energy() == pytest.approx(rig.plan.energies, rel=0.01)


def spoiled(plan, change):
    return dataclasses.replace(plan, trajectory=change(plan.trajectory))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda request: spoiled(answer(request), lambda path: path.shifted((0.01, 0, 0))), "jumps by 0.010 m"),
        (lambda request: make_plan([request.state[0][:2]]), "jumps by 0.000 m and 5.000 m/s"),
        (lambda request: spoiled(answer(request), lambda path: path.between(0, 1)), "not smooth"),
        (lambda request: answer(dataclasses.replace(request, time_left=60)), "takes 60.0 s of the"),
        (lambda request: answer(request, (10, -8)), "leaves the fence"),
        (lambda request: answer(request, POINTS[0]), "no better"),
    ],
)
def test_an_answer_that_cannot_take_over_is_refused(make, cause):
    rig, request = after_adding_a_receiver(make_plan(zones=(CircleZone(False, (10, -8), 1),)))
    with pytest.raises(InputError, match=cause):
        request.vetted(make(request), rig.flight.clearance)


def test_a_pause_before_the_changeover_drops_the_new_plan_and_asks_again():
    rig, request = after_adding_a_receiver(auto_replan=True)
    rig.flight.charging.accept(request, answer(request))
    rig.run(2.8).flight.pause()
    rig.run(4).flight.resume()
    assert asked(rig).plan_time > request.plan_time
    assert rig.flight.charging.changeovers == 0


@pytest.mark.parametrize(("keep_deadline", "lost"), [(False, 0), (True, 4)])
def test_a_pause_comes_out_of_the_time_left_only_with_keep_deadline(keep_deadline, lost):
    rig = Rig(keep_deadline=keep_deadline).charge(1)
    rig.flight.pause()
    rig.run(4).flight.resume()
    request = asked(rig)
    assert request.time_left == pytest.approx(rig.plan.duration - request.plan_time - lost, abs=0.1)
    rig.until(Phase.DONE)
    assert rig.switches[-1] - rig.switches[0] == pytest.approx(rig.plan.duration + 4 - lost, abs=0.1)
    assert_within_limits(rig.px4)


def test_nothing_is_asked_for_the_same_receivers_or_without_auto_replan_until_requested():
    same, manual = Rig().charge(), Rig(auto_replan=False).charge()
    same.flight.charging.offer(make_plan(hover=9))
    manual.flight.charging.offer(MORE)
    assert same.run(1).flight.charging.request is manual.run(1).flight.charging.request is None
    manual.flight.replan()
    assert len(asked(manual).receivers) == 4


def test_a_receiver_above_the_flown_altitude_is_not_taken_up():
    rig = Rig().charge()
    rig.flight.charging.offer(make_plan(receivers=Receivers([(1, 1, 7)], ["mast"]), altitude=10))
    assert rig.run(1).flight.charging.request is None
    assert "'mast' is 7 m high" in rig.flight.charging.note


def test_near_the_end_only_a_min_time_job_is_replanned_and_waits_for_the_answer():
    timed = Rig().charge(make_plan().duration - 1)
    timed.flight.charging.offer(MORE)
    assert "too little time" in timed.run(0.2).flight.charging.note

    rig = Rig(make_plan(objective="min-time", demand_j=1e-3)).charge(timed.plan.duration - 1)
    rig.flight.charging.offer(MORE)
    request = asked(rig)
    assert request.time_left is None
    request.vetted(answer(request), rig.flight.clearance)
    rig.flight.charging.accept(request, answer(request))
    assert rig.until(Phase.STOPPING).flight.reference == pytest.approx((*ADDED, 5))


def test_the_executor_counts_harvested_energy_on_top_of_what_was_delivered_before():
    plan = make_plan(power_dbm=50)
    scenario = dataclasses.replace(plan.scenario, harvester=named_harvester("logistic"), delivered_j={"r1": 2.0})
    rig = Rig(dataclasses.replace(plan, scenario=scenario)).charge(3)
    rig.flight.pause()
    rig.run(4).flight.resume()
    counted = rig.until(Phase.RETURNING).flight.charging.meter.energy()
    assert counted - (2.0, 0, 0) == pytest.approx(rig.energy(), rel=1e-3)
