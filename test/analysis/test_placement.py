"""A job and a log in different frames must line up, or say why not."""

import dataclasses

import numpy as np
import pytest
from support.logs import (
    IDS,
    SITE,
    SITE_CSV,
    T0,
    Bag,
    along,
    executor_bag,
    fix,
    header,
    message,
    point,
    pose,
    site_plan,
    whole_flight,
    write_ulog,
)

from uavwpt_planner.model.receivers import Receivers
from uavwpt_planner.model.site.frames import LocalFrame

ORIGIN = (-33.87, 151.21)
PLAN = site_plan(origin=ORIGIN)
STAMPS, FLOWN = whole_flight(PLAN)
LAT_LON = LocalFrame(ORIGIN).to_geodetic(FLOWN[:, :2])
FAR = (-33.86, 151.2)  # 1.4 km off, where PX4's sphere and the ellipsoid differ by metres
WINDOW = ("--from", T0, "--to", T0 + PLAN.duration)
GEODETIC_CSV = "id,lat,lon\n" + "".join(
    f"{name},{lat:.9f},{lon:.9f}\n" for name, (lat, lon) in zip(IDS, LocalFrame(ORIGIN).to_geodetic(SITE), strict=True)
)


def px4_local(origin=FAR, ground=0.0):
    """By the formula in PX4's documentation of its projection, not by the code under test."""
    (lat, lon), (lat0, lon0) = np.radians(LAT_LON.T), np.radians(origin)
    east = np.cos(lat) * np.sin(lon - lon0)
    north = np.cos(lat0) * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(lon - lon0)
    sine = np.maximum(np.hypot(east, north), 1e-30)
    scale = 6_371_000 * np.arcsin(sine) / sine
    return np.column_stack([scale * east, scale * north, FLOWN[:, 2] + ground])


def fixes(bag=None, ellipsoid=80.0, part=slice(None)):
    bag = bag or Bag()
    for stamp, (lat, lon), z in zip(STAMPS[part], LAT_LON[part], FLOWN[part, 2], strict=True):
        bag.add("/mavros/global_position/global", fix(stamp, lat, lon, z + ellipsoid))
    return bag


def assert_as_planned(result):
    assert result["energy_j"] == pytest.approx(PLAN.energy_j, rel=2e-3)


def test_a_ulog_is_turned_from_north_east_down(analyze, tmp_path):
    assert_as_planned(analyze(write_ulog(tmp_path / "a.ulg", STAMPS, FLOWN), *WINDOW, receivers=SITE_CSV))


def test_a_ned_frame_in_a_bag_is_turned_too(analyze):
    bag = Bag().poses(STAMPS, FLOWN[:, [1, 0, 2]] * [1, 1, -1], frame="map_ned")
    assert_as_planned(analyze(bag, *WINDOW, receivers=SITE_CSV))


def test_a_geodetic_plan_lines_up_with_a_ulog_whose_zero_is_far_off_and_above_the_launch_spot(analyze, tmp_path):
    log = write_ulog(tmp_path / "a.ulg", STAMPS, px4_local(ground=-3.2), (*FAR, 20), home_z=-3.2)
    result = analyze(log, plan=PLAN)
    assert_as_planned(result)
    assert result["tracking"]["max_m"] < 0.03
    assert_as_planned(analyze(log, *WINDOW, receivers=GEODETIC_CSV))
    assert_as_planned(analyze(log, "--origin", "-33.87,151.21", plan=site_plan()))


def test_the_ground_is_where_the_drone_stood_before_arming_and_not_homes_one_noisy_sample(analyze, tmp_path):
    poses = px4_local(ground=-3.2)
    stamps = np.r_[STAMPS[0] - np.arange(50, 0, -1) / 10, STAMPS]
    poses = np.vstack([np.tile(poses[0], (50, 1)), poses])
    assert_as_planned(analyze(write_ulog(tmp_path / "a.ulg", stamps, poses, (*FAR, 20), -3, armed_row=50), plan=PLAN))


def test_a_ulog_whose_origin_comes_late_and_moves_in_flight_still_lines_up(analyze, tmp_path):
    later = (STAMPS > T0 + 2)[:, None]
    origins = np.where(later, (*ORIGIN, 20), (*FAR, 20))
    origins[:10] = np.nan
    log = write_ulog(tmp_path / "a.ulg", STAMPS, np.where(later, px4_local(ORIGIN), px4_local()), origins)
    assert_as_planned(analyze(log, plan=PLAN))


def test_a_plan_above_the_highest_ground_is_placed_by_sea_level(analyze, tmp_path):
    scenario = dataclasses.replace(PLAN.scenario, receivers=Receivers(SITE, IDS, origin=ORIGIN, datum_m=130.0))
    plan = dataclasses.replace(PLAN, scenario=scenario)
    assert_as_planned(analyze(write_ulog(tmp_path / "a.ulg", STAMPS, px4_local(ground=30), (*FAR, 100), 0), plan=plan))
    result = analyze(fixes(), plan=plan)
    assert_as_planned(result)
    assert "no heights above sea level" in result["warnings"][0]


def test_a_mavros_bag_is_placed_by_its_recorded_origin(analyze):
    bag = Bag().poses(STAMPS, px4_local(ground=1.5), "/mavros/local_position/pose")
    origin = message("geographic_msgs/GeoPointStamped", header(T0), message("geographic_msgs/GeoPoint", *FAR, 50.0))
    result = analyze(bag.add("/mavros/global_position/gp_origin", origin), plan=PLAN)
    assert_as_planned(result)
    assert result["warnings"] == []


def test_without_that_origin_the_satellite_fixes_are_used(analyze):
    result = analyze(fixes(Bag().poses(STAMPS, px4_local(), "/mavros/local_position/pose")), plan=PLAN)
    assert_as_planned(result)
    assert result["topic"] == "/mavros/global_position/global"


def test_heights_above_the_ellipsoid_are_taken_from_the_ground_seen_in_the_log(analyze):
    bag = fixes().add("/mavros/global_position/global", fix(T0 + 1.01, 0.0, 0.0, 0.0))
    bag.add("/mavros/global_position/global", fix(T0 + 2.01, -33.0, 151.0, 9.0, status=-1))
    result = analyze(bag, *WINDOW, receivers=GEODETIC_CSV)
    assert_as_planned(result)
    assert (result["warnings"], result["poses_left_out"]) == ([], {"no valid position": 2})
    assert_as_planned(analyze(fixes(part=slice(130, None)), plan=PLAN))  # only the landing is there


def test_fixes_that_never_show_the_ground_say_what_was_assumed(analyze):
    airborne = fixes(part=slice(130, -75))
    result = analyze(airborne, plan=PLAN)
    assert_as_planned(result)
    assert "ground at 80.00 m" in result["warnings"][0]
    lower = analyze(airborne, *WINDOW, "--ground", 81, plan=PLAN)
    assert lower["warnings"] == []
    assert lower["tracking"]["rms_m"] == pytest.approx(1, abs=0.01)


def test_a_log_that_begins_in_a_hover_and_climbs_later_has_not_taken_off_there(analyze):
    stamps, flown = along(site_plan())
    climb = np.linspace(0, 10, 100)[1:, None]
    bag = Bag().poses([*stamps, *(stamps[-1] + climb[:, 0])], [*flown, *(flown[-1] + climb * [0, 0, 1])])
    assert_as_planned(analyze(bag, plan=site_plan()))


def test_what_cannot_be_placed_is_refused_with_the_flag_that_would_place_it(analyze):
    local = Bag().poses(STAMPS, px4_local())
    assert "--origin" in analyze.refusal(fixes(), receivers=SITE_CSV)
    assert "--origin" in analyze.refusal(local, receivers=GEODETIC_CSV)
    assert "--origin" in analyze.refusal(executor_bag(site_plan()), receivers=GEODETIC_CSV)
    assert "--anchor-local" in analyze.refusal(local, plan=PLAN)


def test_a_geodetic_plan_on_a_log_with_no_origin_warns_until_it_is_anchored(analyze):
    assert "--anchor-local" in analyze(Bag().poses(STAMPS, FLOWN), plan=PLAN)["warnings"][0]
    result = analyze(Bag().poses(STAMPS, FLOWN + np.array([-40, 7, 0])), "--anchor-local", "-40,7", plan=PLAN)
    assert_as_planned(result)
    assert result["warnings"] == []


def test_surveyed_receivers_take_the_origin_of_the_recorded_plan(analyze):
    assert_as_planned(analyze(executor_bag(PLAN), receivers=GEODETIC_CSV))


def test_the_plans_own_frame_does_not_move_with_its_anchor(analyze):
    assert_as_planned(analyze(executor_bag(PLAN), "--origin", "10,20"))


def test_local_receivers_keep_the_logs_heights_and_are_told_if_it_stands_off_zero(analyze):
    bag = Bag().poses(STAMPS, FLOWN + np.array([0, 0, 2]))
    assert "--ground 2.00" in analyze(bag, *WINDOW, receivers=SITE_CSV)["warnings"][0]
    assert_as_planned(analyze(bag, *WINDOW, "--ground", 2, receivers=SITE_CSV))


def test_time_on_the_ground_by_a_receiver_and_a_track_far_from_all_are_pointed_out(analyze):
    assert "from barn, where the free-space" in analyze(Bag().poses(STAMPS, FLOWN), receivers=SITE_CSV)["warnings"][0]
    utm = "id,x,y\na,493200,5180000\n"
    assert "from every receiver" in analyze(Bag().poses(STAMPS, FLOWN), receivers=utm)["warnings"][0]


def homes(*rows):
    """A ULog's table, from rows of stamp, north and height."""
    stamps, north, up = np.array(rows, dtype=float).T
    return {"home_position": {"uint64_t timestamp": stamps * 1e6, "float x": north, "float y": north, "float z": -up}}


@pytest.mark.parametrize("steps", [[(T0 + 5, 1.2)], [(T0 + 3, -1), (T0 + 9, -1.1)], [(T0 + PLAN.duration + 2, 1.5)]])
def test_heights_follow_a_home_that_the_autopilot_corrects_in_flight(analyze, tmp_path, steps):
    drift = sum(rise * (stamp - 0.01 <= STAMPS) for stamp, rise in steps)
    levels = np.cumsum([rise for _, rise in steps])
    corrections = [(stamp - 0.01, 0.1, level) for (stamp, _), level in zip(steps, levels, strict=True)]
    home = homes((STAMPS[1], 0, 0.05), (T0 - 11, 0.1, 0), *corrections, (STAMPS[-1], 20, 4))
    log = write_ulog(tmp_path / "a.ulg", STAMPS, FLOWN + np.outer(drift, (0, 0, 1)), home_z=0, more=home)
    result = analyze(log, *WINDOW, plan=site_plan())
    assert_as_planned(result)
    assert f"by {levels[-1]:+.2f} m in all" in result["warnings"][0]


def test_a_home_that_is_put_elsewhere_in_flight_is_not_the_ground(analyze, tmp_path):
    home = homes((STAMPS[1], 0, 0), (T0 + 5, 40, 3))
    result = analyze(write_ulog(tmp_path / "a.ulg", STAMPS, FLOWN, home_z=0, more=home), *WINDOW, plan=site_plan())
    assert_as_planned(result)


def test_a_mavros_bag_follows_home_too(analyze):
    bag = Bag().poses(STAMPS, FLOWN + np.outer(STAMPS > T0 + 4.95, (0, 0, 1.2)), "/mavros/local_position/pose")
    nowhere, level = message("geographic_msgs/GeoPoint", 0.0, 0.0, 0.0), pose(0, (0, 0, 0)).pose.orientation
    for stamp, up in ((T0 - 12, 0), (T0 + 4.95, 1.2), (T0 + 6, 1.2)):
        fields = header(stamp), nowhere, point((1, 2, up)), level, point((0, 0, 0), "Vector3")
        bag.add("/mavros/home_position/home", message("mavros_msgs/HomePosition", *fields))
    assert_as_planned(analyze(bag, *WINDOW, plan=site_plan()))


@pytest.mark.parametrize("zero", [(0, 0, 0), (-31, 12, 0)])
def test_logged_setpoints_give_the_start_and_the_anchor_so_that_lag_shows(analyze, tmp_path, zero):
    plan, sent = site_plan(), FLOWN[::2] + zero
    setpoints = {"uint64_t timestamp": STAMPS[::2] * 1e6, "float x": sent[:, 1], "float y": sent[:, 0]}
    more = {"trajectory_setpoint": setpoints | {"float z": -sent[:, 2]}}
    late = whole_flight(plan, lag=0.2)[1]
    result = analyze(write_ulog(tmp_path / "a.ulg", STAMPS, late + zero, more=more), plan=plan)
    assert result["windows_s"][0][0] == pytest.approx(T0, abs=0.01)
    assert result["tracking"]["max_m"] == pytest.approx(0.2 * 5, abs=0.05)
    blind = analyze(write_ulog(tmp_path / "b.ulg", STAMPS, late), plan=plan)
    assert blind["tracking"]["max_m"] < 0.1
    assert any("lag cannot be seen" in note for note in blind["notes"])
