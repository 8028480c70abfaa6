"""The package as colcon installs it. The launch files run wherever launch_ros is installed."""

import importlib.util
import json
import os
import re
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.checkout import ROOT, copy_of_sources
from support.logs import recorded_flight
from support.messages import diagnosis, energies

from uavwpt_msgs.msg import EnergyReport, TimedPath
from uavwpt_planner.cli.main import main
from uavwpt_planner.nodes.messages import plan_from_message, to_seconds
from uavwpt_planner.nodes.settings import PLANNER_SPECS, SIMULATOR_SPECS


def needs(*modules):
    missing = [module for module in modules if importlib.util.find_spec(module) is None]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} is not installed, and is not on PyPI")


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    sources = copy_of_sources(tmp_path_factory.mktemp("colcon"))
    python = sys.executable
    if " " in python:  # setuptools would write it into a #! line, where a space ends it
        (sources.parent / "env").symlink_to(sys.prefix)
        python = sources.parent / "env" / "bin" / "python"
    build = [python, "-m", "colcon", "build", "--base-paths", "."]
    subprocess.run(build, cwd=sources, check=True)
    return sources / "install" / "uavwpt_planner"


def sourced(install):
    site = sysconfig.get_path("purelib", vars={"base": install})
    paths = {"AMENT_PREFIX_PATH": install, "PYTHONPATH": site}
    return os.environ | {name: f"{path}:{os.environ.get(name, '')}" for name, path in paths.items()}


def launch(ros, install, file, show=False, **arguments):
    words = [f"{name}:={value}" for name, value in {"namespace": ros.namespace, **arguments}.items()]
    command = ["ros2", "launch", "uavwpt_planner", file, *words, *["-s"] * show]
    return ros.run(command, env=sourced(install), cwd=ros.folder)


def test_colcon_puts_the_nodes_where_ros2_run_looks_and_shares_the_files(ros, install):
    assert {"planner", "simulator", "executor", "coordinator", "transmitter_driver"} <= set(
        os.listdir(install / "lib" / "uavwpt_planner")
    )
    for name in ("launch/simulate.launch.py", "config/planner.yaml", "config/uavwpt.rviz", "examples/orchard.csv"):
        assert (install / "share" / "uavwpt_planner" / name).is_file()
    ros.run([install / "lib" / "uavwpt_planner" / "planner", "--ros-args", "-r", f"__ns:={ros.namespace}"])
    assert diagnosis(ros, "waiting for receivers").name == f"{ros.namespace}/planner"


def test_colcon_finds_the_messages_from_the_repositorys_root(install):
    listed = subprocess.check_output([sys.executable, "-m", "colcon", "list", "-n"], cwd=install.parents[1], text=True)
    assert sorted(listed.split()) == ["uavwpt_msgs", "uavwpt_planner"]


@needs("launch_ros", "ros2launch")
def test_simulate_flies_the_example_with_arguments_over_a_config_file(ros, install):
    (ros.folder / "job.yaml").write_text("altitude: 7\nspeed: 2\n")
    process = launch(ros, install, "simulate.launch.py", config="job.yaml", speed=4, start="[-3,4.5]", time_scale=60)
    paths, reports = ros.listen(TimedPath, "timed_path"), ros.listen(EnergyReport, "energy")
    ros.until(lambda: paths and reports and reports[-1].complete)
    plan = plan_from_message(paths[-1])
    settings = plan.scenario.settings
    assert (settings.duration, settings.altitude, settings.speed, settings.start) == (60, 7, 4, (-3, 4.5))
    assert energies(reports[-1]) == pytest.approx(plan.energy_j, rel=1e-3)
    ros.interrupt(process)
    assert process.log.read_text().count("process has finished cleanly") == 2


@needs("launch_ros")
def test_each_node_gets_its_own_section_of_a_parameter_file(install, tmp_path, monkeypatch):
    from uavwpt_planner.nodes.launching.arguments import node_parameters

    monkeypatch.setenv("AMENT_PREFIX_PATH", str(install))
    sections = {"/**": {"altitude": 8}, "planner": {"power_dbm": 41}, "simulator": {"power_dbm": 30, "max_gap": 2}}
    file = tmp_path / "nodes.yaml"
    file.write_text(json.dumps({name: {"ros__parameters": values} for name, values in sections.items()}))
    context = SimpleNamespace(launch_configurations={"config": str(file), "max_gap": "3"})
    planner = node_parameters(context, "planner", PLANNER_SPECS)
    simulator = node_parameters(context, "simulator", SIMULATOR_SPECS)
    assert (planner["altitude"], planner["power_dbm"]) == (8, 41)
    assert (simulator["altitude"], simulator["power_dbm"], simulator["max_gap"]) == (8, 30, 3)


@needs("launch_ros", "ros2launch")
def test_a_bad_argument_stops_the_launch_before_any_node_starts(ros, install):
    process = launch(ros, install, "simulate.launch.py", altitude=-1)
    assert process.wait(60) != 0
    assert "altitude must be above 0" in process.log.read_text()
    assert "process started" not in process.log.read_text()


def test_what_the_launch_files_import_runs_on_the_systems_python():
    absent = ["scipy", "rosbags", "pyproj", "shapely", "highspy", "threadpoolctl", "matplotlib", "tqdm", "openpyxl"]
    files = [*ROOT.glob("launch/*.py"), *ROOT.glob("uavwpt_planner/nodes/launching/*.py")]
    files = [file for file in files if file.stem != "questions"]  # run as a program, with the nodes' Python
    named = re.findall(r"^from (uavwpt_planner\S*|\.\S+) import", "".join(map(Path.read_text, files)), re.M)
    modules = {importlib.util.resolve_name(name, "uavwpt_planner.nodes.launching") for name in named}
    modules = {
        name
        for name in modules
        if not name.endswith((".arguments", ".flight", ".processes", ".simulated", "launching.fleet"))
    }
    code = f"import sys; sys.modules.update(dict.fromkeys({absent})); import {', '.join(modules)}"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@needs("launch_ros", "ros2launch", "ros2bag")
def test_replay_gives_the_energies_of_uavwpt_analyze(ros, install):
    bag, last_stamp = recorded_flight(ros.folder)
    assert main(["analyze", str(bag), "-o", str(ros.folder / "result.json")]) == 0
    launch(ros, install, "replay.launch.py", bag=bag, rate=10)
    reports = ros.listen(EnergyReport, "energy")
    ros.until(lambda: reports and to_seconds(reports[-1].header.stamp) > last_stamp - 1)
    analysed = json.loads((ros.folder / "result.json").read_text())["energy_j"]
    assert energies(reports[-1]) == pytest.approx(analysed, rel=1e-3)


def children(process):
    return [int(pid) for pid in re.findall(r"process started with pid \[(\d+)\]", process.log.read_text())]


def running(pid):
    return Path(f"/proc/{pid}/cmdline").exists() and Path(f"/proc/{pid}/cmdline").read_bytes()


@needs("launch_ros", "ros2launch")
@pytest.mark.parametrize("victim", ["node", "launch"])
def test_a_launch_whose_node_died_fails_and_no_node_outlives_its_launch(ros, install, victim):
    process = launch(ros, install, "simulate.launch.py")
    diagnosis(ros, "planned")
    os.kill(children(process)[0] if victim == "node" else process.pid, signal.SIGKILL)
    assert process.wait(60) != 0
    ros.until(lambda: not any(map(running, children(process))))


@needs("launch_ros", "ros2launch")
def test_a_missing_rviz_stops_the_launch_before_any_node_starts(ros, install, monkeypatch):
    prefixes = os.environ["AMENT_PREFIX_PATH"].split(":")
    monkeypatch.setenv("AMENT_PREFIX_PATH", ":".join(each for each in prefixes if not Path(each, "lib/rviz2").exists()))
    process = launch(ros, install, "simulate.launch.py", rviz="true")
    assert process.wait(60) != 0
    assert ("rviz2 is not installed" in process.log.read_text(), children(process)) == (True, [])


@needs("launch_ros", "ros2launch")
@pytest.mark.parametrize("file", ["simulate", "replay", "mavros", "sitl"])
def test_every_released_launch_argument_is_still_there(ros, install, file):
    promised = (ROOT / "test/released/launch-arguments.json").read_text()
    process = launch(ros, install, f"{file}.launch.py", show=True)
    assert process.wait(60) == 0
    assert set(json.loads(promised)[file]) - set(re.findall(r"^ +'(\w+)':", process.log.read_text(), re.M)) == set()


@needs("launch_ros", "ros2launch")
def test_a_real_fleet_without_links_stops_before_any_node_starts(ros, install):
    (ros.folder / "vehicles.yaml").write_text("vehicles: [{pad: [0, 0]}, {pad: [8, 0]}]")
    process = launch(ros, install, "fleet.launch.py", vehicles="vehicles.yaml")
    assert process.wait(60) != 0
    assert ("gives no fcu_url for uav0" in process.log.read_text(), children(process)) == (True, [])
