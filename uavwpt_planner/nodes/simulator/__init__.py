"""The simulator node: what each receiver gets, along a plan or along a vehicle's poses."""

from functools import partial

from .. import start

main = partial(start, "simulator")
