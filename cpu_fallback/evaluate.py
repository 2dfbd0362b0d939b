"""Each plan's cost and what it violates. Twin of kernels/evaluate.cu."""

import numpy as np

from ..problem import (
    COST,
    DUPLICATES,
    MISSING,
    NO_ROAD,
    NO_ROADS,
    OUT_OF_RANGE,
    OVERLENGTH,
    OVERLOAD,
    ROUTES,
    STRAIN_BITS,
    VIOLATION,
    Problem,
)
from .costs import in_range, row_cost
from .jit import Array, entry, offset, pointer, pointers, step
from .problem import distance, length_strain, load_strain, used_width


def workspace(p: Problem, *arguments: object) -> Array:
    return np.zeros(p.n + 1, np.uint8)


@step
def count_visits(p: Problem, row: Array, width: int, seen: Array, score: Array) -> None:
    for at in range(width):
        seen[row[at]] = 1
    visits = routes = np.int32(row[0] != 0)
    for at in range(1, width):
        visits = np.int32(visits + (row[at] != 0))
        routes = np.int32(routes + ((row[at] != 0) & (row[at - 1] == 0)))
    distinct = np.int32(0)
    for customer in range(1, p.n + 1):
        distinct = np.int32(distinct + seen[customer])
        seen[customer] = 0
    score[ROUTES], score[MISSING], score[DUPLICATES] = routes, p.n - distinct, visits - distinct


@step
def overload(row: Array, width: int, demand: Array, capacity: int) -> int:
    """The load past capacity, summed over routes."""
    load = highest = 0
    for at in range(width):
        load = (load + demand[row[at]]) & -np.int64(row[at] != 0)
        highest = max(highest, load)
    if highest <= capacity:
        return 0
    load = excess = 0
    for at in range(width):
        going_on = -np.int64(row[at] != 0)
        excess += max(load - capacity, 0) & ~going_on
        load = (load + demand[row[at]]) & going_on
    return excess + max(load - capacity, 0)


@step
def check_edges(p: Problem, row: Array, width: int, score: Array) -> None:
    previous = length = overlength = no_roads = 0
    for at in range(width + 1):
        stop = np.int64(row[at]) if at < width else 0
        edge = distance(p, previous, stop)
        no_roads += edge == NO_ROAD
        length += edge + p.service[stop]
        if stop == 0:
            overlength += max(length - p.limit, 0)
            length = 0
        previous = stop
    score[OVERLENGTH], score[NO_ROADS] = overlength, no_roads


@entry
def evaluate(problem: Problem, plans: Array, scores: Array, seen: Array, first: int, last: int) -> None:
    p = pointers(problem)
    for index in range(first, last):
        row, score = pointer(plans[index]), pointer(scores[index])
        width = used_width(row, plans.shape[1])
        if not in_range(p, row, width):
            score[COST] = OUT_OF_RANGE
            continue
        score[COST] = row_cost(p, row, width)
        count_visits(p, row, width, pointer(seen), score)
        score[OVERLENGTH] = score[NO_ROADS] = strain = 0
        if p.limited or p.missing_roads:
            check_edges(p, row, width, score)
            strain = length_strain(p, p.limit + score[OVERLENGTH])
        for dim in range(p.dims):
            score[OVERLOAD + dim] = overload(row, width, offset(p.demand, dim * (p.n + 1)), p.capacity[dim])
            strain += load_strain(score[OVERLOAD + dim])
        faults = score[MISSING] + score[DUPLICATES] + score[NO_ROADS] + max(score[ROUTES] - p.fleet, 0)
        score[VIOLATION] = (faults << STRAIN_BITS) + strain
