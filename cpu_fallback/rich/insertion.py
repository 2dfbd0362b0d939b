"""Where a customer can go in a rich plan, and which vehicle suits a route. Twin of kernels/rich/insertion.cuh."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, offset, prefetch, short_loop, step
from ..rules.rules import Terms, door_of, is_barred, on_time, overtime, road, route_cost, type_of, visit
from .linked_routes import (
    AHEAD,
    ANCHORS,
    BEHIND,
    DOOR,
    GAP,
    HELD,
    KIND,
    LEG,
    LENGTH,
    NEXT,
    PLACE,
    PREV,
    ROOM,
    ROUTE,
    ROUTE_COST,
    SERVICE,
    SIZE,
    Rings,
    Roll,
    account,
    bars,
    book,
    book_leg,
    get,
    is_sound,
    link,
    put,
    retype,
    route_at,
    span_at,
    sweep,
)

NO_GAPS = 1 << 57  # as the price of a missing road, it rules out an offer that adds one
CACHED = 500  # customers, up to which most distances come from a core's own cache


class Guest(NamedTuple):
    """A customer that seeks a place, and on what conditions."""

    at: Any
    place: Any
    banned: Any  # a route
    blink: int  # it overlooks each id that has these low bits; none if negative
    gap_price: int
    pays_fixed: bool  # whether it counts the fixed cost of an empty route


@step
def offer(p: Problem, terms: Terms, rings: Rings, guest: Guest, a: int, best: int) -> Any:
    """The cost of a place after `a`, if it keeps the rules and is at most `best`; else NO_CHOICE."""
    head, b = get(rings, a, ROUTE), get(rings, a, NEXT)
    route = route_at(p, rings, head)
    own = type_of(terms, route[KIND])
    ends = get(rings, a, PLACE), guest.place
    if p.symmetric and not terms.has_own_times:  # the guest's row stays in the cache
        ends = ends[1], ends[0]
    there, first_travel, first_gap = road(p, terms, ends[0], ends[1])
    onward, second_travel, second_gap = road(p, terms, guest.place, get(rings, b, DOOR))
    detour = there + onward - get(rings, a, LEG)
    cost = own[t.RATE] * detour + own[t.FIXED] * (guest.pays_fixed & (a == b))
    if p.missing_roads:
        cost += guest.gap_price * (first_gap + second_gap - get(rings, a, GAP))
    if cost > min(best, NO_GAPS >> 1):
        return NO_CHOICE
    fits = (head != guest.banned) & (a & 63 != guest.blink) & (is_barred(p, own, guest.place) == 0)
    fits &= route[LENGTH] + route[SERVICE] + detour + p.service[guest.place] <= own[t.MAX_LENGTH]
    for dim in range(p.dims):
        short_loop()
        fits &= route[ROOM + dim] >= p.demand[dim * (p.n + 1) + guest.place]
    if terms.is_timed:
        through = on_time(span_at(rings, a, AHEAD), first_travel, visit(terms, guest.place))
        fits &= overtime(on_time(through, second_travel, span_at(rings, b, BEHIND)), own) == 0
    return cost if fits else NO_CHOICE


@step
def may_fit(terms: Terms, rings: Rings, guest: Guest, a: int, b: int) -> bool:
    """A test of the times that needs no distance."""
    own = visit(terms, guest.place)
    return (span_at(rings, a, AHEAD).ready <= own.due) & (own.ready <= span_at(rings, b, BEHIND).due)


@step
def has_room(p: Problem, rings: Rings, guest: Guest, a: int) -> bool:
    return route_at(p, rings, get(rings, a, ROUTE))[ROOM] >= p.demand[guest.place]


@step
def best_offer(
    p: Problem,
    terms: Terms,
    rings: Rings,
    roll: Roll,
    guest: Guest,
    near: Array,
    count: int,
    places: Array,
    best: int,
    chosen: int,
) -> Any:
    """Its cost and the id before it: beside one of `count` neighbours or after an anchor, or anywhere if -1.

    It must beat `best` after `chosen`. `places` first gets those that pass the quick tests, which takes no branch.
    """
    listed = kept = 0
    for k in range(count):
        short_loop()
        at = np.int64(roll.local[near[k]])
        places[listed], places[listed + 1] = at, get(rings, at, PREV)
        listed += 2 * has_room(p, rings, guest, at)
    for k in range(rings.tally[ANCHORS]):
        short_loop()
        places[listed] = rings.anchors[k]
        listed += has_room(p, rings, guest, rings.anchors[k])
    for at in range(1, roll.ids if count < 0 else 0):
        short_loop()
        places[listed] = at
        listed += has_room(p, rings, guest, at) & (get(rings, at, NEXT) != at)
    if terms.has_bars:
        for k in range(listed):
            short_loop()
            at = places[kept] = places[k]
            kept += 1 - bars(p, terms, rings, get(rings, at, ROUTE), guest.place)
        listed, kept = kept, 0
    if terms.is_timed:
        for k in range(listed):
            short_loop()
            at = places[kept] = places[k]
            kept += may_fit(terms, rings, guest, at, get(rings, at, NEXT))
        listed = kept
    for k in range(listed if p.dense and p.n > CACHED else 0):  # so that the cache misses overlap
        short_loop()
        prefetch(offset(p.matrix, guest.place * (p.n + 1) + get(rings, places[k], PLACE)))
        prefetch(offset(p.matrix, guest.place * (p.n + 1) + get(rings, get(rings, places[k], NEXT), PLACE)))
    for k in range(listed):
        short_loop()
        at = np.int64(places[k])
        cost = offer(p, terms, rings, guest, at, best)
        if (cost < best) | ((cost == best) & (at < chosen)):
            best, chosen = cost, at
    return best, chosen


@step
def insert(p: Problem, terms: Terms, rings: Rings, guest: Guest, a: int) -> None:
    head, b = get(rings, a, ROUTE), get(rings, a, NEXT)
    book_leg(p, rings, head, a, -1)
    link(p, terms, rings, a, guest.at)
    link(p, terms, rings, guest.at, b)
    put(rings, guest.at, ROUTE, head)
    book_leg(p, rings, head, a, 1)
    book_leg(p, rings, head, guest.at, 1)
    book(p, terms, rings, head, guest.place, 1)
    sweep(p, terms, rings, head, a, b)
    account(p, terms, rings, head)


@step
def cheapest_type(p: Problem, terms: Terms, rings: Rings, head: int) -> bool:
    """Give a route the cheapest vehicle with which it is sound. Returns whether there is one."""
    route, first, last = route_at(p, rings, head), get(rings, head, NEXT), get(rings, head, PREV)
    chosen, best = route[KIND], route[ROUTE_COST] if is_sound(p, terms, rings, head) else NO_CHOICE
    load = type_of(terms, chosen)[t.CAPACITY] - route[ROOM]
    inner = route[LENGTH] - get(rings, head, LEG) - get(rings, last, LEG)
    for turn in range(p.types + 1 if route[SIZE] else 0):  # the last turn goes back to the best
        kind = turn if turn < p.types else chosen
        own = type_of(terms, kind)
        ends = road(p, terms, own[t.DEPOT], get(rings, first, PLACE))[0]
        cost = route_cost(own, inner + ends + road(p, terms, get(rings, last, PLACE), door_of(own))[0])
        is_free = rings.spare[kind + 1] + (route[HELD] == kind + 1) > 0
        if kind != route[KIND] and (turn == p.types or (cost < best and is_free and load <= own[t.CAPACITY])):
            retype(p, terms, rings, head, kind)
            if is_sound(p, terms, rings, head):
                chosen, best = kind, cost
    return best < NO_CHOICE
