"""The executor node: flies a plan through MAVROS. Its decisions are all in `flight`."""

from functools import partial

from .. import start

main = partial(start, "executor")
