"""Gives each route of a decoded plan a vehicle. Twin of kernels/rich/assign_vehicles.cu."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from ..rules.rules import (
    Terms,
    drive,
    list_routes,
    overload,
    prize_of,
    route_cost,
    route_size,
    terms_of,
    trip_strain,
    type_of,
)

NO_VEHICLE, UNSOUND = 1 << 59, 1 << 60  # added to a type's cost


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    return np.zeros(plans.shape[1] // 2 + 1, np.int32), np.zeros(p.types, np.int32)


@step
def bid(p: Problem, terms: Terms, kind: int, used: int, stops: Array, size: int) -> Any:
    own = type_of(terms, kind)
    trip = drive(p, terms, own, stops, size, 0, 0)
    faults = trip_strain(p, trip)
    for dim in range(p.dims):
        faults += overload(p, own, stops, size, dim)
    return (
        min(route_cost(own, trip.distance), NO_VEHICLE - 1)
        + NO_VEHICLE * (used >= own[t.COUNT])
        + UNSOUND * (faults > 0)
    )


@entry
def assign_vehicles(problem: Problem, plans: Array, typed: Array, work: Any, first: int, last: int) -> None:
    p, start, used, width = pointers(problem), pointer(work[0]), pointer(work[1]), plans.shape[1]
    terms = terms_of(p)
    for index in range(first, last):
        row, out, filled = pointer(plans[index]), pointer(typed[index]), 0
        for kind in range(p.types):
            used[kind] = 0
        for route in range(list_routes(row, width, start)):
            stops, size = offset(row, start[route]), route_size(row, width, start[route])
            best, chosen, prizes = NO_CHOICE, 0, 0
            for kind in range(p.types):
                own = bid(p, terms, kind, used[kind], stops, size)
                if own < best:
                    best, chosen = own, kind
            for at in range(size):
                short_loop()
                prizes = max(
                    prizes + min(prize_of(terms, stops[at]), t.MOST_MONEY),
                    NO_CHOICE * (prize_of(terms, stops[at]) == t.REQUIRED),
                )
            if best <= prizes:
                out[filled] = -chosen
                used[chosen] += 1
                for at in range(size):
                    out[filled + 1 + at] = stops[at]
                filled += size + 1
        for at in range(filled, typed.shape[1]):
            out[at] = 0
