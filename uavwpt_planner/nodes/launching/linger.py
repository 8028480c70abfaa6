"""Runs a command that outlives a request to stop by a moment: python linger.py COMMAND...

Ctrl-C reaches every process at once, and MAVROS must still pass on the transmitter's last off.
"""

import signal
import subprocess
import sys
import time

LINGER_S = 1.5


def main(command: list[str]) -> int:
    stopped: list[float] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopped.append(time.monotonic()))
    child = subprocess.Popen(command, start_new_session=True)
    while child.poll() is None and not (stopped and time.monotonic() - stopped[0] > LINGER_S):
        time.sleep(0.2)
    if child.poll() is None:
        child.send_signal(signal.SIGINT)
        try:
            child.wait(LINGER_S)
        except subprocess.TimeoutExpired:
            child.kill()
    return 0 if stopped else child.wait() % 256


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
