"""Cuts giant tours of a rich instance into the cheapest sound routes. Twin of kernels/guided/rich_split.cu."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, pointer, pointers, short_loop, step
from ..core.members import problem_of
from ..rules.rules import Rules, road, route_cost, rules_of, type_of
from . import building
from .rich_route import extended, fits, start

SKIPPED = -1  # in place of a type


def workspace(p: Problem, *arguments: object) -> Any:
    return building.workspace(p), *np.zeros((4, p.n + 1), np.int64)


@step
def find_cuts(
    p: Problem,
    rules: Rules,
    work: building.Work,
    tour: Array,
    size: int,
    best: Array,
    begin: Array,
    kinds: Array,
) -> None:
    """For each start of the tour: its least cost, and where its last route begins and with which type."""
    for end in range(size + 1):
        best[end] = NO_CHOICE if end else 0
    for first in range(size):
        for kind in range(p.types):
            vehicle, route, end = type_of(rules, kind), start(p, rules, work, kind), first
            while vehicle[t.AVAILABLE] > 0 and end < size and fits(p, rules, work, route, tour[end]):
                route, end = extended(p, rules, work, route, tour[end]), end + 1
                length = route.length + road(p, rules, route.here, vehicle[t.END]).distance
                if best[first] + route_cost(vehicle, length) < best[end]:
                    best[end], begin[end], kinds[end] = best[first] + route_cost(vehicle, length), first, kind
        if best[first + 1] == NO_CHOICE:
            best[first + 1], begin[first + 1], kinds[first + 1] = best[first], first, SKIPPED


@entry
def rich_split(
    problem: Problem, tours: Array, plans: Array, complete: Array, scratch: Any, first: int, last: int
) -> None:
    work, tour, best = pointers(scratch[0]), pointer(scratch[1]), pointer(scratch[2])
    begin, kinds = pointer(scratch[3]), pointer(scratch[4])
    for index in range(first, last):
        p, row, out, size = problem_of(problem, index), pointer(tours[index]), pointer(plans[index]), 0
        rules = rules_of(p)
        for at in range(tours.shape[1]):
            tour[size] = row[at]
            size += row[at] > 0
        find_cuts(p, rules, work, tour, size, best, begin, kinds)
        end, following = size, best  # the costs have served
        while end:
            following[begin[end]], end = end, begin[end]
        for kind in range(p.types):
            work.spare[kind] = type_of(rules, kind)[t.AVAILABLE]
        filled, is_complete = 0, True
        while end < size:
            kind = kinds[following[end]]
            if kind != SKIPPED:
                out[filled] = -kind
                filled += filled > 0 or kind > 0
                for at in range(end, following[end]):
                    short_loop()
                    out[filled], filled = tour[at], filled + 1
                work.spare[kind] -= 1
            is_complete &= kind != SKIPPED and work.spare[kind] >= 0
            end = following[end]
        for at in range(filled, plans.shape[1]):
            out[at] = 0
        complete[index] = is_complete
