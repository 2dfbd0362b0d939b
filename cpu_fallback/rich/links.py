"""The arrays of a rich plan under change, in which each route is a ring of links through a head.

Twin of kernels/rich/links.cuh. Ids are local to a row. 0 is nobody, and the route of a customer that is left out.
Heads come next, and stand for their routes. The customers follow, in the order of their nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.records import rule_table as t
from ...model.records.problem import Problem
from ..compiler.jit import Array, offset, short_loop, step
from ..rules.rules import Rules, road

# Of an id. A road leaves it from NODE and reaches it at END_NODE, which differ for the head of an open route.
# LEG, TRAVEL and GAP are the distance and the time of the road to the next id, and whether it is missing.
NEXT, PREV, ROUTE, NODE, END_NODE, LEG, TRAVEL, GAP, ID_WORDS = range(9)
# Of a route. HELD is its type + 1 while it has customers. The ROOM for each total follows, before any distance.
KIND, HELD, SIZE, LENGTH, GAPS, ROUTE_COST, ROOM = range(7)


class LinkedRoutes(NamedTuple):
    ids: Array
    routes: Array
    segments: Array
    segment_words: int  # of an id
    spare: Array  # vehicles, by HELD
    change: Array  # one number: what has been added to the routes' cost


class LocalIds(NamedTuple):
    """Who is in a row."""

    of_node: Array  # 0 for a node that is not
    slots: int  # heads
    count: int


def new_routes(p: Problem, slots: int, ids: int) -> LinkedRoutes:
    words = t.kept_words(p)
    return LinkedRoutes(
        np.zeros(ID_WORDS * ids, np.int32),
        np.zeros((ROOM + p.dims + p.limited) * (slots + 1), np.int64),
        np.zeros(words * ids, np.int64),
        words,
        np.zeros(p.types + 1, np.int64),
        np.zeros(1, np.int64),
    )


@step
def get(plan: LinkedRoutes, at: int, field: int) -> Any:
    return np.int64(plan.ids[ID_WORDS * at + field])


@step
def put(plan: LinkedRoutes, at: int, field: int, value: int) -> None:
    plan.ids[ID_WORDS * at + field] = value


@step
def route_at(rules: Rules, plan: LinkedRoutes, head: int) -> Array:
    return offset(plan.routes, (ROOM + rules.totals) * head)


@step
def clear(p: Problem, rules: Rules, plan: LinkedRoutes, ids: LocalIds) -> None:
    """Empty routes, with every customer left out."""
    for at in range(ids.count):
        short_loop()
        for field in range(ID_WORDS):
            put(plan, at, field, at if at <= ids.slots and field <= ROUTE else 0)
    for node in range(p.n + 1):
        short_loop()
        put(plan, np.int64(ids.of_node[node]), NODE, node)
        put(plan, np.int64(ids.of_node[node]), END_NODE, node)
    for at in range((ROOM + rules.totals) * (ids.slots + 1)):
        plan.routes[at] = 0
    for head in range(1, ids.slots + 1):
        route_at(rules, plan, head)[KIND] = -1  # until it is given one
    plan.routes[ROOM], plan.change[0] = -1, 0  # route 0 has room for nobody


@step
def link(p: Problem, rules: Rules, plan: LinkedRoutes, a: int, b: int) -> None:
    leg = road(p, rules, get(plan, a, NODE), get(plan, b, END_NODE) if a != b else -1)
    put(plan, a, NEXT, b)
    put(plan, b, PREV, a)
    put(plan, a, LEG, leg.distance)
    put(plan, a, TRAVEL, leg.time)
    put(plan, a, GAP, leg.gap)
