import sqlite3
from contextlib import closing

import numpy as np
import pytest
from support.logs import SITE_CSV, T0, Bag, message, site_plan, whole_flight

from uavwpt_planner.model.site.frames import LocalFrame

ORIGIN, ZERO = (-33.87, 151.21), (-33.869, 151.2105)
PLAN = site_plan()
STAMPS, FLOWN = whole_flight(PLAN)
WINDOW = ("--from", T0, "--to", T0 + PLAN.duration)


def ned(enu):
    return np.array([enu[1], enu[0], -enu[2]], np.float32)


def local_positions(flown=FLOWN, topic="/fmu/out/vehicle_local_position_v1", zero=(0.0, 0.0), reset_at=np.inf):
    bag = Bag()
    for stamp, enu in zip(STAMPS, flown, strict=True):
        valid = stamp > STAMPS[2]
        state = (
            *[valid] * 4,
            *ned(enu if valid else (9e3, 0, 0)),
            np.zeros(2, np.float32),
            0,
            0.0,
            int(stamp > reset_at),
        )
        row = message("px4_msgs/VehicleLocalPosition", round(stamp * 1e6), 0, *state, any(zero), *zero, 20.0)
        bag.add(topic, row, stamp)
    return bag


def test_local_positions_are_turned_from_north_east_down_and_their_flags_are_heeded(analyze):
    result = analyze(local_positions(reset_at=T0 - 5), *WINDOW, receivers=SITE_CSV)
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=2e-3)
    assert (result["poses_left_out"], result["breaks"][0]["kind"]) == ({"no valid position": 3}, "estimator-reset")


def test_a_bag_without_definitions_is_read_by_the_fields_that_every_release_begins_with(analyze, tmp_path):
    folder = local_positions(reset_at=T0 - 5).write(tmp_path / "humble", "sqlite3")
    with closing(sqlite3.connect(next(folder.glob("*.db3")))) as database, database:
        database.execute("DELETE FROM message_definitions")
    result = analyze(folder, *WINDOW, receivers=SITE_CSV)
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=2e-3)
    assert [found["kind"] for found in result["breaks"]] == ["estimator-reset"]


def test_they_are_placed_by_their_own_reference_point(analyze):
    local = LocalFrame(ZERO, px4=True).to_local(LocalFrame(ORIGIN).to_geodetic(FLOWN[:, :2]))
    bag = local_positions(np.column_stack([local, FLOWN[:, 2] - 3]), zero=ZERO)
    assert analyze(bag, plan=site_plan(origin=ORIGIN))["energy_j"] == pytest.approx(PLAN.energy_j, rel=2e-3)


def test_odometry_serves_without_them_but_not_what_is_sent_to_px4_nor_a_frame_of_unknown_heading(analyze):
    def odometry(frame):
        bag = Bag()
        for stamp, enu in zip(STAMPS, FLOWN, strict=True):
            for topic, point in (("/fmu/out/vehicle_odometry", enu), ("/fmu/in/vehicle_visual_odometry", enu + 5)):
                bag.add(topic, message("px4_msgs/VehicleOdometry", round(stamp * 1e6), frame, ned(point), 0), stamp)
        return bag

    assert analyze(odometry(1), *WINDOW, receivers=SITE_CSV)["energy_j"] == pytest.approx(PLAN.energy_j, rel=2e-3)
    assert "no valid position" in analyze.refusal(odometry(2), receivers=SITE_CSV)


def test_their_setpoints_date_the_plan_and_their_home_is_followed(analyze):
    drift = np.outer(STAMPS >= T0 + 6, (0, 0, 1.2))
    bag = local_positions(whole_flight(PLAN, lag=0.2)[1] + drift)
    for stamp, enu in zip(STAMPS, FLOWN + drift, strict=True):
        setpoint = message("px4_msgs/TrajectorySetpoint", round(stamp * 1e6), ned(enu))
        bag.add("/fmu/in/trajectory_setpoint", setpoint, stamp)
    for stamp, down in ((T0 - 12, 0.0), (STAMPS[STAMPS >= T0 + 6][0] - 1e-3, -1.2)):
        bag.add("/fmu/out/home_position", message("px4_msgs/HomePosition", round(stamp * 1e6), 1, 2, down, True), stamp)
    result = analyze(bag, plan=PLAN)
    assert result["windows_s"][0][0] == pytest.approx(T0, abs=0.01)
    assert result["tracking"]["max_m"] == pytest.approx(1.0, abs=0.05)
