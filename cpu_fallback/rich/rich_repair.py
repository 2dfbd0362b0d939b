"""Any row to a plan of sound routes, for a rich instance. Twin of kernels/rich/rich_repair.cu."""

from typing import Any

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, step
from ..core.members import first_node, problem_of
from ..rules.rules import Terms, prize_of, route_kind, route_size, terms_of, type_of
from .insertion import NO_GAPS, Guest, best_offer, cheapest_type, insert, offer
from .linked_routes import (
    MOST_ANCHORS,
    NEXT,
    PREV,
    ROUTE,
    SIZE,
    Rings,
    Roll,
    clear,
    forget,
    get,
    is_sound,
    link,
    new_rings,
    put,
    retrace,
    retype,
    route_at,
    store,
    write_row,
)


def workspace(p: Problem, plans: Array, near: Array, *others: object) -> Any:
    ids = 2 * p.n + 3
    return new_rings(p, p.n + 1, ids), *np.zeros((3, 2 * ids + 2 * near.shape[1] + MOST_ANCHORS), np.int32)


@step
def guest_for(roll: Roll, node: int) -> Guest:
    return Guest(np.int64(roll.local[node]), np.int64(node), 0, -1, NO_GAPS, True)


@step
def take_route(
    p: Problem,
    terms: Terms,
    rings: Rings,
    roll: Roll,
    head: int,
    kind: int,
    stops: Array,
    size: int,
    fewest: int,
) -> None:
    """As it is, or else with another vehicle, or else with those of its stops that still fit one after another."""
    retype(p, terms, rings, head, kind)
    for k in range(size):
        at = np.int64(roll.local[stops[k]])
        if not get(rings, at, ROUTE):
            link(p, terms, rings, get(rings, head, PREV), at)
            link(p, terms, rings, at, head)
            put(rings, at, ROUTE, head)
    retrace(p, terms, rings, head)
    is_long = route_at(p, rings, head)[SIZE] >= fewest
    if is_long and (is_sound(p, terms, rings, head) or cheapest_type(p, terms, rings, head)):
        return
    at = get(rings, head, NEXT)
    while at != head:
        put(rings, at, ROUTE, 0)
        at = get(rings, at, NEXT)
    link(p, terms, rings, head, head)
    retrace(p, terms, rings, head)
    for k in range(size if is_long and rings.spare[kind + 1] > 0 else 0):
        guest, last = guest_for(roll, stops[k]), get(rings, head, PREV)
        if not get(rings, guest.at, ROUTE) and offer(p, terms, rings, guest, last, NO_CHOICE) < NO_CHOICE:
            insert(p, terms, rings, guest, last)


@step
def open_route(p: Problem, terms: Terms, rings: Rings, guest: Guest, head: int) -> Any:
    """Give an empty route the vehicle that serves a guest at the least cost for its capacity. Returns that cost."""
    best, chosen, its_cost = NO_CHOICE, 0, NO_CHOICE
    for kind in range(p.types):
        if rings.spare[kind + 1] > 0:
            retype(p, terms, rings, head, kind)
            cost = offer(p, terms, rings, guest, head, NO_CHOICE)
            share = (
                (cost << 14) // ((type_of(terms, kind)[t.CAPACITY] >> 24) + 1) if cost < NO_CHOICE else cost
            )
            if share < best:
                best, chosen, its_cost = share, kind, cost
    retype(p, terms, rings, head, chosen)
    return its_cost


@entry
def rich_repair(
    problem: Problem,
    plans: Array,
    near: Array,
    fewest: int,
    repaired: Array,
    mended: Array,
    work: Any,
    first: int,
    last: int,
) -> None:
    rings, local, links, places = pointers(work[0]), pointer(work[1]), pointer(work[2]), pointer(work[3])
    for index in range(first, last):
        p, row, width = problem_of(problem, index), pointer(plans[index]), plans.shape[1]
        terms, roll, head = terms_of(p), Roll(local, p.n + 1, 2 * p.n + 3), 1
        for node in range(p.n + 1):
            local[node] = roll.slots + 1 + node if node >= p.depots else 0
        forget(rings)
        clear(p, rings, roll)
        for kind in range(p.types):
            rings.spare[kind + 1] = type_of(terms, kind)[t.COUNT]
        for at in range(width):
            if row[at] > 0 and (at == 0 or row[at - 1] <= 0) and route_kind(row, at) < p.types:
                size = route_size(row, width, at)
                take_route(p, terms, rings, roll, head, route_kind(row, at), offset(row, at), size, fewest)
                head += route_at(p, rings, head)[SIZE] > 0
        mended[index] = True
        for turn in range(p.n if fewest else 2 * p.n):
            guest = guest_for(roll, p.order[turn % p.n])
            is_required = prize_of(terms, guest.place) == t.REQUIRED
            if not guest.at or get(rings, guest.at, ROUTE) or is_required != (turn < p.n):
                continue
            own_near, count = pointer(near[first_node(problem, index) + guest.place]), near.shape[1]
            while True:
                cost, after = best_offer(p, terms, rings, roll, guest, own_near, count, places, NO_CHOICE, 0)
                if after or count < 0:
                    break
                count = -1
            if open_route(p, terms, rings, guest, head) < cost:
                after, head = head, head + 1
            if after:
                insert(p, terms, rings, guest, after)
            elif is_required:
                mended[index] = False
        for head in range(1, roll.slots + 1):
            store(p, rings, roll, head, links)
        write_row(rings, roll, links, pointer(repaired[index]), repaired.shape[1])
