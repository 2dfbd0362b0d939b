"""A plan with split deliveries, under construction. Twin of kernels/split/deliveries.cuh.

A visit is amount << 16 | customer. Each route has a slot of `stride` cells: the depot, its visits, the depot.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import NO_CHOICE, NO_ROAD, Problem, Splitting
from ..compiler.jit import Array, offset, short_loop, step
from ..compiler.lanes import LANES
from ..core.problem import distance


class Deliveries(NamedTuple):
    visits: Array  # (slots * stride)
    size: Array
    load: Array
    travel: Array  # distance
    length: Array  # with service time, plus NO_CHOICE if the route needs a missing road
    stride: int


def new_deliveries(rules: Splitting) -> Deliveries:
    stride = rules.longest + 2
    size, load, travel, length = np.zeros((4, rules.slots + LANES), np.int64)
    return Deliveries(np.zeros(rules.slots * stride, np.int64), size, load, travel, length, stride)


@step
def visits_of(plan: Deliveries, route: int) -> Array:
    return offset(plan.visits, route * plan.stride)


@step
def measure(p: Problem, plan: Deliveries, route: int, size: int) -> None:
    """Close a route after `size` visits, and work out its sums."""
    visits = visits_of(plan, route)
    visits[size + 1] = 0
    load = travel = service = longest_edge = 0
    for at in range(1, size + 2):
        short_loop()
        edge = distance(p, visits[at - 1] & 0xFFFF, visits[at] & 0xFFFF)
        load, travel, longest_edge = load + (visits[at] >> 16), travel + edge, max(longest_edge, edge)
        service += p.service[visits[at] & 0xFFFF] if p.limited else 0
    plan.size[route], plan.load[route], plan.travel[route] = size, load, travel
    plan.length[route] = travel + service + (NO_CHOICE if p.missing_roads and longest_edge == NO_ROAD else 0)


@step
def copy_route(source: Deliveries, target: Deliveries, route: int) -> None:
    for at in range(route * source.stride + 1, route * source.stride + source.size[route] + 2):
        short_loop()
        target.visits[at] = source.visits[at]
    target.size[route], target.load[route] = source.size[route], source.load[route]
    target.travel[route], target.length[route] = source.travel[route], source.length[route]


@step
def cheapest_place(p: Problem, plan: Deliveries, route: int, customer: int) -> Any:
    """detour << 16 | the cell to take, for the first of the cheapest; NO_CHOICE if that breaks a rule."""
    visits, best = visits_of(plan, route), NO_CHOICE
    before, arriving = 0, distance(p, 0, customer)
    for at in range(1, plan.size[route] + 2):
        short_loop()
        after = visits[at] & 0xFFFF
        leaving = distance(p, customer, after)
        best = min(best, (arriving + leaving - distance(p, before, after) << 16) + at)
        before, arriving = after, leaving if p.symmetric else distance(p, after, customer)
    too_long = (
        p.limited and (plan.length[route] & NO_CHOICE - 1) + (best >> 16) + p.service[customer] > p.limit
    )
    return NO_CHOICE if too_long or best >> 16 > NO_ROAD // 2 else best


@step
def insert(p: Problem, plan: Deliveries, route: int, cell: int, visit: int) -> None:
    visits, size = visits_of(plan, route), plan.size[route]
    for at in range(size, cell - 1, -1):
        short_loop()
        visits[at + 1] = visits[at]
    visits[cell] = visit
    measure(p, plan, route, size + 1)


@step
def write_row(plan: Deliveries, slots: int, out: Array, width: int) -> None:
    """The routes in slot order, one 0 after each, padded with 0."""
    filled = 0
    for route in range(slots):
        for at in range(1, plan.size[route] + 2 if plan.size[route] else 0):
            short_loop()
            out[filled] = plan.visits[route * plan.stride + at]
            filled += 1
    for at in range(filled, width):
        out[at] = 0
