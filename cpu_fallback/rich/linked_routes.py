"""A rich plan under change: each route is a ring of links through a head. Twin of kernels/rich/linked_routes.cuh.

Ids are local to a row. 0 is nobody, and the route of a customer in the pool. Heads come next, and stand for their
routes. The customers follow. `links` hold the next id of each id, and after those the type of each head.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, offset, short_loop, step
from ..rules.rules import (
    NEVER,
    Span,
    Terms,
    arrival,
    departure,
    door_of,
    is_barred,
    on_time,
    overtime,
    road,
    route_cost,
    type_of,
    visit,
)

MOST_QUEUED, MOST_ANCHORS = 48, 32
MOST_TOUCHED = 2 * MOST_QUEUED + 16

# Of an id. LEG, TRAVEL and GAP describe the road to the next; a road into it leads to DOOR.
NEXT, PREV, ROUTE, PLACE, DOOR, LEG, TRAVEL, GAP, NODE = range(9)
AHEAD, BEHIND, SPANS = 0, 3, 6  # from the depot through an id, and from an id to the end
# Of a route. HELD is its type + 1 while it has customers. ROOM follows for each dimension.
KIND, HELD, SIZE, LENGTH, SERVICE, GAPS, BARRED, ROUTE_COST, ROOM = range(9)
# Of a step: what it adds to the cost, to the required customers left out, and to their price; and its lists' sizes.
COST, MISSING, PENALTY, QUEUED, TOUCHED, ANCHORS, TALLY = range(7)


class Rings(NamedTuple):
    nodes: Array
    spans: Array
    routes: Array
    spare: Array  # vehicles, by HELD
    is_touched: Array
    touched: Array  # heads, and customers that have joined or left the pool
    queue: Array  # customers to place, each with its old route << 16
    anchors: Array  # ids after which any of them is tried
    tally: Array


class Roll(NamedTuple):
    """Who is in a row."""

    local: Array  # each node's id, or 0
    slots: int  # heads
    ids: int


def new_rings(p: Problem, slots: int, ids: int) -> Rings:
    return Rings(
        np.zeros(NODE * ids, np.int32),
        np.zeros(SPANS * ids, np.int64),
        np.zeros((ROOM + p.dims) * (slots + 1), np.int64),
        np.zeros(p.types + 1, np.int64),
        np.zeros(ids, np.int8),
        np.zeros(MOST_TOUCHED, np.int32),
        np.zeros(MOST_QUEUED, np.int32),
        np.zeros(MOST_ANCHORS, np.int32),
        np.zeros(TALLY, np.int64),
    )


@step
def get(rings: Rings, at: int, field: int) -> Any:
    return np.int64(rings.nodes[NODE * at + field])


@step
def put(rings: Rings, at: int, field: int, value: int) -> None:
    rings.nodes[NODE * at + field] = value


@step
def route_at(p: Problem, rings: Rings, head: int) -> Array:
    return offset(rings.routes, (ROOM + p.dims) * head)


@step
def bars(p: Problem, terms: Terms, rings: Rings, head: int, place: int) -> Any:
    """1 if a route's vehicle may not serve `place`, else 0."""
    return is_barred(p, type_of(terms, route_at(p, rings, head)[KIND]), place)


@step
def span_at(rings: Rings, at: int, side: int) -> Span:
    own = offset(rings.spans, SPANS * at + side)
    return Span(own[0], own[1], own[2])


@step
def put_span(rings: Rings, at: int, side: int, span: Span) -> None:
    own = offset(rings.spans, SPANS * at + side)
    own[0], own[1], own[2] = span


@step
def clear(p: Problem, rings: Rings, roll: Roll) -> None:
    """Empty routes, with every customer in the pool."""
    for at in range(roll.ids):
        short_loop()
        for field in range(NODE):
            put(rings, at, field, at if at <= roll.slots and field <= ROUTE else 0)
    for node in range(p.n + 1):
        short_loop()
        put(rings, roll.local[node], PLACE, node)
        put(rings, roll.local[node], DOOR, node)
    for at in range((ROOM + p.dims) * (roll.slots + 1)):
        rings.routes[at] = 0
    for head in range(1, roll.slots + 1):
        route_at(p, rings, head)[KIND] = -1  # until it is given one
    rings.routes[ROOM] = -1  # the pool makes no offer


@step
def link(p: Problem, terms: Terms, rings: Rings, a: int, b: int) -> None:
    edge, travel, gap = road(p, terms, get(rings, a, PLACE), get(rings, b, DOOR) if a != b else -1)
    put(rings, a, NEXT, b)
    put(rings, b, PREV, a)
    put(rings, a, LEG, edge)
    put(rings, a, TRAVEL, travel)
    put(rings, a, GAP, gap)


@step
def set_kind(p: Problem, terms: Terms, rings: Rings, head: int, kind: int) -> None:
    """The roads out of and into the head must be linked again."""
    own = type_of(terms, kind)
    route_at(p, rings, head)[KIND] = kind
    put(rings, head, PLACE, own[t.DEPOT])
    put(rings, head, DOOR, door_of(own))
    start = departure(own)
    put_span(rings, head, AHEAD, Span(0, start.ready if start.ready <= start.due else NEVER, start.due))
    put_span(rings, head, BEHIND, arrival(own))


@step
def sweep_ahead(terms: Terms, rings: Rings, head: int, a: int, b: int, is_limited: bool) -> None:
    span, at, is_past = span_at(rings, a, AHEAD), get(rings, a, NEXT), False
    while at != head:
        span = on_time(span, get(rings, a, TRAVEL), visit(terms, get(rings, at, PLACE)))
        if not is_limited:
            span, is_past = Span(0, span.ready, 0), is_past | (at == b)
            if is_past & (span.ready == span_at(rings, at, AHEAD).ready):
                return
        put_span(rings, at, AHEAD, span)
        a, at = at, get(rings, at, NEXT)


@step
def sweep_behind(terms: Terms, rings: Rings, head: int, a: int, b: int, is_limited: bool) -> None:
    span, at, is_past = span_at(rings, b, BEHIND), get(rings, b, PREV), False
    while at != head:
        span = on_time(visit(terms, get(rings, at, PLACE)), get(rings, at, TRAVEL), span)
        if not is_limited:
            span, is_past = Span(0, 0, span.due), is_past | (at == a)
            if is_past & (span.due == span_at(rings, at, BEHIND).due):
                return
        put_span(rings, at, BEHIND, span)
        at = get(rings, at, PREV)


@step
def sweep(p: Problem, terms: Terms, rings: Rings, head: int, a: int, b: int) -> None:
    """Work out the spans of a route that has changed between `a` and `b`.

    With no limit on its duration, only `ready` counts ahead and only `due` behind. A change in those soon
    ends at a window, and so does the sweep.
    """
    if not terms.is_timed:
        return
    # With a constant flag, each case compiles to loops of its own.
    if type_of(terms, route_at(p, rings, head)[KIND])[t.MAX_DURATION] < t.HORIZON:
        sweep_ahead(terms, rings, head, a, b, True)
        sweep_behind(terms, rings, head, a, b, True)
    else:
        sweep_ahead(terms, rings, head, a, b, False)
        sweep_behind(terms, rings, head, a, b, False)


@step
def add_up(p: Problem, terms: Terms, rings: Rings, head: int) -> None:
    """Work out a route's sums from its links."""
    route = route_at(p, rings, head)
    own, at = type_of(terms, route[KIND]), get(rings, head, NEXT)
    length, gaps = get(rings, head, LEG), get(rings, head, GAP)
    size = service = barred = load = 0
    while at != head:
        place = get(rings, at, PLACE)
        put(rings, at, ROUTE, head)
        size, length, gaps = size + 1, length + get(rings, at, LEG), gaps + get(rings, at, GAP)
        load, service = load + p.demand[place], service + (0 if terms.is_timed else p.service[place])
        barred += is_barred(p, own, place) if terms.has_bars else 0
        at = get(rings, at, NEXT)
    route[SIZE], route[LENGTH], route[SERVICE], route[GAPS], route[BARRED] = (
        size,
        length,
        service,
        gaps,
        barred,
    )
    route[ROOM] = own[t.CAPACITY] - load
    for dim in range(1, p.dims):
        route[ROOM + dim], at = own[t.CAPACITY + dim], get(rings, head, NEXT)
        while at != head:
            route[ROOM + dim] -= p.demand[dim * (p.n + 1) + get(rings, at, PLACE)]
            at = get(rings, at, NEXT)


@step
def book(p: Problem, terms: Terms, rings: Rings, head: int, place: int, sign: int) -> None:
    """Add a customer to a route's sums (1), or take it out (-1)."""
    route = route_at(p, rings, head)
    route[SIZE] += sign
    route[SERVICE] += sign * p.service[place]
    route[BARRED] += sign * bars(p, terms, rings, head, place) if terms.has_bars else 0
    for dim in range(p.dims):
        short_loop()
        route[ROOM + dim] -= sign * p.demand[dim * (p.n + 1) + place]


@step
def book_leg(p: Problem, rings: Rings, head: int, at: int, sign: int) -> None:
    """Likewise the road from `at`."""
    route = route_at(p, rings, head)
    route[LENGTH] += sign * get(rings, at, LEG)
    route[GAPS] += sign * get(rings, at, GAP)


@step
def account(p: Problem, terms: Terms, rings: Rings, head: int) -> None:
    """Book a route's cost and its vehicle."""
    route = route_at(p, rings, head)
    held = route[KIND] + 1 if route[SIZE] else 0
    cost = route_cost(type_of(terms, route[KIND]), route[LENGTH]) if held else 0
    rings.spare[route[HELD]] += 1
    rings.spare[held] -= 1
    rings.tally[COST] += cost - route[ROUTE_COST]
    route[HELD], route[ROUTE_COST] = held, cost


@step
def retrace(p: Problem, terms: Terms, rings: Rings, head: int) -> None:
    add_up(p, terms, rings, head)
    sweep(p, terms, rings, head, head, head)
    account(p, terms, rings, head)


@step
def retype(p: Problem, terms: Terms, rings: Rings, head: int, kind: int) -> None:
    set_kind(p, terms, rings, head, kind)
    link(p, terms, rings, head, get(rings, head, NEXT))
    link(p, terms, rings, get(rings, head, PREV), head)
    retrace(p, terms, rings, head)


@step
def is_sound(p: Problem, terms: Terms, rings: Rings, head: int) -> bool:
    route, last = route_at(p, rings, head), get(rings, head, PREV)
    own = type_of(terms, route[KIND])
    faults = route[GAPS] + route[BARRED] + (route[LENGTH] + route[SERVICE] > own[t.MAX_LENGTH])
    for dim in range(p.dims):
        short_loop()
        faults += route[ROOM + dim] < 0
    if terms.is_timed:
        faults += overtime(on_time(span_at(rings, last, AHEAD), get(rings, last, TRAVEL), arrival(own)), own)
    return route[SIZE] == 0 or (faults == 0 and rings.spare[route[HELD]] >= 0)


@step
def touch(rings: Rings, at: int) -> None:
    if not rings.is_touched[at]:
        rings.is_touched[at], rings.touched[rings.tally[TOUCHED]] = 1, at
        rings.tally[TOUCHED] += 1


@step
def forget(rings: Rings) -> None:
    """Begin a step."""
    for k in range(rings.tally[TOUCHED]):
        short_loop()
        rings.is_touched[rings.touched[k]] = 0
    for field in range(TALLY):
        rings.tally[field] = 0


@step
def first_empty(p: Problem, rings: Rings, slots: int) -> int:
    """Or 0."""
    for head in range(1, slots + 1):
        short_loop()
        if not route_at(p, rings, head)[SIZE]:
            return head
    return 0


@step
def store(p: Problem, rings: Rings, roll: Roll, head: int, links: Array) -> None:
    links[roll.ids + head], at = route_at(p, rings, head)[KIND], head
    while True:
        links[at] = get(rings, at, NEXT)
        at = get(rings, at, NEXT)
        if at == head:
            return


@step
def restore(
    p: Problem, terms: Terms, rings: Rings, roll: Roll, changed: Array, count: int, links: Array
) -> None:
    """Make the routes and the customers in `changed` what `links` say. A route differs between `a` and `b`."""
    for k in range(count):
        short_loop()
        if changed[k] > roll.slots:
            put(rings, changed[k], ROUTE, 0)
    for k in range(count):
        head = at = np.int64(changed[k])
        if 0 < head <= roll.slots:
            kind = np.int64(links[roll.ids + head])
            is_new = kind != route_at(p, rings, head)[KIND]
            set_kind(p, terms, rings, head, kind)
            a, b = 0, head
            while True:
                following = np.int64(links[at])
                if is_new | (get(rings, at, NEXT) != following) | (get(rings, at, ROUTE) != head):
                    link(p, terms, rings, at, following)
                    a, b = a or at, following
                at = following
                if at == head:
                    break
            if a:
                add_up(p, terms, rings, head)
                sweep(p, terms, rings, head, a, b)
                account(p, terms, rings, head)


@step
def write_row(rings: Rings, roll: Roll, links: Array, out: Array, width: int) -> None:
    filled = 0
    for head in range(1, roll.slots + 1):
        at = np.int64(links[head])
        if at != head:
            out[filled] = -np.int64(links[roll.ids + head])
            filled += 1
        while at != head:
            out[filled] = get(rings, at, PLACE)
            filled, at = filled + 1, np.int64(links[at])
    for at in range(filled, width):
        out[at] = 0
