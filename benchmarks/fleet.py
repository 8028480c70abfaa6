"""How the time to plan grows with drones and sorties, against one drone with one path on the same site.

    scripts/setup python benchmarks/fleet.py

Each job has a fresh process, and times are CPU seconds without imports.
"""

from __future__ import annotations

import multiprocessing
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from uavwpt_planner import Receivers, load_scenario, plan
from uavwpt_planner.model.separation import closest_approach

RECEIVERS, SIDE_M, DRONE_SECONDS = 500, 1000, 12_000
SORTIES = {"objective": "min-time", "sorties": "auto", "battery_wh": 90}
JOBS = {
    **{f"{n} in {DRONE_SECONDS // n} s, no pads": {"drones": n, "duration": DRONE_SECONDS / n} for n in (1, 2, 5, 10)},
    **{f"1 drone, {mj} mJ each": {**SORTIES, "drones": 1, "demand_j": mj / 1e3} for mj in (2, 10, 40)},
    **{f"{n} drones, 40 mJ each": {**SORTIES, "drones": n, "demand_j": 0.04} for n in (3, 10)},
    "10 drones, 16 mJ each, logistic, 3 m/s²": {
        **SORTIES,
        "drones": 10,
        "demand_j": 0.016,
        "max_accel": 3,
        "harvester": "logistic",
    },
}


def solve(settings):
    import highspy  # noqa: F401

    warnings.simplefilter("ignore")
    points = np.random.default_rng(RECEIVERS).uniform(0, SIDE_M, (RECEIVERS, 2))
    pads = [(12 * k, 0) for k in range(settings["drones"])] if "sorties" in settings else None
    began = time.process_time()
    result = plan(load_scenario(Receivers(points), speed=10, pads=pads, **settings))
    seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    closest = closest_approach(result.flights)
    apart = "" if closest is None else f"{closest.distance_m:.1f}"
    return f"{len(result.flights)} | {result.duration:.0f} | {result.score * 1e3:.2f} | {apart}", seconds, peak


def main():
    print("| job | flights | finish (s) | worst (mJ) | closest (m) | time (s) | against one path | MB |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    alone = None
    for name, settings in JOBS.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            figures, seconds, peak = pool.submit(solve, settings).result()
        alone = alone or seconds
        print(f"| {name} | {figures} | {seconds:.1f} | {seconds / alone:.1f} times | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
