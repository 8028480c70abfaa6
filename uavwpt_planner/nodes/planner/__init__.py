"""The planner node: receivers and settings in, latched plans out."""

from functools import partial

from .. import start

main = partial(start, "planner")
