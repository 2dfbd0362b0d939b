"""The first half of a step of ruin_recreate. Twin of kernels/ruin.cuh.

Strings of customers leave neighbouring routes, as in Christiaens and Vanden Berghe (2020). Two of those
routes may then swap tails at the gaps, which removal and reinsertion alone seldom achieve.
"""

from typing import Any, NamedTuple

import numpy as np

from ..model.problem import Problem
from . import lanes
from .jit import Array, count_bits, lowest_bit, short_loop, step
from .lanes import INT_MAX, LANES
from .rng import below, draw
from .routes import NODES, Routes, Tile, between, carry, fetch_row, measure, settle

MAX_REMOVED = 32
SPLIT_PERCENT = 50  # of strings, which take both ends of their route and leave its middle
SEED, STRINGS, RULE, ORDER, FLIP, TAILS, THRESHOLD, BAN, FIRST_STRING = range(9)  # a step's draws


class Ruin(NamedTuple):
    node_of: Array  # the local number of each customer
    route_of: Array  # each node's route when the step began
    nearness: Array  # for each node: its distance from the seed << 16 | customer
    removed: Array
    keys: Array
    queue: Array  # `removed`, in the order of reinsertion
    touched: Array  # the routes that this step has changed, the ruined ones first
    gap: Array  # for each ruined route, the stops before its string
    stamp: Array  # for each route, the last step that touched it


def new_ruin(p: Problem, nodes: int) -> Ruin:
    route_of, nearness = np.zeros((2, nodes + LANES), np.int32)
    removed, keys, queue, touched, gap = np.zeros((5, 2 * MAX_REMOVED + LANES), np.int64)
    node_of, stamp = np.zeros(p.n + 1, np.uint16), np.zeros(nodes + 2, np.int64)
    return Ruin(node_of, route_of, nearness, removed, keys, queue, touched, gap, stamp)


@step
def longest_string_for(mean_size: int) -> int:
    return min(mean_size, max(4, min(12, mean_size * 3 // 5)))


@step
def position_of(plan: Routes, route: int, node: int) -> int:
    position = 1
    while True:
        found = lanes.equal_bits(lanes.load(plan.stops, route * plan.stride + position), node)
        if found:
            return position + lowest_bit(found)
        position += LANES


@step
def remove_string(
    p: Problem, tile: Tile, plan: Routes, work: Ruin, route: int, first: int, count: int, removed: int
) -> None:
    base, size = route * plan.stride, plan.size[route]
    at = base + first
    shorter = np.int64(plan.edge[at - 1])
    for k in range(count):
        short_loop()
        work.removed[removed + k] = plan.stops[at + k]
        shorter += plan.edge[at + k]
        carry(p, plan, route, tile.label[plan.stops[at + k]], -1)
    bridge = between(p, tile, plan.stops[at - 1], plan.stops[at + count])
    plan.edge[at - 1] = bridge
    while at + count <= base + size + 1:
        short_loop()
        lanes.store(plan.stops, at, lanes.load(plan.stops, at + count))
        lanes.store(plan.edge, at, lanes.load(plan.edge, at + count))
        at += LANES
    plan.size[route] = size - count
    settle(p, plan, route, bridge - shorter)


@step
def nearest_elsewhere(
    p: Problem, tile: Tile, work: Ruin, nodes: int, row: int, route: int, is_first: bool
) -> int:
    """The least nearness outside `route` and the routes ruined before it, or INT_MAX."""
    best = far = lanes.splat(INT_MAX)
    for at in range(1, nodes, LANES):
        short_loop()
        if is_first:
            near = lanes.shift_right(lanes.load(tile.leaving, row + at), lanes.splat(p.near_shift))
            keys = lanes.add(
                lanes.shift_left(lanes.minimum(near, lanes.splat(32766)), lanes.splat(16)),
                lanes.load(tile.label, at),
            )
            keys = lanes.blend(keys, nodes - at, far)
        else:
            keys = lanes.load(work.nearness, at)
        keys = lanes.where_equal(lanes.load(work.route_of, at), lanes.splat(route), far, keys)
        lanes.store(work.nearness, at, keys)
        best = lanes.minimum(best, keys)
    return lanes.least(best)


@step
def ruin(
    p: Problem, tile: Tile, plan: Routes, work: Ruin, key: Any, shape: Any, longest_string: int
) -> tuple[int, int]:
    """Removes about 6 + longest_string / 2 customers. Returns how many, and from how many routes.

    The number and the lengths of the strings are drawn from `shape`, and all else from `key`.
    """
    nodes = plan.totals[NODES]
    node = 1 + below(key, SEED, nodes - 1)
    spread = np.uint32(512 * (12 + longest_string)) // np.uint32(1 + longest_string) - 512  # in 256ths
    strings = (448 + below(shape, STRINGS, spread)) >> 8
    row = fetch_row(p, tile, nodes, node)
    removed = ruined = 0
    while True:
        route = np.int64(work.route_of[node])
        size, dice = plan.size[route], draw(key, FIRST_STRING + ruined)
        length = dice if shape == key else draw(shape, FIRST_STRING + ruined)
        count = min(1 + below(length, 0, min(size, longest_string)), MAX_REMOVED - removed)
        first, head = 1, count
        if 1 < count < size and below(dice, 1, 100) < SPLIT_PERCENT:
            head = 1 + below(dice, 2, count - 1)
            remove_string(p, tile, plan, work, route, size - (count - head) + 1, count - head, removed + head)
        else:
            position = position_of(plan, route, node)
            lowest = max(1, position - count + 1)
            first = lowest + below(dice, 2, min(position, size - count + 1) - lowest + 1)
        remove_string(p, tile, plan, work, route, first, head, removed)
        work.touched[ruined], work.gap[ruined] = route, first - 1
        removed += count
        ruined += 1
        if ruined == strings or removed == MAX_REMOVED:
            return removed, ruined
        nearest = nearest_elsewhere(p, tile, work, nodes, row, route, ruined == 1)
        if nearest == INT_MAX:
            return removed, ruined
        node = np.int64(work.node_of[nearest & 0xFFFF])


@step
def head_load(p: Problem, tile: Tile, plan: Routes, route: int, count: int) -> int:
    load = 0
    for at in range(route * plan.stride + 1, route * plan.stride + 1 + count):
        short_loop()
        load += p.demand[tile.label[plan.stops[at]]]
    return load


@step
def route_distance(plan: Routes, route: int) -> int:
    total = 0
    for at in range(route * plan.stride, route * plan.stride + plan.size[route] + 1):
        short_loop()
        total += plan.edge[at]
    return total


@step
def swap_tails(p: Problem, tile: Tile, plan: Routes, work: Ruin, key: Any) -> None:
    """Of the first two ruined routes, the second perhaps reversed, if both then fit the first capacity."""
    a, b, cut_a, cut_b = work.touched[0], work.touched[1], work.gap[0], work.gap[1]
    size_a, size_b = plan.size[a], plan.size[b]
    front_a, front_b = head_load(p, tile, plan, a, cut_a), head_load(p, tile, plan, b, cut_b)
    flip = p.symmetric and below(key, FLIP, 2) == 1
    if flip:
        cut_b, front_b = size_b - cut_b, plan.load[b] - front_b
    tail_a, tail_b = size_a - cut_a, size_b - cut_b
    heaviest = max(front_a + plan.load[b] - front_b, front_b + plan.load[a] - front_a)
    if heaviest > p.capacity[0] or max(cut_a + tail_b, cut_b + tail_a) > p.longest:
        return
    old_a, old_b = route_distance(plan, a), route_distance(plan, b)
    first_a, first_b, spare = a * plan.stride + 1, b * plan.stride + 1, work.nearness
    for k in range(size_b + tail_a):
        short_loop()
        at = first_a + cut_a + k - size_b if k >= size_b else first_b + (size_b - 1 - k if flip else k)
        spare[k] = plan.stops[at]
    for k in range(tail_b):
        short_loop()
        plan.stops[first_a + cut_a + k] = spare[cut_b + k]
    for k in range(cut_b + tail_a):
        short_loop()
        plan.stops[first_b + k] = spare[k if k < cut_b else k + tail_b]
    plan.size[a], plan.size[b] = cut_a + tail_b, cut_b + tail_a
    for second in range(2):
        short_loop()
        measure(p, tile, plan, b if second else a, old_b if second else old_a)


@step
def line_up(p: Problem, tile: Tile, work: Ruin, key: Any, removed: int) -> None:
    """Order the removed: heaviest, farthest or nearest first, or at random, in the ratio 4 : 2 : 1 : 4."""
    rule, dice = below(key, RULE, 11), draw(key, ORDER)
    for k in range(removed):
        short_loop()
        rank = 0
        if rule < 4:
            rank = -p.demand[tile.label[work.removed[k]]]
        elif rule < 7:
            rank = between(p, tile, 0, work.removed[k]) * (-1 if rule < 6 else 1)
        work.keys[k] = (rank << 21) + (below(dice, k, 1 << 16) << 5) + k
    for k in range(removed):
        short_loop()
        ahead = lanes.at_most_bits(work.keys, 0, work.keys[k])
        if removed > LANES:
            ahead |= lanes.at_most_bits(work.keys, LANES, work.keys[k]) << LANES
        work.queue[count_bits(ahead & ((1 << removed) - 1)) - 1] = work.removed[k]
