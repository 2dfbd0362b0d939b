"""Cuts each plan into parts of neighbouring routes. Twin of kernels/plain/cut.cu."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import Problem
from ..compiler.jit import Array, entry, pointer, pointers, step
from ..core.members import problem_of
from ..core.problem import distance, find_routes
from ..core.rng import below, draw

TAKEN = 1 << 62


class Listing(NamedTuple):
    start: Array
    size: Array
    keys: Array  # distance << 15 | route, or TAKEN


def workspace(p: Problem, *arguments: object) -> Listing:
    return Listing(*np.zeros((3, p.n + 1), np.int64))


@step
def sample(row: Array, routes: Listing, route: int, where: int) -> Any:
    """The stop `where` 256ths along a route."""
    return row[routes.start[route] + (routes.size[route] * where >> 8)]


@step
def farthest_from(p: Problem, row: Array, routes: Listing, count: int, anchor: int, where: int) -> int:
    best = 0
    for route in range(count):
        if routes.keys[route] != TAKEN:
            stop = sample(row, routes, route, where)
            best = max(best, (distance(p, anchor, stop) << 15) + stop)
    return best & 0x7FFF


@step
def rank_routes(p: Problem, row: Array, routes: Listing, count: int, centre: int, where: int) -> None:
    for route in range(count):
        if routes.keys[route] != TAKEN:
            gap = 0
            for third in range(3):
                gap += distance(p, centre, sample(row, routes, route, (where + 85 * third) & 255))
            routes.keys[route] = (gap << 15) + route


@step
def take_nearest(routes: Listing, count: int) -> int:
    best = TAKEN
    for route in range(count):
        best = min(best, routes.keys[route])
    routes.keys[best & 0x7FFF] = TAKEN
    return best & 0x7FFF


@entry
def cut(
    problem: Problem,
    plans: Array,
    parts: int,
    key: int,
    pieces: Array,
    allowances: Array,
    work: Listing,
    first: int,
    last: int,
) -> None:
    routes = pointers(work)
    for index in range(first, last):
        p = problem_of(problem, index)
        row, dice = pointer(plans[index]), draw(key, index)
        count = find_routes(row, plans.shape[1], routes.start, routes.size)
        left = 0
        for route in range(count):
            routes.keys[route] = 0
            left += routes.size[route]
        anchor, where = 1 + below(dice, 0, p.n), below(dice, 1, 256)
        spare, turn = p.fleet - count, below(dice, 2, parts)
        for part in range(parts):
            out = pointer(pieces[index * parts + part])
            for at in range(pieces.shape[1]):
                out[at] = 0
            centre = farthest_from(p, row, routes, count, anchor, where) if part else anchor
            rank_routes(p, row, routes, count, centre, where)
            stop_at = left - (left + parts - part - 1) // (parts - part)
            filled = taken = 0
            while left > stop_at:
                route = take_nearest(routes, count)
                for stop in range(routes.size[route]):
                    out[filled + stop] = row[routes.start[route] + stop]
                filled += routes.size[route] + 1
                left -= routes.size[route]
                taken += 1
            allowances[index * parts + part] = taken + (spare + (part + turn) % parts) // parts
