"""What the executor must do through MAVROS for ArduPilot, which sends nothing and lifts nothing unasked."""

import pytest
from mavros_msgs.msg import SysStatus
from support.ardupilot_model import ArduPilot
from support.bench import SHORT_PLAN, Bench
from support.px4_model import STANDING


def test_it_asks_for_telemetry_again_after_a_restart_and_flies_a_simulator_by_itself(ros):
    bench = Bench(ros, model=lambda: ArduPilot(requested={}), auto_start=True).ready()
    assert bench.px4.requested[32] >= 20 and bench.px4.commands == []
    bench.px4.requested.clear()
    bench.px4.parameters["SIM_SPEEDUP"] = 1.0
    bench.px4.silent.add("armable")
    bench.on_ground(lambda: bench.px4.requested).px4.silent.clear()
    bench.on_ground(lambda: bench.state.phase == "charging").until("done")
    assert (bench.px4.commands, bench.state.fault) == (["GUIDED", "arm", "take-off", "LAND"], "")
    assert bench.px4.position == pytest.approx(STANDING, abs=0.3)
    assert bench.energy(SHORT_PLAN.scenario) == pytest.approx(SHORT_PLAN.energies, rel=0.03)


def test_a_pushed_mission_begins_with_home_so_that_its_take_off_is_kept(ros):
    bench = Bench(ros, model=ArduPilot, transmitter_output="relay:0").ready().do("push_mission")
    mission = bench.vehicle.mission
    commands = [item.command for item in mission]
    assert (commands[:3], commands.count(181), commands[-1]) == ([16, 22, 178], 2, 20)
    held = sum(item.param1 // 1 if item.command == 16 else item.param1 * (item.command == 93) for item in mission)
    assert held >= SHORT_PLAN.trajectory.hover_points()[1].sum()


def test_a_range_sensor_is_read_upright_and_checks_that_are_turned_off_do_not_fail(ros):
    bench = Bench(ros, model=ArduPilot)
    telemetry, vehicle = bench.executor._mavros.telemetry, bench.px4
    vehicle.true_ground = lambda _: STANDING[2]
    assert bench.ready().run(1.2) and telemetry.range.value is not None
    bench.charge().until(lambda: vehicle.up[2] < 0.96).run(0.2)
    assert telemetry.range.value == pytest.approx(vehicle.range, abs=0.06)
    vehicle.silent.add("status")
    for enabled, armable in ((1 << 28, False), (0, True)):
        message = SysStatus(sensors_present=1 << 28, sensors_enabled=enabled)
        ros.until(lambda m=message, a=armable: bench.vehicle.send("armable", m) or telemetry.armable.value is a)
