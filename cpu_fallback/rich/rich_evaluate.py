"""Each plan's cost and what it violates, for a rich instance. Twin of kernels/rich/rich_evaluate.cu."""

from typing import Any

import numpy as np

from ...model.records import problem as c
from ...model.records import rule_table as t
from ...model.records.problem import STRAIN_BITS, Problem
from ..compiler.jit import Array, entry, offset, pointer
from ..core.members import problem_of
from ..core.problem import load_strain
from ..rules.rules import (
    drive,
    list_routes,
    overload,
    prize_of,
    route_cost,
    route_kind,
    route_size,
    terms_of,
    trip_strain,
    type_of,
)


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    return (
        np.zeros(plans.shape[1] // 2 + 1, np.int32),
        np.zeros(p.n + 1, np.int8),
        np.zeros(p.types, np.int32),
    )


@entry
def rich_evaluate(problem: Problem, plans: Array, scores: Array, work: Any, first: int, last: int) -> None:
    start, seen, used, width = pointer(work[0]), pointer(work[1]), pointer(work[2]), plans.shape[1]
    for index in range(first, last):
        p, row, score = problem_of(problem, index), pointer(plans[index]), pointer(scores[index])
        terms, extra = terms_of(p), offset(score, scores.shape[1])
        for column in range(scores.shape[1]):
            score[column] = 0
        cost = strain = 0
        score[c.ROUTES] = list_routes(row, width, start)
        for route in range(score[c.ROUTES]):
            stops, size = offset(row, start[route]), route_size(row, width, start[route])
            kind = route_kind(row, start[route])
            own = type_of(terms, kind)
            trip = drive(p, terms, own, stops, size, 0, 0)
            cost = min(
                cost + route_cost(own, min(trip.distance, t.MOST_COST // (own[t.RATE] + 1))), t.MOST_COST
            )
            strain += trip_strain(p, trip)
            used[kind] += 1
            score[c.NO_ROADS] += trip.gaps
            score[c.OVERLENGTH] += trip.overlength
            extra[c.DISTANCE] += trip.distance
            extra[c.BARRED] += trip.barred
            extra[c.LATENESS] = min(extra[c.LATENESS] + trip.lateness, t.HORIZON)
            extra[c.OVERTIME] = min(extra[c.OVERTIME] + trip.overtime, t.HORIZON)
            for dim in range(p.dims):
                score[c.OVERLOAD + dim] += overload(p, own, stops, size, dim)
            for at in range(size):
                score[c.DUPLICATES] += seen[stops[at]]
                seen[stops[at]] = 1
        for node in range(p.depots, p.n + 1):
            if not seen[node] and prize_of(terms, node) == t.REQUIRED:
                score[c.MISSING] += 1
            elif not seen[node]:
                cost = min(cost + prize_of(terms, node), t.MOST_COST)
                extra[c.LEFT_OUT] += 1
            seen[node] = 0
        for kind in range(p.types):
            extra[c.EXCESS_ROUTES] += max(0, used[kind] - type_of(terms, kind)[t.COUNT])
            used[kind] = 0
        for dim in range(p.dims):
            strain += load_strain(score[c.OVERLOAD + dim])
        faults = score[c.MISSING] + score[c.DUPLICATES] + extra[c.EXCESS_ROUTES]
        score[c.COST], score[c.VIOLATION] = cost, (faults << STRAIN_BITS) + strain
