import itertools
import subprocess
import sys
import time

import pytest
from support.paper import ROOT

from uavwpt_planner.solvers.control import Control
from uavwpt_planner.solvers.native import run_stoppable

# Each library carries its own build of HiGHS, and some versions cannot share a process.
USES = {
    "ortools": "from uavwpt_planner.solvers.paper.tour import open_path\n"
    "order = open_path(abs(np.subtract.outer(*[[0., 2, 1, 3]] * 2)), Control(), 0)\n"
    "assert order.tolist() == [0, 2, 1, 3] and 'ortools' in sys.modules",
    "highspy": "import highspy\nh = highspy.Highs(); h.silent(); x = h.addVariable(0, 2); h.maximize(x)\n"
    "assert h.val(x) == 2",
    "cvxpy": "import cvxpy as cp\nx = cp.Variable()\n"
    "assert abs(cp.Problem(cp.Maximize(x), [x <= 2]).solve('CLARABEL') - 2) < 1e-6",
    "scipy": "from scipy.optimize import linprog\nassert linprog([-1], bounds=(0, 2), method='highs').fun == -2",
}


def endless(stop):
    while not stop():
        time.sleep(0.001)
    return "best so far"


def test_a_stop_ends_the_work_and_keeps_its_result():
    calls = itertools.count()
    assert run_stoppable(endless, Control(stop=lambda: next(calls) > 1)) == "best so far"


def test_ctrl_c_ends_the_work_and_reaches_the_caller():
    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_stoppable(endless, Control(stop=interrupted))


@pytest.mark.parametrize("order", [list(USES), ["scipy", "highspy", "cvxpy", "ortools"]], ids=" ".join)
def test_the_solver_libraries_work_together_in_either_order(order):
    preamble = "import sys, numpy as np\nfrom uavwpt_planner.solvers.control import Control"
    program = "\n".join([preamble, *(USES[name] for name in order * 2)])
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)


def test_importing_the_methods_loads_no_heavy_solver():
    program = "import sys, uavwpt_planner.solvers.paper.scp; assert not {'cvxpy', 'ortools'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)
