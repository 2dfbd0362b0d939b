"""Each route's cost, stops and loads. Twin of kernels/guided/route_scores.cu."""

import numpy as np

from ...model.records import problem as c
from ...model.records.problem import NO_ROAD, Problem
from ..compiler.jit import Array, entry, offset, pointer, short_loop
from ..core.members import problem_of
from ..core.problem import distance
from ..rules.trips import list_routes, trip_at


def workspace(p: Problem, plans: Array, *others: object) -> Array:
    return np.zeros(plans.shape[1] // 2 + 1, np.int32)


@entry
def route_scores(
    problem: Problem, plans: Array, routes: int, scores: Array, work: Array, first: int, last: int
) -> None:
    start, width = pointer(work), plans.shape[1]
    for index in range(first, last):
        p, row, out = problem_of(problem, index), pointer(plans[index]), pointer(scores[index])
        for at in range(scores.shape[1]):
            out[at] = 0
        for route in range(min(routes, list_routes(row, width, start))):
            trip, score = (
                trip_at(row, width, np.int64(start[route])),
                offset(out, route * scores.shape[1] // routes),
            )
            here = length = gaps = 0
            for at in range(trip.size + 1):
                there = np.int64(trip.stops[at]) if at < trip.size else 0
                edge, here = distance(p, here, there), there
                length, gaps = length + edge, gaps + (p.missing_roads and edge == NO_ROAD)
                for dim in range(p.dims):
                    short_loop()
                    score[c.ROUTE_LOADS + dim] += p.demand[dim * (p.n + 1) + there]
            score[c.ROUTE_COST], score[c.ROUTE_STOPS] = -1 if gaps else length, trip.size
