"""A plan under construction, shared by the operators that insert. Twin of kernels/core/routes.cuh.

Each route has a slot of `stride` cells, so that an insertion moves one route and not the whole plan.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import NO_CHOICE, NO_ROAD, Problem
from ..compiler import lanes
from ..compiler.jit import Array, lowest_bit, offset, short_loop, step
from ..compiler.lanes import INT_MAX, LANES
from .problem import distance, length_strain, load_strain, price

STRAIN, SLOTS, MAX_SLOTS = range(3)  # the entries of Routes.totals
TOLL = 1 << 32  # dearer than any detour
ROWS_BYTES = 1 << 25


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


class Rows(NamedTuple):
    """Rows of distances: the matrix, or else a cache in which customer a's is number a & mask."""

    leaving: Array  # from the customer to every node
    arriving: Array  # from every node to the customer
    holds: Array  # the customer in each row plus `tag`, or -1
    mask: int
    tag: int  # tells the instances of a batch apart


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


def new_rows(p: Problem) -> Rows:
    if p.dense:
        return Rows(p.matrix, p.transposed, np.zeros(0, np.int64), 0, 0)
    mask = (1 << min(p.n, ROWS_BYTES // (4 * (p.n + 1))).bit_length()) - 1
    cache = np.empty((mask + 1) * (p.n + 1) + LANES, np.int32)
    return Rows(cache, cache, np.full(mask + 1, -1, np.int64), mask, 0)


@step
def rows_of(p: Problem, cache: Rows, instance: int) -> Rows:
    """Instances share the cache, so none may come back once another has used it."""
    leaving, arriving = (p.matrix, p.transposed) if p.dense else (cache.leaving, cache.arriving)
    return Rows(leaving, arriving, cache.holds, cache.mask, instance << 16)


@step
def fetch_row(p: Problem, rows: Rows, customer: int) -> Any:
    """Where the customer's row starts in `leaving` and `arriving`."""
    row = customer if p.dense else customer & rows.mask
    if not p.dense and rows.holds[row] != customer + rows.tag:
        rows.holds[row] = customer + rows.tag
        for other in range(p.n + 1):
            rows.leaving[row * (p.n + 1) + other] = distance(p, customer, other)
    return row * (p.n + 1)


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
def measure(p: Problem, plan: Routes, route: int) -> None:
    """Work out a newly opened route's edges, loads and length from its stops."""
    base, size, total = route * plan.stride, plan.size[route], 0
    plan.stops[base + size + 1] = 0
    for at in range(base, base + size + 1):
        short_loop()
        edge = plan.edge[at] = distance(p, plan.stops[at], plan.stops[at + 1])
        total += edge
        carry(p, plan, route, plan.stops[at], 1)
    settle(p, plan, route, total)


@step
def move_route(p: Problem, plan: Routes, route: int, slot: int) -> None:
    for at in range(plan.size[route] + 2):
        short_loop()
        source, target = route * plan.stride + at, slot * plan.stride + at
        plan.stops[target], plan.edge[target] = plan.stops[source], plan.edge[source]
    plan.size[slot], plan.length[slot] = plan.size[route], plan.length[route]
    plan.strain[slot] = plan.strain[route]
    for dim in range(p.dims):
        short_loop()
        plan.load[dim * plan.span + slot] = plan.load[dim * plan.span + route]


@step
def detours(p: Problem, rows: Rows, plan: Routes, row: int, at: int, edges: int) -> Any:
    """What the customer of `row` adds to each of up to LANES - 1 edges from cell `at` on."""
    to_node = lanes.gather(offset(rows.arriving, row), lanes.load(plan.stops, at))
    if p.symmetric:
        from_node = lanes.one_later(to_node, to_node)
    else:
        from_node = lanes.gather(offset(rows.leaving, row), lanes.load(plan.stops, at + 1))
    added = lanes.subtract(lanes.add(to_node, from_node), lanes.load(plan.edge, at))
    return lanes.blend(added, min(edges, LANES - 1), lanes.splat(INT_MAX))


@step
def scan(
    p: Problem, rows: Rows, plan: Routes, row: int, route: int, least: Any, place: Any
) -> tuple[Any, Any]:
    """Fold a route's edges into each lane's `least` detour and its `place`: route << 16 | edge."""
    at, size = 0, plan.size[route]
    while True:
        short_loop()
        added = detours(p, rows, plan, row, route * plan.stride + at, size + 1 - at)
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
def offer(p: Problem, rows: Rows, plan: Routes, customer: int, row: int, route: int, best: Offer) -> Offer:
    """`best`, or the route's cheapest place if that is better. Adding strain costs TOLL plus its price."""
    if plan.size[route] >= p.longest:
        return best
    least, places = scan(p, rows, plan, row, route, lanes.splat(INT_MAX), lanes.splat(0))
    longer, place = first_least(least, places)
    added = strain_with(p, plan, route, customer, longer) - plan.strain[route]
    score = max(longer, 0) + TOLL + price(added) if added > 0 else longer
    is_better = score < best.score or (score == best.score and place < best.place)
    return Offer(score, place) if is_better else best


@step
def best_with_room(p: Problem, rows: Rows, plan: Routes, customer: int, row: int) -> Offer:
    """The best offer among routes with room in the first load dimension."""
    bound = p.capacity[0] - p.demand[customer]
    slots, best = plan.totals[SLOTS], Offer(NO_CHOICE, 0)
    room_suffices = p.dims == 1 and not p.limited
    least, places = lanes.splat(INT_MAX), lanes.splat(0)
    # The slot that is on offer for a new route needs no scan.
    fresh = room_suffices and slots > 0 and plan.size[slots - 1] == 0 and bound >= 0
    slots -= fresh
    first = 0
    while first < slots:
        short_loop()
        roomy = lanes.at_most_bits(plan.load, first, bound)
        if slots - first > LANES:
            roomy |= lanes.at_most_bits(plan.load, first + LANES, bound) << LANES
        roomy &= (1 << min(slots - first, 2 * LANES)) - 1
        while roomy:
            route = first + lowest_bit(roomy)
            roomy &= roomy - 1
            if room_suffices:
                least, places = scan(p, rows, plan, row, route, least, places)
            else:
                best = offer(p, rows, plan, customer, row, route, best)
        first += 2 * LANES
    if room_suffices:
        longer, place = first_least(least, places)
        alone = np.int64(rows.arriving[row]) + rows.leaving[row] if fresh else INT_MAX
        place = slots << 16 if alone < longer else place
        longer = min(longer, alone)
        best = Offer(NO_CHOICE if longer == INT_MAX else longer, place)
    return best


@step
def best_if_overloaded(
    p: Problem, rows: Rows, plan: Routes, customer: int, row: int, route: int, best: Offer
) -> Offer:
    """`offer`, for a route without room in the first load dimension."""
    excess = plan.load[route] + p.demand[customer] - p.capacity[0]
    if p.dims == 1 and not p.limited:
        added = load_strain(excess) - plan.strain[route]
        if (added > 0) & (TOLL + price(added) > best.score):
            return best
    return offer(p, rows, plan, customer, row, route, best) if excess > 0 else best


@step
def best_place(p: Problem, rows: Rows, plan: Routes, customer: int, row: int) -> Offer:
    """The best offer of all: the cheapest that keeps every rule, or else the one that adds least strain."""
    best = best_with_room(p, rows, plan, customer, row)
    if best.score >= TOLL:
        for route in range(plan.totals[SLOTS]):
            best = best_if_overloaded(p, rows, plan, customer, row, route, best)
    return best


@step
def insert(p: Problem, rows: Rows, plan: Routes, customer: int, row: int, place: int) -> None:
    route = place >> 16
    base, size = route * plan.stride, plan.size[route]
    at = base + (place & 0xFFFF)
    arriving, leaving = rows.arriving[row + plan.stops[at]], rows.leaving[row + plan.stops[at + 1]]
    longer = np.int64(arriving) + leaving - plan.edge[at]
    moved = at + 1 + ((base + size - at) & -LANES)
    while moved > at:
        short_loop()
        lanes.store(plan.stops, moved + 1, lanes.load(plan.stops, moved))
        lanes.store(plan.edge, moved + 1, lanes.load(plan.edge, moved))
        moved -= LANES
    plan.stops[at + 1] = customer
    plan.edge[at], plan.edge[at + 1] = arriving, leaving
    plan.size[route] = size + 1
    carry(p, plan, route, customer, 1)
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
def write_row(plan: Routes, out: Array, width: int) -> None:
    """The routes in slot order, one 0 between them, padded with 0."""
    filled = 0
    for route in range(plan.totals[SLOTS]):
        first, size, at = route * plan.stride + 1, plan.size[route], 0
        while at <= size and filled + at + LANES <= width:
            short_loop()
            lanes.store(out, filled + at, lanes.load(plan.stops, first + at))
            at += LANES
        while at <= size and size:
            short_loop()
            out[filled + at] = plan.stops[first + at]
            at += 1
        filled += size + (size > 0)
    for at in range(filled, width):
        out[at] = 0
