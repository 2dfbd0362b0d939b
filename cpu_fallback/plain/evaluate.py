"""Each plan's cost and what it violates. Twin of kernels/plain/evaluate.cu."""

import numpy as np

from ...model.records.problem import (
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
from ..compiler import lanes
from ..compiler.jit import Array, offset, pointer, short_loop, step, thorough_entry
from ..compiler.lanes import LANES
from ..core.members import problem_of
from ..core.problem import distance, length_strain, load_strain
from .costs import read_legs


def workspace(p: Problem, *arguments: object) -> Array:
    return np.zeros(p.n + 1 + LANES, np.uint16)


@step
def overload(row: Array, width: int, demand: Array, capacity: int, seen: Array) -> int:
    """The load past capacity, summed over routes. Marks the customers as seen on the way."""
    load = room = 0
    for at in range(width):
        stop = row[at]
        seen[stop] = 1
        load = (load + demand[stop]) & (-np.int64(stop) >> 63)
        room |= capacity - load
    if room >= 0:
        return 0
    load = excess = 0
    for at in range(width):
        going_on = -np.int64(row[at] != 0)
        excess += max(load - capacity, 0) & ~going_on
        load = (load + demand[row[at]]) & going_on
    return excess + max(load - capacity, 0)


@step
def count_seen(n: int, seen: Array) -> int:
    """Also clears the marks for the next row."""
    count = lanes.splat(0)
    for at in range(1, n + 1, LANES):
        short_loop()
        count = lanes.add(count, lanes.load(seen, at))
        lanes.store(seen, at, lanes.splat(0))
    return lanes.total(count)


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


@thorough_entry
def evaluate(problem: Problem, plans: Array, scores: Array, seen: Array, first: int, last: int) -> None:
    for index in range(first, last):
        p = problem_of(problem, index)
        row, score = pointer(plans[index]), pointer(scores[index])
        score[COST], visits, score[ROUTES], width = read_legs(p, row, plans.shape[1])
        if score[COST] == OUT_OF_RANGE:
            continue
        score[OVERLENGTH] = score[NO_ROADS] = strain = 0
        if p.limited or p.missing_roads:
            check_edges(p, row, width, score)
            strain = length_strain(p, p.limit + score[OVERLENGTH])
        for dim in range(p.dims):
            demand = offset(p.demand, dim * (p.n + 1))
            score[OVERLOAD + dim] = overload(row, width, demand, p.capacity[dim], pointer(seen))
            strain += load_strain(score[OVERLOAD + dim])
        for column in range(OVERLOAD + p.dims, scores.shape[1]):
            short_loop()
            score[column] = 0
        distinct = count_seen(p.n, pointer(seen))
        score[MISSING], score[DUPLICATES] = p.n - distinct, visits - distinct
        faults = score[MISSING] + score[DUPLICATES] + score[NO_ROADS] + max(score[ROUTES] - p.fleet, 0)
        score[VIOLATION] = (faults << STRAIN_BITS) + strain
