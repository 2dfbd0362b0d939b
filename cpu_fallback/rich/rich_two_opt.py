"""2-opt within the rules of a rich instance. Twin of kernels/rich/rich_two_opt.cu."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, offset, pointer, short_loop, step
from ..core.members import problem_of
from ..core.problem import wide_distance
from ..rules.rules import Terms, Trip, door_of, drive, list_routes, route_kind, route_size, terms_of, type_of


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    return np.zeros(plans.shape[1] // 2 + 1, np.int32)


@step
def edge(p: Problem, a: int, b: int) -> Any:
    return wide_distance(p, a, b) if b >= 0 else 0


@step
def is_no_worse(new: Trip, old: Trip) -> bool:
    return new.lateness <= old.lateness and new.overtime <= old.overtime


@step
def best_move(p: Problem, terms: Terms, own: Array, stops: Array, size: int) -> Any:
    old, best, move = drive(p, terms, own, stops, size, 0, 0), 0, (0, 0)
    for first in range(size - 1):
        before, head = np.int64(stops[first - 1]) if first else own[t.DEPOT], np.int64(stops[first])
        turned = -edge(p, before, head)
        for last in range(first + 1, size):
            short_loop()
            tail, after = (
                np.int64(stops[last]),
                np.int64(stops[last + 1]) if last + 1 < size else door_of(own),
            )
            if not p.symmetric:
                turned += edge(p, tail, np.int64(stops[last - 1])) - edge(p, np.int64(stops[last - 1]), tail)
            change = turned + edge(p, before, tail) + edge(p, head, after) - edge(p, tail, after)
            if change < best and (
                not terms.is_timed or is_no_worse(drive(p, terms, own, stops, size, first, last), old)
            ):
                best, move = change, (first, last)
    return move


@entry
def rich_two_opt(problem: Problem, plans: Array, improved: Array, work: Any, first: int, last: int) -> None:
    start, width = pointer(work), plans.shape[1]
    for index in range(first, last):
        p, row = problem_of(problem, index), pointer(improved[index])
        terms = terms_of(p)
        for at in range(width):
            row[at] = plans[index, at]
        for route in range(list_routes(row, width, start)):
            stops, size = offset(row, start[route]), route_size(row, width, start[route])
            while True:
                low, high = best_move(p, terms, type_of(terms, route_kind(row, start[route])), stops, size)
                if high == 0:
                    break
                for at in range((high - low + 1) // 2):
                    short_loop()
                    stops[low + at], stops[high - at] = stops[high - at], stops[low + at]
