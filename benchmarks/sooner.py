"""How much sooner the default solver is than a rival, and at what score, on seeded layouts of many kinds.

    scripts/setup python benchmarks/sooner.py paper      against the paper's pipeline, on 15 to 25 receivers
    scripts/setup python benchmarks/sooner.py b2287d7    against that commit, on 50, 200 and 1,000 receivers

The two sides take turns at each layout, each in a process of its own. Times are CPU seconds without imports, and
include the bound. The solver was tuned on other seeds; `--seed` draws yet others.
"""

from __future__ import annotations

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
LAYOUTS = {50: 24, 200: 12, 1000: 6}  # by the number of receivers
PAPER_LAYOUTS = 33
SPACING_M, LOAD = (5, 30), (0.15, 3)  # between receivers; the share of the duration that a tour of them takes
MAX_ACCEL = 3
NEARLY = 0.999
COLUMNS = ["receivers", "layouts", "time (s)", "rival's time (s)", "times sooner", "at least"]
COLUMNS += ["score", "lowest", "highest", f"layouts under {NEARLY:.1%}"]


def layout(count, index, seed):
    """Receivers at random, in clusters or in rows; with settings that range from mostly hovering to a dash."""
    rng = np.random.default_rng([count, index, seed])
    spacing, load = (float(np.exp(rng.uniform(*np.log(span)))) for span in (SPACING_M, LOAD))
    side = spacing * count**0.5
    if index % 3 == 0:
        points = rng.uniform(0, side, (count, 2))
    elif index % 3 == 1:
        centres = rng.uniform(0, side, (max(3, int(0.7 * count**0.5)), 2))
        points = rng.choice(centres, count) + rng.normal(0, side / len(centres) ** 0.5 / 5, (count, 2))
    else:
        places = np.column_stack(np.divmod(np.arange(count), int((2 * count) ** 0.5)))
        points = (places * [1.4, 0.7] + rng.normal(0, 0.08, (count, 2))) * spacing
    speed = float(rng.choice([5, 8, 10]))
    return points, {"speed": speed, "duration": round(0.75 * spacing * count / speed / load, 1)}


def small_square(count, index, seed):
    """Like the small rows of solver.py."""
    rng = np.random.default_rng([count, index, seed])
    return rng.uniform(0, 50, (count, 2)), {"speed": 5.0, "duration": round(rng.uniform(30, 120), 1)}


def use_package_in(folder):
    sys.path.insert(0, str(folder))
    import uavwpt_planner

    assert Path(uavwpt_planner.__file__).is_relative_to(folder)


def solve(method, points, settings):
    import solver

    from uavwpt_planner import Receivers, load_scenario

    scenario = load_scenario(Receivers(points), **settings)
    began = time.process_time()
    return getattr(solver, method)(scenario)[0], time.process_time() - began


def compare(name, jobs, ours, theirs, method):
    """Print a row of the table; each job's own figures go to standard error."""
    runs = []
    for points, settings in jobs:
        score, seconds = ours.submit(solve, "auto", points, settings).result()
        rival, slow = theirs.submit(solve, method, points, settings).result()
        runs.append((seconds, slow, slow / seconds, score / rival))
        print(f"  {len(points)} {settings}: {seconds:.2f} s against {slow:.2f} s, {score / rival:.2%}", file=sys.stderr)
    seconds, slow, sooner, quality = np.array(runs).T
    cells = [name, len(runs), f"{np.median(seconds):.2f}", f"{np.median(slow):.2f}"]
    cells += [f"{np.median(sooner):.1f}", f"{sooner.min():.1f}", f"{np.median(quality):.2%}"]
    cells += [f"{quality.min():.2%}", f"{quality.max():.2%}", (quality < NEARLY).sum()]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def groups(rival, seed):
    if rival == "paper":
        counts = [(15 + index % 11, index, seed) for index in range(PAPER_LAYOUTS)]
        yield "15 to 25, in a 50 m square", [small_square(*each) for each in counts]
        yield "15 to 25, all kinds", [layout(*each) for each in counts]
        return
    for count, layouts in LAYOUTS.items():
        jobs = [layout(count, index, seed) for index in range(layouts)]
        yield f"{count:,}", jobs
        yield f"{count:,}, `--max-accel {MAX_ACCEL}`", [(xy, {**own, "max_accel": MAX_ACCEL}) for xy, own in jobs]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rival", help="paper, or a commit")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    method, context = "paper" if arguments.rival == "paper" else "auto", multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        if method == "auto":
            archive = subprocess.check_output(["git", "archive", arguments.rival, "uavwpt_planner"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with (
            ProcessPoolExecutor(1, context, use_package_in, (ROOT,)) as ours,
            ProcessPoolExecutor(1, context, use_package_in, (folder if method == "auto" else ROOT,)) as theirs,
        ):
            for side, own in ((ours, "auto"), (theirs, method)):  # so that no time includes an import
                side.submit(solve, own, *layout(8, 0, 0)).result()
            print("|", " | ".join(COLUMNS), "|\n|---" + "|--:" * (len(COLUMNS) - 1) + "|")
            for name, jobs in groups(arguments.rival, arguments.seed):
                compare(name, jobs, ours, theirs, method)


if __name__ == "__main__":
    main()
