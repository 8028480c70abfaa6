"""The vehicle node: model drones to rehearse with, in place of PX4 and MAVROS."""

from functools import partial

from .. import start

main = partial(start, "vehicle")
