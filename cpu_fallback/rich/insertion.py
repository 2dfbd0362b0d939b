"""Where a customer can go in linked routes, and which vehicle suits a route. Twin of kernels/rich/insertion.cuh."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, offset, prefetch, short_loop, step
from ..rules.rules import Rules, is_barred, node_of, road, route_cost, type_of
from .linked_routes import account, count_road, count_stop, is_sound, retype
from .linked_segments import broken_by_insertion, clashes_around, words_of
from .links import (
    END_NODE,
    GAP,
    HELD,
    KIND,
    LEG,
    LENGTH,
    NEXT,
    NODE,
    PREV,
    ROOM,
    ROUTE,
    SIZE,
    LinkedRoutes,
    LocalIds,
    get,
    link,
    put,
    route_at,
)

NO_GAPS = 1 << 57  # as the price of a missing road, it rules out an offer that adds one
CACHED = 500  # customers, up to which most distances come from a core's own cache


class Guest(NamedTuple):
    """A customer that seeks a place, and on what conditions."""

    at: Any  # its id
    node: Any
    banned: Any  # a route
    blink: int  # it overlooks each road whose distance has this hash of 6 bits; none if negative
    gap_price: int
    pays_fixed: bool  # whether it counts the fixed cost of an empty route


@step
def offer(p: Problem, rules: Rules, plan: LinkedRoutes, guest: Guest, a: int, best: int) -> Any:
    """The cost of a place after `a`, if it keeps the rules and is at most `best`; else NO_CHOICE."""
    head, b = get(plan, a, ROUTE), get(plan, a, NEXT)
    route, record = route_at(rules, plan, head), node_of(rules, guest.node)
    vehicle, ends = type_of(rules, route[KIND]), (get(plan, a, NODE), guest.node)
    if p.symmetric and not rules.has_own_times:  # the guest's row stays in the cache
        ends = ends[1], ends[0]
    there, onward = road(p, rules, ends[0], ends[1]), road(p, rules, guest.node, get(plan, b, END_NODE))
    detour = there.distance + onward.distance - get(plan, a, LEG)
    cost = vehicle[t.RATE] * detour + vehicle[t.FIXED] * (guest.pays_fixed & (a == b))
    if p.missing_roads:
        cost += guest.gap_price * (there.gap + onward.gap - get(plan, a, GAP))
    if cost > min(best, NO_GAPS >> 1):
        return NO_CHOICE
    fits = (head != guest.banned) & (get(plan, a, LEG) * 0x9E3779B1 >> 26 & 63 != guest.blink)
    fits &= is_barred(rules, route[KIND], guest.node) == 0
    for which in range(rules.totals):
        short_loop()
        fits &= route[ROOM + which] >= record[t.AMOUNTS + which] + (route[LENGTH] + detour) * (
            which == p.dims
        )
    before, after = words_of(plan, a), words_of(plan, b)
    fits &= broken_by_insertion(p, rules, (before, there.time, record, onward.time, after, vehicle)) == 0
    return cost if fits else NO_CHOICE


@step
def has_room(rules: Rules, plan: LinkedRoutes, guest: Guest, a: int) -> bool:
    return route_at(rules, plan, get(plan, a, ROUTE))[ROOM] >= node_of(rules, guest.node)[t.AMOUNTS]


@step
def list_places(
    rules: Rules, plan: LinkedRoutes, ids: LocalIds, guest: Guest, near: Array, count: int, places: Array
) -> int:
    """The ids after which there is room for a guest: beside `count` neighbours, or on any route in use if that is -1.

    Returns their number. This and the other quick tests take no branch.
    """
    listed = 0
    for k in range(count):
        short_loop()
        at = np.int64(ids.of_node[near[k]])
        places[listed], places[listed + 1] = at, get(plan, at, PREV)
        listed += 2 * has_room(rules, plan, guest, at)
    for at in range(1, ids.count if count < 0 else 0):
        short_loop()
        places[listed] = at
        listed += (get(plan, at, NEXT) != at) & has_room(rules, plan, guest, at)
    return listed


@step
def best_offer(
    p: Problem,
    rules: Rules,
    plan: LinkedRoutes,
    guest: Guest,
    places: Array,
    listed: int,
    best: int,
    chosen: int,
) -> Any:
    """Its cost and the id before it. It must beat `best` after `chosen`, and ties go to the lowest id."""
    if rules.bar_words or p.switches >= t.FIRST_RULE:
        record, kept = node_of(rules, guest.node), 0
        for k in range(listed):
            short_loop()
            at = places[kept] = np.int64(places[k])
            faults = is_barred(rules, route_at(rules, plan, get(plan, at, ROUTE))[KIND], guest.node)
            kept += faults + clashes_around(p, rules, (plan, at, record, get(plan, at, NEXT))) == 0
        listed = kept
    for k in range(listed if p.dense and p.n > CACHED else 0):  # so that the cache misses overlap
        short_loop()
        at = np.int64(places[k])
        prefetch(offset(p.matrix, guest.node * (p.n + 1) + get(plan, at, NODE)))
        prefetch(offset(p.matrix, guest.node * (p.n + 1) + get(plan, get(plan, at, NEXT), NODE)))
    for k in range(listed):
        short_loop()
        at = np.int64(places[k])
        cost = offer(p, rules, plan, guest, at, best)
        if (cost < best) | ((cost == best) & (at < chosen)):
            best, chosen = cost, at
    return best, chosen


@step
def insert(p: Problem, rules: Rules, plan: LinkedRoutes, guest: Guest, a: int) -> None:
    head, b = get(plan, a, ROUTE), get(plan, a, NEXT)
    route = route_at(rules, plan, head)
    count_road(plan, route, a, -1)
    link(p, rules, plan, a, guest.at)
    link(p, rules, plan, guest.at, b)
    put(plan, guest.at, ROUTE, head)
    count_road(plan, route, a, 1)
    count_road(plan, route, guest.at, 1)
    count_stop(rules, route, guest.node, 1)
    account(p, rules, plan, head, a, b)


@step
def is_drivable(p: Problem, rules: Rules, plan: LinkedRoutes, head: int, allows_gaps: bool) -> bool:
    """Whether a route is sound, and the fleet has a vehicle for it."""
    held = route_at(rules, plan, head)[HELD]
    return held == 0 or (plan.spare[held] >= 0 and is_sound(p, rules, plan, head, allows_gaps))


@step
def cheapest_type(p: Problem, rules: Rules, plan: LinkedRoutes, head: int, allows_gaps: bool) -> bool:
    """Give a route the cheapest vehicle that can drive it: its own on a tie, or else the lowest type.

    Returns whether there is one.
    """
    route, first, last = route_at(rules, plan, head), get(plan, head, NEXT), get(plan, head, PREV)
    if not route[SIZE]:
        return True
    own = chosen = route[KIND]
    best, load = NO_CHOICE, type_of(rules, own)[t.LIMITS] - route[ROOM]
    inner = route[LENGTH] - get(plan, head, LEG) - get(plan, last, LEG)
    for turn in range(-1, p.types + 1):  # the first turn tries its own, and the last goes back to the best
        kind = own if turn < 0 else turn if turn < p.types else chosen
        vehicle = type_of(rules, kind)
        ends = road(p, rules, vehicle[t.DEPOT], get(plan, first, NODE)).distance
        cost = route_cost(
            vehicle, inner + ends + road(p, rules, get(plan, last, NODE), vehicle[t.END]).distance
        )
        is_free = plan.spare[kind + 1] + (route[HELD] == kind + 1) > 0
        is_tried = turn != own and turn < p.types and cost < best and is_free and load <= vehicle[t.LIMITS]
        if kind != route[KIND] and (is_tried or turn == p.types):
            retype(p, rules, plan, head, kind)
        if is_tried and is_sound(p, rules, plan, head, allows_gaps):
            chosen, best = kind, cost
    return best < NO_CHOICE
