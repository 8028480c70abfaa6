"""The transmitter's driver: a process of its own, so that it can switch off when the executor cannot."""

from functools import partial

from .. import start

main = partial(start, "transmitter_driver")
