"""Keeps the totals, segments and costs of linked routes up to date. Twin of kernels/rich/linked_routes.cuh.

A plan is stored as `links`: the next id of each id, and after those the type of each head.
"""

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, short_loop, step
from ..rules.rules import Rules, is_barred, node_of, route_cost, type_of
from .linked_segments import broken_on_route, set_ends, sweep, words_of
from .links import (
    END_NODE,
    GAP,
    GAPS,
    HELD,
    KIND,
    LEG,
    LENGTH,
    NEXT,
    NODE,
    PREV,
    ROOM,
    ROUTE,
    ROUTE_COST,
    SIZE,
    LinkedRoutes,
    LocalIds,
    get,
    link,
    put,
    route_at,
)


@step
def set_kind(p: Problem, rules: Rules, plan: LinkedRoutes, head: int, kind: int) -> None:
    """The roads out of and into the head must be linked again."""
    vehicle = type_of(rules, kind)
    route_at(rules, plan, head)[KIND] = kind
    put(plan, head, NODE, vehicle[t.DEPOT])
    put(plan, head, END_NODE, vehicle[t.END])
    set_ends(p, rules, (words_of(plan, head), vehicle))


@step
def add_up(rules: Rules, plan: LinkedRoutes, head: int) -> None:
    """Work out a route's totals from its links."""
    route = route_at(rules, plan, head)
    vehicle, at = type_of(rules, route[KIND]), get(plan, head, NEXT)
    size, length, gaps, room = 0, get(plan, head, LEG), get(plan, head, GAP), vehicle[t.LIMITS]
    while at != head:
        put(plan, at, ROUTE, head)
        size, length, gaps = size + 1, length + get(plan, at, LEG), gaps + get(plan, at, GAP)
        room, at = room - node_of(rules, get(plan, at, NODE))[t.AMOUNTS], get(plan, at, NEXT)
    route[SIZE], route[LENGTH], route[GAPS], route[ROOM] = size, length, gaps, room
    for which in range(1, rules.totals):
        room, at = vehicle[t.LIMITS + which], get(plan, head, NEXT)
        while at != head:
            room, at = room - node_of(rules, get(plan, at, NODE))[t.AMOUNTS + which], get(plan, at, NEXT)
        route[ROOM + which] = room


@step
def count_stop(rules: Rules, route: Array, node: int, sign: int) -> None:
    """Add a customer to a route's totals (1), or take it out (-1)."""
    route[SIZE] += sign
    for which in range(rules.totals):
        short_loop()
        route[ROOM + which] -= sign * node_of(rules, node)[t.AMOUNTS + which]


@step
def count_road(plan: LinkedRoutes, route: Array, at: int, sign: int) -> None:
    """Add the road from an id to a route's length (1), or take it out (-1)."""
    route[LENGTH] += sign * get(plan, at, LEG)
    route[GAPS] += sign * get(plan, at, GAP)


@step
def account(p: Problem, rules: Rules, plan: LinkedRoutes, head: int, a: int, b: int) -> None:
    """After a change between `a` and `b` that the totals know of: the route's segments, its cost and its vehicle."""
    sweep(p, rules, (plan, head, a, b))
    route = route_at(rules, plan, head)
    held = route[KIND] + 1 if route[SIZE] else 0
    cost = route_cost(type_of(rules, route[KIND]), route[LENGTH]) if held else 0
    plan.spare[route[HELD]] += 1
    plan.spare[held] -= 1
    plan.change[0] += cost - route[ROUTE_COST]
    route[HELD], route[ROUTE_COST] = held, cost


@step
def retrace(p: Problem, rules: Rules, plan: LinkedRoutes, head: int, a: int, b: int) -> None:
    """After any change of a route's links between `a` and `b`. The head stands for both ends."""
    add_up(rules, plan, head)
    account(p, rules, plan, head, a, b)


@step
def retype(p: Problem, rules: Rules, plan: LinkedRoutes, head: int, kind: int) -> None:
    set_kind(p, rules, plan, head, kind)
    link(p, rules, plan, head, get(plan, head, NEXT))
    link(p, rules, plan, get(plan, head, PREV), head)
    retrace(p, rules, plan, head, head, head)


@step
def is_sound(p: Problem, rules: Rules, plan: LinkedRoutes, head: int, allows_gaps: bool) -> bool:
    """Whether a route keeps every rule. The number of vehicles is no rule of one route."""
    route, at = route_at(rules, plan, head), get(plan, head, NEXT)
    if not route[SIZE]:
        return True
    faults = 0 if allows_gaps else route[GAPS]
    for which in range(rules.totals):
        short_loop()
        faults += route[ROOM + which] < (route[LENGTH] if which == p.dims else 0)
    while rules.bar_words and at != head:
        faults, at = faults + is_barred(rules, route[KIND], get(plan, at, NODE)), get(plan, at, NEXT)
    return faults == 0 and broken_on_route(p, rules, (plan, head, type_of(rules, route[KIND]))) == 0


@step
def store(rules: Rules, plan: LinkedRoutes, ids: LocalIds, head: int, links: Array) -> None:
    links[ids.count + head], at = max(0, route_at(rules, plan, head)[KIND]), head
    while True:
        links[at] = get(plan, at, NEXT)
        at = get(plan, at, NEXT)
        if at == head:
            return


@step
def restore(
    p: Problem, rules: Rules, plan: LinkedRoutes, ids: LocalIds, changed: Array, count: int, links: Array
) -> None:
    """Make the routes and the customers in `changed` what `links` say."""
    for k in range(count):
        short_loop()
        if changed[k] > ids.slots:
            put(plan, np.int64(changed[k]), ROUTE, 0)
    for k in range(count):
        head = at = np.int64(changed[k])
        if head > ids.slots or (links[head] == head and get(plan, head, NEXT) == head):
            continue
        is_new = links[ids.count + head] != route_at(rules, plan, head)[KIND]
        if is_new:
            set_kind(p, rules, plan, head, np.int64(links[ids.count + head]))
        a, b = 0, head  # the route differs between these two
        while True:
            following = np.int64(links[at])
            if is_new | (get(plan, at, NEXT) != following) | (get(plan, at, ROUTE) != head):
                link(p, rules, plan, at, following)
                a, b = a or at, following
            at = following
            if at == head:
                break
        if a:
            retrace(p, rules, plan, head, a, b)


@step
def write_row(plan: LinkedRoutes, ids: LocalIds, links: Array, out: Array, width: int) -> None:
    filled = 0
    for head in range(1, ids.slots + 1):
        at = np.int64(links[head])
        if at != head:
            out[filled] = -np.int64(links[ids.count + head])
            filled += 1
        while at != head:
            out[filled] = get(plan, at, NODE)
            filled, at = filled + 1, np.int64(links[at])
    for at in range(filled, width):
        out[at] = 0
