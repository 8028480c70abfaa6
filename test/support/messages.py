"""Small plans and messages for the node tests."""

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Header

from uavwpt_msgs.msg import Receiver, ReceiverArray
from uavwpt_planner import Plan, Receivers, Trajectory, load_scenario
from uavwpt_planner.nodes.messages import plan_to_message, to_point

SITE = {"a": (0, 0, 0), "b": (14, 3, 0), "c": (6, 11, 1)}


def receiver_array(site=SITE, frame="map", **fields):
    rows = [Receiver(id=name, position=to_point(place), **fields) for name, place in site.items()]
    return ReceiverArray(header=Header(frame_id=frame), receivers=rows)


def large_site(count=600):
    """One that takes the solver far longer than any test waits to stop it."""
    places = np.random.default_rng(1).uniform(0, 300, (count, 2))
    return {f"n{k}": (x, y, 0) for k, (x, y) in enumerate(places)}


def tour(site=SITE, **settings):
    """A smooth plan that stops above each receiver."""
    places = np.array(list(site.values()), dtype=float)
    path = Trajectory.through(5, places[:, :2], 1.0 + np.arange(len(places)), 5, 3)
    scenario = load_scenario(Receivers(places, list(site)), duration=path.duration, max_accel=3, **settings)
    return Plan.evaluate(scenario, path, 1.0)


def timed_path(plan, frame="map"):
    return plan_to_message(plan, Header(frame_id=frame))


def energies(message):
    return dict(zip(message.receiver_ids, message.energy_j, strict=True))


def diagnosis(ros, words):
    """The next status whose message has these words."""
    heard = ros.listen(DiagnosticArray, "diagnostics", 50)
    return ros.until(lambda: [status for array in heard for status in array.status if words in status.message])[0]
