"""Any row to a plan of sound routes, for a rich instance. Twin of kernels/rich/rich_repair.cu."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, pointer, pointers, short_loop, step
from ..core.members import first_node, problem_of
from ..rules.rules import Rules, prize_of, rules_of, type_of
from ..rules.trips import Trip, route_kind, trip_at
from .insertion import NO_GAPS, Guest, best_offer, cheapest_type, insert, is_drivable, list_places, offer
from .linked_routes import retrace, retype, store, write_row
from .links import (
    NEXT,
    PREV,
    ROUTE,
    SIZE,
    LinkedRoutes,
    LocalIds,
    clear,
    get,
    link,
    new_routes,
    put,
    route_at,
)

MANY_NODES = (
    2_500  # from which only a second turn looks everywhere, since that takes as long as a plan is large
)


def workspace(p: Problem, plans: Array, near: Array, *others: object) -> Any:
    ids = 2 * p.n + 3
    return new_routes(p, p.n + 1, ids), *np.zeros((3, 2 * ids + 2 * near.shape[1]), np.int32)


@step
def guest_for(ids: LocalIds, node: int) -> Guest:
    return Guest(np.int64(ids.of_node[node]), np.int64(node), 0, -1, NO_GAPS, True)


@step
def take_route(
    p: Problem, rules: Rules, plan: LinkedRoutes, ids: LocalIds, head: int, trip: Trip, fewest: int
) -> None:
    """As it is, or else with another vehicle, or else with those of its stops that still fit one after another."""
    retype(p, rules, plan, head, trip.kind)
    for k in range(trip.size):
        at = np.int64(ids.of_node[trip.stops[k]])
        if not get(plan, at, ROUTE):
            link(p, rules, plan, get(plan, head, PREV), at)
            link(p, rules, plan, at, head)
            put(plan, at, ROUTE, head)
    retrace(p, rules, plan, head, head, head)
    is_long = route_at(rules, plan, head)[SIZE] >= fewest
    if is_long and (is_drivable(p, rules, plan, head, False) or cheapest_type(p, rules, plan, head, False)):
        return
    at = get(plan, head, NEXT)
    while at != head:
        put(plan, at, ROUTE, 0)
        at = get(plan, at, NEXT)
    link(p, rules, plan, head, head)
    retrace(p, rules, plan, head, head, head)
    for k in range(trip.size if is_long and plan.spare[trip.kind + 1] > 0 else 0):
        guest, last = guest_for(ids, trip.stops[k]), get(plan, head, PREV)
        if not get(plan, guest.at, ROUTE) and offer(p, rules, plan, guest, last, NO_CHOICE) < NO_CHOICE:
            insert(p, rules, plan, guest, last)


@step
def open_route(p: Problem, rules: Rules, plan: LinkedRoutes, guest: Guest, head: int) -> Any:
    """Give an empty route the vehicle that serves a guest at the least cost for its capacity. Returns that cost."""
    best, chosen, its_cost = 0.0, 0, NO_CHOICE
    for turn in range(p.types + 1):  # the last turn goes back to the best
        short_loop()
        kind = turn if turn < p.types else chosen
        if plan.spare[kind + 1] > 0:
            retype(p, rules, plan, head, kind)
            cost = offer(p, rules, plan, guest, head, NO_CHOICE)
            share = cost / (type_of(rules, kind)[t.LIMITS] + 1)
            if cost < NO_CHOICE and (its_cost == NO_CHOICE or share < best):
                best, chosen, its_cost = share, kind, cost
    return its_cost


@step
def place(
    p: Problem,
    rules: Rules,
    plan: LinkedRoutes,
    ids: LocalIds,
    guest: Guest,
    near: Array,
    count: int,
    places: Array,
    empty: int,
    looks_everywhere: bool,
) -> Any:
    """Beside a neighbour, or else anywhere if it `looks_everywhere`; or on the `empty` route if that costs less.

    Returns the id before it, or 0.
    """
    alone = open_route(p, rules, plan, guest, empty)
    while True:
        listed = list_places(rules, plan, ids, guest, near, count, places)
        cost, after = best_offer(p, rules, plan, guest, places, listed, NO_CHOICE, 0)
        if after or count < 0 or not looks_everywhere:
            break
        count = -1
    after = empty if alone < cost else after
    if after:
        insert(p, rules, plan, guest, after)
    return after


@entry
def rich_repair(
    problem: Problem,
    plans: Array,
    near: Array,
    fewest: int,
    orders: Array,
    repaired: Array,
    mended: Array,
    work: Any,
    first: int,
    last: int,
) -> None:
    plan, of_node, links, places = pointers(work[0]), pointer(work[1]), pointer(work[2]), pointer(work[3])
    for index in range(first, last):
        p, row, width = problem_of(problem, index), pointer(plans[index]), plans.shape[1]
        rules, ids, head = rules_of(p), LocalIds(of_node, p.n + 1, 2 * p.n + 3), 1
        for node in range(p.n + 1):
            of_node[node] = ids.slots + 1 + node if node >= p.depots else 0
        clear(p, rules, plan, ids)
        for kind in range(p.types):
            plan.spare[kind + 1] = type_of(rules, kind)[t.AVAILABLE]
        for at in range(width):
            if row[at] > 0 and (at == 0 or row[at - 1] <= 0) and route_kind(row, at) < p.types:
                take_route(p, rules, plan, ids, head, trip_at(row, width, at), fewest)
                head += route_at(rules, plan, head)[SIZE] > 0
        mended[index], order = True, pointer(orders[index]) if orders.shape[1] else p.order
        # Required customers have two turns, and then the others one.
        for turn in range((2 if fewest else 3) * p.n):
            guest = guest_for(ids, order[turn % p.n])
            is_required = prize_of(rules, guest.node) == t.REQUIRED
            if not guest.at or get(plan, guest.at, ROUTE) or is_required != (turn < 2 * p.n):
                continue
            looks_everywhere = p.n < MANY_NODES or turn // p.n == 1
            own_near = pointer(near[first_node(problem, index) + guest.node])
            after = place(p, rules, plan, ids, guest, own_near, near.shape[1], places, head, looks_everywhere)
            head += after == head
            mended[index] &= after > 0 or turn // p.n != 1
        for head in range(1, ids.slots + 1):
            store(rules, plan, ids, head, links)
        write_row(plan, ids, links, pointer(repaired[index]), repaired.shape[1])
