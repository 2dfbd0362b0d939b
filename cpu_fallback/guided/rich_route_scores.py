"""Each route's cost, stops, lateness and loads. Twin of kernels/guided/rich_route_scores.cu."""

from typing import Any

import numpy as np

from ...model.records import problem as c
from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, offset, pointer, short_loop
from ..core.members import problem_of
from ..rules.rules import Rules, node_of, route_cost, rules_of, type_of
from ..rules.segments import Compiled, Site, each_rule
from ..rules.trips import Trip, breach_of, drive, list_routes, trip_at
from .route_scores import workspace

__all__ = ["rich_route_scores", "workspace"]


@each_rule
def lateness_of(own: Compiled) -> Any:
    breach, counts = breach_of(own), own.rule.CLASH == "lateness"

    def own_lateness(p: Problem, rules: Rules, site: Site, trip: Trip) -> Any:
        return breach(p, rules, site, trip)[0] if counts else 0

    return own_lateness


@entry
def rich_route_scores(
    problem: Problem, plans: Array, routes: int, scores: Array, work: Array, first: int, last: int
) -> None:
    start, width = pointer(work), plans.shape[1]
    for index in range(first, last):
        p, row, out = problem_of(problem, index), pointer(plans[index]), pointer(scores[index])
        rules = rules_of(p)
        for at in range(scores.shape[1]):
            out[at] = 0
        for route in range(min(routes, list_routes(row, width, start))):
            trip, score = (
                trip_at(row, width, np.int64(start[route])),
                offset(out, route * scores.shape[1] // routes),
            )
            vehicle, driven = type_of(rules, trip.kind), drive(p, rules, trip)
            cost = route_cost(vehicle, min(driven.distance, t.MOST_COST // (vehicle[t.RATE] + 1)))
            score[c.ROUTE_COST], score[c.ROUTE_STOPS] = -1 if driven.gaps else cost, trip.size
            score[c.ROUTE_LATENESS] = lateness_of(p, rules, trip)
            for dim in range(p.dims):
                for at in range(trip.size):
                    short_loop()
                    score[c.ROUTE_LOADS + dim] += node_of(rules, np.int64(trip.stops[at]))[t.AMOUNTS + dim]
