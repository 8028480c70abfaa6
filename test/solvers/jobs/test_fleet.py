import numpy as np
import pytest
from support.jobs import assert_sound_job
from support.plans import job, layout

from uavwpt_planner import InfeasibleError, InputError, InputWarning, Settings, plan, replan
from uavwpt_planner.model.battery import flight_battery
from uavwpt_planner.model.flights import DroneState
from uavwpt_planner.model.site.fence import CircleZone
from uavwpt_planner.solvers.planning import replan_job

POINTS, PADS = layout("random", 8, side=60), [(0, -10), (12, -10), (24, -10)]
SOONEST = {"objective": "min-time", "demand_j": 0.03, "battery_wh": 12}


@pytest.mark.parametrize(
    "settings, cause",
    [
        (SOONEST, "battery is too small.*--sorties"),
        (SOONEST | {"pads": PADS[:1]}, "battery is too small to meet every demand in 1 flight.*--sorties auto"),
        (SOONEST | {"drones": 2}, "battery is too small: uav.*--sorties"),
        (SOONEST | {"home": (0, 0), "sorties": 2}, "in 2 flights"),
        (SOONEST | {"home": (0, 0), "sorties": "auto", "demand_j": 50}, "500 flights"),
        (SOONEST | {"home": (0, 0), "sorties": "auto", "duration": 100}, "at least .* more than the 100 s"),
        (SOONEST | {"home": (0, 0), "sorties": "auto", "battery_wh": 0.5}, "taking off and landing alone need"),
        (SOONEST | {"sorties": "auto"}, "sorties need a pad.*--pads"),
        ({"duration": 9, "pads": PADS[:1]}, "9 s is too short"),
        ({"duration": 60, "drones": 3, "pads": PADS[:2]}, "3 drones need a pad for each drone, and there are 2"),
        ({"duration": 60, "drones": 2, "pads": "1,2;1,2"}, "the same pad"),
        ({"duration": 60, "drones": 2, "start": (0, 0)}, "start and end are for a single path"),
        ({"duration": 60, "drones": 2, "method": "scp"}, "scp cannot plan with several drones"),
        (
            {"duration": 60, "pads": "0,0", "zones": (CircleZone(False, (0, 0), 5),)},
            "uav0's pad 0,0 is outside the fence",
        ),
        ({"duration": 60, "pads": "0,0;7"}, "pads must be pairs"),
        ({"duration": 60, "sorties": "many"}, "sorties must be auto, or a whole number"),
    ],
)
def test_a_job_that_cannot_be_flown_is_refused_by_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        plan(job(POINTS, **settings))


def test_a_receiver_that_no_sortie_can_reach_is_named():
    with pytest.raises(InfeasibleError, match="no sortie can reach receiver 'r9':"):
        plan(job([*POINTS, (900, 0)], home=(0, 0), sorties="auto", **SOONEST))


def test_a_battery_that_ends_the_job_early_names_sorties():
    with pytest.warns(InputWarning, match="ends after 1.. s; --sorties auto"):
        plan(job(POINTS, pads=PADS[:1], duration=600, battery_wh=10))


@pytest.mark.parametrize(
    "pads", ["0,-1.5;3,4", " 0, -1.5 ; 3, 4 ;", [[0, -1.5], [3, 4]], [0, -1.5, 3, 4], ["0,-1.5", "3,4"]]
)
def test_pads_are_read_as_flags_yaml_and_ros_give_them(pads):
    assert Settings(pads=pads, sorties=3.0) == Settings(pads=((0, -1.5), (3, 4)), sorties="3")


@pytest.fixture(scope="module")
def flown():
    return plan(job(POINTS, table=True, pads=PADS, drones=3, sorties="auto", max_accel=3, **SOONEST))


def test_the_rest_of_a_job_is_shared_among_the_drones_that_are_left(flown):
    had = {name: 0.03 * (k % 3) / 2 for k, name in enumerate(flown.energy_j)}
    lost, states = (
        CircleZone(False, (30, 30), 6),
        [DroneState(False), DroneState(position=(50, 45, 5), used_wh=7, sorties_flown=1)],
    )
    rest = replan_job(
        flown, delivered_j=had, drones=[*states, DroneState(ready_s=20, sorties_flown=2)], keep_out=[lost]
    )
    assert_sound_job(rest)
    first = {flight.drone: flight for flight in reversed(rest.flights)}
    assert first.keys() == {1, 2} and (first[1].sortie, first[2].sortie) == (2, 3) and first[2].start_s >= 20
    assert (
        first[1].take_off is None and first[1].start_s == 0 and first[1].path.positions[0] == pytest.approx([50, 45, 5])
    )
    assert flight_battery(rest.scenario, first[1]).total_wh <= 12 * 0.8 - 7
    assert rest.energies.sum() < 0.8 * flown.energies.sum()


def test_drones_that_stopped_too_near_each_other_with_no_battery_to_spare_still_get_home(flown):
    states = [DroneState(position=(x, 30, 5), used_wh=9.6) for x in (24, 20, 8)]
    rest = replan_job(flown, delivered_j={}, drones=states)
    assert_sound_job(rest, apart=4)
    assert all(flight.path.duration < 45 for flight in rest.flights if flight.take_off is None)


def test_a_receiver_that_is_cut_off_does_not_hold_up_the_rest(flown):
    with pytest.warns(InputWarning, match="left out.*'r1'"):
        rest = replan_job(
            flown,
            delivered_j={},
            drones=[DroneState(k == 0) for k in range(3)],
            keep_out=[CircleZone(False, POINTS[0], 14)],
        )
    assert rest.energies[0] == 0 and np.count_nonzero(rest.energies >= 0.03) >= 5


def test_a_finished_job_and_one_paths_replan_are_refused(flown):
    with pytest.raises(InfeasibleError, match="already met"):
        replan_job(flown, delivered_j=flown.energy_j)
    with pytest.raises(InputError, match="uavwpt resume"):
        replan(flown, plan_time=1, position=(0, 0), velocity=(0, 0), delivered_j={})
