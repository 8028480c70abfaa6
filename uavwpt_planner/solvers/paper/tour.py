"""The shortest open path through the hover points, on OR-Tools: steps b and c of Algorithm 2."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...model.arrays import Floats, Ints
from ..control import Control
from ..native import run_stoppable

_RESOLUTION = 1e7  # OR-Tools takes whole numbers; the longest leg becomes this
_SMALL = 60  # up to this many points, the search goes on past the first local optimum
_SOLUTIONS = 4  # for each point


def open_path(distances: Floats, control: Control, first: int | None = None, last: int | None = None) -> Ints:
    """The order pi in which to visit every point. `first` and `last` fix its ends, and must differ.

    The search is bounded by a count and not by the clock, so the same input gives the same order.
    """
    order = _nearest_neighbour(distances, first, last)
    if len(order) < 3 or not distances.any() or control.stopped():
        return order
    return run_stoppable(partial(_improve, distances, order, first, last), control)


def _nearest_neighbour(distances: Floats, first: int | None, last: int | None) -> Ints:
    """A path to begin from, and to fall back on when stopped."""
    if first is None and last is not None:
        return _nearest_neighbour(distances, last, None)[::-1]
    order = [int(distances.sum(axis=1).argmax()) if first is None else first]
    tail = [] if last is None else [last]
    unseen = np.ones(len(distances), dtype=bool)
    unseen[order + tail] = False
    while unseen.any():
        order.append(int(np.where(unseen, distances[order[-1]], np.inf).argmin()))
        unseen[order[-1]] = False
    return np.array(order + tail)


def _improve(distances: Floats, order: Ints, first: int | None, last: int | None, stop: Callable[[], bool]) -> Ints:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    # A free end is the paper's dummy location, at no distance from any other.
    dummy = len(distances)
    costs = np.rint(distances * (_RESOLUTION / distances.max())).astype(np.int64)
    costs = np.pad(costs, (0, int(first is None or last is None)))
    ends = [dummy if end is None else end for end in (first, last)]
    manager = pywrapcp.RoutingIndexManager(len(costs), 1, ends[:1], ends[1:])
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs.tolist()))
    # Calling back into Python also lets other threads run, as OR-Tools holds the interpreter's lock.
    model.AddSearchMonitor(model.solver().CustomLimit(stop))

    search = pywrapcp.DefaultRoutingSearchParameters()
    if len(order) <= _SMALL:
        search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        search.solution_limit = _SOLUTIONS * len(order)
    model.CloseModelWithParameters(search)
    begun = model.ReadAssignmentFromRoutes([[manager.NodeToIndex(int(n)) for n in order if n not in ends]], True)
    solution = begun and model.SolveFromAssignmentWithParameters(begun, search)
    if not solution:
        return order
    indices = [model.Start(0)]
    while not model.IsEnd(indices[-1]):
        indices.append(solution.Value(model.NextVar(indices[-1])))
    return np.array([node for node in map(manager.IndexToNode, indices) if node != dummy])
