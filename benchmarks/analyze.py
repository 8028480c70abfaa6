"""Time and peak memory of `uavwpt analyze` on an hour's flight at 50 Hz with 100 receivers, and on ten hours.

Each bag is written to a temporary folder as the executor would record it. Run: python benchmarks/analyze.py
"""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RATE_HZ = 50
RECEIVERS = 100
LIMIT_MB = 300
FLAT = 1.2  # the most that ten times the bag may multiply the memory by


def write_bag(folder: Path, hours: float, storage: str, harvester: str | None) -> None:
    import numpy as np
    from rosbags.rosbag2 import StoragePlugin, Writer

    from uavwpt_planner import Plan, Receivers, Trajectory, load_scenario
    from uavwpt_planner.formats.logs.bag_topics import COMPANIONS, POSE, typestore
    from uavwpt_planner.formats.plan_file import plan_to_json

    random, store = np.random.default_rng(0), typestore([])
    xy = random.uniform(0, 100, (RECEIVERS, 2))
    flying = Trajectory.through(5, xy, np.zeros(RECEIVERS), 5, 3).duration
    trajectory = Trajectory.through(5, xy, np.full(RECEIVERS, (3600 * hours - flying) / RECEIVERS), 5, 3)
    plan = Plan.evaluate(load_scenario(Receivers(xy), harvester=harvester), trajectory, 0.0)

    def serialised(kind: str, seconds: float, *fields: object) -> bytes:
        stamp = store.types["builtin_interfaces/msg/Time"](*divmod(round((100 + seconds) * 1e9), 10**9))
        header = store.types["std_msgs/msg/Header"](stamp, "map")
        return bytes(store.serialize_cdr(store.types[kind](header, *fields), kind))

    def pose(xyz: list[float]) -> object:
        level = store.types["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 1.0)
        return store.types["geometry_msgs/msg/Pose"](store.types["geometry_msgs/msg/Point"](*xyz), level)

    with Writer(folder, version=9, storage_plugin=StoragePlugin[storage.upper()]) as writer:
        kinds = {"plan_pose": POSE} | {
            role: COMPANIONS[role] for role in ("plan_reference", "active_path", "transmitter")
        }
        topics = {role: writer.add_connection(f"/{role}", kind, typestore=store) for role, kind in kinds.items()}

        def write(role: str, seconds: float, *fields: object) -> None:
            writer.write(topics[role], round(seconds * 1e9), serialised(kinds[role], seconds, *fields))

        write("active_path", 0, [], True, [], np.empty(0), 0.0, 0.0, plan_to_json(plan))
        write("transmitter", 0, True, 0.0)
        for times in np.array_split(np.arange(round(plan.duration * RATE_HZ) + 1) / RATE_HZ, 100):
            wanted = trajectory.sample(times)[0]
            flown = wanted + random.normal(0, 0.02, wanted.shape)
            for seconds, position, reference in zip(times.tolist(), flown.tolist(), wanted.tolist(), strict=True):
                write("plan_pose", seconds, pose(position))
                write("plan_reference", seconds, pose(reference))
        write("transmitter", plan.duration, False, plan.duration)


def measure(hours: float, storage: str, harvester: str | None = None) -> float:
    """Prints a row of the table, and gives the peak memory in MB."""
    with tempfile.TemporaryDirectory() as scratch:
        bag, result = Path(scratch, "bag"), Path(scratch, "result.json")
        # A child starts with its parent's peak memory, so the parent must not be the one to write the bag.
        writer = multiprocessing.Process(target=write_bag, args=(bag, hours, storage, harvester))
        writer.start()
        writer.join()
        began = time.perf_counter()
        command = [sys.executable, "-m", "uavwpt_planner", "analyze", str(bag), "-o", str(result)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - began
        if status or abs(json.loads(result.read_text())["fraction_of_plan"] - 1) > 0.005:
            sys.exit("the analysis failed, or its energies are not the plan's")
        size, peak = sum(file.stat().st_size for file in bag.iterdir()) / 1e6, usage.ru_maxrss * 1024 / 1e6
        cells = [f"{hours:g} h", storage, harvester or "none", f"{size:.0f}", f"{elapsed:.1f}"]
        print("|", " | ".join([*cells, f"{usage.ru_utime + usage.ru_stime:.1f}", f"{peak:.0f}"]), "|", flush=True)
        return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the ten-hour bags")
    quick = parser.parse_args().quick
    print("| flight | storage | harvester | bag (MB) | time (s) | CPU (s) | peak memory (MB) |\n" + "|---" * 7 + "|")
    peaks = {storage: measure(1, storage) for storage in ("mcap", "sqlite3")}
    highest = max(measure(1, "mcap", "logistic"), *peaks.values())
    ratios = {} if quick else {storage: measure(10, storage) / peak for storage, peak in peaks.items()}
    for storage, ratio in ratios.items():
        print(f"{storage}: ten times the bag takes {ratio:.2f} times the memory")
    if highest > LIMIT_MB or any(ratio > FLAT for ratio in ratios.values()):
        sys.exit(f"over the limit of {LIMIT_MB} MB, or of {FLAT} times the memory for ten times the bag")


if __name__ == "__main__":
    main()
