"""The `uavwpt` command: dispatch, and the one place where errors become exit codes."""

from __future__ import annotations

import argparse
import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from ..model.errors import InputError, InputWarning

# Each module has add_arguments(parser) and run(args), and is imported only when its subcommand is used.
COMMANDS = {
    "plan": "plan a charging flight for a receiver file",
    "resume": "plan the remainder of a job from its saved state",
    "compare": "show the planning methods side by side",
    "export": "write a plan as a mission or a map file",
    "report": "draw a plan as a web page or a figure",
    "analyze": "work out the energy delivered from a ROS 2 bag, or a PX4 or ArduPilot log",
    "calibrate": "correct a receiver file by what the receivers reported in a flight",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviated flags would break in scripts whenever a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # ids may not fit the terminal's encoding
    words = attach_negative_values(sys.argv[1:] if argv is None else argv)
    parser = _Parser(prog="uavwpt", description="Plan, export and analyse flights that charge sensors by radio.")
    parser.add_argument("--version", action="version", version=f"uavwpt {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if words[:1] == [name]:
            module = import_module(f".{name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    log, notes = logging.getLogger("uavwpt_planner"), logging.StreamHandler(sys.stderr)
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            args = parser.parse_args(words)
            args.run(args)
            sys.stdout.flush()
    except InputError as error:
        print("uavwpt: error:", " ".join(str(error).splitlines()), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader left, as `head` does
    finally:
        log.removeHandler(notes)
    return 0


def attach_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes the value of `--start -3,4` for a flag, but not that of `--start=-3,4`."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z0-9-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += "=" + word
        else:
            joined.append(word)
    return joined
