"""Gives each route of a decoded plan a vehicle. Twin of kernels/rich/assign_vehicles.cu."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, pointer, pointers, short_loop, step
from ..rules.rules import Rules, prize_of, route_cost, rules_of, type_of
from ..rules.trips import Trip, broken_rules, drive, list_routes, past_limit, trip_at

NO_VEHICLE, UNSOUND = 1 << 59, 1 << 60  # added to a type's cost


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    return np.zeros(plans.shape[1] // 2 + 1, np.int32), np.zeros(p.types, np.int32)


@step
def bid(p: Problem, rules: Rules, trip: Trip, used: int) -> Any:
    vehicle, driven = type_of(rules, trip.kind), drive(p, rules, trip)
    faults = driven.gaps + driven.barred + broken_rules(p, rules, trip)
    for which in range(rules.totals):
        faults += past_limit(p, rules, trip, which, driven.distance)
    cost = min(route_cost(vehicle, driven.distance), NO_VEHICLE - 1)
    return cost + NO_VEHICLE * (used >= vehicle[t.COUNT]) + UNSOUND * (faults > 0)


@step
def pays(rules: Rules, trip: Trip, cost: int) -> bool:
    prizes = 0
    for at in range(trip.size):
        short_loop()
        prize = prize_of(rules, np.int64(trip.stops[at]))
        if prize == t.REQUIRED:
            return True
        prizes += prize
    return cost <= prizes


@entry
def assign_vehicles(problem: Problem, plans: Array, typed: Array, work: Any, first: int, last: int) -> None:
    p, start, used, width = pointers(problem), pointer(work[0]), pointer(work[1]), plans.shape[1]
    rules = rules_of(p)
    for index in range(first, last):
        row, out, filled = pointer(plans[index]), pointer(typed[index]), 0
        for kind in range(p.types):
            used[kind] = 0
        for route in range(list_routes(row, width, start)):
            trip, best, chosen = trip_at(row, width, np.int64(start[route])), NO_CHOICE, 0
            for kind in range(p.types):
                own = bid(p, rules, Trip(trip.stops, trip.size, kind, 0, 0), used[kind])
                if own < best:
                    best, chosen = own, kind
            if pays(rules, trip, best):
                out[filled] = -chosen
                used[chosen] += 1
                for at in range(trip.size):
                    out[filled + 1 + at] = trip.stops[at]
                filled += trip.size + 1
        for at in range(filled, typed.shape[1]):
            out[at] = 0
