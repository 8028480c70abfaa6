"""Runs a command that outlives a request to stop by a moment: python linger.py SECONDS COMMAND...

Ctrl-C reaches every process at once, and MAVROS must still pass the transmitter's last off on to the autopilot.
"""

import os
import signal
import subprocess
import sys
import time

_EXIT_S = 1.2


def main(seconds: float, command: list[str]) -> int:
    stopped: list[float] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopped.append(time.monotonic()))
    child = subprocess.Popen(command, preexec_fn=os.setpgrp)  # a new session would also be scheduled apart
    while child.poll() is None and not (stopped and time.monotonic() - stopped[0] > seconds):
        time.sleep(0.1)
    if child.poll() is None:
        child.send_signal(signal.SIGINT)
        try:
            child.wait(_EXIT_S)
        except subprocess.TimeoutExpired:
            child.kill()
    return 0 if stopped else child.wait() % 256


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]), sys.argv[2:]))
