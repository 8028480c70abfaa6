import numpy as np
import pytest
from support.px4_model import STANDING
from support.rig import LAUNCH, POINTS, Rig, make_plan

from uavwpt_planner.flight.anchor import autopilot_frame, in_frame_of, place
from uavwpt_planner.flight.autopilots.px4 import Px4
from uavwpt_planner.flight.mission_placement import place_mission
from uavwpt_planner.flight.settings import FlightSettings
from uavwpt_planner.flight.states import Phase
from uavwpt_planner.flight.vehicle import Setpoint
from uavwpt_planner.model.errors import InputError
from uavwpt_planner.model.receivers import Receivers
from uavwpt_planner.model.site.frames import LocalFrame


def local(anchor, xy, z=0.0):
    return anchor.to_local(Setpoint(np.array([*xy, z]), np.zeros(3), np.zeros(3))).position


@pytest.mark.parametrize("origin", [(47.4, 8.5), (-33.9, 151.2), (0.001, -78.0), (69.6, 179.999)])
def test_a_geodetic_anchor_puts_each_point_on_its_latitude_and_longitude(origin):
    points = np.array([(-400.0, 30), (900, 250), (100, -700)])
    px4 = LocalFrame(tuple(LocalFrame(origin).to_geodetic((3000, -2000))), px4=True)
    fix = tuple(LocalFrame(origin).to_geodetic((20, 10)))
    standing = np.append(px4.to_local(fix), 0)
    anchor = place(make_plan(points, origin=origin), FlightSettings(), standing, autopilot_frame(Px4(), standing, fix))
    truth = px4.to_local(LocalFrame(origin).to_geodetic(points))
    assert np.array([local(anchor, point)[:2] for point in points]) == pytest.approx(truth, abs=0.01)
    assert np.ptp(truth - points, axis=0).max() > 1  # what a mere shift would miss by
    assert anchor.to_plan(local(anchor, points[1], 5)) == pytest.approx((*points[1], 5))


@pytest.mark.parametrize(
    ("settings", "zero"), [({"anchor_local": (30, -2)}, (30, -2)), ({"launch_spot": (1, 2)}, (6, -6))]
)
def test_a_local_anchor_overrides_the_origin_and_counts_height_from_the_ground(settings, zero):
    anchor = place(make_plan(origin=(10, 10)), FlightSettings(**settings), np.array(STANDING), None)
    assert local(anchor, (0, 0)) == pytest.approx((*zero, STANDING[2]))


def test_a_launch_spot_below_the_highest_ground_climbs_the_difference_too():
    rig = Rig(make_plan(receivers=Receivers(POINTS, datum_m=812)), home_elevation=800).charge()
    assert rig.px4.position[2] - STANDING[2] == pytest.approx(17, abs=0.1)


def test_the_launch_spot_is_found_through_noise_and_follows_a_vehicle_that_is_moved():
    rig = Rig()
    for place_now, seconds in ((np.array(STANDING), 25), (np.add(STANDING, (3, 0, -0.4)), 5)):
        for _ in range(round(seconds / rig.dt)):
            rig.px4.position = place_now + 0.2 * np.cos(2 * np.pi * (rig.px4.time - 30) / 2.5)
            rig.px4.ground = rig.px4.position[2]
            rig.step()
        assert local(rig.clear().anchor, LAUNCH) == pytest.approx(place_now, abs=0.03)


def test_receivers_about_another_origin_and_datum_are_brought_into_the_flown_frame():
    origin = (47.4, 8.5)
    moved = tuple(LocalFrame(origin).to_geodetic((10, 20)))
    flown = make_plan(receivers=Receivers(POINTS, origin=origin, datum_m=500))
    other = make_plan(receivers=Receivers([(-8, -19, -1)], origin=moved, datum_m=501))
    assert in_frame_of(flown.scenario, other.scenario).positions[0] == pytest.approx((2, 1, 0), abs=1e-3)
    with pytest.raises(InputError, match="do not share a frame"):
        in_frame_of(flown.scenario, make_plan().scenario)


@pytest.mark.parametrize("anchor", [{}, {"launch_spot": None, "anchor_geodetic": (-33.9001, 151.2002)}])
def test_a_mission_holds_where_the_executor_would_hover(anchor):
    rig = Rig(launch_height=0.4, **anchor)
    takeoff, _, *waypoints, _ = place_mission(rig.plan, rig.settings, rig.telemetry, rig.now).items
    held = [(item.latitude, item.longitude) for item in waypoints if item.params[0] > 0.2]
    hovers = [local(rig.clear().anchor, point)[:2] for point in POINTS]
    assert rig.px4.frame.to_local(held) == pytest.approx(np.array(hovers), abs=0.06)
    assert (takeoff.latitude, takeoff.longitude) == pytest.approx(rig.px4.fix, abs=1e-6)
    assert [item.altitude for item in (takeoff, *waypoints)] == pytest.approx([4.6] * (1 + len(waypoints)))


def landed_again(offset=(0.9, -0.4, 0.25), **settings):
    rig = Rig(**settings).start().until(Phase.DONE)
    rig.px4.position, rig.px4.ground = np.add(STANDING, offset), STANDING[2] + offset[2]
    rig.px4.switch("AUTO.LOITER")
    return rig.run(25)


def test_a_second_flight_keeps_the_first_ones_anchor_and_takes_off_from_where_it_stands():
    rig = landed_again()
    clearance = rig.clear()
    assert clearance.anchor.offset == pytest.approx(rig.flight.clearance.anchor.offset)
    assert clearance.launch == pytest.approx((0.9, -1.4, 0.25))


def test_a_ground_level_that_has_drifted_at_the_launch_spot_is_taken_anew():
    assert landed_again((0.5, 0, 1.5)).clear().launch == pytest.approx((0.5, -1, 0))


def test_another_ground_level_elsewhere_is_refused_as_it_may_be_a_slope_or_a_drift():
    with pytest.raises(InputError, match=r"\+1.5 m from the first flight's ground"):
        landed_again((15, 0, 1.5)).clear()


def test_after_a_battery_swap_the_anchor_is_found_again_in_the_new_local_frame():
    rig = landed_again()
    px4 = rig.px4
    px4.linked = False
    rig.run(5)
    px4.frame, px4.position, px4.ground, px4.linked = LocalFrame(px4.fix, px4=True), np.zeros(3), 0.0, True
    assert rig.run(3).clear().launch == pytest.approx((0.9, -1.4, 0), abs=0.03)
    px4.silent.add("fix")
    with pytest.raises(InputError, match="set launch_spot again"):
        rig.run(6).clear()
