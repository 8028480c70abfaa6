"""`uavwpt analyze` on a job's logs, against plans whose energies and closest approach are known exactly."""

import dataclasses

import numpy as np
import pytest
from support.hand_jobs import PADS, PLACES, hand_job
from support.logs import T0, Bag, drone_track, fleet_bag, write_ulog

from uavwpt_planner.model.battery import flight_battery
from uavwpt_planner.model.plan import plan_of
from uavwpt_planner.model.separation import closest_approach
from uavwpt_planner.model.site.frames import LocalFrame

JOB = hand_job()
NAMES = [("uav0", 1), ("uav1", 1), ("uav0", 2)]
DATE, ORIGIN = 1.8e9, (47.4, 8.5)


def assert_is(result, plan, rel=3e-3):
    assert result["energy_j"] == pytest.approx(plan.energy_j, rel=rel)
    assert result["closest_approach"]["distance_m"] == pytest.approx(
        closest_approach(plan.flights).distance_m, abs=0.05
    )
    assert [(flight["uav"], flight["sortie"]) for flight in result["flights"]] == [
        (f.uav, f.sortie) for f in plan.flights
    ]
    assert [f["start_s"] for f in result["flights"]] == pytest.approx([f.start_s for f in plan.flights], abs=0.5)


def delayed(plan, by):
    """With the second drone late."""
    return plan_of(plan.scenario, [dataclasses.replace(f, start_s=f.start_s + by * f.drone) for f in plan.flights], 1)


def ulogs(folder, plan, utc=False, origin=None):
    """A file a flight, the last first, each with its own clock, and its zero beside and below its pad."""
    paths = []
    for k, flight in enumerate(plan.flights):
        times, positions = drone_track(plan, flight.drone, flight.sortie)
        zero, boot, more = np.add([*PADS[flight.drone], 0], [0.7, -2.0 * k, -3]), 90 + 200 * k - times[0], {}
        if utc:
            clocks = {"uint64_t timestamp": times[:3] + boot, "uint64_t time_utc_usec": times[:3] + DATE}
            more = {"vehicle_gps_position": {name: np.rint(values * 1e6) for name, values in clocks.items()}}
        where = None
        if origin is not None:
            where = (*LocalFrame(origin).to_geodetic(zero[:2]), 400)
            xy = LocalFrame(where[:2], px4=True).to_local(LocalFrame(origin).to_geodetic(positions[:, :2]))
            positions[:, :2] = xy + zero[:2]
        paths.append(write_ulog(folder / f"{k}.ulg", times + boot, positions - zero, where, more=more))
    return paths[::-1]


def test_one_bag_of_a_fleet_holds_all_it_takes_and_powers_add_before_the_harvester(analyze):
    result = analyze(fleet_bag(JOB))
    assert_is(result, JOB)
    assert result["planned_j"] == pytest.approx(JOB.energy_j, rel=1e-4)
    assert sum(flight["energy_j"]["b"] for flight in result["flights"]) < 0.95 * result["energy_j"]["b"]
    batteries = [flight_battery(JOB.scenario, flight).total_wh for flight in JOB.flights]
    assert [flight["battery_wh"] for flight in result["flights"]] == pytest.approx(batteries, rel=0.05)
    assert result["tracking"]["max_m"] < 0.02
    assert (result["warnings"], result["flights_not_logged"]) == ([], [])
    assert "uav0 sortie 2" in analyze.out


@pytest.mark.parametrize("logs", ["one bag", "dated bags", "satellite time"])
def test_a_drone_that_is_late_on_a_shared_clock_is_shown_late(analyze, logs):
    plan = hand_job(origin=ORIGIN)
    flown = delayed(plan, 9)
    if logs == "satellite time":
        given = ulogs(analyze.folder, flown, utc=True, origin=ORIGIN)
    else:
        given = fleet_bag(flown) if logs == "one bag" else [fleet_bag(flown, [k], DATE) for k in (1, 0)]
    result = analyze(given, plan=plan)
    assert_is(result, flown)
    assert flown.energies != pytest.approx(plan.energies, rel=0.02)
    assert "together" in result["shortfall"]["causes"]


def test_logs_with_their_own_zero_and_clock_are_placed_by_the_pads_and_the_plan(analyze):
    result = analyze(ulogs(analyze.folder, JOB), plan=JOB)
    assert_is(result, JOB)
    assert any("clock is its own" in warning for warning in result["warnings"])


def test_a_date_that_is_far_off_is_not_believed_unless_the_user_says_so(analyze):
    bags = [fleet_bag(JOB, [k], DATE + 3600 * k).write(analyze.folder / f"d{k}") for k in (0, 1)]
    assert_is(analyze(bags), JOB)
    apart = analyze(bags, "--clock", "stamps")
    assert apart["closest_approach"] is None
    assert apart["duration_s"] > 3600


def test_the_recorder_joins_the_clocks_of_vehicles_in_one_bag(analyze):
    flown, bag = delayed(JOB, 9), Bag()
    for drone in (0, 1):
        times, positions = drone_track(flown, drone)
        bag.poses(times + 50 + 700 * drone, positions - [*PADS[drone], 0], f"/d{drone}/pose", at=T0 + times)
    assert_is(analyze(bag, plan=JOB), flown)


def test_paths_without_pads_are_found_in_logs_that_nothing_places(analyze):
    plan, bags = hand_job(pads=False), []
    for flight in plan.flights:
        times, positions = drone_track(plan, flight.drone)
        bags.append(Bag().poses(T0 * (1 + flight.drone) + times, positions - positions[0] * [1, 1, 0]))
    result = analyze(bags, plan=plan)
    assert result["energy_j"] == pytest.approx(plan.energy_j, rel=0.01)
    assert any("nothing places the log" in warning for warning in result["warnings"])


def test_setpoints_place_a_log_and_date_its_flight_so_that_lag_and_offset_show(analyze):
    flight = JOB.flights[1]
    times, told = drone_track(JOB, 1)
    flown = flight.trajectory.sample(times - flight.start_s - 0.4)[0] + np.array([0.5, 0, 0])
    told, flown = (rows - np.array([8.6, 1, 0]) for rows in (told, flown))
    axes = {"float x": told[:, 1], "float y": told[:, 0], "float z": -told[:, 2]}
    more = {"trajectory_setpoint": {"uint64_t timestamp": np.rint((times + 30) * 1e6), **axes}}
    result = analyze(write_ulog(analyze.folder / "one.ulg", times + 30, flown, more=more), plan=JOB)
    assert result["flights"][0]["uav"] == "uav1"
    assert any("zero is at local -8.60,-1.00" in note for note in result["notes"])
    assert result["tracking"]["max_m"] > 1.9


def test_a_replanned_job_is_judged_against_the_plan_that_it_began_with(analyze):
    first, second, _ = JOB.flights
    other = dataclasses.replace(second, sortie=2, start_s=60.0, path=second.path.slowed(1.2))
    flown = plan_of(JOB.scenario, [first, second, other], 1)
    rest = plan_of(dataclasses.replace(JOB.scenario, delivered_j={"a": 1e-3}), [other], 1)
    result = analyze(fleet_bag(flown, bag=Bag().job(JOB).job(rest, T0 + 50)))
    assert_is(result, flown)
    assert result["planned_j"] == pytest.approx(JOB.energy_j, rel=1e-4)
    assert result["flights_not_logged"] == [{"uav": "uav0", "sortie": 2}]
    assert [flight["fraction_of_plan"] is None for flight in result["flights"]] == [False, False, True]


def test_missions_that_keep_no_time_are_told_apart_by_their_shape(analyze):
    logs = []
    for k, flight in enumerate(JOB.flights):
        times, positions = drone_track(JOB, flight.drone, flight.sortie)
        logs.append(write_ulog(analyze.folder / f"{k}.ulg", 50 + 1.5 * times, positions - positions[0]))
    result = analyze(logs[::-1], plan=JOB)
    assert sorted((flight["uav"], flight["sortie"], flight["log"]) for flight in result["flights"]) == sorted(
        (*name, log.name) for name, log in zip(NAMES, logs, strict=True)
    )
    assert [flight["fraction_of_plan"] for flight in result["flights"]] == pytest.approx([1.5] * 3, rel=0.03)


def test_flights_that_no_log_holds_are_named_and_explain_the_shortfall(analyze):
    result = analyze(fleet_bag(JOB, [0]))
    assert result["flights_not_logged"] == [{"uav": "uav1", "sortie": 1}]
    assert "uav1 sortie 1" in result["warnings"][0]
    assert next(iter(result["shortfall"]["causes"])) == "no-log"
    assert sum(result["shortfall"]["causes"].values()) == pytest.approx(result["shortfall"]["total_j"], rel=1e-3)


def test_a_vehicle_does_not_borrow_anothers_transmitter_and_a_near_miss_is_a_warning(analyze):
    times, positions = drone_track(JOB, 0)
    positions[:, 0] += np.interp(times, [0, 10], [8, 2])
    bag = fleet_bag(JOB, [0]).poses(T0 + times, positions, "/d1/plan_pose")
    bag.switch(T0 - 3, False, topic="/d1/transmitter")
    result = analyze(bag)
    assert result["charging_s"] == pytest.approx(sum(f.path.duration for f in JOB.flights if f.drone == 0))
    assert any("came within 2.00 m" in warning for warning in result["warnings"])


def test_several_vehicles_need_no_plan(analyze):
    bag, site = Bag(), "id,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in PLACES.items())
    for drone in (0, 1):
        times, positions = drone_track(JOB, drone)
        bag.poses(T0 + times, positions, f"/d{drone}/plan_pose")
    result = analyze(bag, "--topic", "/d0/plan_pose", "--topic", "/d1/plan_pose", receivers=site)
    assert [(flight["uav"], flight["sortie"]) for flight in result["flights"]] == NAMES
    whole = sum(JOB.scenario.energy_model.radio_power(drone_track(JOB, k)[1]).sum(axis=0) for k in (0, 1)) / 10
    assert (0.7 * whole < list(result["energy_j"].values())).all()
    assert (list(result["energy_j"].values()) < whole).all()


def test_a_flight_in_two_logs_is_refused_and_not_counted_twice(analyze):
    bag, ulog = fleet_bag(JOB).write(analyze.folder / "bag"), ulogs(analyze.folder, JOB)[0]
    assert "both hold uav0" in analyze.refusal([bag, ulog])
    assert "given twice" in analyze.refusal([bag, bag])
