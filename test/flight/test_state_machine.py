import contextlib

import numpy as np
import pytest
from support.px4_model import STANDING, Px4
from support.rig import POINTS, SHIFT, Rig, assert_within_limits, make_plan

from uavwpt_planner.flight.states import UNDER_WAY, Fault, Phase
from uavwpt_planner.flight.vehicle import Status
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.model.site.fence import CircleZone, PolygonZone

AT_FULL_SPEED_S = 4.0


def assert_home(rig):
    rig.until(Phase.DONE)
    assert not rig.px4.armed
    assert rig.px4.position == pytest.approx(STANDING, abs=0.3)


def assert_hands_off(rig):
    """Whatever the vehicle does from here on, nothing more is sent."""
    sent = len(rig.px4.commands), len(rig.px4.setpoints)
    rig.px4.linked, rig.px4.silent, rig.px4.battery = True, set(), 0.05
    rig.run(3).px4.switch(rig.flight.clearance.autopilot.follow_mode)
    rig.run(3)
    assert (len(rig.px4.commands), len(rig.px4.setpoints)) == sent
    assert not rig.flight.transmitting
    for call in (rig.flight.pause, rig.flight.resume, rig.flight.abort, rig.flight.replan):
        with pytest.raises(InputError, match="there is nothing to"):
            call()


def test_a_whole_flight_delivers_the_planned_energy_and_lands_where_it_began(kind):
    rig = kind.rig().start()
    assert_home(rig)
    assert [phase.value for phase in rig.phases if phase is not Phase.STREAMING] == [
        *("switching", "arming", "climbing", "transit", "charging"),
        *("stopping", "returning", "handing_over", "landing", "done"),
    ]
    assert rig.px4.commands == [*kind.launch, kind.land]
    assert rig.flight.fault is Fault.NONE
    assert np.diff(rig.switches) == pytest.approx([rig.plan.duration], abs=rig.dt)
    assert rig.energy() == pytest.approx(rig.plan.energies, rel=0.01)
    assert_within_limits(rig.px4)
    assert_hands_off(rig)


def test_setpoints_flow_before_offboard_and_never_pause_until_the_handover():
    rig = Rig().start().until(Phase.SWITCHING)
    assert rig.px4.time - rig.px4.setpoints[0][0] > 1.0
    rig.until(Phase.LANDING)
    assert np.diff([row[0] for row in rig.px4.setpoints]).max() == pytest.approx(rig.dt)


@pytest.mark.parametrize(("ending", "height"), [("hold", 5), ("land", 0)])
def test_it_can_hold_or_land_at_the_end_of_the_plan(ending, height, kind):
    rig = kind.rig(on_finish=ending).start().until(Phase.HANDING_OVER).run(8)
    assert rig.px4.mode == getattr(kind, ending)
    assert rig.px4.position - SHIFT == pytest.approx((*POINTS[-1], height), abs=0.4)
    assert (rig.flight.in_control, rig.flight.fault) == (False, Fault.NONE)


def test_feeding_drag_forward_and_looking_ahead_each_cut_the_tracking_error():
    def worst(**settings):
        return max(Rig(px4=Px4(drag=1.0), **settings).charge().until(Phase.STOPPING).errors)

    assert worst() < min(worst(drag=0) / 4, worst(lookahead=0) * 0.8)


def test_a_biased_velocity_estimate_no_longer_costs_energy_once_fed_forward():
    def flown(**settings):
        rig = Rig(**settings)
        rig.px4.velocity_bias = np.array([0.5, -0.3, -0.4])
        rig.charge().until(Phase.STOPPING)
        assert max(np.linalg.norm(row[2][:2]) for row in rig.px4.setpoints) < 5.0001
        return (rig.energy() / rig.plan.energies).min()

    assert flown(bias_time=0) < 0.9
    assert flown() > 0.98


def test_an_estimator_reset_is_not_taken_for_a_velocity_bias():
    rig = Rig().charge(0.2)
    rig.px4.position = rig.px4.position + np.array([2, 0, 0])
    assert rig.run(0.5).px4.setpoints[-1][2] == pytest.approx(np.zeros(3), abs=1e-6)


def test_a_slow_simulator_still_charges_for_the_whole_duration_on_its_own_clock(kind):
    rig = kind.rig(pace=0.8).charge().until(Phase.STOPPING)
    assert np.diff(rig.switches) == pytest.approx([rig.plan.duration], abs=0.1)
    assert rig.energy() == pytest.approx(rig.plan.energies, rel=0.01)


def test_the_antenna_flies_at_the_planned_height_from_a_raised_launch_spot(kind):
    rig = kind.rig(launch_height=1.5).charge(1)
    assert rig.px4.position[2] - STANDING[2] == pytest.approx(3.5, abs=0.05)


@pytest.mark.parametrize("abort_after", [None, 5.0])
def test_transit_and_return_go_around_a_fence(abort_after, kind):
    wall = PolygonZone(False, ((6, -8), (8, -8), (8, 6), (6, 6)))
    plan = make_plan([(14, 0), (22, -3)], zones=(CircleZone(True, (10, 0), 40), wall))
    rig = kind.rig(plan).charge()
    if abort_after:
        rig.run(abort_after).flight.abort()
    assert_home(rig)
    positions = np.array([row[1] for row in rig.px4.setpoints]) - SHIFT
    assert plan.scenario.airspace.contains(positions[:, :2]).all()
    assert positions[:, 1].max() > 8
    assert_within_limits(rig.px4)


@pytest.mark.parametrize("after", [1.0, 2.5, AT_FULL_SPEED_S, 6.0])
def test_a_pause_stops_the_transmitter_and_the_vehicle_and_costs_no_energy(after, kind):
    rig = kind.rig(auto_replan=False).charge(after)
    rig.flight.pause()
    assert not rig.flight.transmitting
    rig.run(6)
    assert rig.flight.phase is Phase.PAUSED
    assert np.linalg.norm(rig.px4.velocity) < 0.1
    rig.flight.resume()
    assert_home(rig)
    assert len(rig.switches) == 4
    assert (rig.energy() > 0.97 * rig.plan.energies).all()
    assert_within_limits(rig.px4)


@pytest.mark.parametrize("phase", [Phase.CLIMBING, Phase.TRANSIT, Phase.RETURNING])
def test_other_legs_can_be_paused_for_long(phase, kind):
    rig = kind.rig(auto_replan=False).start().until(phase).run(1.5)
    rig.flight.pause()
    stopped = rig.run(3).flight.reference
    assert rig.run(30).flight.reference == pytest.approx(stopped)
    rig.flight.resume()
    assert_home(rig)
    assert rig.flight.fault is Fault.NONE


@pytest.mark.parametrize("seed", range(8))
def test_no_order_of_operator_calls_makes_a_setpoint_jump_or_arms_twice(seed, kind):
    rig, random = kind.rig().start(), np.random.default_rng(seed)
    calls = [rig.flight.pause, rig.flight.resume, rig.flight.replan, rig.flight.abort]
    rig.until(Phase.TRANSIT)
    for _ in range(30):
        with contextlib.suppress(InputError):
            calls[random.choice(4, p=[0.3, 0.55, 0.12, 0.03])]()
        rig.run(random.exponential(1))
    with contextlib.suppress(InputError):
        rig.flight.resume()
    assert_home(rig)
    assert rig.px4.commands.count("arm") == 1
    assert_within_limits(rig.px4)


@pytest.mark.parametrize(
    ("ending", "mode", "home"),
    [("return", "land", True), ("land", "land", False), ("hold", "hold", False)],
)
def test_an_abort_brakes_on_the_path_and_ends_as_set(ending, mode, home, kind):
    rig = kind.rig(on_abort=ending).charge(AT_FULL_SPEED_S)
    rig.flight.abort()
    assert not rig.flight.transmitting
    rig.until(lambda: not rig.flight.in_control)
    assert (rig.px4.mode, rig.flight.fault) == (getattr(kind, mode), Fault.ABORTED)
    assert (np.linalg.norm(rig.px4.position[:2] - STANDING[:2]) < 0.5) == home
    assert_within_limits(rig.px4)


@pytest.mark.parametrize("phase", [Phase.STREAMING, Phase.SWITCHING, Phase.ARMING])
def test_an_abort_on_the_ground_leaves_the_vehicle_there_disarmed(phase, kind):
    rig = kind.rig().start().until(phase)
    rig.flight.abort()
    assert_home(rig)
    rig.run(5)
    assert not rig.px4.armed
    assert max(row[3] for row in rig.px4.track) == STANDING[2]


def test_an_abort_in_the_climb_lands_even_if_set_to_hold(kind):
    rig = kind.rig(on_abort="hold").start().until(Phase.CLIMBING).run(2)
    rig.flight.abort()
    assert_home(rig)
    assert Phase.RETURNING not in rig.phases


@pytest.mark.parametrize("phase", [Phase.ARMING, *UNDER_WAY, Phase.HANDING_OVER, Phase.LANDING])
def test_control_is_never_taken_back_from_a_pilot(phase, kind):
    rig = kind.rig().start().until(phase)
    rig.px4.switch(kind.pilot)
    rig.run(1.1)
    assert (rig.flight.phase, rig.flight.fault, rig.px4.mode) == (Phase.RELEASED, Fault.TAKEOVER, kind.pilot)
    assert kind.pilot in rig.flight.detail
    assert_hands_off(rig)


def test_a_landing_is_not_commanded_on_a_heartbeat_from_before_a_takeover(kind):
    rig = kind.rig(on_abort="land").charge(0.5)
    rig.until(lambda: rig.telemetry.status.time == rig.now).px4.switch(kind.pilot)
    rig.flight.abort()
    rig.run(3)
    assert Phase.HANDING_OVER in rig.phases
    assert rig.px4.commands == list(kind.launch)


def test_a_vehicle_disarmed_in_flight_is_not_armed_again(kind):
    rig = kind.rig().charge(1)
    rig.px4.armed = False
    rig.run(1.1)
    assert (rig.flight.phase, rig.flight.fault) == (Phase.DONE, Fault.TAKEOVER)
    assert_hands_off(rig)


def test_a_vehicle_armed_by_someone_else_is_left_alone(kind):
    rig = kind.rig().start()
    rig.px4.command("arm")
    rig.telemetry.status.set(Status(True, True, rig.px4.mode), rig.now)
    rig.run(3)
    assert (rig.flight.fault, rig.px4.commands) == (Fault.TAKEOVER, ["arm"])


def test_a_stale_pose_pauses_until_it_is_back_and_the_operator_resumes(kind):
    rig = kind.rig().charge(AT_FULL_SPEED_S)
    rig.px4.silent.add("pose")
    rig.run(2)
    assert (rig.flight.phase, rig.flight.fault) == (Phase.PAUSED, Fault.STALE_POSE)
    with pytest.raises(InputError, match="pose has gone silent"):
        rig.flight.resume()
    rig.px4.silent.clear()
    assert rig.run(10).flight.phase is Phase.PAUSED
    rig.flight.resume()
    assert_home(rig)
    assert rig.flight.fault is Fault.NONE
    assert_within_limits(rig.px4)


def test_a_pose_that_stays_stale_is_left_to_the_autopilot(kind):
    rig = kind.rig().charge(AT_FULL_SPEED_S)
    rig.px4.silent.add("pose")
    rig.until(Phase.RELEASED, limit=8)
    assert (rig.px4.commands[-1], rig.flight.fault) == (kind.hold, Fault.STALE_POSE)
    assert_hands_off(rig)


def test_a_pose_that_goes_stale_on_the_ground_stops_the_start(kind):
    rig = kind.rig().start()
    rig.px4.silent.add("pose")
    rig.until(Phase.DONE)
    assert (rig.flight.fault, rig.px4.armed, rig.flight.took_off) == (Fault.STALE_POSE, False, False)


@pytest.mark.parametrize(
    "cut",
    [
        lambda rig: setattr(rig.px4, "linked", False),
        lambda rig: rig.px4.silent.add("status"),
        lambda rig: rig.telemetry.status.set(Status(False, False, ""), rig.now) or rig.px4.silent.add("status"),
    ],
    ids=["all silent", "no heartbeat", "disconnected"],
)
def test_a_lost_link_ends_the_stream_for_good(cut, kind):
    rig = kind.rig().charge(AT_FULL_SPEED_S)
    cut(rig)
    rig.until(Phase.RELEASED, limit=3.1).run(1.1)
    assert (rig.flight.fault, rig.px4.mode, rig.flight.phase) == (Fault.LOST_LINK, kind.abandoned, Phase.RELEASED)
    assert_hands_off(rig)


def test_an_executor_that_stalled_into_the_failsafe_does_not_stream_again(kind):
    rig = kind.rig().charge(AT_FULL_SPEED_S)
    flight, rig.flight = rig.flight, None
    rig.run(1.2).flight = flight
    rig.run(2)
    assert (flight.fault, rig.px4.mode) == (Fault.STALLED, kind.abandoned)
    assert_hands_off(rig)


def test_a_gust_pauses_and_a_gale_is_left_to_the_autopilot(kind):
    rig = kind.rig().charge(1)
    rig.px4.wind = np.array([0, 40.0, 0])
    rig.until(Phase.PAUSED, limit=4)
    assert rig.flight.fault is Fault.TRACKING_ERROR
    with pytest.raises(InputError, match="max_tracking_error"):
        rig.flight.resume()
    rig.px4.wind = np.zeros(3)
    rig.run(10).flight.resume()
    assert rig.run(1).flight.transmitting
    rig.px4.wind = np.array([0, 40.0, 0])
    rig.until(Phase.RELEASED, limit=12)
    assert (rig.px4.commands[-1], rig.flight.fault) == (kind.hold, Fault.TRACKING_ERROR)


def test_a_vehicle_that_cannot_lift_off_is_landed_without_a_runaway_setpoint(monkeypatch):
    monkeypatch.setattr("uavwpt_planner.flight.rehearsal.px4.SPOOL_UP_S", 1e9)
    rig = Rig().start()
    assert_home(rig)
    assert "climb is stuck" in rig.flight.detail
    assert max(row[1][2] for row in rig.px4.setpoints) < STANDING[2] + 2.5


@pytest.mark.parametrize("paused", [False, True])
def test_a_low_battery_brings_the_vehicle_home(paused, kind):
    rig = kind.rig(on_finish="hold", on_abort="hold").charge(AT_FULL_SPEED_S)
    if paused:
        rig.flight.pause()
    rig.px4.battery = 0.19
    assert not rig.run(1.1).flight.transmitting
    assert_home(rig)
    assert rig.flight.fault is Fault.LOW_BATTERY
    assert_within_limits(rig.px4)


def test_a_return_on_a_low_battery_goes_on_by_itself_after_a_stale_pose(kind):
    rig = kind.rig().charge(8)
    rig.px4.battery = 0.1
    rig.until(Phase.RETURNING).run(1).px4.silent.add("pose")
    rig.run(2).px4.silent.clear()
    assert_home(rig)


@pytest.mark.parametrize("step", [0, 1, -1], ids=["mode", "arm", "last"])
def test_a_command_rejected_on_the_ground_is_not_tried_again(step, kind):
    refused = kind.launch[step]
    sent = [*kind.launch[: kind.launch.index(refused) + 1], *["disarm"] * bool(step)]
    rig = kind.rig()
    rig.px4.refuses.add(refused)
    rig.start().until(Phase.DONE).px4.refuses.clear()
    assert (rig.flight.fault, rig.px4.commands, rig.px4.armed) == (Fault.REJECTED, sent, False)
    assert refused in rig.flight.detail
    assert_hands_off(rig)


def test_an_old_offboard_heartbeat_does_not_count_as_the_answer():
    rig = Rig()
    rig.px4.switch("OFFBOARD")
    rig.px4.silent.add("armable")
    rig.run(1).start().until(Phase.SWITCHING).px4.switch("POSCTL")
    rig.until(Phase.DONE)
    assert "arm" not in rig.px4.commands


def test_a_rejected_landing_is_left_to_the_autopilot(kind):
    rig = kind.rig(on_finish="land")
    rig.px4.refuses.add(kind.land)
    rig.start().until(Phase.RELEASED).run(2)
    assert (rig.flight.fault, rig.px4.mode) == (Fault.REJECTED, kind.abandoned)
    assert rig.px4.commands.count(kind.land) > 1


@pytest.mark.parametrize("wind", [(4, 0, 0), (-3, -3.5, 0)])
def test_a_steady_wind_that_carries_the_vehicle_off_at_take_off_does_not_stop_the_climb(wind):
    rig = Rig(make_plan(speed=3, max_accel=2), Px4(drag=1.0))
    rig.px4.wind = np.array(wind, dtype=float)
    rig.charge()
    assert np.linalg.norm(np.array(rig.px4.track)[:, 1:3] - STANDING[:2], axis=1).max() > 3.5
    rig.until(Phase.LANDING)
    assert (Phase.PAUSED in rig.phases, rig.flight.fault) == (False, Fault.NONE)
    assert (rig.energy() > 0.97 * rig.plan.energies).all()


def test_a_gale_in_the_climb_is_still_a_fault(kind):
    rig = kind.rig(airframe={"drag": 1.0})
    rig.px4.wind = np.array([15.0, 0, 0])
    assert rig.start().until(Phase.PAUSED, limit=10).flight.fault is Fault.TRACKING_ERROR


@pytest.mark.parametrize("phase", [Phase.RETURNING, Phase.LANDING])
def test_the_autopilots_own_battery_failsafe_does_not_hide_the_cause(phase, kind):
    rig = kind.rig().charge(1)
    rig.px4.battery = 0.1
    rig.until(phase).px4.switch(kind.home)
    assert_home(rig)
    assert rig.flight.fault is Fault.LOW_BATTERY
    assert "10%" in rig.flight.detail and kind.home in rig.flight.detail


@pytest.mark.parametrize("paused", [False, True])
@pytest.mark.parametrize(("ending", "home"), [("land", False), ("return", True)])
def test_the_operator_can_land_or_return_whatever_on_abort_says(ending, home, paused, kind):
    rig = kind.rig(on_abort="hold").charge(AT_FULL_SPEED_S)
    if paused:
        rig.flight.pause()
    assert rig.flight.come_down(ending) and not rig.flight.transmitting
    rig.until(Phase.DONE)
    assert (np.linalg.norm(rig.px4.position - STANDING) < 0.5) == home
    assert_within_limits(rig.px4)


def test_a_return_asked_for_during_the_handover_or_the_landing_is_the_autopilots_and_no_takeover(kind):
    rig = kind.rig(on_finish="hold").start().until(Phase.HANDING_OVER)
    assert rig.flight.come_down("return")
    assert_home(rig)
    rig = kind.rig(on_finish="land").start().until(Phase.LANDING)
    assert not rig.flight.come_down("return")
    rig.px4.command(kind.home)
    assert_home(rig)
    assert rig.flight.fault is Fault.NONE
