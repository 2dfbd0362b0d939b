"""2-opt within the rules of a rich instance. Twin of kernels/rich/rich_two_opt.cu."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, pointer, short_loop, step
from ..core.members import problem_of
from ..core.problem import wide_distance
from ..rules.rules import Rules, rules_of, type_of
from ..rules.segments import Compiled, Site, each_rule
from ..rules.trips import Trip, breach_of, broken_rules, list_routes, trip_at


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    return np.zeros(plans.shape[1] // 2 + 1, np.int32)


@step
def edge(p: Problem, a: int, b: int) -> Any:
    return wide_distance(p, a, b) if b >= 0 else 0


@each_rule
def worsened_rules(own: Compiled) -> Any:
    """How many of them a route breaks by more after a reversal than before."""
    breach = breach_of(own)

    def is_worse(p: Problem, rules: Rules, site: Site, arguments: Any) -> Any:
        old, new, was_broken = arguments
        clashes, excess = breach(p, rules, site, new)
        before = breach(p, rules, site, old) if was_broken else (0, 0)
        return np.int64((clashes > before[0]) | (excess > before[1]))

    return is_worse


@step
def best_move(p: Problem, rules: Rules, trip: Trip) -> Any:
    vehicle, stops, size = type_of(rules, trip.kind), trip.stops, trip.size
    is_broken, best, move = broken_rules(p, rules, trip) > 0, 0, (0, 0)
    for first in range(size - 1):
        before, head = np.int64(stops[first - 1]) if first else vehicle[t.DEPOT], np.int64(stops[first])
        turned = -edge(p, before, head)
        for last in range(first + 1, size):
            short_loop()
            tail = np.int64(stops[last])
            after = np.int64(stops[last + 1]) if last + 1 < size else vehicle[t.END]
            if not p.symmetric:
                turned += edge(p, tail, np.int64(stops[last - 1])) - edge(p, np.int64(stops[last - 1]), tail)
            change = turned + edge(p, before, tail) + edge(p, head, after) - edge(p, tail, after)
            reversal = Trip(stops, size, trip.kind, first, last)
            if change < best and not worsened_rules(p, rules, (trip, reversal, is_broken)):
                best, move = change, (first, last)
    return move


@entry
def rich_two_opt(problem: Problem, plans: Array, improved: Array, work: Any, first: int, last: int) -> None:
    start, width = pointer(work), plans.shape[1]
    for index in range(first, last):
        p, row = problem_of(problem, index), pointer(improved[index])
        rules = rules_of(p)
        for at in range(width):
            row[at] = plans[index, at]
        for route in range(list_routes(row, width, start)):
            trip = trip_at(row, width, np.int64(start[route]))
            while True:
                stops, (low, high) = trip.stops, best_move(p, rules, trip)
                if high == 0:
                    break
                for at in range((high - low + 1) // 2):
                    short_loop()
                    stops[low + at], stops[high - at] = stops[high - at], stops[low + at]
