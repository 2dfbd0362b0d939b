"""2-opt on short routes, a lane for each: routes of one size wait until sixteen can take a pass together.

One at a time, a short route is mostly mispredicted branches. Distances must be symmetric. They come from the matrix,
or, for the routes of several instances, from a tile for each lane, in which the stops have *local* numbers.
"""

from typing import NamedTuple

import numpy as np

from ...model.records.problem import Problem
from ..compiler import lanes
from ..compiler.jit import Array, lowest_bit, offset, short_loop, step
from ..compiler.lanes import LANES
from ..core.problem import EVERY_LANE, distance

BATCH_STOPS = 20  # on longer routes a tile of distances pays better
CELLS = (BATCH_STOPS + 2) * LANES
TILES = (BATCH_STOPS + 1) ** 2 * LANES


class Batches(NamedTuple):
    tours: Array  # for each size: stop 0 of every lane, then stop 1, and so on
    origin: Array  # for each size and lane: where the route starts in the output
    busy: Array  # for each size, a bit for each lane that holds a route
    tiles: Array  # for each size and lane
    edge: Array
    upper: Array  # from stop i to each later one
    move: Array


def new_batches() -> Batches:
    sizes = BATCH_STOPS + 1
    origin, busy = np.zeros(sizes * LANES, np.int64), np.zeros(sizes, np.int64)
    tiles = np.zeros(sizes * TILES, np.int32)
    return Batches(np.zeros(sizes * CELLS, np.int32), origin, busy, tiles, *np.zeros((3, CELLS), np.int32))


@step
def take_pass(p: Problem, batches: Batches, size: int, out: Array, is_local: bool) -> None:
    """Make each route's best move. The routes that have none leave their lanes."""
    tours, nodes = offset(batches.tours, size * CELLS), lanes.splat(size + 1 if is_local else p.n + 1)
    matrix = offset(batches.tiles, size * TILES) if is_local else p.matrix
    own = lanes.multiply(lanes.numbered(0), lanes.splat((size + 1) * (size + 1) if is_local else 0))
    for at in range(0, (size + 1) * LANES, LANES):
        short_loop()
        stops = lanes.load(tours, at)
        edges = lanes.add(lanes.multiply(stops, nodes), lanes.load(tours, at + LANES))
        lanes.store(batches.edge, at, lanes.gather(matrix, lanes.add(own, edges)))
        if 2 * LANES <= at < size * LANES:
            lanes.store(batches.upper, at, lanes.gather(matrix, lanes.add(own, stops)))
    lanes.store(batches.upper, size * LANES, lanes.load(batches.edge, size * LANES))
    best = move = lanes.splat(0)
    for i in range(size - 1):
        following = lanes.add(own, lanes.multiply(lanes.load(tours, (i + 1) * LANES), nodes))
        dropped, first = lanes.load(batches.edge, i * LANES), lanes.load(batches.upper, (i + 2) * LANES)
        for j in range(i + 2, size + 1):
            short_loop()
            second = lanes.gather(matrix, lanes.add(following, lanes.load(tours, (j + 1) * LANES)))
            change = lanes.subtract(
                lanes.add(first, second), lanes.add(dropped, lanes.load(batches.edge, j * LANES))
            )
            move = lanes.where_less(change, best, lanes.splat(i << 8 | j), move)
            best = lanes.minimum(best, change)
            first = lanes.load(batches.upper, (j + 1) * LANES)
            lanes.store(batches.upper, (j + 1) * LANES, second)
    lanes.store(batches.move, 0, move)
    batches.busy[size] = moving = batches.busy[size] & ~lanes.equal_bits(best, 0)
    while moving:
        lane = lowest_bit(moving)
        moving &= moving - 1
        route = offset(out, batches.origin[size * LANES + lane] - 1)
        low, high = (batches.move[lane] >> 8) + 1, batches.move[lane] & 255
        while low < high:
            short_loop()
            a, b = route[low], route[high]
            route[low], route[high] = b, a
            if is_local:
                a, b = tours[low * LANES + lane], tours[high * LANES + lane]
            tours[low * LANES + lane], tours[high * LANES + lane] = b, a
            low, high = low + 1, high - 1


@step
def fill_lane_tile(p: Problem, tile: Array, stops: Array, size: int) -> None:
    for a in range(1, size + 1):
        short_loop()
        tile[a] = tile[a * (size + 1)] = distance(p, 0, stops[a - 1])
        for b in range(1, a):
            short_loop()
            tile[b * (size + 1) + a] = tile[a * (size + 1) + b] = distance(p, stops[a - 1], stops[b - 1])


@step
def enqueue(p: Problem, batches: Batches, out: Array, origin: int, size: int, is_local: bool) -> None:
    lane = lowest_bit(~batches.busy[size])
    batches.busy[size] |= 1 << lane
    batches.origin[size * LANES + lane] = origin
    tour = offset(batches.tours, size * CELLS + LANES + lane)
    for first in range(0, size, 6):  # six at a time, so that the commonest sizes take the same branch
        short_loop()
        for stop in range(6):
            at = min(first + stop, size - 1)
            tour[at * LANES] = at + 1 if is_local else out[origin + at]
    if is_local:
        fill_lane_tile(
            p, offset(batches.tiles, size * TILES + lane * (size + 1) * (size + 1)), offset(out, origin), size
        )
    while batches.busy[size] == EVERY_LANE:
        take_pass(p, batches, size, out, is_local)


@step
def finish(p: Problem, batches: Batches, out: Array, is_local: bool) -> None:
    for size in range(BATCH_STOPS + 1):
        while batches.busy[size]:
            take_pass(p, batches, size, out, is_local)
