"""A job from its start to its end: sorties, the operator's calls, replanning and the count."""

import dataclasses

import numpy as np
import pytest
from support.fleet_rig import LEAST_M, SEPARATION, Fleet, job
from support.plans import TABLE

from uavwpt_planner.flight.fleet.assignments import check_job
from uavwpt_planner.flight.fleet.coordination import Coordination
from uavwpt_planner.flight.fleet.reports import Stage
from uavwpt_planner.flight.states import Phase
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.model.plan import plan_of
from uavwpt_planner.solvers.planning import replan_job

PAIR = job([(0, 0), (14, 0)], [(0, {(0, 12): 6}), (1, {(14, 12): 12, (22, 12): 3})])


def test_the_next_sortie_waits_for_the_operator_however_long_that_takes():
    plan = job([(0, 0)], [(0, {(0, 6): 1}), (0, {(6, 0): 1})])
    fleet = Fleet(plan, auto=False).run(15)
    assert fleet.order.note == "ready to start" and not fleet[0].px4.commands
    for drone in fleet.coordination.start(fleet.now):
        fleet[drone].member.permit(fleet.now)
    fleet.charging(0).until(lambda: fleet.landed).run(30)
    assert fleet[0].px4.commands.count("arm") == 1 and "uav0 awaits its start call" in fleet.order.note
    with pytest.raises(InputError, match="call that vehicle's executor/start"):
        fleet.coordination.start(fleet.now)
    fleet[0].member.permit(fleet.now)
    fleet.finish()
    assert fleet.ledger.delivered == pytest.approx(plan.energies, rel=0.03)
    assert fleet.ledger.delivered == pytest.approx(fleet[0].member.count.tally[1])


def test_a_start_lapses_when_the_autopilot_is_switched_off_and_on():
    fleet = Fleet(PAIR, auto=False).run(3)
    fleet[0].member.permit(fleet.now)
    fleet[0].px4.linked = False
    fleet.run(4)[0].px4.linked = True
    fleet.run(4)[1].member.permit(fleet.now)
    assert fleet.run(15).order.stage is Stage.WAITING and fleet.landed


def test_an_arming_that_is_refused_once_is_tried_again_and_the_late_vehicle_is_waited_for():
    plan = job([(-8, 0), (0, -16)], [(0, {(14, 0): 9}), (1, {(0, 8): 1})])
    fleet = Fleet(plan)
    fleet[0].px4.refuses.add("arm")
    fleet.until(lambda: "arm" in fleet[0].px4.commands)[0].px4.refuses.clear()
    fleet.finish()
    assert fleet.ledger.complete and fleet.closest > SEPARATION - 0.5 and not fleet.requests


def test_a_start_that_is_taken_back_just_after_a_refused_arming_is_not_tried_again():
    fleet = Fleet(job([(0, 0)], [(0, {(0, 6): 1})]), auto=False).run(15)
    member, px4 = fleet[0].member, fleet[0].px4
    px4.refuses.add("arm")
    fleet.coordination.start(fleet.now)
    member.permit(fleet.now)
    fleet.until(lambda: member.flight is not None and not member.flight.in_control)
    px4.refuses.clear()
    assert not member.permitted and member.withdraw()
    assert fleet.run(20).landed and px4.commands.count("arm") == 1


def test_the_work_of_a_killed_executor_is_replanned_among_the_rest_round_where_it_hangs(kind):
    fleet = Fleet(PAIR, solver=replan_job, model=kind.model).charging(1).run(5)
    fleet[1].kill()
    fleet.finish()
    (request,) = fleet.requests
    assert [state.available for state in request.drones] == [True, False] and len(request.keep_out) == 1
    assert fleet[0].flight.charging.changeovers == 1 and fleet[0].place == pytest.approx((0, 0), abs=0.5)
    assert fleet.ledger.demand_met >= 1 and fleet.closest > SEPARATION - 0.5


def test_a_long_pause_gives_the_work_away_and_a_resume_takes_a_share_back():
    fleet = Fleet(PAIR, solver=replan_job).charging(1).run(4)
    fleet[1].flight.pause()
    fleet.until(lambda: fleet.requests).run(4)
    assert fleet[0].flight.transmitting and fleet[1].flight.phase is Phase.PAUSED
    fleet[1].flight.resume()
    fleet.finish()
    assert [[state.available for state in each.drones] for each in fleet.requests] == [[True, False], [True, True]]
    assert fleet.ledger.demand_met >= 1 and fleet.landed and fleet.closest > LEAST_M


def test_a_flight_cut_short_by_its_battery_is_made_up_for_after_a_swap():
    fleet = Fleet(job([(0, 0)], [(0, {(0, 8): 12})]), solver=replan_job).charging(0).run(6)
    fleet[0].px4.battery = 0.2
    fleet.until(lambda: fleet.landed)[0].px4.battery = 0.9
    fleet.finish()
    assert fleet[0].px4.commands.count("arm") == 2 and 1 <= fleet.ledger.demand_met < 1.1


def test_a_coordinator_that_starts_again_takes_up_the_vehicles_in_the_air():
    fleet = Fleet(PAIR, solver=replan_job).charging(1)
    fleet.coordination = None
    fleet.run(4).coordination = Coordination("job", fleet.ledger, "first", True, patience=5)
    fleet.finish()
    assert all(state.position for state in fleet.requests[0].drones)
    assert fleet.ledger.demand_met >= 1 and fleet.landed


def test_nothing_takes_off_while_a_vehicle_has_never_been_heard_until_it_is_withdrawn():
    fleet = Fleet(PAIR, solver=replan_job)
    fleet[1].kill()
    assert fleet.run(20).landed
    with pytest.raises(InputError, match="uav1 has not been heard"):
        fleet.coordination.start(fleet.now)
    fleet.coordination.withdraw(1, fleet.now)
    assert fleet.finish().ledger.demand_met >= 1


def test_the_shares_of_drones_that_charge_together_add_up_to_what_the_harvester_gives():
    level = job([(0, 0), (8, 0)], [(0, {(0, 3): 6}), (1, {(8, 3): 6})])
    scenario = dataclasses.replace(level.scenario.with_settings(power_dbm=36), harvester=TABLE)
    plan = plan_of(scenario, level.flights, 1.0)
    alone = sum(scenario.energy_model.energy(flight.path) for flight in plan.flights)
    assert (abs(alone / plan.energies - 1) > 0.05).all()
    assert Fleet(plan).finish().ledger.delivered == pytest.approx(plan.energies, rel=0.02)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda drone: drone.px4.parameters.update(COM_OBL_RC_ACT=3), "COM_OBL_RC_ACT would fly the vehicle home"),
        (lambda drone: drone.px4.parameters.update(COM_LOW_BAT_ACT=3), "COM_LOW_BAT_ACT would fly the vehicle home"),
        (
            lambda drone: np.put(drone.px4.position, 1, drone.px4.position[1] + 6),
            "place the plan 6.0 m apart",
        ),
        (lambda drone: setattr(drone, "settings", drone.settings.replace(launch_spot=(0, 0))), "from uav1's pad"),
        (lambda drone: setattr(drone, "settings", drone.settings.replace(tracking_allowance=5)), "leaves nothing"),
    ],
)
def test_a_vehicle_that_could_not_be_kept_clear_of_is_refused(change, cause):
    fleet = Fleet(PAIR, auto=False)
    change(fleet[1])
    fleet.run(6)
    with pytest.raises(InputError, match=cause):
        fleet[1].member.permit(fleet.now)


def test_a_job_without_pads_or_for_another_number_of_drones_is_refused():
    with pytest.raises(InputError, match="for 2 drones, but 3 vehicles are listed"):
        check_job(PAIR, 3)
    padless = dataclasses.replace(PAIR, scenario=PAIR.scenario.with_settings(pads=None, sorties=None))
    with pytest.raises(InputError, match="has no pads"):
        check_job(padless, 2)
