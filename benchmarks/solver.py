"""The default solver against the paper's pipeline: quality, time and peak memory, all from one run.

    scripts/setup python benchmarks/solver.py                       the seeded layouts of docs/solver.md
    scripts/setup python benchmarks/solver.py FILE:SECONDS[:SPEED]  your own

Each solve has a fresh process. Times leave out imports for both sides, so run it on an idle machine.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from uavwpt_planner import Receivers, Scenario, load_scenario

# Receivers, the side of their square in metres, seconds, and m/s.
LAYOUTS = [
    (20, 50, 30, 5),
    (20, 50, 120, 5),
    (20, 50, 1200, 5),
    (54, 40, 15, 5),
    (54, 40, 150, 5),
    (200, 200, 900, 5),
    (200, 200, 9000, 5),
    (200, 20_000, 90_000, 5),
    (1000, 450, 1800, 8),
]
PAPER_RECEIVERS, PAPER_SECONDS = 20, 150  # past these its ellipsoid and SCP take minutes to hours


def auto(scenario: Scenario) -> tuple[float, float, float]:
    import highspy  # noqa: F401

    from uavwpt_planner import plan

    began = time.perf_counter()
    result = plan(scenario)
    return result.score, result.upper_bound, time.perf_counter() - began


def paper(scenario: Scenario) -> tuple[float, float, float]:
    """Algorithm 1, then SCP from the hover-and-fly trajectory of Algorithm 2."""
    import cvxpy  # noqa: F401
    from ortools.constraint_solver import pywrapcp  # noqa: F401
    from threadpoolctl import threadpool_limits

    from uavwpt_planner.solvers.control import Control
    from uavwpt_planner.solvers.paper import ellipsoid, scp

    with threadpool_limits(1):
        began, control = time.perf_counter(), Control()
        relaxation = ellipsoid.solve(scenario, control)
        energy = scenario.energy_model.energy(scp.solve(scenario, relaxation, control))
        return scenario.score(energy), relaxation.upper_bound, time.perf_counter() - began


def _measured(solver, scenario):
    return *solver(scenario), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(solver, scenario):
    """Score, bound, seconds and peak megabytes; of the quickest of five runs, where that takes little time."""
    runs = []
    while len(runs) < 5 and sum(run[2] for run in runs) < 8:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(_measured, solver, scenario).result())
    return min(runs, key=lambda run: run[2])


def jobs(names):
    for name in names:
        path, duration, speed = [*name.split(":"), 5][:3]
        yield Path(path).stem, load_scenario(path, duration=duration, speed=speed)
    for count, side, duration, speed in [] if names else LAYOUTS:
        points = np.random.default_rng(count).uniform(0, side, (count, 2))
        yield f"{count} in {side} m", load_scenario(Receivers(points), duration=duration, speed=speed)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="FILE:SECONDS[:SPEED]")
    print("| layout | T (s) | auto (µW) | gap | time (s) | MB | paper (µW) | time (s) | MB | quality | sooner |")
    print("|---" + "|--:" * 10 + "|")
    for name, scenario in jobs(parser.parse_args().jobs):
        duration = scenario.settings.duration
        score, bound, seconds, memory = measure(auto, scenario)
        cells = [name, f"{duration:g}", f"{score / duration * 1e6:.3f}", f"{1 - score / bound:.1%}"]
        cells += [f"{seconds:.2f}", f"{memory:.0f}"]
        if len(scenario.receivers) <= PAPER_RECEIVERS and duration <= PAPER_SECONDS:
            theirs, _, slow, large = measure(paper, scenario)
            cells += [f"{theirs / duration * 1e6:.3f}", f"{slow:.1f}", f"{large:.0f}"]
            cells += [f"{score / theirs - 1:+.1%}", f"{slow / seconds:.1f} times"]
        print("|", " | ".join(cells + [""] * (11 - len(cells))), "|", flush=True)


if __name__ == "__main__":
    main()
