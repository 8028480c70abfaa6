"""Flights on real SITL through real MAVROS. They take minutes, so they run only with UAVWPT_SITL=1 and PX4_DIR."""

import json
import os
import re
from itertools import takewhile
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseStamped
from mavros_msgs.msg import State
from mavros_msgs.srv import CommandBool, SetMode
from nodes.launching.test_launch import install, launch, sourced  # noqa: F401
from std_srvs.srv import Trigger
from support import tutorial
from support.plans import straight_track

from uavwpt_msgs.msg import FleetOrder, FlightState, TimedPath, Transmitter
from uavwpt_planner.cli.main import main
from uavwpt_planner.flight.fleet.ledger import Ledger
from uavwpt_planner.formats.fleet.job_state import read_job
from uavwpt_planner.model.arrays import norms
from uavwpt_planner.nodes.fleet_messages import ORDER, REPEATED
from uavwpt_planner.nodes.messages import SENSOR, plan_from_message, to_seconds, xyz

FLIGHT_S = 600

pytestmark = [
    pytest.mark.skipif(not os.environ.get("UAVWPT_SITL"), reason="set UAVWPT_SITL=1 and PX4_DIR to fly on PX4 SITL"),
    pytest.mark.timeout(2 * FLIGHT_S),
]


def test_the_example_is_flown_and_every_receiver_gets_97_percent_of_its_energy(ros, install):  # noqa: F811
    states, paths = ros.listen(FlightState, "flight_state"), ros.listen(TimedPath, "active_path")
    switches = ros.listen(Transmitter, "transmitter")
    process = launch(ros, install, "sitl.launch.py", run_dir="px4")
    ros.until(lambda: process.poll() is not None or (states and states[-1].phase in ("released", "done")), FLIGHT_S)
    assert process.poll() is None
    ros.interrupt(process)
    assert {state.fault for state in states} == {""}

    # From PX4's own log, with the receivers where the executor said it had anchored them.
    plan, on, off = plan_from_message(paths[-1]), next(switch for switch in switches if switch.on), switches[-1]
    (ros.folder / "plan.json").write_text(paths[-1].plan_json)
    (log,) = ros.folder.glob("px4/log/*/*.ulg")
    east, north, up = re.search(r"zero is at local (\S+),(\S+),([-\d.]+)", process.log.read_text()).groups()
    window = [f"--from={to_seconds(on.header.stamp)}", f"--to={to_seconds(off.header.stamp)}"]
    files = [f"--plan={ros.folder / 'plan.json'}", f"--output={ros.folder / 'flown.json'}"]
    assert main(["analyze", str(log), f"--anchor-local={east},{north}", f"--ground={up}", *window, *files]) == 0
    flown = json.loads((ros.folder / "flown.json").read_text())["energy_j"]
    assert min(flown[name] / planned for name, planned in plan.energy_j.items()) >= 0.97


def test_a_pushed_mission_is_accepted_and_flown_over_the_hover_points(ros, install):  # noqa: F811
    states, paths = ros.listen(FlightState, "flight_state"), ros.listen(TimedPath, "timed_path")
    status, poses = (
        ros.listen(State, "mavros/state", SENSOR),
        ros.listen(PoseStamped, "mavros/local_position/pose", SENSOR),
    )
    launch(ros, install, "sitl.launch.py", run_dir="px4", auto_start="false", anchor_local="3,-2")
    ros.until(lambda: states and not states[-1].refusal, FLIGHT_S)
    response = ros.call(Trigger, "executor/push_mission")
    assert response.success, response.message
    ros.call(SetMode, "mavros/set_mode", SetMode.Request(custom_mode="AUTO.MISSION"))
    ros.until(lambda: status[-1].mode == "AUTO.MISSION")
    assert ros.call(CommandBool, "mavros/cmd/arming", CommandBool.Request(value=True)).success
    ros.until(lambda: status[-1].armed)
    poses.clear()
    ros.until(lambda: not status[-1].armed, FLIGHT_S)

    track = straight_track(
        [to_seconds(pose.header.stamp) for pose in poses], [xyz(pose.pose.position) for pose in poses]
    )
    track = track.shifted((-3, 2, -track.positions[0, 2]))
    for point, seconds in zip(*plan_from_message(paths[-1]).trajectory.hover_points(), strict=True):
        assert track.durations[norms(track.positions - point) < 1.5].sum() >= seconds


def test_two_vehicles_share_the_example_and_their_saved_count_has_96_percent_of_its_energy(ros, install):  # noqa: F811
    (ros.folder / "vehicles.yaml").write_text("vehicles: [{pad: [0, -6]}, {pad: [8, -6]}]")
    orders = ros.listen(FleetOrder, ORDER, REPEATED)
    process = launch(ros, install, "fleet.launch.py", vehicles="vehicles.yaml", sitl="true", state_dir="state")
    ros.until(lambda: process.poll() is not None or (orders and orders[-1].stage == FleetOrder.FINISHED), FLIGHT_S)
    assert ros.interrupt(process) == 0
    saved = read_job(ros.folder / "state")
    assert FleetOrder.HOLDING not in {order.stage for order in orders}
    assert (Ledger(saved.plan, saved.tallies).delivered / saved.plan.energies).min() >= 0.96


def test_the_tutorials_job_is_flown_and_analysed_by_its_own_commands(ros, install):  # noqa: F811
    blocks = tutorial.blocks()
    site = tutorial.follow(takewhile(lambda block: "scripts/demo" not in block.commands[0], blocks), ros.folder)
    (ros.folder / "PX4-Autopilot").symlink_to(Path(os.environ["PX4_DIR"]).expanduser().resolve())
    with tutorial.terminal(site, sourced(install) | {"HOME": str(ros.folder)}) as second:
        for block in (block for block in blocks if block.needs_px4):
            second.run(block, interrupt_at="finished: ")
            assert tutorial.misquoted(block, 0.04) == []
    assert "2 flights" in (site / "sitl.html").read_text("utf-8")


@pytest.mark.skipif(not os.environ.get("ARDUPILOT_DIR"), reason="set ARDUPILOT_DIR to fly on its SITL")
def test_ardupilot_flies_the_example_and_its_own_log_shows_97_percent(ros, install):  # noqa: F811
    states, paths = ros.listen(FlightState, "flight_state"), ros.listen(TimedPath, "active_path")
    process = launch(ros, install, "sitl.launch.py", run_dir="run", ardupilot_dir=os.environ["ARDUPILOT_DIR"])
    ros.until(lambda: process.poll() is not None or (states and states[-1].phase in ("released", "done")), FLIGHT_S)
    ros.interrupt(process)
    assert {state.fault for state in states} == {""}
    (ros.folder / "plan.json").write_text(paths[-1].plan_json)
    files = [f"--plan={ros.folder / 'plan.json'}", f"--output={ros.folder / 'flown.json'}"]
    assert main(["analyze", str(ros.folder / "run/logs/00000001.BIN"), *files]) == 0
    assert json.loads((ros.folder / "flown.json").read_text())["fraction_of_plan"] >= 0.97
