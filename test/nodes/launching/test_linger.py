import signal
import subprocess
import sys
import time

from uavwpt_planner.nodes.launching import linger


def test_its_command_outlives_a_ctrl_c_to_the_whole_group_and_then_gets_one(ros):
    child = "import time\ntry:\n print('up', flush=True); time.sleep(60)\nexcept KeyboardInterrupt: print(time.time())"
    process = ros.run([sys.executable, linger.__file__, "1", sys.executable, "-c", child])
    ros.until(process.log.read_text)
    asked = time.time()
    assert ros.interrupt(process) == 0
    assert float(process.log.read_text().split()[1]) >= asked + 1


def test_a_command_that_dies_is_not_a_success():
    for code, status in (("raise SystemExit(3)", 3), ("import os; os.kill(os.getpid(), 9)", 256 - signal.SIGKILL)):
        assert subprocess.run([sys.executable, linger.__file__, "1", sys.executable, "-c", code]).returncode == status
