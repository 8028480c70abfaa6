import pytest
from support.rig import Rig, make_plan

from uavwpt_planner.flight.states import Fault, Phase
from uavwpt_planner.flight.vehicle import Telemetry
from uavwpt_planner.model.site.fence import PolygonZone

WALL = PolygonZone(False, ((30, -60), (32, -60), (32, 60), (30, 60)))


@pytest.mark.parametrize(
    ("distance", "drain", "zones"), [(20, 0.006, ()), (150, 0.004, ()), (150, 0.007, ()), (60, 0.003, (WALL,))]
)
def test_it_turns_back_in_time_to_land_with_the_reserve_and_not_much_more(distance, drain, zones):
    rig = Rig(make_plan([(distance, 0)], hover=900, zones=zones), dt=0.1)
    rig.px4.drain = drain
    rig.start().until(Phase.DONE, limit=400)
    assert rig.flight.fault is Fault.LOW_BATTERY and "a minute" in rig.flight.detail
    assert 0.2 <= rig.px4.battery <= 0.2 + 20 * drain


def test_a_flight_that_the_battery_covers_is_finished_though_its_voltage_sags_at_take_off():
    rig = Rig().start().until(Phase.CLIMBING)
    rig.px4.battery, rig.px4.drain = 0.6, 0.003
    assert rig.until(Phase.DONE).flight.fault is Fault.NONE


def test_a_simulators_battery_that_falls_fast_but_stops_at_half_is_no_reason_to_turn_back():
    rig = Rig(make_plan([(60, 0)], hover=10), dt=0.1)
    rig.px4.parameters |= {"SIM_BAT_DRAIN": 60.0, "SIM_BAT_MIN_PCT": 50.0}
    rig.px4.battery, rig.px4.drain = 1.0, 1 / 60
    rig.run(1.1).start()
    while rig.px4.battery > 0.5:
        rig.run(1)
    rig.px4.drain = 0
    assert rig.until(Phase.DONE).flight.fault is Fault.NONE


def test_the_weakest_pack_decides_whichever_reported_last():
    rig = Rig()
    rig.px4.other_packs["id1"] = 0.9
    rig.charge(1).px4.battery = 0.15
    assert rig.run(1.1).flight.detail.startswith("battery id0 is at 15%")


def test_a_pack_that_is_not_there_and_the_autopilots_summary_are_no_packs():
    telemetry = Telemetry()
    telemetry.add_charge("", 0.1, 0)
    assert telemetry.battery.value == {"": 0.1}
    for pack, charge in (("id0", 0.8), ("id1", None), ("", 0.1)):
        telemetry.add_charge(pack, charge, 1)
    assert telemetry.battery.value == {"id0": 0.8}
