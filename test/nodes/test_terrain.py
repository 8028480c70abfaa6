"""Terrain, descents and antennas through the planner, the simulator and the executor."""

import numpy as np
import pytest
from support.bench import Bench
from support.ground import clearances, ground_at, ridge, write_ascii_grid
from support.messages import energies, receiver_array
from support.plans import assert_sound
from support.rig import SHIFT
from visualization_msgs.msg import MarkerArray

from uavwpt_msgs.msg import EnergyReport, ReceiverArray, TimedPath
from uavwpt_planner.nodes.messages import plan_from_message
from uavwpt_planner.nodes.planner.node import Planner
from uavwpt_planner.nodes.simulator.node import Simulator

GROUND = ridge(height=6, at=12, side=60)
SITE = {"gate": (2, 2, 0), "tank": (12, 9, 0.5)}
JOB = {"altitude": 6, "descend_to": 3, "tx_pattern": "beam:100", "max_accel": 3}


@pytest.fixture
def raster(tmp_path):
    return write_ascii_grid(tmp_path / "ridge.asc", GROUND.heights.T + 300, -60.5, -60.5)


def test_the_simulator_counts_what_the_planner_promised_over_terrain(ros, raster, tmp_path):
    (tmp_path / "site.csv").write_text("id,x,y,z,gain_db\ngate,2,2,0,-3\ntank,12,9,0.5,0\n")
    paths, markers = ros.listen(TimedPath, "timed_path"), ros.listen(MarkerArray, "plan_markers")
    reports = ros.listen(EnergyReport, "energy")
    ros.add(Planner, receivers_file=str(tmp_path / "site.csv"), terrain=raster, duration=30, **JOB)
    ros.add(Simulator, time_scale=100.0)
    ros.until(lambda: paths and markers and reports and reports[-1].complete)
    plan = plan_from_message(paths[-1])
    assert_sound(plan)
    assert plan.scenario.receivers.positions[:, 2].tolist() == [0, 6.5]
    assert energies(reports[-1]) == pytest.approx(dict(plan.energy_j), rel=1e-6)
    assert max(point.z for marker in markers[-1].markers if marker.ns == "ground" for point in marker.points) > 4


def test_the_executor_replans_over_terrain_for_a_receiver_that_is_added_in_flight(ros, raster):
    ros.start("planner", terrain=raster, duration=50.0, **JOB)
    paths, receivers = ros.listen(TimedPath, "timed_path"), ros.publisher(ReceiverArray, "receivers", subscribers=1)
    receivers.publish(receiver_array(SITE))
    ros.until(lambda: paths)
    bench = Bench(ros, None, replan_time=8.0).charge(2)
    receivers.publish(receiver_array(SITE | {"shed": (15, -6, 1)}))
    ros.until(lambda: len(paths[-1].receiver_ids) == 3)
    bench.until("done")
    assert bench.state.changeovers == 1, bench.state.replan
    first, second = (plan_from_message(message).scenario for message in (bench.active[0], bench.active[-1]))
    assert second.receivers.positions[:, 2] == pytest.approx(
        ground_at(GROUND, second.receivers.xy) + np.array([0, 0.5, 1])
    )
    flown = bench.energy(second)
    assert flown[2] > 0.5 * flown.max() and first.antennas == second.antennas
    aloft = np.array([row[1] for row in bench.px4.setpoints]) - SHIFT
    assert clearances(second, aloft[aloft[:, 0] > 1e-3]).min() > -1e-3
