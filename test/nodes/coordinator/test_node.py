"""A fleet over real DDS, through the death of its processes."""

import numpy as np
import pytest
import yaml
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from support.checkout import ROOT
from support.fleet_bench import FleetBench
from support.fleet_rig import LEAST_M, job
from support.hand_jobs import hand_job
from support.messages import diagnosis

from uavwpt_msgs.msg import FleetOrder, FleetReport, JobPlan
from uavwpt_planner.flight.fleet.ledger import Ledger
from uavwpt_planner.formats.fleet.job_state import begin_job, read_job
from uavwpt_planner.formats.plan_file import write_plan
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.nodes.coordinator.node import Coordinator
from uavwpt_planner.nodes.coordinator.settings import SET_BY_LAUNCH, CoordinatorSettings
from uavwpt_planner.nodes.messages import job_to_message

# All three pass x = y = 0 in turn: uav1 northward, then uav0 eastward, then uav2 westward.
JOB = job([(-18, 0), (0, -10), (30, 6)], [(1, {(0, 12): 7}), (0, {(7, -5): 4}), (2, {(-8, 3): 3})])


@pytest.mark.timeout(420)
def test_three_vehicles_keep_clear_through_a_pause_and_two_kills_and_the_saved_job_is_finished(ros, tmp_path):
    write_plan(JOB, tmp_path / "plan.json")
    bench = FleetBench(ros, JOB, tmp_path / "state")
    bench.start_coordinator(plan_file=tmp_path / "plan.json", patience=600)
    for drone in range(3):
        bench.start_executor(drone)
    bench.on_ground(lambda: bench.order.note == "ready to start")
    assert not any(px4.commands for px4 in bench.px4s)
    bench.do("coordinator/start")

    bench.until(lambda: bench.place(1)[1] > -4.5)
    bench.do("uav1/executor/pause")  # it stops where the others were to pass
    bench.until(lambda: bench.place(2)[0] < 18)
    assert bench.px4s[2].velocity[0] < -4
    bench.kill_executor(2)  # at full speed, towards it
    bench.kill_coordinator()
    bench.until(lambda: bench.reports[0].waited_s > 3)
    assert (bench.reports[0].note, bench.reports[0].transmitting) == ("waiting for uav1", False)
    bench.do("uav1/executor/resume")
    bench.until(lambda: not (bench.px4s[0].armed or bench.px4s[1].armed))
    assert (bench.px4s[2].mode, bench.px4s[2].landed) == ("AUTO.LOITER", False)

    saved = read_job(tmp_path / "state")
    ledger = Ledger(saved.plan, saved.tallies)
    assert ledger.delivered == pytest.approx(bench.energy(), rel=0.05)
    assert ledger.demand_met < 0.9 and ledger.charging_s > Ledger(saved.plan, saved.tallies[:1]).charging_s + 2

    bench.carry_home(2)
    bench.start_executor(2)
    bench.start_coordinator()
    bench.on_ground(lambda: bench.order.note == "ready to start")
    bench.do("coordinator/start")
    bench.on_ground(lambda: bench.order.stage == FleetOrder.FLYING)
    bench.until(lambda: bench.order.stage == FleetOrder.FINISHED)
    assert (bench.energy() >= JOB.scenario.demand_j).all()
    assert {report.status for report in bench.reports.values()} <= {FleetReport.STANDING, FleetReport.READY}
    assert LEAST_M < bench.closest < 8
    assert ros.interrupt(bench.coordinator) == 0
    saved = read_job(tmp_path / "state")
    assert Ledger(saved.plan, saved.tallies[:1]).complete
    print(f"closest {bench.closest:.2f} m, demand met {np.min(bench.energy() / JOB.scenario.demand_j):.3f}")


def test_an_offered_plan_without_pads_is_refused_by_cause_and_a_sound_one_is_passed_on(ros, tmp_path):
    ros.add(Coordinator, state_dir=str(tmp_path / "state"), vehicles="a,b,c")
    offers, plans = ros.publisher(JobPlan, "offered_job"), ros.listen(JobPlan, "job_plan")
    offers.publish(job_to_message(hand_job(pads=False), Header()))
    diagnosis(ros, "the plan has no pads")
    offers.publish(job_to_message(JOB, Header(frame_id="site")))
    assert ros.until(lambda: plans)[0].header.frame_id == "site"
    assert "uav0 has not been heard" in ros.call(Trigger, "coordinator/start").message
    assert ros.call(Trigger, "coordinator/withdraw/a").success
    assert "uav1 has not been heard" in ros.call(Trigger, "coordinator/start").message


def test_a_folder_that_holds_another_job_is_left_alone(ros, tmp_path):
    begin_job(tmp_path / "state", "ab", hand_job())
    write_plan(JOB, tmp_path / "plan.json")
    with pytest.raises(InputError, match="holds another job"):
        ros.add(Coordinator, state_dir=str(tmp_path / "state"), plan_file=str(tmp_path / "plan.json"))
    assert len(read_job(tmp_path / "state").plan.scenario.pads) == 2


def test_the_parameter_file_has_the_defaults():
    stated = yaml.safe_load((ROOT / "config" / "coordinator.yaml").read_text())["/**/coordinator"]["ros__parameters"]
    specs = [spec for spec in CoordinatorSettings.specs() if spec.name not in SET_BY_LAUNCH]
    assert stated == {spec.name: "" if spec.default is None else spec.default for spec in specs}
