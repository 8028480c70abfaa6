"""Replanning in a process of its own, so that no solver can hold up the coordinator's orders."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import time

from ...flight.fleet.coordination import JobRequest
from ...flight.fleet.ledger import with_margin
from ...formats.plan_file import plan_from_json, plan_to_json
from ...model.errors import InputError
from ...model.plan import Plan

_REFUSED = 2
_OVERRUN_S = 20.0  # to start, and to come to a stop


class Solving:
    """One request, with no `time_limit` while nothing hovers."""

    def __init__(self, plan_json: str, request: JobRequest, time_limit: float | None) -> None:
        self._limit, self._began = time_limit, time.monotonic()
        self._answer = tempfile.TemporaryFile()  # noqa: SIM115
        with tempfile.TemporaryFile() as question:
            pickle.dump((plan_json, request, time_limit), question)
            question.seek(0)
            self._process = subprocess.Popen([sys.executable, "-m", __name__], stdin=question, stdout=self._answer)

    def plan(self) -> Plan | None:
        """None until it is solved. Raises `InputError` if it cannot be."""
        if self._process.poll() is None:
            if self._limit is not None and time.monotonic() - self._began > 2 * self._limit + _OVERRUN_S:
                raise InputError(f"the solver overran replan_limit, {self._limit:g} s")
            return None
        self._answer.seek(0)
        text = self._answer.read().decode()
        if self._process.returncode:
            raise InputError(text if self._process.returncode == _REFUSED else "the solver failed")
        return plan_from_json(text)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._answer.close()


def main() -> int:
    os.nice(10)  # it must not delay an executor's setpoints
    answer = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # whatever a library prints
    from ...solvers.planning import replan_job

    (plan_json, request, time_limit), parent = pickle.load(sys.stdin.buffer), os.getppid()
    with answer:
        try:
            job = with_margin(plan_from_json(plan_json), request.delivered_j)
            rest = replan_job(job, **vars(request), time_limit=time_limit, stop=lambda: os.getppid() != parent)
        except InputError as error:
            answer.write(str(error))
            return _REFUSED
        answer.write(plan_to_json(rest))
    return 0


if __name__ == "__main__":
    sys.exit(main())
