"""Best-improvement 2-opt on every route. Twin of kernels/plain/two_opt.cu.

A move (i, j) reverses stops i + 1 .. j, where stop 0 is the depot. Ties go to the lowest i, then j.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import Problem
from ..compiler import lanes
from ..compiler.jit import Array, lowest_bit, offset, pointer, pointers, short_loop, step, thorough_entry
from ..compiler.lanes import LANES
from ..core.members import is_batch, problem_of
from ..core.problem import distance, find_routes, read_stops, wide_distance
from .two_opt_batch import BATCH_STOPS, enqueue, finish, new_batches

TILE_STOPS = 1024  # longer routes look their distances up one by one


class Route(NamedTuple):
    stops: Array
    edge: Array  # from each stop to the next
    turned: Array  # what travelling all edges before each stop backwards would add
    tile: Array  # distances among the stops, columns in their present order
    row: Array  # where each stop's row starts in `tile`
    lowest: Array  # for each i, the least change in each lane
    start: Array  # of each route in the row
    size: Array


def workspace(p: Problem, plans: Array, *others: object) -> Any:
    cells = plans.shape[1] + 2 + 2 * LANES
    side = min(cells, TILE_STOPS + 2 + 2 * LANES)
    stops, edge, row = np.zeros((3, cells), np.int32)
    tile, lowest = np.empty(side * side, np.int32), np.zeros(side * LANES, np.int32)
    return Route(
        stops, edge, np.zeros(cells, np.int64), tile, row, lowest, *np.zeros((2, cells), np.int64)
    ), new_batches()


@step
def reverse(values: Array, low: int, high: int) -> None:
    while low < high:
        short_loop()
        values[low], values[high] = values[high], values[low]
        low += 1
        high -= 1


@step
def improve_directed(p: Problem, route: Route, size: int) -> int:
    """For any distances: a move also pays for travelling the reversed stretch backwards."""
    stops, moves = route.stops, 0
    while True:
        for at in range(size):
            back = wide_distance(p, stops[at + 1], stops[at]) - wide_distance(p, stops[at], stops[at + 1])
            route.turned[at + 1] = route.turned[at] + back
        best = best_i = best_j = 0
        for i in range(size - 1):
            dropped = wide_distance(p, stops[i], stops[i + 1]) + route.turned[i + 1]
            for j in range(i + 2, size + 1):
                added = wide_distance(p, stops[i], stops[j]) + wide_distance(p, stops[i + 1], stops[j + 1])
                change = added + route.turned[j] - dropped - wide_distance(p, stops[j], stops[j + 1])
                if change < best:
                    best, best_i, best_j = change, i, j
        if best == 0:
            return moves
        moves += 1
        reverse(stops, best_i + 1, best_j)


@step
def fill_tile(p: Problem, route: Route, size: int) -> None:
    stride = size + 2 + LANES
    for a in range(size + 1):
        route.row[a] = start = LANES + a * stride
        if p.dense:
            origin = offset(p.matrix, route.stops[a] * (p.n + 1))
            for b in range(0, size + 2, LANES):
                short_loop()
                lanes.store(route.tile, start + b, lanes.gather(origin, lanes.load(route.stops, b)))
        else:
            for b in range(size + 2):
                route.tile[start + b] = distance(p, route.stops[a], route.stops[b])
        route.edge[a] = route.tile[start + a + 1]


@step
def changes(route: Route, size: int, i: int, j: int) -> Any:
    """What the moves (i, j) .. (i, j + LANES - 1) add to the distance."""
    added = lanes.add(
        lanes.load(route.tile, route.row[i] + j), lanes.load(route.tile, route.row[i + 1] + j + 1)
    )
    dropped = lanes.add(lanes.load(route.edge, j), lanes.splat(route.edge[i]))
    return lanes.blend(lanes.subtract(added, dropped), size + 1 - j, lanes.splat(0))


@step
def reverse_lanes(values: Array, low: int, high: int) -> None:
    """`reverse`, a vector from each end at a time. Reads up to LANES elements before `low`."""
    while high - low >= LANES:
        short_loop()
        head, tail = lanes.load(values, low), lanes.load(values, high - LANES + 1)
        lanes.store(values, low, lanes.reverse(tail))
        lanes.store(values, high - LANES + 1, lanes.reverse(head))
        low += LANES
        high -= LANES
    turned = lanes.reverse(lanes.load(values, max(high, low) - LANES + 1))
    lanes.store(values, low, lanes.blend(turned, high - low + 1, lanes.load(values, low)))


@step
def improve_tiled(p: Problem, route: Route, size: int) -> int:
    fill_tile(p, route, size)
    moves = 0
    while True:
        overall = lanes.splat(0)
        for i in range(size - 1):
            lowest, j = changes(route, size, i, i + 2), i + 2 + LANES
            while j <= size:
                short_loop()
                lowest = lanes.minimum(lowest, changes(route, size, i, j))
                j += LANES
            lanes.store(route.lowest, i * LANES, lowest)
            overall = lanes.minimum(overall, lowest)
        best = lanes.least(overall)
        if best == 0:
            return moves
        moves += 1
        i = 0
        while not lanes.equal_bits(lanes.load(route.lowest, i * LANES), best):
            i += 1
        j = i + 2
        while not lanes.equal_bits(changes(route, size, i, j), best):
            j += LANES
        j += lowest_bit(lanes.equal_bits(changes(route, size, i, j), best))
        reverse(route.stops, i + 1, j)
        reverse(route.row, i + 1, j)
        for a in range(size + 1):
            short_loop()
            reverse_lanes(route.tile, route.row[a] + i + 1, route.row[a] + j)
        for a in range(i, j + 1):
            short_loop()
            route.edge[a] = route.tile[route.row[a] + a + 1]


@thorough_entry
def two_opt(problem: Problem, plans: Array, improved: Array, work: Any, first: int, last: int) -> None:
    route, batches = pointers(work[0]), pointers(work[1])
    for index in range(first, last):
        p = problem_of(problem, index)
        row, out = pointer(plans[index]), pointer(improved[index])
        for at in range(plans.shape[1]):
            out[at] = row[at]
        for which in range(find_routes(row, plans.shape[1], route.start, route.size)):
            start, size = route.start[which], route.size[which]
            if size <= (2 if p.symmetric else 1):
                continue
            if (p.dense or is_batch(problem)) and p.symmetric and size <= BATCH_STOPS:
                enqueue(
                    p, batches, pointer(improved), index * plans.shape[1] + start, size, is_batch(problem)
                )
                continue
            for at in range(0, size + 1, LANES):
                short_loop()
                stops = lanes.blend(read_stops(row, start + at, plans.shape[1]), size - at, lanes.splat(0))
                lanes.store(route.stops, at + 1, stops)
            tiled = p.symmetric and size <= TILE_STOPS
            moves = improve_tiled(p, route, size) if tiled else improve_directed(p, route, size)
            for at in range(size if moves else 0):
                short_loop()
                out[start + at] = route.stops[at + 1]
    finish(problem_of(problem, 0), batches, pointer(improved), is_batch(problem))
