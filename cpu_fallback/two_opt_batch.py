"""2-opt on short routes, a lane for each: routes of one size wait until sixteen can take a pass together.

One at a time, a short route is mostly mispredicted branches. Needs a symmetric matrix.
"""

from typing import NamedTuple

import numpy as np

from ..model.problem import Problem
from . import lanes
from .jit import Array, lowest_bit, offset, short_loop, step
from .lanes import LANES
from .problem import EVERY_LANE

BATCH_STOPS = 20  # on longer routes a tile of distances pays better
CELLS = (BATCH_STOPS + 2) * LANES


class Batches(NamedTuple):
    tours: Array  # for each size: stop 0 of every lane, then stop 1, and so on
    origin: Array  # for each size and lane: where the route starts in the output
    busy: Array  # for each size, a bit for each lane that holds a route
    edge: Array
    upper: Array  # from stop i to each later one
    move: Array


def new_batches() -> Batches:
    sizes = BATCH_STOPS + 1
    origin, busy = np.zeros(sizes * LANES, np.int64), np.zeros(sizes, np.int64)
    return Batches(np.zeros(sizes * CELLS, np.int32), origin, busy, *np.zeros((3, CELLS), np.int32))


@step
def take_pass(p: Problem, batches: Batches, size: int, out: Array) -> None:
    """Make each route's best move. The routes that have none leave their lanes."""
    tours, nodes = offset(batches.tours, size * CELLS), lanes.splat(p.n + 1)
    for at in range(0, (size + 1) * LANES, LANES):
        short_loop()
        stops = lanes.load(tours, at)
        edges = lanes.add(lanes.multiply(stops, nodes), lanes.load(tours, at + LANES))
        lanes.store(batches.edge, at, lanes.gather(p.matrix, edges))
        if 2 * LANES <= at < size * LANES:
            lanes.store(batches.upper, at, lanes.gather(p.matrix, stops))
    lanes.store(batches.upper, size * LANES, lanes.load(batches.edge, size * LANES))
    best = move = lanes.splat(0)
    for i in range(size - 1):
        following = lanes.multiply(lanes.load(tours, (i + 1) * LANES), nodes)
        dropped, first = lanes.load(batches.edge, i * LANES), lanes.load(batches.upper, (i + 2) * LANES)
        for j in range(i + 2, size + 1):
            short_loop()
            second = lanes.gather(p.matrix, lanes.add(following, lanes.load(tours, (j + 1) * LANES)))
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
            route[low] = tours[low * LANES + lane] = b
            route[high] = tours[high * LANES + lane] = a
            low, high = low + 1, high - 1


@step
def enqueue(p: Problem, batches: Batches, out: Array, origin: int, size: int) -> None:
    lane = lowest_bit(~batches.busy[size])
    batches.busy[size] |= 1 << lane
    batches.origin[size * LANES + lane] = origin
    tour = offset(batches.tours, size * CELLS + LANES + lane)
    for first in range(0, size, 6):  # six at a time, so that the commonest sizes take the same branch
        short_loop()
        for stop in range(6):
            at = min(first + stop, size - 1)
            tour[at * LANES] = out[origin + at]
    while batches.busy[size] == EVERY_LANE:
        take_pass(p, batches, size, out)


@step
def finish(p: Problem, batches: Batches, out: Array) -> None:
    for size in range(BATCH_STOPS + 1):
        while batches.busy[size]:
            take_pass(p, batches, size, out)
