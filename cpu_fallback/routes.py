"""A plan under construction, shared by the operators that insert. Twin of kernels/routes.cuh.

Each route has a slot of `stride` cells, so that an insertion moves one route and not the whole plan.
Customers go by local numbers, which keeps the distances among a part's customers close in the cache.
"""

from typing import Any, NamedTuple

import numpy as np

from ..model.problem import NO_CHOICE, NO_ROAD, Problem
from . import lanes
from .jit import Array, lowest_bit, offset, short_loop, step
from .lanes import INT_MAX, LANES
from .problem import MAX_WEIGHT, distance, length_strain, load_strain, price

COST, STRAIN, SLOTS, MAX_SLOTS, NODES = range(5)  # the entries of Routes.totals
TOLL = 1 << 32  # dearer than any detour
TILE_BYTES = 1 << 25


class Routes(NamedTuple):
    stops: Array  # (slots * stride): the depot, the route's customers, the depot
    edge: Array  # (slots * stride): from each stop to the next
    size: Array  # (slots): customers on the route
    load: Array  # (dims * span)
    length: Array  # (slots): distance plus service time
    strain: Array  # (slots)
    totals: Array
    stride: int
    span: int


class Tile(NamedTuple):
    """Rows of distances by local number, filled on demand. Node a's row is number a & mask."""

    label: Array  # (nodes): the customer behind each local number
    leaving: Array  # (rows * width): from the node to every other
    arriving: Array  # (rows * width): from every other to the node
    holds: Array  # (rows): the node in each row, or -1
    width: int
    mask: int


class Offer(NamedTuple):
    score: int  # NO_CHOICE if there is no place
    place: int  # route << 16 | edge


def new_routes(p: Problem, customers: int) -> Routes:
    slots = customers + 2
    stride = min(p.longest, customers) + LANES + 3
    span = slots + LANES
    stops, edge = np.zeros(slots * stride, np.uint16), np.zeros(slots * stride, np.int32)
    size, length, strain = np.zeros((3, span), np.int64)
    load = np.zeros(p.dims * span, np.int64)
    return Routes(stops, edge, size, load, length, strain, np.zeros(LANES, np.int64), stride, span)


def new_tile(p: Problem, nodes: int) -> Tile:
    mask = (1 << (TILE_BYTES // (4 * nodes)).bit_length()) - 1
    rows = min(nodes, mask + 1)
    leaving = np.empty(rows * nodes + LANES, np.int32)
    arriving = leaving if p.symmetric else np.empty_like(leaving)
    label = np.arange(nodes + LANES, dtype=np.uint16)
    return Tile(label, leaving, arriving, np.full(rows, -1, np.int32), nodes, mask)


def whole_tile(p: Problem) -> Tile:
    """For all customers under their own numbers: the matrix itself, where there is one."""
    if not p.dense:
        return new_tile(p, p.n + 1)
    every = np.arange(p.n + 1)
    return Tile(every.astype(np.uint16), p.matrix, p.transposed, every.astype(np.int32), p.n + 1, 0xFFFF)


@step
def fetch_row(p: Problem, tile: Tile, nodes: int, node: int) -> Any:
    """Where the node's row starts in `leaving` and `arriving`."""
    row = node & tile.mask
    start = row * tile.width
    if tile.holds[row] != node:
        tile.holds[row] = node
        customer = tile.label[node]
        for other in range(nodes):
            tile.leaving[start + other] = distance(p, customer, tile.label[other])
        if not p.symmetric:
            for other in range(nodes):
                tile.arriving[start + other] = p.transposed[customer * (p.n + 1) + tile.label[other]]
    return start


@step
def whole_row(p: Problem, tile: Tile, customer: int) -> Any:
    """`fetch_row`, for a whole tile."""
    return customer * tile.width if p.dense else fetch_row(p, tile, p.n + 1, customer)


@step
def between(p: Problem, tile: Tile, a: int, b: int) -> Any:
    row = np.int64(a) & tile.mask
    if tile.holds[row] == a:
        return np.int64(tile.leaving[row * tile.width + b])
    return distance(p, tile.label[a], tile.label[b])


@step
def strain_with(p: Problem, plan: Routes, route: int, customer: int, longer: int) -> int:
    """The route's strain if it also served `customer` (0 for nobody) on a detour of `longer`."""
    strain = load_strain(plan.load[route] + p.demand[customer] - p.capacity[0])
    dim = 1
    while dim < p.dims:
        short_loop()
        load = plan.load[dim * plan.span + route] + p.demand[dim * (p.n + 1) + customer]
        strain += load_strain(load - p.capacity[dim])
        dim += 1
    if p.limited:
        strain += length_strain(p, plan.length[route] + longer + p.service[customer])
    return strain


@step
def carry(p: Problem, plan: Routes, route: int, customer: int, sign: int) -> None:
    """Add a customer's load and service time to a route (sign 1), or take them off (sign -1)."""
    plan.load[route] += sign * p.demand[customer]
    dim = 1
    while dim < p.dims:
        short_loop()
        plan.load[dim * plan.span + route] += sign * p.demand[dim * (p.n + 1) + customer]
        dim += 1
    if p.limited:
        plan.length[route] += sign * p.service[customer]


@step
def settle(p: Problem, plan: Routes, route: int, longer: int) -> None:
    """Book a route's change of distance, and its strain as it now is."""
    plan.length[route] += longer
    plan.totals[COST] += longer
    strain = strain_with(p, plan, route, 0, 0)
    plan.totals[STRAIN] += strain - plan.strain[route]
    plan.strain[route] = strain


@step
def open_slot(p: Problem, plan: Routes) -> Any:
    route = plan.totals[SLOTS]
    plan.totals[SLOTS] = route + 1
    base = route * plan.stride
    plan.stops[base] = plan.stops[base + 1] = plan.edge[base] = 0
    plan.size[route] = plan.length[route] = plan.strain[route] = 0
    for dim in range(p.dims):
        short_loop()
        plan.load[dim * plan.span + route] = 0
    return route


@step
def offer_empty_slot(p: Problem, plan: Routes) -> None:
    """Keep the last slot empty while the fleet allows, so that a new route competes like any other."""
    slots = plan.totals[SLOTS]
    if slots < plan.totals[MAX_SLOTS] and (slots == 0 or plan.size[slots - 1] > 0):
        open_slot(p, plan)


@step
def measure(p: Problem, tile: Tile, plan: Routes, route: int, old_distance: int) -> None:
    """Work out a route's edges, loads and length from its stops."""
    base, size = route * plan.stride, plan.size[route]
    plan.stops[base + size + 1] = 0
    plan.length[route] = old_distance
    for dim in range(p.dims):
        short_loop()
        plan.load[dim * plan.span + route] = 0
    total = 0
    for at in range(base, base + size + 1):
        short_loop()
        edge = between(p, tile, plan.stops[at], plan.stops[at + 1])
        plan.edge[at] = edge
        total += edge
        carry(p, plan, route, tile.label[plan.stops[at]], 1)
    settle(p, plan, route, total - old_distance)


@step
def copy_route(p: Problem, source: Routes, route: int, target: Routes, slot: int) -> None:
    at = 0
    while at < source.size[route] + 2:
        short_loop()
        lanes.store(
            target.stops, slot * source.stride + at, lanes.load(source.stops, route * source.stride + at)
        )
        lanes.store(
            target.edge, slot * source.stride + at, lanes.load(source.edge, route * source.stride + at)
        )
        at += LANES
    target.size[slot] = source.size[route]
    target.length[slot] = source.length[route]
    target.strain[slot] = source.strain[route]
    target.load[slot] = source.load[route]
    dim = 1
    while dim < p.dims:
        short_loop()
        target.load[dim * source.span + slot] = source.load[dim * source.span + route]
        dim += 1


@step
def detours(p: Problem, tile: Tile, plan: Routes, row: int, at: int, edges: int) -> Any:
    """What the node of `row` adds to each of up to LANES - 1 edges from cell `at` on."""
    to_node = lanes.gather(offset(tile.arriving, row), lanes.load(plan.stops, at))
    if p.symmetric:
        from_node = lanes.one_later(to_node, to_node)
    else:
        from_node = lanes.gather(offset(tile.leaving, row), lanes.load(plan.stops, at + 1))
    added = lanes.subtract(lanes.add(to_node, from_node), lanes.load(plan.edge, at))
    return lanes.blend(added, min(edges, LANES - 1), lanes.splat(INT_MAX))


@step
def scan(
    p: Problem, tile: Tile, plan: Routes, row: int, route: int, least: Any, place: Any
) -> tuple[Any, Any]:
    """Fold a route's edges into each lane's `least` detour and its `place`: route << 16 | edge."""
    at, size = 0, plan.size[route]
    while True:
        short_loop()
        added = detours(p, tile, plan, row, route * plan.stride + at, size + 1 - at)
        place = lanes.where_less(added, least, lanes.numbered((route << 16) + at), place)
        least = lanes.minimum(least, added)
        at += LANES - 1
        if at > size:
            return least, place


@step
def first_least(least: Any, place: Any) -> tuple[int, int]:
    lowest = lanes.least(least)
    return lowest, lanes.least(lanes.where_less(lanes.splat(lowest), least, lanes.splat(INT_MAX), place))


@step
def offer(
    p: Problem, tile: Tile, plan: Routes, node: int, row: int, route: int, weight: int, toll: int, best: Offer
) -> Offer:
    """`best`, or the route's cheapest place if that is better. Adding strain costs `toll` plus its price."""
    if plan.size[route] >= p.longest:
        return best
    least, places = scan(p, tile, plan, row, route, lanes.splat(INT_MAX), lanes.splat(0))
    longer, place = first_least(least, places)
    added = strain_with(p, plan, route, tile.label[node], longer) - plan.strain[route]
    score = max(longer, 0) + toll + price(added, weight) if added > 0 else longer
    is_better = score < best.score or (score == best.score and place < best.place)
    return Offer(score, place) if is_better else best


@step
def best_with_room(
    p: Problem, tile: Tile, plan: Routes, node: int, row: int, weight: int, toll: int, banned: int
) -> Offer:
    """The best offer among routes, but for `banned`, with room in the first load dimension."""
    bound = p.capacity[0] - p.demand[tile.label[node]]
    slots, best = plan.totals[SLOTS], Offer(NO_CHOICE, 0)
    room_suffices = p.dims == 1 and not p.limited
    least, places = lanes.splat(INT_MAX), lanes.splat(0)
    # The slot that is on offer for a new route needs no scan.
    fresh = room_suffices and slots > 0 and plan.size[slots - 1] == 0 and bound >= 0 and banned != slots - 1
    slots -= fresh
    first = 0
    while first < slots:
        short_loop()
        roomy = lanes.at_most_bits(plan.load, first, bound)
        if slots - first > LANES:
            roomy |= lanes.at_most_bits(plan.load, first + LANES, bound) << LANES
        roomy &= (1 << min(slots - first, 2 * LANES)) - 1
        roomy &= ~(1 << (banned - first)) if 0 <= banned - first < 2 * LANES else -1
        while roomy:
            route = first + lowest_bit(roomy)
            roomy &= roomy - 1
            if room_suffices:
                least, places = scan(p, tile, plan, row, route, least, places)
            else:
                best = offer(p, tile, plan, node, row, route, weight, toll, best)
        first += 2 * LANES
    if room_suffices:
        longer, place = first_least(least, places)
        alone = np.int64(tile.arriving[row]) + tile.leaving[row] if fresh else INT_MAX
        place = slots << 16 if alone < longer else place
        longer = min(longer, alone)
        best = Offer(NO_CHOICE if longer == INT_MAX else longer, place)
    return best


@step
def best_if_overloaded(
    p: Problem, tile: Tile, plan: Routes, node: int, row: int, route: int, weight: int, toll: int, best: Offer
) -> Offer:
    """`offer`, for a route without room in the first load dimension."""
    excess = plan.load[route] + p.demand[tile.label[node]] - p.capacity[0]
    if p.dims == 1 and not p.limited:
        added = load_strain(excess) - plan.strain[route]
        if (added > 0) & (toll + price(added, weight) > best.score):
            return best
    return offer(p, tile, plan, node, row, route, weight, toll, best) if excess > 0 else best


@step
def best_place(p: Problem, tile: Tile, plan: Routes, node: int, row: int) -> Offer:
    """The best offer of all: the cheapest that keeps every rule, or else the one that adds least strain."""
    best = best_with_room(p, tile, plan, node, row, MAX_WEIGHT, TOLL, -1)
    if best.score >= TOLL:
        for route in range(plan.totals[SLOTS]):
            best = best_if_overloaded(p, tile, plan, node, row, route, MAX_WEIGHT, TOLL, best)
    return best


@step
def insert(p: Problem, tile: Tile, plan: Routes, node: int, row: int, place: int) -> None:
    route = place >> 16
    base, size = route * plan.stride, plan.size[route]
    at = base + (place & 0xFFFF)
    arriving, leaving = tile.arriving[row + plan.stops[at]], tile.leaving[row + plan.stops[at + 1]]
    longer = np.int64(arriving) + leaving - plan.edge[at]
    moved = at + 1 + ((base + size - at) & -LANES)
    while moved > at:
        short_loop()
        lanes.store(plan.stops, moved + 1, lanes.load(plan.stops, moved))
        lanes.store(plan.edge, moved + 1, lanes.load(plan.edge, moved))
        moved -= LANES
    plan.stops[at + 1] = node
    plan.edge[at], plan.edge[at + 1] = arriving, leaving
    plan.size[route] = size + 1
    carry(p, plan, route, tile.label[node], 1)
    settle(p, plan, route, longer)
    offer_empty_slot(p, plan)


@step
def is_feasible(p: Problem, plan: Routes) -> bool:
    if plan.totals[STRAIN]:
        return False
    if p.missing_roads:
        for route in range(plan.totals[SLOTS]):
            for at in range(route * plan.stride, route * plan.stride + plan.size[route] + 1):
                if plan.edge[at] == NO_ROAD:
                    return False
    return True


@step
def write_row(tile: Tile, plan: Routes, out: Array, width: int, is_local: bool) -> None:
    """The routes in slot order, one 0 between them, padded with 0. `is_local`: whether labels matter."""
    filled = 0
    for route in range(plan.totals[SLOTS]):
        first, size, at = route * plan.stride + 1, plan.size[route], 0
        while not is_local and at <= size and filled + at + LANES <= width:
            short_loop()
            lanes.store(out, filled + at, lanes.load(plan.stops, first + at))
            at += LANES
        while at <= size and size:
            short_loop()
            out[filled + at] = tile.label[plan.stops[first + at]]
            at += 1
        filled += size + (size > 0)
    for at in range(filled, width):
        out[at] = 0
