"""The coordinator node: starts a fleet on one clock, replans its work and saves it. It decides by `flight.fleet`."""

from functools import partial

from .. import start

main = partial(start, "coordinator")
