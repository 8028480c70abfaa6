"""Shorter flights for the same work, from OR-Tools' vehicle routing.

A long hover becomes several visits, so that the router can share it between flights. PyVRP would do this well too, but
needs a newer Python than ROS 2 Humble has, and OR-Tools is here already.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ....model.arrays import Floats, Ints
from ...control import Control
from ...native import run_stoppable
from ...search import tuning
from .splitting import Split, Trip, Workload

_RESOLUTION = 1e6  # OR-Tools takes whole numbers; the longest flight becomes this


def rerouted(load: Workload, split: Split, control: Control) -> list[Trip]:
    """The same number of flights for each drone, or fewer, none much longer than the drone has time for."""
    trips = split.trips
    travel = np.array([load.travel_s(trip) for trip in trips])
    times = travel + [sum(stay for _, stay in trip.visits) for trip in trips]
    part = times.max() / tuning.ROUTED_PARTS
    visits = [
        (flight, stop, stay / count)
        for flight, trip in enumerate(trips)
        for stop, stay in trip.visits
        for count in [max(1, math.ceil(stay / part))]
        for _ in range(count)
    ]
    if (
        len(trips) < 2
        or not 2 < len(visits) <= tuning.ROUTED_VISITS
        or travel.sum() < tuning.WORTH_ROUTING * times.sum()
    ):
        return trips
    flight_of, stops, stays = map(np.array, zip(*visits, strict=True))
    ends = [load.node(trip.drone, trip.aloft and first) for first in (True, False) for trip in trips]
    nodes, stays = np.append(stops, ends), np.append(stays, np.zeros(len(ends)))
    legs, unit = load.travel[np.ix_(nodes, nodes)], times.max() / _RESOLUTION
    alone = len({trip.drone for trip in trips}) == 1  # then time may move freely from flight to flight
    limits = [
        (
            load.joules[np.ix_(nodes, nodes)] / load.hover_w + stays[:, None],
            [t.drone.capacity_j(t.aloft) / load.hover_w for t in trips],
        ),
        (legs + stays[:, None], times * (np.inf if alone else tuning.ROUTED_SLACK)),
    ]
    scaled = [
        (_whole(used / unit), _whole(np.array(most) / unit) + 1) for used, most in limits if np.isfinite(most).all()
    ]
    begun = [np.flatnonzero(flight_of == flight).tolist() for flight in range(len(trips))]
    routes = run_stoppable(partial(_improve, _whole(legs / unit), scaled, begun), control)
    control.work += tuning.WORK_PER_ROUTED_VISIT * len(visits)
    found = []
    for trip, route in zip(trips, routes, strict=True):
        totals = dict.fromkeys(stops[route].tolist(), 0.0)
        for visit in route:
            totals[stops[visit]] += stays[visit]
        found += [trip._replace(visits=list(totals.items()))] * bool(totals or trip.aloft)
    return found


def as_one_tour(load: Workload, trips: list[Trip]) -> Ints:
    """The flights' stops end to end, each flight the way round that follows on best, to be cut evenly again."""
    order: list[int] = []
    runs = [[stop for stop, _ in trip.visits] for trip in trips if trip.visits]
    for number, run in enumerate(runs):
        onward = [stop for later in runs[number + 1 : number + 2] for stop in (later[0], later[-1])]
        joins = [
            load.travel[order[-1:], way[0]].sum() + (load.travel[way[-1], onward].min() if onward else 0)
            for way in (run, run[::-1])
        ]
        order += run[:: 1 if joins[0] <= joins[1] else -1]
    return np.array(list(dict.fromkeys(order)))


def _whole(values: Floats) -> Ints:
    return np.floor(np.minimum(values, 1e3 * _RESOLUTION)).astype(np.int64)


def _improve(
    costs: Ints, limits: list[tuple[Ints, Ints]], routes: list[list[int]], stop: Callable[[], bool]
) -> list[list[int]]:
    """The last nodes are where the flights begin, and then where they end. A count ends the search, not the clock."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    flights, visits = len(routes), len(costs) - 2 * len(routes)
    begins = list(range(visits, visits + flights))
    manager = pywrapcp.RoutingIndexManager(len(costs), flights, begins, [node + flights for node in begins])
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs.tolist()))
    for number, (used, most) in enumerate(limits):
        model.AddDimensionWithVehicleCapacity(
            model.RegisterTransitMatrix(used.tolist()), 0, most.tolist(), True, str(number)
        )
    looks = itertools.count()  # with no room to move a visit, it would never reach its count of solutions
    model.AddSearchMonitor(model.solver().CustomLimit(lambda: next(looks) > tuning.ROUTER_LOOKS or stop()))
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.solution_limit = min(tuning.ROUTER_SOLUTIONS, 2 * visits)
    if visits <= tuning.ROUTER_SMALL:
        search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    model.CloseModelWithParameters(search)
    begun = model.ReadAssignmentFromRoutes([[manager.NodeToIndex(node) for node in route] for route in routes], True)
    solution = begun and model.SolveFromAssignmentWithParameters(begun, search)
    if not solution:
        return routes
    found: list[list[int]] = [[] for _ in routes]
    for flight, route in enumerate(found):
        index = solution.Value(model.NextVar(model.Start(flight)))
        while not model.IsEnd(index):
            route.append(manager.IndexToNode(index))
            index = solution.Value(model.NextVar(index))
    return found
