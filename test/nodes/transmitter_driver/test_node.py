"""The driver as a real process on the wall clock, between a real executor and the model vehicle."""

import gc
import math
import signal
import time

import pytest
from mavros_msgs.msg import State
from support.bench import Bench
from support.messages import diagnosis
from support.rig import make_plan
from support.vehicle_node import Vehicle

from uavwpt_msgs.msg import Transmitter
from uavwpt_planner.nodes.messages import to_seconds
from uavwpt_planner.nodes.transmitter_driver.node import TransmitterDriver

HOVER = make_plan([(0, -1)], hover=600, altitude=2)


def switched_on(vehicle):
    return bool(vehicle.outputs) and vehicle.outputs[-1].param2 == 1


def charging(ros):
    driver = ros.start("transmitter_driver", transmitter_output="actuator:2")
    bench = Bench(ros, HOVER, process=True).charge(0.3)
    return bench.until(lambda: switched_on(bench.vehicle) and bench.transmitting), driver


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hung"])
def test_the_transmitter_is_off_within_600_ms_of_the_executor_going_silent(ros, number):
    bench, _ = charging(ros)
    done = ros.listen(Transmitter, "transmitter_state")
    bench.until(lambda: done and done[-1].on and switched_on(bench.vehicle) and bench.transmitting)
    gc.disable()  # a collection in this process would be timed too
    try:
        bench.executor.send_signal(number)
        began = time.monotonic()
        ros.until(lambda: not (switched_on(bench.vehicle) or bench.transmitting or done[-1].on))
        assert time.monotonic() - began <= 0.6
    finally:
        gc.enable()
    off = bench.vehicle.outputs[-1]
    assert (off.command, off.param2, math.isnan(off.param1), off.broadcast) == (187, -1, True, False)
    assert to_seconds(bench.switches[-1].header.stamp) == pytest.approx(bench.px4.time + 0.5, abs=0.35)
    assert "executor has gone silent" in diagnosis(ros, "switched off").message
    if number == signal.SIGSTOP:  # no simulated time has passed, so the flight goes on
        bench.executor.send_signal(signal.SIGCONT)
        bench.until(lambda: switched_on(bench.vehicle) and bench.transmitting)
        bench.do("pause").until(lambda: not switched_on(bench.vehicle))
        late = ros.listen(Transmitter, "transmitter")
        assert not any(switch.on for switch in ros.until(lambda: late))


def test_ctrl_c_switches_off(ros):
    bench, driver = charging(ros)
    driver.send_signal(signal.SIGINT)
    ros.until(lambda: driver.poll() is not None)  # with the vehicle listening meanwhile, as MAVROS would be
    assert driver.returncode == 0
    ros.until(lambda: not switched_on(bench.vehicle) and not bench.transmitting)


def test_no_flight_starts_or_goes_on_without_the_driver(ros):
    bench = Bench(ros, HOVER, needs_driver=True)
    bench.on_ground(lambda: "driver cannot switch" in bench.state.refusal)
    driver = ros.add(TransmitterDriver, {"/clock": "clock"}, transmitter_output="actuator:2", use_sim_time=True)
    assert switched_on(bench.charge(8).vehicle)
    ros.executor.remove_node(driver)
    assert "driver cannot switch" in bench.until("returning", limit=8).state.detail


def driven(ros, output="relay:3"):
    vehicle = ros.add(Vehicle)
    ros.add(TransmitterDriver, transmitter_output=output)
    return vehicle, ros.publisher(Transmitter, "transmitter_request", 1, subscribers=1)


def quiet(ros, vehicle, state):
    """Gives what was sent until the driver had no more to say."""
    sent, count, changed = len(vehicle.outputs), -1, 0
    while count != len(vehicle.outputs) or time.monotonic() < changed + 1 or count == sent:
        if count != len(vehicle.outputs):
            count, changed = len(vehicle.outputs), time.monotonic()
        vehicle.send("status", state)
        ros.executor.spin_once(timeout_sec=0.02)
        time.sleep(0.005)
    return {(request.command, request.param1, request.param2) for request in vehicle.outputs[sent:]}


@pytest.mark.parametrize(("mission", "after"), [("AUTO.MISSION", "POSCTL"), ("AUTO", "RTL")])
def test_it_switches_off_at_start_up_and_after_a_mission_but_leaves_a_mission_its_output(ros, mission, after):
    vehicle, _ = driven(ros)
    assert quiet(ros, vehicle, State(connected=True, mode=mission)) == {(181, 3, 0)}
    assert quiet(ros, vehicle, State(connected=True, mode=after)) == {(181, 3, 0)}


def test_an_off_that_was_lost_with_the_link_is_sent_when_it_is_back(ros):
    vehicle, requests = driven(ros)
    quiet(ros, vehicle, State(connected=True))
    ros.until(lambda: requests.publish(Transmitter(on=True)) or switched_on(vehicle))
    vehicle.send("status", State(connected=False))
    vehicle.px4.linked = False
    assert "shows no autopilot" in diagnosis(ros, "cannot switch relay:3").message
    silent_since = time.monotonic()
    ros.until(lambda: time.monotonic() > silent_since + 1)
    vehicle.px4.linked = True
    assert switched_on(vehicle) and quiet(ros, vehicle, State(connected=True)) == {(181, 3, 0)}


def test_without_an_output_it_touches_nothing_and_says_so(ros):
    vehicle, requests = driven(ros, "")
    done = ros.listen(Transmitter, "transmitter_state")
    assert "transmitter_output is not set" in diagnosis(ros, "no output").message
    ros.until(lambda: requests.publish(Transmitter(on=True)) or (done and done[-1].on))
    assert vehicle.outputs == []


def test_the_last_off_is_repeated_until_a_mavros_that_was_held_up_has_taken_it(ros):
    vehicle, requests = ros.add(Vehicle), ros.publisher(Transmitter, "transmitter_request", 1)
    driver = ros.start("transmitter_driver", transmitter_output="actuator:2")
    ros.until(lambda: requests.publish(Transmitter(on=True)) or switched_on(vehicle))
    driver.send_signal(signal.SIGINT)
    time.sleep(1.2)  # the vehicle's node does not spin
    assert driver.poll() is None
    ros.until(lambda: driver.poll() is not None)
    assert [output.param2 for output in vehicle.outputs[-3:]] == [-1] * 3
