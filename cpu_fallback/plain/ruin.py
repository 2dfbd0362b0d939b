"""The first half of a step of ruin_recreate. Twin of kernels/plain/ruin.cuh.

Strings of customers leave neighbouring routes, as in Christiaens and Vanden Berghe (2020), or distant stretches
of one long route. The first two gaps may then be joined crosswise, which removal and reinsertion seldom achieve.
"""

from typing import Any

import numpy as np

from ...model.records.problem import NO_CHOICE, Problem
from ..compiler import lanes
from ..compiler.jit import Array, count_bits, short_loop, step
from ..compiler.lanes import INT_MAX, LANES
from ..core.rng import below, draw, quarter
from ..core.tile import NEAR, Tile, between, sums_per_route
from .links import ARRIVAL, DEPARTURE, Links, excess
from .proposal import (
    COST,
    EDGES,
    END,
    LENGTH,
    MOST_REMOVED,
    MOST_STRINGS,
    REMOVED,
    ROUTE,
    START,
    Draft,
    add_edge,
    add_to_sum,
    set_edge,
    touch,
)

SPLIT_PERCENT = 50  # of strings take both ends of their route and leave its middle
SPLIT_SIZE = 8  # on routes with more stops, that share falls in proportion
SAMPLES = 32  # of customers or routes, among which the nearest is sought
SEED, CHOICES, LOTS, STRINGS, SAMPLE, SPARE = range(6)  # a step's draws
FIRST_STRING, FIRST_LENGTH, FIRST_ORDER = 8, 16, 32
RULE, FLIP, TAILS, BAN = range(4)  # the quarters of CHOICES
THRESHOLD, PLATEAU, PASSING, BRIDGE = range(4)  # and of LOTS


@step
def longest_string_for(mean_size: int) -> int:
    return min(mean_size, max(4, min(12, mean_size * 3 // 5)))


@step
def spread_for(customers: int, longest_string: int) -> int:
    """Of the number of strings, in 256ths."""
    breadth = min(12, max(8, customers // 13))  # a small plan does better with more and smaller steps
    return 512 * (breadth + longest_string) // (1 + longest_string) - 512


@step
def remove(
    p: Problem, tile: Tile, plan: Links, draft: Draft, own: Array, node: int, back: int, count: int
) -> None:
    """`count` customers in a row, from `back` stops before the node on. A fresh edge bridges the gap."""
    port, route, removed = 2 * node, plan.place[node] >> 16, draft.change[REMOVED]
    for _ in range(back):
        short_loop()
        port = plan.link[port] - 1
    start, shorter, sums = np.int64(plan.link[port]), np.int64(plan.length[port]), sums_per_route(p)
    for k in range(removed, removed + count):
        short_loop()
        node = draft.removed[k] = port >> 1
        draft.home[node] = draft.nowhere
        shorter += plan.length[port + 1]
        port = np.int64(plan.link[port + 1])
    bridge = between(p, tile, start >> 1, port >> 1)
    add_edge(draft, own, start, port, bridge, route)
    draft.change[COST] += bridge - shorter
    draft.change[REMOVED] = removed + count
    draft.size[route] -= count
    for which in range(sums):
        short_loop()
        more = plan.so_far[(start >> 1) * sums + which] - plan.so_far[node * sums + which]
        add_to_sum(
            p, draft, route, which, more + (bridge - plan.length[2 * node + 1] if which == p.dims else 0)
        )


@step
def is_apart(draft: Draft, place: int, strings: int, longest_string: int) -> bool:
    """Whether a string around this place would keep clear of the earlier ones."""
    apart = True
    for k in range(strings):
        short_loop()
        other = draft.keys[k]  # a place, or its route alone if the string took the ends
        apart &= (other >> 16 != place >> 16) | (
            (other & 0xFFFF > 0) & (abs(other - place) >= 2 * longest_string)
        )
    return apart


@step
def nearest_sample(p: Problem, tile: Tile, plan: Links, customers: int, seed: int, key: Any) -> int:
    """The seed's nearest on another route, among customers spread evenly over the row; or 0."""
    first, least, nearest = below(key, SAMPLE, customers), NO_CHOICE, 0
    for k in range(SAMPLES):
        short_loop()
        node = 1 + (k * customers + first) // SAMPLES
        gap = between(p, tile, seed, node)
        if (plan.place[node] >> 16 != plan.place[seed] >> 16) & (gap < least):
            least, nearest = gap, node
    return nearest


@step
def ruin(
    p: Problem, tile: Tile, plan: Links, draft: Draft, own: Array, seed: int, settings: Any
) -> tuple[int, int]:
    """Removes about (breadth + longest_string) / 2 customers. Returns the strings, and the edge in the second's gap.

    The number and the lengths of the strings are drawn from `shape`, and all else from `key`.
    """
    key, shape, customers, longest_string, spread = settings
    node, wanted = seed, min(MOST_STRINGS, (448 + below(shape, STRINGS, spread)) >> 8)
    strings = second = rank = 0
    while node:
        place = plan.place[node]
        route, position, dice = place >> 16, place & 0xFFFF, draw(key, FIRST_STRING + strings)
        size = plan.size[route]
        count = 1 + below(shape, FIRST_LENGTH + strings, min(size, longest_string))
        count, lot = min(count, MOST_REMOVED - draft.change[REMOVED]), quarter(dice, 0, 100)
        splits = (lot * max(size, SPLIT_SIZE) < SPLIT_PERCENT * SPLIT_SIZE) & (count > 1) & (count < size)
        splits &= not draft.is_touched[route]
        lowest = max(1, position - count + 1)
        back = position - lowest - quarter(dice, 1, min(position, size - count + 1) - lowest + 1)
        head = 1 + quarter(dice, 1, count - 1) if splits else count
        node, back = (np.int64(plan.first[route] >> 1), 0) if splits else (node, back)
        second = own[EDGES] if strings == 1 else second
        for _ in range(1 + splits):
            short_loop()
            remove(p, tile, plan, draft, own, node, back, head)
            node, back, head = np.int64(plan.last[route] >> 1), count - head - 1, count - head
        touch(draft, own, route)
        draft.keys[strings] = route << 16 if splits else place
        strings += 1
        if strings == wanted or draft.change[REMOVED] == MOST_REMOVED:
            break
        node = 0
        while rank < NEAR:
            short_loop()
            other = np.int64(tile.near[seed * NEAR + rank])
            rank += 1
            is_long = plan.size[plan.place[other] >> 16] > 2 * longest_string
            if (other > 0) & (is_long | (draft.is_touched[plan.place[other] >> 16] == 0)) and is_apart(
                draft, plan.place[other], strings, longest_string
            ):
                node = other
                break
        if not node and strings == 1:
            node = nearest_sample(p, tile, plan, customers, seed, key)
    return strings, second


@step
def passing_route(
    p: Problem, tile: Tile, plan: Links, draft: Draft, seed: int, route: int, slots: int
) -> int:
    """Of up to SAMPLES routes from this one on, the unruined one with room whose way to or from the depot passes
    the seed most closely; or -1. None of its customers need be a neighbour."""
    bound, least, passing = p.capacity[0] - tile.share[seed * sums_per_route(p)], NO_CHOICE, -1
    for _ in range(min(slots, SAMPLES)):
        short_loop()
        if plan.sums[route * sums_per_route(p)] <= bound and plan.size[route] and not draft.is_touched[route]:
            first, last = plan.first[route], plan.last[route]
            out = between(p, tile, 0, seed) + between(p, tile, seed, first >> 1) - plan.length[first]
            back = between(p, tile, last >> 1, seed) + between(p, tile, seed, 0) - plan.length[last]
            passing, least = route if min(out, back) < least else passing, min(least, out, back)
        route = 0 if route + 1 == slots else route + 1
    return passing


@step
def open_ends(plan: Links, draft: Draft, own: Array, route: int) -> None:
    """Make a route's edges at the depot fresh, so that they are weighed for every customer."""
    first, last = plan.first[route], plan.last[route]
    if not first:
        add_edge(draft, own, DEPARTURE, ARRIVAL, 0, route)
    if draft.home[first >> 1] != draft.nowhere:
        add_edge(draft, own, DEPARTURE, first, plan.length[first], route)
    if draft.home[last >> 1] != draft.nowhere:
        add_edge(draft, own, last, ARRIVAL, plan.length[last], route)


@step
def move_stretch(plan: Links, draft: Draft, port: int, route: int) -> None:
    """Give `route` the customers from this port onward, to the depot."""
    while port > DEPARTURE:
        short_loop()
        draft.home[port >> 1] = draft.nowhere if draft.home[port >> 1] == draft.nowhere else route
        port = np.int64(plan.link[port ^ 1])


@step
def cross(
    p: Problem, tile: Tile, plan: Links, draft: Draft, own: Array, second: int, flip: bool, budget: int
) -> bool:
    """Join two gaps crosswise, if that is within the budget and the rules. Returns whether two routes swapped.

    With `flip` head meets head and tail meets tail, which within one route reverses the stretch between the gaps.
    """
    a, b, sums = own[ROUTE], own[ROUTE + second], sums_per_route(p)
    head_a, tail_a, head_b, tail_b = own[START], own[END], own[START + second], own[END + second]
    cut_a, cut_b = plan.place[head_a >> 1] & 0xFFFF, plan.place[head_b >> 1] & 0xFFFF
    if a == b and cut_b < cut_a:
        head_a, tail_a, head_b, tail_b = head_b, tail_b, head_a, tail_a
    for_a, start_b, end_b = (head_b, tail_a, tail_b) if flip else (tail_b, head_b, tail_a)
    edge_a, edge_b = between(p, tile, head_a >> 1, for_a >> 1), between(p, tile, start_b >> 1, end_b >> 1)
    longer = edge_a + edge_b - own[LENGTH] - own[LENGTH + second]
    fits = longer <= budget
    for books in range(2):  # first to see whether all fits
        for which in range(sums):
            short_loop()
            sum_a, sum_b, is_length = (
                draft.sums[a * sums + which],
                draft.sums[b * sums + which],
                which == p.dims,
            )
            taken = plan.so_far[(head_b >> 1) * sums + which]
            taken = taken if flip else sum_b - taken - is_length * own[LENGTH + second]
            more_a = plan.so_far[(head_a >> 1) * sums + which] + taken + is_length * edge_a - sum_a
            more_a = 0 if a == b else more_a
            more_b = is_length * longer - more_a
            if books:
                add_to_sum(p, draft, a, which, more_a)
                add_to_sum(p, draft, b, which, more_b)
            else:
                fits &= excess(p, which, sum_a + more_a) + excess(p, which, sum_b + more_b) == 0
        if not fits:
            return False
    draft.change[COST] += longer
    if a != b:
        size_a = cut_a + (cut_b if flip else draft.size[b] - cut_b)
        draft.size[a], draft.size[b] = size_a, draft.size[a] + draft.size[b] - size_a
        move_stretch(plan, draft, tail_a, b)
        move_stretch(plan, draft, for_a, a)
        for at in range(own[EDGES]):
            short_loop()
            start, end, route = own[START + at], own[END + at], own[ROUTE + at]
            if (route == a and end == ARRIVAL) or (
                route == b and (start == DEPARTURE if flip else end == ARRIVAL)
            ):
                start, end = (end, start) if flip else (start, end)
                set_edge(own, at, start, end, own[LENGTH + at], a + b - route)
    set_edge(own, 0, head_a, for_a, edge_a, a)
    set_edge(own, second, start_b, end_b, edge_b, b)
    return a != b


@step
def line_up(p: Problem, tile: Tile, draft: Draft, key: Any, rule: int) -> None:
    """Order the removed: heaviest, farthest or nearest first, or at random, in the ratio 4 : 2 : 1 : 4."""
    removed, far = draft.change[REMOVED], (1 << 17) - 1
    for k in range(removed):
        short_loop()
        rank = 0
        if rule < 4:
            rank = far - (tile.share[draft.removed[k] * sums_per_route(p)] >> 24)
        elif rule < 7:
            rank = min(far, between(p, tile, 0, draft.removed[k]) >> p.near_shift) ^ (far if rule < 6 else 0)
        draft.keys[k] = (rank << 13) + (below(key, FIRST_ORDER + k, 256) << 5) + k
    low = lanes.blend(lanes.load(draft.keys, 0), removed, lanes.splat(INT_MAX))
    high = lanes.blend(lanes.load(draft.keys, LANES), removed - LANES, lanes.splat(INT_MAX))
    for k in range(removed):
        short_loop()
        ahead = count_bits(lanes.less_bits(low, draft.keys[k]))
        if removed > LANES:
            ahead += count_bits(lanes.less_bits(high, draft.keys[k]))
        draft.queue[ahead] = draft.removed[k]
