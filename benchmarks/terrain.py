"""What terrain, descents and a beam cost against the same job flown level, and what a huge raster costs in memory.

    scripts/setup --test python benchmarks/terrain.py

Each job has a fresh process, and times are CPU seconds without imports. The raster takes 1.6 GB of temporary disk.
"""

from __future__ import annotations

import multiprocessing
import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import rasterio

from uavwpt_planner import Receivers, load_scenario, plan

CELLS = 20_000  # each way, a metre each
LAYOUTS = [(40, 800, 1200), (200, 800, 4000), (30, 19_400, 30_000)]  # receivers, the side of their square, seconds
JOBS = {
    "level": {},
    "level, beam": {"tx_pattern": "beam:60"},
    "terrain": {"terrain": True},
    "terrain, descents": {"terrain": True, "descend_to": 2},
    "terrain, descents, 3 m/s²": {"terrain": True, "descend_to": 2, "max_accel": 3},
}


def write_hills(path):
    x = np.arange(CELLS, dtype="float32")
    profile = {"transform": rasterio.Affine(1, 0, -CELLS / 2, 0, -1, CELLS / 2), "dtype": "float32", "tiled": True}
    with rasterio.open(path, "w", "GTiff", CELLS, CELLS, 1, **profile) as file:
        for row in range(0, CELLS, 512):
            y = x[row : row + 512, None]
            file.write(700 + 30 * np.sin(x / 300) + 20 * np.cos(y / 170), 1, window=((row, row + len(y)), (0, CELLS)))


def solve(count, side, settings):
    import highspy  # noqa: F401

    warnings.simplefilter("ignore")
    points, began = np.random.default_rng(count).uniform(-side / 2, side / 2, (count, 2)), time.process_time()
    result = plan(load_scenario(Receivers(points), altitude=8, speed=10, **settings))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return result.score / result.duration * 1e6, time.process_time() - began, peak


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    print("| layout | job | µW | time (s) | against level | MB |\n|---|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        raster = str(Path(folder) / "hills.tif")
        apart(write_hills, raster)
        for count, side, duration in LAYOUTS:
            level = None
            for name, job in JOBS.items():
                if side > CELLS / 2 and name not in ("level", "terrain"):
                    continue
                settings = job | {"duration": duration, "terrain": raster if "terrain" in job else None}
                power, seconds, peak = apart(solve, count, side, settings)
                level = level or seconds
                figures = f"{power:.2f} | {seconds:.1f} | {seconds / level:.1f} times | {peak:.0f}"
                print(f"| {count} in {side} m, {duration} s | {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
